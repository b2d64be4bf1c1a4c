"""The age-structured stock, in one or more seasons (Fischer et al., 2020)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp

from hcr._engine.arrays import Array, ratio
from mse._engine.loop import Truth


@jax.tree_util.register_static
@dataclass(frozen=True)
class Calendar:
    """The seasons in which things happen, counted from 0 at the start of the fishing year."""

    spawning: int
    survey: int  # one past the last season for a survey between two fishing years
    birthday: int  # at whose end the fish age and the recruits arrive
    survey_at_start: bool  # of its season
    survey_at_spawning: bool


class Recruitment(NamedTuple):
    """Beverton and Holt's curve, or a line that turns flat at `half`."""

    most: Array
    half: Array
    segmented: Array

    def of(self, ssb: Array) -> Array:
        below = jnp.where(self.segmented, jnp.maximum(ssb, self.half), self.half + ssb)
        return self.most * ssb / below


class Curve(NamedTuple):
    """The catch from one fish of each age, over F, as a polynomial in `scale` × F - 1.

    It is exact to round-off, and spares the search for F an exponential for every age.
    """

    powers: Array  # [ages, degree + 1, 1]
    scale: Array


class State(NamedTuple):
    numbers: Array  # [ages, replicates]
    ssb: Array  # at the latest spawning


def _total(numbers: Array, weight: Array) -> Array:
    """The sum over ages, written out so that it compiles to one loop over the replicates."""
    first, *rest = (numbers[age] * weight[age, 0] for age in range(len(numbers)))
    return sum(rest, first)


class Ages(NamedTuple):
    """Arrays by age are columns, padded past the plus group with ages that hold no fish."""

    calendar: Calendar
    mortality: Array  # [seasons, ages, 1], over the season
    selectivity: Array  # likewise, at an F of 1
    weight: Array  # likewise, in the catch
    length: Array  # likewise
    counted: Array  # likewise: 1 from Lc upwards
    spawning_weight: Array  # times maturity
    spawning_time: Array  # as a share of its season
    survey_weight: Array  # times catchability
    survey_time: Array
    ageing: Array  # 1 for each age before the plus group
    staying: Array  # 1 for the plus group
    recruitment: Recruitment
    curve: Curve | None

    def catch_curve(self, state: State, process: Array) -> Callable[[Array], Array]:
        if self.curve is None:
            return lambda f: self.advance(state, f, process)[1].catch
        powers, scale = self.curve
        summed = _total(state.numbers[:, None], powers[:, None])

        def catch(f: Array) -> Array:
            x, value = f * scale - 1, summed[-1]
            for power in range(len(summed) - 2, -1, -1):
                value = value * x + summed[power]
            return f * value

        return catch

    def calm(self, process: Array) -> Array:
        return jnp.ones_like(process)

    def advance(self, state: State, f: Array, process: Array) -> tuple[State, Truth]:
        (numbers, ssb), when = state, self.calendar
        catch = lengths = counted = by_age = surveyed = 0.0
        for season in range(len(self.mortality)):
            fishing = f * self.selectivity[season]
            total = fishing + self.mortality[season]
            if season == when.spawning:
                spawners = numbers * jnp.exp(-self.spawning_time * total)
                ssb = _total(spawners, self.spawning_weight)
            if season == when.survey:
                if when.survey_at_spawning:
                    seen = spawners
                elif when.survey_at_start:
                    seen = numbers
                else:
                    seen = numbers * jnp.exp(-self.survey_time * total)
                surveyed = _total(seen, self.survey_weight)
            survivors = numbers * jnp.exp(-total)
            caught = (numbers - survivors) * fishing / total
            catch += _total(caught, self.weight[season])
            counted += _total(caught, self.counted[season])
            lengths += _total(caught, self.counted[season] * self.length[season])
            by_age += caught
            numbers = survivors
            if season == when.birthday:
                recruits = self.recruitment.of(ssb) * process
                older = jnp.concatenate([recruits[None], (numbers * self.ageing)[:-1]])
                numbers = older + numbers * self.staying
        if when.survey == len(self.mortality):
            surveyed = _total(numbers, self.survey_weight)
        groups = jnp.arange(len(numbers), dtype=float)[:, None]
        first = jnp.where(by_age >= 0.5 * jnp.max(by_age, 0), groups, jnp.inf).min(0)
        truth = Truth(
            ssb,
            catch,
            jnp.asarray(surveyed)[None],
            ratio(lengths, counted),
            jnp.where(catch > 0, first, jnp.nan),
        )
        return State(numbers, ssb), truth
