"""The lowest objective with one or two quantities held, of which a profile is made."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from spm._common.progress import Progress, tracked
from spm._engine.quasi_newton import Curvature
from spm._engine.search import Phase
from spm._laplace import run
from spm._laplace.result import Fit
from spm._laplace.status import absurdities
from spm._model.settings import family
from spm._problem import penalties

_REACH, _WIDEST = 3.5, 2.5  # in standard errors, and on the log scale
_STIFFNESS = 1e3  # of the spring that holds a ratio of parameters, over the fit's precision of it


def log_range(fit: Fit, name: str) -> tuple[float, float]:
    """That of the quantity's log."""
    bounds = fit._setup.parameters.log_n_bounds
    return bounds if bounds and name == "n" else (-math.inf, math.inf)


def _log_sd(fit: Fit, name: str) -> float:
    """An n that is held on a bound has no standard error, and gets the widest profile."""
    held = name == "n" and name in fit._setup.parameters.held
    return _WIDEST / _REACH if held else fit.estimates[name].log_sd


def reach(fit: Fit, name: str) -> float:
    """How far a profile goes each way by default, on the log scale."""
    return min(_REACH * _log_sd(fit, name), _WIDEST)


def quantities(fit: Fit) -> list[str]:
    """Those that can be held."""
    return [
        name
        for name in penalties.quantity_places(fit._setup.parameters)
        if family(name) != "BmsyB0" and name in fit.estimates and _log_sd(fit, name) > 0
    ]


def move_as_one(fit: Fit, names: Iterable[str]) -> bool:
    parameters = fit._setup.parameters.released()
    rows = [penalties.quantity_places(parameters)[name] for name in names]
    slopes = fit._outcome.derived_jacobian.quantities[rows] * parameters.free
    return bool(np.linalg.matrix_rank(slopes, 1e-9) < len(slopes))


def _lowest(
    fit: Fit, logs: Mapping[str, float], start: run.Outcome | None
) -> tuple[float, run.Outcome]:
    """The objective with those quantities held, from an earlier run or else the start values.

    A parameter is fixed. A ratio of parameters is held by a stiff spring in place of its prior.
    """
    setup, near = fit._setup, start or fit._outcome
    places, priors = penalties.quantity_places(setup.parameters), setup.problem.priors
    rows, target = [places[name] for name in logs], np.array([*logs.values()])
    slopes = near.derived_jacobian.quantities[rows] * setup.parameters.released().free
    task = run.task(setup, setup.parameters.start, tolerance=1e-7, hessian=False)
    if start:
        leading = fit._outcome.curvature.inverse @ slopes.T
        shift = leading @ np.linalg.solve(slopes @ leading, target - start.derived.quantities[rows])
        task = task._replace(
            theta=start.theta + shift, latent=start.point.latent, curvature=fit._outcome.curvature
        )

    theta, free, matrix = task.theta.copy(), task.free.copy(), task.curvature.matrix.copy()
    mean, precision, springs = priors.mean.copy(), priors.precision.copy(), []
    for name, row, value, slope in zip(logs, rows, target, slopes, strict=True):
        if row < len(theta):
            theta[row], free[row] = value, 0
        else:
            mean[row], precision[row] = value, _STIFFNESS / fit.estimates[name].log_sd ** 2
            matrix += precision[row] * np.outer(slope, slope)
            springs.append(row)
    matrix = matrix * np.outer(free, free) + np.diag(1 - free)
    outcome = run.run(
        setup.problem._replace(priors=priors._replace(mean=mean, precision=precision)),
        task._replace(
            theta=theta,
            free=free,
            latent=task.latent if start else setup.cold_states(theta),
            curvature=Curvature(matrix, np.linalg.inv(matrix)),
        ),
    )
    if outcome.phase != Phase.LEVEL:
        return math.nan, outcome
    # A spring gives way a little, and so lowers the objective by just what it stores.
    stretch, from_prior = (
        (outcome.derived.quantities - mean)[springs],
        (mean - priors.mean)[springs],
    )
    restored = precision[springs] @ stretch**2 + priors.precision[springs] @ from_prior**2
    return float(outcome.point.objective + 0.5 * restored), outcome


def walk(fit: Fit, names: list[str], grid: np.ndarray, progress: Progress | None) -> np.ndarray:
    """The lowest objective at each row of `grid`.

    The walk goes outwards, each point starting from its inner neighbour and from the start values.
    Those may find a lower branch, so it then comes back from the outer neighbours.
    """
    centre, sd = np.array([(fit._delta.logs[n][0], _log_sd(fit, n)) for n in names]).T
    scaled = (grid - centre) / sd
    order = np.argsort(np.linalg.norm(scaled, axis=1)).tolist()
    objective, best = np.full(len(grid), np.inf), dict[int, run.Outcome]()
    behind = [(np.zeros(len(names)), fit._outcome)]
    for turn, k in enumerate(tracked(order + order[::-1], "profile", progress)):
        behind = [] if turn == len(order) else behind
        nearest = sorted(behind, key=lambda entry: np.linalg.norm(entry[0] - scaled[k]))[:1]
        for start in [near for _, near in nearest] + ([None] if turn < len(order) else []):
            value, outcome = _lowest(fit, dict(zip(names, grid[k], strict=True)), start)
            if value < objective[k] and not (k in best and absurdities(fit._setup, outcome)):
                objective[k], best[k] = value, outcome._replace(sensitivity=None)
        if k in best:
            behind.append((scaled[k], best[k]))
    return np.where(np.isfinite(objective), objective, np.nan)
