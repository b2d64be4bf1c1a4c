"""The draws behind a posterior's public results."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from spm._laplace.result import Fit
from spm._laplace.status import Flag
from spm._posterior.blocks import in_blocks
from spm._posterior.convergence import Mixing
from spm._posterior.joint import Moment, Quantities, kept_points
from spm._posterior.paths import anchor_at
from spm._posterior.paths import given as states_given
from spm._posterior.result import Posterior, final_draws
from spm._posterior.sampled import Sampled, SampledTrajectory, Weighted, quantiles
from spm._posterior.sensitivity import CURVE_LIMITS, Sensitivity, Variants
from spm._posterior.weak import added as with_priors_added
from spm._problem.setup import Setup

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "CURVE_LIMITS",
    "Moment",
    "Quantities",
    "Sampled",
    "SampledTrajectory",
    "Weighted",
    "anchor_at",
    "final_draws",
    "in_blocks",
    "kept_points",
    "quantiles",
    "states_given",
    "with_priors_added",
]


def from_draws(draws: np.ndarray, warning: str) -> Sampled:
    return Sampled._of(draws, warning)


def weighted(draws: np.ndarray, weights: np.ndarray, warning: str) -> Sampled:
    return Weighted._by(draws, weights, warning)


def trajectory_from_draws(
    name: str, time: np.ndarray, draws: np.ndarray, warning: str
) -> SampledTrajectory:
    return SampledTrajectory._of(name, time, draws, warning)


def draws_of(posterior: Posterior) -> Quantities:
    """The joint draws of parameters and states."""
    return posterior._quantities


def sampled_setup(posterior: Posterior) -> Setup:
    """The fit's, with the weak priors."""
    return posterior._setup


def with_weak_priors(posterior: Posterior) -> Fit:
    """The Laplace fit's estimates, beside the priors that were sampled."""
    return Fit(posterior._setup, posterior.fit._outcome)


def sampler_settings(posterior: Posterior) -> Mapping[str, Any]:
    return posterior._settings


def sampler_arrays(posterior: Posterior) -> Mapping[str, np.ndarray]:
    """Each [chains, draws, ...]."""
    return posterior._arrays


def mixing_of(posterior: Posterior) -> dict[str, Mixing]:
    return posterior._mixing


def sampling_flags(posterior: Posterior) -> tuple[Flag, ...]:
    """Those on the draws themselves."""
    return posterior._sampling_flags


def weak_flags(posterior: Posterior) -> list[Flag]:
    """Those on the weak priors."""
    return posterior._weak_flags


def marked(posterior: Posterior, table: "pd.DataFrame") -> "pd.DataFrame":
    """The table with any warning on the draws."""
    return posterior._marked(table)


def prior_variants(posterior: Posterior) -> Variants:
    """Weights for each change of each prior."""
    return posterior._variants


def resampled(posterior: Posterior, weights: np.ndarray) -> Posterior:
    return posterior._resampled(weights)


def main_driver(sensitivity: Sensitivity) -> str:
    """In words, the prior that moves the catch most."""
    return sensitivity._driver


def about_failing(sensitivity: Sensitivity) -> str:
    """In words, the draws that fail criterion 5."""
    return sensitivity._about_failing


def for_reading(sensitivity: Sensitivity) -> "pd.DataFrame":
    """Its table, shortened for a page."""
    return sensitivity._for_reading()
