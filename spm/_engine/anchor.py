"""Where the inner solve starts while sampling: at a function of the parameters alone.

A start from the last solve would be nearer. But where the states have several modes, the density
would then depend on the way that the sampler came.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from spm._engine import production
from spm._engine.form import BIOMASS, FISHING
from spm._engine.loops import Tree
from spm._engine.small import Tensor
from spm._engine.terms import Latent

_TOLERANCE = 1e-3  # the objective's error is its square
_ITERATIONS = (30, 100, 100)  # from each start


class Anchor(NamedTuple):
    """A known mode of the states."""

    theta: Tensor
    latent: Latent
    sensitivity: Tensor  # [parameters, states, steps]
    scaling: Tensor  # how the level of log B moves with each parameter, if the indices are to fit


def _start(theta: Array, anchor: Anchor, attempt: Array) -> Latent:
    """The states moved along their slopes; or else only rescaled; or else also held below K."""
    change = theta - anchor.theta
    shift = jnp.where(attempt == 0, (change[:, None, None] * anchor.sensitivity).sum(0), 0.0)
    states = [x + dx for x, dx in zip(anchor.latent.states, shift, strict=True)]
    rescaled = states[BIOMASS] + jnp.where(attempt == 0, 0.0, (change * anchor.scaling).sum())
    # With a large n, growth falls off a cliff above K, and Newton's method cannot start beyond it.
    headroom = jnp.where(attempt < 2, 1 / jnp.maximum(jnp.exp(theta[production.N]) - 1, 0.1), -0.2)
    biomass = jnp.minimum(rescaled, theta[production.K] + headroom)
    states[FISHING] += states[BIOMASS] - biomass
    states[BIOMASS] = biomass
    return jax.tree.map(jnp.zeros_like, anchor.latent)._replace(states=tuple(states))


def solved(
    solve: Callable[[Latent, Array, Array], tuple[Array, Tree]], theta: Array, anchor: Anchor
) -> tuple[Array, Tree]:
    """`solve(start, tolerance, iterations)` from each start in turn, until it reports a mode."""

    @jax.jit  # so that it is traced once, for its shapes and for the loop
    def attempt(number: Array) -> tuple[Array, Tree]:
        limit = jnp.asarray(_ITERATIONS)[number]
        return solve(_start(theta, anchor, number), jnp.asarray(_TOLERANCE), limit)

    zero = jnp.zeros((), int)
    blank = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), attempt.eval_shape(zero))
    return lax.while_loop(
        lambda loop: (loop[0] < len(_ITERATIONS)) & ~loop[1][0],
        lambda loop: (loop[0] + 1, attempt(loop[0])),
        (zero, blank),
    )[1]
