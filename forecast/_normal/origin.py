"""Where a projection starts: the fit, updated by an intermediate catch if there is one."""

import functools
from typing import NamedTuple

import numpy as np

import spm
from forecast._engine import linearised
from forecast._engine.linearised import Origin
from forecast._normal.catches import deep_cuts, with_assumed
from forecast._supply import overdraft
from forecast._timing import Assumed
from spm import Fit, ResultError
from spm._common.display import figure, period
from spm._common.periods import in_words
from spm._engine.quasi_newton import Curvature
from spm._engine.terms import Latent
from spm._laplace import run
from spm._problem import setup as _setup
from spm._problem.observations import padded

# Shares of the fit's curvature in any direction. Down to the first, the curvature with the
# intermediate catch stands as it is, as in SPiCT. Below, it falls smoothly towards the second.
_TRUSTED, _LEAST = 0.5, 0.4
_CLOSE_FIT = 0.05  # of an assumed catch
_BEYOND_DOUBT = 1.5  # times the biomass and the highest production


class Start(NamedTuple):
    origin: Origin
    point: int  # its grid point
    updated: Fit | None = None  # the fit with the intermediate catch
    notes: tuple[str, ...] = ()


def of_fit(fit: Fit) -> Start:
    setup, outcome = fit._setup, fit._outcome
    origin, point = (
        linearised.origin(setup.problem, setup.parameters.free, outcome),
        setup.length - 1,
    )
    if setup.seasons > 1:
        value, covariance, sensitivity = fit._delta.states
        origin = origin._replace(
            states=np.array([x[point] for x in value]),
            covariance=np.array([[entry[point] for entry in row] for row in covariance]),
            sensitivity=np.array([slopes[:, point] for slopes in sensitivity]),
        )
    return Start(origin, point)


def _extended(fit: Fit, setup: _setup.Setup) -> Latent:
    """The fitted mode, held level over the longer grid."""
    known, length = fit._outcome.point.latent, int(fit._setup.problem.length)
    old, new = (len(stock.catch._intervals.rows) for stock in (fit.stock, setup.stock))
    catches = np.insert(known.catches[:-1], old, np.zeros(max(new - old, 0)))
    return setup.latent(tuple(x[:length] for x in known.states))._replace(
        transitions=tuple(padded(x[:length], setup.room.steps) for x in known.transitions),
        catches=padded(catches[: setup.room.catches], setup.room.catches),
    )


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


def _refuse_impossible(fit: Fit, assumed: tuple[Assumed, ...]) -> None:
    """As an observation, a catch far above the stock would be fitted as another one."""
    point = fit._setup.grid.nearest(fit.stock.catch._end).clip(max=fit._setup.length - 1)
    biomass, production = (fit._delta.state(name, int(point)) for name in ("B", "m"))
    total = 0.0
    for _, end, catch in assumed:
        total += catch
        grown = production.estimate * (end - fit.stock.catch._end)
        if total > max(_BEYOND_DOUBT * (biomass.estimate + grown), biomass.upper + grown):
            raise ResultError(
                f"The stock cannot supply an intermediate catch of {figure(total)}"
                f" {period(fit.stock.catch._end, end)}: its biomass is"
                f" {figure(biomass.estimate, 3)}, and its production at most"
                f" {figure(production.estimate, 3)} a year. Check the units, or give a smaller"
                " catch."
            )


def _misfits(updated: Fit, assumed: tuple[Assumed, ...]) -> list[str]:
    grid, notes = updated._setup.grid, []
    biomass = updated.trajectory("B").estimate
    caught = updated.trajectory("catch_rate").estimate * updated._setup.problem.step[: len(biomass)]
    for start, end, catch in assumed:
        first, after = map(int, grid.steps(start, end))
        fitted = caught[first:after].sum()
        if catch and catch - fitted + overdraft(biomass, caught, (first, after)) > 0:
            notes.append(
                f"The intermediate catch of {figure(catch, 6)} {period(start, end)} is more than"
                " the stock's biomass and production together, so it cannot be taken."
            )
        if catch and abs(fitted / catch - 1) > _CLOSE_FIT:
            notes.append(
                f"The model takes {figure(fitted)} {period(start, end)}, not the assumed"
                f" {figure(catch, 6)}, as it reads that catch with the error of the others. A small"
                " intermediate_sd_factor, such as 0.1, holds it closer."
            )
    return notes


@functools.lru_cache(maxsize=4)  # the scenarios of one assessment share it
def after_catch(fit: Fit, assumed: tuple[Assumed, ...], sd_factor: float) -> Start:
    """The states and Σ taken again, at the fitted parameters, with the intermediate catches."""
    _refuse_impossible(fit, assumed)
    stock, model = with_assumed(fit, assumed, sd_factor, cuts=True)
    setup = _setup.build(stock, model, room=fit._setup.room, horizon=fit._setup.horizon)
    outcome = run.descend(setup, fit._outcome.theta, _extended(fit, setup), steps=0)
    hessian = outcome.curvature.matrix
    if not np.isfinite(outcome.point.objective) or not np.isfinite(hessian).all():
        catches = ", ".join(figure(one.catch) for one in assumed)
        raise ResultError(
            f"No path of the stock fits an intermediate catch of {catches}. Check its units, give"
            " one nearer the last catch, or add it to the data and fit again."
        )
    notes = []
    if stepped := deep_cuts(fit, assumed):
        notes.append(
            f"The catch {in_words(tuple(stepped))} falls by far more than is usual in a year, and"
            " is partly read as a step in F rather than as a fall in the biomass."
        )
    if curvature := _held_up(hessian, fit):
        outcome = outcome._replace(curvature=curvature)
        notes.append(
            "The intermediate catch is far from what the fit expects, and the parameters are not"
            " refitted to it. Consider adding it to the data and fitting again."
        )
    updated = Fit(setup, outcome._replace(phase=fit._outcome.phase))
    return of_fit(updated)._replace(updated=updated, notes=(*_misfits(updated, assumed), *notes))


@functools.lru_cache(maxsize=4)
def refitted(fit: Fit, assumed: tuple[Assumed, ...], sd_factor: float) -> Fit:
    """A whole new fit, with the intermediate catches among the data."""
    return spm.fit(*with_assumed(fit, assumed, sd_factor, cuts=False))
