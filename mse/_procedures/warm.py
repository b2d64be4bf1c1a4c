"""Refits that start from the last, as array code on a thread or on an accelerator."""

from typing import Any

import jax
import numpy as np

from mse._engine import loop, refits
from mse._engine.refits import Proposal, Series, Template, Warm
from mse._procedures.base import Replicates, Stage
from mse._procedures.stepwise import Fleet, Known
from spm._common.kernel import Kernel
from spm._shared.batch import DeviceFunction, taken_cards, trusted_cards

_refit = Kernel(refits.refit)
_MOST_STEPS_ON_DEVICE = 30  # all lanes wait for the slowest, so the host takes over after these


def _series(known: Known, years: int) -> Series:
    """With the replicates first, and room for that many years."""
    catch, indices = (np.moveaxis(values, -1, 0) for values in known[:2])
    longer = years - catch.shape[1]
    return Series(
        np.pad(catch, ((0, 0), (0, longer))), np.pad(indices, ((0, 0), (0, longer), (0, 0)))
    )


class OnThread(Fleet):
    def __init__(self, stage: Stage, replicates: Replicates, blank: Warm) -> None:
        super().__init__(stage, replicates)
        known = replicates.of_procedure
        self._series = _series(known, len(stage.monitoring.year))
        self._warm = [blank] * len(known.previous)

    def refitted(
        self, row: int, advice: np.ndarray, noise: loop.Noise, template: Any, ready: np.ndarray
    ) -> tuple[loop.Year, Proposal | None]:
        """A year under the advice, and the next advice of each replicate that is `ready`."""
        year, series = self.year(advice, noise), self._series
        series.catch[:, row], series.indices[:, row] = year.reported, year.index.T
        if template is None:
            return year, None
        found = np.zeros((len(Proposal._fields), len(ready)))
        for lane in np.flatnonzero(ready):
            own = Series(series.catch[lane], series.indices[lane])
            self._warm[lane], found[:, lane] = _refit(template, own, self._warm[lane], True)
        return year, Proposal(found[0] > 0, *found[1:])

    def last(self, lanes: np.ndarray) -> list[Warm]:
        return [self._warm[lane] for lane in lanes]

    def restart(self, lanes: np.ndarray, warm: list[Warm]) -> None:
        for lane, one in zip(lanes, warm, strict=True):
            self._warm[lane] = one

    def close(self) -> None:
        pass


year_function = DeviceFunction(refits.year)


def _filled(tree: Any, total: int, axis: int) -> Any:
    """With copies of the first replicate, up to `total`."""

    def fill(leaf: Any) -> Any:
        if not np.ndim(leaf):
            return leaf
        places = np.arange(total)
        return np.take(leaf, places * (places < leaf.shape[axis]), axis)

    return jax.tree.map(fill, tree)


class OnDevice:
    """Only the year's outcome and the proposals come back, and the fits that the host asks for."""

    def __init__(self, stage: Stage, replicates: Replicates, blank: Warm) -> None:
        known, self._world = replicates.of_procedure, stage.world
        self._used = len(known.previous)
        # Rounded up, so that runs share compiled code.
        self._lanes = min(1 << (self._used - 1).bit_length(), -(-self._used // 1024) * 1024)
        (self._card,) = taken_cards(trusted_cards(), 1)
        series = _filled(_series(known, len(stage.monitoring.year)), self._lanes, 0)
        state, points = _filled((replicates.state, replicates.points), self._lanes, -1)
        try:
            self._kept = refits.Replicates(
                state, points, series, self._card.repeated(blank, self._lanes)
            )
        except BaseException:
            self.close()
            raise

    def refitted(
        self, row: int, advice: np.ndarray, noise: loop.Noise, template: Any, ready: np.ndarray
    ) -> tuple[loop.Year, Proposal | None]:
        advice, noise = _filled((advice, noise), self._lanes, -1)
        ready = np.pad(ready, (0, self._lanes - self._used))
        short: Template | None = template and template._replace(steps=_MOST_STEPS_ON_DEVICE)
        given = self._world, self._kept, row, advice, noise, short, ready
        self._kept, *found = year_function(self._card, *given)
        year, proposal = jax.tree.map(lambda leaf: leaf[..., : self._used], jax.device_get(found))
        return year, proposal

    def last(self, lanes: np.ndarray) -> list[Warm]:
        return self._card.fetched(self._kept.warm, lanes)

    def restart(self, lanes: np.ndarray, warm: list[Warm]) -> None:
        self._kept = self._kept._replace(warm=self._card.written(self._kept.warm, lanes, warm))

    def close(self) -> None:
        self._card.release()
