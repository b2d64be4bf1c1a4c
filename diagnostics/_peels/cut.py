"""Refits to a series without its last years."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spm import Fit, Index, InputError, Status, Stock
from spm._common.periods import SAME_TIME
from spm._laplace.refit import with_fewer_rows
from spm._shared.data import (
    Rows,
    end_of,
    index_times,
    intervals_of,
    observed_part,
    rows_between,
    totals_of,
    used_rows,
    with_index_times,
    with_rows,
)
from spm._shared.fits import grid_time
from spm._shared.model import STATE_PRIORS

JUST_AFTER = 2 * SAME_TIME  # moves a cut so that it keeps an index value at that very time


@dataclass(frozen=True, eq=False)
class Peel:
    """A refit without the last `years`. It has no `fit` if too few data are left.

    Attributes:
        years: How many are left out.
        status: How the refit ended.
        fit: The refit.
    """

    years: int
    status: Status
    fit: Fit | None = None

    @property
    def converged(self) -> bool:
        """Whether the search ended at an optimum."""
        return self.status.converged

    @property
    def objective(self) -> float:
        """NaN unless it converged."""
        return self.fit.objective if self.fit else math.nan


def _index_end(times: np.ndarray, data_end: float, ends_with_index: bool) -> float:
    """The time before which an index lies, and which moves back by whole years in each peel."""
    if len(times) and data_end - times[-1] < 1 - SAME_TIME:
        # A survey's date varies from year to year, so the cut falls midway between two of them.
        return float(times[-1] + max(np.diff(times).min(initial=1.0) / 2, JUST_AFTER))
    return data_end + JUST_AFTER if ends_with_index else data_end


def _on_grid(fit: Fit) -> tuple[Stock, list[float]]:
    """The stock with its indices at their grid points, and the end of each series."""
    stock = with_index_times(fit.stock, lambda time: grid_time(fit, time))
    ends_with_index = bool(index_times(stock).max(initial=-math.inf) > stock.end - SAME_TIME)
    ends = []
    for series in totals_of(stock):
        last = (
            end_of(stock.catch)
            if series is stock.catch
            else intervals_of(series).end.max(initial=0)
        )
        is_current = abs(stock.end - last) < 1 - SAME_TIME
        ends.append(last if is_current else stock.end)
    ends += [
        _index_end(observed_part(index).time, stock.end, ends_with_index) for index in stock.indices
    ]
    return stock, ends


def index_ends(fit: Fit, years: int) -> list[float]:
    """For each index, the time from which a value would be later than all of that peel's data."""
    stock, ends = _on_grid(fit)
    return [max(end, stock.end) - years for end in ends[len(totals_of(stock)) :]]


def rows_without(fit: Fit, years: int) -> Rows:
    """The data as they stood `years` earlier.

    A series that reaches into the data's last year loses its own last years. One that stopped
    before that is cut where the data then ended. Indices count at their grid points, so that
    timings which give one fit give the same peels.
    """
    stock, ends = _on_grid(fit)
    return rows_between(stock, -math.inf, [end - years for end in ends])


def different_peels(fit: Fit, wanted: int) -> dict[int, Rows]:
    """By the years taken off, passing over those that take off no further observation."""
    stock, found, years = fit.stock, dict[int, Rows](), 0

    def size(rows: Rows) -> int:
        return sum(int(used_rows(series)[kept].sum()) for series, kept in rows.beside(stock))

    left = size(rows_without(fit, 0))
    while len(found) < wanted:
        years += 1
        rows = rows_without(fit, years)
        if size(rows) < left or not left:
            found[years], left = rows, size(rows)
    return found


def refit(
    base: Fit,
    years: int,
    rows: Rows,
    until: float | None = None,
    *,
    quick: bool = False,
    indices: Mapping[int, Index] | None = None,
) -> Peel:
    """Fit the rows that are kept, from the default starts and from the base fit's estimates.

    A `quick` one tries the default starts only if the other run is in doubt. `indices` take the
    places of the base fit's.
    """
    try:
        stock = with_rows(base.stock, rows, indices)
        # A prior on a later state is later information too.
        later = [
            name
            for name in STATE_PRIORS
            if (getattr(base.model.priors.get(name), "time", None) or -math.inf)
            > stock.end + SAME_TIME
        ]
        priors = {**base.model.priors, **dict.fromkeys(later)}
        model = base.model.replace(priors=priors, seasons=base.seasons)
        fit = with_fewer_rows(base, stock, model, until=until, quick=quick)
    except InputError as error:
        return Peel(years, Status("too_few_data", str(error)))
    return Peel(years, fit.status, fit)
