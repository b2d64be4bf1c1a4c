"""Many paths of the stock, run from one grid point to a later one."""

import functools
from typing import Any

import numpy as np

from forecast._engine.linearised import NO_FISHING
from spm._common.kernel import Kernel
from spm._engine import forward
from spm._engine.dynamics import Fishery
from spm._engine.form import BIOMASS, FISHING
from spm._shared.fits import Setup
from spm._shared.posterior import Moment, in_blocks

_stretch = Kernel(forward.stretch)
_CLOSE = 1e-7  # the relative error allowed in a catch
_LOW_F = 0.7  # a year
_MOST_KEPT = 20_000  # paths whose noise is kept for the next leg


def fishing(moment: Moment) -> np.ndarray:
    """F without its season."""
    return np.asarray(np.exp(moment.states[:, FISHING] + moment.level))


def fished_at(moment: Moment, f: Any) -> Moment:
    states = moment.states.copy()
    states[:, FISHING] = np.log(np.maximum(f, NO_FISHING)) - moment.level
    return moment._replace(states=states)


def _drawn(seed: int | None, first: int, steps: int, shape: Any, of_fishing: bool) -> np.ndarray:
    noise = np.zeros((shape[0], forward.STEPS, shape[1]))
    for place in range(steps if seed is not None else 0):
        noise[:, place] = np.random.default_rng([seed or 0, 1, first + place]).standard_normal(
            shape
        )
    noise[..., FISHING] *= of_fishing
    return noise


_kept = functools.lru_cache(maxsize=4)(_drawn)  # the scenarios of one assessment share it


class Leg:
    """The steps from `start` to the grid point `until`.

    A step's noise depends only on the seed and its grid point. So every F that is tried, and every
    option that is compared, meets the same luck. Without a seed there is no noise. Before
    management, a leg keeps to any closure that the data end with.
    """

    def __init__(
        self,
        setup: Setup,
        start: Moment,
        until: int,
        seed: int | None,
        *,
        f_noise: bool = False,
        managed: bool = True,
    ) -> None:
        self.start, self._until, self._parts = start, until, []
        for first in range(start.point, until, forward.STEPS):
            points = first + np.arange(forward.STEPS)
            shape = start.states.shape
            noise = (_kept if shape[0] <= _MOST_KEPT else _drawn)(
                seed, first, min(until - first, len(points)), shape, f_noise
            )
            steps = setup.grid.durations(points) * (points < until)
            fished = np.ones(len(points)) if managed else setup.fished(points)
            self._parts.append((noise, steps, setup.calendar(points), Fishery(fished, 0 * fished)))

    def run(self, f: Any = None, rows: Any = slice(None)) -> tuple[Moment, np.ndarray]:
        """The end of the leg and its catch, if it starts with that F, or else with each path's.

        No path's catch is more than its first biomass and its production together.
        """
        now = self.start.rows(rows)
        now = now if f is None else fished_at(now, f)
        states, (catch, overcount) = now.states, np.zeros((2, len(now.states)))
        for noise, *when in self._parts:
            states, caught, over = in_blocks(
                lambda block, when=when: _stretch(*block, *when),  # type: ignore[misc]
                (now.theta, states, noise[rows]),
                forward.PATHS,
            )
            catch, overcount = catch + caught, overcount + over
        with np.errstate(over="ignore", invalid="ignore"):
            catch -= np.fmax(overcount - np.exp(states[:, BIOMASS]), 0)
        return now._replace(states=states, point=self._until), catch

    def take(
        self, catch: Any, highest: float, close: float = _CLOSE
    ) -> tuple[np.ndarray, Moment, np.ndarray]:
        """Each path's lowest F that takes the catch, or else `highest`, and the `run` with it.

        Catch is concave in F, so the secant method climbs to the first root from an F that is too
        low for the catch to have passed its peak. `close` is the relative error allowed.
        """
        wanted = np.broadcast_to(catch, len(self.start.states))
        years = sum(steps.sum() for _, steps, *_ in self._parts)
        with np.errstate(all="ignore"):
            level = wanted / (years * np.exp(self.start.states[:, BIOMASS]))
        f = np.where(wanted > 0, np.fmin(level, min(_LOW_F, highest)), 0.0)
        before, caught = np.zeros((2, len(f)))
        rows, states = np.arange(len(f)), np.empty_like(self.start.states)
        for _ in range(60):
            if not len(rows):
                break
            end, found = self.run(f[rows], rows)
            states[rows], found = end.states, np.where(f[rows] > 0, found, 0 * found)
            gap = wanted[rows] - found
            with np.errstate(all="ignore"):
                slope = (found - caught[rows]) / (f[rows] - before[rows])
                tried = np.where(slope > 0, f[rows] + gap / slope, highest)
            tried = np.where(gap < 0, np.where(slope > 0, tried, 0.0), tried)
            going = (abs(gap) > close * wanted[rows]) & ((f[rows] < highest) | (gap < 0))
            before[rows], caught[rows] = f[rows], found
            rows = rows[going]
            f[rows] = tried[going].clip(0.1 * f[rows], highest)
        return before, self.start._replace(states=states, point=self._until), caught


def falls_short(caught: np.ndarray, wanted: Any, close: float = 100 * _CLOSE) -> np.ndarray:
    return np.asarray(caught < (1 - close) * wanted)
