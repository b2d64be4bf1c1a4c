"""What a simulation asks of a procedure."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mse._engine import loop
from mse._engine.loop import Decision, Noise, Points, World, Year
from mse._operating.base import Monitoring
from mse._settings import choice
from mse._simulation import Simulation
from spm import InputError
from spm._common.display import plain
from spm._common.errors import count
from spm._common.kernel import Kernel

ON_FAILURE = {"previous": 1.0, "zero": 0.0}  # the multiple of the previous advice
Paths = dict[str, np.ndarray]  # by quantity, as [years, replicates]

_closed_loop, _advised = Kernel(loop.closed_loop), Kernel(loop.advised)
_remembered = Kernel(loop.remembered)


@dataclass
class Commons:
    """What a community tells the procedure of one of its stocks, between that one's turns."""

    state: Any  # as the year starts
    year: Any = None  # the stock's last `Year`


class Stage(NamedTuple):
    """All that replicates share."""

    world: World
    monitoring: Monitoring
    backend: str
    decided: tuple[float, ...]  # the catches of the first years
    stopped: Callable[[], bool] | None = None  # whether the caller has given up
    commons: Commons | None = None


class Replicates(NamedTuple):
    """All that differs between replicates, which are on the last axis of each array."""

    state: Any
    points: Points
    noise: Noise
    of_procedure: Any


class Procedure:
    """The base of all procedures, such as `Empirical`, `Refit` and `Custom`."""

    _chunk_size: int | None = None  # replicates in a task; None for array code, which takes a block
    _reads_data = True
    _refits = False
    _delay = 0  # years before the first advice, in which the previous one stands

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = {name: value for name, value in settings.items() if value is not None}
        self._on_failure = choice(settings.get("on_failure", "previous"), "on_failure", ON_FAILURE)
        interval = settings.get("advice_interval")
        self._interval = count(1 if interval is None else interval, "advice_interval", most=50)

    @property
    def name(self) -> str:
        """What it is called in results, unless it is given a name there."""
        raise NotImplementedError

    @property
    def description(self) -> str:
        """The procedure in words."""
        raise NotImplementedError

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed."""
        return type(self)(**self._settings | changes)  # type: ignore[call-arg]

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"kind": type(self).__name__} | self._settings)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings.items())
        return f"{type(self).__name__}({settings})"

    def _identity(self) -> Any:
        """What a checkpoint knows it by."""
        return self.to_dict()

    def _whole(self, name: str) -> bool:
        """Whether a setting takes only whole numbers."""
        return name == "advice_interval"

    def _timing(self) -> str:
        stands = "a year" if self._interval == 1 else f"{self._interval} years"
        instead = "the previous advice stands" if self._on_failure == "previous" else "it is zero"
        return f"Advice stands for {stands}. Where there is none, {instead}."

    def _fallback_labels(self) -> tuple[str, ...]:
        return ()

    def _unrevised(self) -> bool:
        """Whether its settings mean what they did to the first checkpoints; see `_revision`."""
        return True

    def _idle(self) -> tuple[str, ...]:
        """For each setting that cannot change the results, a clause that says why."""
        return ()

    def _under(self, simulation: Simulation) -> "Procedure":
        """With the defaults that depend on the operating model filled in."""
        return self

    def _prepare(self, simulation: Simulation) -> Any:
        """A tree of arrays by replicate, and plain numbers. Raises InputError for a misfit."""
        raise NotImplementedError

    def _perform(self, stage: Stage, replicates: Replicates) -> Paths:
        """Every year, for some replicates. By default they hold a rule that is array code."""
        state, points, noise, of_rule = replicates
        decided = np.full(len(noise.catch), np.nan)
        decided[: len(stage.decided)] = stage.decided
        return paths(*_closed_loop(stage.world, state, points, noise, *of_rule, decided))

    def _turns(self, stage: Stage, replicates: Replicates) -> Iterator[Any]:
        """For one stock of a community: each year's advice, and once it is fished its paths."""
        (_, points, noise, (rule, memory, own_noise, schedule)), commons = replicates, stage.commons
        assert commons is not None
        advice = schedule.previous
        for year, process in enumerate(noise.process):
            errors = tuple(values[year] for values in own_noise)
            blind = loop.Situation(None, None, points, year, process, errors)  # type: ignore[arg-type]
            now = (
                blind._replace(world=stage.world, state=commons.state) if rule.estimates else blind
            )
            decision, memory = _advised(rule, memory, advice, now, schedule, 0)
            yield (advice := decision.advice)
            memory = _remembered(rule, memory, commons.year, blind)
            yield paths(commons.year, decision)

    def _of_stock(self, name: str) -> "Procedure":
        """That which manages one stock of a community."""
        return self

    def _schedule(self, previous: np.ndarray) -> loop.Schedule:
        return loop.Schedule(self._interval, ON_FAILURE[self._on_failure], previous, self._delay)


def paths(years: Year, decisions: Decision) -> Paths:
    found = {name: getattr(years, name) for name in ("ssb", "f", "catch", "index", "length")}
    found |= {"advice": decisions.advice, "failed": decisions.failed}
    return found if decisions.biomass is None else found | {"biomass": decisions.biomass}


def last_catch(simulation: Simulation, years: int = 1, *, needed: bool = True) -> np.ndarray:
    """The mean of the last reported catches, which stands for the advice before the first.

    It is 0 where there is none, for a procedure that does not build on it.
    """
    reported = simulation._outset.past.reported
    rows = np.flatnonzero(~np.isnan(reported[:, 0]))[-years:]
    if len(rows) >= years:
        return reported[rows].mean(0)
    if not needed:
        return np.zeros(reported.shape[1])
    cure = "" if len(rows) else " Give the model its past_catch and past_ssb."
    raise InputError(
        f"The rule starts from the last {years} yearly catches, but there are {len(rows)}.{cure}"
    )
