"""The Laplace approximation: the mode in the states, the objective and its exact gradient."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import places, small, sweeps
from spm._engine import terms as model
from spm._engine.loops import select
from spm._engine.small import Symmetric
from spm._engine.terms import Latent, Problem, Terms

_LARGEST_STEP = 1.5  # in any log state
_MULTIPLIER_SCALE = 0.01  # multipliers are of the order of a state's precision


def _moved(start: Latent, scale: Array | float, direction: Latent) -> Latent:
    return jax.tree.map(lambda a, b: a + scale * b, start, direction)


def _largest(arrays: small.Vector) -> Array:
    bound = abs(arrays[0])
    for array in arrays[1:]:
        bound = jnp.maximum(bound, abs(array))
    return bound.max()


class _Newton(NamedTuple):
    base: Latent  # the last point accepted
    direction: Latent  # Newton's step from it
    scale: Array  # the share of that step to try next
    exact: Array  # false for one Gauss-Newton step, after an indefinite Hessian
    misfits: tuple[Array, Array]  # at the last two points accepted
    factor: sweeps.Factor
    iterations: Array
    accepted: Array
    converged: Array


def _find_mode(
    terms: Terms, problem: Problem, start: Latent, tolerance: Array, limit: Array
) -> _Newton:
    def iterate(state: _Newton) -> _Newton:
        at = _moved(state.base, state.scale, state.direction)
        at = Latent(at.states, *jax.tree.map(lambda a: jnp.where(state.exact, a, 0.0), at[1:]))
        left = model.residuals(terms, problem, at.states)
        chain = model.hessian(terms, problem, at, left, state.exact)
        gradient = model.slopes(terms, problem, left)
        factor, solution = sweeps.factor_and_solve(
            chain, model.load(terms, problem, chain, gradient), problem.length, state.factor
        )
        target = model.unload(terms, problem, solution, left.catches)
        direction = Latent(target.states, *jax.tree.map(jnp.subtract, target[1:], at[1:]))

        # A good step may raise the misfit briefly, when it leaves a narrow curved valley, so it
        # only has to beat the worse of the last two points.
        misfit = model.misfit(terms, problem, left)
        lower = misfit <= jnp.maximum(*state.misfits) + 1e-3
        size = _largest(direction.states)
        usable = sweeps.is_positive_definite(factor) & jnp.isfinite(size)
        accept = lower & usable
        retry = lower & ~usable & state.exact
        change = jnp.maximum(_largest(direction.transitions), abs(direction.catches).max())
        small_step = jnp.maximum(size, _MULTIPLIER_SCALE * change) < tolerance
        if problem.form.robust:  # whose Gauss-Newton step is small at a saddle too
            small_step &= state.exact
        return _Newton(
            base=select(accept, at, state.base),
            direction=select(accept, direction, state.direction),
            scale=jnp.where(
                accept,
                jnp.minimum(1.0, _LARGEST_STEP / size),
                jnp.where(retry, state.scale, 0.3 * state.scale),
            ),
            exact=accept | (state.exact & ~retry),
            misfits=select(
                accept,
                (jnp.where(state.accepted > 0, state.misfits[1], misfit), misfit),
                state.misfits,
            ),
            factor=factor,
            iterations=state.iterations + 1,
            accepted=state.accepted + accept,
            # Never the first step: a small change in the parameters would leave the Hessian stale.
            converged=accept & small_step & (state.accepted > 0),
        )

    def unfinished(state: _Newton) -> Array:
        stuck = (state.scale < 1e-4) | ((state.accepted == 0) & (state.iterations >= 2))
        # Setbacks count triple: where the mode has vanished, Newton's method meets one after
        # another.
        spent = state.iterations + 2 * (state.iterations - state.accepted)
        return ~state.converged & ~stuck & (spent < limit)

    blank = sweeps.blank_factor(terms.variance, len(problem.catches.owner))
    zero, worst = jnp.zeros((), jnp.int32), jnp.asarray(jnp.finfo(float).max)
    still = jax.tree.map(jnp.zeros_like, start)
    first = _Newton(
        start,
        still,
        jnp.ones(()),
        jnp.array(True),
        (worst, worst),
        blank,
        zero,
        zero,
        jnp.array(False),
    )
    return lax.while_loop(unfinished, iterate, first)


class Evaluation(NamedTuple):
    objective: Array  # infinite where no mode was found
    gradient: Array
    latent: Latent
    covariance: Symmetric  # of the states at each step, given the parameters
    catch_gradient: Array  # of the objective in each log observation
    point_gradient: Array
    iterations: Array


def evaluate(
    theta: Array,
    problem: Problem,
    start: Latent,
    tolerance: Array,
    limit: Array,
) -> Evaluation:
    """The Laplace objective at `theta`, from at most `limit` Newton iterations.

    The gradient is that of the adjoint method, and does not pass through the iterations. The last,
    untaken Newton step corrects the result, which leaves the objective an error of tolerance².
    """
    terms, pull_terms = jax.vjp(lambda theta: model.prepare(theta, problem), theta)
    mode = _find_mode(terms, problem, start, tolerance, limit)
    at, step = mode.base, mode.direction

    def hessian(terms: Terms, at: Latent) -> tuple[list[Array], sweeps.Chain]:
        chain = model.hessian(terms, problem, at, model.residuals(terms, problem, at.states))
        return [leaf for leaf in jax.tree.leaves(chain) if not isinstance(leaf, float)], chain

    _, pull_chain, chain = jax.vjp(hessian, terms, at, has_aux=True)
    half_log_det, chain_gradient = sweeps.half_log_determinant(chain, mode.factor, problem.length)
    pairs = zip(*map(jax.tree.leaves, (chain, chain_gradient)), strict=True)
    direct, through_mode = pull_chain(
        [slope + jnp.zeros_like(leaf) for leaf, slope in pairs if not isinstance(leaf, float)]
    )
    load = model.load(terms, problem, chain, through_mode)
    solution = sweeps.solve(chain, load, mode.factor, problem.length)
    adjoint = _moved(model.unload(terms, problem, solution, through_mode.catches), 1.0, step)

    def corrected(terms: Terms) -> tuple[Array, Array]:
        amounts = jax.jvp(
            lambda states: model.amounts(terms, problem, states), (at.states,), (adjoint.states,)
        )
        totals, added = places.over_intervals(amounts, problem.catches, problem.length)
        value, change = jax.jvp(
            lambda *point: model.lagrangian(terms, problem, *point), (at, totals), (adjoint, added)
        )
        return value + change, value + 0.5 * change

    indirect, value = jax.grad(corrected, has_aux=True)(terms)
    gradient = jax.tree.map(jnp.add, direct, indirect)
    along_step = sum(map(jnp.sum, jax.tree.leaves(jax.tree.map(jnp.multiply, through_mode, step))))
    objective = value + 0.5 * along_step + half_log_det - len(at.states) * model.HALF_LOG_2PI
    (theta_gradient,) = pull_terms(gradient)
    sound = mode.converged & jnp.isfinite(objective) & jnp.isfinite(theta_gradient).all()
    halves = chain_gradient.curvature
    return Evaluation(
        objective=jnp.where(sound, objective, jnp.inf),
        gradient=theta_gradient,
        latent=_moved(at, 1.0, step),
        covariance=small.symmetric(
            len(halves), lambda i, j: halves[i][j] * (2.0 if i == j else 1.0)
        ),
        catch_gradient=gradient.catch_value,
        point_gradient=gradient.point_target,
        iterations=mode.iterations,
    )
