"""One-step-ahead residuals (Thygesen et al. 2017), and their tests."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spm import Fit
from spm._common.display import Plottable, frame, plain
from spm._common.names import Named, keywords
from spm._common.periods import SAME_TIME
from spm._common.progress import Progress, tracked
from spm._laplace import refit
from spm._shared.data import intervals_of, observed_times, totals_of
from spm._shared.fits import grid_of, require

if TYPE_CHECKING:
    import pandas as pd

LAGS = 4
TESTS = {"p_bias": "bias", "p_ljung_box": "autocorrelation", "p_shapiro": "normality"}


@dataclass(frozen=True, eq=False)
class SeriesResiduals:
    """One series' residuals and p-values. NaN marks one that could not be computed.

    Attributes:
        name: The series'.
        time: Of each residual.
        value: Standard normal under the model.
        p_bias: Of the test that their mean is 0.
        p_ljung_box: Of that for autocorrelation.
        p_shapiro: Of that for normality.
    """

    name: str
    time: np.ndarray
    value: np.ndarray
    p_bias: float
    p_ljung_box: float
    p_shapiro: float

    def autocorrelation(self) -> np.ndarray:
        """At lags 1 to 4."""
        return _autocorrelation(self.value[np.isfinite(self.value)])

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(vars(self))


@dataclass(frozen=True, eq=False, repr=False)
class Residuals(Plottable):
    """One-step-ahead residuals, with their tests.

    Attributes:
        series: catch, index1, index2 and so on, and effort if there is any.
    """

    _FIGURE = "residuals"

    series: Mapping[str, SeriesResiduals]
    _heading = "Tests of the one-step-ahead residuals"

    def __post_init__(self) -> None:
        vars(self)["series"] = Named(self.series, "series")

    def table(self) -> "pd.DataFrame":
        """A row for each residual, with its series and time."""
        return frame(
            [
                {"series": series.name, "time": time, "residual": value}
                for series in self.series.values()
                for time, value in zip(series.time, series.value, strict=True)
            ]
        )

    def tests(self) -> "pd.DataFrame":
        """The p-values, with a row for each series."""
        rows = [
            {"series": series.name, "residuals": int(np.isfinite(series.value).sum())}
            | {test: getattr(series, test) for test in TESTS}
            for series in self.series.values()
        ]
        return frame(rows, "series")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(self.series)

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [self._heading, self.tests()]


def _autocorrelation(values: np.ndarray) -> np.ndarray:
    if len(values) <= LAGS or np.ptp(values) == 0:
        return np.full(LAGS, np.nan)
    centred = values - values.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, LAGS + 1)]) / (
        centred @ centred
    )


def tested(name: str, time: np.ndarray, value: np.ndarray) -> SeriesResiduals:
    from scipy import stats

    known = value[np.isfinite(value)]
    if len(known) < 3 or np.ptp(known) == 0:
        return SeriesResiduals(name, time, value, math.nan, math.nan, math.nan)
    # SPiCT calls this test Ljung-Box, but its statistic is Box and Pierce's. We keep both.
    portmanteau = len(known) * np.sum(_autocorrelation(known) ** 2)
    tests = (
        stats.ttest_1samp(known, 0).pvalue,
        stats.chi2.sf(portmanteau, LAGS - 1),
        stats.shapiro(known).pvalue,
    )
    return SeriesResiduals(name, time, value, *map(float, tests))


def _standardised(added: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """The z of a normal with that minus log density, and that slope of it, at the observation."""
    from scipy.special import wrightomega

    # Wright's omega is Lambert's W of an exponential, which would overflow for an outlier.
    with np.errstate(divide="ignore", invalid="ignore"):
        square = wrightomega(2 * (np.log(abs(slope)) + added) - math.log(2 * math.pi)).real
    return np.where(np.isfinite(added), np.sign(slope) * np.sqrt(square), np.nan)


@keywords()
def residuals(fit: Fit, *, progress: Progress | None = None) -> Residuals:
    """How surprising each observation is, given all earlier ones, at the fitted parameters.

    Under the model they are independent and standard normal. The first year has none.

    Args:
        fit: A converged fit.
        progress: A function of the stage, the items done and their total.

    Returns:
        The residuals, and their `tests()`.

    Raises:
        ResultError: If the fit did not converge.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> tests = diagnostics.residuals(fit).tests()
    """
    require(fit, "residual")
    stock = fit.stock
    times = [at for _, at in observed_times(stock).values()]
    time, catches = np.concatenate(times), sum(map(len, times[: len(totals_of(stock))]))
    ends = (
        (series.time + series.duration)[intervals_of(series).rows] - lead
        for series, lead in zip(totals_of(stock), (1e-4, 1e-5), strict=False)
    )
    known_at = np.concatenate([*ends, time[catches:]])
    order = np.argsort(known_at, kind="stable")
    order = order[time[order] >= grid_of(fit).start + 1 - SAME_TIME]

    # objective[k] is that of the first k observations of that order.
    objective, slope = np.full(len(order) + 1, fit.objective), np.full(len(order), np.nan)
    leaving = refit.leaving_out(fit, order[::-1].tolist())
    for k in tracked(range(len(order) - 1, -1, -1), "residuals", progress):
        slope[k], objective[k] = next(leaving)

    values, predicted = np.full(len(time), np.nan), np.zeros(len(time), bool)
    with np.errstate(invalid="ignore"):
        values[order], predicted[order] = _standardised(np.diff(objective), slope), True
    owner = np.repeat(np.arange(len(times)), [len(at) for at in times])
    return Residuals(
        {
            key: tested(name, time[predicted & (owner == i)], values[predicted & (owner == i)])
            for i, (key, (name, _)) in enumerate(observed_times(stock).items())
        }
    )
