"""A year by age and season, and the F that leaves Bescapement (ICES, 2018, WKspratMSE).

Arrays have seasons and then ages on their first axes. Any further axes, such as replicates, follow.
M and F are rates over a season. The first age does not spawn, and the last is a plus group.
"""

from typing import NamedTuple

from hcr._engine.arrays import Array, namespace

# The forecast for year y takes the geometric mean of the recruits from y - 11 to y - 2.
RECRUITS_FROM, RECRUITS_UNTIL = 11, 2


class Biology(NamedTuple):
    mortality: Array  # [seasons, ages]
    catch_weight: Array  # likewise
    spawning_weight: Array  # [ages]: the stock weight as the year starts, times maturity


def fbar(pattern: Array, chosen: Array) -> Array:
    """The sum over seasons of the mean over the `chosen` ages."""
    return (pattern.sum(0) * chosen).sum(0) / chosen.sum(0)


def fished(numbers: Array, pattern: Array, biology: Biology, f: Array) -> tuple[Array, Array]:
    """The year's catch by Baranov's equation, and the survivors by their age in that year."""
    xp, catch = namespace(numbers, f), 0.0
    for season in range(len(pattern)):
        fishing = f * pattern[season]
        total = fishing + biology.mortality[season]
        survivors = numbers * xp.exp(-total)
        catch += (numbers - survivors) * fishing / total * biology.catch_weight[season]
        numbers = survivors
    return xp.sum(catch, 0), numbers


def aged(survivors: Array) -> Array:
    """Next year's numbers from the second age on."""
    xp = namespace(survivors)
    return xp.concatenate([survivors[:-2], (survivors[-2] + survivors[-1])[None]])


def ssb(older: Array, biology: Biology) -> Array:
    """Of the numbers from the second age on."""
    return (older * biology.spawning_weight[1:]).sum(0)


def unfished_spawners(numbers: Array, biology: Biology) -> Array:
    """What each age adds to next year's SSB if nothing is caught."""
    xp, weight = namespace(numbers), biology.spawning_weight
    return numbers * xp.exp(-biology.mortality.sum(0)) * xp.concatenate([weight[1:], weight[-1:]])


def nearer_f(f: Array, spawners: Array, exposure: Array, b_escapement: Array, cap: Array) -> Array:
    """One step towards the F that leaves `b_escapement`, held between 0 and the `cap`.

    `exposure` is the pattern summed over seasons. The log of what escapes is convex in F, so
    Newton's steps from 0 rise to the root and never pass it.
    """
    xp = namespace(f, spawners)
    groups = spawners * xp.exp(-f * exposure)
    left, exposed = groups.sum(0), (groups * exposure).sum(0)
    above = left > b_escapement
    step = xp.log(xp.where(above, left / b_escapement, 1.0)) * left / xp.maximum(exposed, 1e-200)
    return xp.minimum(f + step, cap)
