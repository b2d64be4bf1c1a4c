"""Quantities whose uncertainty is that of their draws, whatever its shape."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from spm._common.errors import number
from spm._laplace.estimate import Estimate, Trajectory

MOST_UNDEFINED = 0.5  # of the draws; beyond it the rest say nothing of the quantity


def quantiles(values: np.ndarray, probability: Any) -> Any:
    """Over the first axis, among the draws for which the quantity is defined."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = np.nanquantile(np.minimum(values, 1e300), probability, axis=0)
    return np.where(np.isnan(values).mean(0) > MOST_UNDEFINED, np.nan, found)


def _log_sd(values: np.ndarray) -> Any:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        logs = np.log(values.clip(1e-300, 1e300))
        return np.nanstd(logs - np.nanmedian(logs, axis=0), axis=0)


@dataclass(frozen=True, repr=False, eq=False)
class Sampled(Estimate):
    """An `Estimate` from draws: their median, the sd of their logs, and their own quantiles.

    Attributes:
        draws: NaN where the quantity is undefined, as is a ratio to a negative reference point.
        warning: Why the draws are not to be relied on; empty if they are.
    """

    draws: np.ndarray
    warning: str = ""

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def _of(cls, draws: np.ndarray, warning: str) -> "Sampled":
        flat = draws.ravel()
        return cls(float(quantiles(flat, 0.5)), float(_log_sd(flat)), draws, warning)

    @property
    def undefined(self) -> float:
        """The share of draws for which it is undefined. Its other figures are among the rest."""
        return float(np.isnan(self.draws).mean())

    @property
    def lower(self) -> float:
        return self.quantile(0.025)

    @property
    def upper(self) -> float:
        return self.quantile(0.975)

    def quantile(self, probability: float) -> float:
        probability = number(probability, "A probability", above=0, below=1)
        return float(quantiles(self.draws.ravel(), probability))

    def probability_below(self, value: float) -> float:
        if math.isnan(self.estimate):
            return math.nan
        return float((self.draws[~np.isnan(self.draws)] < value).mean())

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"undefined": self.undefined, "warning": self.warning}

    def __repr__(self) -> str:
        return super().__repr__() + (f" [{self.warning}]" if self.warning else "")


@dataclass(frozen=True, repr=False, eq=False)
class Weighted(Sampled):
    """Draws that count by their `weights`. With equal ones, it is a `Sampled`."""

    weights: Any = None

    @classmethod
    def _by(cls, draws: np.ndarray, weights: np.ndarray, warning: str = "") -> "Weighted":
        """It keeps the defined draws that have any weight, in ascending order."""
        order = np.argsort(draws)
        order = order[(weights[order] > 0) & ~np.isnan(draws[order])]
        total = weights[order].sum()
        if not total or total < (1 - MOST_UNDEFINED) * weights.sum():
            return cls(math.nan, math.nan, np.array([math.nan]), warning, np.ones(1))
        values, shares = np.minimum(draws[order], 1e300), weights[order] / total
        logs = np.log(values.clip(1e-300))
        log_sd = math.sqrt(((logs - (logs * shares).sum()) ** 2 * shares).sum())
        median = cls(math.nan, log_sd, values, warning, shares).quantile(0.5)
        return cls(median, log_sd, values, warning, shares)

    def quantile(self, probability: float) -> float:
        middles = np.cumsum(self.weights) - self.weights / 2
        place = middles[0] + probability * (middles[-1] - middles[0])
        return float(np.interp(place, middles, self.draws))

    def probability_below(self, value: float) -> float:
        return (
            math.nan if math.isnan(self.estimate) else float(self.weights[self.draws < value].sum())
        )


@dataclass(frozen=True, eq=False, repr=False)
class SampledTrajectory(Trajectory):
    """A `Trajectory` from `draws`, which are [draws, times]."""

    draws: np.ndarray
    warning: str = ""

    @classmethod
    def _of(
        cls, name: str, time: np.ndarray, draws: np.ndarray, warning: str
    ) -> "SampledTrajectory":
        return cls(name, time, quantiles(draws, 0.5), _log_sd(draws), draws, warning)

    def quantile(self, probability: float) -> np.ndarray:
        probability = number(probability, "A probability", above=0, below=1)
        return np.asarray(quantiles(self.draws, probability))

    @property
    def lower(self) -> np.ndarray:
        return self.quantile(0.025)

    @property
    def upper(self) -> np.ndarray:
        return self.quantile(0.975)

    def at(self, time: float) -> Sampled:
        super().at(time)  # which refuses a time outside the trajectory
        return Sampled._of(self.draws[:, abs(self.time - time).argmin()], self.warning)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"warning": self.warning}

    def _parts(self) -> Any:
        return [*super()._parts(), *([self.warning] if self.warning else [])]
