"""Numbers as an ICES advice table shows them. Nothing is rounded before it is shown."""

from decimal import ROUND_HALF_UP, Context, Decimal


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.12g}")  # so that 1219.4999999999998 counts as the half that it is


def _to_places(value: Decimal, places: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, Context(prec=400))


def ratio(value: float) -> str:
    """Three significant figures if the first is 1, and otherwise two."""
    exact = _decimal(value)
    if not exact:
        return "0"

    def places(number: Decimal) -> int:
        return (2 if number.as_tuple().digits[0] == 1 else 1) - number.adjusted()

    rounded = _to_places(exact, places(exact))
    return f"{_to_places(rounded, places(rounded)):f}"  # 0.996 is 1.00, and 1.996 is 2.0


def whole_number(value: float, places: int = 0) -> str:
    return f"{_to_places(_decimal(value), places):f}"


def catch(value: float) -> str:
    """Whole units; but under 20 as a ratio, so that a catch in thousands of tonnes is not lost."""
    return whole_number(value) if value >= 20 else ratio(value)


def index(value: float) -> str:
    return catch(value) if value > 100 else ratio(value)


def length(value: float, unit: str) -> str:
    """To the millimetre; with no unit, to one decimal as for centimetres."""
    return f"{_to_places(_decimal(value), 0 if unit == 'mm' else 1):f} {unit}".strip()


def change(percent: float) -> str:
    percent = round(percent, 9)
    shown = index(abs(percent))
    return f"{'+' if percent > 0 else '-' if percent < 0 else ''}{shown}%"
