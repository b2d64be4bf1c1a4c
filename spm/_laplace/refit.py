"""Fits to changed data that start from an earlier fit, and share its compiled code."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from spm._data.stock import Stock
from spm._engine.quasi_newton import Curvature
from spm._engine.search import Phase
from spm._engine.terms import Latent
from spm._laplace import run
from spm._laplace.result import Fit, of_attempts
from spm._laplace.starts import Earlier, search
from spm._model.settings import Model
from spm._problem.observations import padded
from spm._problem.setup import Setup, build

# Shares of the fit's curvature in any direction. Down to the first, the curvature with the
# intermediate catch stands as it is, as in SPiCT. Below, it falls smoothly towards the second.
_TRUSTED, _LEAST = 0.5, 0.4


def with_fewer_rows(
    base: Fit, stock: Stock, model: Model, *, until: float | None = None, quick: bool = False
) -> Fit:
    """From the default starts and from the base fit's estimates, on a grid that reaches `until`.

    A `quick` one tries the default starts only if the other run is in doubt.
    """
    setup, known = build(stock, model, room=base._setup.room, until=until), base._outcome
    theta = np.where(setup.parameters.free > 0, known.theta, setup.parameters.start)
    latent = known.point.latent if setup.room == base._setup.room else None
    earlier = Earlier(theta, latent)
    if quick and np.array_equal(setup.parameters.free, base._setup.parameters.free):
        earlier = Earlier(theta, latent, known.curvature, first=True)
    return of_attempts(setup, search(setup, earlier))


def with_other_values(base: Fit, stock: Stock) -> Fit:
    """For a stock that was observed at the same times."""
    setup, known = build(stock, base.model, room=base._setup.room), base._outcome
    earlier = Earlier(known.theta, None, known.curvature, first=True)
    return of_attempts(setup, search(setup, earlier))


def without(fit: Fit, place: int) -> Fit:
    """Without one observation. They are counted through the catch, the effort and each index."""
    setup, base = fit._setup, fit._outcome
    kind, catches = "catches", int(setup.problem.catches.weight.sum())
    if place >= catches:
        kind, place = "points", place - catches
    observed = getattr(setup.problem, kind)
    weight = observed.weight * (np.arange(len(observed.weight)) != place)
    problem = setup.problem._replace(**{kind: observed._replace(weight=weight)})
    setup = dataclasses.replace(setup, problem=problem)
    refit = Fit(setup, run.descend(setup, base.theta, base.point.latent, base.curvature))
    return refit if refit.converged else Fit(setup, run.descend(setup, setup.parameters.start))


def distance(fit: Fit, other: Fit) -> float:
    """Between their parameters, in the standard errors of the first."""
    moved = other._outcome.theta - fit._outcome.theta
    return math.sqrt(moved @ fit._outcome.curvature.matrix @ moved)


def leaving_out(fit: Fit, places: Sequence[int]) -> Iterator[tuple[float, float]]:
    """Takes out more and more observations, counted as in `without`, at the fitted parameters.

    For each it yields the objective's slope in that observation, and the objective once it is out.
    """
    setup, theta = fit._setup, fit._outcome.theta
    problem: Any = setup.problem
    totals = sum(len(series._intervals.rows) for series in fit.stock._totals)
    # Steps after the last observation add nothing, so the grid shrinks as observations leave.
    steps = setup.room.steps
    reach = np.concatenate(
        [problem.catches.last_step[:totals] % steps + 1, problem.points.position % steps]
    )
    weight = np.concatenate([np.ones(totals), problem.points.weight])
    # Each solve starts from the last one's states, and so stays in the fitted mode.
    point = fit._outcome.point
    latent = point.latent
    for place in places:
        slope = np.concatenate([point.catch_gradient[:totals], point.point_gradient])[place]
        weight[place] = 0
        fewer = problem._replace(
            length=np.int32(1 + reach[weight > 0].max()),
            catches=problem.catches._replace(
                weight=np.pad(weight[:totals], (0, setup.room.catches - totals))
            ),
            points=problem.points._replace(weight=weight[totals:]),
        )
        point = run.evaluate(setup, theta, latent, fewer)
        if not np.isfinite(point.objective):
            point = run.evaluate(setup, theta, None, fewer)
        if np.isfinite(point.objective):
            latent = point.latent
        yield slope, point.objective


def states_carried_on(fit: Fit, setup: Setup) -> Latent:
    """The fitted mode, held level over the longer grid."""
    known, length = fit._outcome.point.latent, int(fit._setup.problem.length)
    old, new = (len(stock.catch._intervals.rows) for stock in (fit.stock, setup.stock))
    catches = np.insert(known.catches[:-1], old, np.zeros(max(new - old, 0)))
    return setup.latent(tuple(x[:length] for x in known.states))._replace(
        transitions=tuple(padded(x[:length], setup.room.steps) for x in known.transitions),
        catches=padded(catches[: setup.room.catches], setup.room.catches),
    )


def as_start(setup: Setup, theta: np.ndarray, states: Any, curvature: Curvature) -> Fit:
    """A fit that is known to converge there, only to start from: its states have no errors."""
    outcome = run.descend(setup, theta, setup.latent(states), steps=0, hessian=False)
    return Fit(setup, outcome._replace(phase=Phase.CONVERGED, curvature=curvature))


def _held_up(hessian: np.ndarray, fit: Fit) -> Curvature | None:
    """The Hessian with no direction much flatter than at the fit, or None if it has none such.

    Away from its optimum the objective can be flat or concave, and the inverse Hessian then says
    nothing of the parameters' uncertainty. One more catch cannot have made that much greater.
    """
    from scipy.linalg import eigh

    free = np.ix_(fit._delta.free, fit._delta.free)
    fitted = fit._outcome.curvature
    shares, axes = eigh(hessian[free], fitted.matrix[free])
    if shares.min(initial=1.0) >= _TRUSTED:
        return None
    room = _TRUSTED - _LEAST
    below = _LEAST + room * np.exp(np.minimum(shares - _TRUSTED, 0) / room)
    inverse = np.eye(len(hessian))
    inverse[free] = axes / np.where(shares < _TRUSTED, below, shares) @ axes.T
    return Curvature(np.linalg.inv(inverse), inverse)


class Updated(NamedTuple):
    fit: Fit
    held_up: bool  # whether its curvature had to be kept from falling


def with_later_catches(fit: Fit, stock: Stock, model: Model) -> Updated | None:
    """The states and Σ taken again at the fitted parameters; None if no path fits the data."""
    setup = build(stock, model, room=fit._setup.room, horizon=fit._setup.horizon)
    outcome = run.descend(setup, fit._outcome.theta, states_carried_on(fit, setup), steps=0)
    hessian = outcome.curvature.matrix
    if not np.isfinite(outcome.point.objective) or not np.isfinite(hessian).all():
        return None
    if curvature := _held_up(hessian, fit):
        outcome = outcome._replace(curvature=curvature)
    return Updated(Fit(setup, outcome._replace(phase=fit._outcome.phase)), bool(curvature))
