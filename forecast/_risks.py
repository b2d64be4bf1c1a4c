"""ICES's limits on the biomass, and the risks of passing them."""

from spm._estimate import Estimate

BLIM = 0.3  # of Bmsy
BTRIGGER = 0.5


def risks(biomass: Estimate, fishing: Estimate) -> dict[str, float]:
    """From B/Bmsy and F/Fmsy, whether they are normal on the log scale or have draws."""
    return {
        "p_below_blim": biomass.probability_below(BLIM),
        "p_below_btrigger": biomass.probability_below(BTRIGGER),
        "p_above_fmsy": 1 - fishing.probability_below(1),
    }
