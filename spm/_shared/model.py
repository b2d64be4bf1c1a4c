"""The settings of the model and the sampler, and the priors. This does not load JAX."""

import numpy as np

from spm._model.priors import (
    Bounds,
    Density,
    Prior,
    example,
    kind_with,
    kinds_by_word,
    prior_kinds,
    typed_example,
)
from spm._model.ready_made import from_mean
from spm._model.settings import PARAMETERS, PRIORS, STATE_PRIORS, Model, family, quantity_of
from spm._posterior.options import METHODS, Options
from spm._problem.grid import MOST_STEPS, Grid
from spm._problem.grid import of as checked_grid

__all__ = [
    "METHODS",
    "MOST_STEPS",
    "PARAMETERS",
    "PRIORS",
    "STATE_PRIORS",
    "Density",
    "Grid",
    "Options",
    "Prior",
    "checked_grid",
    "example",
    "family",
    "from_mean",
    "kind_with",
    "kinds_by_word",
    "prior_kinds",
    "quantity_of",
    "typed_example",
]


def reference_kind(model: Model) -> str:
    """Whether the reference points in use are "stochastic" or "deterministic"."""
    return model._reference_kind


def n_bounds(model: Model) -> Bounds | None:
    return model._n_bounds


def log_bounds(bounds: Bounds) -> tuple[float, float]:
    return bounds._logs


def log_density(prior: Density, logs: np.ndarray) -> np.ndarray:
    """The log of the density of the quantity's log."""
    return prior._log_density(logs)


def log_spread(prior: Density) -> tuple[float, float]:
    """Roughly the centre and the sd of the quantity's log."""
    return prior._log_spread
