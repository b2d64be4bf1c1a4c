"""An operating model with its replicates, ready for any procedure."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from mse._lanes import BLOCK, Draws, part
from mse._operating import OperatingModel, Outset
from mse._settings import Settings
from spm import InputError
from spm._display import Printable, year

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES = 2 * 10**7  # of replicates times years; each takes some 200 bytes


@dataclass(frozen=True, repr=False)
class Simulation(Settings, Printable):
    """The replicates' past, and every random number of their future.

    Both are worked out on first use and then kept, so all procedures meet the same ones.
    """

    model: OperatingModel
    _: KW_ONLY
    replicates: int = 500
    years: int = 50
    seed: int = 1

    def __post_init__(self) -> None:
        self._kind("model", OperatingModel, "a mse.AgeModel, SeasonalModel or ProductionModel")
        self._count("replicates", least=2, most=200_000)
        self._count("years", most=200)
        self._count("seed", least=0, most=2**52)
        if self.replicates * self.years > _MOST_VALUES:
            raise InputError(
                f"{self.replicates} replicates of {self.years} years would take too much memory."
                " Give fewer, and run them again with other seeds."
            )

    @cached_property
    def _draws(self) -> Draws:
        return Draws(self.seed, -(-self.replicates // BLOCK) * BLOCK, {})

    @cached_property
    def _outset(self) -> Outset:
        return self.model._outset(self._draws, self.replicates, self.years)

    @cached_property
    def _blocks(self) -> dict[int, Any]:
        return {}

    def _part(self, lanes: slice | np.ndarray) -> Any:
        """The state, reference points and noise of some replicates. Whole blocks are kept."""
        every = (self._outset.state, self._outset.points, self._outset.noise)
        if not isinstance(lanes, slice):
            return part(every, lanes)
        if lanes.start not in self._blocks:
            self._blocks[lanes.start] = jax.tree.map(np.ascontiguousarray, part(every, lanes))
        return self._blocks[lanes.start]

    @property
    def year(self) -> np.ndarray:
        """The start of each year of management."""
        return self._outset.monitoring.year[-self.years :].copy()

    @property
    def lc(self) -> float | None:
        """The length from which the mean length is taken, if the model has lengths."""
        return self._outset.lc

    @property
    def notes(self) -> tuple[str, ...]:
        return self._outset.notes

    @property
    def description(self) -> str:
        seen = self._outset.monitoring
        return (
            f"{self.replicates} replicates of {self.years} years from {year(self.year[0])}, with"
            f" seed {self.seed}. The first advice rests on catches up to"
            f" {year(self.year[0] - seen.lag)} and indices up to"
            f" {year(self.year[0] - seen.survey_lag)}."
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"notes": list(self.notes)}

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [*self.model._parts(), self.description, *self.notes]
