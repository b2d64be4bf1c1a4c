"""A year of the closed loop under a refit, in arrays alone: the data, the fit and the advice.

In one year all replicates have data at the same times, so they share a problem and differ only in
its values. Whatever is out of the ordinary is marked as not sound, and left to the full search.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from forecast._engine import linearised
from hcr._engine import fractile
from mse._engine import loop
from spm._engine import bounds, production, search
from spm._engine.form import BIOMASS, FISHING
from spm._engine.loops import scan, select
from spm._engine.places import Catches, take
from spm._engine.quasi_newton import Curvature
from spm._engine.small import Tensor
from spm._engine.terms import Latent, Problem

NO_CATCH = 1e-4  # of the mean before management; a fractile can be as small as 1e-30


class Warm(NamedTuple):
    """A replicate's last fit."""

    theta: Tensor
    latent: Latent
    curvature: Curvature
    length: Tensor  # its grid points


class Series(NamedTuple):
    catch: Tensor  # [years]
    indices: Tensor  # [years, indices]


class Plausible(NamedTuple):
    """Logs of the lowest and the highest of each."""

    r: Tensor
    f: Tensor
    depletion: Tensor


class Template(NamedTuple):
    """One year's problem, with a stand-in for each simulated value."""

    problem: Problem
    free: Tensor
    catch_row: Tensor  # for each of its catches, the row of the series; -1 if it is real
    index_row: Tensor  # likewise for each point, into the flattened indices
    past: Tensor  # the rows before management
    after_closure: Tensor  # [steps] 1 where a closure at the end of the catches would carry on
    closable: Tensor  # whether a catch ends just as management starts, for a zero to follow
    steps: Tensor
    tolerance: Tensor
    plausible: Plausible
    rule: fractile.Rule
    timing: tuple[linearised.Schedule, Tensor, Tensor]


class Proposal(NamedTuple):
    sound: Array  # or else the rest means nothing
    catch: Array
    biomass: Array  # B/Bmsy as management starts
    pressure: Array  # F/Fmsy


def _extended(catches: Catches, joined: Array) -> Catches:
    """With the steps of each `joined` catch given to the one before it."""

    def handed_on(values: Array, takes_over: Array, reverse: bool) -> Array:
        def step(last: Array, entry: tuple[Array, Array]) -> tuple[Array, Array]:
            return (found := jnp.where(entry[1] > 0, last, entry[0])), found

        entries = 1.0 * values, 1.0 * takes_over
        found: Array = scan(step, jnp.zeros(()), entries, len(values), reverse=reverse)[1]
        return found.astype(jnp.int32)

    goes_on = jnp.append(joined[1:], False)
    return catches._replace(
        owner=take(handed_on(jnp.arange(len(joined)), joined, False), catches.owner),
        last_step=handed_on(catches.last_step, goes_on, True),
        closes=catches.closes * ~take(goes_on, catches.owner),
    )


def _problem(template: Template, series: Series) -> tuple[Problem, Array]:
    """With the replicate's values, and whether that is how its stock would be read."""
    problem, row = template.problem, template.catch_row
    catches, points, slots = problem.catches, problem.points, jnp.arange(len(row))
    before = (jnp.arange(len(series.catch)) < template.past) & ~jnp.isnan(series.catch)
    least = NO_CATCH * jnp.where(before, series.catch, 0.0).sum() / before.sum()
    caught = take(series.catch, jnp.maximum(row, 0))
    seen = take(series.indices.ravel(), jnp.maximum(template.index_row, 0))
    managed = row >= template.past
    zero = managed & (caught < least)
    weight = jnp.where(zero, 0.0, catches.weight)
    catches = catches._replace(
        value=jnp.where((row >= 0) & ~zero, jnp.log(caught), catches.value), weight=weight
    )
    points = points._replace(value=jnp.where(template.index_row >= 0, jnp.log(seen), points.value))

    # Zeros after the last catch are a closure. Earlier ones extend the interval before them.
    in_closure = zero & (slots > jnp.where(weight > 0, slots, -1).max())
    closed = take(in_closure, catches.owner[0]) | (in_closure.any() & (template.after_closure > 0))
    fishery = problem.fishery._replace(fished=jnp.where(closed, 0.0, problem.fishery.fished))
    catches = _extended(catches, zero & ~in_closure)
    usual = template.closable | ~(zero & (row == template.past)).any()
    usual &= jnp.isfinite(catches.value.sum() + points.value.sum())
    return problem._replace(catches=catches, points=points, fishery=fishery), usual


def _is_plausible(problem: Problem, outcome: search.Outcome, limits: Plausible) -> Array:
    """As the flags of a fit judge it, but false wherever the median F is in doubt."""

    def within(value: Array, ends: Tensor) -> Array:
        return (ends[0] <= value) & (value <= ends[1])

    states, theta = outcome.point.latent.states, outcome.theta
    high = (states[FISHING] > limits.f[1]) & (jnp.arange(len(problem.step)) < problem.length)
    return (
        within(outcome.derived.quantities[len(theta) + production.LOG_R], limits.r)
        & within(states[BIOMASS][0] - theta[production.K], limits.depletion)
        & (2 * high.sum() < problem.length)
        & (~problem.stochastic | (outcome.derived.stochastic > 0).all())
    )


def refit(template: Template, series: Series, warm: Warm, ready: Array) -> tuple[Warm, Proposal]:
    """One replicate's fit from its last, and its advice. One that is not `ready` is passed over."""
    problem, usual = _problem(template, series)
    points, size = jnp.arange(len(problem.step)), len(warm.theta)
    level = tuple(
        jnp.where(points < warm.length, x, x[warm.length - 1]) for x in warm.latent.states
    )
    go = ready & usual
    task = search.Task(
        warm.theta,
        template.free,
        warm.latent._replace(states=level),
        warm.curvature,
        steps=template.steps * go,
        tolerance=template.tolerance,
        hessian=go,
        known=search.Known(warm.theta, 0.0, jnp.zeros((size, size)), 0.0),
    )
    outcome = search.run(problem, task)
    free = bounds.still_free(template.free, outcome.theta, problem.priors.log_n_bounds)
    origin = linearised.origin(problem, free, outcome)
    catch, today = fractile.advised_catch(origin, template.timing, template.rule)
    biomass, pressure = (jnp.exp(x[0, template.timing[1]]) for x in (today.BBmsy, today.FFmsy))
    sound = go & (outcome.phase == search.Phase.CONVERGED)
    sound &= _is_plausible(problem, outcome, template.plausible)
    sound &= jnp.isfinite(catch + biomass + pressure + today.FFmsy[1, template.timing[1]])
    fitted = Warm(outcome.theta, outcome.point.latent, outcome.curvature, problem.length)
    return select(sound, fitted, warm), Proposal(sound, catch, biomass, pressure * origin.fished)


class Replicates(NamedTuple):
    """What stays on an accelerator from year to year."""

    state: Any  # of the operating model; it and the points have the replicates on their last axis
    points: loop.Points
    series: Series  # and the rest on their first
    warm: Warm


def year(
    world: loop.World,
    replicates: Replicates,
    row: Array,
    advice: Array,
    noise: loop.Noise,
    template: Template | None,
    ready: Array,
) -> tuple[Replicates, loop.Year, Proposal | None]:
    """Fish under the advice, add that `row` of data, and refit if the next year's advice is due."""
    state, happened = loop.managed(world, replicates.state, replicates.points, advice, noise)
    catch, indices = replicates.series
    series = Series(
        catch.at[:, row].set(happened.reported), indices.at[:, row].set(happened.index.T)
    )
    warm, proposal = replicates.warm, None
    if template is not None:
        warm, proposal = jax.vmap(refit, (None, 0, 0, 0))(template, series, warm, ready)
    return Replicates(state, replicates.points, series, warm), happened, proposal
