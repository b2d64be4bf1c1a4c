"""Runs from other start values, and the other optima that they reach."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spm._engine import production
from spm._engine.search import Phase
from spm._laplace import run, starts
from spm._laplace.result import Fit
from spm._laplace.run import Outcome
from spm._laplace.status import Flag, Status, absurdities, describe

SAME_SHARE = 0.01  # estimates agree within this share, or within
SAME_ERRORS = 0.05  # this many standard errors


class Ending(NamedTuple):
    """How a restart ended. Unless it converged, it has no estimates, objective or distance."""

    outcome: Outcome
    status: Status
    start: dict[str, float]
    estimates: dict[str, float]
    objective: float = math.nan
    distance: float = math.nan
    same: bool = False
    plausible: bool = False


class Other(NamedTuple):
    fit: Fit
    difference: float  # of its objective from the base fit's
    restarts: int  # how many ended there


def faults(fit: Fit) -> list[Flag]:
    """What is absurd about an optimum. A stochastic reference point that fails is not counted.

    That is a fault of its formula, and not of the optimum.
    """
    return absurdities(fit._setup, fit._outcome)


def _agree(known: Outcome, other: Outcome) -> bool:
    slack = np.maximum(SAME_SHARE, SAME_ERRORS * np.sqrt(np.diag(known.curvature.inverse)))
    level = abs(other.point.objective - known.point.objective) < starts.SAME_OBJECTIVE
    return bool(level and (abs(other.theta - known.theta) <= slack).all())


def _from_fixed_starts(fit: Fit) -> list[Outcome]:
    """The converged runs of a search that no seed changes."""
    setup = fit._setup
    attempts = starts.carried_out(starts.on(setup, starts.survey(setup, fit._outcome)))
    # A fit keeps only the objectives of its other runs.
    gaps = (abs(attempt["objective"] - fit.objective) for attempt in fit._attempts)
    if any(gap > starts.SAME_OBJECTIVE for gap in gaps):
        attempts += starts.search(setup)
    return [attempt.outcome for attempt in attempts if starts.converged(attempt.outcome)]


def spread_starts(fit: Fit, design: Callable[[int], np.ndarray]) -> np.ndarray:
    """Logs within a factor of 10 of the model's starts.

    `design` gives points from -1 to 1 in a number of dimensions.
    """
    parameters = fit._setup.parameters.released()
    free = parameters.free > 0
    spread = design(int(free.sum()))
    points = np.tile(parameters.start, (len(spread), 1))
    points[:, free] += math.log(10) * spread
    if fit.model.priors.get("ngamma"):  # which has no density at n of 1 or less
        points[:, production.N] = abs(points[:, production.N])
    return parameters.inside(points, margin=0.05)


def restart(fit: Fit, theta: np.ndarray) -> Ending:
    setup, base = fit._setup, fit._outcome
    # Where a run ends at the base fit's optimum, the Hessian is known already.
    outcome = run.descend(setup, theta, tolerance=1e-6, hessian=False, known=base)
    if outcome.phase == Phase.SAME_OPTIMUM:  # in its bowl, that Hessian takes a run down faster
        here = outcome.theta, outcome.point.latent, base.curvature
        outcome = run.descend(setup, *here, tolerance=1e-6, hessian=False)
    level = outcome.phase == Phase.LEVEL
    if level and _agree(base, outcome):
        status = fit.status
    else:
        if level:
            outcome = run.descend(
                setup, outcome.theta, outcome.point.latent, outcome.curvature, steps=60
            )
        status = describe(setup, outcome)

    def named(logs: np.ndarray) -> dict[str, float]:
        names = setup.parameters.released().estimated
        return {name: math.exp(logs[setup.parameters.places[name]]) for name in names}

    if not status.converged:
        return Ending(outcome, status, named(theta), {})
    return Ending(
        outcome,
        status,
        named(theta),
        named(outcome.theta),
        objective=float(outcome.point.objective),
        distance=float(abs(outcome.theta - base.theta).max()),
        same=_agree(base, outcome),
        plausible=not absurdities(setup, outcome),
    )


def others(base: Fit, endings: list[Ending]) -> list[Other]:
    """Each optimum but the base fit's, once and the lowest first, of restarts and fixed starts."""
    restarted = [one.outcome for one in endings if one.status.converged and not one.same]
    found = [base._outcome]
    for outcome in (*_from_fixed_starts(base), *restarted):
        if not any(_agree(known, outcome) for known in found):
            found.append(outcome)
    optima = [
        Other(
            Fit(base._setup, known),
            float(known.point.objective) - base.objective,
            sum(_agree(known, outcome) for outcome in restarted),
        )
        for known in found[1:]
    ]
    return sorted(optima, key=lambda optimum: optimum.difference)
