"""The search for the optimum: which starts are tried, and when to stop trying.

The search is a generator that yields runs and is sent their outcomes. So a single fit and a batch
on an accelerator take the very same decisions.
"""

import math
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from spm._engine import production
from spm._engine.quasi_newton import Curvature
from spm._engine.search import Phase, Task
from spm._engine.terms import Latent
from spm._laplace import first_biomass, second_optimiser, spikes, status
from spm._laplace import run as runner
from spm._laplace.run import Outcome
from spm._model.settings import family
from spm._problem import edges
from spm._problem.setup import Setup

SAME_OBJECTIVE = 1e-3

# Factors on the default start values. Each leads towards another reading of the same data.
_FURTHER_STARTS = {
    "little process noise": {"sdb": 0.1, "sdf": 0.5, "n": 1.5},
    "large, slow stock": {"K": 5.0, "q": 0.2, "sdc": 0.25, "sdi": 0.5},
    "small, fast stock": {"K": 0.4, "q": 2.5, "m": 1.5, "n": 0.5, "sdf": 0.5},
}
# Catches by season can vary so much that no path fits them at the default variances.
_SEASONAL_STARTS = {"erratic fishing": {"sdf": 10.0, "sdb": 2.5}}
# A mixture can take a few observations for outliers, or nearly all.
_ROBUST_STARTS = {"mild outliers": {"robust_excess": 0.1}}
# After a spin-up, eta also sets the first biomass, and may fit either that or the level of F.
# The second start is near the eta that empties the stock, where a run can get stuck.
_SPIN_UP_STARTS = {"higher eta": {"eta": 2.0}, "high eta": {"eta": 3.0}}
_LAST_STARTS = {"noisy indices": {"sdi": 4.0, "sde": 2.0}, "precise catches": {"sdc": 0.3}}
# Towards the optima that evenly spread restarts reach only now and then.
_RIVAL_STARTS = {
    "high n": {"n": 3.0, "sdb": 0.25},
    "very high n": {"n": 6.0, "sdb": 0.4},
    "tiny stock": {"K": 0.15, "q": 6.7, "n": 0.55},
    "huge, depleted stock": {"K": 20.0, "m": 8.0, "sdb": 0.2},
    "much process noise": {"sdb": 3.0, "sdi": 0.3},
}
# A second optimum nearly always has a lower n or less process noise than the first.
_PROBES = {"lower n": production.N, "lower sdb": production.SDB}


class Earlier(NamedTuple):
    """A fit to much the same data, as a start."""

    theta: np.ndarray
    latent: Latent | None = None
    curvature: Curvature | None = None
    first: bool = False  # whether it takes the place of the default start, unless it is in doubt


class Attempt(NamedTuple):
    start: str
    outcome: Outcome
    optimiser: str = "trust region"

    def summary(self) -> dict[str, Any]:
        run = self.outcome
        return {
            "from": self.start,
            "optimiser": self.optimiser,
            "status": Phase(int(run.phase)).name.lower(),
            "objective": float(run.point.objective) if converged(run) else math.nan,
            "evaluations": int(run.evaluations),
        }


Result = TypeVar("Result")
Plan: TypeAlias = Generator[Task, Outcome, list[Attempt]]


def converged(outcome: Outcome) -> bool:
    return int(outcome.phase) == Phase.CONVERGED


def best(setup: Setup, attempts: list[Attempt]) -> Outcome:
    """The lowest sound optimum; or else the first failure that got anywhere.

    One that is hardly lower never displaces an earlier one. A plausible optimum goes before an
    absurd one, unless that is lower and the first run's, which is what SPiCT would report.
    """
    outcomes = [attempt.outcome for attempt in attempts]
    chosen, *others = [outcome for outcome in outcomes if converged(outcome)] or [
        next((outcome for outcome in outcomes if outcome.phase != Phase.NO_MODE), outcomes[0])
    ]
    for other in others:
        lower = other.point.objective < chosen.point.objective - 0.1 * SAME_OBJECTIVE
        absurd, rival = (bool(status.absurdities(setup, outcome)) for outcome in (chosen, other))
        if lower if absurd == rival else absurd and (lower or chosen is not outcomes[0]):
            chosen = other
    return chosen


def _moved(setup: Setup, factors: dict[str, float]) -> np.ndarray:
    theta = setup.parameters.start.copy()
    for name in setup.parameters.estimated:
        theta[setup.parameters.places[name]] += math.log(factors.get(family(name), 1.0))
    if setup.model.priors.get("ngamma") and theta[production.N] <= 0:
        theta[production.N] = setup.parameters.start[production.N]
    return theta


def _in_doubt(setup: Setup, outcome: Outcome) -> bool:
    """Whether a run failed, or ended where other optima are often found."""
    if not converged(outcome) or setup.form.robust or setup.holding(outcome.theta) is not setup:
        return True
    log_r = outcome.derived.quantities[len(outcome.theta) + production.LOG_R]
    variances = np.diag(outcome.curvature.inverse) * setup.parameters.free
    return bool(log_r > math.log(4) or variances.max() > 2.2**2)


def _is_core(setup: Setup) -> bool:
    return not (setup.form.extended or setup.model.spin_up or setup.model.grid == "soft")


def _probes(setup: Setup, found: Outcome) -> Iterator[tuple[str, Task]]:
    """Runs from two standard errors down a parameter's profile.

    Most fall back within a few steps.
    """
    free = setup.holding(found.theta).parameters.free
    covariance = found.curvature.inverse * free
    for name, place in _PROBES.items():
        if free[place]:
            shift = -2 * covariance[place] / math.sqrt(covariance[place, place])
            shift /= max(1.0, abs(shift).max() / 2)
            states: Any = tuple(
                found.point.latent.states + np.einsum("p,psn->sn", shift, found.sensitivity)
            )
            latent = found.point.latent._replace(states=states)
            yield (
                name,
                runner.task(
                    setup, found.theta + shift, latent, found.curvature, steps=100, known=found
                ),
            )


def _settled(setup: Setup, task: Task) -> Generator[Task, Outcome, Outcome]:
    """A run, carried on with each parameter that heads for the edge of its range held there."""
    outcome = latest = yield task
    while setup.form.extended and latest.phase not in (Phase.NO_MODE, Phase.SAME_OPTIMUM):
        theta = edges.pushed(setup.parameters, latest.theta, failed=not converged(latest))
        if theta is None:
            break
        used = latest.evaluations
        latest = yield runner.task(setup, theta, latest.point.latent, steps=100)
        latest = latest._replace(evaluations=latest.evaluations + used)
        if converged(latest) and latest.point.objective < outcome.point.objective + SAME_OBJECTIVE:
            outcome = latest
    return outcome


def _finished(setup: Setup, reached: second_optimiser.Reached) -> Generator[Task, Outcome, Outcome]:
    """The usual run, from where another method has ended."""
    outcome = yield from _settled(
        setup, runner.task(setup, reached.theta, reached.latent, steps=60)
    )
    return outcome._replace(evaluations=outcome.evaluations + reached.evaluations)


def plan(setup: Setup, earlier: Earlier | None = None) -> Plan:
    """Yields each run that the search calls for, and returns them all."""
    attempts: list[Attempt] = []

    def attempt(name: str, *start: Any, steps: int = 200) -> Generator[Task, Outcome, None]:
        so_far = best(setup, attempts) if attempts else None
        known = so_far if so_far and converged(so_far) else None
        task = runner.task(setup, *start, steps=steps, known=known)
        attempts.append(Attempt(name, (yield from _settled(setup, task))))

    def start_from(starts: dict[str, dict[str, float]]) -> Generator[Task, Outcome, None]:
        for name, factors in starts.items():
            yield from attempt(name, _moved(setup, factors), steps=100)

    def probe() -> Generator[Task, Outcome, None]:
        for name, task in _probes(setup, best(setup, attempts)):
            attempts.append(Attempt(name, (yield from _settled(setup, task))))

    if earlier and earlier.first:
        yield from attempt("earlier fit", *earlier[:3])
    if not attempts or _in_doubt(setup, attempts[0].outcome):
        yield from attempt("default", setup.parameters.start)
    if earlier and not earlier.first:
        yield from attempt("earlier fit", *earlier[:3])
    if setup.model.spin_up and "eta" in setup.parameters.estimated:
        yield from start_from(_SPIN_UP_STARTS)
    doubt = _in_doubt(setup, best(setup, attempts))
    if not doubt:
        yield from probe()
        doubt = sum(converged(attempt.outcome) for attempt in attempts) > 1
    if doubt:
        yield from start_from(_FURTHER_STARTS)
        yield from start_from(_SEASONAL_STARTS if setup.seasons > 1 else {})
        if setup.form.robust:
            yield from start_from(_ROBUST_STARTS)
            yield from attempt("without spikes", *spikes.start(setup), steps=100)
        found = best(setup, attempts)
        # Where the core model fails from all of those, more starts hardly ever help.
        if status.absurdities(setup, found) if converged(found) else not _is_core(setup):
            yield from start_from(_LAST_STARTS)
    if not converged(best(setup, attempts)):
        reached = second_optimiser.descend(setup, setup.parameters.start)
        attempts.append(Attempt("default", (yield from _finished(setup, reached)), "L-BFGS"))
    if not converged(best(setup, attempts)) and any(
        first_biomass.is_at_fold(attempt.outcome) for attempt in attempts
    ):
        outcome = yield from _finished(setup, first_biomass.start(setup))
        attempts.append(Attempt("first biomass near K", outcome))
    if setup.form.robust:  # the states have a mode for each choice of outliers
        ends = [one.outcome for one in attempts if one.outcome.phase != Phase.NO_MODE]
        lowest = sorted(ends, key=lambda end: end.point.objective)[:1]
        for end in [best(setup, attempts), *(end for end in lowest if not converged(end))]:
            for states in (None, spikes.start(setup, end.theta)[1]):
                task = runner.task(setup, end.theta, states, steps=100)
                attempts.append(Attempt("other states", (yield from _settled(setup, task))))
    if doubt and converged(best(setup, attempts)):
        yield from probe()
    return attempts


def survey(setup: Setup, found: Outcome) -> Plan:
    """Runs that look for optima other than `found`, from the same starts every time."""
    starts = _FURTHER_STARTS | _LAST_STARTS | _RIVAL_STARTS
    attempts = []
    for name, factors in starts.items():
        task = runner.task(setup, _moved(setup, factors), steps=100, known=found)
        attempts.append(Attempt(name, (yield from _settled(setup, task))))
    for name, task in _probes(setup, found):
        attempts.append(Attempt(name, (yield from _settled(setup, task))))
    return attempts


def on(setup: Setup, runs: Plan) -> Generator[tuple[Setup, Task], Outcome, list[Attempt]]:
    """The plan, with each of its runs beside the setup that it is for."""
    outcome = None
    try:
        while True:
            outcome = yield setup, runs.send(outcome)
    except StopIteration as end:
        attempts: list[Attempt] = end.value
        return attempts


def carried_out(runs: Generator[tuple[Setup, Task], Outcome, Result]) -> Result:
    """Do each run on this thread."""
    outcome = None
    try:
        while True:
            setup, task = runs.send(outcome)
            outcome = runner.run(setup.problem, task)
    except StopIteration as end:
        result: Result = end.value
        return result


def search(setup: Setup, earlier: Earlier | None = None) -> list[Attempt]:
    return carried_out(on(setup, plan(setup, earlier)))
