"""Compile a pure array function once for each shape, and call it with NumPy arrays."""

import functools
import importlib.util
import itertools
import math
import os
import platform
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from spm._common import cache, fork, platforms
from spm._common.errors import unknown

Flat: TypeAlias = Callable[[np.ndarray], np.ndarray]
_compiling = threading.Lock()
_COMPILERS = ("auto", "xla")


class _Layout(NamedTuple):
    """How a tree of arrays lies in one flat array, which crosses to compiled code far faster."""

    tree: Any
    leaves: tuple[tuple[tuple[int, ...], str], ...]  # shape and kind of each

    @classmethod
    def of(cls, tree: Any, leaves: list[Any]) -> "_Layout":
        return cls(tree, tuple([(leaf.shape, leaf.dtype.kind) for leaf in leaves]))

    def unpacker(self) -> Callable[[Any], Any]:
        ends = [0, *itertools.accumulate(math.prod(shape) for shape, _ in self.leaves)]
        places = list(map(slice, ends, ends[1:]))
        shaped = [(k, shape) for k, (shape, _) in enumerate(self.leaves) if len(shape) != 1]
        typed = [
            (k, bool if kind == "b" else np.int32)
            for k, (_, kind) in enumerate(self.leaves)
            if kind != "f"
        ]

        def unpack(flat: Any) -> Any:
            parts = [flat[place] for place in places]
            for k, shape in shaped:
                parts[k] = parts[k].reshape(shape)
            for k, kind in typed:
                parts[k] = parts[k].astype(kind)
            return self.tree.unflatten(parts)

        return unpack


def _packed(arguments: Any) -> tuple[_Layout, np.ndarray]:
    leaves, tree = jax.tree.flatten(arguments)
    leaves = list(map(np.asarray, leaves))
    return _Layout.of(tree, leaves), np.concatenate(leaves, axis=None, dtype=float)


@functools.cache
def _can_be_native() -> bool:
    tested_here = sys.platform == "linux" and platform.machine() == "x86_64"
    return tested_here and importlib.util.find_spec("llvmlite") is not None


def compiler() -> str:
    """The one to try first: "llvm" or "xla"."""
    wanted = os.environ.get("SPM_COMPILER") or "auto"
    if wanted not in _COMPILERS:
        raise unknown("value of the variable SPM_COMPILER:", wanted, _COMPILERS)
    return "llvm" if wanted == "auto" and _can_be_native() else "xla"


def _compile(
    function: Callable[..., Any], layout: _Layout, flat: np.ndarray, whole: bool
) -> tuple[Flat, _Layout]:
    outputs = []

    def packed(flat: jax.Array) -> jax.Array:
        leaves, tree = jax.tree.flatten(function(*layout.unpacker()(flat)))
        leaves = [jnp.asarray(leaf) for leaf in leaves]
        outputs.append(_Layout.of(tree, leaves))
        return jnp.concatenate([leaf.astype(float).ravel() for leaf in leaves])

    with jax.default_device(platforms.cpu()):
        if compiler() == "llvm":
            from spm._common.native.graph import Unsupported

            # The others come from a release of JAX or LLVM that has moved on, or from a system
            # that allows no new machine code.
            with suppress(Unsupported, ImportError, AttributeError, RuntimeError, OSError):
                from spm._common.native import library

                module = jax.jit(packed, keep_unused=True).lower(flat).compiler_ir()
                return library.Function.of(module), outputs[0]
        from spm._common import xla

        return xla.Function.of(packed, flat, whole), outputs[0]


class Kernel:
    """A function compiled for the CPU in 64-bit floats, whatever the calling program has set.

    For XLA to compile it `whole`, it must do without library calls, such as dot, sort and LAPACK.
    `companion` may give, for the arguments of a first call, others to compile for at the same time.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        whole: bool = True,
        companion: Callable[..., Any] | None = None,
    ) -> None:
        self._function, self._whole, self._companion = function, whole, companion
        self._compiled: dict[_Layout, tuple[Flat, Callable[[np.ndarray], Any]]] = {}

    def __call__(self, *arguments: Any) -> Any:
        fork.check()
        layout, flat = _packed(arguments)
        if not (built := self._compiled.get(layout)):
            built = self._build(layout, flat)
            if others := self._companion and self._companion(*arguments):
                self._build(*_packed(others))
        call, unpack = built
        return unpack(call(flat))

    def _build(self, layout: _Layout, flat: np.ndarray) -> tuple[Flat, Callable[[np.ndarray], Any]]:
        with _compiling, jax.enable_x64(True):
            if layout not in self._compiled:
                key = cache.key(self._function, f"{compiler()} {layout!r}")
                built = cache.load(key) if key else None
                if built is None:
                    built = _compile(self._function, layout, flat, self._whole)
                    if key:
                        cache.store(key, built)
                self._compiled[layout] = built[0], built[1].unpacker()
            return self._compiled[layout]
