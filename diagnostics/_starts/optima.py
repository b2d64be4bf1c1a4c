"""Optima other than the base fit's, and whether each is a rival to it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spm import Fit, Flag
from spm._common.display import plain
from spm._laplace import starts, status
from spm._laplace.run import Outcome

SAME_SHARE = 0.01  # estimates agree within this share, or within
SAME_ERRORS = 0.05  # this many standard errors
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
        # A stochastic reference point that fails is a fault of its formula, not of the optimum.
        return status.absurdities(self.fit._setup, self.fit._outcome)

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


def agree(known: Outcome, other: Outcome) -> bool:
    slack = np.maximum(SAME_SHARE, SAME_ERRORS * np.sqrt(np.diag(known.curvature.inverse)))
    level = abs(other.point.objective - known.point.objective) < starts.SAME_OBJECTIVE
    return bool(level and (abs(other.theta - known.theta) <= slack).all())


def from_fixed_starts(fit: Fit) -> list[Outcome]:
    """The converged runs of a search that no seed changes."""
    setup = fit._setup
    attempts = starts.carried_out(starts.on(setup, starts.survey(setup, fit._outcome)))
    # A fit keeps only the objectives of its other runs.
    gaps = (abs(attempt["objective"] - fit.objective) for attempt in fit._attempts)
    if any(gap > starts.SAME_OBJECTIVE for gap in gaps):
        attempts += starts.search(setup)
    return [attempt.outcome for attempt in attempts if starts.converged(attempt.outcome)]


def distinct(base: Fit, searched: Iterable[Outcome], restarted: list[Outcome]) -> list[Optimum]:
    """Each optimum but the base fit's, once, and the lowest first."""
    found = [base._outcome]
    for outcome in (*searched, *restarted):
        if not any(agree(known, outcome) for known in found):
            found.append(outcome)
    optima = [
        Optimum(
            Fit(base._setup, known),
            float(known.point.objective) - base.objective,
            sum(agree(known, outcome) for outcome in restarted),
        )
        for known in found[1:]
    ]
    return sorted(optima, key=lambda optimum: optimum.difference)
