"""What `assessment` may use of `diagnostics`, beyond its public names."""

import numpy as np

from diagnostics._peels.chance import RetrospectiveTest
from diagnostics._profile import RISE_95
from diagnostics._residuals.one_step import LAGS
from diagnostics._starts.optima import RIVAL_WITHIN
from diagnostics._verdict.acceptance import BY_REVIEWER, Acceptance
from diagnostics._verdict.criteria import Criterion

__all__ = ["BY_REVIEWER", "LAGS", "RISE_95", "RIVAL_WITHIN"]


def opening(acceptance: Acceptance) -> str:
    """The verdict and its grounds, in words."""
    return acceptance._opening


def grounds(acceptance: Acceptance) -> str:
    return acceptance._grounds


def other_reading(acceptance: Acceptance) -> str:
    """A sentence on the other grading, where it differs."""
    return acceptance._other_reading


def unsettled(acceptance: Acceptance) -> str:
    """A sentence on what a reviewer has left open."""
    return acceptance._unsettled


def open_criteria(acceptance: Acceptance) -> list[Criterion]:
    """Those that neither pass nor are accepted."""
    return acceptance._open


def criteria_lines(acceptance: Acceptance, passing: bool = True) -> list[str]:
    """The criteria for a terminal, with or without those that pass."""
    return acceptance._lines(passing)


def simulated_rho(test: RetrospectiveTest, name: str) -> np.ndarray:
    """Of the runs that gave one."""
    return test._found(name)
