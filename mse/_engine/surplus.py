"""The assessment's own production model, with F level through each year but for its season."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from hcr._engine.arrays import Array
from mse._engine.loop import Truth
from spm._engine import dynamics, production

# Of log B/K. An Euler step from far outside this range would leave the range of numbers.
_LOWEST, _HIGHEST = -60.0, 8.0


class State(NamedTuple):
    log_biomass: Array
    theta: Array  # [core parameters, replicates], as logs
    catchability: Array  # [indices, replicates]
    season: Array = None  # [steps, replicates]: the factors on F, if it has any


class Surplus(NamedTuple):
    """Its process errors are a standard normal for each step of the year."""

    step: Array
    surveys: Array  # [indices, 1]: the grid point of the year at which each is taken

    def calm(self, process: Array) -> Array:
        return jnp.zeros_like(process)

    def catch_curve(self, state: State, process: Array) -> Callable[[Array], Array]:
        return lambda f: self._year(state, f, process)[1].catch

    def advance(self, state: State, f: Array, process: Array) -> tuple[State, Truth]:
        """At a high F the Euler sum of F B counts more fish than there are, so it is cut off."""
        state, truth, existing = self._year(state, f, process)
        return state, truth._replace(catch=jnp.minimum(truth.catch, existing))

    def _year(self, state: State, f: Array, process: Array) -> tuple[State, Truth, Array]:
        """With the assessment's catch equation, and the first biomass plus all that it produced."""
        laws, log_k = dynamics.laws(state.theta, self.step), state.theta[production.K]
        drift, sd = dynamics.biomass_drift(laws).at, jnp.sqrt(laws.biomass_variance)

        def step(carry: tuple[Array, ...], now: tuple[Array, ...]) -> tuple[tuple, None]:
            (log_b, total, seen, existing), (point, shock, season) = carry, now
            share = 1.0 if season is None else season
            change = self.step * (drift((log_b, -jnp.inf)) - f * share) + sd * shock
            moved = jnp.clip(log_b + change, log_k + _LOWEST, log_k + _HIGHEST)
            seen = jnp.where(self.surveys > point, moved, seen)
            biomass = jnp.exp(log_b)
            produced = biomass * jnp.expm1(moved - log_b + self.step * f * share)
            return (moved, total + share * biomass, seen, existing + produced), None

        log_b, steps = state.log_biomass, (jnp.arange(len(process)), process, state.season)
        seen = jnp.broadcast_to(log_b, state.catchability.shape)
        first = (log_b, jnp.zeros_like(log_b), seen, jnp.exp(log_b))
        (log_b, total, seen, existing), _ = lax.scan(step, first, steps)
        surveyed, nothing = state.catchability * jnp.exp(seen), jnp.full_like(log_b, jnp.nan)
        truth = Truth(jnp.exp(log_b), f * self.step * total, surveyed, nothing, nothing)
        return state._replace(log_biomass=log_b), truth, existing


def reference_points(theta: Array, stochastic: Array) -> Array:
    """Bmsy, Fmsy and MSY, for each column of core parameters."""
    return jnp.stack(production.reference_points(production.unpack(theta), stochastic))
