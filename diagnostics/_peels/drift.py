"""The parameters and reference points across the retrospective's peels."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from diagnostics._peels.retrospective import Retrospective, retrospective
from spm import Estimate, Fit
from spm._common.display import Printable, frame, plain
from spm._common.progress import Progress
from spm._shared.fits import parameters_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class ParameterPeels(Printable):
    """Each estimate without the last 0, 1, 2... years of data."""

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
        return plain({"estimates": self.table().to_dict("records")})

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table()
        wide = table.pivot(index="quantity", columns="peel", values="estimate")
        return ["Estimates without the last years of data", wide.loc[table["quantity"].unique()]]


def parameter_peels(
    source: Fit | Retrospective, peels: int = 5, *, progress: Progress | None = None
) -> ParameterPeels:
    """From a fit, or from a retrospective that has been run already."""
    if isinstance(source, Retrospective):
        return ParameterPeels(source)
    return ParameterPeels(retrospective(source, peels, progress=progress))
