"""One fit and one management interval, projected under any factor on F."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from forecast._engine import linearised
from forecast._normal.origin import after_catch, of_fit
from forecast._supply import overdraft
from forecast._timing import IntermediateCatch, assumed, timing
from spm import Estimate, Fit, InputError, ResultError, Stock
from spm._common.display import figure, year
from spm._common.errors import number
from spm._common.kernel import Kernel
from spm._common.periods import SAME_TIME, in_words
from spm._shared.data import closures_of, end_of, intervals_of
from spm._shared.fits import delta_of, grid_of, require, setup_of
from spm._shared.model import Grid

_project = Kernel(linearised.project)
_FEWEST_POINTS = 96


class Timetable(NamedTuple):
    """A forecast's grid points, counted from its origin."""

    schedule: linearised.Schedule
    start: int
    end: int
    report: int
    time: np.ndarray
    years: list[int]  # where each year of management starts, and then its end


def timetable(grid: Grid, origin: int, times: tuple[float, float, float]) -> Timetable:
    points = grid.nearest(times) - origin
    # Off the grid, the last catch can reach one step past its end, and management then follows it.
    start, end, report = (points + max(0, -points[0])).tolist()
    time = grid.time(origin + np.arange(max(end, report) + 1))
    whole_years = grid.nearest(time[start] + np.arange(times[1] - times[0] - SAME_TIME)) - origin
    years = whole_years[whole_years < end]
    place = np.arange(_FEWEST_POINTS << ((len(time) - 1) // _FEWEST_POINTS).bit_length())
    schedule = linearised.Schedule(
        step=grid.durations(origin + place) * (place < len(time) - 1),
        starts=1.0 * (place == start),
        managed=1.0 * ((place >= start) & (place < end)),
        new_year=1.0 * (place[:, None] == years).any(1),
        started=1.0 * (place >= start),
    )
    return Timetable(schedule, start, end, report, time, [*years.tolist(), end])


def _assumptions(fit: Fit, end: float) -> tuple[str, ...]:
    """What a forecast takes for granted in an extended model, or in an old saved fit."""
    model, covariate, notes = fit.model, fit.stock.covariate, []
    catch = fit.stock.catch
    if not closures_of(catch) and catch.value[catch.value >= 0][-1] == 0:
        notes.append(
            "This fit was saved by a release that treats the zeros at the end of the catches as"
            " unknown catches. Fit again to read them as a closure."
        )
    if fit.seasons > 1:
        notes.append("F and F/Fmsy are without the season, and so is the target of a rule.")
    if model.regimes:
        notes.append(f"The regime that began in {year(model.regimes[-1])} carries on.")
    if model.varying_growth:
        notes.append("Fmsy follows the productivity, which drifts back towards its mean.")
    if model.fishing == "mean_reverting":
        notes.append("F is set as management starts, and then drifts back towards eta.")
    if covariate and (last := covariate.time[np.isfinite(covariate.value)][-1]) < end:
        notes.append(
            f"The covariate ends at {year(last)}, and carries on in a straight line. Give its later"
            " values to assume others."
        )
    return tuple(notes)


def _of_closure(stock: Stock, closed: bool, start: float) -> tuple[str, ...]:
    catch = stock.catch
    closures = closures_of(catch)
    if closed:
        return (
            f"The fishery is closed from {year(closures[-1][0])} until management starts, so"
            " the current F is 0, and so is any multiple of it. A rule, an F or a catch reopens it,"
            " with the uncertainty that F had when it closed.",
        )
    if end_of(catch) > intervals_of(catch).end[-1]:
        note = (
            f"The fishery is closed {in_words(closures)}. After that, the current F is taken"
            " to be what it was before."
        )
        if start > end_of(catch) + SAME_TIME:
            note += " If the closure goes on until management, give an intermediate_catch of 0."
        return (note,)
    return ()


class Forecaster:
    def __init__(
        self,
        fit: Fit,
        interval: Sequence[float] | None = None,
        report_at: float | None = None,
        intermediate_catch: IntermediateCatch = None,
        intermediate_sd_factor: float | None = None,
    ) -> None:
        if not isinstance(fit, Fit):
            raise InputError(f"A forecast takes the result of spm.fit, not a {type(fit).__name__}.")
        self.fit, grid = fit, grid_of(fit)
        times = timing(
            fit.stock, grid.step, interval, report_at, intermediate_catch, intermediate_sd_factor
        )
        require(fit, "forecast or advice")
        self.asked, self.assumed = (
            times,
            assumed(fit.stock, grid.step, times[0], intermediate_catch),
        )
        sd_factor = 1 if intermediate_sd_factor is None else intermediate_sd_factor
        self.sd_factor = number(sd_factor, "intermediate_sd_factor", above=0)
        begin = after_catch(fit, self.assumed, self.sd_factor) if self.assumed else of_fit(fit)
        self._origin, self.updated, self.notes = begin.origin, begin.updated, begin.notes
        self.origin = begin.point  # on the grid of `setup`; all other points count from it

        self.setup = setup = setup_of(self.updated or fit)
        schedule, self.start, self.end, self.report, self.time, self.years = timetable(
            setup.grid, begin.point, times
        )
        points = begin.point + np.arange(len(schedule.step))
        self._schedule = schedule._replace(calendar=setup.calendar(points))
        self.notes += _assumptions(fit, self.time[-1]) + _of_closure(
            setup.stock, self.closed, times[0]
        )
        self._paths: dict[float, Any] = {}

    def label(self, point: int) -> float:
        """A point's time. Where the grid lies beside the times asked for, those are given."""
        start, end, report = self.asked
        length = self.time[self.end] - self.time[self.start]
        if abs(length - (end - start)) > 0.01 * length:
            return float(self.time[point])
        labels = {first: start + place for place, first in enumerate(self.years)}
        return ({self.report: report} | labels | {self.end: end}).get(
            point, float(self.time[point])
        )

    def before(self, name: str, point: int) -> float:
        """The median of a state at a point up to the start of management, within the data too."""
        if point < 0:
            return delta_of(self.updated or self.fit).state(name, self.origin + point).estimate
        if self.closed and name in ("F", "FFmsy"):
            return 0.0
        return self.estimate(name, 1.0, point).estimate

    def caught_before(self, first: int, after: int) -> float:
        """The median catch between two such points."""
        ahead = self.path(1.0).caught[max(first, 0) : max(after, 0)].sum()
        return self._caught_in_data(first, after) + float(ahead)

    def _caught_in_data(self, first: int, after: int) -> float:
        steps = slice(self.origin + min(first, 0), self.origin + min(after, 0))
        rate, _ = delta_of(self.updated or self.fit).path("catch_rate", steps)
        return float(rate @ self.setup.problem.step[steps])

    def path(self, factor: float) -> Any:
        if factor not in self._paths:
            self._paths[factor] = _project(self._origin, self._schedule, float(factor))
        return self._paths[factor]

    def estimate(self, name: str, factor: float, point: int) -> Estimate:
        log, log_sd = getattr(self.path(factor), name)[:, point]
        if self.is_zero(name, factor, point) and not math.isnan(log):
            return Estimate(0.0, 0.0)
        return Estimate(float(np.exp(log)), float(log_sd))

    def is_zero(self, name: str, factor: float, point: int) -> bool:
        """Whether it is an F or a catch at a time without fishing."""
        unfished = factor == 0 if point >= self.start else self.closed
        return unfished and name not in ("B", "BBmsy")

    @property
    def closed(self) -> bool:
        """Whether a closure lasts until management starts."""
        return not self._origin.fished

    def multiple(self, f_factor: float) -> float:
        """The factor for that multiple of the current F, which is 0 in a closure."""
        return 0.0 if self.closed else f_factor

    def catch(self, factor: float) -> Estimate:
        return self.estimate("total", factor, self.end)

    @property
    def current_f(self) -> float:
        """The F that a factor multiplies: that at the start of management, or before a closure."""
        return self.estimate("F", 1.0, self.start).estimate

    @property
    def largest_factor(self) -> float:
        """Past this F, one Euler step would catch more than the whole stock."""
        return max(1 / (self.fit.model.step * self.current_f), 2.0)

    def first_factor(self, excess: Callable[[float], float], largest: float) -> float | None:
        """The smallest factor up to `largest` at which `excess`, negative without fishing, reaches
        0.
        """
        from scipy.optimize import brentq

        # Up to F = 0.1 a year everything is monotone. Beyond, small strides do not pass over a
        # peak.
        low, high = linearised.NO_FISHING, min(largest, 0.1 / self.current_f)
        if excess(low) >= 0:
            return 0.0
        while not excess(high) >= 0:
            if high >= largest:
                return None
            low, high = high, min(largest, high * (2.0 if high * self.current_f < 0.5 else 1.2))
        return math.exp(
            brentq(lambda log: excess(math.exp(log)), math.log(low), math.log(high), xtol=1e-10)
        )

    def factor_for_catch(self, catch: float, largest: float | None = None) -> float:
        if catch == 0:
            return 0.0
        largest = largest or self.largest_factor
        factor = self.first_factor(
            lambda factor: self.path(factor).total[0, self.end] - math.log(catch), largest
        )
        if factor is not None and self.overdraft(factor) <= 0:
            return factor
        limit = self.first_factor(self.overdraft, factor or largest) or largest
        tried = [limit, *(other for other in self._paths if other < limit)]
        most = np.nanmax([self.catch(other).estimate for other in tried])
        raise ResultError(
            f"The stock cannot supply a catch of {figure(catch)} from"
            f" {year(self.time[self.start])} to {year(self.time[self.end])}: its biomass and"
            f" production give no more than about {figure(most, 3)}. Give a smaller catch."
        )

    def overdraft(self, factor: float) -> float:
        """The most by which a year's catch exceeds the fish that there are, or less than 0."""
        path = self.path(factor)
        return overdraft(np.exp(path.B[0]), path.caught, self.years)
