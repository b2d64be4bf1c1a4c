"""One run of the optimiser from one start: descend, take the Hessian, and judge the result.

It is a state machine that evaluates the objective once a tick. So the evaluation is compiled only
once, and under `vmap` stocks in different phases share it. Every run keeps within any bounds on n,
and one that ends on a bound takes its Hessian without n.
"""

import enum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import bounds, laplace, production
from spm._engine import quasi_newton as qn
from spm._engine.laplace import Evaluation
from spm._engine.loops import select
from spm._engine.small import Tensor
from spm._engine.terms import Latent, Problem


class Phase(enum.IntEnum):
    """Where a run is. From CONVERGED on, it has ended."""

    DESCEND = 0
    DIFFERENCE = 1
    CONVERGED = 2  # the gradient vanishes and the Hessian is positive definite
    LEVEL = 3  # the gradient vanishes, and no Hessian was asked for
    NO_MODE = 4  # the states have no mode at the start
    SINGULAR = 5  # stuck on a slope that ends where the states' Hessian is singular
    NOT_MINIMUM = 6  # level, but a ridge or a saddle
    RUNAWAY = 7  # a parameter left every plausible range
    LIMIT = 8  # out of evaluations
    SAME_OPTIMUM = 9  # in the bowl of an optimum found earlier


class Known(NamedTuple):
    """An optimum found earlier. A run that comes within `reach` of it need go no further."""

    theta: Tensor
    objective: Tensor
    matrix: Tensor  # its Hessian, or an estimate
    reach: Tensor  # in squared standard errors; 0 where there is no such optimum


class Task(NamedTuple):
    theta: Tensor
    free: Tensor  # 1 for each parameter that is estimated, otherwise 0
    latent: Latent
    curvature: qn.Curvature
    steps: Tensor  # evaluations that the descent may use after the first; 0 stays at `theta`
    tolerance: Tensor  # on the decrement, to end the descent
    hessian: Tensor  # whether to take it
    known: Known


class State(NamedTuple):
    phase: Array
    theta: Array  # the best point so far
    point: Evaluation  # the evaluation there
    curvature: qn.Curvature  # exact once the run has CONVERGED
    radius: Array
    probe: Array  # the next difference: 2 × parameter, plus 1 for the step down
    gradients: Array  # [probes + 1, parameters]; the last row takes the writes of other ticks
    sensitivity: Array  # [parameters + 1, states, steps], likewise
    hessians: Array  # how many have been taken
    steps: Array
    setbacks: Array  # recent trial points with no mode
    evaluations: Array
    iterations: Array


DIFFERENCE_STEP = 1e-4
CONVERGED_DECREMENT = 1e-6  # the estimates are within a thousandth of a standard error
CONVERGED_GRADIENT = 1e-2
_RANGE = 16.0  # on the log scale, from the start
_COLD_ITERATIONS, _WARM_ITERATIONS = 200, 14


def begin(problem: Problem, task: Task) -> State:
    zero = jnp.zeros((), jnp.int32)
    size, states = len(task.theta), task.latent.states
    point = Evaluation(
        objective=jnp.asarray(jnp.inf),
        gradient=jnp.zeros(size),
        latent=task.latent,
        covariance=tuple((jnp.zeros_like(x),) * (i + 1) for i, x in enumerate(states)),
        catch_gradient=jnp.zeros_like(problem.catches.value),
        point_gradient=jnp.zeros_like(problem.points.value),
        iterations=zero,
    )
    return State(
        phase=zero + Phase.DESCEND,
        theta=bounds.clipped(task.theta, problem.priors.log_n_bounds),
        point=point,
        curvature=task.curvature,
        radius=jnp.ones(()),
        probe=zero,
        gradients=jnp.zeros((2 * size + 1, size)),
        sensitivity=jnp.zeros((size + 1, len(states), len(problem.step))),
        hessians=zero,
        steps=zero,
        setbacks=jnp.zeros(()),
        evaluations=zero,
        iterations=zero,
    )


def _next_probe(free: Array, earliest: Array | int) -> Array:
    probes = jnp.arange(2 * len(free), dtype=jnp.int32)
    return jnp.where((jnp.repeat(free, 2) > 0) & (probes >= earliest), probes, len(probes)).min()


def _in_bowl(known: Known, theta: Array, point: Evaluation) -> Array:
    """Whether a point is near the known optimum, with the height and slope of its parabola."""
    away = theta - known.theta
    height, slope = point.objective - known.objective, qn.inner(away, point.gradient)
    near = qn.inner(away, qn.inner(known.matrix, away)) < known.reach
    return near & (height > 0) & (height < known.reach) & (abs(slope - 2 * height) < 0.5 * height)


def _descend(state: State, task: Task, ends: Tensor, step: Array, trial: Evaluation) -> State:
    first, point = state.evaluations == 0, state.point
    found = jnp.isfinite(trial.objective)
    fall = point.objective - trial.objective
    predicted = qn.predicted_fall(state.curvature, point.gradient, step)
    # So close to the minimum that round-off hides the fall, the gradients measure it better.
    fall = jnp.where(abs(fall) < 1e-7, -0.5 * qn.inner(step, point.gradient + trial.gradient), fall)
    accept = found & (first | (fall > 1e-4 * predicted))
    curvature = select(
        ~first & (fall > -10.0),
        qn.updated(state.curvature, step, trial.gradient - point.gradient),
        state.curvature,
    )
    length = qn.norm(step)
    radius = jnp.where(
        fall > 0.1 * predicted,
        jnp.where(fall > 0.6 * predicted, jnp.maximum(state.radius, 2 * length), state.radius),
        jnp.where(accept, 0.5, 0.3) * length,
    )
    radius = jnp.where(first, state.radius, jnp.minimum(radius, 2.0))
    reached = bounds.clipped(state.theta + step, ends)
    theta, point = select(accept, (reached, trial), (state.theta, point))
    setbacks = 0.9 * state.setbacks + ~found

    side = bounds.outward(theta, ends)
    steepest = abs(bounds.projected(point.gradient, side)).max()
    level = (bounds.decrement(curvature, point.gradient, side) < task.tolerance) & (
        steepest < 1e3 * jnp.sqrt(task.tolerance)
    )
    stalled = radius < 1e-7
    # The objective falls like a logarithm towards a singular Hessian: ever steeper, then gone.
    cliff = (setbacks > 2.5) & (radius < 0.02) & (steepest > 10)
    steps = state.steps + ~first
    rest = level | (task.steps == 0) | (stalled & (steepest < 1))
    phase = jnp.where(steps >= task.steps, Phase.LIMIT, Phase.DESCEND)
    phase = jnp.where(stalled | cliff, Phase.SINGULAR, phase)
    phase = jnp.where(rest, jnp.where(task.hessian, Phase.DIFFERENCE, Phase.LEVEL), phase)
    phase = jnp.where(_in_bowl(task.known, theta, point), Phase.SAME_OPTIMUM, phase)
    phase = jnp.where(abs(theta - task.theta).max() > _RANGE, Phase.RUNAWAY, phase)
    phase = jnp.where(first & ~found, Phase.NO_MODE, phase)
    return state._replace(
        phase=phase.astype(jnp.int32),
        theta=theta,
        point=point,
        curvature=curvature,
        radius=radius,
        probe=_next_probe(bounds.still_free(task.free, theta, ends), 0),
        steps=steps,
        setbacks=setbacks,
    )


def _judge(state: State, task: Task, ends: Tensor) -> State:
    """With every difference taken: accept the point, or descend again with the exact Hessian."""
    columns = (state.gradients[0:-1:2] - state.gradients[1::2]) / (2 * DIFFERENCE_STEP)
    free = bounds.still_free(task.free, state.theta, ends)
    columns = jnp.where(free * free[:, None] > 0, columns, 0.0)
    matrix = 0.5 * (columns + columns.T) + jnp.diag(1 - free)
    inverse, positive = qn.invert(matrix)
    exact = qn.Curvature(matrix, inverse)
    # A probe that fell into another mode of the states shows as asymmetry.
    scale = jnp.sqrt(abs(jnp.diag(matrix)))
    positive &= (abs(columns - columns.T) <= 0.01 * scale * scale[:, None] + 1e-4).all()
    gradient = bounds.projected(state.point.gradient, bounds.outward(state.theta, ends))
    close = (qn.decrement(exact, gradient) < CONVERGED_DECREMENT) & (
        abs(gradient).max() < CONVERGED_GRADIENT
    )
    again = (state.hessians < 2) & (state.steps < task.steps)
    phase = jnp.where(
        close | (task.steps == 0), Phase.CONVERGED, jnp.where(again, Phase.DESCEND, Phase.LIMIT)
    )
    return state._replace(
        phase=jnp.where(positive, phase, Phase.NOT_MINIMUM).astype(jnp.int32),
        curvature=exact,
        radius=jnp.ones(()),
        hessians=state.hessians + 1,
    )


def tick(state: State, problem: Problem, task: Task) -> State:
    first, probing = state.evaluations == 0, state.phase == Phase.DIFFERENCE
    size, ends = len(state.theta), problem.priors.log_n_bounds
    nudge = (jnp.arange(size) == state.probe // 2) * (1 - 2 * (state.probe % 2)) * DIFFERENCE_STEP
    downhill = bounds.dogleg(state.curvature, state.point.gradient, state.radius, state.theta, ends)
    step = jnp.where(first, 0.0, jnp.where(probing, nudge, downhill)) * task.free

    # Far from the minimum, the states need only be as exact as the step is long.
    tolerance = jnp.clip(0.1 * qn.norm(step) ** 2, 1e-6, 1e-2)
    limit = jnp.where(first, _COLD_ITERATIONS, _WARM_ITERATIONS) * running(state)
    trial = laplace.evaluate(state.theta + step, problem, state.point.latent, tolerance, limit)
    trial = trial._replace(gradient=trial.gradient * task.free)

    row = jnp.where(probing, state.probe, 2 * size)
    gradient = jnp.where(jnp.isfinite(trial.objective), trial.gradient, jnp.nan)
    gradients = lax.dynamic_update_index_in_dim(state.gradients, gradient, row, 0)
    # The step up leaves its mode in the parameter's row, and the step down makes that a slope.
    mode = jnp.stack(trial.latent.states)
    slope = (state.sensitivity[row // 2] - mode) / (2 * DIFFERENCE_STEP)
    written = jnp.where(row % 2 == 0, mode, slope)
    sensitivity = lax.dynamic_update_index_in_dim(state.sensitivity, written, row // 2, 0)

    # The largest array stays outside the branches, which would copy it at every tick.
    state = state._replace(gradients=gradients, sensitivity=jnp.zeros(()))
    free = bounds.still_free(task.free, state.theta, ends)
    probed = state._replace(probe=_next_probe(free, state.probe + 1))
    active = running(state)  # under vmap, runs that have ended wait for the others
    state = select(probing, probed, select(active, _descend(state, task, ends, step, trial), state))
    complete = (state.phase == Phase.DIFFERENCE) & (state.probe == 2 * size)
    brief = state._replace(point=state.point._replace(latent=Latent((), (), ()), covariance=()))
    judged = lax.cond(complete, lambda brief: _judge(brief, task, ends), lambda brief: brief, brief)
    return judged._replace(
        point=state.point,
        sensitivity=sensitivity,
        evaluations=state.evaluations + active,
        iterations=state.iterations + trial.iterations,
    )


def running(state: "State | Outcome") -> Array:
    return state.phase < Phase.CONVERGED


class Outcome(NamedTuple):
    phase: Array
    theta: Array
    point: Evaluation
    curvature: qn.Curvature
    sensitivity: Array  # [parameters, states, steps]: how the mode moves with the parameters
    derived: production.Derived
    derived_jacobian: production.Derived
    evaluations: Array
    iterations: Array
    extra: Any = ()  # what a batch computes from the rest, on the accelerator


def conclude(state: State, problem: Problem) -> Outcome:
    form, side = problem.form, bounds.outward(state.theta, problem.priors.log_n_bounds)
    return Outcome(
        state.phase,
        state.theta,
        state.point._replace(gradient=bounds.projected(state.point.gradient, side)),
        state.curvature,
        state.sensitivity[:-1],
        production.derived(state.theta, form),
        jax.jacfwd(production.derived)(state.theta, form),
        state.evaluations,
        state.iterations,
    )


def run(problem: Problem, task: Task) -> Outcome:
    step = jax.tree_util.Partial(tick, problem=problem, task=task)
    return conclude(lax.while_loop(running, step, begin(problem, task)), problem)
