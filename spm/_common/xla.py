"""A kernel compiled by XLA, where `native` cannot be used. It is right everywhere, but slower."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

# One kernel can hold neither XLA's library routines for long sums nor loops split over threads.
# JAX 0.10 can put a scatter in it only with its older emitters, a switch that later ones refuse.
_INLINE: dict[str, Any] = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_copy_insertion_use_region_analysis": True,  # or a loop copies what it carries
}
_OPTIONS = (_INLINE | {"xla_cpu_use_fusion_emitters": False}, _INLINE)


def _as_one_kernel(function: Callable[[jax.Array], jax.Array]) -> Callable[[jax.Array], jax.Array]:
    """Ask XLA for one piece of machine code, instead of a dispatch for each scalar operation.

    That is over ten times faster, and runs on the calling thread alone. The hint is experimental
    in JAX, so `Function.of` does without it where it fails.
    """
    from jax.experimental.xla_metadata import set_xla_metadata

    def body(flat: jax.Array) -> jax.Array:
        with set_xla_metadata(xla_cpu_small_call=False, inlineable=True):  # or calls inherit it
            return function(flat)

    def call(flat: jax.Array) -> jax.Array:
        with set_xla_metadata(xla_cpu_small_call=True, inlineable=False):
            return jax.jit(body)(flat)

    return call


class Function:
    """From one flat array of floats to another. It can be pickled."""

    def __init__(self, executable: Any) -> None:
        self.executable = executable

    @classmethod
    def of(cls, function: Callable[[jax.Array], jax.Array], flat: Any, whole: bool) -> "Function":
        if whole:
            with suppress(ImportError):
                lowered = jax.jit(_as_one_kernel(function)).lower(flat)
                for options in _OPTIONS:
                    with suppress(jax.errors.JaxRuntimeError):
                        return cls(lowered.compile(options))
        return cls(jax.jit(function).lower(flat).compile())

    def __call__(self, flat: np.ndarray) -> np.ndarray:
        with jax.enable_x64(True):
            return np.asarray(self.executable(flat))

    def __getstate__(self) -> Any:
        return serialize_executable.serialize(self.executable)

    def __setstate__(self, state: Any) -> None:
        (code, inputs, outputs), device = state, jax.devices("cpu")[0]
        self.executable = serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=device.client, execution_devices=[device]
        )
