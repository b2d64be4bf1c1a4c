"""The fitted catch of the last year, and the data with the catches that are assumed after it."""

import math

import numpy as np

from forecast._timing import Assumed
from spm import Catch, Fit, Model, Stock
from spm._common.periods import SAME_TIME, joined
from spm._shared.data import closed_intervals, closures_of, end_of, intervals_of, with_catch
from spm._shared.fits import catch_between, delta_of

_REOPENING_SD = 2.0  # of log F, which owes next to nothing to the F before a closure
_USUAL_CHANGE = 2.5  # standard deviations of the change in log catch from one year to the next


def last_catch(fit: Fit) -> float:
    """The fitted catch in the year that ends with the catches."""
    end = end_of(fit.stock.catch)
    return catch_between(fit, end - 1, end)


def repeated_catch(fit: Fit, start: float, end: float) -> float:
    """The catch from `start` to `end`, if each time of year yields what it did in that year."""
    last = end_of(fit.stock.catch) - 1
    years = math.floor(end - start + SAME_TIME)
    first = last + (start - last + SAME_TIME) % 1 - SAME_TIME
    after = first + end - start - years
    # What runs past that year's end is taken from its start.
    parts = (first, min(after, last + 1)), (last, after - 1)
    rest = sum(catch_between(fit, a, b) for a, b in parts if b - a > 2 * SAME_TIME)
    return years * last_catch(fit) + rest


def deep_cuts(fit: Fit, assumed: tuple[Assumed, ...]) -> dict[tuple[float, float], float]:
    """The periods whose catch is far below the one before, with the variance of a step in log F.

    Such a cut comes from a decision. Without the step, the fit could swing to another history, in
    which the stock has collapsed. The step makes the cut just usual.
    """
    logs = delta_of(fit).logs
    names = ("sdb", "sdc", "sdf2" if "sdf2" in logs else "sdf")
    sdb, sdc, sdf = (math.exp(logs[name][0]) for name in names)
    level, found = 1.0, {}
    for start, end, catch in assumed:
        usual = repeated_catch(fit, start, end)
        if 0 < catch < usual * level:
            needed = (math.log(catch / usual / level) / _USUAL_CHANGE) ** 2
            chance = 2 * sdc**2 + (sdf**2 + sdb**2) * (end - start)
            if needed > chance:
                found[start, end] = needed - chance
        level = catch / usual if usual else 0.0
    return found


def with_assumed(
    fit: Fit, assumed: tuple[Assumed, ...], sd_factor: float, *, cuts: bool
) -> tuple[Stock, Model]:
    """The data with the intermediate catches. Their zeros are closures, and so stay the fit's.

    With `cuts`, F may step to take a deep cut in the catch, as it may where the fishery reopens.
    """
    old = fit.stock.catch
    rows, starts, ends = intervals_of(old)
    known = [
        *zip(starts, ends, old.value[rows], old.sd_factor[rows], strict=True),
        *((start, end, 0.0, 1.0) for start, end in closed_intervals(old)),
        *((*one, sd_factor if one.catch else 1.0) for one in assumed),
    ]
    start, end, value, factor = np.array(known).T
    closed = joined([*closures_of(old), *(one[:2] for one in assumed if one.catch == 0)])
    catch = Catch(start, value, duration=end - start, sd_factor=factor)
    leaps = {start: variance for (start, _), variance in deep_cuts(fit, assumed).items() if cuts}
    reopening = {end for _, end in closed} & {one.start for one in assumed}
    leaps |= dict.fromkeys(sorted(reopening), _REOPENING_SD**2)
    stock = with_catch(fit.stock, catch, closed, leaps)
    return stock, fit.model.replace(seasons=fit.seasons)
