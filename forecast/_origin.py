"""Where a projection starts: the fit, updated by an intermediate catch if there is one."""

import functools
from typing import NamedTuple

import numpy as np

from forecast._engine import linearised
from forecast._engine.linearised import Origin
from spm import Catch, Fit, ResultError, _optimum, _run, _setup
from spm._display import figure
from spm._engine.terms import Latent
from spm._observations import padded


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
    catches = len(fit.stock.catch._intervals.rows)
    return setup.latent(tuple(x[:length] for x in known.states))._replace(
        transitions=tuple(padded(x[:length], setup.room.steps) for x in known.transitions),
        catches=padded(np.insert(known.catches[:-1], catches, 0), setup.room.catches),
    )


@functools.lru_cache(maxsize=4)  # the scenarios of one assessment share it
def after_catch(fit: Fit, catch: float, sd_factor: float, until: float) -> Start:
    """The states and Σ taken again, at the fitted parameters, with one more catch up to `until`."""
    old = fit.stock.catch
    rows, start, end = old._intervals
    longer = Catch(
        np.append(start, end[-1]),
        np.append(old.value[rows], catch),
        duration=np.append(end - start, until - end[-1]),
        sd_factor=np.append(old.sd_factor[rows], sd_factor),
    )
    stock, model = fit.stock._changed(catch=longer), fit.model.replace(seasons=fit.seasons)
    setup = _setup.build(stock, model, room=fit._setup.room, horizon=fit._setup.horizon)
    outcome = _run.descend(setup, fit._outcome.theta, _extended(fit, setup), steps=0)
    if not np.isfinite(outcome.point.objective):
        raise ResultError(
            f"No path of the stock can supply an intermediate catch of {figure(catch)}. Check its"
            " units, or give a smaller one."
        )
    notes: tuple[str, ...] = ()
    if not _optimum.converged(outcome):
        outcome = outcome._replace(phase=fit._outcome.phase, curvature=fit._outcome.curvature)
        notes = (
            (
                "With the intermediate catch the parameters' Hessian is not positive definite, so"
                " their covariance is the fit's. The catch may be at odds with the model: consider"
                " adding it to the data and fitting again."
            ),
        )
    updated = Fit(setup, outcome)
    return of_fit(updated)._replace(updated=updated, notes=notes)
