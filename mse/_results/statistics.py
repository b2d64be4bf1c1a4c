"""Performance statistics with their Monte Carlo errors. Arrays are [years, replicates].

Years of one replicate are not independent, so every error is taken across replicates.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mse._settings import several
from spm import InputError

COLLAPSE = 1e-3  # of the unfished biomass
RISKS = ("risk1", "risk2", "risk3")
DEVIATIONS = {"bmsy": "bmsy_deviation", "status_quo": "status_quo_deviation"}  # by their fitness
FITNESSES = ("msy", "msy_pa", *DEVIATIONS)
Terms = Mapping[str, tuple[int, int]]


class Value(NamedTuple):
    estimate: float
    error: float


def terms(given: Any, years: int) -> dict[str, tuple[int, int]]:
    """The first and last year of each term, counted from 1. There is always one of "all"."""
    if given is None:
        usual = {"short": (1, 5), "medium": (6, 10), "long": (11, years)}
        given = {name: (a, min(b, years)) for name, (a, b) in usual.items() if a <= years}
    if not isinstance(given, Mapping) or "all" in given:
        raise InputError(
            "terms must give the first and last year by name, such as {'short': (1, 5)}. The name"
            " 'all' is taken."
        )
    found = {}
    for name, ends in given.items():
        first, last = several(ends, f"the term {name!r}", size=2, least=1, most=years)
        if first % 1 or last % 1 or first > last:
            raise InputError(f"The term {name!r} must be two whole years, the earlier first.")
        found[str(name)] = (int(first), int(last))
    return found | {"all": (1, years)}


def mean(values: np.ndarray) -> Value:
    each = values.mean(0)
    return Value(float(each.mean()), float(each.std(ddof=1) / math.sqrt(len(each))))


def worst_year(below: np.ndarray) -> Value:
    return mean(below[below.mean(1).argmax()][None])


def plain_median(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(np.median(values, overwrite_input=True)) if len(values) else math.nan


def median(values: np.ndarray) -> Value:
    """The error is Woodruff's (1952): that of the share below the median, mapped back to values."""
    centre = plain_median(values)
    if math.isnan(centre):
        return Value(math.nan, math.nan)
    sizes, below = (~np.isnan(values)).sum(0), (values <= centre).sum(0)
    strays = below - sizes * below.sum() / sizes.sum()
    reach = 1.96 * strays.std(ddof=1) * math.sqrt(len(sizes)) / sizes.sum()
    low, high = np.nanquantile(values, np.clip([0.5 - reach, 0.5 + reach], 0, 1))
    return Value(centre, float(high - low) / (2 * 1.96))


def first_year_reaching(values: np.ndarray, level: float) -> Value:
    """That in which the median first does so, counted from 1; or NaN if it never does."""
    reach, share = 0.5 / math.sqrt(values.shape[1]), (values >= level).mean(1)
    if not (reached := np.median(values, 1) >= level).any():
        return Value(math.nan, math.nan)
    early, late = (np.append(share >= 0.5 + side * reach, True).argmax() for side in (-1, 1))
    return Value(float(reached.argmax() + 1), float(late - early) / 2)


def changes(catch: np.ndarray, before: np.ndarray, interval: int) -> np.ndarray:
    """|C(t) / C(t - interval) - 1| in each advice's last year. Otherwise, or after 0, it is NaN."""
    found, steps = (
        np.full(catch.shape, np.nan),
        np.vstack([before, catch[interval - 1 :: interval]]),
    )
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        moved = abs(steps[1:] / steps[:-1] - 1)
    found[interval - 1 :: interval] = np.where(steps[:-1] > 0, moved, np.nan)
    return found


def fitness(
    kind: str, scores: Mapping[str, float], risk: str = "risk1", limit: float = 0.05
) -> float:
    """0 at best. A catch that never was has no variability."""
    if kind in DEVIATIONS:
        return -scores[DEVIATIONS[kind]]
    goal = -abs(scores["ssb_over_bmsy"] - 1) - abs(scores["catch_over_msy"] - 1)
    goal -= 0.0 if math.isnan(scores["catch_variability"]) else scores["catch_variability"]
    penalty = 5 / (1 + math.exp(-500 * (scores[risk] - limit - 0.01)))
    return goal - (scores[risk] if kind == "msy" else penalty)
