"""Management strategy evaluation: test and tune a rule in closed loop."""

import _spm_jax_guard

_spm_jax_guard.require("spm", "forecast", "hcr")

from mse._evaluation import Evaluation, evaluate
from mse._operating.age_model import AgeModel
from mse._operating.base import OperatingModel
from mse._operating.life import LifeHistory
from mse._operating.production_model import ProductionModel
from mse._operating.seasonal_model import SeasonalModel
from mse._operating.uncertainty import Implementation, Observation
from mse._procedures.base import Procedure
from mse._procedures.custom import Custom
from mse._procedures.empirical import Empirical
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
