"""A scenario applied to each simulated path in each year.

The rule cannot see a path's true state. It sees today's assessment, moved by what the path has
done since. So in the first year every path gets the advice, and today's errors last.
"""

import functools
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from forecast._shared.forecasters import (
    Demand,
    DrawnForecaster,
    Leg,
    Policy,
    Year,
    fishing,
    last_catch,
)
from hcr._engine import fractile
from hcr._fractile.factor import in_arrays, target
from hcr._fractile.scenario import TIMING, Scenario
from spm import InputError
from spm._shared.posterior import Moment

_START, _END = 0, 1


class _Seen(NamedTuple):
    """A quantity as the rule sees it, at the year's start and end."""

    today: Any  # the assessment's estimates
    change: Any  # each path's value over its value today

    def fractile(self, when: int, probability: float) -> Any:
        return self.today[when].quantile(probability) * self.change[when]


class _Assessor:
    def __init__(self, rule: Scenario, today: DrawnForecaster) -> None:
        self._setup, self._first = today.setup, today.reached(1.0, today.start).moment
        factor, _ = target(today, rule)
        self.advice = today.catch(factor).quantile(rule.fractile_catch)
        status = today.estimate("FFmsy", 1.0, today.start).estimate
        factor = factor or (1 / status if status > 0 else 1.0)
        self._today = {
            name: [today.estimate(name, 1.0, today.start), today.estimate(name, factor, today.end)]
            for name in ("BBmsy", "FFmsy", "total")
        }
        leg = Leg(self._setup, self._first, today.origin + today.end, None)
        self._base = self._expected(leg, factor)

    def _levels(self, moment: Moment) -> dict[str, np.ndarray]:
        """B and F, over the reference points in each path that has them."""
        readings = moment.readings(self._setup)
        known = readings._make(np.nan_to_num(entry) for entry in readings)
        return {name: moment.value(name, known) for name in ("BBmsy", "FFmsy")}

    def _expected(self, leg: Leg, factor: Any) -> dict[str, np.ndarray]:
        end, catch = leg.run(factor * fishing(leg.start))
        before, after = self._levels(leg.start), self._levels(end)
        return {name: np.array([before[name], after[name]]) for name in before} | {
            "total": np.array([catch, catch])
        }

    def project(self, leg: Leg, factor: Any) -> Any:
        return SimpleNamespace(
            **{
                name: _Seen(self._today[name], values / self._base[name])
                for name, values in self._expected(leg, factor).items()
            }
        )


def _largest(holds: Any, most: np.ndarray) -> np.ndarray:
    """Each path's largest factor up to `most` at which a condition holds, or else 0."""
    low, high = np.where(holds(most), most, 0 * most), most
    for _ in range(20):
        middle = (low + high) / 2
        fine = holds(middle)
        low, high = np.where(fine, middle, low), np.where(fine, high, middle)
    return low


def _check(rule: Scenario) -> None:
    if timed := [name for name in TIMING if getattr(rule, name) is not None]:
        raise InputError(
            f"Scenario {rule.name!r} has its own {timed[0]}, but here it is applied each year. Give"
            " the timing to simulate instead: start, years and intermediate_catch."
        )
    if rule.reference_years is not None:
        raise InputError(
            f"Scenario {rule.name!r} aims at the biomass of its reference years once, and is no"
            " rule for each year. Use hcr.advise, and simulate its catch."
        )


def policy(rule: Scenario, today: DrawnForecaster) -> Policy:
    _check(rule)
    current = today.multiple(1.0) * fishing(today.reached(1.0, today.start).moment)
    f = rule.f_absolute if rule.f_factor is None else rule.f_factor * current
    catch = rule.catch_absolute
    if rule.catch_factor is not None:
        catch = rule.catch_factor * last_catch(today.fit)
    given = f is not None or catch is not None
    if given and not rule.safeguard_limit and rule.fractile_catch == 0.5:
        return lambda year: Demand(f, catch)
    assessor = _Assessor(rule, today.first_year())

    def demand(year: Year) -> Demand:
        if year.number == 0:
            return Demand(catch=assessor.advice)
        now = fishing(year.now)
        project = functools.partial(assessor.project, year.expected())
        if catch is not None:
            factor = _largest(
                lambda factor: project(factor).total.fractile(_END, 0.5) <= catch,
                year.highest_f / now,
            )
        elif f is not None:
            factor = f / now
        else:
            factor, _ = fractile.factor_on_f(project, _START, _END, in_arrays(rule))
        if limit := rule.safeguard_limit:
            risk = 1 - (rule.safeguard_probability or 0.95)
            factor = _largest(lambda x: project(x).BBmsy.fractile(_END, risk) >= limit, factor)
        advised = project(factor).total.fractile(_END, rule.fractile_catch)
        return Demand(catch=advised * (factor != 0))

    return demand
