"""The parameters and reference points across the retrospective's peels."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from diagnostics._peels.retrospective import Retrospective, retrospective
from spm import Estimate, Fit
from spm._common.display import Plottable, frame, plain
from spm._common.names import keywords
from spm._common.progress import Progress
from spm._shared.fits import parameters_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class ParameterPeels(Plottable):
    """Each estimate without the last 0, 1, 2... years of data.

    Attributes:
        retrospective: The peels that it rests on.
    """

    _FIGURE = "parameter_peels"

    retrospective: Retrospective

    def table(self) -> "pd.DataFrame":
        """A row for each quantity and peel, with its `change` from peel 0, the base fit."""
        base, peels = self.retrospective.base, self.retrospective.peels
        runs = [(0, base.status, base), *((peel.years, peel.status, peel.fit) for peel in peels)]
        rows = []
        for name in (*parameters_of(base).estimated, "r", "Bmsy", "Fmsy", "MSY"):
            for years, status, fit in runs:
                known = fit.estimates if fit and status.converged else {}
                found = known.get(name, Estimate(math.nan, math.nan))
                rows.append(
                    {"quantity": name, "peel": years, "status": status.code}
                    | {key: getattr(found, key) for key in ("estimate", "lower", "upper")}
                    | {"change": found.estimate / base.estimates[name].estimate - 1}
                )
        return frame(rows)

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"estimates": self.table().to_dict("records")})

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table()
        wide = table.pivot(index="quantity", columns="peel", values="estimate")
        return ["Estimates without the last years of data", wide.loc[table["quantity"].unique()]]


@keywords(fit="source")
def parameter_peels(
    source: Fit | Retrospective, peels: int = 5, *, progress: Progress | None = None
) -> ParameterPeels:
    """How the estimates drift as the last years are peeled off.

    Args:
        source: A fit, or a retrospective that has been run already. Also named `fit`.
        peels: How many years to peel off, one at a time.
        progress: A function of the stage, the items done and their total.

    Returns:
        Each estimate in each peel.

    Raises:
        ResultError: If the fit did not converge.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> table = diagnostics.parameter_peels(fit).table()
    """
    if isinstance(source, Retrospective):
        return ParameterPeels(source)
    return ParameterPeels(retrospective(source, peels, progress=progress))
