"""The risks that hold when a catch is taken whatever the stock turns out to be."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from forecast._normal.forecaster import Forecaster
from forecast._risks import risks
from forecast._sampled.forecaster import DrawnForecaster, source_of
from forecast._sampled.legs import Leg, falls_short, fished_at
from forecast._timing import IntermediateCatch
from spm import Fit, Posterior
from spm._shared.posterior import from_draws

_CLOSE = 1e-3  # the relative error allowed in a path's catch, far below what a risk can show


@functools.lru_cache(maxsize=2)  # the scenarios of one assessment share the paths
def _paths(
    source: Fit | Posterior,
    times: tuple[float, float, float],
    catch: IntermediateCatch,
    sd_factor: float | None,
    seed: int,
) -> DrawnForecaster:
    return DrawnForecaster(source, times[:2], times[2], catch, sd_factor, seed=seed)


def paths_like(made: Forecaster, seed: int | None) -> DrawnForecaster:
    """Paths with a forecast's timing: those of `simulate`, or the forecast's own."""
    if isinstance(made, DrawnForecaster) and seed in (None, made.seed):
        return made
    catches = tuple(one.catch for one in made.assumed)
    catch = catches[0] if len(catches) == 1 else catches or None
    sd_factor = made.sd_factor if catches else None
    return _paths(source_of(made), made.asked, catch, sd_factor, seed or 0)


@np.errstate(all="ignore")  # a path that overflows has no status, and is left out
def quota_risks(today: DrawnForecaster, catches: Sequence[float]) -> dict[str, float]:
    """When states are reported, if each path is fished at the F that takes each year's catch.

    After the last year, each keeps that year's F.
    """
    setup, now = today.setup, today.reached(1.0, today.start).moment
    short = np.zeros(len(now.states), bool)
    for (_, end), catch in zip(itertools.pairwise(today.years), catches, strict=True):
        leg = Leg(setup, now, today.origin + end, today.seed)
        f, now, caught = leg.take(catch, today.highest_f, _CLOSE)
        short |= falls_short(caught, catch, 2 * _CLOSE)
        if end >= today.report:
            break
    if today.report != end:
        now, _ = Leg(setup, leg.start, today.origin + today.report, today.seed).run(f)
    biomass = now.value("BBmsy", today.readings(now))
    pressure = fished_at(leg.start, f).value("FFmsy", today.readings(leg.start))
    found = risks(from_draws(biomass, ""), from_draws(pressure, ""))
    return found | {"p_short": float(short.mean())}
