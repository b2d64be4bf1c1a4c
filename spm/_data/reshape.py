"""A stock with a shorter series, or with its seasons summed into years."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from spm._common.display import year, years
from spm._common.errors import InputError, number
from spm._common.names import keywords
from spm._common.periods import SAME_TIME
from spm._data.series import Catch, Effort, Index
from spm._data.stock import Stock

Totals = TypeVar("Totals", Catch, Effort)
_ROUNDING = 1e-3  # years, which months with three decimals may miss or overshoot


def _checked(stock: object, what: str) -> Stock:
    if not isinstance(stock, Stock):
        raise InputError(f"{what} takes a spm.Stock, not a {type(stock).__name__}.")
    return stock


class Rows(NamedTuple):
    """Which rows of each series are kept."""

    catch: np.ndarray
    indices: list[np.ndarray]
    effort: np.ndarray | None = None

    def beside(self, stock: Stock) -> list[tuple[Catch | Effort | Index, np.ndarray]]:
        """Each series with its rows: the catch, any effort, then the indices."""
        totals = [self.catch] if self.effort is None else [self.catch, self.effort]
        every: list[Catch | Effort | Index] = [*stock._totals, *stock.indices]
        return list(zip(every, (*totals, *self.indices), strict=True))


def rows_between(stock: Stock, start: float, ends: float | Sequence[float]) -> Rows:
    """The intervals that lie wholly from `start` to the end, and the index values before it.

    This is the one cut of `shorten`, the retrospective and the hindcast. `ends` is one time, or one
    for each series: the catch, any effort, then the indices.
    """
    totals = len(stock._totals)
    each = np.broadcast_to(ends, totals + len(stock.indices))
    catch, *effort = (
        (series.time > start - SAME_TIME) & (series.time + series.duration < end + SAME_TIME)
        for series, end in zip(stock._totals, each[:totals], strict=True)
    )
    indices = [
        (index.time > start - SAME_TIME) & (index.time < end - SAME_TIME)
        for index, end in zip(stock.indices, each[totals:], strict=True)
    ]
    return Rows(catch, indices, *effort)


def within(stock: Stock, start: float, end: float) -> Stock:
    """The rows in that period. A series that is left empty keeps its place."""
    return stock._part(*rows_between(stock, start, end))


@keywords()
def shorten(stock: Stock, start: float | None = None, end: float | None = None) -> Stock:
    """The stock from the time `start` up to, and not including, the time `end`.

    So `end=2020` keeps 2019 as the last year. An interval is kept only if it lies wholly inside.

    Args:
        stock: From `spm.read_stock`, or built from arrays.
        start: By default that of the data.
        end: Likewise.

    Returns:
        A new stock.

    Raises:
        InputError: If too few data are left.

    Example:
        >>> import spm
        >>> spm.shorten(spm.example("albacore"), end=1985).end
        1985.0
    """
    low = -math.inf if start is None else number(start, "The start of the shorter series")
    high = math.inf if end is None else number(end, "The end of the shorter series", above=low)
    part = within(_checked(stock, "shorten"), low, high)
    indices = [index for index in part.indices if len(index._observed.time)]
    effort = part.effort if part.effort and len(part.effort._intervals.rows) else None
    remarks = [f"The data are shortened, and run from {year(part.start)} to {year(part.end)}."]
    remarks += [
        f"Index {index.name!r} has no value in that time and is left out, so the q and sdi of later"
        " indices have lower numbers."
        for index in part.indices
        if index not in indices
    ]
    if effort != part.effort:
        remarks.append("The effort has no value in that time and is left out.")
    shorter = Stock(part.catch, indices, effort=effort, covariate=part.covariate, name=part.name)
    return shorter._remarked([*stock._remarks, *remarks])


def year_starts(stock: Stock) -> np.ndarray:
    """The start of each year: of the fishing year, if all catches are by one."""
    _, start, end = stock.catch._intervals
    yearly = np.ptp(((start + SAME_TIME) % 1).round(4)) == 0 and (end - start > 0.999).all()
    shift = start[0] - math.floor(start[0] + SAME_TIME) if yearly else 0.0
    first, last = (math.floor(time - shift + SAME_TIME) for time in (stock.start, stock.end))
    return np.arange(first, last + 1) + shift


def _known_rows(series: Catch | Effort) -> tuple[np.ndarray, ...]:
    """Their time, value, duration and sd factor. An interval ends where the next one starts."""
    kept = np.isfinite(series.duration) & (series.value >= 0)
    time = series.time[kept]
    duration = np.minimum(series.duration[kept], np.diff(time, append=np.inf))
    return time, series.value[kept], duration, series.sd_factor[kept]


def yearly_totals(series: Catch | Effort, starts: np.ndarray) -> np.ndarray:
    """The total in the year from each of `starts`; NaN unless its own rows cover that year."""
    time, value, duration, _ = _known_rows(series)
    start = starts[:, None]
    inside = (time > start - SAME_TIME) & (time + duration < start + 1 + _ROUNDING)
    covered = np.where(inside, duration, 0).sum(1) > 1 - _ROUNDING
    return np.where(covered, np.where(inside, value, 0).sum(1), np.nan)


def summed(series: Totals, first: float) -> tuple[Totals, list[str]]:
    """The series by years that begin at the fraction `first`, and remarks on that."""
    time, value, duration, factor = _known_rows(series)
    starts = np.floor(time - first + SAME_TIME) + first
    if (crossing := time + duration > starts + 1 + SAME_TIME).any():
        raise InputError(
            f"The {series._kind} interval from {year(time[crossing.argmax()])} runs into the next"
            " year, so it cannot be summed into one. Give the year_start at which the intervals"
            " meet."
        )
    starts, place = np.unique(starts, return_inverse=True)
    total = yearly_totals(series, starts)
    whole = ~np.isnan(total)
    amount = np.bincount(place, value)
    squares = np.bincount(place, np.where(value > 0, value * factor**2, 0))
    variance = np.divide(squares, amount, np.ones(len(amount)), where=amount > 0)
    columns = {"time": starts, "value": total, "duration": 1.0, "sd_factor": np.sqrt(variance)}
    remarks = [f"The {series._kind} is summed into years."]
    if not whole.all():
        remarks.append(
            f"The {series._kind} is known for only part of {years(starts[~whole])}, which is left"
            " as missing."
        )
    return dataclasses.replace(series, **columns), remarks  # type: ignore[arg-type]


@keywords()
def annual(stock: Stock, year_start: float = 0.0) -> Stock:
    """The stock with its catch and effort summed into years, which begin at `year_start`.

    A year with a gap has no total. Its `sd_factor` is the root mean square of its parts', weighted
    by their amounts. The indices stay as they are.

    Args:
        stock: With catches by season.
        year_start: A fraction of the calendar year.

    Returns:
        A new stock.

    Raises:
        InputError: If the intervals do not fit into such years.

    Example:
        >>> import spm
        >>> quarterly = spm.read_stock("validation_data/cases/sim-quarterly/inp.json")
        >>> yearly = spm.annual(quarterly)
    """
    first = number(year_start, "year_start, as a fraction of the year,", least=0, below=1)
    catch, remarks = summed(_checked(stock, "annual").catch, first)
    effort, more = summed(stock.effort, first) if stock.effort else (None, [])
    yearly = Stock(catch, stock.indices, effort=effort, covariate=stock.covariate, name=stock.name)
    return yearly._remarked([*stock._remarks, *remarks, *more])
