"""Paths of the stock with process noise, year after year."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from forecast._risks import risks
from forecast._sampled.forecaster import DrawnForecaster
from forecast._sampled.legs import Leg, falls_short, fished_at
from forecast._sampled.policies import Plan, Year
from forecast._timing import IntermediateCatch
from spm import Fit, Posterior
from spm._common.display import Plottable, figure, frame, period, plain
from spm._common.errors import number, unknown
from spm._common.names import keywords
from spm._common.periods import SAME_TIME
from spm._shared.posterior import SampledTrajectory, from_draws, trajectory_from_draws

if TYPE_CHECKING:
    import pandas as pd

_BIOMASS, _YEARLY = ("B", "BBmsy"), ("F", "FFmsy", "catch")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Plottable):
    """The result of `forecast.simulate`.

    Attributes:
        source: The fit or the posterior.
        description: What set the fishing.
        time: When each year starts, and then when the last one ends.
        short: [paths, years]: true where a path could not supply the catch that was asked of it.
        warning: Why the posterior's draws are not to be relied on; empty if they are.
        notes: What must be read beside the result.
    """

    _FIGURE = "fan_chart"

    source: Fit | Posterior
    description: str
    time: np.ndarray
    short: np.ndarray
    warning: str
    notes: tuple[str, ...]
    _values: Mapping[str, np.ndarray]

    def trajectory(self, name: str) -> SampledTrajectory:
        """B or BBmsy at each of `time`; or F, FFmsy or catch in each year, by its start.

        Its `draws` are the paths.
        """
        if name not in (*_BIOMASS, *_YEARLY):
            raise unknown("trajectory", name, (*_BIOMASS, *_YEARLY))
        values = self._values[name]
        return trajectory_from_draws(name, self.time[: values.shape[1]], values, self.warning)

    def _risks(self, year: int) -> dict[str, float]:
        biomass, fishing = self._values["BBmsy"][:, year + 1], self._values["FFmsy"][:, year]
        both = np.where(np.isnan(biomass + fishing), np.nan, (biomass > 1) & (fishing < 1))
        b, f, green = (from_draws(values, "") for values in (biomass, fishing, both))
        return risks(b, f) | {
            "p_below_bmsy": b.probability_below(1),
            "p_green": 1 - green.probability_below(0.5),
            "p_short": float(self.short[:, year].mean()),
            "undefined": green.undefined,
        }

    def _years(self) -> list[dict[str, Any]]:
        columns: dict[str, Any] = {"start": self.time[:-1], "end": self.time[1:]}
        for name in ("catch", "BBmsy", "FFmsy"):
            path, years = self.trajectory(name), slice(int(name in _BIOMASS), None)
            ends = {"": path.estimate, "_lower": path.lower, "_upper": path.upper}
            columns |= {name + suffix: values[years] for suffix, values in ends.items()}
        return [
            {name: float(values[year]) for name, values in columns.items()} | self._risks(year)
            for year in range(len(self.time) - 1)
        ]

    def table(self) -> "pd.DataFrame":
        """Each year's catch and F/Fmsy, B/Bmsy at its end, their 95% intervals, and the risks.

        p_green is P(B > Bmsy and F < Fmsy). p_short is the share of paths that could not supply
        the catch, and `undefined` that of paths which have no ratio to a reference point.
        """
        table = frame(self._years())
        return table.assign(warning=self.warning) if self.warning else table

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        fields = {name: getattr(self, name) for name in ("description", "warning", "notes")}
        return plain(fields | {"paths": len(self.short), "years": self._years()})

    def _parts(self) -> "list[str | pd.DataFrame]":
        shown = ["start", "catch", "BBmsy", "FFmsy", "p_below_blim", "p_above_fmsy", "p_green"]
        return [
            f"Simulation {period(self.time[0], self.time[-1])}, with {self.description}."
            f" {self.warning}".strip(),
            self.table()[[*shown, "p_short"]],
            *self.notes,
        ]


def begin(
    source: Fit | Posterior,
    years: int,
    start: float | None,
    intermediate: tuple[IntermediateCatch, float | None],
    paths: int | None,
    seed: int,
) -> DrawnForecaster:
    fit = source.fit if isinstance(source, Posterior) else source
    if start is None:
        start = math.ceil(fit.stock.end - SAME_TIME) if isinstance(fit, Fit) else 0
    start = number(start, "start")
    interval = start, start + years
    return DrawnForecaster(source, interval, None, *intermediate, paths=paths, seed=seed)


@np.errstate(all="ignore")  # paths that overflow are counted, and reported
def run(today: DrawnForecaster, plan: Plan, max_f: float | None) -> Simulation:
    highest = today.highest_f if max_f is None else number(max_f, "max_f", above=0)
    policy, setup = plan.policy(today), today.setup
    now = today.reached(1.0, today.start).moment
    readings = now.readings(setup)
    values: dict[str, list[np.ndarray]] = {name: [now.value(name, readings)] for name in _BIOMASS}
    values |= {name: [] for name in (*_YEARLY, "short")}
    for count, (_, end) in enumerate(itertools.pairwise(today.years)):
        leg = Leg(setup, now, today.origin + end, today.seed)
        expected = functools.partial(Leg, setup, now, today.origin + end, None)
        f, wanted = policy(Year(count, now, readings, expected, highest))
        f, following, caught = (f, *leg.run(f)) if wanted is None else leg.take(wanted, highest)
        for name in ("F", "FFmsy"):
            values[name].append(fished_at(now, f).value(name, readings) * (f != 0))
        now = following
        readings = now.readings(setup)
        values["catch"].append(caught * (f != 0))
        values["short"].append(falls_short(caught, 0.0 if wanted is None else wanted))
        for name in _BIOMASS:
            values[name].append(now.value(name, readings))
    arrays = {name: np.stack(columns, 1) for name, columns in values.items()}
    short, time = arrays.pop("short"), np.array([today.label(point) for point in today.years])
    notes = [*today.notes, *_doubts(short, arrays, time, highest, today.fit.model.step)]
    notes += plan.assumptions
    notes += [str(flag) for flag in today.fit.flags if flag.implausible]
    return Simulation(
        today.source, plan.description, time, short, today.warning, tuple(notes), arrays
    )


def _doubts(
    short: np.ndarray, values: Mapping[str, np.ndarray], time: np.ndarray, cap: float, step: float
) -> list[str]:
    notes = []
    if (ever := short.any(1)).any():
        first = int(short.any(0).argmax())
        notes.append(
            f"{ever.sum()} paths ({ever.mean():.1%}) cannot supply the catch in some year, the"
            f" first {period(time[first], time[first + 1])}. They take what F = {figure(cap, 3)}"
            " gives."
        )
    if (lost := np.isnan(values["B"][:, -1]) & ~np.isnan(values["B"][:, 0])).any():
        notes.append(
            f"{lost.sum()} paths ({lost.mean():.1%}) are lost, for want of a reference point or by"
            " overflow, and later figures are among the rest."
        )
    if (fast := (values["F"] * step > 1).any(1)).any():
        notes.append(
            f"In {fast.sum()} paths one Euler step catches more than the whole stock, so their"
            " catch is cut to the fish that there are. Fit with a smaller step, or give a lower F"
            " or max_f."
        )
    return notes


@keywords(fit="source")
def simulate(
    source: Fit | Posterior,
    *,
    years: int | None = None,
    f_factor: float | Sequence[float] | None = None,
    f_absolute: float | Sequence[float] | None = None,
    f_over_fmsy: float | Sequence[float] | None = None,
    catch: float | Sequence[float] | None = None,
    rule: Any = None,
    start: float | None = None,
    intermediate_catch: float | Sequence[float] | None = None,
    intermediate_sd_factor: float | None = None,
    max_f: float | None = None,
    paths: int | None = None,
    seed: int = 0,
) -> Simulation:
    """Simulate the stock's future with process noise; by default at the current F for ten years.

    F is set as each year starts. At most one of the next five arguments sets it, and each of the
    first four is one number or one for each year.

    Args:
        source: A posterior, or a fit, whose normal approximation is drawn from.
            Also named `fit`.
        years: How many.
        f_factor: This multiple of each path's F at `start`.
        f_absolute: This F.
        f_over_fmsy: This multiple of each path's Fmsy.
        catch: This catch a year. A path that cannot supply it is fished at `max_f`, and reported.
        rule: As in `hcr.advise`, and then it sees each path with the errors of today's assessment.
            Or a function from an array of the true B/Bmsy to F/Fmsy.
        start: By default the first new year after the data. Until then F keeps its random walk.
        intermediate_catch: With `intermediate_sd_factor`, as in `hcr.Scenario`.
        max_f: The highest F that a catch may call for: by default 5, or twice the current F.
        paths: By default 4000, or the posterior's draws if they are more.
        seed: The same seed gives the same noise, whatever sets the fishing.

    Returns:
        The paths, with their quantiles and risks by year.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If a setting is impossible.

    Example:
        >>> import forecast, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> table = forecast.simulate(fit, rule="ices2025", years=10).table()
    """
    fishing = {"f_factor": f_factor, "f_absolute": f_absolute, "f_over_fmsy": f_over_fmsy}
    plan = Plan.of(fishing | {"catch": catch, "rule": rule}, years)
    intermediate = intermediate_catch, intermediate_sd_factor
    return run(begin(source, plan.years, start, intermediate, paths, seed), plan, max_f)
