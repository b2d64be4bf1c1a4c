"""Simulated stocks with a real one's times, intervals and weights."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spm._common.display import Printable, frame, plain
from spm._common.errors import InputError, ResultError, count, number, unknown
from spm._common.kernel import Kernel
from spm._common.names import Named, keywords
from spm._data.stock import Stock
from spm._engine import production, replicate
from spm._engine.form import FISHING
from spm._laplace.delta import TRAJECTORIES
from spm._laplace.result import Fit
from spm._model.settings import Model, family
from spm._posterior.joint import Moment
from spm._problem.parameters import log_r_over_yield, setting
from spm._problem.setup import Setup, build

if TYPE_CHECKING:
    import pandas as pd

_simulate, _stationary_sds = Kernel(replicate.simulate), Kernel(replicate.stationary_sds)
REDRAWN = ("all", "biomass", "observations")
_MOST_REPLICATES = 100_000
_LARGEST_LOG = 600.0  # beyond which an observation is no floating-point number


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Printable):
    """A simulated `stock`, and the truth behind it: its `parameters` and its trajectories.

    Attributes:
        stock: The simulated data.
        parameters: The true values.
        time: The grid of the true trajectories.
    """

    stock: Stock
    parameters: Mapping[str, float]
    time: np.ndarray
    _paths: Mapping[str, np.ndarray]

    def __post_init__(self) -> None:
        vars(self)["parameters"] = Named(self.parameters, "parameter")

    def trajectory(self, name: str) -> np.ndarray:
        """The true values at each `time`, by the names of `Fit.trajectory`."""
        if name not in self._paths:
            raise unknown("trajectory", name, self._paths)
        return self._paths[name]

    def table(self) -> "pd.DataFrame":
        """The true trajectories, with a row for each time."""
        return frame({"time": self.time, **self._paths})

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        truth = {"time": self.time, **self._paths}
        return plain({"data": self.stock, "parameters": self.parameters, "trajectory": truth})

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table().loc[:, :"FFmsy"]
        return [f"{self.stock.name}: the truth", table.groupby(np.floor(self.time + 1e-6)).head(1)]


def _logs(setup: Setup, chosen: Any, fitted: np.ndarray | None) -> tuple[np.ndarray, dict]:
    """The parameter vector, and the logs of any first states among the chosen values."""
    if not isinstance(chosen, Mapping):
        raise InputError(f"parameters must be a dictionary by name, not {chosen!r}.")
    places = setup.parameters.places
    known = dict.fromkeys([*places, *map(family, places), "r", "bkfrac", "F"])
    for name in chosen.keys() - known:
        raise unknown("parameter of this model", name, known)
    logs = {key: math.log(number(x, f"The parameter {key}", above=0)) for key, x in chosen.items()}
    regimes = [name for name in places if family(name) == "m"]
    if "r" in logs and any(setting(logs, name) is not None for name in regimes):
        raise InputError("r sets m, which is also given. Give only one of them.")
    missing = [
        name
        for name in setup.parameters.estimated
        if setting(logs, name) is None and not (name in regimes and "r" in logs)
    ]
    if fitted is None and missing:
        raise InputError(f"There is no value for {', '.join(missing)}. Give each in parameters.")
    theta = (setup.parameters.start if fitted is None else fitted).copy()
    for name, place in places.items():
        theta[place] = setting(logs, name, theta[place])
    for name in regimes if "r" in logs else ():
        theta[places[name]] = (
            logs["r"] + theta[production.K] - log_r_over_yield(theta[production.N])
        )
    return theta, {name: logs[name] for name in ("bkfrac", "F") if name in logs}


class Simulator:
    """Makes the simulations of one model at one parameter vector, each from its own number."""

    def __init__(self, source: Any, model: Any, parameters: Any, redraw: str, seed: int) -> None:
        if redraw not in REDRAWN:
            raise unknown("choice of what to redraw:", redraw, REDRAWN)
        if isinstance(source, Fit) and model is None:
            source._require("simulation")
            self.setup, fitted = source._setup, source._outcome.theta
            self._known = np.array(source._outcome.point.latent.states)
        elif isinstance(source, Stock) and isinstance(model, Model | None) and redraw == "all":
            self.setup, fitted = build(source, model or Model()), None
            self._known = np.zeros((self.setup.form.states, self.setup.room.steps))
        else:
            raise InputError(
                "Simulate from a spm.Fit, which has its own model; or from a spm.Stock with a"
                " spm.Model and its parameters, where there are no fitted states to keep."
            )
        self._seed, form = count(seed, "The seed", least=0, most=2**52), self.setup.form
        self.theta, first = _logs(self.setup, {} if parameters is None else parameters, fitted)
        fishing = np.isin(range(form.states), [0, *form.growth_states], invert=True)
        self._kept = (fishing & (redraw == "biomass")) | (redraw == "observations")
        self._start(first, fitted)

    def _start(self, first: dict[str, float], fitted: np.ndarray | None) -> None:
        if fitted is None and len(first) < 2:
            raise InputError(
                "Give the first states in parameters too: bkfrac for B/K, and F without its season."
            )
        for state, name in enumerate(("bkfrac", "F")):
            if name in first and self._kept[state]:
                raise InputError(f"{name} cannot be set while its fitted path is kept. Redraw all.")
        log_k = self.theta[production.K]
        if not self._kept[0]:
            depletion = 0 if fitted is None else self._known[0, 0] - fitted[production.K]
            self._known[0, 0] = log_k + first.get("bkfrac", depletion)
        self._known[FISHING, 0] = first.get("F", self._known[FISHING, 0])
        self._first_sd = np.zeros(len(self._kept))
        if self.setup.form.growth or self.setup.form.lags:
            self._first_sd = _stationary_sds(self.theta, self.setup.problem) * ~self._kept

    def _stock(self, logs: np.ndarray, name: str) -> Stock:
        stock, series = self.setup.stock, []
        totals = sum(len(series._intervals.rows) for series in stock._totals)
        seen = np.append(logs[:totals], logs[self.setup.room.catches :][: len(stock._index_times)])
        if not (abs(seen) < _LARGEST_LOG).all():
            raise ResultError(
                f"In {name} the stock or its F runs out of the range of numbers. Use a smaller sdf"
                " or Euler step, or keep the fitted F with redraw='biomass'."
            )
        for one in (*stock._totals, *stock.indices):
            value, rows = one.value.copy(), np.flatnonzero(one._used & (one.value > 0))
            value[rows], seen = np.exp(seen[: len(rows)]), seen[len(rows) :]
            series.append(dataclasses.replace(one, value=value))  # type: ignore[type-var]
        return stock._changed(
            catch=series[0]._with_closures(stock.catch._closures),  # type: ignore[union-attr]
            effort=series[1] if stock.effort else None,
            indices=tuple(series[len(stock._totals) :]),
            name=name,
            _remarks=(),
        )

    def __call__(self, place: int) -> Simulation:
        setup, random = self.setup, np.random.default_rng([self._seed, place])
        known, noise = self._known.copy(), random.standard_normal(self._known.shape[::-1]).T
        known[:, 0] = np.where(self._first_sd > 0, self._first_sd * noise[:, -1], known[:, 0])
        averaged = 1.0 * (np.arange(setup.room.steps) <= setup.grid.nearest(setup.horizon))
        draw, readings = _simulate(
            self.theta,
            setup.problem,
            tuple(known),
            self._kept,
            noise,
            averaged,
            random.integers(2**31),
        )
        truth = Moment(self.theta[None], draw.states.T, draw.level, 0)
        fished, every = np.asarray(setup.problem.fishery.fished), np.ones(setup.room.steps)
        paths = {
            name: ((fished if "f" in terms else every) * truth.value(name, readings))
            for name, (terms, _) in TRAJECTORIES.items()
        }
        return Simulation(
            self._stock(draw.replicate, f"simulation {place + 1}"),
            {name: math.exp(self.theta[at]) for name, at in setup.parameters.places.items()},
            setup.grid.time(np.arange(setup.length)),
            {name: path[: setup.length] for name, path in paths.items()},
        )


@keywords(fit="source")
def simulate(
    source: Fit | Stock,
    replicates: int = 1,
    *,
    model: Model | None = None,
    parameters: Mapping[str, float] | None = None,
    redraw: str = "all",
    seed: int = 0,
) -> list[Simulation]:
    """Stocks with the times, intervals, gaps and weights of `source`, and new values.

    Args:
        source: A fit, or a stock together with a `model` and all its `parameters`.
            Also named `fit`.
        replicates: How many.
        parameters: Values by name, in place of a fit's. r may stand for m. bkfrac and F are the
            first B/K and the first F.
        redraw: "all" draws new paths. From a fit, "biomass" keeps the fitted F with its season, and
            "observations" keeps every fitted state.
        seed: The same seed gives the same first simulations, however many are asked for.

    Returns:
        For each replicate, its `stock` and the truth behind it.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If a setting is impossible.

    Example:
        >>> import spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> (made,) = spm.simulate(fit, seed=1)
        >>> again = spm.fit(made.stock)
    """
    replicates = count(replicates, "The number of replicates", most=_MOST_REPLICATES)
    simulator = Simulator(source, model, parameters, redraw, seed)
    return [simulator(place) for place in range(replicates)]
