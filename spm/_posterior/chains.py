"""Chains of NUTS side by side, and the warm-up that they share."""

import functools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import jax
import numpy as np

from spm._common.kernel import Kernel
from spm._engine import bounds, flow, nuts
from spm._engine.flow import Points
from spm._posterior import unbounded
from spm._posterior.blocks import in_blocks, joined, seeds
from spm._problem.setup import Setup

_convert, _train = Kernel(flow.convert, whole=False), Kernel(flow.train, whole=False)
_COORDINATES, _CHUNK = 12, 256
_WINDOWS = (0.1, 0.2, 0.25, 0.3)  # shares of the warm-up, after each of which the map is fitted
_STRIDE = 10  # transitions in one call, after which a chain can be stopped
_EXPLORING = 0.8  # the acceptance rate until the last map
_FEWEST_TO_BEND = 150  # draws
_TOLERATED = 0.003  # the share of a trial's transitions that may diverge
_FINE_ENOUGH = 28  # leapfrogs a transition; what diverges then has met a wall, not a bend

Walk = Callable[[flow.Map, nuts.Walker, nuts.Request], tuple[nuts.Walker, nuts.Record]]


@contextmanager
def workers_for(chains: int) -> Iterator[Executor]:
    """Threads for all that takes long, so that the caller's thread can act on Ctrl-C at once.

    Nothing waits for them then: one may be in the compiler for a minute.
    """
    pool = ThreadPoolExecutor(chains, thread_name_prefix="spm")
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class Run(NamedTuple):
    """Each is [chains, draws, ...]."""

    theta: np.ndarray
    objective: np.ndarray
    slope: np.ndarray  # in the chains' own coordinates
    energy: np.ndarray
    acceptance: np.ndarray
    leapfrogs: np.ndarray
    diverging: np.ndarray


class Chains:
    """The seeds are dealt before the threads start, so the draws do not depend on their timing.

    The starts and the draws are parameters. All else is in coordinates that have no bounds.
    """

    def __init__(
        self,
        walk: Walk,
        starts: Points,
        covariance: np.ndarray,
        setup: Setup,
        random: np.random.Generator,
        pool: Executor,
    ) -> None:
        self._walk, self._random, self._pool = walk, random, pool
        self._ends = np.asarray(setup.problem.priors.log_n_bounds)
        covariance = unbounded.covariance_of(covariance, starts.place.mean(0), self._ends)
        self._at = unbounded.points_of(starts, self._ends)
        self._free = np.flatnonzero(setup.parameters.free)
        size = _COORDINATES * math.ceil(len(self._free) / _COORDINATES)
        self._used = 1.0 * (np.arange(size) < len(self._free))
        self._covariance = covariance[np.ix_(self._free, self._free)]
        self._whiten(self._at.place.mean(0), self._covariance)
        self.step_size = 0.3
        self._past: list[Run] = []

    def _whiten(self, centre: np.ndarray, covariance: np.ndarray) -> None:
        scale = np.zeros((len(centre), len(self._used)))
        scale[self._free, : len(self._free)] = np.linalg.cholesky(covariance)
        centre = np.where(scale.any(1), centre, self._at.place[0])
        self._chart = flow.Map(
            centre, scale, self._used, flow.straight(len(self._used), self._random)
        )
        self._inverse = np.zeros(scale.T.shape)
        self._inverse[: len(self._free), self._free] = np.linalg.inv(np.linalg.cholesky(covariance))

    def _whitened(self, points: Points) -> Points:
        place = (points.place - self._chart.centre) @ self._inverse.T
        return Points(place, points.value, points.slope @ self._chart.scale)

    def _converted(self, points: Points, outward: bool) -> Any:
        bend = self._chart.bend
        convert = functools.partial(_convert, bend, self._used)
        work = self._pool.submit(in_blocks, lambda part: convert(part, outward), points, _CHUNK)
        return work.result()

    def _learn(self, run: Run) -> None:
        seen = Points(*(a.reshape(-1, *a.shape[2:]) for a in run[:3]))
        total = len(seen.value)
        spread = np.atleast_2d(np.cov(seen.place[:, self._free].T))
        self._whiten(seen.place.mean(0), (total * spread + 10 * self._covariance) / (total + 10))
        if total >= _FEWEST_TO_BEND:
            order = np.resize(self._random.permutation(total), flow.LESSON)
            lesson = self._whitened(Points(*(a[order] for a in seen)))
            steps = min(total // 2, 800)
            bend = self._pool.submit(_train, self._chart.bend, self._used, lesson, steps).result()
            self._chart = self._chart._replace(bend=bend)

    def run(self, draws: int, tick: Callable[[int], None]) -> Run:
        """The next draws of the parameters."""
        run = self._move(draws, tick)
        theta, volume = bounds.inside(run.theta, self._ends)
        return run._replace(theta=theta, objective=run.objective + volume)

    def _move(self, draws: int, tick: Callable[[int], None], target: float | None = None) -> Run:
        """Move every chain on. With a `target` acceptance rate, tune the step size too."""
        averaging = (0.0, 0.0, 0.0, 0, np.log(1.5 * self.step_size))
        inside = self._converted(self._whitened(self._at), False)
        counts = np.diff([*range(0, draws, _STRIDE), draws])

        def chain(point: tuple[Any, ...], first: np.ndarray) -> tuple[float, nuts.Record]:
            walker, records = nuts.Walker._make((*point, self.step_size, averaging)), []
            for count, seed in zip(counts, first, strict=True):
                request = nuts.Request(count, seed, target is not None, target or 0.0)
                walker, record = self._walk(self._chart, walker, request)
                records.append(jax.tree.map(lambda a, count=count: a[:count], record))
                tick(int(count))
            return walker.averaging[1], joined(records)

        dealt = seeds(self._random, len(inside.value), len(counts))
        sizes, records = zip(*self._pool.map(chain, zip(*inside, strict=True), dealt), strict=True)
        if target is not None:
            self.step_size = max(float(np.exp(np.median(sizes))), nuts.SMALLEST_STEP)
        flat = joined(list(records))
        x, value, slope = self._converted(
            Points(flat.position, flat.potential, flat.gradient), True
        )
        columns = (
            self._chart.centre + x @ self._chart.scale.T,
            value,
            slope @ self._inverse,
            *flat[3:],
        )
        run = Run(*(a.reshape(len(records), draws, *a.shape[1:]) for a in columns))
        self._at = Points(*(a[:, -1] for a in run[:3]))
        return run

    def warm_up(self, draws: int, target: float, tick: Callable[[int], None]) -> None:
        """Fit the map to all the chains' draws so far, several times; then tune the step size."""
        windows, past = [int(share * draws) for share in _WINDOWS], self._past
        for window in windows:
            past.append(self._move(window, tick, min(target, _EXPLORING)))
            self._learn(joined(past, 1))
        self.step_size *= 0.7
        past.append(self._move(draws - sum(windows), tick, target))

    def try_out(self, draws: int, tick: Callable[[int], None]) -> bool:
        """Whether a trial run hardly diverges. If it does, refit the map and shorten the step.

        Divergences come from narrow tails, which hardly lower the mean acceptance rate.
        """
        self._past.append(self._move(draws, tick))
        if self._past[-1].diverging.mean() <= _TOLERATED:
            return True
        self._learn(joined(self._past, 1))
        if self._past[-1].leapfrogs.mean() < _FINE_ENOUGH:
            self.step_size = max(0.6 * self.step_size, nuts.SMALLEST_STEP)
        return False
