"""The stock by length and sex of Miethe and Dobby (WKLIFE IX, Annex 4).

Each class has errors of its own in each year: too many to draw for every replicate. So they lie in
pools, and each year of each replicate reads a run of them from a random place.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from hcr._engine.arrays import Array, ratio
from hcr._engine.lengths import LARGEST
from mse._engine.loop import Truth

_FEW, _MOST_OF_FEW = 6.0, 21  # under that mean, a count above the second has a chance of 4e-7


def poisson(mean: Array, normal: Array, uniform: Array) -> Array:
    """The quantile of Poisson's distribution at one chance, which is given on both scales.

    It is exact for small means, and otherwise the normal expansion of Giles (2016).
    """
    term = total = jnp.exp(-mean)
    few = jnp.zeros_like(mean)
    for count in range(1, _MOST_OF_FEW + 1):
        few += uniform > total
        term = term * (mean * (1 / count))
        total += term
    sd, square = jnp.sqrt(jnp.maximum(mean, _FEW)), normal * normal
    many = mean + sd * normal + (2 + square) * (1 / 6) - normal * (2 + square) / (72 * sd)
    return jnp.where(mean < _FEW, few, jnp.maximum(jnp.floor(many), 0.0))


class Pools(NamedTuple):
    on_f: Array  # log-normal factors, after a run of ones for the calm years
    normal: Array  # for the sample
    uniform: Array  # the same chances


def _run(pool: Array, place: Array, size: int) -> Array:
    return pool[place.astype(jnp.int32) + jnp.arange(size, dtype=jnp.int32)[:, None]]


class Classes(NamedTuple):
    """Columns by class: the females' from the smallest up, and then the males'.

    The state is the numbers. A year's process errors are the factor on its recruits, and its places
    in the pools of F and of the sample.
    """

    mortality: Array
    selectivity: Array
    weight: Array
    spawning_weight: Array
    moving: Array  # the share of survivors that grows into the next class
    entering: Array  # the share of the recruits
    length: Array  # this and the next two are of the females alone
    maturity: Array
    counted: Array  # 1 from Lc upwards
    recruits_per_female: Array
    density_dependence: Array
    sample_share: Array
    pools: Pools

    def calm(self, process: Array) -> Array:
        return jnp.zeros_like(process).at[0].set(1.0)

    def _selectivity(self, process: Array) -> Array:
        return self.selectivity * _run(self.pools.on_f, process[1], len(self.selectivity))

    def catch_curve(self, numbers: Array, process: Array) -> Callable[[Array], Array]:
        selectivity = self._selectivity(process)
        exposed = numbers * self.weight * selectivity

        def catch(f: Array) -> Array:
            total = self.mortality + f * selectivity
            return f * (exposed * ((1 - jnp.exp(-total)) * (1 / total))).sum(0)

        return catch

    def _largest(self, sample: Array) -> Array:
        wanted = LARGEST * sample.sum(0)

        def take(carry: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[tuple, None]:
            (left, total), (fish, length) = carry, row
            taken = jnp.minimum(left, fish)
            return (left - taken, total + taken * length), None

        (_, total), _ = lax.scan(take, (wanted, 0 * wanted), (sample, self.length), reverse=True)
        return ratio(total, wanted)

    def advance(self, numbers: Array, f: Array, process: Array) -> tuple[Array, Truth]:
        """The index is the catch for each unit of F."""
        females, selectivity = len(self.length), self._selectivity(process)
        total = self.mortality + f * selectivity
        survivors = numbers * jnp.exp(-total)
        per_f = (numbers - survivors) * selectivity / total
        rate = (per_f * self.weight).sum(0)

        chances = (_run(pool, process[2], females) for pool in self.pools[1:])
        sample = poisson(self.sample_share * f * per_f[:females], *chances)
        counted = sample * self.counted
        length = ratio((counted * self.length).sum(0), counted.sum(0))
        places = jnp.arange(females, dtype=float)[:, None]
        first = jnp.where(sample >= 0.5 * sample.max(0), places, jnp.inf).min(0)
        first = jnp.where(sample.sum(0) > 0, first, jnp.nan)
        ssb = (numbers * self.spawning_weight).sum(0)
        truth = Truth(ssb, f * rate, rate[None], length, first, self._largest(sample))

        mothers = (numbers[:females] * self.maturity).sum(0)
        recruits = self.recruits_per_female * mothers / (1 + self.density_dependence * mothers)
        moved = survivors * self.moving
        grown = jnp.concatenate([jnp.zeros_like(moved[:1]), moved[:-1]])
        return survivors - moved + grown + self.entering * (recruits * process[0]), truth
