"""The equilibrium of a stock by age and season, for many replicates at once."""

from typing import NamedTuple

import numpy as np

from hcr._engine import seasons
from mse._operating.equilibrium import highest_point


class Stock(NamedTuple):
    """Recruitment is constant above the breakpoint. Under it the stock dwindles to nothing."""

    pattern: np.ndarray
    biology: seasons.Biology
    recruits: float
    breakpoint: float

    def at(self, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """SSB and catch, if recruitment holds up."""
        total = (f * self.pattern + self.biology.mortality).sum(0)
        numbers = self.recruits * np.exp(total - total.cumsum(0))
        numbers[-1] /= -np.expm1(-total[-1])
        catch = seasons.fished(numbers, self.pattern, self.biology, f)[0]
        return seasons.ssb(numbers[1:], self.biology), catch

    def points(self, max_f: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Fmsy, Bmsy, MSY and B0. The first is 0 where even B0 is under the breakpoint."""
        low, high = np.zeros(self.pattern.shape[-1]), np.full(self.pattern.shape[-1], max_f)
        for _ in range(40):  # for the F at which SSB is at the breakpoint
            middle = (low + high) / 2
            holds = self.at(middle)[0] >= self.breakpoint
            low, high = np.where(holds, middle, low), np.where(holds, high, middle)
        fmsy = highest_point(lambda f: self.at(f)[1], low)
        return fmsy, *self.at(fmsy), self.at(0 * fmsy)[0]
