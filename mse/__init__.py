"""Management strategy evaluation: test and tune a rule in closed loop."""

import _spm_jax

_spm_jax.require("spm", "forecast", "hcr")

from mse._age_model import AgeModel
from mse._evaluation import Evaluation, evaluate
from mse._life import LifeHistory
from mse._operating import OperatingModel
from mse._procedures.base import Procedure
from mse._procedures.custom import Custom
from mse._procedures.empirical import Empirical
from mse._procedures.fallbacks import FALLBACKS, LastFit
from mse._procedures.refit import Refit
from mse._procedures.shortcut import Shortcut, TrueFmsy
from mse._procedures.stepwise import Data
from mse._production_model import ProductionModel
from mse._roc import Roc
from mse._run import Run
from mse._seasonal_model import SeasonalModel
from mse._simulation import Simulation
from mse._tuned import Tuned
from mse._tuning import optimise, pareto_front, tune_to_risk
from mse._uncertainty import Implementation, Observation

__all__ = [
    "FALLBACKS",
    "AgeModel",
    "Custom",
    "Data",
    "Empirical",
    "Evaluation",
    "Implementation",
    "LastFit",
    "LifeHistory",
    "Observation",
    "OperatingModel",
    "Procedure",
    "ProductionModel",
    "Refit",
    "Roc",
    "Run",
    "SeasonalModel",
    "Shortcut",
    "Simulation",
    "TrueFmsy",
    "Tuned",
    "evaluate",
    "optimise",
    "pareto_front",
    "tune_to_risk",
]
