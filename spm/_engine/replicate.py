"""New paths and observations at given parameters, and the noises of a path that fits the data."""

import jax
import jax.numpy as jnp
from jax import Array

from spm._engine import conditional, dynamics, forward, readings
from spm._engine import terms as model
from spm._engine.anchor import Anchor
from spm._engine.loops import recur
from spm._engine.small import Vector
from spm._engine.terms import Problem

_PAIRS = 20  # of paths, from which one is chosen by its weight


def simulate(
    theta: Array,
    problem: Problem,
    known: Vector,
    kept: Array,
    noise: Array,
    averaged: Array,
    seed: Array,
) -> tuple[conditional.Draw, readings.Readings]:
    """The states that are `kept` follow their `known` paths, and the others only start on them."""
    terms = model.prepare(theta, problem)

    def step(x: Vector, entry: tuple) -> Vector:
        span, shocks, following = entry
        moved = forward.advance(dynamics.laws(theta, *span), x, shocks)
        return tuple(map(jnp.where, kept, following, moved))

    spans = terms.step, problem.calendar, problem.fishery
    entries = (spans, tuple(noise), tuple(jnp.roll(x, -1) for x in known))
    _, states = recur(step, tuple(x[0] for x in known), entries, problem.length)
    draw = conditional._finished(
        terms, problem, states, jnp.zeros(()), averaged, jax.random.key(seed)
    )
    return draw, readings.read(theta, states, problem.calendar, problem.stochastic)


def stationary_sds(theta: Array, problem: Problem) -> Array:
    """The sd of each state's first value, for those that start from a stationary law about 0."""
    terms, points = model.prepare(theta, problem), problem.points
    first = points.position == len(problem.step) * jnp.arange(problem.form.states)[:, None]
    precision = (first * terms.point_precision).sum(1).at[:2].set(0.0)
    return jnp.where(precision > 0, precision**-0.5, 0.0)


def innovations(
    theta: Array, problem: Problem, anchor: Anchor, seed: Array
) -> tuple[Array, Vector]:
    """Whether a path could be drawn given the data, and its noises over their sds."""
    averaged, pairs = jnp.ones_like(problem.step), jnp.asarray(_PAIRS)
    draw = conditional._draw(theta, problem, anchor, averaged, jax.random.key(seed), pairs)
    terms = model.prepare(theta, problem)
    moves = model.residuals(terms, problem, tuple(draw.states)).transitions
    scaled = (move / variance**0.5 for move, variance in zip(moves, terms.variance, strict=True))
    return jnp.isfinite(draw.log_weight), tuple(scaled)
