"""The model run forward from the end of the data, with delta-method variances.

Past the last observation the states' mode is the noiseless path, and the Laplace approximation
around it is the model linearised along that path. So a projection needs no inner solve.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import dynamics, readings, small
from spm._engine.form import BIOMASS, FISHING, Calendar, form_of
from spm._engine.search import Outcome
from spm._engine.small import Tensor
from spm._engine.terms import Problem

NO_FISHING = 1e-30  # stands for a factor of 0, which has no log
TOTAL, YEARLY = -2, -1  # catches so far, carried after the states


class Origin(NamedTuple):
    """What the fit knows of the parameters, and of the states at the end of the data."""

    theta: Tensor
    theta_covariance: Tensor  # zero for fixed parameters
    states: Tensor  # and after them, in a seasonal model, the log of the season's mean
    covariance: Tensor  # of the states, given the parameters
    sensitivity: Tensor  # [states, parameters]
    stochastic: Tensor
    fished: Tensor  # 0 if a closure carries on until management starts, and otherwise 1


def origin(problem: Problem, free: Tensor, outcome: Outcome) -> Origin:
    """From a run with its Hessian, in NumPy or in JAX. A seasonal model needs more than this."""
    arrays, point = outcome.theta.__array_namespace__(), problem.length - 1
    states = small.full(outcome.point.covariance)
    return Origin(
        outcome.theta,
        outcome.curvature.inverse * free * free[:, None],
        arrays.asarray([x[point] for x in outcome.point.latent.states]),
        arrays.asarray([[entry[point] for entry in row] for row in states]),
        outcome.sensitivity[:, :, point].T,
        problem.stochastic,
        problem.fishery.fished[point],
    )


class Schedule(NamedTuple):
    """For each grid point from the origin on."""

    step: Tensor  # Δ to the next; 0 in the padding
    starts: Tensor  # 1 where management starts
    managed: Tensor  # 1 within the management interval
    new_year: Tensor  # 1 where a year of management starts
    started: Tensor  # 1 from the start of management on
    calendar: Calendar | None = None


class Path(NamedTuple):
    """Logs and their standard errors at each grid point, as [2, points]. NaN where undefined."""

    B: Array
    F: Array  # without its season, as is FFmsy; in a closure, the level at which it began
    BBmsy: Array
    FFmsy: Array
    total: Array  # the catch since management started
    yearly: Array  # the catch since its latest year started
    caught: Array  # [points] the catch of each step, managed or not; no log


def _product(a: Array, b: Array) -> Array:
    return (a[..., None] * b).sum(-2)


def project(origin: Origin, schedule: Schedule, factor: Array) -> Path:
    """The path when F is multiplied by `factor` as management starts."""
    log_factor = jnp.log(jnp.maximum(factor, NO_FISHING))

    size = form_of(schedule.calendar).states

    def laws_of(theta: Array, now: Schedule) -> dynamics.Laws:
        fishery = dynamics.Fishery(jnp.maximum(origin.fished, now.started), 0.0)
        return dynamics.laws(theta, now.step, now.calendar, fishery)

    def advance(z: Array, theta: Array, now: Schedule) -> Array:
        x, laws = tuple(z[:size]), laws_of(theta, now)
        caught = now.managed * now.step * dynamics.catch_rate(laws).at(x)
        moved = map(small.plus, x, dynamics.change(laws, x))
        sums = z[TOTAL] + caught, (1 - now.new_year) * z[YEARLY] + caught
        return jnp.stack([*moved, *z[size:TOTAL], *sums])

    def step(carry: Any, now: Schedule) -> tuple[Any, Any]:
        z, covariance, sensitivity = carry
        z = z + (jnp.arange(len(z)) == FISHING) * now.starts * log_factor
        by_state, by_theta = jax.jacfwd(advance, (0, 1))(z, origin.theta, now)
        noise = jnp.array(laws_of(origin.theta, now).variance)
        following = (
            advance(z, origin.theta, now),
            _product(_product(by_state, covariance), by_state.T)
            + jnp.diag(jnp.pad(noise, (0, len(z) - size))),
            _product(by_state, sensitivity) + by_theta,
        )
        return following, (z, covariance, sensitivity)

    first = (
        jnp.pad(origin.states, (0, 2)),
        jnp.pad(origin.covariance, (0, 2)),
        jnp.pad(origin.sensitivity, ((0, 2), (0, 0))),
    )
    _, (z, covariance, sensitivity) = lax.scan(step, first, schedule)

    def spread(on: dict[int, Any], direct: Array | float = 0.0) -> Array:
        """The sd of a sum of the states with those weights, and that slope in the parameters."""
        slopes: Any = direct + sum(jnp.asarray(on[k])[..., None] * sensitivity[:, k] for k in on)
        given = sum(on[i] * on[j] * covariance[:, i, j] for i in on for j in on)
        return jnp.sqrt(given + (_product(slopes, origin.theta_covariance) * slopes).sum(-1))

    base = readings.expand(origin.theta, tuple(z.T[:size]), schedule.calendar, origin.stochastic)

    def logs(states: list[int], over: str | None = None) -> Array:
        value, on = sum(z[:, k] for k in states), dict[int, Any].fromkeys(states, 1.0)
        if over is None:
            return jnp.stack([value, spread(on)])
        point = getattr(base.value, over)
        on |= {k: -getattr(slopes, over) for k, slopes in base.by_state.items()}
        return jnp.stack([value - point, spread(on, -getattr(base.by_theta, over).T) + 0 * point])

    fishing = [FISHING, *range(size, len(origin.states))]
    total, yearly = (
        jnp.stack([jnp.log(z[:, k]), spread({k: 1.0}) / z[:, k]]) for k in (TOTAL, YEARLY)
    )
    return Path(
        logs([BIOMASS]),
        logs(fishing),
        logs([BIOMASS], "Bmsy"),
        logs(fishing, "Fmsy"),
        total,
        yearly,
        schedule.step * dynamics.catch_rate(laws_of(origin.theta, schedule)).at(tuple(z.T[:size])),
    )
