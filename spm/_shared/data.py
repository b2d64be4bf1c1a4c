"""A stock's series as the model sees them. This does not load JAX."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from spm._common.periods import Periods
from spm._data.examples import files as example_files
from spm._data.reshape import Rows, rows_between, summed, year_starts, yearly_totals
from spm._data.series import DOUBT, LONGEST_SPAN, Catch, Effort, Index, Intervals
from spm._data.series import _frozen as frozen
from spm._data.series import _numbers as numbers
from spm._data.stock import FEWEST_OBSERVATIONS, Stock

__all__ = [
    "DOUBT",
    "FEWEST_OBSERVATIONS",
    "LONGEST_SPAN",
    "Rows",
    "example_files",
    "frozen",
    "numbers",
    "rows_between",
    "summed",
    "year_starts",
    "yearly_totals",
]


def kind_of(series: Catch | Effort) -> str:
    """The word "catch" or "effort"."""
    return series._kind


def intervals_of(series: Catch | Effort) -> Intervals:
    """The rows that are observations, with their starts and ends."""
    return series._intervals


def closures_of(series: Catch | Effort) -> Periods:
    return series._closures


def closed_intervals(catch: Catch) -> list[tuple[float, float]]:
    """The start and end of each row of a closure."""
    return catch._closed_intervals


def end_of(catch: Catch) -> float:
    """The end of the last catch that is known, be it zero."""
    return catch._end


def used_rows(series: Catch | Effort | Index) -> np.ndarray:
    return series._used


def observed_part(index: Index) -> Index:
    """Without its gaps and zeros."""
    return index._observed


def totals_of(stock: Stock) -> tuple[Catch | Effort, ...]:
    """The catch, and any effort."""
    return stock._totals


def totals_end(stock: Stock) -> float:
    return stock._totals_end


def index_times(stock: Stock) -> np.ndarray:
    """Of the observations of all indices."""
    return stock._index_times


def observed_times(stock: Stock) -> dict[str, tuple[str, np.ndarray]]:
    """Each series' name and times by its key in results, in the engine's order."""
    return stock._observed


def remarks_of(stock: Stock) -> tuple[str, ...]:
    """The reader's notes, its doubts among them."""
    return stock._remarks


def remarked(stock: Stock, remarks: Sequence[str]) -> Stock:
    """For a reader to finish the stock that it has just made."""
    return stock._remarked(remarks)


def with_rows(stock: Stock, rows: Rows, indices: Mapping[int, Index] | None = None) -> Stock:
    """An index or the effort may be left empty. `indices` replace those at their places, whole."""
    kept = list(rows.indices)
    if indices:
        every = [indices.get(place, index) for place, index in enumerate(stock.indices)]
        stock = stock._changed(indices=tuple(every))
        for place, index in indices.items():
            kept[place] = np.ones(len(index.time), bool)
    return stock._part(rows.catch, kept, rows.effort)


def with_index_times(stock: Stock, moved: Callable[[np.ndarray], np.ndarray]) -> Stock:
    """The stock with its indices at other times, unchecked."""
    indices = []
    for index in stock.indices:
        indices.append(index._rows(np.ones(len(index.time), bool)))
        vars(indices[-1])["time"] = moved(index.time)
    return stock._changed(indices=tuple(indices))


def with_catch(
    stock: Stock, catch: Catch, closures: Periods, leaps: Mapping[float, float]
) -> Stock:
    """The stock with another catch series, which has those closures whatever its zeros say.

    `leaps` are times at which log F may step, each with its variance.
    """
    catch = catch._with_closures(closures)
    vars(catch)["_leaps"] = tuple(leaps.items())
    return stock._changed(catch=catch)
