"""Quantities with their uncertainty, normal on the log scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from spm._common.display import Printable, figure, frame, plain
from spm._common.errors import number
from spm._common.names import ReadOnly

if TYPE_CHECKING:
    import pandas as pd

_Z95 = NormalDist().inv_cdf(0.975)


def _shifted(estimate: Any, log_sd: Any, z: float) -> Any:
    with np.errstate(over="ignore", invalid="ignore"):
        return estimate * np.exp(z * log_sd)


@dataclass(frozen=True, repr=False)
class Estimate:
    """A median and the standard error of its log. Both are NaN for a quantity that is undefined.

    Attributes:
        estimate: The median, which `float()` gives too.
        log_sd: The standard error of its log.
    """

    estimate: float
    log_sd: float

    @property
    def lower(self) -> float:
        """The lower end of the 95% interval."""
        return float(_shifted(self.estimate, self.log_sd, -_Z95))

    @property
    def upper(self) -> float:
        """The upper end of the 95% interval."""
        return float(_shifted(self.estimate, self.log_sd, _Z95))

    def quantile(self, probability: float) -> float:
        """The value that it is below with this probability."""
        z = NormalDist().inv_cdf(number(probability, "A probability", above=0, below=1))
        return float(_shifted(self.estimate, self.log_sd, z))

    def probability_below(self, value: float) -> float:
        """The probability that it is below this value."""
        if math.isnan(self.estimate) or math.isnan(self.log_sd):
            return math.nan
        if value <= 0 or self.estimate == 0 or self.log_sd == 0:
            return float(self.estimate < value)
        return NormalDist(math.log(self.estimate), self.log_sd).cdf(math.log(value))

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({key: getattr(self, key) for key in ("estimate", "log_sd", "lower", "upper")})

    def __float__(self) -> float:
        return float(self.estimate)

    def __round__(self, digits: int | None = None) -> float:
        return round(self.estimate, digits)

    def __format__(self, spec: str) -> str:
        return format(self.estimate, spec) if spec else repr(self)

    def __repr__(self) -> str:
        if math.isnan(self.estimate):
            return "undefined"
        return (
            f"{figure(self.estimate, 3)} (95%: {figure(self.lower, 3)} to {figure(self.upper, 3)})"
        )


class Estimates(Printable, ReadOnly[Any]):
    """Each `Estimate` by name, shown as a table."""

    def __init__(self, entries: Mapping[str, Estimate], kind: str = "quantity") -> None:
        super().__init__(entries, kind)

    def _parts(self) -> "list[str | pd.DataFrame]":
        columns = ("estimate", "lower", "upper", "log_sd")
        rows = [{"quantity": n} | {c: getattr(q, c) for c in columns} for n, q in self.items()]
        return ["Estimates, with 95% intervals", frame(rows, "quantity")]


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Printable):
    """A quantity through time: its medians, and the standard errors of their logs.

    Attributes:
        name: The quantity's.
        time: Decimal years.
        estimate: The medians.
        log_sd: The standard errors of their logs.
    """

    name: str
    time: np.ndarray
    estimate: np.ndarray
    log_sd: np.ndarray

    @property
    def lower(self) -> np.ndarray:
        """The lower ends of the 95% intervals."""
        return _shifted(self.estimate, self.log_sd, -_Z95)

    @property
    def upper(self) -> np.ndarray:
        """Their upper ends."""
        return _shifted(self.estimate, self.log_sd, _Z95)

    def at(self, time: float) -> Estimate:
        """The value at the nearest time."""
        slack = max(np.diff(self.time).max(initial=0) / 2, 1e-6)
        time = number(
            time, f"A time of {self.name}", least=self.time[0] - slack, below=self.time[-1] + slack
        )
        place = abs(self.time - time).argmin()
        return Estimate(float(self.estimate[place]), float(self.log_sd[place]))

    def _columns(self) -> dict[str, np.ndarray]:
        return {key: getattr(self, key) for key in ("estimate", "log_sd", "lower", "upper")}

    def table(self) -> "pd.DataFrame":
        """A row for each time: the estimate, its log sd, and its 95% interval."""
        return frame({"time": self.time, **self._columns()})

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"time": self.time, **self._columns()})

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table()
        return [f"{self.name}, once a year", table.groupby(np.floor(self.time + 1e-6)).head(1)]
