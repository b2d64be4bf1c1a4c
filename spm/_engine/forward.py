"""The dynamics run forward with their noise, for many draws of the parameters at once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import dynamics, production, readings, small
from spm._engine.form import BIOMASS, Calendar, Form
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

    def step(so_far: Stretch, now: tuple) -> tuple[Stretch, None]:
        shocks, length, *today = now

        def one(theta: Array, x: Array, noise: Array) -> tuple[Array, Array]:
            laws = dynamics.laws(theta, length, *today)
            moved = jnp.stack(advance(laws, tuple(x), tuple(noise)))
            caught = length * dynamics.catch_rate(laws).at(tuple(x))
            return jnp.where(length > 0, moved, x), caught

        moved, caught = jax.vmap(one)(thetas, so_far.states, shocks)
        before, after = (jnp.exp(x[:, BIOMASS]) for x in (so_far.states, moved))
        overcount = so_far.overcount + dynamics.overcount(before, after, caught)
        return Stretch(moved, so_far.catch + caught, overcount), None

    first = Stretch(states, jnp.zeros(len(states)), jnp.zeros(len(states)))
    return lax.scan(step, first, (noise.swapaxes(0, 1), steps, calendar, fishery))[0]


def read(
    thetas: Array, states: Array, calendar: Calendar | None, stochastic: Array
) -> readings.Readings:
    """At one grid point."""
    return jax.vmap(lambda theta, x: readings.read(theta, tuple(x), calendar, stochastic))(
        thetas, states
    )


def derived(thetas: Array, form: Form) -> production.Derived:
    return jax.vmap(lambda theta: production.derived(theta, form))(thetas)
