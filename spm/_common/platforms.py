"""JAX's devices, whatever JAX_PLATFORMS says. A single fit always runs on the CPU."""

from typing import Any

import jax

from spm._common import fork


def devices() -> list[Any]:
    """Those that JAX prefers: the cards if there are any, or else the CPU's."""
    wanted = jax.config.values.get("jax_platforms")
    if wanted and "cpu" not in wanted.split(",") and not fork.jax_has_started():
        jax.config.update("jax_platforms", f"{wanted},cpu")
    try:
        return jax.local_devices()
    except RuntimeError:  # it asks for a card that cannot be started
        if not wanted:
            raise
        jax.config.update("jax_platforms", "cpu")
        return jax.local_devices()


def cpu() -> Any:
    """Or a card, if the calling program has started JAX without the CPU."""
    first = devices()[0]
    try:
        return jax.devices("cpu")[0]
    except RuntimeError:
        return first
