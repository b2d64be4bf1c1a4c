"""Optax's L-BFGS, as a second opinion where the trust region has failed.

Optax gives the directions. The line search is here, on the host: Optax's own would compile the
objective twice more, and cannot carry the states' mode from one point to the next.
"""

from typing import Any, NamedTuple

import numpy as np

from spm._common.kernel import Kernel
from spm._engine import lbfgs
from spm._engine.terms import Latent
from spm._laplace import run
from spm._problem.setup import Setup

_MOST_EVALUATIONS = 30
_MOST_LOST = 4  # trial points at which the states have no mode
_begin, _direction = Kernel(lbfgs.begin, whole=False), Kernel(lbfgs.direction, whole=False)


class Reached(NamedTuple):
    theta: np.ndarray
    latent: Latent | None
    evaluations: int


def descend(setup: Setup, theta: np.ndarray) -> Reached:
    """Descend far enough to choose a valley. The usual run then finishes, and judges the result."""
    point, memory = run.evaluate(setup, theta), _begin(theta)
    if not np.isfinite(point.objective):
        return Reached(theta, None, 1)
    used, lost, scale = 1, 0, 1.0
    direction: Any = None
    while used < _MOST_EVALUATIONS and lost < _MOST_LOST and abs(point.gradient).max() > 1e-2:
        if direction is None:
            direction, memory = _direction(point.gradient, memory, theta)
            direction = direction if direction @ point.gradient < 0 else -point.gradient
            direction = direction / max(1.0, 2 * np.linalg.norm(direction))
        trial = run.evaluate(setup, theta + scale * direction, point.latent)
        used, lost = used + 1, lost + (not np.isfinite(trial.objective))
        if trial.objective <= point.objective + 1e-4 * scale * (direction @ point.gradient):
            theta, point, direction, scale = theta + scale * direction, trial, None, 1.0
        else:
            scale *= 0.3
    return Reached(theta, point.latent, used)
