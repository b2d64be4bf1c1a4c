"""Optima other than the base fit's, and whether each is a rival to it."""

from dataclasses import dataclass
from typing import Any

from spm import Fit, Flag
from spm._common.display import plain
from spm._laplace import optima

RIVAL_WITHIN = 2.0  # of the base objective: about the 95% limit of a likelihood ratio


@dataclass(frozen=True, eq=False)
class Optimum:
    """Another optimum of the same model and data.

    Attributes:
        fit: The fit at that optimum, from which `hcr.advise` gives its advice.
        difference: Its objective less the base fit's.
        restarts: How many restarts ended there; 0 if only the fixed starts did.
    """

    fit: Fit
    difference: float
    restarts: int

    @property
    def _absurdities(self) -> list[Flag]:
        return optima.faults(self.fit)

    @property
    def counts(self) -> bool:
        """Whether it is a rival: plausible, and with an objective under the base fit's plus 2."""
        return self.difference < RIVAL_WITHIN and not self._absurdities

    @property
    def why(self) -> str:
        """Why it counts, or does not."""
        if faults := self._absurdities:
            return f"It is implausible. {faults[0].message.partition('. ')[0]}."
        if self.counts:
            how = "better" if self.difference < 0 else "about as well"
            return f"It is plausible, and fits {how}."
        return "It fits clearly worse."

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(
            {
                "objective": self.fit.objective,
                "difference": self.difference,
                "counts": self.counts,
                "why": self.why,
                "restarts": self.restarts,
                "estimates": self.fit.estimates,
            }
        )
