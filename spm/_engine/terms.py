"""The joint density of states and data, and its expansion to second order in the states.

With b = log B and f = log F on steps of length Δ, the core model is

    b[i+1] ~ N(b[i] + Δ (g(B[i]) - F[i] - sdb²/2), sdb² Δ)   dynamics.biomass_drift
        g(B) = r (1 - (B/K)^(n-1)) / (n-1)                   production.growth_rate
        r = n^(n/(n-1)) m/K                                  production.log_r
    f[i+1] ~ N(f[i], sdf² Δ)                                 dynamics.laws
    log C  ~ N(log Σ F[i] B[i] Δ, sdc²)                      dynamics.catch_rate
    log I  ~ N(log q + b[i], sdi²)                           production.offsets

Here `residuals` takes each left side from its mean, and `misfit` adds up their squares. The priors
on parameters are in priors.py; one on a state enters as an index does. form.py has the extensions.

Transitions and catches enter through multipliers, which at the mode equal residual / variance.
Newton's method carries them as unknowns of their own: when a variance is small, that ratio is
wild anywhere but at the mode, and the Hessian built from it would be indefinite. Robust errors have
no such form and need none, since their slope stays small far from the mode.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from spm._engine import dynamics, mixture, places, production, small
from spm._engine.form import BIOMASS, CORE_FORM, Calendar, Form
from spm._engine.places import Catches, take
from spm._engine.priors import Priors, prior_cost
from spm._engine.small import Entry, Tensor, Vector
from spm._engine.sweeps import Chain, Load, Solution

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


class Points(NamedTuple):
    """Observations of one state at one time: indices, and priors on states."""

    value: Tensor
    log_factor: Tensor
    weight: Tensor
    position: Tensor  # state × steps + step
    offset: Tensor  # into production.offsets
    group: Tensor  # into production.point_log_sds


class Extension(NamedTuple):
    """What an extended model needs beside the core model's arrays."""

    calendar: Calendar
    effort: Tensor  # [catches] 1 for an observation of effort
    robust_catches: Tensor  # [catches] 1 where the error is a mixture
    robust_points: Tensor  # [points] likewise


class Problem(NamedTuple):
    """A stock and its model as padded arrays, so that one compiled kernel serves many."""

    step: Tensor  # [steps] Δ from each grid point to the next
    length: Tensor  # grid points in use
    fishery: dynamics.Fishery  # each [steps]
    catches: Catches
    points: Points
    priors: Priors
    stochastic: Tensor  # which reference points the priors on states refer to
    extension: Extension | None = None

    @property
    def calendar(self) -> Calendar | None:
        return None if self.extension is None else self.extension.calendar

    @property
    def form(self) -> Form:
        return CORE_FORM if self.extension is None else self.extension.calendar.form


class Latent(NamedTuple):
    """The unknowns of the inner problem."""

    states: Vector  # each [steps]
    transitions: Vector  # multipliers, each [steps]
    catches: Tensor  # multipliers, [catches]


class Terms(NamedTuple):
    """All that depends on the parameters and not on the states."""

    laws: dynamics.Laws
    catch_value: Array
    catch_variance: Array
    point_target: Array
    point_precision: Array
    constant: Array  # priors and normalising constants; infinite where a prior is undefined

    @property
    def step(self) -> Array:
        return self.laws.step

    @property
    def variance(self) -> Vector:
        return self.laws.variance


def prepare(theta: Array, problem: Problem) -> Terms:
    catches, points, form = problem.catches, problem.points, problem.form
    step = jnp.where(jnp.arange(len(problem.step)) < problem.length - 1, problem.step, 0.0)
    laws = dynamics.laws(theta, step, problem.calendar, problem.fishery)
    p = laws.parameters
    offsets, defined = production.offsets(p, form, problem.stochastic)
    catch_value, catch_log_sd = catches.value, p.log_sdc + catches.log_factor
    if problem.extension and form.effort:
        catch_value += problem.extension.effort * p.extra["qf"]
        catch_log_sd += problem.extension.effort * (p.extra["sde"] - p.log_sdc)
    of_groups = places.picked(production.point_log_sds(p, form), points.group, points.weight)
    point_log_sd = of_groups + points.log_factor
    constant = (
        jnp.sum(catches.weight * (catch_log_sd + HALF_LOG_2PI))
        + jnp.sum(
            points.weight * (point_log_sd + HALF_LOG_2PI)
            + jnp.where(take(defined, points.offset), 0.0, jnp.inf)
        )
        + prior_cost(theta, problem.priors, form)
    )
    return Terms(
        laws=laws,
        catch_value=catch_value,
        catch_variance=jnp.exp(2 * catch_log_sd),
        point_target=points.value - places.picked(offsets, points.offset, points.weight),
        point_precision=points.weight * jnp.exp(-2 * point_log_sd),
        constant=constant,
    )


class Residuals(NamedTuple):
    transitions: Vector
    catches: Array
    points: Array
    predicted_catch: Array


def _rates(terms: Terms, problem: Problem) -> list[dynamics.Function]:
    """What each accumulator sums."""
    effort, laws = problem.form.effort, terms.laws
    catch = len(problem.catches.owner) - effort
    return [dynamics.catch_rate(laws)] * catch + [dynamics.effort_rate(laws)] * effort


def amounts(terms: Terms, problem: Problem, states: Vector) -> Vector:
    """What each step adds to each accumulator."""
    return tuple(rate.at(states) * terms.step for rate in _rates(terms, problem))


def residuals(
    terms: Terms, problem: Problem, states: Vector, totals: Array | None = None
) -> Residuals:
    """`totals` are the sums of the `amounts` for each catch, if they are at hand."""
    catches = problem.catches
    moves = tuple(
        jnp.where(terms.step > 0, jnp.append(x[1:], 0.0) - x, 0.0) - change
        for x, change in zip(states, dynamics.change(terms.laws, states), strict=True)
    )
    if totals is None:
        (totals,) = places.over_intervals(
            (amounts(terms, problem, states),), catches, problem.length
        )
    predicted = jnp.where(catches.weight > 0, totals, 1.0)
    return Residuals(
        transitions=moves,
        catches=catches.weight * (jnp.log(predicted) - terms.catch_value),
        points=take(jnp.concatenate(states), problem.points.position) - terms.point_target,
        predicted_catch=predicted,
    )


def errors(terms: Terms, problem: Problem, left: Residuals) -> tuple[mixture.Cost, mixture.Cost]:
    """The cost of each observation over an interval, and of each at a point."""
    precision = problem.catches.weight / terms.catch_variance
    if not (problem.extension and problem.form.robust):
        catches, points = (
            mixture.Cost(0.5 * weight * residual**2, weight * residual, weight, weight)
            for residual, weight in (
                (left.catches, precision),
                (left.points, terms.point_precision),
            )
        )
        return catches, points
    p, robust = terms.laws.parameters, problem.extension.robust_points * problem.points.weight
    return (
        mixture.cost(p, left.catches, precision, _robust(problem)),
        mixture.cost(p, left.points, terms.point_precision, robust),
    )


def _robust(problem: Problem) -> Entry:
    """1 for each observation over an interval that has no multiplier."""
    if problem.extension and problem.form.robust:
        return problem.extension.robust_catches * problem.catches.weight
    return 0.0


def _either(problem: Problem, robust: Entry, normal: Array) -> Array:
    return jnp.where(_robust(problem) > 0, robust, normal) if problem.form.robust else normal


def misfit(terms: Terms, problem: Problem, left: Residuals) -> Array:
    """Minus the log density, less its constants: what Newton's line search must lower.

    A transition without noise is linear and free of parameters, so every Newton step keeps it.
    """
    moves = small.total(
        residual**2 / jnp.where(variance > 0, variance, 1.0)
        for residual, variance in zip(left.transitions, terms.variance, strict=True)
    )
    catches, points = errors(terms, problem, left)
    return 0.5 * moves.sum() + catches.value.sum() + points.value.sum()


def lagrangian(terms: Terms, problem: Problem, latent: Latent, totals: Array) -> Array:
    """The misfit plus constants, in a form that is stationary in the multipliers at the mode."""

    def dual(multiplier: Array, residual: Array, variance: Entry) -> Array:
        return multiplier * (residual - small.times(0.5 * variance, multiplier))

    left = residuals(terms, problem, latent.states, totals)
    catches, points = errors(terms, problem, left)
    normal = dual(latent.catches, left.catches, terms.catch_variance)
    return (
        small.total(map(dual, latent.transitions, left.transitions, terms.variance)).sum()
        + _either(problem, catches.value, normal).sum()
        + points.value.sum()
        + terms.constant
    )


def _on_states(problem: Problem, values: Array) -> Vector:
    """The sum of a value of each point, at each step of each state."""
    points, size = problem.points, problem.form.states
    sums = places.add_up(size * len(problem.step), values, points.position, points.weight)
    return tuple(sums.reshape(size, -1))


def hessian(
    terms: Terms, problem: Problem, latent: Latent, left: Residuals, exact: Array | bool = True
) -> Chain:
    """The Hessian in the states; with zero multipliers and not `exact`, Gauss-Newton's."""
    catches, x, size = problem.catches, latent.states, len(latent.states)
    drift, rates = dynamics.biomass_drift(terms.laws), _rates(terms, problem)
    of_catches, of_points = errors(terms, problem, left)
    catch_curvature, point_curvature = (
        jnp.where(exact, cost.curvature, cost.secant) if problem.form.robust else cost.curvature
        for cost in (of_catches, of_points)
    )
    multipliers = _either(problem, exact * of_catches.slope, latent.catches)
    lanes = range(len(catches.owner))
    scale = catches.weight / left.predicted_catch
    of_catch = (scale, scale * multipliers, catch_curvature - multipliers)
    scales, scaled_multipliers, closing = places.on_steps(of_catch, catches, problem.length)
    share, pulls = ([terms.step * row for row in rows] for rows in (scales, scaled_multipliers))
    observed = _on_states(problem, point_curvature)

    def curvature(i: int, j: int) -> Entry:
        weights = [*pulls, -latent.transitions[BIOMASS] * terms.step]
        bends = [function.partial(i).partial(j).at(x) for function in (*rates, drift)]
        return small.plus(small.dot(weights, bends), observed[i] if i == j else 0.0)

    moves = tuple(row + (0.0,) * len(lanes) for row in dynamics.jacobian(terms.laws, x))
    sums = tuple(
        tuple(small.times(share[lane], rates[lane].partial(j).at(x)) for j in range(size))
        + tuple(float(other == lane) for other in lanes)
        for lane in lanes
    )
    return Chain(
        transition=moves + sums,
        variance=terms.variance,
        curvature=small.symmetric(size, curvature),
        closing=tuple(catches.closes[lane] * closing[lane] for lane in lanes),
        keep=tuple(1 - closes for closes in catches.closes),
    )


def slopes(terms: Terms, problem: Problem, left: Residuals) -> Latent:
    """What a Newton step must remove, in the form that `load` takes."""
    catches, points = errors(terms, problem, left)
    residual = _either(problem, catches.slope * terms.catch_variance, left.catches)
    return Latent(_on_states(problem, points.slope), left.transitions, residual)


def load(terms: Terms, problem: Problem, chain: Chain, gradient: Latent) -> Load:
    """The right-hand side for a slope in the states and residuals of transitions and catches."""
    size = len(gradient.states)
    of_catch = gradient.catches / terms.catch_variance
    (pulls,) = places.on_steps((of_catch,), problem.catches, problem.length)
    slope = tuple(
        of_state + small.dot(pulls, [row[k] for row in chain.transition[size:]])
        for k, of_state in enumerate(gradient.states)
    )
    return Load(slope, gradient.transitions)


def unload(terms: Terms, problem: Problem, solution: Solution, catch_residual: Array) -> Latent:
    """A solve's change in the states, with the multipliers that go with it."""
    catches = problem.catches
    change = take(jnp.concatenate(solution.sums), catches.last_step)
    multipliers = catches.weight * (catch_residual + change) / terms.catch_variance
    return Latent(solution.states, solution.multipliers, _either(problem, 0.0, multipliers))
