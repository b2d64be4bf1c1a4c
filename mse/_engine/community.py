"""Several species by length, which eat one another (Hall et al., 2006; WKLIFE IX, section 6).

The classes of all species are the rows of one array. Whatever is by species is [species, lanes].
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from hcr._engine.arrays import Array, ratio
from mse._engine import loop
from mse._engine.loop import Noise, Truth, World, Year

TILE = 8  # the sides of a matrix are multiples of this
_ROWS = 4
_LEAST_MORTALITY = 1e-5  # in a step
_MOST_ITERATIONS, _LAST_STEP = 60, 1e-7


def _times(matrix: Array, values: Array) -> Array:
    """matrix @ values, written in tiles so that each number which is loaded serves several sums."""
    tiles = matrix.reshape(_ROWS, len(matrix) // _ROWS, -1, TILE, 1)
    parts = values.reshape(-1, TILE, values.shape[-1])
    sums = []
    for rows in tiles:
        first, *rest = (rows[:, :, k] * parts[:, k] for k in range(TILE))
        sums.append(sum(rest, first).sum(1))
    return jnp.concatenate(sums)


class State(NamedTuple):
    numbers: Array
    f: Array  # last year's


class Web(NamedTuple):
    """Predators' classes come first, and those that are eaten last. The two may overlap."""

    species: Array  # [classes]: the number of each one's
    member: Array  # [species, classes]: 1 for its own
    weight: Array  # this and the next are columns by class
    maturity: Array
    selectivity: Array
    length: Array
    counted: Array  # 1 from Lc upwards
    background: Array  # mortality over a step
    moving: Array  # the share that grows into the next class in a step
    entering: Array  # 1 for each first class
    food: Array  # [predators, prey]: suitability times the prey's weight
    appetite: Array  # [prey, predators]: suitability times the predator's ration
    other_food: Array
    recruit_slope: Array  # [species, 1]: recruits for each unit of SSB,
    most_recruits: Array  # up to these
    steps: Array  # in a year

    def _by_species(self, values: Array) -> Array:
        return _times(self.member, values)[: len(self.recruit_slope)]

    def _predation(self, numbers: Array) -> Array:
        predators, prey = self.food.shape
        available = _times(self.food, numbers[-prey:]) + self.other_food
        eaten = _times(self.appetite, numbers[:predators] / available)
        return jnp.concatenate([jnp.zeros_like(numbers[:-prey]), eaten])

    def advance(self, state: State, f: Array, process: Array) -> tuple[State, Truth]:
        """SSB and the index, which is the selected biomass, are means over the steps' ends."""
        spawning = self.weight * self.maturity
        curve = self.recruit_slope * self._by_species(state.numbers * spawning)
        recruits = jnp.minimum(curve, self.most_recruits) * process
        fishing = f[self.species] * (self.selectivity / self.steps)
        steady = fishing + self.background + _LEAST_MORTALITY

        def step(_: Any, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            numbers, summed, exposed = carry
            total = steady + self._predation(numbers)
            survivors = numbers * jnp.exp(-total)
            moved = survivors * self.moving
            grown = survivors - moved + jnp.concatenate([jnp.zeros_like(moved[:1]), moved[:-1]])
            return grown, summed + grown, exposed + (numbers - survivors) / total

        nothing = jnp.zeros_like(fishing)
        first = state.numbers + self.entering * recruits[self.species], nothing, nothing
        numbers, summed, exposed = lax.fori_loop(0, self.steps, step, first)
        mean, caught = summed / self.steps, exposed * fishing
        lengths, fish = (self._by_species(caught * self.counted * x) for x in (self.length, 1.0))
        truth = Truth(
            self._by_species(mean * spawning),
            self._by_species(caught * self.weight),
            self._by_species(mean * (self.selectivity * self.weight)),
            ratio(lengths, fish),
            None,
        )
        return State(numbers, f), truth


def projected(web: Web, state: State, f: Array, years: Array) -> tuple[State, Array, Array]:
    """After that many years at a constant F, without errors: the state, the SSB and the catch."""

    def year(_: Any, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, truth = web.advance(carry[0], f, 1.0)
        return state, truth.ssb, truth.catch

    return lax.fori_loop(0, years, year, (state, 0 * f, 0 * f))


def managed(world: World, state: State, advice: Array, f: Array, noise: Noise) -> tuple[Any, Year]:
    """A year in which each fleet aims at its advice. Where that is NaN, it fishes at `f`.

    Elsewhere `f` is the first guess. One stock's F hardly moves another's catch within a year, so
    all take the step of `loop.f_for_catch` side by side.
    """
    target = advice * noise.implementation
    solved = target > 0

    def catch(f: Array) -> Array:
        return world.dynamics.advance(state, f, noise.process)[1].catch

    def improve(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        f, done, count = carry
        taken, slope = jax.jvp(catch, (f,), (f * solved,))
        shrink = jnp.where(slope > 0, 1 + (taken / target - 1) * taken / slope, taken / target)
        new = jnp.where(solved, jnp.minimum(f / jnp.maximum(shrink, 0.1), world.max_f), f)
        close = (abs(new - f) <= _LAST_STEP * f).all(0)
        return jnp.where(done, f, new), done | close, count + 1

    def unfinished(carry: tuple[Array, Array, Array]) -> Array:
        return ~carry[1].all() & (carry[2] < _MOST_ITERATIONS)

    first = jnp.where(solved & (state.f > 0), state.f, jnp.where(target == 0, 0.0, f))
    f = lax.while_loop(unfinished, improve, (first, ~solved.any(0), jnp.int32(0)))[0]
    state, truth = world.dynamics.advance(state, f, noise.process)
    return state, loop.observed(world, truth, f, noise)


class OneStock(NamedTuple):
    """The community as an emulated assessment of one stock foresees it: the others as last year."""

    web: Web
    chosen: Array  # [species, 1]: True for the one

    def calm(self, process: Array) -> Array:
        return jnp.ones_like(process)

    def advance(self, state: State, f: Array, process: Array) -> tuple[State, Truth]:
        state, truth = self.web.advance(state, jnp.where(self.chosen, f, state.f), process)
        return state, jax.tree.map(lambda x: jnp.where(self.chosen, x, 0.0).sum(0), truth)


class HockeyStick(NamedTuple):
    """F is the target, times the estimated SSB over the trigger where that is under 1."""

    target: Array  # by species
    trigger: Array
    managed: Array  # the others are fished at their target, without error
    error_sd: Array


def closed_loop(
    world: World, state: State, noise: Noise, rule: HockeyStick, recent: Array, errors: Array
) -> tuple[Array, Array, Array]:
    """SSB, F and catch in every year. `recent` starts with the SSB that the first advice sees."""

    def year(carry: tuple[State, Array], now: tuple[Noise, Array]) -> tuple[tuple, tuple]:
        (state, recent), (noise, normal) = carry, now
        seen = recent[0] * jnp.exp(rule.error_sd * normal - rule.error_sd**2 / 2)
        share = jnp.where(seen < rule.trigger, seen / rule.trigger, 1.0) * noise.implementation
        f = jnp.minimum(rule.target * jnp.where(rule.managed, share, 1.0), world.max_f)
        state, truth = world.dynamics.advance(state, f, noise.process)
        return (state, jnp.concatenate([recent[1:], truth.ssb[None]])), (truth.ssb, f, truth.catch)

    return lax.scan(year, (state, recent), (noise, errors))[1]
