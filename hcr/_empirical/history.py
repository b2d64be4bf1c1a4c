"""The yearly series that an empirical rule reads."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spm import Catch, InputError, Stock
from spm._common.display import Printable, frame, plain, years
from spm._common.errors import unknown
from spm._common.names import keywords
from spm._common.periods import SAME_TIME
from spm._shared.data import DOUBT, LONGEST_SPAN, frozen, numbers, summed

if TYPE_CHECKING:
    import pandas as pd

_OBSERVED = ("index", "catch", "landings", "discards")
_ADVISED = ("advice", "advice_landings", "advice_discards")


def whole_years(given: Any) -> np.ndarray:
    year = numbers(given, "The year")
    if not len(year):
        raise InputError("There are no rows of data. Give at least one year.")
    bad = ~((year % 1 == 0) & (year >= 0) & (year < 10_000))
    if bad.any():
        raise InputError(
            f"The year in data row {bad.argmax() + 1} is {year[bad.argmax()]:g}. The empirical"
            " rules work on whole years: give one such as 2024."
        )
    if np.ptp(year) > LONGEST_SPAN:
        raise InputError(
            f"The years run from {year.min():g} to {year.max():g}, over the limit of"
            f" {LONGEST_SPAN} years. Look for a mistyped year."
        )
    return year.astype(int)


def amounts(given: Any, what: str, year: np.ndarray) -> np.ndarray:
    """A column that has no negative value, with NaN for gaps."""
    values = numbers(np.nan if given is None else given, f"The {what}", len(year))
    bad = (values < 0) | (values > 1e100)
    if bad.any():
        raise InputError(
            f"The {what} in {year[bad.argmax()]} is {values[bad.argmax()]:g}, which is impossible."
            " Correct it, or leave it blank for a gap."
        )
    return values


def each_once(year: np.ndarray) -> None:
    listed, counts = np.unique(year, return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"The year {listed[counts.argmax()]} occurs more than once. Give one value a year."
        )


def yearly_catch(catch: Catch) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The years, the catch of each, and remarks. Seasons are summed into calendar years."""
    remarks: list[str] = []
    if (catch.duration[catch.value >= 0] < 1 - SAME_TIME).any():
        catch, remarks = summed(catch, 0.0)
    known = ~np.isnan(catch.value)
    if (abs(catch.duration[known] - 1) > SAME_TIME).any() or (remarks and not known.any()):
        raise InputError("An empirical rule needs yearly catches. Add them up by year.")
    year = np.floor(catch.time + SAME_TIME).astype(int)
    kept = known | ~np.isin(year, year[known])
    return year[kept], catch.value[kept], remarks


class Noted(Printable):
    """A result with notes, of which some may be the reader's doubts."""

    notes: tuple[str, ...]

    @property
    def doubts(self) -> tuple[str, ...]:
        """The notes on what the reader had to guess, each with what settles it."""
        return tuple(dict.fromkeys(note for note in self.notes if note.startswith(DOUBT)))

    @property
    def _other_notes(self) -> tuple[str, ...]:
        return tuple(note for note in self.notes if not note.startswith(DOUBT))


@keywords()
@dataclass(frozen=True, eq=False, init=False, repr=False)
class History(Noted):
    """One index of biomass by year, with whatever is known of catches and past advice.

    The rows may come in any order, and are kept on consecutive years with NaN in gaps. Unlike in a
    `spm.Stock`, a zero is an observation. With no `catch`, it is the landings plus the discards.
    A stock of which only catches are known has no `index`, which is then NaN in every year.

    Attributes:
        year: Whole years.
        index: A value for each, or NaN.
        catch: Likewise, as are `landings` and `discards`.
        advice: The past advice, split by `advice_landings` and `advice_discards`.
        name: The stock's.
        catch_unit: A label, such as "t".
        last_year: The last year with a row, not counting rows that hold only advice.
        notes: How the data were read.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import hcr
        >>> history = hcr.History(range(2020, 2025), [8.1, 7.4, 7.7, 6.9, 7.0])
    """

    year: np.ndarray
    index: np.ndarray
    catch: np.ndarray
    landings: np.ndarray
    discards: np.ndarray
    advice: np.ndarray
    advice_landings: np.ndarray
    advice_discards: np.ndarray
    name: str
    catch_unit: str
    last_year: int
    notes: tuple[str, ...]

    def __init__(
        self,
        year: ArrayLike,
        index: ArrayLike | None = None,
        catch: ArrayLike | None = None,
        *,
        landings: ArrayLike | None = None,
        discards: ArrayLike | None = None,
        advice: ArrayLike | None = None,
        advice_landings: ArrayLike | None = None,
        advice_discards: ArrayLike | None = None,
        name: str = "",
        catch_unit: str = "",
    ) -> None:
        rows = whole_years(year)
        each_once(rows)
        given = (index, catch, landings, discards, advice, advice_landings, advice_discards)
        columns = {
            key: amounts(values, key.replace("_", " "), rows)
            for key, values in zip((*_OBSERVED, *_ADVISED), given, strict=True)
        }
        if index is not None and np.isnan(columns["index"]).all():
            raise InputError("The index has no value. Give a survey or CPUE series.")
        if np.isnan([columns[key] for key in ("index", "catch", "landings")]).all():
            raise InputError("There is neither an index nor a catch. Give at least one of them.")
        notes = []
        if catch is None and landings is not None:
            columns["catch"] = columns["landings"] + (
                0 if discards is None else columns["discards"]
            )
            notes.append(
                f"The catch is the landings{'' if discards is None else ' plus discards'}."
            )
            unknown_part = np.isnan(columns["catch"]) & ~np.isnan(columns["landings"])
            if unknown_part.any():
                notes.append(
                    f"There are no discards for {years(np.sort(rows[unknown_part]))}, so the catch"
                    " is not known there."
                )
        observed, advised = (
            ~np.isnan([columns[key] for key in keys]).all(0) for keys in (_OBSERVED, _ADVISED)
        )
        grid = np.arange(rows.min(), rows.max() + 1)
        for key, values in columns.items():
            spread = np.full(len(grid), np.nan)
            spread[rows - grid[0]] = values
            vars(self)[key] = frozen(spread)
        vars(self).update(
            year=frozen(grid),
            name=str(name),
            catch_unit=str(catch_unit),
            last_year=int(rows[observed | ~advised].max()),
            notes=tuple(notes),
        )

    @classmethod
    def from_stock(cls, stock: Stock, index: str | None = None) -> "History":
        """A stock's yearly catches and one of its indices, each value in the year it is taken.

        Catches by season are summed into calendar years.
        """
        return cls._of_stock(stock, index, "--rule-index")

    @classmethod
    def _of_stock(cls, stock: Stock, index: str | None, flag: str) -> "History":
        by_name = {series.name: series for series in stock.indices}
        if not by_name:
            raise InputError("An empirical rule reads an index, and the stock has none. Add one.")
        if index is None and len(by_name) > 1:
            raise InputError(
                f"An empirical rule reads one index. Choose among {', '.join(by_name)} with"
                f" {flag} (in Python, History.from_stock(stock, index=))."
            )
        if index is not None and index not in by_name:
            raise unknown("index", index, by_name)
        chosen, catch = stock.indices[0] if index is None else by_name[index], stock.catch
        catch_years, catches, on_catch = yearly_catch(catch)
        remarks = [*stock.doubts, f"The empirical rules read the index {chosen.name!r}.", *on_catch]
        of_series = [np.floor(chosen.time + SAME_TIME).astype(int), catch_years]
        year = np.union1d(*of_series)
        columns = np.full((2, len(year)), np.nan)
        for column, rows, values in zip(columns, of_series, (chosen.value, catches), strict=True):
            if len(set(rows)) < len(rows):
                raise InputError(
                    f"An empirical rule reads one value a year, and the index {chosen.name!r} has"
                    " more. Give it with one, or choose another."
                )
            column[np.searchsorted(year, rows)] = values
        made = cls(year, columns[0], columns[1], name=stock.name, catch_unit=catch.unit)
        return made._remarked(remarks)

    def _remarked(self, remarks: list[str]) -> "History":
        """For a reader to finish the history that it has just made."""
        vars(self)["notes"] = (*remarks, *self.notes)
        return self

    def _columns(self) -> dict[str, np.ndarray]:
        every = {key: getattr(self, key) for key in ("year", *_OBSERVED, *_ADVISED)}
        return {key: values for key, values in every.items() if not np.isnan(values).all()}

    def table(self) -> "pd.DataFrame":
        """A row for each year, and a column for each series that has a value."""
        return frame(self._columns(), "year")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"name": self.name, "catch_unit": self.catch_unit, **self._columns()})

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [f"History {self.name}".strip(), self.table(), *self.notes]
