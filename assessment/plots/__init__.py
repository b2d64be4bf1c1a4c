"""The report's figures. Each function returns a Matplotlib figure, which a notebook shows."""

from assessment.plots._checks import aic, retrospective_test, runs_test, self_test
from assessment.plots._comparison import compared_status, compared_trajectories
from assessment.plots._curves import equilibrium, escapement
from assessment.plots._diagnostics import hindcast, residuals, retrospective, start_values
from assessment.plots._empirical import (
    length_frequencies,
    length_indicators,
    rule_catch,
    rule_harvest_rate,
    rule_index,
)
from assessment.plots._extensions import productivity, season
from assessment.plots._kobe import kobe
from assessment.plots._mse import (
    mse_kobe,
    mse_risk_by_year,
    mse_roc,
    mse_stocks,
    mse_trade_off,
    mse_worms,
    tuning_front,
    tuning_trials,
)
from assessment.plots._overview import overview
from assessment.plots._posterior import laplace_and_nuts, priors_and_posteriors, traces
from assessment.plots._priors import priors
from assessment.plots._sensitivity import correlation, influence, parameter_peels, profile
from assessment.plots._series import catch_fit, data, index_fit
from assessment.plots._sheet import standard_graphs
from assessment.plots._simulated import fan_chart, kobe_matrix, risk_by_year
from assessment.plots._status import (
    absolute,
    biomass,
    fishing_mortality,
    hockey_stick,
    production_curve,
)

__all__ = [
    "absolute",
    "aic",
    "biomass",
    "catch_fit",
    "compared_status",
    "compared_trajectories",
    "correlation",
    "data",
    "equilibrium",
    "escapement",
    "fan_chart",
    "fishing_mortality",
    "hindcast",
    "hockey_stick",
    "index_fit",
    "influence",
    "kobe",
    "kobe_matrix",
    "laplace_and_nuts",
    "length_frequencies",
    "length_indicators",
    "mse_kobe",
    "mse_risk_by_year",
    "mse_roc",
    "mse_stocks",
    "mse_trade_off",
    "mse_worms",
    "overview",
    "parameter_peels",
    "priors",
    "priors_and_posteriors",
    "production_curve",
    "productivity",
    "profile",
    "residuals",
    "retrospective",
    "retrospective_test",
    "risk_by_year",
    "rule_catch",
    "rule_harvest_rate",
    "rule_index",
    "runs_test",
    "season",
    "self_test",
    "standard_graphs",
    "start_values",
    "traces",
    "tuning_front",
    "tuning_trials",
]
