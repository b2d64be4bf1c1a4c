"""The report's figures. Each function returns a Matplotlib figure, which a notebook shows."""

from assessment.plots._comparison import compared_status, compared_trajectories
from assessment.plots._diagnostics import hindcast, priors, residuals, retrospective, start_values
from assessment.plots._empirical import (
    length_frequencies,
    length_indicators,
    rule_catch,
    rule_harvest_rate,
    rule_index,
)
from assessment.plots._series import catch_fit, data, index_fit
from assessment.plots._status import (
    biomass,
    fishing_mortality,
    hockey_stick,
    kobe,
    production_curve,
)

__all__ = [
    "biomass",
    "catch_fit",
    "compared_status",
    "compared_trajectories",
    "data",
    "fishing_mortality",
    "hindcast",
    "hockey_stick",
    "index_fit",
    "kobe",
    "length_frequencies",
    "length_indicators",
    "priors",
    "production_curve",
    "residuals",
    "retrospective",
    "rule_catch",
    "rule_harvest_rate",
    "rule_index",
    "start_values",
]
