"""A sweep over many lanes at once, which is what `vmap` makes of `loops.scan`.

XLA runs a loop on a GPU from the host, with several kernels for each step. So the fast way is one
Pallas kernel, in which a thread takes a lane through all its steps.
"""

import contextvars
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array, lax

Step: TypeAlias = Callable[[list[Array], list[Array]], tuple[list[Array], list[Array]]]
PALLAS, INTERPRETED, PLAIN = "pallas", "pallas, interpreted", "plain"
_BLOCK = 32  # lanes: a warp
_way = contextvars.ContextVar("way", default=PLAIN)


@contextmanager
def traced_as(way: str) -> Iterator[None]:
    token = _way.set(way)
    try:
        yield
    finally:
        _way.reset(token)


def _plain(step: Step, first: Array, inputs: Array, reverse: bool) -> tuple[Array, Array]:
    """Over the padding too, since XLA asks the card whether to go on unless the count is fixed."""

    def one(carry: Array, entries: Array) -> tuple[Array, Array]:
        following, outputs = step(list(carry), list(entries))
        return jnp.stack(following), jnp.stack(outputs)

    return lax.scan(one, first, inputs, reverse=reverse)


def _pallas(
    step: Step, first: Array, inputs: Array, lengths: Array, outputs: int, reverse: bool
) -> tuple[Array, Array]:
    # JAX's successor to this backend, Mosaic GPU, has no 64-bit floats.
    from jax.experimental import pallas
    from jax.experimental.pallas import triton

    def kernel(first: Any, inputs: Any, lengths: Any, last: Any, history: Any) -> None:
        own = pallas.ds(pallas.program_id(0) * _BLOCK, _BLOCK)
        length = lengths[own].max()

        def one(count: Array, carry: list[Array]) -> list[Array]:
            at = length - 1 - count if reverse else count
            carry, found = step(carry, [inputs[at, k, own] for k in range(inputs.shape[1])])
            for k, value in enumerate(found):
                history[at, k, own] = value
            return carry

        start = [first[k, own] for k in range(first.shape[0])]
        for k, value in enumerate(lax.fori_loop(jnp.int32(0), length, one, start)):
            last[k, own] = value

    lanes = len(lengths)
    given = [
        jnp.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, -lanes % _BLOCK)])
        for x in (first, inputs, lengths)
    ]
    shapes = given[0].shape, (len(inputs), outputs, len(given[2]))
    last, history = pallas.pallas_call(
        kernel,
        [jax.ShapeDtypeStruct(shape, first.dtype) for shape in shapes],
        grid=(len(given[2]) // _BLOCK,),
        compiler_params=triton.CompilerParams(num_warps=1, num_stages=1),
        interpret=_way.get() == INTERPRETED,
        name="sweep",
    )(*given)
    return last[..., :lanes], history[..., :lanes]


def sweep(
    step: Step, first: list[Array], inputs: list[Array], lengths: Array, outputs: int, reverse: bool
) -> tuple[list[Array], list[Array]]:
    """`step` acts on scalars. Every array has the lanes as its first axis, and so has each result."""
    each, given = jax.vmap(step), (jnp.stack(first), jnp.stack([x.T for x in inputs], 1))
    if _way.get() == PLAIN:
        last, history = _plain(each, *given, reverse)
    else:
        last, history = _pallas(each, *given, lengths, outputs, reverse)
    used = jnp.arange(len(history)) < lengths[:, None]
    return list(last), [jnp.where(used, history[:, k].T, 0.0) for k in range(outputs)]
