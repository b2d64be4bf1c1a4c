"""How results print in a terminal and a notebook, and become plain JSON."""

import html
import importlib
import math
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip


def figure(value: Any, digits: int = 4) -> str:
    """A number to `digits` significant figures, or all its whole ones; a dash if there is none."""
    if value is None or math.isnan(value):
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e13:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def year(time: float) -> str:
    return f"{time:.3f}".rstrip("0").rstrip(".")


def moment(time: float) -> str:
    """A time as people say it: the start of 1991, the end of 1989, or July 1989."""
    whole, part = divmod(time + 1e-6, 1)
    if part < 2e-6 or part > 11 / 12:
        return f"the {'start' if part < 0.5 else 'end'} of {whole:.0f}"
    return f"{_MONTHS[int(12 * part)]} {whole:.0f}"


def unit_in_words(unit: str) -> str:
    """So that it can follow a number: thousand t, for 1000 t."""
    unit = re.sub(
        r"^['\u2018\u2019]?1?[ ,.]?000(?!\d|[ ,.]\d)\s*", "thousand ", unit.strip()
    ).strip()
    return f"× {unit}" if unit[:1].isdigit() else unit


def amount(catch: float, unit: str) -> str:
    return f"{figure(catch)} {unit_in_words(unit)}".strip()


def period(start: float, end: float) -> str:
    """An interval in words: in 2026, in the years 2026 to 2027, or from 2026.5 to 2027.5."""
    if start % 1 or end % 1:
        return f"from {year(start)} to {year(end)}"
    return (
        f"in {year(start)}"
        if end == start + 1
        else f"in the years {year(start)} to {year(end - 1)}"
    )


def years(times: Iterable[float]) -> str:
    """Times as a list, with runs of three or more consecutive years as ranges."""
    runs: list[list[float]] = []
    for time in times:
        if runs and abs(time - runs[-1][-1] - 1) < 1e-6:
            runs[-1].append(time)
        else:
            runs.append([time])
    return ", ".join(
        f"{year(run[0])} to {year(run[-1])}" if len(run) > 2 else ", ".join(map(year, run))
        for run in runs
    )


def cell(value: Any, column: object = None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float) and column in ("time", "start", "end") and not math.isnan(value):
        return year(value)
    if isinstance(value, float) and column == "objective" and math.isfinite(value):
        return f"{value:.4f}"
    return figure(value) if value is None or isinstance(value, float) else str(value)


def as_text(table: "pd.DataFrame") -> "pd.DataFrame":
    text = table.astype(object)
    for column in table:
        text[column] = [cell(value, column) for value in table[column]]
    return text


def frame(data: Any, index: str | None = None) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(data)
    return table if index is None else table.set_index(index)


def plain(value: Any) -> Any:
    """`value` in the types of JSON. What is not a finite number becomes null."""
    if type(value) in (float, str):  # most are, and the tests below are slow
        return value if isinstance(value, str) or math.isfinite(value) else None
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


class Summary(str):
    """Text that shows as it is in a terminal, and with real tables in a notebook."""

    _html = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


class Printable:
    """Shows itself as a heading followed by paragraphs and tables."""

    def _parts(self) -> "list[str | pd.DataFrame]":
        raise NotImplementedError

    def summary(self) -> Summary:
        """The main results with their warnings, as text to print or to show in a notebook."""
        text = Summary(repr(self))
        text._html = self._repr_html_()
        return text

    def __repr__(self) -> str:
        return "\n".join(
            textwrap.fill(part, 100, subsequent_indent="  ")
            if isinstance(part, str)
            else as_text(part).to_string(index=part.index.name is not None, index_names=False)
            for part in self._parts()
        )

    def _repr_html_(self) -> str:
        heading, *rest = self._parts()
        return f"<p><b>{html.escape(str(heading))}</b></p>" + "".join(
            f"<p>{html.escape(part)}</p>"
            if isinstance(part, str)
            else as_text(part).to_html(index=part.index.name is not None, index_names=False)
            for part in rest
        )


class Plottable(Printable):
    """A result with a figure in `assessment.plots`, which is loaded on first use."""

    _FIGURE: ClassVar[str]

    def _plotted(self) -> tuple[Any, ...]:
        return (self,)

    def plot(self, **options: Any) -> "Figure":
        """Its main figure from `assessment.plots`, which takes the `options`, such as `ax`."""
        draw = getattr(importlib.import_module("assessment.plots"), self._FIGURE)
        drawn: Figure = draw(*self._plotted(), **options)
        return drawn


def parts_of(result: Printable) -> "list[str | pd.DataFrame]":
    """Its heading, then its paragraphs and tables."""
    return result._parts()
