"""Moving values between the observations and the grid.

Each move is linear, and the transpose of another. XLA would do them one padded entry at a time, so
on the CPU they are loops over the entries in use. Under `vmap` they are XLA's own.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine.loops import read, scan, write
from spm._engine.small import Tensor, Vector


class Catches(NamedTuple):
    """Observations over intervals: catches, then effort.

    Intervals that share a step lie on different accumulators.
    """

    value: Tensor  # [catches] log catch
    log_factor: Tensor  # [catches] on the sd
    weight: Tensor  # [catches] 1, or 0 for padding and for what is left out
    last_step: Tensor  # [catches] accumulator × steps + the interval's last step
    owner: Tensor  # [accumulators, steps] the catch that holds each step; the last is padding
    closes: Tensor  # [accumulators, steps] 1 on an interval's last step


def take(values: Array, index: Array) -> Array:
    return values.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _in_lanes(alone: Callable[..., Any], plain: Callable[..., Any]) -> Any:
    """The function `alone`, which `vmap` replaces by `plain`."""
    function = jax.custom_batching.custom_vmap(alone)

    @function.def_vmap
    def rule(lanes: int, mapped: Any, *arguments: Any) -> Any:
        axes = jax.tree.map(lambda has_lanes: 0 if has_lanes else None, tuple(mapped))
        found = jax.vmap(plain, axes, axis_size=lanes)(*arguments)
        return found, jax.tree.map(lambda _: True, found)

    return function


def _add_up(size: int, values: Array, index: Array, weight: Array) -> Array:
    def alone(values: Array, index: Array, weight: Array) -> Array:
        def add(k: Array, sums: Array) -> Array:
            return write(sums, read(sums, read(index, k)) + read(values, k), read(index, k))

        used = jnp.where(weight > 0, jnp.arange(1, len(weight) + 1, dtype=jnp.int32), 0).max()
        sums: Array = lax.fori_loop(0, used, add, jnp.zeros(size))
        return sums

    def plain(values: Array, index: Array, weight: Array) -> Array:
        into = jnp.zeros(size).at[index]
        return into.add(values, mode="promise_in_bounds", wrap_negative_indices=False)

    sums: Array = _in_lanes(alone, plain)(values, index, weight)
    return sums


@functools.partial(jax.custom_vjp, nondiff_argnums=(0,))
def add_up(size: int, values: Array, index: Array, weight: Array) -> Array:
    """The sum of the values at each of `size` places. One of no `weight` must be zero."""
    return _add_up(size, values, index, weight)


add_up.defvjp(
    lambda size, values, index, weight: (_add_up(size, values, index, weight), index),
    lambda size, index, slopes: (take(slopes, index), None, None),
)


def picked(values: Array, index: Array, weight: Array) -> Array:
    """As `take`, where nothing depends on an entry of no `weight`."""
    pick: Any = jax.custom_vjp(lambda values, index, weight: take(values, index))
    pick.defvjp(
        lambda values, index, weight: (take(values, index), (index, weight)),
        lambda kept, slopes: (_add_up(len(values), slopes, *kept), None, None),
    )
    found: Array = pick(values, index, weight)
    return found


def _on_steps(values: Vector, catches: Catches, length: Array) -> tuple[Vector, ...]:
    def alone(values: Vector, owners: Array, length: Array) -> tuple[Vector, ...]:
        def fill(at: Array, rows: tuple[Vector, ...]) -> tuple[Vector, ...]:
            return tuple(
                tuple(
                    write(row, read(value, read(owner, at)), at)
                    for row, owner in zip(of_value, each, strict=True)
                )
                for of_value, value in zip(rows, values, strict=True)
            )

        each = tuple(owners)
        empty = tuple(tuple(jnp.zeros(owner.shape) for owner in each) for _ in values)
        rows: tuple[Vector, ...] = lax.fori_loop(0, length, fill, empty)
        return rows

    def plain(values: Vector, owners: Array, length: Array) -> tuple[Vector, ...]:
        return tuple(tuple(take(value, owner) for owner in owners) for value in values)

    counted = tuple(jnp.where(catches.weight > 0, value, 0.0) for value in values)
    rows: tuple[Vector, ...] = _in_lanes(alone, plain)(counted, catches.owner, length)
    return rows


def _over_intervals(amounts: tuple[Vector, ...], catches: Catches, length: Array) -> Vector:
    def add(sums: Any, entry: Any) -> Any:
        rows, keep = entry
        sums = jax.tree.map(jnp.add, sums, rows)
        return tuple(tuple(map(jnp.multiply, row, keep)) for row in sums), sums

    # A step outside every interval is dropped before the next is added.
    keep = tuple(jnp.where(catches.owner < len(catches.value) - 1, 1 - catches.closes, 0.0))
    _, running = scan(add, jax.tree.map(lambda _: 0.0, amounts), (amounts, keep), length)
    return tuple(
        jnp.where(catches.weight > 0, take(jnp.concatenate(row), catches.last_step), 0.0)
        for row in running
    )


@jax.custom_vjp
def on_steps(values: Vector, catches: Catches, length: Array) -> tuple[Vector, ...]:
    """For each array by catch, and for each accumulator: its value at every step."""
    return _on_steps(values, catches, length)


@jax.custom_vjp
def over_intervals(amounts: tuple[Vector, ...], catches: Catches, length: Array) -> Vector:
    """The reverse: the sum of the steps' amounts for each catch, or 0 if it has no weight."""
    return _over_intervals(amounts, catches, length)


on_steps.defvjp(
    lambda values, *where: (_on_steps(values, *where), where),
    lambda where, slopes: (_over_intervals(slopes, *where), None, None),
)
over_intervals.defvjp(
    lambda amounts, *where: (_over_intervals(amounts, *where), where),
    lambda where, slopes: (_on_steps(slopes, *where), None, None),
)
