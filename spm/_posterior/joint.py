"""Joint draws of parameters and states, and the quantities that follow from them."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from spm._common.kernel import Kernel
from spm._engine import forward, production
from spm._engine.form import BIOMASS, FISHING
from spm._laplace.delta import _OF_PRIORS, REFERENCE_POINTS, TRAJECTORIES
from spm._laplace.result import Fit
from spm._model.settings import family, quantity_of
from spm._posterior.blocks import in_blocks
from spm._problem import calendar, penalties
from spm._problem.setup import Setup

_read, _derived = Kernel(forward.read), Kernel(forward.derived)
_FORMULAS = TRAJECTORIES | _OF_PRIORS


class Moment(NamedTuple):
    """Joint draws at one grid point."""

    theta: np.ndarray  # [draws, parameters], the engine's vector of logs
    states: np.ndarray  # [draws, states]
    level: np.ndarray  # [draws] the log of the season's mean; F without its season is exp(f + it)
    point: int

    def rows(self, chosen: Any) -> "Moment":
        return Moment(self.theta[chosen], self.states[chosen], self.level[chosen], self.point)

    def evenly(self, size: int) -> "Moment":
        return self.rows(np.arange(size) * len(self.theta) // size)

    def readings(self, setup: Setup) -> Any:
        today = jax.tree.map(lambda entry: entry[0], setup.calendar(np.array([self.point])))
        return in_blocks(
            lambda block: _read(*block, today, setup.problem.stochastic), self[:2], forward.PATHS
        )

    def value(self, name: str, readings: Any) -> np.ndarray:
        """A trajectory of `Fit`. NaN where it is relative to a point that is not positive."""
        logs = readings._asdict() | {
            "b": self.states[:, BIOMASS],
            "f": self.states[:, FISHING],
            "level": self.level,
            "K": self.theta[:, production.K],
        }
        added, base = _FORMULAS[name]
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.exp(sum(logs[term] for term in added) - logs.get(base, 0.0)))


def normal_moment(fit: Fit, size: int, random: np.random.Generator) -> Moment:
    """Draws at the end of the data from the Laplace fit's normal approximation."""
    setup, delta, point = fit._setup, fit._delta, fit._setup.length - 1
    value, covariance, sensitivity = delta.states
    shift = np.zeros((size, len(fit._outcome.theta)))
    noise = random.standard_normal((size, len(delta.free)))
    shift[:, delta.free] = noise @ np.linalg.cholesky(delta.covariance).T
    at_point = np.array([[entry[point] for entry in row] for row in covariance])
    mean = np.array([x[point] for x in value])
    states = random.multivariate_normal(mean, at_point, size, method="eigh", check_valid="ignore")
    states += shift[:, delta.free] @ np.array([s[delta.free, point] for s in sensitivity]).T
    level = states[:, setup.form.states :].sum(1)
    return Moment(fit._outcome.theta + shift, states[:, : setup.form.states], level, point)


def kept_points(setup: Setup) -> np.ndarray:
    """The grid points whose states are kept: each quarter year, and those that results name."""
    grid, end = setup.grid, setup.length - 1
    quarters = np.arange(math.ceil(4 * grid.start), 4 * float(grid.time(end))) / 4
    times = [getattr(entry.prior, "time", None) or grid.start for entry in setup.priors.values()]
    return np.unique([*grid.nearest([*quarters, *times]).clip(0, end), 0, setup.last, end])


class Quantities:
    """Everything that a fit reports, for each draw."""

    def __init__(
        self, fit: Fit, theta: np.ndarray, states: np.ndarray, level: np.ndarray, points: np.ndarray
    ) -> None:
        self.fit, self.theta, self.points = fit, theta, points
        self._states, self._level = states, level  # [draws, states, points] and [draws]
        self._readings: dict[int, Any] = {}

    def moment(self, point: int) -> Moment:
        place = int(abs(self.points - point).argmin())
        return Moment(self.theta, self._states[:, :, place], self._level, int(self.points[place]))

    def at(self, name: str, point: int) -> np.ndarray:
        value, fished = self.of_states(name, point), self.fit._setup.fished
        return value * fished(self.moment(point).point) if "f" in _FORMULAS[name][0] else value

    def of_states(self, name: str, point: int) -> np.ndarray:
        """As `at`, but in a closure F is that at which the fishery closed, and not 0."""
        moment, setup = self.moment(point), self.fit._setup
        key = moment.point if setup.form.extended else 0  # or else they never change
        if key not in self._readings:
            self._readings[key] = moment.readings(setup)
        return moment.value(name, self._readings[key])

    def trajectory(self, name: str, points: np.ndarray) -> np.ndarray:
        return np.stack([self.at(name, point) for point in points], 1)

    @cached_property
    def _of_parameters(self) -> dict[str, np.ndarray]:
        setup = self.fit._setup
        derived = in_blocks(lambda block: _derived(block, setup.form), self.theta, forward.PATHS)
        places = penalties.quantity_places(setup.parameters)
        with np.errstate(over="ignore"):
            values = {name: np.exp(derived.quantities[:, place]) for name, place in places.items()}
        values["BmsyB0"] = derived.quantities[:, places["BmsyB0"]]
        numbers = [name[1:] for name in setup.parameters.places if family(name) == "m"]
        kinds = {"": setup.model._reference_kind, "_deterministic": "deterministic"}
        for suffix, kind in kinds.items():
            points = getattr(derived, kind).reshape(len(self.theta), -1, len(REFERENCE_POINTS))
            for regime, number in enumerate(numbers):
                for name, value in zip(REFERENCE_POINTS, points[:, regime].T, strict=True):
                    values[name + number + suffix] = np.where(value > 0, value, np.nan)
        if setup.model.regimes:  # without a number, each is that of the last regime
            now = 1 + calendar.regime_at(setup.model, self.fit.last_time)
            for name in self.fit.estimates.keys() - values.keys():
                stem, gap, suffix = name.partition("_")
                if (numbered := f"{stem}{now}{gap}{suffix}") in values:
                    values[name] = values[numbered]
        return values

    @cached_property
    def named(self) -> dict[str, np.ndarray]:
        """By the names of `Fit.estimates`, in their order."""
        values, seasonal = dict(self._of_parameters), self.fit.seasons > 1
        values["bkfrac"] = self.at("BK", 0)
        for name in self.fit.estimates:
            path, last, plain = name.partition("_last")
            if last:
                season = "_seasonal" if seasonal and not plain and path in ("F", "FFmsy") else ""
                values[name] = self.at(path + season, self.fit._setup.last)
        return {name: values[name] for name in self.fit.estimates}

    def under_prior(self, name: str, prior: Any) -> np.ndarray | None:
        """The quantity that a prior is on, if the model has it."""
        if getattr(prior, "time", None) is None:
            return self.named.get(quantity_of(name))
        point = int(self.fit._setup.grid.nearest(prior.time))
        return self.of_states(f"{name}_prior" if name.startswith("F") else name, point)

    def in_density(self, name: str, prior: Any) -> np.ndarray:
        """Likewise, or else what takes its place in the density, as alpha does without an index."""
        values = self.under_prior(name, prior)
        return self._of_parameters[name] if values is None else values
