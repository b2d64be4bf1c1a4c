"""The risks of passing ICES's limits."""

from typing import Any

from forecast._engine.limits import BLIM, BTRIGGER


def risks(biomass: Any, fishing: Any) -> dict[str, float]:
    """From the `Estimate`s of B/Bmsy and F/Fmsy, by the delta method or from draws."""
    return {
        "p_below_blim": biomass.probability_below(BLIM),
        "p_below_btrigger": biomass.probability_below(BTRIGGER),
        "p_above_fmsy": 1 - fishing.probability_below(1),
    }
