"""Likelihood profiles in one or two parameters."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from spm import Fit, InputError
from spm._common.display import Printable, figure, frame, plain
from spm._common.errors import count, number, unknown
from spm._common.progress import Progress, tracked
from spm._engine.quasi_newton import Curvature
from spm._engine.search import Phase
from spm._laplace import run as _run
from spm._laplace import status
from spm._laplace.starts import SAME_OBJECTIVE
from spm._model.settings import family
from spm._problem import penalties

if TYPE_CHECKING:
    import pandas as pd

RISE_95 = (NormalDist().inv_cdf(0.975) ** 2 / 2, -math.log(0.05))  # in one parameter, and in two
_REACH, _WIDEST = 3.5, 2.5  # in standard errors, and on the log scale
_STIFFNESS = 1e3  # of the spring that holds a ratio of parameters, over the fit's precision of it
_MOST_POINTS = 2500
_SAME_LOG = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Printable):
    """The lowest objective at each of the `values` of one or two quantities.

    `objective` has an axis for each quantity, and NaN where the search found no optimum.
    """

    base: Fit
    values: Mapping[str, np.ndarray]
    objective: np.ndarray

    @property
    def rise(self) -> np.ndarray:
        """The objective less the base fit's."""
        return self.objective - self.base.objective

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of a profile in one quantity.

        An end beyond the profile is NaN, unless the profile stops at a bound on n.
        """
        if len(self.values) != 1:
            raise InputError("Only a profile in one quantity has an interval.")
        ((name, values),) = self.values.items()
        centre = math.log(self.base.estimates[name].estimate)
        # The root of the rise is nearly straight in the log, so it interpolates well.
        away, root = np.log(values) - centre, np.sqrt(np.maximum(self.rise, 0))
        ends = []
        for side in (-1, 1):
            beyond = np.flatnonzero(side * away > _SAME_LOG)[::side]
            x, y = np.append(0, away[beyond]), np.append(0, root[beyond])
            first = int(np.argmax(~(y < math.sqrt(RISE_95[0]))))
            pair = slice(first - 1, first + 1)
            ends.append(np.interp(math.sqrt(RISE_95[0]), y[pair], x[pair]) if first else math.nan)
            ends[-1] += 0 * y[first]
            bound = _range(self.base, name)[side > 0] - centre
            if not first and abs(x[-1] - bound) < _SAME_LOG:
                ends[-1] = bound
        return math.exp(centre + ends[0]), math.exp(centre + ends[1])

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if lost := int(np.isnan(self.objective).sum()):
            notes.append(f"No optimum was found at {lost} of {self.objective.size} points.")
        if (lowest := np.nanmin(self.rise, initial=0)) < -SAME_OBJECTIVE:
            notes.append(
                f"The profile falls {-lowest:.3g} below the fit, which is a local optimum."
            )
        return tuple(notes)

    def table(self) -> "pd.DataFrame":
        grids = np.meshgrid(*self.values.values(), indexing="ij")
        columns = dict(zip(self.values, grids, strict=True))
        columns |= {"objective": self.objective, "rise": self.rise}
        return frame({name: column.ravel() for name, column in columns.items()})

    def to_dict(self) -> dict[str, Any]:
        interval = {"interval": self.interval} if len(self.values) == 1 else {}
        return plain(
            {"values": self.values, "objective": self.objective, "notes": self.notes} | interval
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        heading = f"Profile of {' and '.join(self.values)}"
        if len(self.values) == 1:
            low, high = ("beyond it" if math.isnan(end) else figure(end) for end in self.interval)
            heading += f": the 95% interval runs from {low} to {high}"
        return [heading, self.table(), *self.notes]


def _range(fit: Fit, name: str) -> tuple[float, float]:
    """That of the quantity's log."""
    bounds = fit._setup.parameters.log_n_bounds
    return bounds if bounds and name == "n" else (-math.inf, math.inf)


def _log_sd(fit: Fit, name: str) -> float:
    """An n that is held on a bound has no standard error, and gets the widest profile."""
    held = name == "n" and name in fit._setup.parameters.held
    return _WIDEST / _REACH if held else fit.estimates[name].log_sd


def _log_values(fit: Fit, name: str, given: Any, points: int) -> np.ndarray:
    lower, upper = _range(fit, name)
    if given is None:
        centre = math.log(fit.estimates[name].estimate)
        reach = min(_REACH * _log_sd(fit, name), _WIDEST)
        return centre + np.linspace(max(-reach, lower - centre), min(reach, upper - centre), points)
    if np.ndim(given) != 1 or not len(given):
        raise InputError(f"The values of {name} must be a list of numbers, not {given!r}.")
    logs = np.log(np.unique([number(value, f"Each value of {name}", above=0) for value in given]))
    if logs[0] < lower - _SAME_LOG or logs[-1] > upper + _SAME_LOG:
        raise InputError(
            f"The values of n run from {math.exp(logs[0]):g} to {math.exp(logs[-1]):g}, beyond the"
            " model's n_bounds. Give values within them, or fit without them."
        )
    return logs


def _lowest(
    fit: Fit, logs: Mapping[str, float], start: _run.Outcome | None
) -> tuple[float, _run.Outcome]:
    """The objective with those quantities held, from an earlier run or else the start values.

    A parameter is fixed. A ratio of parameters is held by a stiff spring in place of its prior.
    """
    setup, near = fit._setup, start or fit._outcome
    places, priors = penalties.quantity_places(setup.parameters), setup.problem.priors
    rows, target = [places[name] for name in logs], np.array([*logs.values()])
    slopes = near.derived_jacobian.quantities[rows] * setup.parameters.released().free
    task = _run.task(setup, setup.parameters.start, tolerance=1e-7, hessian=False)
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
    outcome = _run.run(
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
    stretch, own = (outcome.derived.quantities - mean)[springs], (mean - priors.mean)[springs]
    restored = precision[springs] @ stretch**2 + priors.precision[springs] @ own**2
    return float(outcome.point.objective + 0.5 * restored), outcome


def _walk(fit: Fit, names: list[str], grid: np.ndarray, progress: Progress | None) -> np.ndarray:
    """The lowest objective at each row of `grid`.

    The walk goes outwards, each point starting from its inner neighbour and from the start values.
    Those may find a lower branch, so it then comes back from the outer neighbours.
    """
    centre, sd = np.array([(fit._delta.logs[n][0], _log_sd(fit, n)) for n in names]).T
    scaled = (grid - centre) / sd
    order = np.argsort(np.linalg.norm(scaled, axis=1)).tolist()
    objective, best = np.full(len(grid), np.inf), dict[int, _run.Outcome]()
    behind = [(np.zeros(len(names)), fit._outcome)]
    for turn, k in enumerate(tracked(order + order[::-1], "profile", progress)):
        behind = [] if turn == len(order) else behind
        nearest = sorted(behind, key=lambda entry: np.linalg.norm(entry[0] - scaled[k]))[:1]
        for start in [run for _, run in nearest] + [None] * (turn < len(order)):
            value, outcome = _lowest(fit, dict(zip(names, grid[k], strict=True)), start)
            if value < objective[k] and not (k in best and status.absurdities(fit._setup, outcome)):
                objective[k], best[k] = value, outcome._replace(sensitivity=None)
        behind += [(scaled[k], best[k])] if k in best else []
    return np.where(np.isfinite(objective), objective, np.nan)


def profile(
    fit: Fit,
    quantities: str | Sequence[str] | Mapping[str, Sequence[float] | None],
    *,
    points: int | None = None,
    progress: Progress | None = None,
) -> Profile:
    """Hold one or two quantities at each of a range of values, and fit the other parameters.

    Args:
        quantities: Any estimated parameter, r, alpha1... or beta; two of them; or a dictionary
            with the values to try for each.
        points: The number of values where none are given: 21, or 11 each for two quantities. They
            span 3.5 standard errors each way, and at most a factor of 12.
    """
    fit._require("profile")
    if not isinstance(quantities, Mapping):
        many = isinstance(quantities, Sequence) and not isinstance(quantities, str)
        quantities = dict.fromkeys(quantities if many else [quantities])  # type: ignore[list-item]
    known = [
        name
        for name in penalties.quantity_places(fit._setup.parameters)
        if family(name) != "BmsyB0" and name in fit.estimates and _log_sd(fit, name) > 0
    ]
    for name in quantities.keys() - known:
        raise unknown("estimated quantity", name, known)
    if len(quantities) not in (1, 2):
        raise InputError(f"A profile takes one or two quantities, not {len(quantities)}.")
    parameters = fit._setup.parameters.released()
    rows = [penalties.quantity_places(parameters)[name] for name in quantities]
    slopes = fit._outcome.derived_jacobian.quantities[rows] * parameters.free
    if np.linalg.matrix_rank(slopes, 1e-9) < len(slopes):
        raise InputError(f"In this model {' and '.join(quantities)} move as one. Profile just one.")
    points = count((21, 11)[len(quantities) - 1] if points is None else points, "points", least=3)
    if points ** len(quantities) > _MOST_POINTS:
        raise InputError(f"A profile has at most {_MOST_POINTS} points. Ask for fewer.")
    axes = {name: _log_values(fit, name, given, points) for name, given in quantities.items()}

    objective = _walk(fit, list(axes), np.array([*itertools.product(*axes.values())]), progress)
    values = {name: np.exp(logs) for name, logs in axes.items()}
    return Profile(fit, values, objective.reshape([len(logs) for logs in axes.values()]))
