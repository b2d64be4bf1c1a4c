"""What manages a community: one rule on F for all its stocks, or a procedure for each."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from mse._community.community import LANES, BySpecies
from mse._community.model import CommunityModel, OneStock, of_stock, simulations_of
from mse._engine import community as engine
from mse._engine.loop import Noise, World, Year
from mse._lanes import correlated, in_blocks
from mse._operating.uncertainty import LARGEST_SD
from mse._procedures.base import Commons, Paths, Procedure, Replicates, Stage
from mse._procedures.custom import Custom
from mse._procedures.shortcut import TrueFmsy
from mse._settings import bounded, choice
from mse._simulation import Simulation
from spm import InputError
from spm._common.display import figure, plain
from spm._common.errors import number, unknown
from spm._common.kernel import Kernel
from spm._common.names import keywords

_closed_loop, _managed = Kernel(engine.closed_loop), Kernel(engine.managed)
_FEW_LANES = 8
_TARGETS = {"present": "its present F", "fmsy": "its Fmsy", "nash": "its F of the Nash equilibrium"}


def _community(simulation: Simulation, what: str) -> CommunityModel:
    if not isinstance(simulation.model, CommunityModel):
        raise InputError(f"{what} needs a CommunityModel. Use one, or another procedure.")
    return simulation.model


@keywords()
class CommunityRule(Procedure):
    """F = `f` × min(1, estimated SSB / (`trigger` × B0)) for each managed stock (WKLIFE IX).

    The estimate is the true SSB of `lag` years before, with an error. The fleet's error is on F.

    Args:
        f: One target for all; each by name, with the rest at their present F; or "present", "fmsy"
            or "nash".
        trigger: As a share of the unfished SSB. With 0, F is always at its target.
        multiplier: Of all the targets.
        biomass_sd: Of the log of the estimate, whose mean is the truth.
        autocorrelation: Of that error, from one year to the next.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> rule = mse.CommunityRule("fmsy", trigger=0.3)
    """

    _reads_data = False

    def __init__(
        self,
        f: BySpecies | str = "fmsy",
        *,
        trigger: float = 0.0,
        multiplier: float = 1.0,
        biomass_sd: float = 0.2,
        autocorrelation: float = 0.8,
    ) -> None:
        given: Any = f.to_dict() if hasattr(f, "to_dict") else f
        if isinstance(given, str):
            choice(given, "target F", _TARGETS)
        elif not isinstance(given, Mapping):
            given = bounded(given, "f", least=0, most=50)
        settings = {
            "f": given,
            "trigger": bounded(trigger, "trigger, as a share of B0,", least=0, most=2),
            "multiplier": number(multiplier, "multiplier", least=0),
            "biomass_sd": bounded(biomass_sd, "biomass_sd", least=0, most=LARGEST_SD),
            "autocorrelation": number(autocorrelation, "autocorrelation", above=-1, below=1),
        }
        super().__init__(settings)

    @property
    def name(self) -> str:
        f = self._settings["f"]
        return "F by stock" if isinstance(f, Mapping) else f if isinstance(f, str) else f"F = {f:g}"

    @property
    def description(self) -> str:
        f, trigger, multiplier, sd, correlation = self._settings.values()
        target = "its given F" if isinstance(f, Mapping) else _TARGETS.get(f) or f"an F of {f:g}"
        times = "" if multiplier == 1 else f"{figure(multiplier)} times "
        below = (
            f" F falls in proportion where the estimated SSB is under {trigger:g} of the unfished."
            f" The estimate has a log sd of {sd:g} and an autocorrelation of {correlation:g}."
        )
        return f"Each managed stock is fished at {times}{target}.{below if trigger else ''}"

    def _idle(self) -> tuple[str, ...]:
        usual = {"biomass_sd": 0.2, "autocorrelation": 0.8}
        changed = [name for name, value in usual.items() if self._settings[name] != value]
        idle = [] if self._settings["trigger"] else changed
        return tuple(f"{name}, since there is no trigger" for name in idle)

    def _targets(self, model: CommunityModel) -> np.ndarray:
        f = self._settings["f"]
        if isinstance(f, str):
            return model._nash if f == "nash" else model._points.fmsy if f == "fmsy" else model._f
        listed = model.community._listed(f, "f", model._f)
        for name in f if isinstance(f, Mapping) else ():
            if name not in (model.managed or model.community.species):
                raise InputError(f"f has {name}, which is not managed. Leave it out, or manage it.")
        return listed

    def _prepare(self, simulation: Simulation) -> Any:
        model, given = _community(simulation, "A CommunityRule"), self._settings
        stocks, lanes = simulations_of(simulation).values(), simulation._draws.lanes
        if (lag := simulation._outset.monitoring.lag) > len(model._history):
            raise InputError(
                f"The lag is {lag} years, which is longer than the history. Add to it."
            )
        target = np.where(model._managed, given["multiplier"] * self._targets(model), model._f)
        target, trigger, managed = (
            np.broadcast_to(values[:, None], (len(values), lanes))
            for values in (target, given["trigger"] * model._points.unfished, model._managed)
        )
        if (key := ("assessed", given["autocorrelation"])) not in simulation._kept:
            normal = [one._draws.normal("assessed biomass", simulation.years) for one in stocks]
            simulation._kept[key] = correlated(np.stack(normal, 1), given["autocorrelation"])
        recent = np.stack([one._outset.past.ssb[-lag:] for one in stocks], 1)
        rule = engine.HockeyStick(target, trigger, managed, given["biomass_sd"])
        return rule, recent, simulation._kept[key]

    def _perform(self, stage: Stage, replicates: Replicates) -> Paths:
        state, _, noise, prepared = replicates
        needed = Noise(noise.process, None, None, None, noise.implementation)
        found = _closed_loop(stage.world, state, needed, *prepared)
        return dict(zip(("ssb", "f", "catch"), found, strict=True))


@keywords()
class ByStock(Procedure):
    """A procedure of its own for each managed stock of a `CommunityModel`.

    Args:
        procedures: By the stock's name. A plain function is taken as `Custom`.
        others: That of the managed stocks which are not named.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> rule = mse.ByStock({"Cod": mse.Empirical("rfb")}, others=mse.Empirical("chr"))
    """

    _chunk_size = _FEW_LANES

    def __init__(self, procedures: Mapping[str, Any], others: Any = None) -> None:
        def checked(given: Any) -> Procedure:
            if isinstance(given, ByStock | CommunityRule):
                raise InputError(f"{type(given).__name__} is for a whole community, not one stock.")
            return given if isinstance(given, Procedure) else Custom(given)

        if not isinstance(procedures, Mapping) or not (procedures or others):
            raise InputError("Give a procedure by the name of each stock, as in {'Cod': ...}.")
        self._named = {name: checked(one) for name, one in procedures.items()}
        self._others = None if others is None else checked(others)
        super().__init__({"procedures": self._named, "others": self._others})
        self._reads_data = any(one._reads_data for one in self._labelled.values())
        self._stocks: dict[str, Procedure] = {}  # these two are filled in for a simulation
        self._worlds: dict[str, World] = {}

    @property
    def _labelled(self) -> dict[str, Procedure]:
        return self._named | ({"The others": self._others} if self._others else {})

    @property
    def name(self) -> str:
        return "by stock"

    @property
    def description(self) -> str:
        return " ".join(f"{name}: {one.description}" for name, one in self._labelled.items())

    def replace(self, **changes: Any) -> "ByStock":
        """A copy with those settings changed in every stock's procedure."""
        named = {name: one.replace(**changes) for name, one in self._named.items()}
        return ByStock(named, self._others and self._others.replace(**changes))

    def _identity(self) -> Any:
        return plain({name: one._identity() for name, one in self._labelled.items()})

    def _whole(self, name: str) -> bool:
        return any(one._whole(name) for one in self._labelled.values())

    def _idle(self) -> tuple[str, ...]:
        return tuple(clause for one in self._labelled.values() for clause in one._idle())

    def _of_stock(self, name: str) -> Procedure:
        return self._named.get(name) or self._others or self

    def _under(self, simulation: Simulation) -> "ByStock":
        model, stocks = _community(simulation, "ByStock"), simulations_of(simulation)
        managed = model.managed or tuple(stocks)
        for name in (name for name in self._named if name not in managed):
            raise unknown("managed stock", name, managed)
        if not self._others and (left := [name for name in managed if name not in self._named]):
            raise InputError(
                f"There is no procedure for {', '.join(left)}. Give one as others, or list only the"
                " rest in the model's managed."
            )
        bound = copy.copy(self)
        bound._stocks = {name: self._of_stock(name)._under(stocks[name]) for name in managed}
        bound._worlds = {name: one._outset.world for name, one in stocks.items()}
        if not any(one._chunk_size for one in bound._stocks.values()):
            bound._chunk_size = LANES
        return bound

    def _prepare(self, simulation: Simulation) -> Any:
        model, stocks, found = _community(simulation, "ByStock"), simulations_of(simulation), []
        for name, procedure in self._stocks.items():
            try:
                found.append((stocks[name]._outset.points, procedure._prepare(stocks[name])))
            except InputError as error:
                raise InputError(f"For {name}: {error}") from None
        f = np.where(model._managed, model._points.fmsy, model._f)
        return found, np.broadcast_to(f[:, None], (len(f), simulation._draws.lanes))

    def _perform(self, stage: Stage, replicates: Replicates) -> Paths:
        """Each year, all stocks get their advice, and then the community is fished."""
        (state, _, noise, (prepared, f)), names = replicates, list(self._worlds)
        managers, rows = {}, []
        for (name, procedure), (points, own) in zip(self._stocks.items(), prepared, strict=True):
            place, commons = names.index(name), Commons(state)
            alone = stage._replace(world=self._worlds[name], backend="threads", commons=commons)
            some = Replicates(None, points, of_stock(noise, place), own)
            managers[place] = procedure, commons, procedure._turns(alone, some)
        for count in range(len(noise.catch)):
            advice, f = np.full(f.shape, np.nan), np.array(f)
            for place, (procedure, _, turns) in managers.items():
                (f if isinstance(procedure, TrueFmsy) else advice)[place] = next(turns)
            given = state, advice, f, Noise(*(errors[count] for errors in noise))
            state, year = in_blocks(
                lambda *some: _managed(stage.world, *some), given, f.shape[1], _FEW_LANES
            )
            row = {name: getattr(year, name) for name in ("ssb", "f", "catch", "index", "length")}
            for place, (_, commons, turns) in managers.items():
                own = Year(*(values[place] for values in year[:-1]))
                commons.state, commons.year = state, own._replace(index=own.index[None])
                for name, values in next(turns).items():
                    if name not in Year._fields:
                        blank = 0.0 if name in ("failed", "fallback", "unconverged") else np.nan
                        row.setdefault(name, np.full(f.shape, blank))[place] = values
            rows.append(row)
        return {name: np.stack([row[name] for row in rows]) for name in rows[0]}


def under(procedure: Procedure, simulation: Simulation) -> Procedure:
    """The procedure as it runs there. In a community, one for a single stock manages each."""
    if isinstance(simulation.model, OneStock):
        raise InputError("One stock cannot be run apart from its community. Run the community's.")
    for_one = not isinstance(procedure, ByStock | CommunityRule)
    if isinstance(simulation.model, CommunityModel) and for_one:
        procedure = ByStock({}, procedure)
    return procedure._under(simulation)
