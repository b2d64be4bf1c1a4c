"""An operating model with its replicates, ready for any procedure."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from mse._decided import check_unambiguous, checked_catches
from mse._lanes import BLOCK, Draws, part
from mse._operating.base import OperatingModel, Outset
from mse._settings import Settings, bounded
from spm import InputError
from spm._common.display import Printable, figure, period, year
from spm._common.errors import count
from spm._common.names import keywords

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES = 2 * 10**7  # of replicates times years; each takes some 200 bytes
_MOST_REPLICATES, _MOST_YEARS = 200_000, 200


def checked_size(replicates: Any = 500, years: Any = 50, seed: Any = 1) -> dict[str, int]:
    """These need no operating model, so a file's are checked before anything is fitted."""
    size = {
        "replicates": count(replicates, "replicates", least=2, most=_MOST_REPLICATES),
        "years": count(years, "years", most=_MOST_YEARS),
        "seed": count(bounded(seed, "seed", most=2**52), "seed", least=0),
    }
    if size["replicates"] * size["years"] > _MOST_VALUES:
        raise InputError(
            f"{size['replicates']} replicates of {size['years']} years would take too much memory."
            " Give fewer, and run them again with other seeds."
        )
    return size


@keywords()
@dataclass(frozen=True, repr=False)
class Simulation(Settings, Printable):
    """The replicates' past, and every random number of their future.

    Both are worked out on first use and then kept, so all procedures meet the same ones.

    Attributes:
        model: The operating model.
        replicates: How many futures.
        years: Of management.
        seed: It fixes every random number.
        decided_catches: Those already set for the first years of management, by year or as a list.
            The fleet aims at them under every procedure, whose first advice is for the year after.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
    """

    model: OperatingModel
    _: KW_ONLY
    replicates: int = 500
    years: int = 50
    seed: int = 1
    decided_catches: Sequence[float] | Mapping[Any, float] = field(default=(), hash=False)

    def __post_init__(self) -> None:
        self._kind("model", OperatingModel, "an operating model, such as a mse.AgeModel")
        vars(self).update(checked_size(self.replicates, self.years, self.seed))
        if self.replicates * self.years * self.model._stocks > _MOST_VALUES:
            raise InputError(
                f"{self.replicates} replicates of {self.years} years would take too much memory for"
                " so many stocks. Give fewer, and run them again with other seeds."
            )
        catches = checked_catches(self.decided_catches, self.model, self.years)
        kept: Any = catches
        if catches and self.model._stocks:
            raise InputError(
                "decided_catches are those of one stock. Leave them out of a community."
            )
        if catches and isinstance(self.decided_catches, Mapping):
            kept = {f"{self.model._first_year + at:g}": x for at, x in enumerate(catches)}
        elif catches:
            check_unambiguous(self.model)
        vars(self)["decided_catches"] = kept

    @property
    def _decided(self) -> tuple[float, ...]:
        given = self.decided_catches
        return tuple(given.values() if isinstance(given, Mapping) else given)

    @cached_property
    def _draws(self) -> Draws:
        return Draws(self.seed, -(-self.replicates // BLOCK) * BLOCK, {})

    @cached_property
    def _outset(self) -> Outset:
        return self.model._outset(self._draws, self.replicates, self.years)

    @cached_property
    def _kept(self) -> dict[Any, Any]:
        """What several procedures need, once it is worked out."""
        return {}

    def _part(self, lanes: slice | np.ndarray) -> Any:
        """The state, reference points and noise of some replicates. Whole blocks are kept."""
        every = (self._outset.state, self._outset.points, self._outset.noise)
        if not isinstance(lanes, slice):
            return part(every, lanes)
        if lanes.start not in self._kept:
            self._kept[lanes.start] = jax.tree.map(np.ascontiguousarray, part(every, lanes))
        return self._kept[lanes.start]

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
        """What must be read beside the result."""
        return self._outset.notes

    @property
    def description(self) -> str:
        """In words."""
        seen, first = self._outset.monitoring, self.year[len(self._decided)]
        words = [
            f"{self.replicates} replicates of {self.years} years from {year(self.year[0])}, with"
            f" seed {self.seed}."
        ]
        if gap := self.model._years_without_catch:
            words.append(f"No catch is known {period(*gap)}, and F carries on as last estimated.")
        if self._decided:
            pairs = zip(self.year, self._decided, strict=False)
            listed = ", ".join(f"{figure(catch, 6)} for {year(when)}" for when, catch in pairs)
            words.append(f"The catch is already decided: {listed}.")
        words.append(
            f"The first advice, for {year(first)}, rests on catches up to {year(first - seen.lag)}"
            f" and indices up to {year(first - seen.survey_lag)}."
        )
        return " ".join(words)

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return super().to_dict() | {"notes": list(self.notes)}

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [*self.model._parts(), self.description, *self.notes]
