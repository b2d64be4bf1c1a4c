"""The arithmetic of the empirical rules, one function for each.

An `index` has consecutive years on its last axis, and NaN in gaps. Leading axes, such as
replicates, broadcast against the other arguments. No shape depends on a value, so every argument
and every field of a `Tuning` may be traced. Where the data define no advice, it is NaN.

The rules are those of the ICES technical guidance for categories 2 and 3 (2022), with the
parameters that Fischer et al. (2022) and WKLIFE X (ICES, 2020) tune.
"""

import math
from typing import NamedTuple

from hcr._engine.arrays import Array, logarithm, mean_where, namespace, per_row, ratio, reaches

CAP_OFF, CAP_CONDITIONAL, CAP_ALWAYS = 0, 1, 2
_ISTAT_QUANTILE = 1.645
_NEWTON_STEPS = 16


class Tuning(NamedTuple):
    """A rule reads only the fields that it has a use for."""

    multiplier: Array = 1.0
    index_lag: Array = 0  # the years at the end of the index that are not used
    recent_years: Array = 2
    earlier_years: Array = 3
    cap: Array = CAP_CONDITIONAL
    cap_lower: Array = 0.7
    cap_upper: Array = 1.2
    r_weight: Array = 1.0
    f_weight: Array = 1.0
    b_weight: Array = 1.0
    buffer: Array = 1.0
    buffer_before_cap: Array = False
    slope_years: Array = 5
    k1: Array = math.nan
    k2: Array = math.nan
    gamma: Array = 1.0
    b_escapement: Array = math.nan
    f_cap: Array = math.nan
    natural_mortality: Array = math.nan


class Steps(NamedTuple):
    """The advice and the way to it. What a rule does not work out is NaN."""

    advice: Array
    uncapped: Array
    cap_on: Array  # whether the limits were in force,
    cap_applied: Array  # and whether they changed the result
    index_now: Array = math.nan
    index_recent: Array = math.nan
    index_earlier: Array = math.nan
    r: Array = math.nan
    b: Array = math.nan
    slope: Array = math.nan
    fishing_mortality: Array = math.nan
    escaped: Array = math.nan


class Escapement(NamedTuple):
    advice: Array
    fishing_mortality: Array
    escaped: Array  # the spawning biomass that is left
    cap_applied: Array


def _window(index: Array, lag: Array, years: Array) -> Array:
    age = namespace(index, lag, years).arange(index.shape[-1])[::-1]
    return (age >= per_row(lag)) & (age < per_row(lag + years))


def window_mean(index: Array, lag: Array, years: Array) -> Array:
    """The mean over `years` calendar years that end `lag` years before the last."""
    return mean_where(index, _window(index, lag, years))


def safeguard(index_now: Array, trigger: Array) -> Array:
    """b. A trigger of 0 switches it off."""
    xp = namespace(index_now, trigger)
    return xp.where(reaches(index_now, trigger), 1.0, ratio(index_now, trigger))


def istat(index: Array, chosen: Array = True) -> Array:
    """The lower 5% point of a log-normal through the chosen years, with n - 1 in its sd."""
    xp = namespace(index, chosen)
    chosen = chosen & ~xp.isnan(index)
    logs, size = logarithm(index), chosen.sum(-1)
    centre = ratio(xp.where(chosen, logs, 0).sum(-1), size)
    variance = ratio(xp.where(chosen, (logs - per_row(centre)) ** 2, 0).sum(-1), size - 1)
    return xp.exp(centre - _ISTAT_QUANTILE * xp.sqrt(variance))


def target_harvest_rate(catch: Array, index: Array, chosen: Array) -> Array:
    """The mean of catch / index over the chosen years that have both."""
    return mean_where(ratio(catch, index), chosen)


def dead_catch(landings: Array, discards: Array, survival: Array) -> Array:
    return landings + (1 - survival) * discards


def total_catch(dead: Array, discard_rate: Array, survival: Array) -> Array:
    """The catch of which `dead` dies."""
    return dead / (1 - discard_rate * survival)


def _stabilised(raw: Array, previous: Array, b: Array, tuning: Tuning) -> Steps:
    xp = namespace(raw, previous, b, tuning)
    on = (tuning.cap == CAP_ALWAYS) | ((tuning.cap == CAP_CONDITIONAL) & (xp.asarray(b) >= 1))
    endless = xp.isinf(tuning.cap_upper)  # infinity times a previous advice of 0 is no limit
    upper = xp.where(endless, xp.inf, xp.where(endless, 1, tuning.cap_upper) * previous)
    lower = tuning.cap_lower * previous
    advice = xp.where(on, xp.minimum(xp.maximum(raw, lower), upper), raw)
    return Steps(advice, raw, on, on & ~(reaches(raw, lower) & reaches(upper, raw)))


def _then_times(steps: Steps, factor: Array) -> Steps:
    """A cut that the cap does not limit."""
    return steps._replace(advice=steps.advice * factor, uncapped=steps.uncapped * factor)


def _trend(index: Array, tuning: Tuning) -> dict[str, Array]:
    lag, years = tuning.index_lag, tuning.recent_years
    recent = window_mean(index, lag, years)
    earlier = window_mean(index, lag + years, tuning.earlier_years)
    return {
        "index_now": window_mean(index, lag, 1),
        "index_recent": recent,
        "index_earlier": earlier,
        "r": ratio(recent, earlier),
    }


def rfb(
    index: Array, catch: Array, previous: Array, f: Array, trigger: Array, tuning: Tuning
) -> Steps:
    """catch r f b m, capped around the `previous` advice.

    ICES takes the previous advice for `catch` too; Fischer's simulations take the realised catch.
    """
    trend = _trend(index, tuning)
    b = safeguard(trend["index_now"], trigger)
    factor = trend["r"] ** tuning.r_weight * f**tuning.f_weight * b**tuning.b_weight
    return _stabilised(catch * factor * tuning.multiplier, previous, b, tuning)._replace(
        b=b, **trend
    )


def rb(index: Array, catch: Array, previous: Array, trigger: Array, tuning: Tuning) -> Steps:
    """rfb without the length indicator."""
    return rfb(index, catch, previous, 1.0, trigger, tuning)


def constant_harvest_rate(
    index: Array, rate: Array, previous: Array, trigger: Array, tuning: Tuning
) -> Steps:
    """I rate b m, capped, and then times any buffer. I is the mean of the recent years, in b too.

    With the cap off, this is also the rule for short-lived stocks.
    """
    now = window_mean(index, tuning.index_lag, tuning.recent_years)
    b = safeguard(now, trigger)
    raw = now * rate * b**tuning.b_weight * tuning.multiplier
    steps = _stabilised(raw, previous, b, tuning)
    return _then_times(steps, tuning.buffer)._replace(index_now=now, b=b)


def one_over_two(
    index: Array, catch: Array, previous: Array, trigger: Array, tuning: Tuning
) -> Steps:
    """catch r m, capped, and then times b and any buffer, which can cut deeper than the cap."""
    trend = _trend(index, tuning)
    b = safeguard(trend["index_now"], trigger)
    steps = _stabilised(catch * trend["r"] * tuning.multiplier, previous, b, tuning)
    return _then_times(steps, b**tuning.b_weight * tuning.buffer)._replace(b=b, **trend)


def two_over_three(index: Array, catch: Array, previous: Array, tuning: Tuning) -> Steps:
    """catch r m, capped, and then times the buffer; or buffered first, as Fischer simulates it."""
    xp, trend = namespace(index, tuning), _trend(index, tuning)
    first = xp.where(tuning.buffer_before_cap, tuning.buffer, 1.0)
    last = xp.where(tuning.buffer_before_cap, 1.0, tuning.buffer)
    steps = _stabilised(catch * trend["r"] * tuning.multiplier * first, previous, 1.0, tuning)
    return _then_times(steps, last)._replace(**trend)


def catch_only(catch: Array, tuning: Tuning) -> Steps:
    """catch times the buffer, which the caller sets to 1 where it is not due."""
    return Steps(catch * tuning.buffer, catch * tuning.buffer, False, False)


def length_ratio(catch: Array, previous: Array, f: Array, tuning: Tuning) -> Steps:
    """catch f m, capped: the simple rule for rays of Miethe and Dobby (WKLIFE IX, Annex 4)."""
    return _stabilised(catch * f * tuning.multiplier, previous, 1.0, tuning)


def length_ratio_and_trend(
    index: Array, catch: Array, previous: Array, f: Array, tuning: Tuning
) -> Steps:
    """catch r f m, capped: their combined rule."""
    trend = _trend(index, tuning)
    return length_ratio(catch, previous, f * trend["r"], tuning)._replace(**trend)


def slope(index: Array, catch: Array, previous: Array, tuning: Tuning) -> Steps:
    """catch (1 - k1 |s|^gamma) m if the log index has a slope s < 0, else catch (1 + k2 s) m.

    The factor, which is returned as r, stops at zero.
    """
    xp = namespace(index, tuning)
    chosen = _window(index, tuning.index_lag, tuning.slope_years) & ~xp.isnan(index)
    time = xp.arange(index.shape[-1]) * 1.0
    time = xp.where(chosen, time - per_row(mean_where(time, chosen)), 0)
    logs = logarithm(ratio(index, per_row(mean_where(index, chosen))))
    rise = ratio((time * xp.where(chosen, logs, 0)).sum(-1), (time**2).sum(-1))
    factor = xp.where(rise < 0, 1 - tuning.k1 * abs(rise) ** tuning.gamma, 1 + tuning.k2 * rise)
    factor = xp.maximum(factor, 0)
    steps = _stabilised(catch * factor * tuning.multiplier, previous, 1.0, tuning)
    return steps._replace(r=factor, slope=rise)


def escapement(
    biomass: Array,
    b_escapement: Array,
    f_cap: Array,
    mortality: Array,
    selectivity: Array = 1.0,
    spawning: Array = 1.0,
) -> Escapement:
    """The catch that leaves `b_escapement` to spawn a year on, with F at most `f_cap`.

    This is the strategy of the sprat workshop (ICES, 2018), with Baranov's catch equation.

    Args:
        biomass: At the start of the year, with age groups on the last axis; one will do.
        b_escapement: Less any spawners that are not in `biomass`, such as next year's recruits.
        f_cap: The highest F, at a selectivity of 1.
        mortality: Natural mortality over the year, by group.
        selectivity: By group.
        spawning: The spawning biomass that each unit of survivors makes: growth times maturity.
    """
    xp = namespace(biomass, b_escapement, f_cap, mortality, selectivity, spawning)

    def spawners(f: Array) -> Array:
        return biomass * spawning * xp.exp(-mortality - per_row(f) * selectivity)

    # The log of what escapes is convex in F, so Newton's steps rise to the root and never pass it.
    f = xp.zeros_like(spawners(0.0).sum(-1))
    for _ in range(_NEWTON_STEPS):
        groups = spawners(f)
        left, exposed = groups.sum(-1), (groups * selectivity).sum(-1)
        step = logarithm(ratio(left, b_escapement)) * ratio(left, exposed)
        step = xp.where((b_escapement <= 0) | (exposed == 0), f_cap, step)
        f = xp.minimum(f + xp.where(left <= b_escapement, 0, step), f_cap)
    fishing = per_row(f) * selectivity
    total = fishing + mortality
    dying = xp.where(total == 0, 1, ratio(-xp.expm1(-total), total))
    return Escapement((biomass * fishing * dying).sum(-1), f, spawners(f).sum(-1), f >= f_cap)


def escapement_of_index(index: Array, tuning: Tuning) -> Steps:
    """`escapement` for one group, whose biomass is the last index value."""
    biomass = window_mean(index, tuning.index_lag, 1)
    capped, free = (
        escapement(per_row(biomass), tuning.b_escapement, f_cap, tuning.natural_mortality)
        for f_cap in (tuning.f_cap, math.inf)
    )
    steps = Steps(capped.advice, free.advice, True, capped.cap_applied, index_now=biomass)
    return steps._replace(fishing_mortality=capped.fishing_mortality, escaped=capped.escaped)
