"""The forecaster of `_normal`, with simulated paths in place of the delta method."""

import copy
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from forecast._engine.linearised import Path
from forecast._normal.forecaster import Forecaster
from forecast._sampled.legs import Leg, fished_at, fishing
from forecast._timing import IntermediateCatch
from spm import Fit, InputError, Posterior
from spm._common.errors import count
from spm._shared.fits import outcome_of
from spm._shared.posterior import (
    Moment,
    Quantities,
    Sampled,
    anchor_at,
    draws_of,
    final_draws,
    from_draws,
    kept_points,
    quantiles,
    sampler_settings,
    states_given,
    with_priors_added,
)

USUAL_PATHS = 4000
_MOST_PATHS = 1_000_000
_HIGHEST_F = 5.0  # a year, which leaves under 1% of the stock


class _Reached(NamedTuple):
    moment: Moment
    total: Any = 0.0  # the catch since management started
    yearly: Any = 0.0  # and since its latest year did
    earlier: Any = 0.0  # the catch from the end of the data until management started


@dataclass(frozen=True)
class _Quantity:
    """Indexed as an entry of `linearised.Path`, but with the paths' own quantiles."""

    made: "DrawnForecaster"
    name: str
    factor: float

    def __getitem__(self, where: Any) -> float:
        quantity = self.made.estimate(self.name, self.factor, where[1])
        return quantity.log_sd if where[0] else math.log(max(quantity.estimate, 1e-300))

    def fractile(self, point: int, probability: float) -> Any:
        return np.float64(self.made.estimate(self.name, self.factor, point).quantile(probability))


@functools.lru_cache(maxsize=2)  # the scenarios of one assessment share it
def _updated(posterior: Posterior, longer: Fit) -> Quantities:
    """The states drawn again for the same parameters, given the intermediate catches.

    They are NaN for a draw in which no path supplies those.
    """
    setup, theta = with_priors_added(longer, posterior.weak_priors), draws_of(posterior).theta
    random = np.random.default_rng([sampler_settings(posterior)["seed"], 2])
    anchor = anchor_at(setup, outcome_of(longer))
    drawn = states_given(setup, anchor, theta[None], posterior.method, random)
    found = np.isfinite(drawn["log_weight"][0, :, None, None])
    states = np.where(found, drawn["states"][0], np.nan)
    return Quantities(longer, theta, states, drawn["level"][0], kept_points(setup))


class DrawnForecaster(Forecaster):
    def __init__(
        self, source: Fit | Posterior, *timing: Any, paths: int | None = None, seed: int = 0
    ) -> None:
        if not isinstance(source, Fit | Posterior):
            raise InputError(
                "A forecast takes the result of spm.fit or spm.sample, not a"
                f" {type(source).__name__}."
            )
        sampled = source if isinstance(source, Posterior) else None
        super().__init__(source.fit if isinstance(source, Posterior) else source, *timing)
        size = max(USUAL_PATHS, sampled.chains * sampled.draws if sampled else 0)
        size = size if paths is None else count(paths, "paths", least=10, most=_MOST_PATHS)
        self.source, self.seed = source, count(seed, "seed", least=0, most=2**52)
        self.warning = sampled.warning if sampled else ""
        self._past = None  # a posterior's draws within the data
        if sampled:
            self._past = _updated(sampled, self.updated) if self.updated else draws_of(sampled)
            first = self._past.moment(self.origin).evenly(size)
        else:
            first = final_draws(self.updated or source, size, np.random.default_rng([self.seed, 0]))
        self._legs = dict[tuple[int, int], Leg]()
        self._readings: Any = None
        self._before = {0: _Reached(first)}  # management, by point
        self.notes += self._doubts(first)

    def _doubts(self, first: Moment) -> tuple[str, ...]:
        size, lost = len(first.states), np.isnan(first.states).any(1)
        basis = "posterior" if isinstance(self.source, Posterior) else "Laplace fit"
        notes = [f"It rests on {size} paths simulated from the {basis}."]
        if lost.any():
            notes.append(
                f"{lost.sum()} paths ({lost.mean():.1%}) cannot supply the intermediate catch, and"
                " every figure is among the rest."
            )
        readings = self.readings(first)
        if (undefined := np.isnan(readings.Bmsy + readings.Fmsy) & ~lost).any():
            notes.append(
                f"In {undefined.sum()} paths ({undefined.mean():.1%}) the stochastic Bmsy or Fmsy"
                " is not positive, and ratios to it are among the rest."
            )
        return (*notes, *([f"{self.warning}."] if self.warning else []))

    def readings(self, moment: Moment) -> Any:
        """Of all these paths. Only an extended model's change with time."""
        if self.setup.form.extended:
            return moment.readings(self.setup)
        if self._readings is None:
            self._readings = moment.readings(self.setup)
        return self._readings

    @functools.cached_property
    def highest_f(self) -> float:
        """That at which a path is fished if it cannot supply its catch."""
        return max(_HIGHEST_F, 2 * self.current_f)

    def before(self, name: str, point: int) -> float:
        if point >= 0 or self._past is None:
            return super().before(name, point)
        return float(quantiles(self._past.at(name, self.origin + point), 0.5))

    def caught_before(self, first: int, after: int) -> float:
        ends = [self._moved(self._before, max(point, 0)).earlier for point in (first, after)]
        ahead = float(quantiles(np.atleast_1d(ends[1] - ends[0]), 0.5))
        known = self._caught_in_data(first, after)
        if known and self._past is not None:
            # Draws are kept only at some points. The fit gives the course of the catch between.
            steps = self.origin + np.arange(first, min(after, 0))
            nearest = self._past.points[abs(self._past.points - steps[:, None]).argmin(1)]
            fitted = self._past.fit.trajectory("catch_rate").estimate[nearest]
            drawn = self._past.trajectory("catch_rate", nearest)
            known *= float(quantiles(drawn.sum(1), 0.5) / fitted.sum())
        return known + ahead

    def first_year(self) -> "DrawnForecaster":
        """The same paths, with management for one year only."""
        made = copy.copy(self)
        made.years, made.end, made.report, made._paths = (
            self.years[:2],
            self.years[1],
            self.years[1],
            {},
        )
        return made

    def batches(self, number: int) -> Iterator["DrawnForecaster"]:
        """The paths in runs of consecutive draws, each with its own noise."""
        start = self._moved(self._before, self.start).moment
        for place, rows in enumerate(np.array_split(np.arange(len(start.states)), number)):
            made = copy.copy(self)
            made._before, made._legs, made._paths = {self.start: _Reached(start.rows(rows))}, {}, {}
            made.seed, made._readings = self.seed + 1 + place, None
            yield made

    def path(self, factor: float) -> Any:
        return Path._make(_Quantity(self, name, factor) for name in Path._fields)

    def _moved(self, known: dict[int, _Reached], point: int) -> _Reached:
        """On from the latest point that is known, stopping at each new year."""
        at = max(earlier for earlier in known if earlier <= point)
        for stop in sorted({p for p in (*self.years, point) if at < p <= point}):
            moment, total, yearly, earlier = known[at]
            if (at, stop) not in self._legs:
                self._legs = dict(list(self._legs.items())[-8:])  # their noise takes much memory
                until, managed = self.origin + stop, at >= self.start
                self._legs[at, stop] = Leg(
                    self.setup, moment, until, self.seed, f_noise=True, managed=managed
                )
            self._legs[at, stop].start = moment
            moment, caught = self._legs[at, stop].run()
            if at < self.start:
                earlier = earlier + caught
            caught = caught * (self.start <= at < self.end)
            yearly = caught if at in self.years else yearly + caught
            known[stop] = _Reached(moment, total + caught, yearly, earlier)
            at = stop
        return known[point]

    def reached(self, factor: float, point: int) -> _Reached:
        if point < self.start:
            return self._moved(self._before, point)
        if factor not in self._paths:
            moment = self._moved(self._before, self.start).moment
            if len(self._paths) > 64:
                del self._paths[next(iter(self._paths))]
            self._paths[factor] = {
                self.start: _Reached(fished_at(moment, factor * fishing(moment)))
            }
        return self._moved(self._paths[factor], point)

    def estimate(self, name: str, factor: float, point: int) -> Sampled:
        reached = self.reached(factor, point)
        if name in ("total", "yearly"):
            values = np.asarray(getattr(reached, name))
        else:
            values = reached.moment.value(name, self.readings(reached.moment))
        if self.is_zero(name, factor, point):
            values = 0 * values
        return from_draws(values, self.warning)

    def overdraft(self, factor: float) -> float:
        return -1.0  # no path's catch is more than it has


def forecaster(
    source: Fit | Posterior,
    interval: Sequence[float] | None = None,
    report_at: float | None = None,
    intermediate_catch: IntermediateCatch = None,
    intermediate_sd_factor: float | None = None,
) -> Forecaster:
    """By the delta method for a fit, and by simulation for a posterior."""
    timing = interval, report_at, intermediate_catch, intermediate_sd_factor
    if isinstance(source, Posterior):
        return DrawnForecaster(source, *timing, seed=sampler_settings(source)["seed"])
    return Forecaster(source, *timing)


def source_of(made: Forecaster) -> Fit | Posterior:
    return made.source if isinstance(made, DrawnForecaster) else made.fit


def warning_of(made: Forecaster) -> str:
    return made.warning if isinstance(made, DrawnForecaster) else ""
