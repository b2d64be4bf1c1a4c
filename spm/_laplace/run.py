"""Calls of the one compiled kernel that serves fits, peels, restarts, residuals and scenarios."""

from typing import Any

import jax
import numpy as np

from spm._common.kernel import Kernel
from spm._engine import search
from spm._engine.priors import Priors
from spm._engine.quasi_newton import Curvature
from spm._engine.terms import Latent, Problem
from spm._problem.setup import SNUG_GRIDS, Room, Setup

Outcome = Any  # search.Outcome, holding NumPy arrays


def _for_next_size(problem: Problem, task: search.Task) -> Any:
    """Arrays of the size that a snug one grows into, so that no later year waits for a compiler."""
    own = Room(len(problem.step))
    if own.steps not in SNUG_GRIDS or problem.extension:
        return None
    larger = Room(SNUG_GRIDS[own.steps])
    sizes = {getattr(own, name): getattr(larger, name) for name in ("steps", "catches", "points")}

    def grown(tree: Any) -> Any:
        return jax.tree.map(
            lambda x: np.resize(x, [sizes.get(size, size) for size in np.shape(x)]), tree
        )

    return grown(problem)._replace(priors=problem.priors), task._replace(latent=grown(task.latent))


run = Kernel(search.run, companion=_for_next_size)
_FIRST_CURVATURE = 10.0
_REACH = 3.0


def _first_curvature(priors: Priors, free: np.ndarray) -> Curvature:
    """A guess at the Hessian's diagonal, which a tight prior on a parameter can dwarf."""
    of_priors = priors.precision[: len(free)] + 4 * priors.inverse_gamma[0]
    diagonal = np.where(free > 0, _FIRST_CURVATURE + of_priors, 1.0)
    return Curvature(np.diag(diagonal), np.diag(1 / diagonal))


def task(
    setup: Setup,
    theta: np.ndarray,
    latent: Latent | None = None,
    curvature: Curvature | None = None,
    *,
    steps: int = 200,
    tolerance: float = 1e-9,
    hessian: bool = True,
    known: Outcome | None = None,
) -> search.Task:
    """A run from `theta`, of at most `steps` evaluations and the Hessians.

    It ends early if it enters the bowl of the converged run `known`.
    """
    free = setup.holding(theta).parameters.released().free  # the run itself holds n on a bound
    bowl = search.Known(theta, 0.0, np.zeros((len(theta),) * 2), 0.0)
    if known is not None:
        bowl = search.Known(known.theta, known.point.objective, known.curvature.matrix, _REACH)
    return search.Task(
        theta,
        free,
        latent or setup.cold_states(theta),
        curvature or _first_curvature(setup.problem.priors, free),
        steps,
        tolerance,
        hessian,
        bowl,
    )


def descend(setup: Setup, theta: np.ndarray, *arguments: Any, **options: Any) -> Outcome:
    """Carry out a `task` now."""
    return run(setup.problem, task(setup, theta, *arguments, **options))


def evaluate(
    setup: Setup, theta: np.ndarray, latent: Latent | None = None, problem: Problem | None = None
) -> Any:
    """The objective and all that comes with it (laplace.Evaluation), at `theta`."""
    return run(problem or setup.problem, task(setup, theta, latent, steps=0, hessian=False)).point
