"""What a simulation asks of each path in each year: an F, or a catch."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from forecast._sampled.forecaster import DrawnForecaster
from forecast._sampled.legs import Leg, fishing
from forecast._sampled.rule import YearlyRule
from spm import InputError
from spm._common.display import figure
from spm._common.errors import count, number
from spm._shared.posterior import Moment

_USUAL_YEARS, MOST_YEARS = 10, 200


class Year(NamedTuple):
    number: int  # from 0
    now: Moment
    readings: Any  # the logs of the reference points now
    expected: Callable[[], Leg]  # the year without noise
    highest_f: float


class Demand(NamedTuple):
    """One of them, for each path or for all."""

    f: Any = None
    catch: Any = None


Policy: TypeAlias = Callable[[Year], Demand]

_WORDS = {
    "f_factor": "{} times each path's current F",
    "f_absolute": "F = {}",
    "f_over_fmsy": "{} times each path's Fmsy",
    "catch": "a catch of {} a year",
}


class Plan(NamedTuple):
    """The arguments of `simulate` that set the fishing, checked."""

    kind: str
    value: Any  # a number for each year, or a rule
    years: int

    @classmethod
    def of(cls, options: Mapping[str, Any], years: int | None) -> "Plan":
        given = {name: value for name, value in options.items() if value is not None}
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each set the fishing. Give only one of them.")
        ((kind, value),) = (given or {"f_factor": 1.0}).items()
        years = None if years is None else count(years, "years", most=MOST_YEARS)
        if kind == "rule":
            if isinstance(value, str | Mapping):  # hcr builds on this package, so it is loaded late
                value = importlib.import_module("hcr").scenario(value)
            if not (callable(value) or isinstance(value, YearlyRule)):
                raise InputError(
                    "rule must be a name such as 'ices2025', a hcr.Scenario, or a"
                    f" function from B/Bmsy to F/Fmsy, not {value!r}."
                )
            return cls(kind, value, years or _USUAL_YEARS)
        if np.ndim(np.asarray(value, object)) == 0:
            return cls(kind, [number(value, kind, least=0)], years or _USUAL_YEARS)
        values = [number(entry, f"Each of {kind}", least=0) for entry in value]
        if not values or len(values) != (years or len(values)):
            raise InputError(
                f"{kind} has {len(values)} values for {years or 'some'} years. Give one for each"
                " year, or a single number."
            )
        return cls(kind, values, len(values))

    @property
    def description(self) -> str:
        if self.kind == "rule":
            return f"the rule {getattr(self.value, 'name', 'given')}, applied each year"
        return _WORDS[self.kind].format(", then ".join(figure(value) for value in self.value))

    @property
    def assumptions(self) -> list[str]:
        if self.kind != "rule":
            return []
        if callable(self.value):
            return ["The rule knows each path's true state, so the risks leave out its errors."]
        return ["The rule sees each path's changes, with the errors of today's assessment."]

    def policy(self, today: DrawnForecaster) -> Policy:
        if isinstance(self.value, YearlyRule):
            return self.value._policy(today)  # type: ignore[no-any-return]
        current = today.multiple(1.0) * fishing(today.reached(1.0, today.start).moment)

        def demand(year: Year) -> Demand:
            fmsy = np.exp(year.readings.Fmsy)
            if self.kind == "rule":
                return Demand(fmsy * _shares(self.value, year.now.value("BBmsy", year.readings)))
            value = self.value[min(year.number, len(self.value) - 1)]
            if self.kind == "catch":
                return Demand(catch=value)
            return Demand(value * {"f_factor": current, "f_over_fmsy": fmsy}.get(self.kind, 1.0))

        return demand


def _shares(rule: Callable[[np.ndarray], Any], biomass: np.ndarray) -> np.ndarray:
    shares, known = np.full(len(biomass), np.nan), ~np.isnan(biomass)
    given = rule(biomass[known])
    try:
        shares[known] = given
    except (TypeError, ValueError):
        shares[known] = np.nan
    if not (np.isfinite(shares) & (shares >= 0))[known].all():
        raise InputError(
            "The rule is given an array of B/Bmsy, and must return an F/Fmsy of 0 or more for each."
        )
    return shares
