"""Parameters that are held at an edge: n on a bound, and those of extensions at their range's end.

A parameter is held exactly when it has its edge's value, so the parameter vector says which are.
"""

import math
from typing import NamedTuple

import numpy as np

from spm._engine.bounds import TOUCHING
from spm._engine.production import N
from spm._model.settings import family
from spm._problem.parameters import Parameters


class _Edge(NamedTuple):
    family: str
    value: float  # so far out that the objective no longer changes
    meaning: str
    partner: str | None = None  # has no effect there, and is held too


_EDGES = (
    _Edge("sdm", 1e-6, "m does not vary", "psi"),
    _Edge("sdu", 1e-6, "the oscillator has no noise"),
    _Edge("lambda", 1e-7, "the oscillator is not damped"),
    _Edge("sdar", 1e-6, "the season does not deviate from its spline", "ar_odds"),
    _Edge("ar_odds", 1e-7, "the season's deviations do not last"),
    _Edge("ar_odds", 1e7, "the season's deviations never change"),
    _Edge("robust_odds", 1e8, "there are no outliers", "robust_excess"),
    _Edge("robust_odds", 1e-8, "every observation is of the wide kind", "robust_excess"),
    _Edge("robust_excess", 1e-7, "outliers are no wider than the rest", "robust_odds"),
    _Edge("phi", 1e-9, "one season has next to no fishing"),
    _Edge("phi", 1e9, "one season has nearly all the fishing"),
)


def _progress(parameters: Parameters, theta: np.ndarray) -> list[tuple[float, str, _Edge]]:
    """How far towards each edge the parameters are, on the log scale from 1."""
    return [
        (theta[parameters.places[name]] / math.log(edge.value), name, edge)
        for name in parameters.estimated
        for edge in _EDGES
        if edge.family == family(name)
    ]


def _holding_n(parameters: Parameters, theta: np.ndarray) -> Parameters:
    """Unlike an extension's parameter, n is held only as long as it stays on its bound."""
    if parameters.log_n_bounds is None:
        return parameters
    lower, upper = parameters.log_n_bounds
    if lower + TOUCHING < theta[N] < upper - TOUCHING:
        return parameters.released()
    side = "lower" if theta[N] <= lower + TOUCHING else "upper"
    if parameters.held.get("n") == side:
        return parameters
    free = parameters.free.copy()
    free[N] = 0
    return parameters._replace(free=free, held=parameters.held | {"n": side})


def holding(parameters: Parameters, theta: np.ndarray) -> Parameters:
    """The parameters without those that `theta` has at an edge."""
    parameters = _holding_n(parameters, theta)
    if not parameters.form.extended:
        return parameters
    held: dict[str, str] = {}
    for share, name, edge in _progress(parameters, theta):
        if abs(share - 1) < 1e-12:
            held[name] = edge.meaning
            if edge.partner in parameters.estimated:
                held.setdefault(edge.partner, "")
    if not held:
        return parameters
    places = [parameters.places[name] for name in held]
    free, start = parameters.free.copy(), parameters.start.copy()
    free[places], start[places] = 0, theta[places]
    return parameters._replace(free=free, start=start, held=parameters.held | held)


def pushed(parameters: Parameters, theta: np.ndarray, failed: bool) -> np.ndarray | None:
    """`theta` with the parameter nearest to an edge put on it, if any is on its way there."""
    candidates = _progress(holding(parameters, theta), theta)
    share, name, edge = max(candidates, default=(0.0, "", _EDGES[0]), key=lambda entry: entry[0])
    if share < (0.25 if failed else 0.5):
        return None
    moved = theta.copy()
    moved[parameters.places[name]] = math.log(edge.value)
    return moved
