"""Every setting of the empirical rules: what it means, and its range."""

from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hcr._empirical.rules import RULES, SLOW, using
from hcr._engine import empirical
from spm import InputError
from spm._common.errors import count, number, unknown

CAPS = {
    "conditional": empirical.CAP_CONDITIONAL,
    "always": empirical.CAP_ALWAYS,
    "off": empirical.CAP_OFF,
}

_POSITIVE = {"above": 0}
_NOT_NEGATIVE = {"least": 0}


class Setting(NamedTuple):
    kind: Any  # float, int, bool, str, list for years, or a tuple of the words to choose from
    meaning: str
    limits: Mapping[str, float] = _POSITIVE


OF_THE_STOCK = {
    "k": Setting(float, "The von Bertalanffy growth rate, per year."),
    "linf": Setting(float, "The asymptotic length, in the unit of the lengths."),
    "previous_advice": Setting(float, "The latest advised catch.", _NOT_NEGATIVE),
    "mean_catch_years": Setting(int, "Start from the mean of this many last catches."),
    "advice_year": Setting(int, "The first year that the advice is for."),
    "discard_percent": Setting(
        float, "The percentage of the catch that is discarded.", {"least": 0, "below": 100}
    ),
    "discard_survival_percent": Setting(
        float, "The percentage of discards that survive.", _NOT_NEGATIVE
    ),
    "trigger": Setting(float, "Itrigger itself, in the unit of the index."),
    "iloss": Setting(float, "Iloss itself (default: the lowest index value)."),
    "iloss_year": Setting(int, "The year whose index value is Iloss."),
    "istat_years": Setting(list, "The years of Istat (default: all before the last)."),
    "lc": Setting(float, "The length at first capture itself."),
    "lc_years": Setting(list, "The years that set Lc (default: the last five)."),
    "lc_method": Setting(
        ("pool", "average"), "Pool those years' numbers (default), or average their Lc."
    ),
    "lc_bin": Setting(float, "Find Lc in classes of this width."),
    "mean_bin": Setting(float, "Take the mean length in classes of this width."),
    "exclude_lc": Setting(bool, "Leave the class at Lc out of the mean length."),
    "lref": Setting(float, "The reference length itself."),
    "m_over_k": Setting(float, "M/k in the reference length (default 1.5)."),
    "f_over_m": Setting(float, "F/M in the reference length (default 1).", _NOT_NEGATIVE),
    "lmat": Setting(float, "The length at maturity, for --spr."),
    "weight_exponent": Setting(float, "b in weight = a length^b, for --spr (default 3)."),
    "reference_years": Setting(
        list, "The years of the target harvest rate (default: those with f >= 1)."
    ),
}
OF_THE_RULE = {
    "harvest_rate": Setting(float, "The target itself: catch per unit of the index."),
    "harvest_rate_multiplier": Setting(float, "Scales the target harvest rate."),
    "multiplier": Setting(float, "m, in place of the generic one."),
    "index_lag": Setting(int, "Leave out this many last years of the index.", _NOT_NEGATIVE),
    "recent_years": Setting(int, "The years in the recent index mean."),
    "earlier_years": Setting(int, "The years in the earlier index mean."),
    "trigger_buffer": Setting(float, "w in Itrigger = w Iloss (default 1.4)."),
    "advice_interval": Setting(int, "The number of years that the advice stands."),
    "cap": Setting(tuple(CAPS), "When the cap is on; conditional means while b = 1."),
    "cap_lower": Setting(float, "The lowest advice over the previous.", _NOT_NEGATIVE),
    "cap_upper": Setting(float, "The highest advice over the previous.", {"least": 1}),
    "r_weight": Setting(float, "The exponent of r.", _NOT_NEGATIVE),
    "f_weight": Setting(float, "The exponent of f.", _NOT_NEGATIVE),
    "b_weight": Setting(float, "The exponent of b.", _NOT_NEGATIVE),
    "buffer": Setting(
        float, "The precautionary buffer (default 0.8 for 2over3 and catch_only; 1 for none)."
    ),
    "buffer_year": Setting(int, "The advice year in which the buffer was last applied."),
    "waive_buffer": Setting(str, "The evidence that the stock is lightly fished or growing."),
    "buffer_before_cap": Setting(bool, "Apply the buffer before the cap."),
    "indicator": Setting(
        ("mean", "lmax5"), "The mean length (default), or that of the largest 5%."
    ),
    "length_years": Setting(int, "The years in the indicator's mean (default 4)."),
    "indicator_reference": Setting(float, "The indicator's reference length itself."),
    "spr": Setting(
        float,
        "Take the reference at this spawning potential ratio, and not at F = M.",
        {"above": 0, "below": 1},
    ),
    "slope_years": Setting(int, "The years in the slope (default 5).", {"least": 2}),
    "k1": Setting(float, "The response to a falling index.", _NOT_NEGATIVE),
    "k2": Setting(float, "The response to a rising index.", _NOT_NEGATIVE),
    "gamma": Setting(float, "The exponent of a falling slope (default 1)."),
    "b_escapement": Setting(float, "The biomass to leave after a year."),
    "f_cap": Setting(float, "The highest fishing mortality."),
    "natural_mortality": Setting(
        float, "The yearly rate of natural loss of biomass.", _NOT_NEGATIVE
    ),
}
SETTINGS = OF_THE_STOCK | OF_THE_RULE

_MOST = {
    "discard_survival_percent": 100,
    "cap_lower": 1,
    "buffer": 1,
    **dict.fromkeys(("r_weight", "f_weight", "b_weight", "gamma"), 10),
    **dict.fromkeys(("index_lag", "recent_years", "earlier_years", "slope_years"), 500),
    "advice_interval": 50,
    "length_years": 50,
}
_REPLACES = {
    "previous_advice": ("mean_catch_years",),
    "trigger": ("iloss", "iloss_year", "istat_years", "trigger_buffer"),
    "iloss": ("iloss_year",),
    "lc": ("lc_years", "lc_method", "lc_bin"),
    "lref": ("m_over_k", "f_over_m"),
    "indicator_reference": ("spr", "m_over_k", "f_over_m"),
    "spr": ("f_over_m",),
    "waive_buffer": ("buffer",),
    "harvest_rate": ("reference_years",),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def named(name: str) -> str:
    """A setting as the command and Python spell it."""
    return f"{flag(name)} (in Python, {name}=)"


def _years(given: Any, what: str) -> tuple[int, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{what} must be a list of years, not {given!r}.")
    years = sorted(count(year, f"Each year of {what}", least=0) for year in given)
    if not years or len(set(years)) < len(years):
        raise InputError(f"{what} must list at least one year, and each year once.")
    return tuple(years)


def _value(name: str, given: Any) -> Any:
    setting, what = SETTINGS[name], named(name)
    if setting.kind is list:
        return _years(given, what)
    if setting.kind is bool:
        if not isinstance(given, bool | np.bool_):
            raise InputError(f"{what} must be True or False, not {given!r}.")
        return bool(given)
    if setting.kind is str:
        if not isinstance(given, str) or not given.strip():
            raise InputError(f"{what} must be text that gives the evidence, not {given!r}.")
        return given.strip()
    if isinstance(setting.kind, tuple):
        if given not in setting.kind:
            raise unknown(f"value of {flag(name)}:", given, setting.kind)
        return given
    value = number(given, what, **setting.limits)
    if value > _MOST.get(name, np.inf):
        raise InputError(f"{what} must be at most {_MOST[name]}, not {value:g}.")
    return count(value, what, least=0) if setting.kind is int else value


def values(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that are given, each within its range. None stands for one that is not."""
    for name in given:
        if name not in SETTINGS:
            raise unknown("setting", name, SETTINGS)
    return {name: _value(name, value) for name, value in given.items() if value is not None}


def usable(rule: str, given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name in RULES[rule].settings}


def check_together(given: Container[str]) -> None:
    for name, others in _REPLACES.items():
        for other in others:
            if name in given and other in given:
                raise InputError(f"{named(other)} has no effect beside {flag(name)}. Keep one.")


def _check_growth(rule: str, k: float) -> None:
    ranges = {name: record.k_range for name, record in RULES.items() if record.k_range}
    fitting = [name for name, (low, high) in ranges.items() if low <= k < high]
    if rule in fitting:
        return
    fitting = [name for name in fitting if not RULES[name].superseded]
    if RULES[rule].superseded:  # what the same guidance had for faster growth
        fitting = ["2over3", *(name for name in fitting if RULES[name].in_year)]
        raise InputError(
            f"The {rule} rule is for stocks whose k is at most {ranges[rule][1]:g} a year, but k is"
            f" {k}. Use {' or '.join(fitting)}."
        )
    fitting.sort(key=lambda name: np.ptp(ranges[name]))  # the one that is made for this k first
    low, high = ranges[rule]
    bounds = []
    if low > 0:
        bounds.append(f"at least {low:g}")
    if np.isfinite(high):
        bounds.append(f"below {high:g}")
    raise InputError(
        f"The {rule} rule is for stocks whose k is {' and '.join(bounds)} a year, but k is {k}."
        f" Use {' or '.join(fitting)}."
    )


def generic(rule: str, k: float | None = None) -> dict[str, Any]:
    """The rule's parameters as ICES sets them where there is no stock-specific simulation."""
    record = RULES[rule]
    values = empirical.Tuning()._asdict() | {
        "cap": "conditional" if record.capped else "off",
        "advice_interval": 1,
        "trigger_buffer": 1.4,
        "harvest_rate_multiplier": 1.0,
    }
    values |= record.generic
    if k is not None and k < SLOW:
        values |= record.generic_if_slow
    if k is None:
        values |= record.generic_without_k
    return values


def checked(rule: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that are given, if each has an effect on the rule and they agree."""
    if rule not in RULES:
        raise unknown("empirical rule", rule, RULES)
    given = values(settings)
    for name in given:
        if name not in RULES[rule].settings:
            raise InputError(
                f"{named(name)} has no effect on the {rule} rule. Leave it out; it is for"
                f" {', '.join(using(name))}."
            )
    check_together(given)
    if given.get("previous_advice") == 0 and not RULES[rule].periodic_buffer:
        raise InputError(
            f"{named('previous_advice')} must be above 0, since no multiple of zero can rise again."
            " Give the last advice above zero."
        )
    for name in given.keys() & {"lmat", "weight_exponent"}:
        if "spr" not in given:
            raise InputError(f"{named(name)} has no effect without --spr. Give both.")
    if "k" in given:
        _check_growth(rule, given["k"])
    if "discard_survival_percent" in given and "discard_percent" not in given:
        raise InputError(f"Discard survival needs {named('discard_percent')} too. Give it.")
    cap = given.get("cap", generic(rule)["cap"])
    if cap == "conditional" and RULES[rule].trigger is None:
        raise InputError(f"The {rule} rule has no b to make its cap conditional. Use always.")
    for name in ("cap_lower", "cap_upper", "buffer_before_cap"):
        if cap == "off" and name in given:
            raise InputError(
                f"{named(name)} has no effect while the cap is off. Leave it out, or set --cap."
            )
    return given


def check_complete(rule: str, given: Mapping[str, Any]) -> None:
    """Refuse a lack of settings, among those given and those read back."""
    for name in RULES[rule].required:
        if name not in given:
            raise InputError(
                f"The {rule} rule has no generic value for {named(name)}. Give this stock's."
            )
    if RULES[rule].trigger == "optional" and "b_weight" in given and "trigger" not in given:
        raise InputError(f"{named('b_weight')} has no effect without --trigger. Give both.")


def tuning(rule: str, given: Mapping[str, Any]) -> empirical.Tuning:
    """What the rule's array function takes, from checked settings."""
    every = generic(rule, given.get("k")) | dict(given)
    every["cap"] = CAPS[every["cap"]]
    return empirical.Tuning(*(every[name] for name in empirical.Tuning._fields))
