"""Robust errors: a share p of observations has the usual sd, and the rest κ times that."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from spm._engine.production import Parameters


class Cost(NamedTuple):
    """Minus the log density of a residual, less the usual normal's constant."""

    value: Array
    slope: Array
    curvature: Array  # negative between the two components
    secant: Array  # slope over residual, which is always positive


def wide_share(p: Parameters) -> Array:
    return jax.nn.sigmoid(-p.extra["robust_odds"])


def widening(p: Parameters) -> Array:
    """κ."""
    return 1 + jnp.exp(p.extra["robust_excess"])


def cost(p: Parameters, residual: Array, precision: Array, robust: Array) -> Cost:
    """The mixture's where `robust` is 1, and otherwise the normal's."""
    log_odds, kappa = p.extra["robust_odds"], widening(p)
    square, gap = precision * residual**2, robust * (1 - kappa**-2)
    # The log odds that the observation is one of the usual kind.
    usual = log_odds + jnp.log(kappa) - 0.5 * gap * square
    share = jax.nn.sigmoid(usual)
    mixed = jax.nn.softplus(log_odds) + jnp.log(kappa) - jax.nn.softplus(usual)
    secant = precision * (1 - gap * (1 - share))
    return Cost(
        value=0.5 * (1 - gap) * square + robust * mixed,
        slope=secant * residual,
        curvature=secant - precision * square * gap**2 * share * (1 - share),
        secant=secant,
    )
