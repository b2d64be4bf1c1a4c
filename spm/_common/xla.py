"""A kernel compiled by XLA, where `native` cannot be used. It is right everywhere, but slower."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

from spm._common import platforms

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
    """An executable that can be pickled. A kernel's is from one flat array of floats to another."""

    def __init__(self, executable: Any, device: Any) -> None:
        self.executable, self._device = executable, device

    @classmethod
    def of(cls, function: Callable[[jax.Array], jax.Array], flat: Any, whole: bool) -> "Function":
        if whole:
            with suppress(ImportError):
                lowered = jax.jit(_as_one_kernel(function)).lower(flat)
                for options in _OPTIONS:
                    with suppress(jax.errors.JaxRuntimeError):
                        return cls(lowered.compile(options), platforms.cpu())
        return cls(jax.jit(function).lower(flat).compile(), platforms.cpu())

    def __call__(self, flat: np.ndarray) -> np.ndarray:
        with jax.enable_x64(True):
            return np.asarray(self.executable(flat))

    def __getstate__(self) -> Any:
        device = self._device
        return serialize_executable.serialize(self.executable), (device.platform, device.id)

    def __setstate__(self, state: Any) -> None:
        (code, inputs, outputs), place = state
        known = (platforms.cpu(), *platforms.devices())
        self._device = device = next(one for one in known if (one.platform, one.id) == place)
        self.executable = serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=device.client, execution_devices=[device]
        )
