"""What lies behind a fit's public results, and the steps that lead to one."""

import numpy as np
from numpy.typing import ArrayLike

from spm._laplace.delta import Delta
from spm._laplace.estimate import Estimate, Trajectory
from spm._laplace.result import Fit
from spm._laplace.run import Outcome, task
from spm._laplace.starts import SAME_OBJECTIVE, Attempt, Earlier, Plan
from spm._laplace.starts import converged as run_converged
from spm._laplace.starts import plan as full_search
from spm._laplace.status import PLAUSIBLE, absurdities
from spm._problem.calendar import regime_at, spline_weights
from spm._problem.extensions import robust as robust_series
from spm._problem.grid import Grid
from spm._problem.parameters import Parameters, log_r_over_yield
from spm._problem.penalties import Active
from spm._problem.setup import Room, Setup
from spm._problem.setup import build as build_setup
from spm._problem.smoothing import smoothed
from spm._simulation.noise import process_noise

__all__ = [
    "PLAUSIBLE",
    "SAME_OBJECTIVE",
    "Attempt",
    "Earlier",
    "Plan",
    "Room",
    "Setup",
    "absurdities",
    "build_setup",
    "full_search",
    "log_r_over_yield",
    "process_noise",
    "regime_at",
    "robust_series",
    "run_converged",
    "smoothed",
    "spline_weights",
    "task",
]


def require(fit: Fit, what: str) -> None:
    """Refuse to give `what` of a fit that did not converge."""
    fit._require(what)


def grid_of(fit: Fit) -> Grid:
    return fit._setup.grid


def grid_time(fit: Fit, time: ArrayLike) -> np.ndarray:
    """That of the nearest grid point."""
    return fit._setup.grid.time(fit._setup.grid.nearest(time))


def parameters_of(fit: Fit) -> Parameters:
    """Their names and places, and which are estimated."""
    return fit._setup.parameters


def parameter_count(fit: Fit) -> int:
    """As AIC counts them."""
    return fit._parameter_count


def priors_of(fit: Fit) -> dict[str, Active]:
    """Every prior in force, the default ones too."""
    return fit._setup.priors


def prior_estimate(fit: Fit, name: str) -> Estimate:
    """The estimate of the quantity that a prior is on."""
    return fit._prior_estimate(name)


def reported_trajectories(fit: Fit) -> list[str]:
    return fit._reported


def fitted_effort(fit: Fit) -> Trajectory:
    return fit._trajectory("effort", "F_seasonal", over="qf")


def catch_between(fit: Fit, start: float, end: float) -> float:
    """The fitted catch."""
    return fit._catch_between(start, end)


def fishing_status(fit: Fit) -> Estimate:
    """The last F/Fmsy without its season."""
    return fit._fishing_status


def last_fishing(fit: Fit) -> Estimate:
    """The same before any closure, where it has an uncertainty."""
    return fit._last_fishing


def fishing_shared_with(fit: Fit, peel: Fit) -> float:
    """The latest time at which a peel's F can be compared with the fit's."""
    return fit._fishing_shared_with(peel)


def setup_of(fit: Fit) -> Setup:
    """The engine's problem, for code that carries the states on in arrays."""
    return fit._setup


def outcome_of(fit: Fit) -> Outcome:
    """The optimiser's arrays at the optimum."""
    return fit._outcome


def delta_of(fit: Fit) -> Delta:
    """The normal approximation around it."""
    return fit._delta
