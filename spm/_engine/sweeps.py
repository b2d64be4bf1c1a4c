"""Solves, log-determinant and variances for the Hessian in the states, each in O(steps).

The Hessian is never formed. It is that of a linear-Gaussian chain

    z[i+1] = transition[i] z[i] - residual[i] + noise[i],    noise ~ N(0, diag(variance[i]))

with a quadratic cost on each z[i]. z holds the model's states, then one noiseless accumulator for
each series observed over intervals. A backward sweep carries the cost still to come and integrates
out one noise at a time, so it needs no matrix inverse, takes any number of states and accumulators,
and stays accurate as a variance goes to zero. The first states have a flat prior.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from spm._engine import small
from spm._engine.loops import recur, scan
from spm._engine.small import Entry, Matrix, Symmetric, Vector

_SHARING = 8  # pivots in a product, which is far from overflowing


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
    form: Symmetric  # for each step, curvature of the cost after it in its noiseless outcome
    excess: Vector  # for each step and noise, its pivot less 1


class Pivot(NamedTuple):
    """One noise, integrated out."""

    excess: Entry  # over 1, or over 0 for a flat prior
    gain: Vector


def _mask(chain: Chain) -> Vector:
    return (1.0,) * len(chain.variance) + chain.keep


def _masked(matrix: Symmetric, chain: Chain) -> Symmetric:
    """Without the accumulators that the step empties."""
    mask = _mask(chain)
    return small.symmetric(
        len(matrix),
        lambda i, j: small.times(
            matrix[i][j], mask[i] if i == j else small.times(mask[i], mask[j])
        ),
    )


def _is_noiseless(variance: Entry) -> bool:
    return isinstance(variance, float) and not variance


def _integrate(ahead: Symmetric, chain: Chain) -> tuple[Symmetric, list[Pivot]]:
    """The curvature after a step, as a function of the step's noiseless outcome."""
    states, kept = len(chain.variance), _masked(ahead, chain)
    form = small.symmetric(
        len(ahead),
        lambda i, j: kept[i][j] + chain.closing[i - states] if i == j >= states else kept[i][j],
    )
    pivots = []
    for k, variance in enumerate(chain.variance):
        form, pivot = _eliminate(form, k, 1.0, variance)
        pivots.append(pivot)
    return form, pivots


def _eliminate(form: Symmetric, k: int, unit: float, variance: Entry) -> tuple[Symmetric, Pivot]:
    """Integrate out a noise on entry k: of that variance, or flat if `unit` is 0."""
    row = small.full(form)[k]
    if _is_noiseless(variance):
        return form, Pivot(0.0, row)
    scaled = [small.times(variance, entry) for entry in row]
    inverse = 1 / small.plus(unit, scaled[k])
    gain = tuple(entry * inverse for entry in row)

    def rest(i: int, j: int) -> Entry:
        if k in (i, j):
            return small.times(unit, gain[i + j - k])
        return small.minus(form[i][j], small.times(scaled[i], gain[j]))

    return small.symmetric(len(form), rest), Pivot(scaled[k], gain)


def first_pivots(first: Symmetric) -> list[Pivot]:
    pivots = []
    for k in range(len(first)):
        first, pivot = _eliminate(first, k, 0.0, 1.0)
        pivots.append(pivot)
    return pivots


def _first_covariance(first: Symmetric) -> Symmetric:
    """The inverse of that curvature, as the derivative of its log-determinant."""
    slopes = jax.grad(lambda first: sum(jnp.log(p.excess) for p in first_pivots(first)))(first)
    return small.symmetric(len(first), lambda i, j: slopes[i][j] * (1.0 if i == j else 0.5))


def _curvature_before(form: Symmetric, chain: Chain) -> Symmetric:
    moved, states = small.congruence(form, chain.transition), len(chain.variance)
    return small.symmetric(
        len(form),
        lambda i, j: small.plus(moved[i][j], chain.curvature[i][j] if i < states else 0.0),
    )


def step_pivots(chain: Chain, factor: Factor) -> list[Pivot]:
    """Those of every step at once, in the order of their elimination."""
    before = _curvature_before(factor.form, chain)
    return _integrate(jax.tree.map(lambda entry: jnp.append(entry[1:], 0.0), before), chain)[1]


def _slope_before(
    slope: Vector, form: Symmetric, chain: Chain, load: Load
) -> tuple[Vector, Vector]:
    """Also the slope in the states' noiseless outcome, where they and the step start from 0."""
    kept = tuple(map(small.times, slope, _mask(chain)))
    shift = tuple(map(small.plus, map(small.times, chain.variance, kept), load.residual))
    reduced = tuple(map(small.minus, kept, small.apply(small.full(form), shift)))
    moved = small.apply(small.transpose(chain.transition), reduced)
    before = tuple(map(small.plus, moved, load.slope + (0.0,) * len(chain.keep)))
    return before, reduced[: len(chain.variance)]


class Solution(NamedTuple):
    """The minimiser of the chain's cost: -H⁻¹ times its gradient."""

    states: Vector
    multipliers: Vector  # each step's noise over its variance
    sums: Vector  # each accumulator after each step


def _forward(
    chain: Chain, load: Load, factor: Factor, slope: Vector, reduced: Vector, length: Array | int
) -> Solution:
    states = len(chain.variance)

    def advance(z: Vector, entry: tuple[Chain, Vector, Symmetric, Vector]) -> Any:
        chain, residual, form, reduced = entry
        moved = small.apply(chain.transition, z)
        pulls = small.apply(small.full(form)[:states], moved)
        multipliers = tuple(-(a + b) for a, b in zip(reduced, pulls, strict=True))
        following = (
            *(
                small.plus(moved[k] - residual[k], small.times(chain.variance[k], multipliers[k]))
                for k in range(states)
            ),
            *map(small.times, moved[states:], chain.keep),
        )
        return following, Solution(z[:states], multipliers, moved[states:])

    first = small.apply(small.full(_first_covariance(factor.first)), slope)
    first = tuple(-entry for entry in first) + (0.0,) * len(chain.keep)
    entries = (chain._replace(curvature=(), closing=()), load.residual, factor.form, reduced)
    solution: Solution = scan(advance, first, entries, length)[1]
    return solution


def factor_and_solve(
    chain: Chain, load: Load, length: Array | int, earlier: Factor | None = None
) -> tuple[Factor, Solution]:
    """Factorise and solve in one sweep each way. An `earlier` factor only lends its arrays."""
    size, states = len(chain.transition), len(chain.variance)

    def step(carry: tuple[Symmetric, Vector], entry: tuple[Chain, Load]) -> Any:
        (ahead, slope), (chain, load) = carry, entry
        form, pivots = _integrate(ahead, chain)
        slope, reduced = _slope_before(slope, form, chain, load)
        excess = tuple(p.excess for p in pivots if not isinstance(p.excess, float))
        return (_curvature_before(form, chain), slope), (form, excess, reduced)

    nothing = (small.symmetric(size, lambda i, j: 0.0), (0.0,) * size)
    into = earlier and (*earlier[1:], tuple(map(jnp.zeros_like, load.slope)))
    (first, slope), (*rest, reduced) = scan(
        step, nothing, (chain, load), length, reverse=True, into=into
    )
    factor = Factor(first[:states], *rest)
    return factor, _forward(chain, load, factor, slope, reduced, length)


def blank_factor(variance: Vector, accumulators: int) -> Factor:
    """Zeros in the shape of a factor."""
    states, zeros = len(variance), jnp.zeros_like(variance[0])
    return Factor(
        small.symmetric(states, lambda i, j: jnp.zeros(())),
        small.symmetric(states + accumulators, lambda i, j: zeros),
        tuple(zeros for entry in variance if not _is_noiseless(entry)),
    )


def solve(chain: Chain, load: Load, factor: Factor, length: Array | int) -> Solution:
    """Solve again with a factor at hand."""
    slope, reduced = scan(
        lambda slope, entry: _slope_before(slope, *entry),
        (0.0,) * len(chain.transition),
        (factor.form, chain._replace(curvature=(), closing=()), load),
        length,
        reverse=True,
    )
    return _forward(chain, load, factor, slope, reduced, length)


def is_positive_definite(factor: Factor) -> Array:
    steps = functools.reduce(jnp.minimum, factor.excess).min() > -1
    return steps & jnp.stack([pivot.excess > 0 for pivot in first_pivots(factor.first)]).all()


def _sum_of_logs(values: Array) -> Array:
    """Several values share a logarithm, which XLA takes one at a time."""
    rows = jnp.pad(values, (0, -len(values) % _SHARING), constant_values=1.0).reshape(_SHARING, -1)
    return jnp.log(functools.reduce(jnp.multiply, rows)).sum()


def _covariances(chain: Chain, factor: Factor, length: Array | int) -> Symmetric:
    """Of the states and accumulators at each step."""
    size, states = len(chain.transition), len(chain.variance)

    def advance(covariance: Symmetric, entry: tuple[Chain, Symmetric]) -> Symmetric:
        chain, form = entry
        variance = chain.variance + (0.0,) * (size - states)
        # The noise gives way to the cost ahead: it keeps this share of the outcome's deviation.
        kept = tuple(
            tuple(
                small.minus(float(i == j), small.times(variance[i], entry))
                for j, entry in enumerate(row)
            )
            for i, row in enumerate(small.full(form))
        )
        outcome = small.congruence(covariance, small.transpose(chain.transition))
        moved = small.congruence(outcome, small.transpose(kept))
        following = small.symmetric(
            size, lambda i, j: small.plus(moved[i][j], small.times(kept[i][j], variance[j]))
        )
        return _masked(following, chain)

    first = _first_covariance(factor.first)
    first = small.symmetric(size, lambda i, j: first[i][j] if i < states else 0.0)
    entries = chain._replace(curvature=(), closing=()), factor.form
    return recur(advance, first, entries, length)[1]


def half_log_determinant(chain: Chain, factor: Factor, length: Array | int) -> tuple[Array, Chain]:
    """½ log det H + ½ Σ log variance, and its derivative in every entry of the chain.

    The added term cancels the noise densities' constants. The derivative in the curvature is half
    the states' covariance (the whole of it off the diagonal), so the variances come with it. With
    W the factor's form, T the transition and P that covariance, the derivative in T is W T P.
    """
    states, covariance = len(chain.variance), _covariances(chain, factor, length)
    form, columns = small.full(factor.form), small.transpose(chain.transition)
    pulled = tuple(small.apply(columns, row) for row in form)
    in_transition = tuple(small.apply(small.full(covariance), row) for row in pulled)
    summed = (
        small.dot(row, small.apply(small.full(covariance), row))
        for row in chain.transition[states:]
    )
    derivative = Chain(
        transition=in_transition,
        variance=tuple(
            0.5 * (form[k][k] - small.dot(in_transition[k], pulled[k])) for k in range(states)
        ),
        curvature=small.symmetric(states, lambda i, j: covariance[i][j] * (0.5 if i == j else 1.0)),
        closing=tuple(0.5 * variance for variance in summed),
        keep=(0.0,) * len(chain.keep),
    )
    steps = sum(_sum_of_logs(1 + excess) for excess in factor.excess)
    head = sum(jnp.log(pivot.excess) for pivot in first_pivots(factor.first))
    return 0.5 * jnp.add(head, steps), derivative
