"""How the states move from one grid point to the next, in every form of the model.

Each function acts on every step by itself, so it takes a whole grid or a single step.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from spm._engine import production, small
from spm._engine.form import BIOMASS, FISHING, SPLINE_COEFFICIENTS, Calendar, Form, form_of
from spm._engine.production import Parameters
from spm._engine.small import Entry, Vector

_HELD = 1e-8  # the share of its variance that log F keeps in a closure


class Fishery(NamedTuple):
    """Whether there is fishing in each step.

    In a closure no fish are removed, and the state log F waits at the level at which it began.
    """

    fished: Entry  # 1, or 0 in a closure
    leap: Entry  # a variance that log F gains over the step, where a known catch reopens it


class Line(NamedTuple):
    """The law of a state whose expected change is linear in the states."""

    slopes: dict[int, Array]
    constant: Array | None
    variance: Array | None  # None for a state without noise


class Laws(NamedTuple):
    """All of the dynamics that does not depend on the states."""

    form: Form
    parameters: Parameters
    step: Array
    biomass_variance: Array
    lines: tuple[Line, ...]  # of every state after the biomass
    productivity: Array | None = None  # log of the step's m over the first regime's
    season: Array | None = None  # the spline
    fished: Entry = 1.0

    @property
    def variance(self) -> Vector:
        """Of each state's noise over the step."""
        rest = (0.0 if line.variance is None else line.variance for line in self.lines)
        return (self.biomass_variance, *rest)


def regime_log_m(p: Parameters, calendar: Calendar) -> Array:
    log_m = production.regimes(p, calendar.form).log_m
    return small.total((calendar.regime == k) * value for k, value in enumerate(log_m))


def _fishing(p: Parameters, step: Array, calendar: Calendar) -> Line:
    rate = jnp.where(calendar.late > 0, jnp.exp(2 * p.extra["sdf2"]), jnp.exp(2 * p.log_sdf))
    span = jnp.where(step > 0, calendar.next_step, 0.0)
    pull = calendar.reverting * jnp.exp(p.extra["delta"]) * span
    constant = pull * p.extra["eta"] - 0.5 * calendar.corrected * rate * span
    return Line({FISHING: -pull}, constant, rate * step)


def _harmonic(p: Parameters, step: Array, number: int, first: int) -> list[Line]:
    damping = jnp.exp(p.extra["lambda"])
    angle, decay = 2 * math.pi * number * step, jnp.exp(-damping * step)
    along, across = decay * jnp.cos(angle) - 1, decay * jnp.sin(angle)
    variance = (
        -jnp.exp(2 * p.extra[f"sdu{number}"]) * jnp.expm1(-2 * damping * step) / (2 * damping)
    )
    return [
        Line({first: along, first + 1: -across}, None, variance),
        Line({first: across, first + 1: along}, None, variance),
    ]


def _deviations(p: Parameters, turn: Array, states: range) -> list[Line]:
    """A shift register: at a turn, each deviation moves back and the oldest begets a new one."""
    kept, lost = jax.nn.sigmoid(p.extra["ar_odds"]), jax.nn.sigmoid(-p.extra["ar_odds"])
    variance = turn * jnp.exp(2 * p.extra["sdar"]) * lost * (1 + kept)
    return [
        Line({states[0]: -turn, states[-1]: turn * kept}, None, variance),
        *(Line({k: -turn, k - 1: turn}, None, None) for k in states[1:]),
    ]


def laws(
    theta: Array, step: Array, calendar: Calendar | None = None, fishery: Fishery | None = None
) -> Laws:
    """The laws of steps of length `step`. Nothing changes over a step of length zero."""
    usual = _while_fished(theta, step, calendar)
    if fishery is None:
        return usual
    (slopes, constant, variance), *others = usual.lines
    held = jnp.maximum(fishery.fished, _HELD)
    fishing = Line(
        {k: slope * fishery.fished for k, slope in slopes.items()},
        None if constant is None else constant * fishery.fished,
        small.times(variance, held) + jnp.where(step > 0, fishery.leap, 0.0),
    )
    return usual._replace(lines=(fishing, *others), fished=fishery.fished)


def _while_fished(theta: Array, step: Array, calendar: Calendar | None) -> Laws:
    form = form_of(calendar)
    p = production.unpack(theta, form)
    biomass_variance = jnp.exp(2 * p.log_sdb) * step
    if calendar is None:
        walk = Line({}, None, jnp.exp(2 * p.log_sdf) * step)
        return Laws(form, p, step, biomass_variance, (walk,))
    lines = [_fishing(p, step, calendar)]
    for k in form.growth_states:
        pull = jnp.exp(p.extra["psi"]) * step
        lines.append(Line({k: -pull}, None, jnp.exp(2 * p.extra["sdm"]) * step))
    for number, first in enumerate(form.harmonic_states, 1):
        lines += _harmonic(p, step, number, first)
    if form.lags:
        lines += _deviations(p, calendar.turn * (step > 0), form.deviation_states)
    effect = p.extra["covariate_effect"] * calendar.covariate
    season = small.total(
        calendar.spline[k] * p.extra[f"phi{k + 1}"] for k in range(SPLINE_COEFFICIENTS)
    )
    productivity = regime_log_m(p, calendar) - p.log_m + effect
    return Laws(form, p, step, biomass_variance, tuple(lines), productivity, season)


def season(laws: Laws, x: Vector) -> Entry:
    """What the time of year adds to log F."""
    spline = 0.0 if laws.season is None else laws.season
    return small.total([spline, *(x[k] for k in laws.form.season_states)])


def log_fishing(laws: Laws, x: Vector) -> Array:
    """Log F, with its season."""
    return small.plus(x[FISHING], season(laws, x))


def current(laws: Laws, x: Vector) -> Parameters:
    """The parameters with the m of each step."""
    if laws.productivity is None:
        return laws.parameters
    shift = small.total([laws.productivity, *(x[k] for k in laws.form.growth_states)])
    return laws.parameters._replace(log_m=laws.parameters.log_m + shift)


class Function(NamedTuple):
    """A function of the states at one step."""

    reads: tuple[int, ...]  # the states that it depends on
    at: Callable[[Vector], Entry]

    def partial(self, k: int) -> "Function":
        def derivative(x: Vector) -> Entry:
            if k not in self.reads:
                return 0.0
            along = lambda value: self.at((*x[:k], value, *x[k + 1 :]))  # noqa: E731
            return jax.jvp(along, (x[k],), (jnp.ones_like(x[k]),))[1]

        return Function(self.reads if k in self.reads else (), derivative)


def catch_rate(laws: Laws) -> Function:
    reads = (BIOMASS, FISHING, *laws.form.season_states)
    return Function(
        reads, lambda x: small.times(laws.fished, jnp.exp(x[BIOMASS] + log_fishing(laws, x)))
    )


def effort_rate(laws: Laws) -> Function:
    """F, with its season."""
    reads = (FISHING, *laws.form.season_states)
    return Function(reads, lambda x: small.times(laws.fished, jnp.exp(log_fishing(laws, x))))


def biomass_drift(laws: Laws) -> Function:
    """The expected change in log B, a year."""

    def drift(x: Vector) -> Array:
        growth = production.growth_rate(current(laws, x), x[BIOMASS])
        return growth - effort_rate(laws).at(x) - 0.5 * jnp.exp(2 * laws.parameters.log_sdb)

    return Function((*catch_rate(laws).reads, *laws.form.growth_states), drift)


def overcount(biomass: Any, following: Any, caught: Any) -> Any:
    """By how much a step's catch, F B Δ, exceeds the fish that fishing kills. In NumPy or JAX.

    Without that fishing, the `following` biomass would be exp(F Δ) times as large.
    """
    arrays = caught.__array_namespace__()
    deaths = arrays.minimum(caught / arrays.maximum(biomass, 1e-300), 700.0)
    return caught - following * arrays.expm1(deaths)


def change(laws: Laws, x: Vector) -> Vector:
    """Each state's expected change over the step."""
    lines = (
        small.total(
            [0.0 if line.constant is None else line.constant]
            + [slope * x[k] for k, slope in line.slopes.items()]
        )
        for line in laws.lines
    )
    return (laws.step * biomass_drift(laws).at(x), *lines)


def jacobian(laws: Laws, x: Vector) -> small.Matrix:
    """The derivative of a step's expected outcome in the states that it starts from."""
    drift, size = biomass_drift(laws), range(len(x))
    rows = [
        [small.times(laws.step, drift.partial(j).at(x)) for j in size],
        *([line.slopes.get(j, 0.0) for j in size] for line in laws.lines),
    ]
    return tuple(tuple(small.plus(float(j == k), rows[k][j]) for j in size) for k in size)
