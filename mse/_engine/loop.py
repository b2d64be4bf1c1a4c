"""One year of any operating model, and the loops over years."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import lax

from hcr._engine.arrays import Array

_MOST_ITERATIONS = 60
_LAST_STEP = 1e-5  # relative; the error that is left is about its square


class Truth(NamedTuple):
    """What happened in a year."""

    ssb: Array
    catch: Array
    surveyed: Array  # [indices, replicates]: what each index would be without any error
    length: Array  # the mean in the catch, from Lc upwards
    first_capture: Array  # the youngest age group or class with half the numbers of the fullest
    largest: Array = None  # Lmax5%, if the model has length classes


class Dynamics(Protocol):
    def advance(self, state: Any, f: Array, process: Array) -> tuple[Any, Truth]:
        """A year at this F, with these process errors."""

    def catch_curve(self, state: Any, process: Array) -> Callable[[Array], Array]:
        """The year's catch as a function of F."""

    def calm(self, process: Array) -> Array:
        """Process errors of that shape which have no effect."""


class Points(NamedTuple):
    """The true reference points of each replicate."""

    fmsy: Array
    bmsy: Array
    msy: Array
    blim: Array
    unfished: Array


class Noise(NamedTuple):
    """A year's errors. All but the first are factors, with any bias in them."""

    process: Array
    index: Array
    catch: Array
    length: Array
    implementation: Array


class World(NamedTuple):
    """What all replicates share."""

    dynamics: Any
    max_f: Array
    hyperstability: Array  # the exponent of the indices


class Year(NamedTuple):
    ssb: Array
    f: Array
    catch: Array
    reported: Array
    index: Array
    length: Array
    largest: Array = None


class Decision(NamedTuple):
    """A procedure's advice, and the status that it estimated, if it does."""

    advice: Array
    biomass: Array = None  # B/Bmsy
    failed: Array = False


def f_for_catch(world: World, state: Any, target: Array, process: Array, first: Array) -> Array:
    """The F that takes the target, or `max_f` if that falls short.

    1/catch is nearly linear in 1/F, so Newton's method is used on that scale, within a bracket.
    Each replicate stops on its own, so that its answer does not depend on its neighbours.
    """

    catch = world.dynamics.catch_curve(state, process)

    def improve(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        f, low, high, done, count = carry
        taken, slope = jax.jvp(catch, (f,), (jnp.ones_like(f),))
        short = taken < target
        low, high = jnp.where(short, f, low), jnp.where(short, high, f)
        shrink = 1 + (taken / target - 1) * taken / (slope * f)
        newton = jnp.where((shrink > 0) & (slope > 0), f / shrink, jnp.inf)
        inside = (newton >= low) & (newton <= high)
        middle = jnp.where(low > 0, 0.5 * (low + high), f * target / taken)
        new = jnp.minimum(jnp.where(inside, newton, middle), world.max_f)
        close = inside & (abs(new - f) <= _LAST_STEP * f)
        return jnp.where(done, f, new), low, high, done | close, count + 1

    def unfinished(carry: tuple[Array, ...]) -> Array:
        return ~carry[3].all() & (carry[4] < _MOST_ITERATIONS)

    closed = target <= 0
    f = jnp.where(closed, 0.0, jnp.minimum(first, world.max_f))
    start = (f, jnp.zeros_like(f), jnp.full_like(f, jnp.inf), closed, jnp.int32(0))
    return lax.while_loop(unfinished, improve, start)[0]


def observed(world: World, truth: Truth, f: Array, noise: Noise) -> Year:
    surveyed = lax.cond(
        world.hyperstability == 1, lambda x: x, lambda x: x**world.hyperstability, truth.surveyed
    )
    return Year(
        truth.ssb,
        f,
        truth.catch,
        truth.catch * noise.catch,
        surveyed * noise.index,
        truth.length * noise.length,
        None if truth.largest is None else truth.largest * noise.length,
    )


def fished(world: World, state: Any, f: Array, noise: Noise) -> tuple[Any, tuple[Year, Array]]:
    """A year at each row of `f`: the last state, the years, and their ages at first capture."""

    def year(state: Any, now: tuple[Array, Noise]) -> tuple[Any, tuple[Year, Array]]:
        state, truth = world.dynamics.advance(state, now[0], now[1].process)
        return state, (observed(world, truth, *now), truth.first_capture)

    return lax.scan(year, state, (f, noise))


def managed(
    world: World, state: Any, points: Points, advice: Array, noise: Noise
) -> tuple[Any, Year]:
    """A year in which the fleet aims at the advice."""
    f = f_for_catch(world, state, advice * noise.implementation, noise.process, points.fmsy)
    state, truth = world.dynamics.advance(state, f, noise.process)
    return state, observed(world, truth, f, noise)


def caught(
    world: World, state: Any, points: Points, catch: Array, noise: Noise
) -> tuple[Any, tuple[Year, Array]]:
    """As `fished`, but with a row of catches to aim at for each year."""

    def year(state: Any, now: tuple[Array, Noise]) -> tuple[Any, tuple[Year, Array]]:
        f = f_for_catch(world, state, now[0], now[1].process, points.fmsy)
        state, truth = world.dynamics.advance(state, f, now[1].process)
        return state, (observed(world, truth, f, now[1]), truth.first_capture)

    return lax.scan(year, state, (catch, noise))


class Schedule(NamedTuple):
    interval: Array  # the years that advice stands
    on_failure: Array  # the multiple of the previous advice that stands in for an undefined one
    previous: Array  # the advice before the first
    delay: Array  # the years for which that stands


def advised(
    rule: Any, memory: Any, previous: Array, now: "Situation", schedule: Schedule, first: Array
) -> tuple[Decision, Any]:
    """The advice for a year, be it new or standing. `first` counts the decided years."""

    def decide() -> tuple[Decision, Any]:
        (advice, biomass, _), kept = rule.decide(memory, previous, now)
        failed = ~jnp.isfinite(advice)
        advice = jnp.where(failed, schedule.on_failure * previous, advice)
        return Decision(advice, biomass, failed), kept

    def stand() -> tuple[Decision, Any]:
        unknown = jnp.full_like(previous, jnp.nan) if rule.estimates else None
        return Decision(previous, unknown, jnp.zeros(previous.shape, bool)), memory

    since = now.count - first - schedule.delay
    return lax.cond((since >= 0) & (since % schedule.interval == 0), decide, stand)


def remembered(rule: Any, memory: Any, year: Year, now: "Situation") -> Any:
    return rule.remember(memory, year, now)


def closed_loop(
    world: World,
    state: Any,
    points: Points,
    noise: Noise,
    rule: Any,
    memory: Any,
    own_noise: Any,
    schedule: Schedule,
    decided: Array,
) -> tuple[Year, Decision]:
    """Every year under a rule that is array code.

    The rule has `decide(memory, previous, situation)`, which gives a `Decision` and its memory,
    and `remember(memory, year, situation)`. `estimates` is whether its decisions have a biomass.
    `decided` has a catch for each of the first years that the rule has no say in, and then NaN.
    """
    first = jnp.isfinite(decided).sum()

    def year(carry: Any, now: Any) -> tuple[Any, tuple[Year, Decision]]:
        (state, memory, previous), (count, noise, of_procedure, given) = carry, now
        previous = jnp.where(count < first, given, previous)
        situation = Situation(world, state, points, count, noise.process, of_procedure)
        decision, memory = advised(rule, memory, previous, situation, schedule, first)
        state, outcome = managed(world, state, points, decision.advice, noise)
        memory = rule.remember(memory, outcome, situation)
        return (state, memory, decision.advice), (outcome, decision)

    counts = jnp.arange(len(noise.catch), dtype=jnp.int32)
    yearly = (counts, noise, own_noise, decided)
    return lax.scan(year, (state, memory, schedule.previous), yearly)[1]


class Situation(NamedTuple):
    """The truth at the start of a year. Only emulators of an assessment may look at it."""

    world: World
    state: Any
    points: Points
    count: Array  # of the years of management so far
    process: Array
    noise: Any  # the rule's own

    def foresee(self, f: Array) -> Truth:
        """The coming year at this F, without process error."""
        dynamics = self.world.dynamics
        return dynamics.advance(self.state, f, dynamics.calm(self.process))[1]
