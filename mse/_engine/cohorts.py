"""The stock by age and season of the sprat workshop (ICES, 2018), and its short-cut forecast."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from hcr._engine import seasons
from hcr._engine.arrays import Array
from mse._engine.loop import Decision, Situation, Truth, Year

_LAST_STEP = 1e-5  # of F; the error that is left is about its square


class State(NamedTuple):
    numbers: Array  # [ages, replicates], with the year's recruits
    pattern: Array  # [seasons, ages, replicates], at an F of 1
    biology: seasons.Biology  # each replicate's own


class Cohorts(NamedTuple):
    """Its process errors are next year's recruits, before a low SSB lowers them."""

    breakpoint: Array
    usual_recruits: Array

    def calm(self, process: Array) -> Array:
        return jnp.full_like(process, self.usual_recruits)

    def catch_curve(self, state: State, process: Array) -> Callable[[Array], Array]:
        return lambda f: seasons.fished(*state, f)[0]

    def advance(self, state: State, f: Array, process: Array) -> tuple[State, Truth]:
        """The survey sees next year's SSB, just in time for the next advice."""
        catch, survivors = seasons.fished(*state, f)
        older = seasons.aged(survivors)
        before, after = (seasons.ssb(x, state.biology) for x in (state.numbers[1:], older))
        recruits = process * jnp.minimum(1.0, after / self.breakpoint)
        nothing = jnp.full_like(catch, jnp.nan)
        truth = Truth(before, catch, after[None], nothing, nothing)
        return state._replace(numbers=jnp.concatenate([recruits[None], older])), truth


class Assessed(NamedTuple):
    """What an assessment would give in a year."""

    on_numbers: Array  # factors by age
    pattern: Array


class Escapement(NamedTuple):
    """Its memory is the logs of the estimated recruits, up to last year's."""

    b_escapement: Array
    f_cap: Array

    @property
    def estimates(self) -> bool:
        return False

    def _f(self, spawners: Array, exposure: Array) -> Array:
        """Each replicate stops on its own, so that its answer does not depend on its neighbours."""

        def improve(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            f, done = carry
            nearer = seasons.nearer_f(f, spawners, exposure, self.b_escapement, self.f_cap)
            going = (nearer - f > _LAST_STEP) & (nearer < self.f_cap)
            return jnp.where(done, f, nearer), done | ~going

        start = jnp.zeros_like(spawners[0]), jnp.zeros(spawners[0].shape, bool)
        return lax.while_loop(lambda carry: ~carry[1].all(), improve, start)[0]

    def decide(self, logs: Array, previous: Array, now: Situation) -> tuple[Decision, Array]:
        (on_numbers, pattern), biology = now.noise, now.state.biology
        recruits = jnp.exp(logs[: 1 - seasons.RECRUITS_UNTIL].mean(0))
        numbers = jnp.concatenate([recruits[None], (now.state.numbers * on_numbers)[1:]])
        f = self._f(seasons.unfished_spawners(numbers, biology), pattern.sum(0))
        return Decision(seasons.fished(numbers, pattern, biology, f)[0]), logs

    def remember(self, logs: Array, year: Year, now: Situation) -> Array:
        estimate = now.state.numbers[0] * now.noise.on_numbers[0]
        return jnp.concatenate([logs[1:], jnp.log(estimate)[None]])
