"""The runs test of Wald and Wolfowitz, on the log residuals of each fitted series."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from spm import Fit
from spm._common.display import Plottable, frame, plain
from spm._common.errors import unknown
from spm._common.names import Named, keywords
from spm._shared.data import observed_times

if TYPE_CHECKING:
    import pandas as pd

_ALTERNATIVES = ("less", "greater", "two-sided")
# The constants of a control chart for moving ranges of two values.
_RANGE_OVER_SD, _EXTREME_RANGE = 1.128, 3.267


@dataclass(frozen=True, eq=False)
class SeriesRuns:
    """One series' log(observed / fitted), and its test. `p` is NaN if the test cannot be made.

    `limit` is three standard deviations, as estimated from the steps between residuals.

    Attributes:
        name: The series'.
        time: Of each residual.
        residual: log(observed / fitted).
        runs: The number of runs of one sign.
        expected: Their number by chance.
        p: The p-value.
        limit: Of the band in its figure.
    """

    name: str
    time: np.ndarray
    residual: np.ndarray
    runs: int
    expected: float
    p: float
    limit: float

    @property
    def passed(self) -> bool:
        """Whether the test finds no pattern."""
        return self.p >= 0.05

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(vars(self) | {"passed": self.passed})


@dataclass(frozen=True, eq=False, repr=False)
class RunsTest(Plottable):
    """The result of `runs_test`.

    Attributes:
        series: catch, index1, index2 and so on, and effort if there is any.
        alternative: As given.
    """

    _FIGURE = "runs_test"

    series: Mapping[str, SeriesRuns]
    alternative: str

    def __post_init__(self) -> None:
        vars(self)["series"] = Named(self.series, "series")

    def table(self) -> "pd.DataFrame":
        """A row for each series: its runs, its p-value, and how many lie outside the band."""
        rows = [
            {"series": series.name, "residuals": len(series.residual)}
            | {key: getattr(series, key) for key in ("runs", "expected", "p", "passed", "limit")}
            | {"outside": int((abs(series.residual) > series.limit).sum())}
            for series in self.series.values()
        ]
        return frame(rows, "series")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"alternative": self.alternative, "series": self.series})

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [f"Runs test of the log residuals ({self.alternative})", self.table()]


def _tested(name: str, time: np.ndarray, residual: np.ndarray, alternative: str) -> SeriesRuns:
    signs = np.sign(residual[residual != 0])
    size, pairs = len(signs), 2 * int((signs > 0).sum()) * int((signs < 0).sum())
    runs, expected, p = (
        1 + int(np.count_nonzero(np.diff(signs))),
        1 + pairs / max(size, 1),
        math.nan,
    )
    if pairs > size:
        below = NormalDist(expected, math.sqrt(pairs * (pairs - size) / (size - 1)) / size).cdf(
            runs
        )
        p = {"less": below, "greater": 1 - below}.get(alternative, 2 * min(below, 1 - below))
    steps, limit = abs(np.diff(residual)), math.nan
    if len(steps):
        limit = 3 * float(steps[steps <= _EXTREME_RANGE * steps.mean()].mean()) / _RANGE_OVER_SD
    return SeriesRuns(name, time, residual, runs, expected, p, limit)


@keywords()
def runs_test(fit: Fit, *, alternative: str = "less") -> RunsTest:
    """Whether the signs of each series' residuals come in random order.

    "less" looks for too few runs, which is a trend that the model misses; "greater" for too many;
    "two-sided" for either. The residuals are those of the fitted states, as in JABBA, and are not
    independent even under the model: the one-step-ahead `residuals` are the formal test.

    Args:
        fit: A converged fit.
        alternative: "less", "greater" or "two-sided".

    Returns:
        The test of each series.

    Raises:
        ResultError: If the fit did not converge.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> table = diagnostics.runs_test(fit).table()
    """
    if alternative not in _ALTERNATIVES:
        raise unknown("alternative", alternative, _ALTERNATIVES)
    fitted, series, first = fit.fitted(), {}, 0
    time, residual = (
        fitted["start"].to_numpy(),
        np.log(fitted["observed"] / fitted["fitted"]).to_numpy(),
    )
    for key, (name, times) in observed_times(fit.stock).items():
        rows, first = slice(first, first + len(times)), first + len(times)
        series[key] = _tested(name, time[rows], residual[rows], alternative)
    return RunsTest(series, alternative)
