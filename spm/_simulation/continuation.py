"""Simulated last years for a real stock, drawn from what its earlier data say."""

import dataclasses

import numpy as np

from spm._data.reshape import Rows
from spm._data.stock import Stock
from spm._engine import small
from spm._laplace.result import Fit
from spm._simulation.stocks import _LARGEST_LOG, _simulate


class Continuation:
    """Stocks that share the rows `kept` with the `whole` fit's, and have new values in the others.

    Each draws its parameters and its state at the cut from `earlier`, the fit to the kept rows.
    """

    def __init__(self, whole: Fit, earlier: Fit, kept: Rows, seed: int) -> None:
        self._whole, self._earlier, self._seed = whole, earlier, seed
        stock, setup = whole.stock, whole._setup
        self._kept = kept.beside(stock)
        removed = [series.time[~rows & (series.value > 0)] for series, rows in self._kept]
        first = np.concatenate(removed).min(initial=stock.end)
        self._cut = min(int(setup.grid.holding(first)), earlier._setup.length - 1)
        # Steps of no length hold the drawn state until the cut.
        step = np.where(np.arange(setup.room.steps) < self._cut, 0.0, setup.problem.step)
        self._problem = setup.problem._replace(step=step)

    def _draw(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and the states at the cut."""
        outcome, free = self._earlier._outcome, self._earlier._delta.free
        shift = random.multivariate_normal(np.zeros(len(free)), self._earlier._delta.covariance)
        # A parameter on which the earlier data are silent stays as fitted to them all.
        theta = self._whole._outcome.theta.copy()
        theta[free] = outcome.theta[free] + shift
        point = outcome.point
        mode = np.array(point.latent.states)[:, self._cut]
        mean = mode + shift @ outcome.sensitivity[free, :, self._cut]
        covariance: np.ndarray = np.array(small.full(point.covariance))[:, :, self._cut]
        return theta, random.multivariate_normal(mean, covariance, check_valid="ignore")

    def __call__(self, place: int) -> Stock | None:
        """None if the simulated stock leaves the range of numbers."""
        random, setup = np.random.default_rng([self._seed, place]), self._whole._setup
        theta, states = self._draw(random)
        known = np.tile(states[:, None], setup.room.steps)
        draw, _ = _simulate(
            theta,
            self._problem,
            tuple(known),
            np.zeros(len(states), bool),
            random.standard_normal(known.shape),
            np.ones(setup.room.steps),
            random.integers(2**31),
        )
        totals, made = len(setup.stock._totals), []
        of_totals, of_indices = np.split(draw.replicate, [setup.room.catches])
        logs = [iter(of_totals)] * totals + [iter(of_indices)] * len(setup.stock.indices)
        for (series, kept), source in zip(self._kept, logs, strict=True):
            observed, new = series.value > 0, np.zeros(len(series.value))
            new[observed] = np.fromiter(source, float, observed.sum())
            redrawn = observed & ~kept
            if not (abs(new[redrawn]) < _LARGEST_LOG).all():
                return None
            value = series.value.copy()
            value[redrawn] = np.exp(new[redrawn])
            made.append(dataclasses.replace(series, value=value))  # type: ignore[type-var]
        effort = made[1] if totals > 1 else None
        return setup.stock._changed(catch=made[0], effort=effort, indices=tuple(made[totals:]))
