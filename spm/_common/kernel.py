"""Compile a pure array function once for each shape, and call it with NumPy arrays."""

import itertools
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from spm._common import cache, fork

_compiling = threading.Lock()

# One kernel can hold neither XLA's library routines for long sums nor loops split over threads.
# JAX 0.10 can put a scatter in it only with its older emitters, a switch that later ones refuse.
_INLINE: dict[str, Any] = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_prefer_vector_width": 512,
}
_OPTIONS = (_INLINE | {"xla_cpu_use_fusion_emitters": False}, _INLINE)


class _Layout(NamedTuple):
    """How a tree of arrays lies in one flat array, which crosses to XLA far faster."""

    tree: Any
    leaves: tuple[tuple[tuple[int, ...], str], ...]  # shape and kind of each

    @classmethod
    def of(cls, tree: Any, leaves: list[Any]) -> "_Layout":
        return cls(tree, tuple((leaf.shape, leaf.dtype.kind) for leaf in leaves))

    def unpack(self, flat: Any) -> Any:
        ends = itertools.accumulate(math.prod(shape) for shape, _ in self.leaves)
        parts, start = [], 0
        for (shape, kind), end in zip(self.leaves, ends, strict=True):
            part = flat[start:end].reshape(shape)
            parts.append(part if kind == "f" else part.astype(bool if kind == "b" else np.int32))
            start = end
        return jax.tree.unflatten(self.tree, parts)


def _as_one_kernel(function: Callable[[jax.Array], jax.Array]) -> Callable[[jax.Array], jax.Array]:
    """Ask XLA for one piece of machine code, instead of a dispatch for each scalar operation.

    That is over ten times faster, and runs on the calling thread alone. The hint is experimental
    in JAX, so `_compile` does without it where it fails; benchmarks/ would show the loss.
    """
    from jax.experimental.xla_metadata import set_xla_metadata

    def body(flat: jax.Array) -> jax.Array:
        with set_xla_metadata(
            xla_cpu_small_call=False, inlineable=True
        ):  # or inner calls inherit it
            return function(flat)

    def call(flat: jax.Array) -> jax.Array:
        with set_xla_metadata(xla_cpu_small_call=True, inlineable=False):
            return jax.jit(body)(flat)

    return call


def _compile(
    function: Callable[..., Any], layout: _Layout, flat: np.ndarray, whole: bool
) -> tuple[Any, _Layout]:
    outputs = []

    def packed(flat: jax.Array) -> jax.Array:
        leaves, tree = jax.tree.flatten(function(*layout.unpack(flat)))
        leaves = [jnp.asarray(leaf) for leaf in leaves]
        outputs.append(_Layout.of(tree, leaves))
        return jnp.concatenate([leaf.astype(float).ravel() for leaf in leaves])

    if whole:
        with suppress(ImportError):
            lowered = jax.jit(_as_one_kernel(packed)).lower(flat)
            for options in _OPTIONS:
                with suppress(jax.errors.JaxRuntimeError):
                    return lowered.compile(options), outputs[0]
    return jax.jit(packed).lower(flat).compile(), outputs[0]


class Kernel:
    """A function compiled for the CPU in 64-bit floats, whatever the calling program has set.

    To be compiled `whole`, it must do without XLA's library calls, such as dot, sort and LAPACK.
    """

    def __init__(self, function: Callable[..., Any], *, whole: bool = True) -> None:
        self._function, self._whole = function, whole
        self._compiled: dict[_Layout, tuple[Any, _Layout]] = {}

    def __call__(self, *arguments: Any) -> Any:
        fork.check()
        leaves, tree = jax.tree.flatten(arguments)
        leaves = [np.asarray(leaf) for leaf in leaves]
        layout = _Layout.of(tree, leaves)
        flat = np.concatenate(leaves, axis=None, dtype=float)
        with jax.enable_x64(True):
            call, outputs = self._compiled.get(layout) or self._build(layout, flat)
            return outputs.unpack(np.asarray(call(flat)))

    def _build(self, layout: _Layout, flat: np.ndarray) -> tuple[Any, _Layout]:
        with _compiling, jax.default_device(jax.devices("cpu")[0]):
            if layout not in self._compiled:
                key = cache.key(self._function, repr(layout))
                built = cache.load(key) if key else None
                if built is None:
                    built = _compile(self._function, layout, flat, self._whole)
                    if key:
                        cache.store(key, *built)
                self._compiled[layout] = built
            return self._compiled[layout]
