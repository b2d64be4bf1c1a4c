"""How well an indicator tells the true status."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spm import ResultError
from spm._common.display import Printable, figure, frame, plain

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Roc(Printable):
    """A receiver operating characteristic: the rates of alarm at each threshold of an indicator.

    Attributes:
        indicator: Its name.
        status: The true status that it is to tell.
        low_alarms: Whether an alarm is a value at or below the threshold, or else at or above it.
        threshold: Each value of the indicator that was tried.
        true_positive: The share of the years with the status that raise an alarm.
        false_positive: The share of the other years that do.
    """

    indicator: str
    status: str
    low_alarms: bool
    threshold: np.ndarray
    true_positive: np.ndarray
    false_positive: np.ndarray

    @property
    def auc(self) -> float:
        """The area under the curve: 1 for a perfect indicator, and 0.5 for a useless one."""
        return float(np.trapezoid(self.true_positive, self.false_positive))

    @property
    def skill(self) -> float:
        """The highest true skill statistic: true less false positives."""
        return float((self.true_positive - self.false_positive).max())

    @property
    def best_threshold(self) -> float:
        """The one with that skill."""
        return float(self.threshold[(self.true_positive - self.false_positive).argmax()])

    def table(self) -> "pd.DataFrame":
        """The rates of true and false positives at each threshold."""
        names = ("threshold", "true_positive", "false_positive")
        return frame({name: getattr(self, name) for name in names})

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        names = ("indicator", "status", "auc", "skill", "best_threshold")
        return plain({name: getattr(self, name) for name in names})

    def _parts(self) -> "list[str | pd.DataFrame]":
        side = "below" if self.low_alarms else "above"
        return [
            f"ROC of {self.indicator} for {self.status}: area {self.auc:.3f}",
            f"An alarm at or {side} {figure(self.best_threshold, 3)} has the most skill,"
            f" {self.skill:.3f}.",
        ]


def curve(indicator: str, status: str, values: np.ndarray, bad: np.ndarray, low: bool) -> Roc:
    known, sign = ~np.isnan(values), 1 if low else -1
    values, bad = sign * values[known], bad[known]
    if not len(values):
        raise ResultError(f"This run has no values of {indicator}. Choose another indicator.")
    if bad.all() or not bad.any():
        raise ResultError(
            f"The status {status} holds in {'every' if bad.any() else 'no'} year of this run, so"
            " there is nothing to tell apart. Choose another status or procedure."
        )
    levels, level = np.unique(values, return_inverse=True)
    hits, false = (np.append(0, np.bincount(level, kind).cumsum()) for kind in (bad, ~bad))
    thresholds = sign * np.append(-np.inf, levels)
    return Roc(indicator, status, low, thresholds, hits / hits[-1], false / false[-1])
