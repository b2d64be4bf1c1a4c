"""The Laplace fit and its results."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spm._common.display import Plottable, frame, plain, year
from spm._common.errors import InputError, ResultError, number, unknown
from spm._common.periods import SAME_TIME
from spm._data.stock import Stock
from spm._laplace import starts
from spm._laplace.delta import REFERENCE_POINTS, TRAJECTORIES, Delta
from spm._laplace.estimate import Estimate, Estimates, Trajectory
from spm._laplace.kobe import Kobe
from spm._laplace.run import Outcome
from spm._laplace.status import Flag, Status, describe, doubts
from spm._model.settings import Model, family, quantity_of
from spm._problem import calendar
from spm._problem.setup import Setup

if TYPE_CHECKING:
    import pandas as pd

_STATES = ("B", "F", "BBmsy", "FFmsy")
_PER_REGIME = ("m", "r", *REFERENCE_POINTS)


def of_attempts(setup: Setup, attempts: list[starts.Attempt]) -> "Fit":
    summaries = tuple(attempt.summary() for attempt in attempts)
    return Fit(setup, starts.best(setup, attempts), summaries)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Plottable):
    """The result of `spm.fit`. Asking a failed fit for estimates raises `ResultError`."""

    _FIGURE = "overview"

    _setup: Setup
    _outcome: Outcome
    _attempts: tuple[Mapping[str, Any], ...] = ()

    def __post_init__(self) -> None:
        vars(self)["_setup"] = self._setup.holding(self._outcome.theta)

    @property
    def stock(self) -> Stock:
        """The data."""
        return self._setup.stock

    @property
    def model(self) -> Model:
        """The settings and priors."""
        return self._setup.model

    @property
    def seasons(self) -> int:
        """How many seasons the model has; 1 if F has no seasonal pattern."""
        return self._setup.seasons

    @cached_property
    def status(self) -> Status:
        """How the search ended, with the cause and a remedy if it failed."""
        return describe(self._setup, self._outcome)

    @property
    def converged(self) -> bool:
        """Whether the search ended at an optimum."""
        return self.status.converged

    @property
    def objective(self) -> float:
        """The negative log marginal likelihood with priors, as SPiCT's. NaN for a failed fit."""
        return float(self._outcome.point.objective) if self.converged else math.nan

    @property
    def largest_gradient(self) -> float:
        """The largest absolute derivative of the objective in a log parameter."""
        found = np.isfinite(self._outcome.point.objective)
        return float(abs(self._outcome.point.gradient).max()) if found else math.nan

    @property
    def last_time(self) -> float:
        """The time of B_last and the other "last" states."""
        return float(self._setup.grid.time(self._setup.last))

    @property
    def aic(self) -> float:
        """Twice the objective and the number of estimated parameters. It includes the priors."""
        return 2 * (self.objective + self._parameter_count)

    @property
    def _parameter_count(self) -> int:
        return len(self._setup.parameters.estimated) + len(self._setup.parameters.held)

    @cached_property
    def flags(self) -> tuple[Flag, ...]:
        """What is doubtful or implausible about a converged fit."""
        optima = [attempt["objective"] for attempt in self._attempts]
        return doubts(self._setup, self._outcome, self.estimates, optima) if self.converged else ()

    @property
    def plausible(self) -> bool:
        """Whether it converged, and no flag marks it as implausible."""
        return self.converged and not any(flag.implausible for flag in self.flags)

    def _require(self, what: str) -> None:
        if not self.converged:
            raise ResultError(f"The fit did not converge, so there is no {what}. {self.status}")

    @cached_property
    def _delta(self) -> Delta:
        self._require("estimate")
        return Delta(self._setup, self._outcome)

    @cached_property
    def estimates(self) -> Mapping[str, Estimate]:
        """Parameters, reference points and last states, by name. docs/model.md lists them."""
        delta, setup = self._delta, self._setup
        estimates = {name: delta.parameter(name) for name in delta.logs}
        first = [name for name in setup.parameters.places if name in estimates]
        numbers = [name[1:] for name in first if family(name) == "m"]
        if setup.model.regimes:  # without a number, each is that of the last regime
            now = 1 + calendar.regime_at(setup.model, self.last_time)
            for kind in _PER_REGIME:
                for suffix in ("", "_deterministic") if kind in REFERENCE_POINTS else ("",):
                    estimates[kind + suffix] = estimates[f"{kind}{now}{suffix}"]
        first += [kind + regime for kind in _PER_REGIME[1:] for regime in numbers]
        last = {}
        for name in _STATES:
            seasonal = self.seasons > 1 and name.startswith("F")
            if seasonal:
                last[f"{name}_last_without_season"] = delta.state(name, setup.last)
            last[f"{name}_last"] = delta.state(name + ("_seasonal" if seasonal else ""), setup.last)
        if self._growth_varies:
            last = {f"{name}_last": delta.state(name, setup.last) for name in ("m", "Fmsy")} | last
        last["bkfrac"] = delta.state("BK", 0)
        return Estimates({name: estimates[name] for name in first} | last | estimates)

    @property
    def _growth_varies(self) -> bool:
        return bool(self.model.varying_growth or self.stock.covariate)

    @property
    def _reported(self) -> list[str]:
        """The trajectories that results list."""
        names = list(_STATES)
        if self.seasons > 1:
            names += ["F_seasonal", "FFmsy_seasonal"]
        if self._growth_varies or self.model.regimes:
            names += ["m", "Fmsy"]
        return names

    @property
    def _fishing_status(self) -> Estimate:
        """The last F/Fmsy without its season, by which the fishery is judged."""
        return self.estimates["FFmsy_last" + ("_without_season" if self.seasons > 1 else "")]

    @property
    def _last_fishing_time(self) -> float:
        """That of the "last" states, or of the last step with a catch if a closure follows it."""
        if not self.stock.catch._closures:
            return self.last_time
        _, start, end = self.stock.catch._intervals
        return float(self._setup.grid.time(self._setup.grid.steps(start[-1], end[-1])[1] - 1))

    @property
    def _last_fishing(self) -> Estimate:
        """F/Fmsy then, without its season. Unlike that of a closure, it has an uncertainty."""
        return self._delta.state("FFmsy", int(self._setup.grid.nearest(self._last_fishing_time)))

    def _fishing_shared_with(self, peel: "Fit") -> float:
        """The latest time at which a peel's F can be compared with this fit's."""
        time = min(self._last_fishing_time, peel._last_fishing_time)
        if peel.stock.catch._closures:
            _, start, end = peel.stock.catch._intervals
            _, own_start, own_end = self.stock.catch._intervals
            if own_end[abs(own_start - start[-1]).argmin()] > end[-1] + SAME_TIME:
                # Here that catch is spread over the zeros that close the peel's fishery.
                return float(self._setup.grid.time(self._setup.grid.holding(start[-1]) - 1))
        return time

    def trajectory(self, name: str) -> Trajectory:
        """A quantity at every grid point of the data.

        The names are B, F, BBmsy, FFmsy, BK (B/K), catch_rate (F B, a year), m and Fmsy. F and
        FFmsy are without the season; F_seasonal and FFmsy_seasonal have it; season is their ratio.
        """
        if name not in TRAJECTORIES:
            raise unknown("trajectory", name, TRAJECTORIES)
        return self._trajectory(name, name)

    def kobe(self, time: float | None = None) -> Kobe:
        """B/Bmsy and F/Fmsy together, with the probability of each quadrant of the Kobe plot.

        Args:
            time: Within the data; by default `last_time`.

        Returns:
            A `Kobe`, by the delta method and without sampling.

        Raises:
            ResultError: If the fit did not converge.

        Example:
            >>> import spm
            >>> fit = spm.fit(spm.example("simulated"))
            >>> green = fit.kobe().probabilities["green"]
        """
        delta, grid = self._delta, self._setup.grid
        when = self.last_time if time is None else number(time, "The time")
        first, last = grid.time(np.array([0, self._setup.length - 1]))
        if not first - SAME_TIME <= when <= last + SAME_TIME:
            raise InputError(
                f"The time {year(when)} is outside the data. Give one from {year(first)} to"
                f" {year(last)}."
            )
        point = int(grid.nearest(when))
        b, f = delta.state("BBmsy", point), delta.state("FFmsy", point)
        spread = b.log_sd * f.log_sd
        correlation = delta.covariance_at("BBmsy", "FFmsy", point) / spread if spread > 0 else 0.0
        return Kobe(float(grid.time(point)), b, f, min(max(correlation, -1.0), 1.0))

    def fitted_index(self, name: str) -> Trajectory:
        """q B for the index of that name."""
        names = [index.name for index in self.stock.indices]
        if name not in names:
            raise unknown("index", name, names)
        return self._trajectory(
            name, "B", f"q{self._setup.parameters.q_groups[names.index(name)] + 1}"
        )

    def _trajectory(
        self, label: str, name: str, times: str | None = None, over: str | None = None
    ) -> Trajectory:
        length = self._setup.length
        return Trajectory(
            label,
            self._setup.grid.time(np.arange(length)),
            *self._delta.path(name, slice(length), times, over),
        )

    def _summed(self, rate: np.ndarray, start: float, end: float) -> float:
        first, after = self._setup.grid.steps(start, end)
        steps = slice(max(first, 0), min(after, len(rate)))
        return float(rate[steps] @ self._setup.problem.step[steps])

    def _catch_between(self, start: float, end: float) -> float:
        return self._summed(self.trajectory("catch_rate").estimate, start, end)

    def fitted(self) -> "pd.DataFrame":
        """Every observation beside its fitted value."""
        self._require("fitted value")
        rates = [self.trajectory("catch_rate").estimate]
        if "qf" in self.estimates:
            rates.append(self._trajectory("effort", "F_seasonal", over="qf").estimate)
        table: list[tuple[Any, ...]] = []
        for series, rate in zip(self.stock._totals, rates, strict=False):
            rows, start, end = series._intervals
            table += [
                (series._kind, a, b, value, self._summed(rate, a, b))
                for a, b, value in zip(start, end, series.value[rows], strict=True)
            ]
            if series is self.stock.catch:
                table += [("catch", a, b, 0.0, 0.0) for a, b in series._closed_intervals]
        for index in self.stock.indices:
            seen = index._observed
            if len(seen.time):
                fitted = self.fitted_index(index.name).estimate[self._setup.grid.nearest(seen.time)]
                table += [
                    (index.name, t, t, *values)
                    for t, *values in zip(seen.time, seen.value, fitted, strict=True)
                ]
        return frame(
            [
                dict(zip(("series", "start", "end", "observed", "fitted"), row, strict=True))
                for row in table
            ]
        )

    def covariance(self) -> "pd.DataFrame":
        """The covariance of the logs of the estimated parameters."""
        names = self._setup.parameters.estimated
        return frame(
            {"parameter": names, **dict(zip(names, self._delta.covariance.copy(), strict=True))},
            "parameter",
        )

    def correlation(self) -> "pd.DataFrame":
        """The correlations of the logs of the estimated parameters."""
        sd = np.sqrt(np.diag(self._delta.covariance))
        return self.covariance() / np.outer(sd, sd)

    def table(self) -> "pd.DataFrame":
        """The estimates with their 95% intervals."""
        places, estimated = self._setup.parameters.places, self._setup.parameters.estimated
        rows = [
            {
                "quantity": name,
                "estimate": q.estimate,
                "lower": q.lower,
                "upper": q.upper,
                "log_sd": q.log_sd,
            }
            | {"fixed": name in places and name not in estimated}
            for name, q in self.estimates.items()
        ]
        return frame(rows, "quantity")

    def _prior_estimate(self, name: str) -> Estimate:
        """The estimate of the quantity that a prior is on."""
        time = getattr(self._setup.priors[name].prior, "time", None)
        if time is None:
            return self.estimates.get(quantity_of(name), Estimate(math.nan, math.nan))
        return self._delta.state(
            name + ("_prior" if name.startswith("F") else ""), int(self._setup.grid.nearest(time))
        )

    def priors(self) -> "pd.DataFrame":
        """Every prior in force, the default ones too, and the estimate of its quantity."""
        rows = []
        for name, (prior, origin) in self._setup.priors.items():
            found = self._prior_estimate(name) if self.converged else Estimate(math.nan, math.nan)
            row: dict[str, Any] = {"quantity": name, "prior": prior._text, "origin": origin}
            row |= {"estimate": found.estimate, "lower": found.lower, "upper": found.upper}
            rows.append(row | {"source": getattr(prior, "source", None) or ""})
        table = frame(rows or {"quantity": [], "source": []}, "quantity")
        return table if table["source"].any() else table.drop(columns="source")

    def attempts(self) -> "pd.DataFrame":
        """Each run of an optimiser that the fit took."""
        return frame(list(self._attempts))

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        result: dict[str, Any] = {
            "converged": self.converged,
            "plausible": self.plausible,
            "status": self.status,
            "flags": self.flags,
            "objective": self.objective,
            "attempts": self._attempts,
        }
        if self.converged:
            paths = {name: self.trajectory(name) for name in self._reported}
            result |= {
                "aic": self.aic,
                "last_time": self.last_time,
                "estimates": self.estimates,
                "trajectory": (
                    {"time": paths["B"].time}
                    | {name: path._columns() for name, path in paths.items()}
                ),
            }
        return plain(result)

    def _parts(self) -> "list[str | pd.DataFrame]":
        title = f"Fit of {self.stock.name}" if self.stock.name else "Fit"
        if not self.converged:
            return [f"{title}: FAILED ({self.status.code})", self.status.cause, self.status.remedy]
        doubt = "" if self.plausible else " but IMPLAUSIBLE"
        main = self.table().loc[:"FFmsy_last", ["estimate", "lower", "upper", "log_sd", "fixed"]]
        return [
            f"{title}: converged{doubt}, objective {self.objective:.6f}",
            main,
            *(["F_last and FFmsy_last include the season."] if self.seasons > 1 else []),
            *map(str, self.flags),
            *self.stock.doubts,
        ]
