"""Whether Mohn's rho is more than chance, by simulating the years that the peels remove.

The idea is that of Breivik et al. (2023), doi:10.1139/cjfas-2022-0250. The procedure is our own.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from diagnostics import _settings
from diagnostics._peels.cut import Peel, refit, rows_without
from diagnostics._peels.retrospective import QUANTITIES, Retrospective, retrospective
from diagnostics._verdict.criteria import LABELS
from spm import Fit, InputError, ResultError, Stock
from spm._common.display import Plottable, figure, frame, plain
from spm._common.names import Named, keywords
from spm._common.progress import Progress, tracked
from spm._laplace.refit import with_other_values
from spm._shared.batch import default_workers, on_threads
from spm._simulation.continuation import Continuation

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class RetrospectiveTest(Plottable):
    """The real `retrospective`, and the rho of runs in which the model is right.

    Attributes:
        retrospective: The peels that it rests on.
        seed: Of the simulated runs.
    """

    _FIGURE = "retrospective_test"

    retrospective: Retrospective
    seed: int
    _simulated: np.ndarray  # [replicates, quantities]; NaN where a run gave no rho

    def _found(self, name: str) -> np.ndarray:
        values = self._simulated[:, QUANTITIES.index(name)]
        return values[np.isfinite(values)]

    @property
    def p(self) -> dict[str, float]:
        """For BBmsy and FFmsy, the share of runs whose rho is as far from zero as the real one.

        The real run counts as one of them. NaN if it has no rho, or under 19 others have one.
        """
        shares = dict.fromkeys(QUANTITIES, math.nan)
        for name, rho in self.retrospective.rho.items():
            found = self._found(name)
            if len(found) >= _settings.FEWEST_RHO_REPLICATES and not math.isnan(rho):
                shares[name] = (1 + int((abs(found) >= abs(rho)).sum())) / (1 + len(found))
        return Named(shares, "quantity")

    def replicates(self) -> "pd.DataFrame":
        """Each simulated run's rho. One that could not be fitted has none."""
        columns = {f"rho_{name}": self._simulated[:, i] for i, name in enumerate(QUANTITIES)}
        return frame({"replicate": 1 + np.arange(len(self._simulated)), **columns}, "replicate")

    def table(self) -> "pd.DataFrame":
        """For each quantity: rho, its p-value, and the middle 95% of the runs that gave a rho."""
        rows = []
        for name, rho in self.retrospective.rho.items():
            found = self._found(name)
            lower, upper = np.quantile(found, [0.025, 0.975]) if len(found) else (math.nan,) * 2
            rows.append(
                {"quantity": name, "rho": rho, "p": self.p[name]}
                | {"lower": lower, "upper": upper, "runs": len(found)}
            )
        return frame(rows, "quantity")

    @property
    def finding(self) -> str:
        """The result in words."""
        tested = {name: p for name, p in self.p.items() if not math.isnan(p)}
        if not tested:
            return "Rho could not be tested: it is undefined, or too few simulated runs gave one."
        listed = " and ".join(f"{figure(p, 2)} for {LABELS[name]}" for name, p in tested.items())
        if min(tested.values()) <= 0.05:
            words = [f"Rho is more than chance would give: p is {listed}."]
        else:
            words = [f"Chance alone could give such a rho: p is {listed}."]
        lost = len(self._simulated) - min(len(self._found(name)) for name in tested)
        if lost:
            words.append(f"{lost} of the {len(self._simulated)} simulated runs gave no rho.")
        return " ".join([*words, "This changes no grade."])

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(
            {"seed": self.seed, "replicates": len(self._simulated), "finding": self.finding}
            | {f"p_{name}": p for name, p in self.p.items()}
            | {"quantities": self.table().to_dict("index")}
            | {"simulated": self.replicates().to_dict("list")}
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [self.finding, self.table()]


def _rho(real: Fit, stock: Stock | None, peels: list[Peel]) -> list[float]:
    """Of a simulated stock. Its deepest peel has the real data, and so the real peel's fit."""
    if stock is None:
        return [math.nan] * len(QUANTITIES)
    base = with_other_values(real, stock)
    if not base.converged:
        return [math.nan] * len(QUANTITIES)
    *shallower, deepest = peels
    again = (refit(base, p.years, rows_without(base, p.years), quick=True) for p in shallower)
    return list(Retrospective(base, (*again, deepest)).rho.values())


@keywords(fit="source")
def retrospective_test(
    source: Fit | Retrospective,
    replicates: int = 199,
    *,
    peels: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> RetrospectiveTest:
    """How often a correct model gives a Mohn's rho as large as this one.

    Each run keeps the data that no peel removes, simulates the later years from the model as fitted
    to those data, and takes rho again. It is evidence for the reviewer, and changes no grade.

    Args:
        source: A converged fit, or its retrospective if that has been run. Also named `fit`.
        replicates: How many runs; at least 19. Each takes a fit for each peel.
        peels: With a fit, how many; by default 5.
        seed: The same seed gives the same result.
        progress: A function of the stage, the items done and their total.

    Returns:
        The real rho, the simulated ones, and a p-value for each quantity.

    Raises:
        ResultError: If the fit, or every peel, did not converge.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> p = diagnostics.retrospective_test(fit, 19).p
    """
    replicates = _settings.replicates(replicates, _settings.FEWEST_RHO_REPLICATES)
    seed = _settings.seed(seed)
    if isinstance(source, Fit):
        source = retrospective(source, 5 if peels is None else peels, progress=progress)
    elif not isinstance(source, Retrospective):
        raise InputError(f"Give a fit or a retrospective, not a {type(source).__name__}.")
    elif peels not in (None, len(source.peels)):
        raise InputError(
            f"The retrospective has {len(source.peels)} peels, not {peels}. Leave out peels, or"
            " give the fit."
        )
    if source.notes:
        raise InputError(
            "The test of rho simulates the data that are cut, so it cannot test peels with indices"
            " or fits of their own. Leave out one of the two."
        )
    base, sound = source.base, [peel for peel in source.peels if peel.converged]
    if not sound or sound[-1].fit is None:
        raise ResultError("No peel converged, so there is no rho to test.")
    simulate = Continuation(base, sound[-1].fit, rows_without(base, sound[-1].years), seed)

    def run(place: int) -> tuple[str, dict[str, Any]]:
        return str(place), {"rho": _rho(base, simulate(place), sound)}

    simulated = np.empty((replicates, len(QUANTITIES)))
    batches = on_threads(range(replicates), run, default_workers())
    finished = (done for batch in batches for done in batch)
    for _, (place, record) in zip(
        tracked(range(replicates), "test of rho", progress), finished, strict=True
    ):
        simulated[int(place)] = record["rho"]
    return RetrospectiveTest(source, seed, simulated)
