"""The dynamics run forward with their noise, for many draws of the parameters at once."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import dynamics, production, readings, small
from spm._engine.form import BIOMASS, Calendar, Form
from spm._engine.loops import select
from spm._engine.small import Vector

PATHS, STEPS = 500, 16  # in one call


def advance(laws: dynamics.Laws, states: Vector, noise: Vector) -> Vector:
    """The states after one step, given a standard normal noise for each."""
    moves = zip(states, dynamics.change(laws, states), laws.variance, noise, strict=True)
    return tuple(
        small.total([x, change, small.times(variance**0.5, shock)])
        for x, change, variance, shock in moves
    )


class Stretch(NamedTuple):
    states: Array  # [paths, states] after the last step
    catch: Array  # [paths]
    overcount: Array  # [paths] by how much that exceeds the fish that were killed


def stretch(
    thetas: Array,
    states: Array,
    noise: Array,
    steps: Array,
    calendar: Calendar | None,
    fishery: dynamics.Fishery,
) -> Stretch:
    """Some steps, of which any may have no length. `noise` is [paths, steps, states]."""

    def step(carry: tuple[Vector, Array, Array, Array], now: tuple) -> tuple[Any, None]:
        (states, biomass, catch, overcount), (shocks, length, *today) = carry, now

        def one(theta: Array, x: Vector, noise: Array) -> tuple[Vector, Array]:
            laws = dynamics.laws(theta, length, *today)
            moved = select(length > 0, advance(laws, x, tuple(noise)), x)
            return moved, length * dynamics.catch_rate(laws).at(x)

        moved, caught = jax.vmap(one)(thetas, states, shocks)
        after = jnp.exp(moved[BIOMASS])
        overcount += dynamics.overcount(biomass, after, caught)
        return (moved, after, catch + caught, overcount), None

    zeros = jnp.zeros(len(states))
    first = tuple(states.T), jnp.exp(states[:, BIOMASS]), zeros, zeros
    last, _, *totals = lax.scan(step, first, (noise.swapaxes(0, 1), steps, calendar, fishery))[0]
    return Stretch(jnp.stack(last, 1), *totals)


def read(
    thetas: Array, states: Array, calendar: Calendar | None, stochastic: Array
) -> readings.Readings:
    """At one grid point."""
    return jax.vmap(lambda theta, x: readings.read(theta, tuple(x), calendar, stochastic))(
        thetas, states
    )


def derived(thetas: Array, form: Form) -> production.Derived:
    return jax.vmap(lambda theta: production.derived(theta, form))(thetas)
