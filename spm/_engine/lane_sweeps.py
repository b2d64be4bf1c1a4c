"""A sweep over many lanes at once, which is what `vmap` makes of `loops.scan`.

XLA runs a loop on a GPU from the host, with several kernels for each step. So the fast way is one
Pallas kernel, in which a thread takes a lane through all its steps. Pallas has two backends for
it: Triton, which JAX means to remove, and Mosaic GPU, which only a card can compile.
"""

import contextvars
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array, lax

Step: TypeAlias = Callable[[list[Array], list[Array]], tuple[list[Array], list[Array]]]
TRITON, MOSAIC, INTERPRETED, PLAIN = "triton", "mosaic", "interpreted", "plain"
_WARP, _WARP_GROUP = 32, 128  # the lanes that each backend takes together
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


def _launched(kernel: Callable[..., None], results: list[Any], blocks: int) -> Any:
    """`kernel` is given its block's number, and then its inputs and its results."""
    from jax.experimental import pallas

    if _way.get() == MOSAIC:
        from jax.experimental.pallas import mosaic_gpu

        return mosaic_gpu.kernel(
            lambda *arrays: kernel(lax.axis_index("block"), *arrays),
            out_type=results,
            grid=(blocks,),
            grid_names=("block",),
        )
    settings: dict[str, Any] = {"interpret": True}
    if _way.get() == TRITON:
        from jax.experimental.pallas import triton

        settings = {"compiler_params": triton.CompilerParams(num_warps=1, num_stages=1)}
    return pallas.pallas_call(
        lambda *arrays: kernel(pallas.program_id(0), *arrays), results, grid=(blocks,), **settings
    )


def _pallas(
    step: Step, first: Array, inputs: Array, lengths: Array, outputs: int, reverse: bool
) -> tuple[Array, Array]:
    from jax.experimental import pallas

    lanes, size = len(lengths), _WARP_GROUP if _way.get() == MOSAIC else _WARP

    def kernel(
        block: Array, first: Any, inputs: Any, longest: Any, last: Any, history: Any
    ) -> None:
        own, length = pallas.ds(block * size, size), longest[block]

        def one(count: Array, carry: list[Array]) -> list[Array]:
            at = length - 1 - count if reverse else count
            carry, found = step(carry, [inputs[at, k, own] for k in range(inputs.shape[1])])
            for k, value in enumerate(found):
                history[at, k, own] = value
            return carry

        start = [first[k, own] for k in range(first.shape[0])]
        for k, value in enumerate(lax.fori_loop(jnp.int32(0), length, one, start)):
            last[k, own] = value

    first, inputs, lengths = (
        jnp.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, -lanes % size)]) for x in (first, inputs, lengths)
    )
    shapes, longest = (
        (first.shape, (len(inputs), outputs, len(lengths))),
        lengths.reshape(-1, size).max(1),
    )
    results = [jax.ShapeDtypeStruct(shape, first.dtype) for shape in shapes]
    last, history = _launched(kernel, results, len(longest))(first, inputs, longest)
    return last[..., :lanes], history[..., :lanes]


def sweep(
    step: Step, first: list[Array], inputs: list[Array], lengths: Array, outputs: int, reverse: bool
) -> tuple[list[Array], list[Array]]:
    """`step` acts on scalars. The lanes are the first axis of every array and result."""
    each, given = jax.vmap(step), (jnp.stack(first), jnp.stack([x.T for x in inputs], 1))
    if _way.get() == PLAIN:
        last, history = _plain(each, *given, reverse)
    else:
        last, history = _pallas(each, *given, lengths, outputs, reverse)
    used = jnp.arange(len(history)) < lengths[:, None]
    return list(last), [jnp.where(used, history[:, k].T, 0.0) for k in range(outputs)]
