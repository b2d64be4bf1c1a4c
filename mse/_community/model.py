"""A community as an operating model, and each of its stocks as one."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from hcr._engine.lengths import first_capture
from mse._community.community import LANES, BySpecies, Community
from mse._engine import community as engine
from mse._engine import loop
from mse._engine.loop import Noise, Points, Year
from mse._lanes import Draws, in_blocks
from mse._operating.base import Monitoring, OperatingModel, Outset, by_differences
from mse._operating.uncertainty import LARGEST_SD
from mse._simulation import Simulation
from spm import InputError
from spm._common.display import frame
from spm._common.errors import unknown
from spm._common.kernel import Kernel
from spm._common.names import ReadOnly, keywords

if TYPE_CHECKING:
    import pandas as pd

_fished = Kernel(loop.fished)
_POINTS = ("Fmsy", "Bmsy", "MSY", "Blim", "B0")
_PAST_YEARS, _MSY_YEARS, _HIGHEST_FMSY = 30, 20, 2.0


def draws_of(draws: Draws, place: int) -> Draws:
    """Those of one stock, which share no number with another stock's or another seed's."""
    return draws._replace(seed=draws.seed + ((place + 1) << 53))


@keywords()
@dataclass(frozen=True, repr=False)
class CommunityModel(OperatingModel):
    """Several stocks that eat one another, of which a procedure manages some or all.

    Any procedure manages each of the `managed` stocks on its own data, as if it lived alone.
    `ByStock` gives each its own procedure. Results are the totals of the managed stocks, and their
    risks are the community's; `Evaluation.stock` has each stock's own.

    Attributes:
        community: The species and their diet.
        observation: The errors of the data.
        implementation: Those of the fleet.
        blim_over_bmsy: Sets Blim as a share of Bmsy, in place of the model's own.
        f: The present F: one for all species, or each by name. Stocks that are not managed stay at
            it, and each stock's Fmsy is found with the others at it.
        managed: Their names; by default all.
        history: For each year before management, the multiple of `f`. By default it rises in a
            straight line to 1, over 30 years.
        recruitment_sd: Of the log, independently for each stock and year. The curve gives the mean.
        blim_over_b0: Sets each Blim, as a share of the unfished SSB; by default 0.1.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> sea = mse.Community(
        ...     species="validation_data/mse/community_species.csv",
        ...     diet={"Cod": ["Sandeel", "Herring"]},
        ...     other_food=200_000,
        ... )
        >>> model = mse.CommunityModel(sea, f=0.3, managed=["Cod"])
    """

    community: Community
    _: KW_ONLY
    f: BySpecies
    managed: Sequence[str] | None = None
    history: Sequence[float] | None = None
    recruitment_sd: float = 0.3
    blim_over_b0: float | None = None

    _block = LANES

    def __post_init__(self) -> None:
        super().__post_init__()
        self._kind("community", Community, "a mse.Community")
        names = list(self.community.species)
        vars(self)["f"] = dict(
            zip(names, self.community._listed(self.f, "f").tolist(), strict=True)
        )
        if self.managed is not None:
            if not isinstance(self.managed, list | tuple) or not self.managed:
                raise InputError(f"managed must be a list of species, not {self.managed!r}.")
            for name in (name for name in self.managed if name not in names):
                raise unknown("species in managed:", name, names)
            vars(self)["managed"] = tuple(name for name in names if name in self.managed)
        self._numbers("history", least=0, most=50)
        if self.history is not None and not 5 <= len(self.history) <= 500:
            raise InputError("history must give the multiple of f for 5 to 500 years.")
        self._number("recruitment_sd", least=0, most=LARGEST_SD)
        self._number("blim_over_b0", above=0, most=1)
        self._only_one("blim_over_b0", "blim_over_bmsy")

    @property
    def name(self) -> str:
        return self.community.name

    @property
    def _stocks(self) -> int:
        return len(self.community.species)

    @property
    def _managed(self) -> np.ndarray:
        return np.array([name in (self.managed or [name]) for name in self.community.species])

    @property
    def _f(self) -> np.ndarray:
        return self.community._listed(self.f, "f")

    @property
    def _history(self) -> np.ndarray:
        return np.array(self.history or np.arange(1, _PAST_YEARS + 1) / _PAST_YEARS)

    @property
    def _first_year(self) -> float:
        return len(self._history) + 1

    @cached_property
    def _points(self) -> Points:
        """By species."""
        community, highest = self.community, min(_HIGHEST_FMSY, self.implementation.max_f)
        every, unfished = list(range(len(community.species))), community._unfished[1]
        fmsy, bmsy, msy = community._best(every, self._f, _MSY_YEARS, highest)
        for name, ssb, catch in zip(community.species, unfished, msy, strict=True):
            if min(ssb, catch) < 1e-6:
                raise InputError(
                    f"{name} dies out even if it is not fished. Give it a higher recruit_slope, or"
                    " its predators more other_food."
                )
        blim = (self.blim_over_b0 or 0.1) * unfished
        if self.blim_over_bmsy:
            blim = self.blim_over_bmsy * bmsy
        return Points(fmsy, bmsy, msy, blim, unfished)

    @cached_property
    def _nash(self) -> np.ndarray:
        highest = min(_HIGHEST_FMSY, self.implementation.max_f)
        return self.community.nash(self.f, years=_MSY_YEARS, highest=highest)["f"].to_numpy()

    def _together(self, name: str, values: np.ndarray, axis: int = -2) -> np.ndarray:
        """Of the managed stocks: the mean of an F or a length, or else the sum."""
        chosen = np.compress(self._managed, values, axis)
        return chosen.mean(axis) if name in ("f", "fmsy", "length") else chosen.sum(axis)

    @property
    def reference_points(self) -> Mapping[str, float]:
        """The mean Fmsy of the managed stocks, and the sums of their Bmsy, MSY, Blim and B0."""
        pairs = zip(_POINTS, self._points, strict=True)
        return ReadOnly(
            {n: float(self._together(n.lower(), x, 0)) for n, x in pairs}, "reference point"
        )

    def stocks(self) -> "pd.DataFrame":
        """For each species: whether it is `managed`, its present `f`, and its reference points.

        Fmsy gives the highest catch in year 20, with the others at their `f`.
        """
        about = {"species": list(self.community.species), "managed": self._managed, "f": self._f}
        return frame(about | dict(zip(_POINTS, self._points, strict=True)), "species")

    def elasticities(self) -> "pd.DataFrame":
        """The percentage by which each reference point rises as each parameter grows by 1%."""

        def scaled(name: str, factor: float) -> "CommunityModel":
            changed = {name: factor * getattr(self.community, name)}
            return self.replace(community=self.community.replace(**changed))

        names = ("other_food", "background_mortality")
        return by_differences(**{name: functools.partial(scaled, name) for name in names}).round(2)

    @property
    def description(self) -> str:
        community, managed = self.community, "All are managed"
        if not self._managed.all():
            managed = f"Managed: {', '.join(self.managed or ())}. The others stay at their F"
        return (
            f"{len(community.species)} species by length, of which {len(community.diet)} eat fish,"
            f" after {len(self._history)} years of fishing. The log of recruitment has an sd of"
            f" {self.recruitment_sd:g}. {managed}. Results are totals of the managed stocks, and"
            " each risk is the mean of theirs, with the highest weighted by 1, the next by 1/2, and"
            " so on."
        )

    @property
    def _further_statistics(self) -> Mapping[str, str]:
        found = {"community_risk": "Risk 1, all species", "total_catch": "Catch, all species"}
        priced = all(one.price is not None for one in self.community.species.values())
        return found | ({"total_value": "Its value"} if priced else {})

    def _lc(self) -> np.ndarray:
        """For each species, that of a catch from the unfished stock."""
        web = self.community._web
        caught = self.community._unfished[0] * web.selectivity[:, 0] * web.member
        return np.asarray(first_capture(web.length[:, 0], caught[: len(self._f)]))

    def _outset(self, draws: Draws, replicates: int, years: int) -> Outset:
        community, size, ones = self.community, len(self._history), np.ones(draws.lanes)
        lc, web, sd = self._lc(), community._web, self.recruitment_sd
        web = web._replace(counted=1.0 * (web.length >= lc[web.species, None]))
        selected = web.member @ (community._unfished[0] * (web.selectivity * web.weight)[:, 0])
        each = []
        for place in range(len(lc)):
            own = draws_of(draws, place)
            process = own.factors("recruitment", size + years, sd) * np.exp(-(sd**2) / 2)
            noise = self._noise(own, process, size, [0.2], 0.0, selected[place])
            each.append(noise._replace(index=noise.index[:, 0]))
        noise = jax.tree.map(lambda *errors: np.stack(errors, 1), *each)

        f = (
            np.minimum(np.outer(self._history, self._f), self.implementation.max_f)[..., None]
            * ones
        )
        first = engine.State(np.outer(community._unfished[0], ones), f[0])
        given = first, f, jax.tree.map(lambda errors: errors[:size], noise)
        fished = functools.partial(_fished, self._world(web))
        needed = -(-replicates // LANES) * LANES
        state, (past, _) = in_blocks(fished, given, needed, LANES)
        state, past = jax.tree.map(lambda x: x[..., np.arange(len(ones)) % needed], (state, past))
        noise = jax.tree.map(lambda errors: errors[size:], noise)
        points = Points(*(np.outer(values, ones) for values in self._points))

        seen = Monitoring(np.arange(size + years) + 1, size, *self._lags(2), {"survey": 0.5}, None)
        whole = Outset(self._world(web), seen, state, points, past, noise, None, self._notes())
        stocks = {
            name: whole._replace(
                world=self._world(engine.OneStock(web, np.arange(len(lc))[:, None] == place)),
                points=of_stock(points, place),
                past=of_stock(past, place),
                noise=of_stock(noise, place),
                lc=float(lc[place]),
                notes=(),
            )
            for place, name in enumerate(community.species)
        }
        return whole._replace(points=self._totals(points), past=self._totals(past), stocks=stocks)

    def _totals(self, tree: Any) -> Any:
        found = {n: self._together(n, x) for n, x in tree._asdict().items() if x is not None}
        return tree._replace(**found | {n: found[n][:, None] for n in found.keys() & {"index"}})

    def _notes(self) -> tuple[str, ...]:
        highest = min(_HIGHEST_FMSY, self.implementation.max_f)
        at_end = np.array(list(self.community.species))[self._points.fmsy >= highest]
        note = f"The catch of {', '.join(at_end)} rises all the way to an F of {highest:g}."
        return (f"{note} That is taken as Fmsy.",) if len(at_end) else ()


def of_stock(tree: Points | Year | Noise, place: int) -> Any:
    """One species' part of arrays that have the species before the replicates."""
    own = jax.tree.map(lambda values: values[..., place, :], tree)
    return own if isinstance(tree, Points) else own._replace(index=own.index[:, None])


@dataclass(frozen=True, eq=False, repr=False)
class OneStock(OperatingModel):
    """One stock of a community, as its own procedure and its own results see it."""

    whole: CommunityModel
    stock: str
    outset: Outset

    @property
    def name(self) -> str:
        return self.stock

    @property
    def description(self) -> str:
        return f"One stock of a community of {len(self.whole.community.species)} species."

    @property
    def reference_points(self) -> Mapping[str, float]:
        values = (float(points[0]) for points in self.outset.points)
        return ReadOnly(dict(zip(_POINTS, values, strict=True)), "reference point")

    def elasticities(self) -> "pd.DataFrame":
        return self.whole.replace(managed=[self.stock]).elasticities()

    @property
    def _first_year(self) -> float:
        return self.whole._first_year

    @property
    def _traits(self) -> dict[str, float]:
        one = self.whole.community.species[self.stock]
        return {"k": one.k, "linf": one.linf, "lmat": one.lmat, "weight_exponent": one.weight_b}

    def _outset(self, draws: Draws, replicates: int, years: int) -> Outset:
        return self.outset

    def to_dict(self) -> dict[str, Any]:
        return self.whole.to_dict() | {"stock": self.stock}


def simulations_of(simulation: Simulation) -> dict[str, Simulation]:
    """That of each stock of a community, by name."""
    model, stocks = simulation.model, simulation._outset.stocks or {}
    assert isinstance(model, CommunityModel)
    if "stocks" not in simulation._kept:
        errors: Any = {"observation": model.observation, "implementation": model.implementation}
        found = {}
        for place, (name, outset) in enumerate(stocks.items()):
            found[name] = simulation.replace(model=OneStock(model, name, outset, **errors))
            vars(found[name])["_draws"] = draws_of(simulation._draws, place)
        simulation._kept["stocks"] = found
    return dict(simulation._kept["stocks"])
