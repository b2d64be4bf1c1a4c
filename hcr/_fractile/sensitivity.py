"""What the advice from a posterior rests on."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from forecast._shared.forecasters import DrawnForecaster, Forecaster
from hcr._fractile.scenario import Scenario
from spm import Flag, Posterior, ResultError, Sensitivity
from spm._shared.posterior import (
    Sampled,
    prior_variants,
    resampled,
    sampling_flags,
    weighted,
)


class _Reweighted(DrawnForecaster):
    """The same paths with the same noise, so that only the weights change the advice."""

    def __init__(self, made: DrawnForecaster, weights: np.ndarray) -> None:
        vars(self).update(vars(made))
        self._of_draws = weights

    def estimate(self, *arguments: Any, **keywords: Any) -> Sampled:
        paths = super().estimate(*arguments, **keywords).draws
        draws = np.arange(len(paths)) * len(self._of_draws) // len(paths)  # as Moment.evenly
        return weighted(paths, self._of_draws[draws], self.warning)


def of_advice(
    made: Forecaster, rule: Scenario, catch: float, decide: Callable[[Forecaster, Scenario], Any]
) -> Sensitivity | None:
    """`decide` is the rule's own code, which is run again for each change of each prior."""
    if not isinstance(made, DrawnForecaster) or not isinstance(posterior := made.source, Posterior):
        return None
    given = rule.catch_absolute is not None or rule.catch_factor is not None

    def under(weights: np.ndarray) -> float:
        if given and rule.fractile_catch == 0.5 and not rule.safeguard_limit:
            return catch
        other = _Reweighted(made, weights)
        if rule.reference_years:  # the only rule that reads the past
            other.source = resampled(posterior, weights)
        try:
            return float(decide(other, rule).catch)
        except ResultError:
            return math.nan

    return prior_variants(posterior).sensitivity("The advice", catch, under)


def flags(source: Any, found: Sensitivity | None) -> tuple[Flag, ...]:
    """Those of a fit; or those of a posterior, with what this very advice rests on in front."""
    if found is None:
        return tuple(source.flags)
    return (*found.flags, *sampling_flags(source))
