"""NumPyro's No-U-Turn sampler (Hoffman and Gelman 2014) on the parameters, as one kernel.

The sampler moves with a unit mass matrix in the coordinates of a `flow.Map`. The map is data, so
one compiled kernel serves every stock and every stage of the warm-up.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import bounds, flow, laplace, priors
from spm._engine.anchor import Anchor, solved
from spm._engine.loops import select
from spm._engine.small import Tensor
from spm._engine.terms import Latent, Problem

BLOCK = 50  # the most transitions in one call
DEEPEST = 8
SMALLEST_STEP = 0.02  # a smaller one does not get past what stops the sampler, and takes for ever


class Walker(NamedTuple):
    """One chain between calls."""

    position: Tensor
    potential: Tensor
    gradient: Tensor
    step_size: Tensor
    averaging: tuple[Tensor, ...]  # the state of the step size's dual averaging


class Request(NamedTuple):
    transitions: Tensor  # up to BLOCK
    seed: Tensor
    adapt: Tensor  # whether to tune the step size
    target: Tensor  # the acceptance rate that it is tuned to


class Record(NamedTuple):
    """For each transition, in the map's coordinates."""

    position: Array
    gradient: Array
    potential: Array
    energy: Array
    acceptance: Array
    leapfrogs: Array
    diverging: Array


def _walk(
    cost: Callable[[Array], tuple[Array, Array]],
    ends: Tensor,
    chart: flow.Map,
    walker: Walker,
    request: Request,
) -> tuple[Walker, Record]:
    from numpyro.infer.hmc import hmc
    from numpyro.infer.hmc_util import dual_averaging
    from numpyro.infer.util import ParamInfo

    def parameters(position: Array) -> tuple[Array, Array]:
        place, bent = flow.parameters(chart, position)
        theta, squeezed = bounds.inside(place, ends)
        return theta, bent + squeezed

    def with_slope(position: Array) -> tuple[Array, Array]:
        (theta, volume), pull = jax.vjp(parameters, position)
        value, slope = cost(theta)
        (slope,) = pull((slope, -jnp.ones(())))
        found = jnp.isfinite(value - volume + slope.sum())
        return jnp.where(found, value - volume, jnp.inf), jnp.where(found, slope, 0.0)

    potential: Any = jax.custom_vjp(lambda position: with_slope(position)[0])
    potential.defvjp(with_slope, lambda slope, weight: (weight * slope,))
    begin, transition = hmc(potential, algo="NUTS")
    _, average = dual_averaging()
    first = begin(
        ParamInfo(walker.position, walker.potential, walker.gradient),
        0,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        trajectory_length=None,
        max_tree_depth=DEEPEST,
        rng_key=jax.random.key(request.seed),
    )

    def advance(index: Array, carry: Any) -> Any:
        state, size, averaging, records = carry
        # Without momentum, the padding neither moves nor counts towards a U-turn.
        tuning = state.adapt_state._replace(step_size=size, mass_matrix_sqrt=chart.used)
        state = transition(state._replace(adapt_state=tuning))
        tuned = average(request.target - state.accept_prob, averaging)
        tuned = jnp.maximum(jnp.exp(tuned[0]), SMALLEST_STEP), tuned
        size, averaging = select(request.adapt, tuned, (size, averaging))
        record = Record(
            state.z,
            state.z_grad,
            state.potential_energy,
            state.energy,
            state.accept_prob,
            state.num_steps,
            state.diverging,
        )
        records = jax.tree.map(lambda past, now: past.at[index].set(now), records, record)
        return state, size, averaging, records

    blank = Record(*jnp.zeros((2, BLOCK, len(chart.used))), *jnp.zeros((5, BLOCK)))
    last, size, averaging, records = lax.fori_loop(
        0, request.transitions, advance, (first, walker.step_size, walker.averaging, blank)
    )
    return Walker(last.z, last.potential_energy, last.z_grad, size, averaging), records


def walk_posterior(
    problem: Problem, anchor: Anchor, chart: flow.Map, walker: Walker, request: Request
) -> tuple[Walker, Record]:
    """Transitions on the Laplace marginal, which is taken as zero where no mode is found."""

    def cost(theta: Array) -> tuple[Array, Array]:
        def solve(start: Latent, tolerance: Array, limit: Array) -> tuple[Array, Any]:
            found = laplace.evaluate(theta, problem, start, tolerance, limit)
            return jnp.isfinite(found.objective), (found.objective, found.gradient)

        return solved(solve, theta, anchor)[1]

    return _walk(cost, problem.priors.log_n_bounds, chart, walker, request)


def prior_cost(theta: Array, problem: Problem) -> tuple[Array, Array]:
    """Minus the log density of the priors on parameters, and its gradient."""
    return jax.value_and_grad(priors.prior_cost)(theta, problem.priors, problem.form)


def walk_prior(
    problem: Problem, chart: flow.Map, walker: Walker, request: Request
) -> tuple[Walker, Record]:
    ends = problem.priors.log_n_bounds
    return _walk(lambda theta: prior_cost(theta, problem), ends, chart, walker, request)
