"""The arithmetic of the fractile rules, for NumPy and JAX arrays alike."""

from typing import Any


def share_of_fmsy(
    biomass: Any, trigger: float | None, ramp_zero: float | None, limit: float | None
) -> Any:
    """The target F/Fmsy at a B/Bmsy: 1 above the trigger, then a line, and 0 below the limit."""
    zero = ramp_zero or 0.0
    share = ((biomass - zero) / (trigger - zero)).clip(0, 1) if trigger else 1.0
    return share * (biomass >= (limit or 0.0))
