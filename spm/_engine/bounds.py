"""Bounds on log n: an active set for the optimiser, and a change of variable for the sampler.

An open end lies at ±OPEN, where none of this changes a single digit.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from spm._engine import quasi_newton as qn
from spm._engine.loops import select
from spm._engine.production import N
from spm._engine.small import Tensor

OPEN = 1e4
TOUCHING = 1e-10  # log n is on a bound if it is this near


def _is_n(vector: Tensor) -> Any:
    return vector.__array_namespace__().arange(vector.shape[-1]) == N


def clipped(theta: Tensor, ends: Tensor) -> Array:
    """With n exactly on a bound that it touches or passes."""
    side = outward(theta, ends)
    return jnp.where(_is_n(theta) & (side != 0), jnp.where(side < 0, ends[0], ends[1]), theta)


def outward(theta: Tensor, ends: Tensor) -> Array:
    """-1 on the lower bound, 1 on the upper, and 0 between them."""
    return 1.0 * (theta[N] >= ends[1] - TOUCHING) - 1.0 * (theta[N] <= ends[0] + TOUCHING)


def still_free(free: Tensor, theta: Array, ends: Tensor) -> Array:
    """`free` without n, if that is on a bound."""
    return jnp.where(_is_n(theta) & (outward(theta, ends) != 0), 0.0, free)


def projected(gradient: Array, side: Array) -> Array:
    """The gradient without the part that a bound holds back. It vanishes at a minimum."""
    return jnp.where(_is_n(gradient) & (side * gradient[N] < 0), 0.0, gradient)


def _without_n(curvature: qn.Curvature, gradient: Array) -> tuple[qn.Curvature, Array]:
    is_n, row = _is_n(gradient), curvature.inverse[N]
    crossed, unit = is_n | is_n[:, None], 1.0 * (is_n & is_n[:, None])
    inverse = curvature.inverse - row[:, None] * row / row[N]
    reduced = qn.Curvature(*(jnp.where(crossed, unit, a) for a in (curvature.matrix, inverse)))
    return reduced, jnp.where(is_n, 0.0, gradient)


def decrement(curvature: qn.Curvature, gradient: Array, side: Array) -> Array:
    """As `qn.decrement`, to the minimum along a bound that holds n back."""
    held = side * gradient[N] < 0
    return qn.decrement(*select(held, _without_n(curvature, gradient), (curvature, gradient)))


def dogleg(
    curvature: qn.Curvature, gradient: Array, radius: Array, theta: Array, ends: Tensor
) -> Array:
    """As `qn.dogleg`, but along a bound that it would leave, and only up to one that it meets."""
    side, newton = outward(theta, ends), -qn.inner(curvature.inverse[N], gradient)
    held = (side * gradient[N] < 0) | (side * newton > 0)
    step = qn.dogleg(*select(held, _without_n(curvature, gradient), (curvature, gradient)), radius)
    allowed = jnp.clip(step[N], ends[0] - theta[N], ends[1] - theta[N])
    return step * jnp.where((allowed == step[N]) | (step[N] == 0), 1.0, allowed / step[N])


def inside(place: Tensor, ends: Tensor) -> tuple[Any, Any]:
    """The parameters at an unbounded `place`, and the log of that map's slope but for a constant.

    With u in n's place, n = (lower + exp u) / (1 + exp u / upper). In NumPy or in JAX.
    """
    arrays, u = place.__array_namespace__(), place[..., N]
    below, above = arrays.logaddexp(0.0, ends[0] - u), arrays.logaddexp(0.0, u - ends[1])
    return arrays.where(_is_n(place), (u + below - above)[..., None], place), -below - above
