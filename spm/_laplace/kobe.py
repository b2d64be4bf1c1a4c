"""B/Bmsy and F/Fmsy together, whose logs are bivariate normal."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from spm._common.display import Printable, frame, moment, plain
from spm._common.errors import number
from spm._common.names import Named
from spm._laplace.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

QUADRANTS = {
    "green": "B > Bmsy and F < Fmsy",
    "orange": "B > Bmsy and F > Fmsy",
    "yellow": "B < Bmsy and F < Fmsy",
    "red": "B < Bmsy and F > Fmsy",
}


def _both_below(first: float, second: float, correlation: float) -> float:
    """For two standard normals, by Sheppard's integral, which is smooth at any correlation."""
    nodes, weights = np.polynomial.legendre.leggauss(96)
    half = math.asin(correlation) / 2
    angle = half * (nodes + 1)
    exponent = (first**2 + second**2 - 2 * first * second * np.sin(angle)) / np.cos(angle) ** 2
    apart = NormalDist().cdf(first) * NormalDist().cdf(second)
    return apart + half * float(weights @ np.exp(-exponent / 2)) / (2 * math.pi)


@dataclass(frozen=True, repr=False)
class Kobe(Printable):
    """The stock's status at one `time`, and the probability of each quadrant of the Kobe plot.

    Attributes:
        time: A decimal year.
        BBmsy: B/Bmsy.
        FFmsy: F/Fmsy, without any season.
        correlation: Of their logs.
    """

    time: float
    BBmsy: Estimate
    FFmsy: Estimate
    correlation: float

    @property
    def probabilities(self) -> dict[str, float]:
        """Of green (B > Bmsy, F < Fmsy), orange (both above), yellow (both below) and red."""
        b, f = self.BBmsy, self.FFmsy
        low_b, low_f = b.probability_below(1), f.probability_below(1)
        both = low_b * low_f
        if b.log_sd > 0 and f.log_sd > 0:  # neither holds in a closure, nor for a NaN
            limits = (-math.log(one.estimate) / one.log_sd for one in (b, f))
            both = _both_below(next(limits), next(limits), self.correlation)
        shares = (low_f - both, 1 - low_b - low_f + both, both, low_b - both)
        return Named(dict(zip(QUADRANTS, np.clip(shares, 0, 1).tolist(), strict=True)), "quadrant")

    def region(self, probability: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """B/Bmsy and F/Fmsy round the edge of the region that holds both with that probability."""
        share = number(probability, "A probability", above=0, below=1)
        radius, angle = math.sqrt(-2 * math.log1p(-share)), np.linspace(0, 2 * math.pi, 241)
        across = np.cos(angle), np.cos(angle - math.acos(self.correlation))
        b, f = (
            one.estimate * np.exp(np.minimum(radius * one.log_sd * z, 50))
            for one, z in zip((self.BBmsy, self.FFmsy), across, strict=True)
        )
        return b, f

    def table(self) -> "pd.DataFrame":
        """Each quadrant's meaning and probability."""
        rows = [
            {"quadrant": name, "meaning": QUADRANTS[name], "probability": share}
            for name, share in self.probabilities.items()
        ]
        return frame(rows, "quadrant")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(vars(self) | self.probabilities)

    def _parts(self) -> "list[str | pd.DataFrame]":
        status = f"B/Bmsy is {self.BBmsy!r} and F/Fmsy {self.FFmsy!r}"
        return [f"At {moment(self.time)}, {status}", self.table()]
