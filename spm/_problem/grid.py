"""The grid of Euler steps, and where times fall on it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spm._common.display import year
from spm._common.errors import InputError
from spm._common.periods import SAME_TIME
from spm._data.stock import Stock
from spm._model.settings import Model

MOST_STEPS = 40_000


class Grid(NamedTuple):
    start: float
    step: float
    knots: np.ndarray | None = None  # a soft grid's times; it is regular after the last

    def _position(self, time: ArrayLike, nudge: float) -> np.ndarray:
        time = np.asarray(time) + nudge * SAME_TIME
        if self.knots is None:
            return (time - self.start) / self.step
        inside = np.clip(time, self.knots[0], self.knots[-1])
        return np.interp(time, self.knots, np.arange(len(self.knots))) + (time - inside) / self.step

    def time(self, point: ArrayLike) -> np.ndarray:
        if self.knots is None:
            return (self.start + self.step * np.asarray(point)).round(9)
        inside = np.clip(point, 0, len(self.knots) - 1)
        return (self.knots[inside] + self.step * (point - inside)).round(9)

    def durations(self, points: np.ndarray) -> np.ndarray:
        """Δ from each grid point to the next."""
        if self.knots is None:
            return np.full(len(points), self.step)
        return np.append(np.diff(self.knots), self.step)[np.minimum(points, len(self.knots) - 1)]

    def holding(self, time: ArrayLike) -> np.ndarray:
        """The last grid point at or before a time."""
        return np.floor(self._position(time, 1)).astype(int)

    def following(self, time: ArrayLike) -> np.ndarray:
        """The first grid point at or after a time."""
        return np.ceil(self._position(time, -1)).astype(int)

    def nearest(self, time: ArrayLike) -> np.ndarray:
        """The nearest grid point, the earlier on a tie."""
        if self.knots is None:
            return np.ceil(self._position(time, -1) - 0.5).astype(int)
        before = self.holding(time)
        middle = (self.time(before) + self.time(before + 1)) / 2
        return before + (np.asarray(time) > middle + SAME_TIME / 4)

    def steps(self, start: ArrayLike, end: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """An interval's first step, and the one after its last."""
        first = self.holding(start)
        return first, first + self.following(end) - self.following(start)


def spin_up_steps(model: Model) -> int:
    return round(model.spin_up / model.step)


def of(stock: Stock, model: Model) -> Grid:
    if (stock.end - stock.start + model.spin_up) / model.step > MOST_STEPS:
        raise InputError(
            f"The Euler step (dteuler) of {model.step:g} years makes more than {MOST_STEPS} steps"
            f" from {year(stock.start - model.spin_up)} to {year(stock.end)}. Give a larger one;"
            " 0.0625 is usual."
        )
    before = stock.start - model.step * np.arange(spin_up_steps(model), -1, -1)
    if model.grid == "regular":
        return Grid(float(before[0]), model.step)
    first = math.ceil(stock.start - SAME_TIME)
    regular = first + model.step * np.arange(max(stock.end - first, 0) // model.step + 2)
    ends = [times for series in stock._totals for times in series._intervals[1:]]
    ends += map(np.array, stock.catch._closures)
    times = np.sort(np.concatenate([before, regular, stock._index_times, *ends]))
    return Grid(float(before[0]), model.step, times[np.diff(times, prepend=-np.inf) > SAME_TIME])
