"""ICES's limits on the biomass, and the risks of passing them."""

from typing import Any

BLIM = 0.3  # of Bmsy
BTRIGGER = 0.5


def risks(biomass: Any, fishing: Any) -> dict[str, float]:
    """From the `Estimate`s of B/Bmsy and F/Fmsy, by the delta method or from draws."""
    return {
        "p_below_blim": biomass.probability_below(BLIM),
        "p_below_btrigger": biomass.probability_below(BTRIGGER),
        "p_above_fmsy": 1 - fishing.probability_below(1),
    }
