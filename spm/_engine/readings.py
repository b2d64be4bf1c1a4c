"""What results report of an extended model at each grid point, with the derivatives of it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from spm._engine import dynamics, production, sweeps
from spm._engine import terms as model
from spm._engine.form import Calendar, form_of
from spm._engine.small import Vector
from spm._engine.terms import Latent, Problem


class Readings(NamedTuple):
    """Logs. A reference point that is not positive has none."""

    season: Array
    m: Array
    Bmsy: Array  # at the regime's m
    Fmsy: Array  # at the step's m


def read(theta: Array, x: Vector, calendar: Calendar | None, stochastic: Array) -> Readings:
    laws = dynamics.laws(theta, jnp.zeros_like(x[0]), calendar)
    p, now = laws.parameters, dynamics.current(laws, x)
    if calendar is not None:
        p = p._replace(log_m=dynamics.regime_log_m(p, calendar))
    return Readings(
        jnp.asarray(dynamics.season(laws, x)),
        now.log_m,
        jnp.log(production.reference_points(p, stochastic).bmsy),
        jnp.log(production.reference_points(now, stochastic).fmsy),
    )


class Expansion(NamedTuple):
    value: Readings
    by_state: dict[int, Readings]  # for the states that any reading depends on
    by_theta: Readings  # [parameters, steps]


def expand(theta: Array, x: Vector, calendar: Calendar | None, stochastic: Array) -> Expansion:
    value, change = jax.linearize(lambda theta, x: read(theta, x, calendar, stochastic), theta, x)
    still, form = tuple(map(jnp.zeros_like, x)), form_of(calendar)
    by_state = {
        k: change(jnp.zeros_like(theta), (*still[:k], still[k] + 1, *still[k + 1 :]))
        for k in (*form.growth_states, *form.season_states)
    }
    return Expansion(value, by_state, jax.vmap(lambda d: change(d, still))(jnp.eye(len(theta))))


def covariance_with(theta: Array, problem: Problem, mode: Latent, weights: Vector) -> Vector:
    """The covariance of each state with a weighted sum of the states, given the parameters."""
    terms = model.prepare(theta, problem)
    chain = model.hessian(terms, problem, mode, model.residuals(terms, problem, mode.states))
    load = sweeps.Load(tuple(-w for w in weights), tuple(map(jnp.zeros_like, weights)))
    return sweeps.factor_and_solve(chain, load, problem.length)[1].states
