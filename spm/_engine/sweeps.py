"""Solves, log-determinant and variances for the Hessian in the states, each in O(steps).

The Hessian is never formed. It is that of a linear-Gaussian chain

    z[i+1] = transition[i] z[i] - residual[i] + noise[i],    noise ~ N(0, diag(variance[i]))

with a quadratic cost on each z[i]. z holds the model's states, then one noiseless accumulator for
each series observed over intervals. A backward sweep carries the cost still to come and integrates
out one noise at a time, so it needs no matrix inverse, takes any number of states and accumulators,
and stays accurate as a variance goes to zero. The first states have a flat prior.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from spm._engine import small
from spm._engine.loops import recur
from spm._engine.small import Entry, Matrix, Symmetric, Vector


class Chain(NamedTuple):
    """The Hessian, as entries for each step."""

    transition: Matrix  # over states and accumulators
    variance: Vector  # of each state's noise
    curvature: Symmetric  # of the cost on the states
    closing: Vector  # curvature on each accumulator, on the last step of its interval
    keep: Vector  # 0 on that step, where the accumulator is emptied, otherwise 1


class Load(NamedTuple):
    """The right-hand side of a solve."""

    slope: Vector  # of the cost on the states
    residual: Vector  # of each state's transition


class Factor(NamedTuple):
    """What the backward sweep leaves of the Hessian."""

    first: Symmetric  # curvature of the whole cost in the first states
    ahead: Symmetric  # for each step, curvature of the cost after it


class _Pivot(NamedTuple):
    """One noise, integrated out."""

    value: Entry
    gain: Vector


def _mask(chain: Chain) -> Vector:
    return (1.0,) * len(chain.variance) + chain.keep


def _integrate(ahead: Symmetric, chain: Chain) -> tuple[Symmetric, list[_Pivot]]:
    """The curvature after a step, as a function of the step's noiseless outcome."""
    states, size, mask = len(chain.variance), len(ahead), _mask(chain)

    def masked(i: int, j: int) -> Entry:
        kept = small.times(ahead[i][j], mask[i] if i == j else small.times(mask[i], mask[j]))
        return kept + chain.closing[i - states] if i == j >= states else kept

    form, pivots = small.symmetric(size, masked), []
    for k, variance in enumerate(chain.variance):
        form, pivot = _eliminate(form, k, 1.0, variance)
        pivots.append(pivot)
    return form, pivots


def _eliminate(form: Symmetric, k: int, unit: float, variance: Entry) -> tuple[Symmetric, _Pivot]:
    """Integrate out a noise on entry k: of that variance, or flat if `unit` is 0."""
    row = small.full(form)[k]
    if isinstance(variance, float) and not variance:
        return form, _Pivot(1.0, row)
    value = small.plus(unit, small.times(variance, row[k]))
    inverse = 1 / value
    rest = small.symmetric(
        len(form), lambda i, j: form[i][j] - (small.times(variance, row[i]) * row[j]) * inverse
    )
    return rest, _Pivot(value, tuple(entry * inverse for entry in row))


def _first_pivots(first: Symmetric) -> list[_Pivot]:
    pivots = []
    for k in range(len(first)):
        first, pivot = _eliminate(first, k, 0.0, 1.0)
        pivots.append(pivot)
    return pivots


def _curvature_before(form: Symmetric, chain: Chain) -> Symmetric:
    moved, states = small.congruence(form, chain.transition), len(chain.variance)
    return small.symmetric(
        len(form),
        lambda i, j: small.plus(moved[i][j], chain.curvature[i][j] if i < states else 0.0),
    )


def _reduce(slope: Vector, pivots: list[_Pivot], variance: Vector) -> tuple[Vector, Vector]:
    """A slope with each noise integrated out, and the part that each noise took."""
    taken = []
    for k, pivot in enumerate(pivots):
        taken.append(slope[k] / pivot.value)
        scaled = small.times(variance[k], slope[k])
        slope = tuple(
            small.minus(entry, small.times(scaled, gain))
            for entry, gain in zip(slope, pivot.gain, strict=True)
        )
    return slope, tuple(taken)


def _slope_before(slope: Vector, ahead: Symmetric, chain: Chain, load: Load) -> Vector:
    form, pivots = _integrate(ahead, chain)
    slope, _ = _reduce(tuple(map(small.times, slope, _mask(chain))), pivots, chain.variance)
    shift = small.apply(small.full(form), load.residual)
    moved = small.apply(
        small.transpose(chain.transition), tuple(a - b for a, b in zip(slope, shift, strict=True))
    )
    return tuple(map(small.plus, moved, load.slope + (0.0,) * len(chain.keep)))


class Solution(NamedTuple):
    """The minimiser of the chain's cost: -H⁻¹ times its gradient."""

    states: Vector
    multipliers: Vector  # each step's noise over its variance
    sums: Vector  # each accumulator after each step


def _forward(
    chain: Chain, load: Load, factor: Factor, slopes: tuple[Vector, Vector], length: Array | int
) -> Solution:
    states = len(chain.variance)

    def respond(
        z: Vector, pivots: list[_Pivot], taken: Vector, variance: Vector
    ) -> tuple[Vector, Vector]:
        outcome, multipliers = list(z), [0.0] * states
        for k in reversed(range(states)):
            multipliers[k] = -small.plus(taken[k], small.dot(pivots[k].gain, outcome))
            outcome[k] = small.plus(outcome[k], small.times(variance[k], multipliers[k]))
        return tuple(outcome), tuple(multipliers)

    def advance(z: Vector, entry: tuple[Chain, Vector, Symmetric, Vector]) -> Solution:
        chain, residual, ahead, slope = entry
        _, pivots = _integrate(ahead, chain)
        _, taken = _reduce(tuple(map(small.times, slope, _mask(chain))), pivots, chain.variance)
        moved = small.apply(chain.transition, z)
        moved = tuple(moved[k] - residual[k] for k in range(states)) + moved[states:]
        outcome, multipliers = respond(moved, pivots, taken, chain.variance)
        return Solution(tuple(map(small.times, outcome, _mask(chain))), multipliers, moved[states:])

    flat, pivots = (1.0,) * states, _first_pivots(factor.first)
    _, taken = _reduce(slopes[0][:states], pivots, flat)
    first = respond((0.0,) * states, pivots, taken, flat)[0] + (0.0,) * len(chain.keep)
    entries = (chain, load.residual, factor.ahead, slopes[1])
    _, path = recur(lambda z, entry: advance(z, entry).states, first, entries, length)
    return advance(path, entries)._replace(states=path[:states])


def factor_and_solve(chain: Chain, load: Load, length: Array | int) -> tuple[Factor, Solution]:
    """Factorise and solve in one sweep each way."""
    size, states = len(chain.transition), len(chain.variance)

    def step(
        carry: tuple[Symmetric, Vector], entry: tuple[Chain, Load]
    ) -> tuple[Symmetric, Vector]:
        (ahead, slope), (chain, load) = carry, entry
        form, _ = _integrate(ahead, chain)
        return _curvature_before(form, chain), _slope_before(slope, ahead, chain, load)

    nothing = (small.symmetric(size, lambda i, j: 0.0), (0.0,) * size)
    (first, slope), (ahead, slopes) = recur(step, nothing, (chain, load), length, reverse=True)
    factor = Factor(first[:states], ahead)
    return factor, _forward(chain, load, factor, (slope, slopes), length)


def solve(chain: Chain, load: Load, factor: Factor, length: Array | int) -> Solution:
    """Solve again with a factor at hand."""
    slopes = recur(
        lambda slope, entry: _slope_before(slope, *entry),
        (0.0,) * len(chain.transition),
        (factor.ahead, chain, load),
        length,
        reverse=True,
    )
    return _forward(chain, load, factor, slopes, length)


def is_positive_definite(chain: Chain, factor: Factor) -> Array:
    _, pivots = _integrate(factor.ahead, chain)
    steps = jnp.stack([p.value > 0 for p in pivots if not isinstance(p.value, float)]).all()
    return steps & jnp.stack([pivot.value > 0 for pivot in _first_pivots(factor.first)]).all()


def _half_log(pivots: list[_Pivot]) -> Array:
    product: Entry = 1.0
    for pivot in pivots:
        product = small.times(product, pivot.value)
    return 0.5 * jnp.log(product)


def half_log_determinant(chain: Chain, factor: Factor, length: Array | int) -> tuple[Array, Chain]:
    """½ log det H + ½ Σ log variance, and its derivative in every entry of the chain.

    The added term cancels the noise densities' constants. The derivative in the curvature is half
    the states' covariance (the whole of it off the diagonal), so the variances come with it.
    """
    size = len(chain.transition)

    def step(ahead: Symmetric, chain: Chain) -> tuple[Symmetric, Array]:
        form, pivots = _integrate(ahead, chain)
        return _curvature_before(form, chain), _half_log(pivots)

    def advance(weight: Symmetric, entry: tuple[Symmetric, Chain]) -> Symmetric:
        ahead, chain = entry
        (_, term), pull = jax.vjp(lambda ahead: step(ahead, chain), ahead)
        return pull((weight, jnp.ones_like(term)))[0]

    head, seed = jax.value_and_grad(lambda first: _half_log(_first_pivots(first)))(factor.first)
    seed = small.symmetric(size, lambda i, j: seed[i][j] if i < len(seed) else 0.0)
    _, weights = recur(advance, seed, (factor.ahead, chain), length)

    leaves, tree = jax.tree.flatten(chain)

    def rebuild(arrays: list[Array]) -> Chain:
        rest = iter(arrays)
        return jax.tree.unflatten(tree, [x if isinstance(x, float) else next(rest) for x in leaves])

    arrays = [leaf for leaf in leaves if not isinstance(leaf, float)]
    (_, terms), pull = jax.vjp(lambda arrays: step(factor.ahead, rebuild(arrays)), arrays)
    return head + terms.sum(), rebuild(pull((weights, jnp.ones_like(terms)))[0])
