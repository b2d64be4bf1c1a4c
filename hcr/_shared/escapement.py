"""A stock by age and season, as arrays for the closed loop."""

import numpy as np

from hcr._engine import seasons
from hcr._escapement.biology import Biology, by_age, by_season, mean_of
from hcr._escapement.cohorts import Cohorts

__all__ = ["by_age", "by_season"]


def biologies_of(cohorts: Cohorts) -> list[seasons.Biology]:
    return [biology._arrays() for biology in cohorts._biologies]


def mean_biology(cohorts: Cohorts) -> Biology:
    return mean_of(cohorts._biologies)


def arrays_of(biology: Biology) -> seasons.Biology:
    return biology._arrays()


def pattern_of(cohorts: Cohorts) -> tuple[np.ndarray, np.ndarray]:
    """At an F of 1, and 1 for each age of Fbar."""
    return cohorts._pattern, cohorts._in_fbar
