"""ICES's limits on the biomass, as shares of Bmsy."""

BLIM = 0.3
BTRIGGER = 0.5
