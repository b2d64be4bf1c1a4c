"""Management strategy evaluation: test and tune a rule in closed loop."""

import _spm_jax_guard

_spm_jax_guard.require("spm", "forecast", "hcr")

from mse._community.community import Community
from mse._community.model import CommunityModel
from mse._community.procedures import ByStock, CommunityRule
from mse._community.run import community_risk
from mse._community.species import Species
from mse._evaluation import Evaluation, evaluate
from mse._operating.age_model import AgeModel
from mse._operating.base import OperatingModel
from mse._operating.cohort_model import CohortModel
from mse._operating.length_model import LengthModel
from mse._operating.life import LifeHistory
from mse._operating.production_model import ProductionModel
from mse._operating.proxies.recruitment import Recruitment, fit_recruitment
from mse._operating.proxies.result import Proxies, fmsy_proxies
from mse._operating.proxies.sparholt import sparholt_fmsy
from mse._operating.seasonal_model import SeasonalModel
from mse._operating.sex import Sex
from mse._operating.uncertainty import Implementation, Observation
from mse._procedures.base import Procedure
from mse._procedures.custom import Custom
from mse._procedures.empirical import Empirical
from mse._procedures.escapement import Escapement
from mse._procedures.fallbacks import FALLBACKS, LastFit
from mse._procedures.refit import Refit
from mse._procedures.shortcut import Shortcut, TrueFmsy
from mse._procedures.stepwise import Data
from mse._results.roc import Roc
from mse._results.run import Run
from mse._simulation import Simulation
from mse._tuning.result import Tuned
from mse._tuning.search import optimise, pareto_front, tune_to_risk

__all__ = [
    "FALLBACKS",
    "AgeModel",
    "ByStock",
    "CohortModel",
    "Community",
    "CommunityModel",
    "CommunityRule",
    "Custom",
    "Data",
    "Empirical",
    "Escapement",
    "Evaluation",
    "Implementation",
    "LastFit",
    "LengthModel",
    "LifeHistory",
    "Observation",
    "OperatingModel",
    "Procedure",
    "ProductionModel",
    "Proxies",
    "Recruitment",
    "Refit",
    "Roc",
    "Run",
    "SeasonalModel",
    "Sex",
    "Shortcut",
    "Simulation",
    "Species",
    "TrueFmsy",
    "Tuned",
    "community_risk",
    "evaluate",
    "fit_recruitment",
    "fmsy_proxies",
    "optimise",
    "pareto_front",
    "sparholt_fmsy",
    "tune_to_risk",
]
