"""The factor on F that a scenario calls for."""

import math
from statistics import NormalDist

import numpy as np

from forecast._shared.forecasters import Forecaster, repeated_catch, source_of
from hcr._engine import fractile
from hcr._fractile.scenario import Scenario
from spm import Estimate, InputError, ResultError
from spm._common.display import year
from spm._common.periods import SAME_TIME

_UNDEFINED = ("negative_reference_point", "undefined_reference_points")


def _defined(status: Estimate, made: Forecaster) -> Estimate:
    if math.isnan(status.estimate + status.log_sd):
        causes = " ".join(flag.message for flag in source_of(made).flags if flag.code in _UNDEFINED)
        raise ResultError(
            f"This rule needs reference points, and the fit has none. {causes}".strip()
        )
    return status


def in_arrays(rule: Scenario) -> fractile.Rule:
    z_f, z_biomass, z_catch = map(
        NormalDist().inv_cdf, (rule.fractile_f, rule.fractile_biomass, rule.fractile_catch)
    )
    return fractile.Rule(
        rule.trigger or None,
        rule.ramp_zero,
        rule.limit or None,
        rule.evaluate_at == "end",
        z_f,
        z_biomass,
        z_catch,
    )


def _towards_fmsy(made: Forecaster, rule: Scenario) -> tuple[float, float | None]:
    reads_biomass = bool(rule.trigger or rule.limit)
    for name in ("FFmsy", "BBmsy") if reads_biomass else ("FFmsy",):
        _defined(made.estimate(name, 1.0, made.start), made)
    with np.errstate(all="ignore"):
        factor, biomass = fractile.factor_on_f(made.path, made.start, made.end, in_arrays(rule))
    return float(factor), float(biomass) if reads_biomass else None


def _towards_reference(made: Forecaster, rule: Scenario) -> float:
    time, history = made.fit.trajectory("B").time, source_of(made).trajectory("B")
    biomass = np.interp(time, history.time, history.estimate)
    calendar = np.floor(time + SAME_TIME)
    for chosen in rule.reference_years or ():
        if chosen not in calendar:
            raise InputError(
                f"Scenario {rule.name!r}: the reference year {chosen} is outside the data. Choose"
                f" from {year(calendar[0])} to {year(calendar[-1])}."
            )
    target = math.log(
        np.mean([biomass[calendar == chosen].mean() for chosen in rule.reference_years or ()])
    )
    factor = made.first_factor(
        lambda factor: target - made.path(factor).B[0, made.end], made.largest_factor
    )
    if factor is None:
        raise ResultError(
            "No F brings the biomass down to that of the reference years within the interval."
            " Choose other years."
        )
    return factor


def _safeguarded(made: Forecaster, rule: Scenario, factor: float) -> float:
    def shortfall(factor: float) -> float:
        status = _defined(made.estimate("BBmsy", factor, made.end), made)
        return (rule.safeguard_limit or 0) - status.quantile(
            1 - (rule.safeguard_probability or 0.95)
        )

    return factor if shortfall(factor) <= 0 else made.first_factor(shortfall, factor) or 0.0


def target(made: Forecaster, rule: Scenario) -> tuple[float, float | None]:
    """The factor before any fractile of the catch, and the B/Bmsy that the rule read, if any."""
    biomass = None
    if rule.f_factor is not None:
        factor = made.multiple(rule.f_factor)
    elif rule.f_absolute is not None:
        factor = rule.f_absolute / made.current_f
    elif rule.catch_absolute is not None:
        factor = made.factor_for_catch(rule.catch_absolute)
    elif rule.catch_factor is not None:
        last = repeated_catch(made.fit, made.time[made.start], made.time[made.end])
        factor = made.factor_for_catch(rule.catch_factor * last)
    elif rule.reference_years is not None:
        factor = _towards_reference(made, rule)
    else:
        factor, biomass = _towards_fmsy(made, rule)
    return _safeguarded(made, rule, factor) if rule.safeguard_limit and factor else factor, biomass
