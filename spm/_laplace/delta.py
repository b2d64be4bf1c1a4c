"""Standard errors by the delta method: h_u H⁻¹ h_uᵀ + J Σ Jᵀ, with J = h_θ + h_u dû/dθ."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spm._common.kernel import Kernel
from spm._engine import readings, small
from spm._engine.form import BIOMASS, FISHING
from spm._laplace.estimate import Estimate
from spm._laplace.run import Outcome
from spm._model.settings import family
from spm._problem import penalties
from spm._problem.parameters import parameter_of
from spm._problem.setup import Setup

_expand, _covariance_with = Kernel(readings.expand), Kernel(readings.covariance_with)

REFERENCE_POINTS = ("Bmsy", "Fmsy", "MSY")
# Each trajectory's log: the terms that add to it, and the one that it is relative to. b and f are
# the states, and the level is the log of the season's mean.
TRAJECTORIES = {
    "B": (("b",), None),
    "F": (("f", "level"), None),
    "BBmsy": (("b",), "Bmsy"),
    "FFmsy": (("f", "level"), "Fmsy"),
    "BK": (("b",), "K"),
    "catch_rate": (("b", "f", "season"), None),
    "F_seasonal": (("f", "season"), None),
    "FFmsy_seasonal": (("f", "season"), "Fmsy"),
    "season": (("season",), "level"),
    "m": (("m",), None),
    "Fmsy": (("Fmsy",), None),
}
_OF_PRIORS = {"F_prior": (("f",), None), "FFmsy_prior": (("f",), "Fmsy")}


class _Term(NamedTuple):
    """A log quantity at some grid points, to first order."""

    value: Any
    on_states: dict[int, Any]  # its derivative in each state that it depends on
    slopes: np.ndarray  # [estimated parameters, points], through the mode too


class States(NamedTuple):
    """The states at every grid point. A seasonal model has its level as one more."""

    value: list[np.ndarray]
    covariance: small.Matrix  # given the parameters
    sensitivity: list[np.ndarray]  # each [parameters, steps]


class Delta:
    """The normal approximation around a converged run, in the estimated parameters only."""

    def __init__(self, setup: Setup, outcome: Outcome) -> None:
        self.setup, self.outcome = setup, outcome
        self.free = np.flatnonzero(setup.parameters.free)
        self.covariance = outcome.curvature.inverse[np.ix_(self.free, self.free)]

    @cached_property
    def logs(self) -> dict[str, tuple[float, np.ndarray]]:
        """The log of every function of the parameters, and its gradient in them."""
        values, slopes = self.outcome.derived, self.outcome.derived_jacobian
        parameters = self.setup.parameters
        absent = parameters.idle if self.setup.stock.indices else {*parameters.idle, "sdi1"}
        logs = {
            name: (values.quantities[place], slopes.quantities[place, self.free])
            for name, place in penalties.quantity_places(parameters).items()
            if parameter_of(name) not in absent
        }
        levels = {"BmsyB0": logs["BmsyB0"]}
        regimes = [name for name in parameters.places if family(name) == "m"]
        for suffix, kind in (
            ("", self.setup.model._reference_kind),
            ("_deterministic", "deterministic"),
        ):
            for k, name in enumerate(REFERENCE_POINTS):
                for place, regime in enumerate(regimes):
                    if regime not in absent:
                        levels[name + regime[1:] + suffix] = (
                            getattr(values, kind)[3 * place + k],
                            getattr(slopes, kind)[3 * place + k, self.free],
                        )
        for name, (value, slope) in levels.items():
            logs[name] = (
                (math.log(value), slope / value) if value > 0 else (math.nan, slope * math.nan)
            )
        return logs

    @cached_property
    def _readings(self) -> readings.Expansion:
        problem, outcome = self.setup.problem, self.outcome
        states = outcome.point.latent.states
        return _expand(outcome.theta, states, problem.calendar, problem.stochastic)

    def _reading(self, name: str, points: slice) -> tuple[Any, dict[int, Any], np.ndarray]:
        """Its value, its derivatives in the states, and its whole slope in every parameter."""
        value, by_state, by_theta = self._readings
        on_states = {k: getattr(slopes, name)[points] for k, slopes in by_state.items()}
        through = (on * self.outcome.sensitivity[:, k, points] for k, on in on_states.items())
        slopes = getattr(by_theta, name)[:, points] + sum(through)
        return getattr(value, name)[points], on_states, slopes

    @cached_property
    def states(self) -> States:
        setup, point = self.setup, self.outcome.point
        value, covariance = list(point.latent.states), point.covariance
        sensitivity = list(self.outcome.sensitivity.swapaxes(0, 1))
        if setup.seasons == 1:
            return States(value, small.full(covariance), sensitivity)
        season, _, slopes = self._reading("season", slice(1 + setup.grid.nearest(setup.horizon)))
        shares, every = np.exp(season) / np.exp(season).sum(), np.ones(setup.room.steps)
        row = [0 * every] * (len(value) + 1)
        if random := setup.form.season_states:
            weight = np.pad(shares, (0, len(every) - len(shares)))
            weights = tuple(weight * (k in random) for k in range(len(value)))
            row[:-1] = _covariance_with(self.outcome.theta, setup.problem, point.latent, weights)
            row[-1] = every * sum(weight @ row[k] for k in random)
        return States(
            [*value, every * np.log(np.exp(season).mean())],
            small.full((*covariance, tuple(row))),
            [*sensitivity, np.outer(slopes @ shares, every)],
        )

    def _term(self, name: str, points: slice) -> _Term | None:
        if name in ("level", "season") and self.setup.seasons == 1:
            return None
        if name in ("b", "f", "level"):
            k = {"b": BIOMASS, "f": FISHING, "level": self.setup.form.states}[name]
            slopes = self.states.sensitivity[k][self.free, points]
            return _Term(self.states.value[k][points], {k: 1.0}, slopes)
        if self.setup.form.extended and name in readings.Readings._fields:
            value, on_states, slopes = self._reading(name, points)
            return _Term(value, on_states, slopes[self.free])
        return _Term(self.logs[name][0], {}, self.logs[name][1][:, None])

    def _spread(self, slopes: np.ndarray) -> np.ndarray:
        return ((self.covariance @ slopes) * slopes).sum(0)

    def parameter(self, name: str) -> Estimate:
        value, slope = self.logs[name]
        return Estimate(float(np.exp(value)), float(np.sqrt(np.maximum(self._spread(slope), 0))))

    def _linear(self, name: str, points: slice, times: str | None, over: str | None) -> _Term:
        added, base = TRAJECTORIES.get(name) or _OF_PRIORS[name]
        value = np.zeros_like(self.states.value[BIOMASS][points])
        slopes, on = np.zeros((len(self.free), len(value))), dict[int, Any]()
        for sign, part in (*((1, one) for one in added), (1, times), (-1, over), (-1, base)):
            if part and (term := self._term(part, points)):
                value, slopes = value + sign * term.value, slopes + sign * term.slopes
                on |= {k: on.get(k, 0.0) + sign * slope for k, slope in term.on_states.items()}
        return _Term(value, on, slopes)

    def _covariance(self, first: _Term, second: _Term, points: slice) -> np.ndarray:
        given_parameters = sum(
            left * right * self.states.covariance[i][j][points]
            for i, left in first.on_states.items()
            for j, right in second.on_states.items()
        )
        return np.asarray(
            given_parameters + ((self.covariance @ first.slopes) * second.slopes).sum(0)
        )

    def covariance_at(self, first: str, second: str, point: int) -> float:
        """Of the logs of two trajectories."""
        points = slice(point, point + 1)
        one, other = (self._linear(name, points, None, None) for name in (first, second))
        return float(self._covariance(one, other, points)[0])

    def path(
        self, name: str, points: slice, times: str | None = None, over: str | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """A trajectory at some grid points, `times` or `over` a parameter: medians and log sd."""
        added, _ = TRAJECTORIES.get(name) or _OF_PRIORS[name]
        term = self._linear(name, points, times, over)
        with np.errstate(invalid="ignore"):
            median, log_sd = np.exp(term.value), np.sqrt(self._covariance(term, term, points))
        if "f" not in added:
            return median, log_sd
        fished = np.asarray(self.setup.problem.fishery.fished)[points]
        return median * fished, log_sd * fished

    def state(self, name: str, point: int) -> Estimate:
        value, log_sd = self.path(name, slice(point, point + 1))
        return Estimate(float(value[0]), float(log_sd[0]))
