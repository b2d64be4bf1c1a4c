"""Weights that turn the draws into those of a posterior with one prior changed.

A prior's density is raised to a power (Kallioinen et al. 2024), or moved along the log scale. The
weights are Pareto-smoothed (Vehtari et al. 2024).
"""

import math
from typing import NamedTuple

import numpy as np

from spm._model.priors import Bounds, Normal, Prior
from spm._posterior import convergence

CHANGES = ("tighter", "wider", "lowered", "raised")
SHIFT = 0.5  # in the prior's sds
BOUND_SHIFT = 1.1  # the factor by which a bound moves inwards
_FEWEST_EFFECTIVE = 100


class Reweighting(NamedTuple):
    weights: np.ndarray  # of each draw; they add up to 1, or are all 0
    pareto_k: float = math.nan  # NaN where no weight is large enough for its tail to matter

    @classmethod
    def of(cls, log_weights: np.ndarray) -> "Reweighting":
        log_weights = np.where(np.isnan(log_weights), -np.inf, log_weights)
        if not np.isfinite(log_weights.max()):
            return cls(np.zeros(len(log_weights)))
        weights, k = np.exp(log_weights - log_weights.max()), math.nan
        if 1 / weights.mean() > convergence.HARMLESS_WEIGHT:
            weights, k = convergence.smoothed(log_weights)
        return cls(weights / weights.sum(), k)

    @classmethod
    def keeping(cls, kept: np.ndarray) -> "Reweighting":
        return cls(kept / max(kept.sum(), 1))

    @property
    def effective_draws(self) -> float:
        return float(1 / (self.weights**2).sum()) if self.weights.any() else 0.0

    @property
    def reliable(self) -> bool:
        heavy_tail = self.pareto_k > convergence.HIGHEST_PARETO_K
        return not heavy_tail and self.effective_draws >= _FEWEST_EFFECTIVE


def of_prior(prior: Prior, values: np.ndarray) -> dict[str, Reweighting]:
    """For each of `CHANGES` that draws can show. None lies beyond a bound, so it only moves in."""
    if isinstance(prior, Bounds):
        kept = {}
        if prior.upper:
            kept["lowered"] = values <= prior.upper / BOUND_SHIFT
        if prior.lower:
            kept["raised"] = values >= prior.lower * BOUND_SHIFT
        return {way: Reweighting.keeping(rows) for way, rows in kept.items()}
    with np.errstate(all="ignore"):
        logs = np.log(values)
        density = prior._log_density(logs)
        powered = density - logs if isinstance(prior, Normal) else density
        lower, higher = (prior._moved(sign * SHIFT)._log_density(logs) for sign in (-1, 1))
        log_weights = powered, -0.5 * powered, lower - density, higher - density
    return dict(zip(CHANGES, map(Reweighting.of, log_weights), strict=True))
