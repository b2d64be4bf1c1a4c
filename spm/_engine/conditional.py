"""Draws of the states given the parameters, with the weights that make them exact.

Each path takes its noises from the Laplace approximation's chain, but moves by the model's own
dynamics, so it keeps to them however small a variance is. That map from standard normals is
triangular, with the chain's determinant. So a path's weight is exp(½ Σ noise² - the rise in the
misfit), and the mean weight estimates the marginal density over the Laplace one without bias.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import dynamics, forward, laplace, mixture, small, sweeps
from spm._engine import terms as model
from spm._engine.anchor import Anchor, solved
from spm._engine.form import FISHING
from spm._engine.loops import recur, select
from spm._engine.small import Vector
from spm._engine.terms import Latent, Problem, Terms

BLOCK = 25  # parameter vectors in one call


class Draw(NamedTuple):
    states: Array  # [states, steps]: one of the paths, chosen by weight
    level: Array  # the log of the season's mean
    log_weight: Array  # of the paths' mean weight; -inf if none has any, and `states` is the mode
    log_likelihood: Array  # for each of the problem's catches, and then each of its points
    replicate: Array  # the log of a new observation, likewise


def _finished(
    terms: Terms, problem: Problem, states: Vector, log_weight: Array, averaged: Array, key: Array
) -> Draw:
    left = model.residuals(terms, problem, states)
    cost = jnp.concatenate([cost.value for cost in model.errors(terms, problem, left)])
    sd = jnp.concatenate([terms.catch_variance, 1 / terms.point_precision]) ** 0.5
    error = sd * jax.random.normal(key, sd.shape)
    if problem.extension and problem.form.robust:
        robust = jnp.concatenate(
            [problem.extension.robust_catches, problem.extension.robust_points]
        )
        chance, p = jax.random.uniform(jax.random.fold_in(key, 0), sd.shape), terms.laws.parameters
        error *= jnp.where(chance < robust * mixture.wide_share(p), mixture.widening(p), 1.0)
    predicted = [problem.catches.value + left.catches, problem.points.value + left.points]
    season = jnp.exp(dynamics.season(terms.laws, states))
    return Draw(
        jnp.stack(states),
        jnp.log(jnp.sum(averaged * season) / averaged.sum()),
        log_weight,
        -cost - jnp.log(sd) - model.HALF_LOG_2PI,
        jnp.concatenate(predicted) + error,
    )


def _shaken(outcome: Vector, gains: tuple[Vector, ...], shocks: Vector) -> Vector:
    """A step's outcome with each noise added, in the reverse order of their elimination."""
    entries = list(outcome)
    for k in reversed(range(len(shocks))):
        entries[k] = entries[k] - small.dot(gains[k], entries) + shocks[k]
    return tuple(entries)


def _proposal(theta: Array, terms: Terms, problem: Problem, mode: Any) -> tuple[Vector, Any]:
    """The mode, and a function from standard normals, [states, steps], to a path about it."""
    at, size = mode.base, len(mode.base.states)
    centre = tuple(map(jnp.add, at.states, mode.direction.states))
    chain = model.hessian(terms, problem, at, model.residuals(terms, problem, at.states))
    pivots = sweeps.step_pivots(chain, mode.factor)
    gains = tuple(
        tuple(small.times(variance, entry) for entry in pivot.gain)
        for variance, pivot in zip(chain.variance, pivots, strict=True)
    )
    spreads = [(v / (1 + p.excess)) ** 0.5 for v, p in zip(chain.variance, pivots, strict=True)]
    opening, quiet = sweeps.first_pivots(mode.factor.first), (0.0,) * size
    expected = forward.advance(terms.laws, centre, quiet)

    def step(z: Vector, entry: Any) -> Vector:
        centre, expected, span, rows, keep, gains, shocks = entry
        moved = forward.advance(dynamics.laws(theta, *span), tuple(map(jnp.add, centre, z)), quiet)
        # A row holds the step's share of its interval, for each state that the rate is exp of.
        totals = tuple(
            total + row[FISHING] * jnp.expm1(small.dot(row, z) / jnp.maximum(row[FISHING], 1e-300))
            for row, total in zip(rows, z[size:], strict=True)
        )
        outcome = (*map(jnp.subtract, moved, expected), *map(jnp.log1p, totals))
        return _shaken(outcome, gains, shocks)[:size] + tuple(map(jnp.multiply, totals, keep))

    def path(noise: Array) -> Vector:
        # The last column belongs to no step, and serves the first states.
        shocks = tuple(e / p.excess**0.5 for e, p in zip(noise[:, -1], opening, strict=True))
        first = _shaken(quiet, tuple(pivot.gain for pivot in opening), shocks)
        rows = tuple(row[:size] for row in chain.transition[size:])
        shocks = tuple(map(small.times, spreads, noise))
        entries = (
            centre,
            expected,
            (terms.step, problem.calendar, problem.fishery),
            rows,
            chain.keep,
            gains,
            shocks,
        )
        _, away = recur(step, first + (0.0,) * len(rows), entries, problem.length)
        return tuple(map(jnp.add, centre, away))

    return centre, path


def _draw(
    theta: Array, problem: Problem, anchor: Anchor, averaged: Array, key: Array, pairs: Array
) -> Draw:
    terms = model.prepare(theta, problem)

    def solve(start: Latent, tolerance: Array, limit: Array) -> tuple[Array, Any]:
        mode = laplace._find_mode(terms, problem, start, tolerance, limit)
        return mode.converged, mode

    def misfit(states: Vector) -> Array:
        return model.misfit(terms, problem, model.residuals(terms, problem, states))

    found, mode = solved(solve, theta, anchor)
    centre, path = _proposal(theta, terms, problem, mode)
    lowest = misfit(centre)
    counted = jnp.stack([(v * terms.step > 0).at[-1].set(True) for v in terms.variance])

    def attempt(number: Array, carry: Any) -> Any:
        chosen, total, noise = carry
        key_of = jax.random.fold_in(key, number + 1)
        fresh = lambda: jax.random.normal(key_of, noise.shape, jnp.float32).astype(float)  # noqa: E731
        noise = lax.cond(number % 2 == 0, fresh, lambda: -noise)  # antithetic pairs
        states = path(noise)
        weight = lowest - misfit(states) + 0.5 * jnp.sum(counted * noise**2)
        weight = jnp.where(found & jnp.isfinite(weight), weight, -jnp.inf)
        total = jnp.logaddexp(total, weight)
        chance = jax.random.uniform(jax.random.fold_in(key_of, 0))
        return select(jnp.log(chance) < weight - total, states, chosen), total, noise

    first = centre, -jnp.inf, jnp.zeros((len(centre), len(terms.step)))
    states, total, _ = lax.fori_loop(0, 2 * pairs, attempt, first)
    log_weight = total - jnp.log(2.0 * pairs)
    return _finished(terms, problem, states, log_weight, averaged, jax.random.fold_in(key, 0))


def draw(
    thetas: Array, problem: Problem, anchor: Anchor, averaged: Array, seed: Array, pairs: Array
) -> Draw:
    """For each parameter vector, from `pairs` antithetic pairs of paths.

    `averaged` is 1 at the grid points over which the season's mean is taken.
    """
    keys = jax.random.split(jax.random.key(seed), len(thetas))
    drawn: Draw = lax.map(
        lambda one: _draw(one[0], problem, anchor, averaged, one[1], pairs), (thetas, keys)
    )
    return drawn


def simulate(
    thetas: Array, problem: Problem, priors: Array, usual: Array, averaged: Array, seed: Array
) -> Draw:
    """Paths and observations from the model alone.

    `priors` is 1 for the points that are priors on states. A first state that has none is `usual`.
    """
    steps = len(problem.step)
    on_first = priors * (problem.points.position == steps * jnp.arange(len(usual))[:, None])

    def one(theta: Array, key: Array) -> Draw:
        terms, keys = model.prepare(theta, problem), jax.random.split(key)
        noise = jax.random.normal(keys[0], (len(usual), steps))
        precision = (on_first * terms.point_precision).sum(1)
        mean = (on_first * terms.point_precision * terms.point_target).sum(1) / precision
        first = jnp.where(precision > 0, mean + noise[:, -1] * precision**-0.5, usual)
        _, states = recur(
            lambda x, entry: forward.advance(dynamics.laws(theta, *entry[:3]), x, entry[3]),
            tuple(first),
            (terms.step, problem.calendar, problem.fishery, tuple(noise)),
            problem.length,
        )
        return _finished(terms, problem, states, jnp.zeros(()), averaged, keys[1])

    keys = jax.random.split(jax.random.key(seed), len(thetas))
    drawn: Draw = lax.map(lambda entry: one(*entry), (thetas, keys))
    return drawn
