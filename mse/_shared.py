"""What `assessment` may use of `mse`, beyond its public names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse._community.procedures import ByStock
from mse._evaluation import Evaluation, check_amount
from mse._operating.base import OperatingModel
from mse._operating.production_model import ProductionModel
from mse._operating.proxies.recruitment import Recruitment
from mse._procedures.base import Procedure
from mse._results.notes import on_failures
from mse._results.roc import Roc
from mse._results.run import Run
from mse._results.statistics import RISKS
from mse._results.statistics import terms as checked_terms
from mse._settings import Settings, choice
from mse._simulation import Simulation, checked_size
from mse._tuning.result import Aim, Tuned
from mse._tuning.search import search_size

__all__ = [
    "RISKS",
    "Aim",
    "check_amount",
    "checked_size",
    "checked_terms",
    "choice",
    "on_failures",
    "search_size",
]


def changed_settings(settings: Settings) -> dict[str, Any]:
    """Those that differ from their defaults."""
    return settings._changes()


def advice_tested(evaluation: Evaluation) -> list[str]:
    """In words, the first advice of each procedure."""
    return evaluation._tested


def roc_curves(run: Run) -> dict[str, Roc]:
    """For each indicator that it has."""
    return run._curves


def further_labels(model: OperatingModel) -> Mapping[str, str]:
    """Those of the statistics that only this kind of model has."""
    return model._further_statistics


def fitted_pairs(curve: Recruitment) -> tuple[np.ndarray, np.ndarray]:
    """The spawners and recruits that it is fitted to, if any."""
    return curve._evidence[:2] if curve._evidence else (np.array([]), np.array([]))


def refits(procedure: Procedure) -> bool:
    """Whether it fits the production model, for any stock."""
    each = procedure._labelled.values() if isinstance(procedure, ByStock) else [procedure]
    return any(one._refits for one in each)


def aim_of(tuned: Tuned) -> Aim:
    return tuned._aim


def tuned_values(tuned: Tuned) -> str:
    """The winner's settings in words."""
    return tuned._values


def findings(tuned: Tuned) -> list[str]:
    """In words, how it did on fresh random numbers."""
    return tuned._findings


def history(simulation: Simulation) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The years before management, and their ratios to MSY's values as [replicates, years].

    A production model's replicates share one past, which is that of the fit.
    """
    outset, model = simulation._outset, simulation.model
    year = outset.monitoring.year[: outset.monitoring.past]
    past, points = outset.past, outset.points
    if isinstance(model, ProductionModel):
        b, f = (model.fit.trajectory(name) for name in ("BBmsy", "FFmsy"))
        ratios = [
            np.interp(year + 1, b.time, b.estimate)[None],
            past.catch[None, :, 0] / model.fit.estimates["MSY"].estimate,
            np.interp(year + 0.5, f.time, f.estimate)[None],
        ]
    else:
        every = (past.ssb / points.bmsy, past.catch / points.msy, past.f / points.fmsy)
        ratios = [values.T[: simulation.replicates, -len(year) :] for values in every]
    return year, dict(zip(("ssb_over_bmsy", "catch_over_msy", "f_over_fmsy"), ratios, strict=True))
