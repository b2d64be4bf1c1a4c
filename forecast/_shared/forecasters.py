"""The forecasters on which rules work."""

from collections.abc import Mapping

import numpy as np

from forecast._kobe import KobeMatrix
from forecast._normal.catches import last_catch, repeated_catch
from forecast._normal.forecaster import Forecaster, timetable, timing
from forecast._normal.origin import refitted
from forecast._projection import Projection
from forecast._risks import risks
from forecast._sampled.forecaster import DrawnForecaster, forecaster, source_of, warning_of
from forecast._sampled.legs import Leg, fishing
from forecast._sampled.policies import Demand, Policy, Year
from forecast._sampled.quota import paths_like, quota_risks

__all__ = [
    "Demand",
    "DrawnForecaster",
    "Forecaster",
    "Leg",
    "Policy",
    "Year",
    "fishing",
    "forecaster",
    "last_catch",
    "paths_like",
    "quota_risks",
    "refitted",
    "repeated_catch",
    "risks",
    "source_of",
    "timetable",
    "timing",
    "warning_of",
]


def forecaster_of(projection: Projection) -> Forecaster:
    return projection._forecaster


def kobe_risks(matrix: KobeMatrix) -> Mapping[str, np.ndarray]:
    """Each probability, as [catches, years]."""
    return matrix._risks
