"""What a cell holds: a gap, or a number with either decimal mark."""

import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

_GAPS = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "<na>",
    "nan",
    "null",
    "none",
    "-",
    "--",
    ".",
    "..",
    "...",
}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_USUAL = re.compile(r"\d{1,20}(\.(\d\d?|\d{4,20}))?", re.ASCII)  # in which no mark can group digits
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d*)?", re.ASCII)
_SWAPPED = str.maketrans(",.", ".,")
# Not Unicode's own folding, which would turn a raised footnote mark into one more digit.
_ASCII = (
    {0xFF01 + i: 0x21 + i for i in range(94)}
    | dict.fromkeys((0x2212, 0x2013, 0x2014), ord("-"))
    | dict.fromkeys((0xA0, 0x2009, 0x202F), ord(" "))
    | {0x2019: ord("'"), 0x200B: None, 0xFEFF: None}
)
_LONGEST = 400  # characters of a number
SIGNS = ("*", "^", "†", "‡", "§")  # that mark a footnote, and can mean nothing else
_SIGNS = "".join(SIGNS)
_RAISED = "⁰¹²³⁴-⁹⁽⁾ᵃᵇᶜᵈᵉᶠᵖʳªº"
_PROVISIONAL = r"(?i:(?:prel|prov|est|rev|partial|incompl|vorl)[^\W\d_]*\.?)"
_MARKED = re.compile(
    rf"[{_SIGNS}]*(?P<bare>\d(?:.*?\d)??)(?: ?(?P<mark>\^\w\w?|[{_RAISED}]+\)?|[a-zP]\)?"
    rf"|[(\[](?:\d\d?|[a-zA-Z]|[{_SIGNS}]+|{_PROVISIONAL})[)\]]|{_PROVISIONAL}))?"
)


class Broken(str):
    """A workbook's cell that should hold a number, and does not. `fault` says why."""

    fault: str

    def __new__(cls, text: str, fault: str) -> "Broken":
        made = super().__new__(cls, text)
        made.fault = fault
        return made


def tidy(text: str) -> str:
    """A cell's text in ASCII signs, without the signs that mark a footnote."""
    text = text if text.isascii() else text.translate(_ASCII)
    return text.strip().rstrip(_SIGNS).rstrip() or text.strip()


def unmarked(cell: Any) -> tuple[str, str] | None:
    """A cell such as 2022 (prelim.) or 611b as its figures and its footnote's mark."""
    if not isinstance(cell, str) or len(cell) > 40:
        return None
    found = _MARKED.fullmatch(text := tidy(cell))
    return (found["bare"], found["mark"] or "*") if found and found["bare"] != text else None


def may_be_more(mark: str) -> bool:
    """Whether a mark may be a power, a unit or a slip instead, as in 10², 12k and 2o."""
    return bool(re.fullmatch("[e-oq-z]|[⁰¹²³⁴-⁹]+|\\^\\d+", mark))


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell)


def is_gap(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and tidy(cell).lower() in _GAPS)


def _with_point(text: str) -> float | None:
    if not _PLAIN.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            return None
        text = text.replace(grouped[1], "")
    return value if math.isfinite(value := float(text)) else None


def readings(cell: Any) -> tuple[float | None, float | None]:
    """The cell's value if the decimal mark is a point, and if it is a comma. NaN for a gap."""
    if isinstance(cell, str):
        if _USUAL.fullmatch(cell):  # nearly every cell of a large table
            value = float(cell)
            return value, None if "." in cell else value
        text = tidy(cell)
        if len(text) > _LONGEST:
            return None, None
        if text.lower() not in _GAPS:
            point = _with_point(text)
            marked = "." in text or "," in text
            return point, _with_point(text.translate(_SWAPPED)) if marked else point
    elif cell is not None:
        real = isinstance(cell, numbers.Real) and not isinstance(cell, bool) and abs(cell) < 1e300  # type: ignore[operator]
        return (float(cell), float(cell)) if real else (None, None)
    return math.nan, math.nan


def is_number(cell: Any) -> bool:
    return any(value is not None and not math.isnan(value) for value in readings(cell))


def holds_number(cell: Any) -> bool:
    """Whether a cell is a number, or was meant to be one by a workbook."""
    return isinstance(cell, Broken) or is_number(cell)


def starts_like_number(cell: Any) -> bool:
    if isinstance(cell, Broken):
        return True
    return not is_blank(cell) and bool(re.match(r"\W{0,3}\d", str(cell)))


def evidence(pairs: Iterable[tuple[float | None, float | None]]) -> tuple[int, int]:
    """How many cells can have only a decimal point, and how many only a decimal comma."""
    points = commas = 0
    for point, comma in pairs:
        points += comma is None and point is not None
        commas += point is None and comma is not None
    return points, commas


def shown(cell: Any) -> str:
    """A cell as a label: a sheet holds the number 1 as 1.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def heading(cell: Any) -> str:
    text = " ".join(shown(cell).replace("\ufeff", "").split())
    return re.sub(r"^Unnamed: \d+$", "", text)
