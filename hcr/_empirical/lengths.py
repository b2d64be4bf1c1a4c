"""The lengths in the catch, by year."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hcr._empirical.history import Noted, amounts, each_once, whole_years
from spm import InputError
from spm._common.display import frame, plain, years
from spm._common.errors import unknown
from spm._common.names import keywords
from spm._shared.data import frozen

if TYPE_CHECKING:
    import pandas as pd

UNITS = ("cm", "mm")


def _unit(unit: str) -> str:
    if unit not in ("", *UNITS):
        raise unknown("unit of length", unit, UNITS)
    return unit


def _complete(given: Any, what: str, year: np.ndarray) -> np.ndarray:
    values = amounts(given, what, year)
    if np.isnan(values).any():
        row = np.isnan(values).argmax()
        raise InputError(
            f"The {what} is missing in data row {row + 1}, of {year[row]}. Fill it in, or remove"
            " the row."
        )
    return values


@keywords(length_unit="unit")
@dataclass(frozen=True, eq=False, init=False, repr=False)
class Lengths(Noted):
    """Catch numbers by year and length class, from one row for each.

    Rows of the same year and class, as from several fleets, are added up. A class is taken at its
    label, with no shift to its midpoint.

    Attributes:
        year: The years that have fish, in order.
        length: The classes, in order.
        numbers: A row for each year and a column for each class.
        unit: "cm" or "mm", which only sets how lengths print. Also named `length_unit`.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import hcr
        >>> lengths = hcr.Lengths([2024, 2024, 2024], [20, 25, 30], [5, 40, 12])
    """

    year: np.ndarray
    length: np.ndarray
    numbers: np.ndarray
    unit: str
    notes: tuple[str, ...]

    def __init__(
        self, year: ArrayLike, length: ArrayLike, numbers: ArrayLike, *, unit: str = ""
    ) -> None:
        rows = whole_years(year)
        listed, row = np.unique(rows, return_inverse=True)
        classes, column = np.unique(_complete(length, "length", rows), return_inverse=True)
        counted = _complete(numbers, "number of fish", rows)
        table, order = np.zeros((len(listed), len(classes))), np.argsort(counted)
        np.add.at(table, (row[order], column[order]), counted[order])  # alike in any row order
        fished = table.any(1)
        if not fished.any():
            raise InputError("Every number of fish is zero. Give the catch numbers at length.")
        notes = []
        if len(set(zip(row, column, strict=True))) < len(row):
            notes.append("Rows of the same year and length are added up.")
        if not fished.all():
            notes.append(f"No fish were measured in {years(listed[~fished])}.")
        vars(self).update(
            year=frozen(listed[fished]),
            length=frozen(classes),
            numbers=frozen(table[fished]),
            unit=_unit(unit),
            notes=tuple(notes),
        )

    def _binned(self, width: float | None) -> tuple[np.ndarray, np.ndarray]:
        """Classes that start at multiples of `width` and carry their lower edge, with numbers."""
        if width is None:
            return self.length, self.numbers
        edges = (width * np.floor(self.length / width + 1e-9)).round(10)  # 0.3 / 0.1 is under 3
        classes, starts = np.unique(edges, return_index=True)
        return classes, np.add.reduceat(self.numbers, starts, axis=1)

    def table(self) -> "pd.DataFrame":
        """A row for each year and class that has fish."""
        return frame(self._columns())

    def _columns(self) -> dict[str, np.ndarray]:
        row, column = self.numbers.nonzero()
        return {
            "year": self.year[row],
            "length": self.length[column],
            "numbers": self.numbers[row, column],
        }

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"unit": self.unit, **self._columns()})

    def _parts(self) -> "list[str | pd.DataFrame]":
        span = f"{self.length[0]:g} to {self.length[-1]:g} {self.unit}".strip()
        return [f"Lengths from {span}, in {years(self.year)}", *self.notes]


@keywords(length_unit="unit")
@dataclass(frozen=True, eq=False, init=False, repr=False)
class MeanLengths(Noted):
    """The mean length from Lc upwards in each year, where the distributions are not at hand.

    Attributes:
        year: Whole years.
        mean_length: One for each.
        unit: "cm" or "mm". Also named `length_unit`.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import hcr
        >>> lengths = hcr.MeanLengths([2023, 2024], [31.2, 30.5])
    """

    year: np.ndarray
    mean_length: np.ndarray
    unit: str
    notes: tuple[str, ...]

    def __init__(self, year: ArrayLike, mean_length: ArrayLike, *, unit: str = "") -> None:
        rows = whole_years(year)
        each_once(rows)
        order = np.argsort(rows)
        rows, means = rows[order], amounts(mean_length, "mean length", rows)[order]
        known = ~np.isnan(means)
        if not known.any() or (means == 0).any():
            raise InputError("Give mean lengths above zero, and leave a year without one blank.")
        vars(self).update(
            year=frozen(rows[known]),
            mean_length=frozen(means[known]),
            unit=_unit(unit),
            notes=() if known.all() else (f"There is no mean length for {years(rows[~known])}.",),
        )

    def table(self) -> "pd.DataFrame":
        """The mean length, by year."""
        return frame({"year": self.year, "mean_length": self.mean_length}, "year")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"unit": self.unit, "year": self.year, "mean_length": self.mean_length})

    def _parts(self) -> "list[str | pd.DataFrame]":
        return ["Mean lengths", self.table(), *self.notes]
