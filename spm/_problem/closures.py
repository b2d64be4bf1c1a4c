"""The Euler steps in which the fishery is closed."""

import numpy as np

from spm._common.display import year
from spm._common.errors import InputError
from spm._data.stock import Stock
from spm._engine.dynamics import Fishery
from spm._problem.grid import Grid


def steps(stock: Stock, grid: Grid) -> list[tuple[int, int]]:
    """Each closure's first step, and the one after its last."""
    found = []
    for start, end in stock.catch._closures:
        # Off the grid, a catch can reach into the step in which a closure starts, and keeps it.
        _, starts, ends = stock.catch._intervals
        _, caught_until = grid.steps(starts[starts < start], ends[starts < start])
        found.append(
            (int(caught_until.max(initial=int(grid.holding(start)))), int(grid.holding(end)))
        )
    return found


def carries_on(stock: Stock, grid: Grid) -> bool:
    """Whether the data end with a closure of a year or more. A shorter one may be a season's."""
    if not stock.catch._closures:
        return False
    start, end = stock.catch._closures[-1]
    return end - start > 0.99 and end > stock.end - grid.step / 2


def fished(stock: Stock, grid: Grid, points: np.ndarray) -> np.ndarray:
    """0 for the grid points whose step is closed, and otherwise 1."""
    closed, closures = np.zeros(points.shape, bool), steps(stock, grid)
    for first, after in closures:
        closed |= (points >= first) & (points < after)
    if carries_on(stock, grid):
        closed |= points >= closures[-1][0]
    return np.where(closed, 0.0, 1.0)


def fishery(
    stock: Stock, grid: Grid, efforts: list[tuple[int, int]], points: np.ndarray
) -> Fishery:
    """For the engine's grid, with each effort's first step and the one after its last."""
    fishing, leap = fished(stock, grid, points), np.zeros(len(points))
    for time, variance in stock.catch._leaps:
        leap[grid.holding(time) - 1] = variance
    if not stock.catch._closures:
        return Fishery(fishing, leap)
    for first, after in efforts:
        if not fishing[first:after].any():
            raise InputError(
                f"The effort from {year(float(grid.time(first)))} has no Euler step outside the"
                " closure of the fishery. Leave it blank."
            )
    return Fishery(fishing, leap)
