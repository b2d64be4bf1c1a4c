"""The arithmetic of the fractile rules, for NumPy and JAX arrays alike."""

from typing import Any


def share_of_fmsy(biomass: Any, trigger: Any, ramp_zero: float | None, limit: float | None) -> Any:
    """The target F/Fmsy at a B/Bmsy: 1 above the trigger, then a line, and 0 below the limit."""
    zero = 0.0 if ramp_zero is None else ramp_zero
    level = trigger is None or (isinstance(trigger, int | float) and trigger == 0)
    share = 1.0 if level else ((biomass - zero) / (trigger - zero)).clip(0, 1)
    return share * (biomass >= (0.0 if limit is None else limit))
