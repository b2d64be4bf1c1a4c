"""Control flow over trees of arrays."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import lane_sweeps

Tree = TypeVar("Tree")


def select(condition: Array, yes: Tree, no: Tree) -> Tree:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def read(array: Array, at: Array) -> Array:
    return lax.dynamic_index_in_dim(array, at, keepdims=False, allow_negative_indices=False)


def write(array: Array, value: Array, at: Array) -> Array:
    return lax.dynamic_update_index_in_dim(array, value, at, 0, allow_negative_indices=False)


def _sweep(
    step: Callable[[Any, list[Array]], tuple[Any, Any]],
    first: Any,
    arrays: list[Array],
    length: Array,
    empty: Any,
    reverse: bool,
) -> tuple[Any, Any]:
    def body(count: Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
        carry, history = state
        at = length - 1 - count if reverse else count
        carry, now = step(carry, [read(array, at) for array in arrays])
        return carry, jax.tree.map(lambda past, value: write(past, value, at), history, now)

    return lax.fori_loop(0, length, body, (first, empty))


def scan(
    step: Callable[[Tree, Any], tuple[Tree, Any]],
    first: Tree,
    inputs: Any,
    length: Array | int,
    *,
    reverse: bool = False,
    into: Any = None,
) -> tuple[Tree, Any]:
    """As `lax.scan` over the first `length` entries of `inputs`. Past those, outputs are zero.

    Carries and outputs are trees of scalars. Python floats among the inputs are constants of every
    step, so a structural zero or one costs nothing. Under `vmap` a lane may run past its own
    length, so the steps there must leave its carry as it is. The outputs of an earlier
    scan of that length may be given to write `into`, which saves clearing new ones.
    """
    leaves, tree = jax.tree.flatten(inputs)

    @jax.jit  # so that it is traced once, for its shapes and for the loop
    def on_arrays(carry: Tree, entries: list[Array]) -> tuple[Tree, Any]:
        rest = iter(entries)
        filled = [leaf if isinstance(leaf, float) else next(rest) for leaf in leaves]
        return step(carry, jax.tree.unflatten(tree, filled))

    @jax.custom_batching.custom_vmap
    def sweep(first: Tree, arrays: list[Array], empty: Any, length: Array) -> tuple[Tree, Any]:
        return _sweep(on_arrays, first, arrays, length, empty, reverse)

    @sweep.def_vmap
    def in_lanes(lanes: int, mapped: Any, *given: Any) -> Any:
        def spread(has_lanes: bool, leaf: Array) -> Array:
            return leaf if has_lanes else jnp.broadcast_to(leaf, (lanes, *leaf.shape))

        first, arrays, empty, lengths = jax.tree.map(spread, tuple(mapped), given)
        (carried, of_carry), of_outputs = jax.tree.flatten(first), jax.tree.structure(empty)

        def flat(carry: list[Array], entries: list[Array]) -> Any:
            return tuple(
                map(jax.tree.leaves, on_arrays(jax.tree.unflatten(of_carry, carry), entries))
            )

        outputs = len(jax.tree.leaves(empty))
        last, history = lane_sweeps.sweep(flat, carried, arrays, lengths, outputs, reverse)
        found = jax.tree.unflatten(of_carry, last), jax.tree.unflatten(of_outputs, history)
        return found, jax.tree.map(lambda _: True, found)

    first = jax.tree.map(lambda value: jnp.asarray(value, float), first)
    arrays = [jnp.asarray(leaf) for leaf in leaves if not isinstance(leaf, float)]
    if into is None:
        _, each = jax.eval_shape(on_arrays, first, [array[0] for array in arrays])
        into = jax.tree.map(lambda _: jnp.zeros(arrays[0].shape), each)
    found: tuple[Tree, Any] = sweep(first, arrays, into, jnp.asarray(length, jnp.int32))
    return found


def recur(
    step: Callable[[Tree, Any], Tree], first: Tree, inputs: Any, length: Array | int
) -> tuple[Tree, Tree]:
    """As `scan`, with the carry that each entry received as its output."""
    return scan(lambda carry, entry: (step(carry, entry), carry), first, inputs, length)
