"""From life-history traits to values at age and equilibria, in NumPy or for autodiff in JAX.

The relations are those of Fischer et al. (2020), with M from Gislason et al. (2010).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hcr._engine.arrays import Array, namespace

_RISING_WIDTH, _FALLING_WIDTH = 2.0, 5000.0  # of the selectivity, in years


class Traits(NamedTuple):
    """What the reference points can be differentiated by."""

    linf: Array
    k: Array
    t0: Array
    weight_a: Array
    weight_b: Array
    a50: Array
    natural_mortality: Array  # a factor on it at every age
    steepness: Array
    breakpoint: Array  # of segmented recruitment, as a share of ssb0
    ssb0: Array


class Structure(NamedTuple):
    """All else that defines the stock. A value at age that is None follows from the traits."""

    ages: np.ndarray
    in_fbar: np.ndarray
    effort: np.ndarray  # each season's share of F
    growing: bool  # whether fish grow within the year
    segmented: bool
    spawning_time: float | None
    spawning_season: int
    mortality: np.ndarray | None
    maturity: np.ndarray | None
    selectivity: np.ndarray | None


class AtAge(NamedTuple):
    mortality: Array  # [seasons, ages], over the season
    selectivity: Array  # likewise, at an F of 1
    length: Array  # likewise, in the catch
    weight: Array  # likewise
    spawning_time: Array  # as a share of its season
    spawning_weight: Array
    maturity: Array


class Equilibrium(NamedTuple):
    recruits: Array
    ssb: Array
    catch: Array
    spr: Array
    numbers: Array  # [seasons, ages], at the start of each season


def logistic(values: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -values))


def length_at(traits: Traits, age: Array) -> Array:
    return traits.linf * -namespace(traits).expm1(-traits.k * (age - traits.t0))


def weight_at(traits: Traits, age: Array) -> Array:
    return traits.weight_a * length_at(traits, age) ** traits.weight_b


def at_age(traits: Traits, form: Structure) -> AtAge:
    xp, ages, seasons = namespace(traits), form.ages, len(form.effort)
    spawning = traits.a50 % 1 if form.spawning_time is None else form.spawning_time
    middle = ages + (np.arange(seasons)[:, None] + 0.5) / seasons
    caught_at = middle if form.growing else ages + spawning + 0 * middle
    mortality, maturity, selectivity = form.mortality, form.maturity, form.selectivity
    if mortality is None:
        mortality = np.exp(0.55) * length_at(traits, middle) ** -1.61 * traits.linf**1.44 * traits.k
    if maturity is None:
        young = traits.a50 - (ages + spawning)
        ogive = 1 / (1 + 19.0 ** xp.clip(young, -6, 6))
        maturity = xp.where(young > 5, 0.0, xp.where(young < -5, 1.0, ogive))
    if selectivity is None:
        past = ages + 0.5 - traits.a50
        selectivity = 2.0 ** -((past / xp.where(past < 0, _RISING_WIDTH, _FALLING_WIDTH)) ** 2)
    selectivity = selectivity * form.in_fbar.sum() / (selectivity * form.in_fbar).sum()
    return AtAge(
        traits.natural_mortality * mortality / seasons + 0 * middle,
        form.effort[:, None] * selectivity,
        length_at(traits, caught_at),
        weight_at(traits, caught_at),
        spawning * seasons - form.spawning_season,
        weight_at(traits, ages + spawning),
        maturity,
    )


def per_recruit(stock: AtAge, form: Structure, f: Array) -> Equilibrium:
    xp = namespace(stock, f)
    fishing = f * stock.selectivity
    total = fishing + stock.mortality
    yearly = total.sum(0)
    last = np.arange(len(yearly)) == len(yearly) - 1
    alive = xp.exp(yearly - yearly.cumsum()) / xp.where(last, -xp.expm1(-yearly), 1.0)
    numbers = alive * xp.exp(total - total.cumsum(0))
    when = form.spawning_season
    spawners = numbers[when] * xp.exp(-stock.spawning_time * total[when])
    spr = (spawners * stock.spawning_weight * stock.maturity).sum()
    catch = (numbers * fishing / total * -xp.expm1(-total) * stock.weight).sum()
    return Equilibrium(1.0, spr, catch, spr, numbers)


def recruitment(traits: Traits, form: Structure, stock: AtAge) -> tuple[Array, Array]:
    """The most recruits, and the SSB at which the curve is at half of them or turns flat."""
    unfished, h = traits.ssb0 / per_recruit(stock, form, 0.0).spr, traits.steepness
    if form.segmented:
        return unfished, traits.breakpoint * traits.ssb0
    return 4 * h * unfished / (5 * h - 1), traits.ssb0 * (1 - h) / (5 * h - 1)


def equilibrium(traits: Traits, form: Structure, f: Array) -> Equilibrium:
    """Up to Fcrash."""
    stock = at_age(traits, form)
    each, (most, half) = per_recruit(stock, form, f), recruitment(traits, form, stock)
    recruits = most if form.segmented else most - half / each.spr
    return Equilibrium(
        recruits, recruits * each.spr, recruits * each.catch, each.spr, recruits * each.numbers
    )


def replacement(traits: Traits, form: Structure, f: Array) -> Array:
    """The log of the recruits that one recruit leaves in an empty sea. It is 0 at Fcrash."""
    stock = at_age(traits, form)
    most, half = recruitment(traits, form, stock)
    return namespace(traits, f).log(most / half * per_recruit(stock, form, f).spr)


def reference_points(
    traits: Traits, form: Structure, fmsy: Array, fcrash: Array
) -> dict[str, Array]:
    best, unfished = equilibrium(traits, form, fmsy), equilibrium(traits, form, 0.0)
    most, half = recruitment(traits, form, at_age(traits, form))
    impaired = 0.7 * unfished.recruits
    return {
        "Fmsy": fmsy,
        "Bmsy": best.ssb,
        "MSY": best.catch,
        "Fcrash": fcrash,
        "Blim": half if form.segmented else impaired * half / (most - impaired),
        "B0": unfished.ssb,
        "R0": unfished.recruits,
        "Rmsy": best.recruits,
        "SPR0": unfished.spr,
        "SPRmsy": best.spr,
    }


def sensitivities(
    traits: Traits, form: Structure, fmsy: float, fcrash: float | None, peak: bool
) -> dict[str, Traits]:
    """Each reference point's derivatives, with Fmsy and Fcrash as implicit functions.

    Fmsy is at a `peak` of the yield; or else at Fcrash, or at a bound that does not move.
    """

    def following(condition: Array, root: float, moved: Traits) -> Array:
        # One Newton step from the root has the root's own derivatives.
        slope = jax.grad(condition, 1)(traits, root)
        return root - condition(moved, root) / slope

    def points(moved: Traits) -> dict[str, Array]:
        crash = best = jnp.asarray(fmsy)
        if fcrash is not None:
            crash = following(lambda t, f: replacement(t, form, f), fcrash, moved)
        if peak:
            best = following(jax.grad(lambda t, f: equilibrium(t, form, f).catch, 1), fmsy, moved)
        elif fmsy == fcrash:
            best = crash
        return reference_points(moved, form, best, crash)

    traits = jax.tree.map(lambda value: jnp.asarray(value, float), traits)
    return jax.jit(jax.jacfwd(points))(traits)
