"""How much each observation moves the estimates."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from spm import Fit
from spm._common.display import Plottable, frame, plain
from spm._common.names import keywords
from spm._common.progress import Progress, tracked
from spm._laplace import refit
from spm._shared.fits import last_fishing, require

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 10


def _headline(fit: Fit) -> dict[str, float]:
    """What advice rests on. F/Fmsy is without its season."""
    names = ("BBmsy_last", "Bmsy", "Fmsy", "MSY", "K", "r", "n")
    values = {name: fit.estimates[name].estimate for name in names}
    return {"BBmsy_last": values["BBmsy_last"], "FFmsy_last": last_fishing(fit).estimate} | values


@dataclass(frozen=True, eq=False, repr=False)
class Influence(Plottable):
    """Refits without one observation each, beside the `base` fit.

    Attributes:
        base: The fit to all the data.
    """

    _FIGURE = "influence"

    base: Fit
    _rows: tuple[dict[str, Any], ...]

    def table(self) -> "pd.DataFrame":
        """For each observation, the relative change in each estimate when it is left out.

        `distance` is how far all parameters move together, in the base fit's standard errors.
        """
        return frame(list(self._rows))

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"observations": self._rows})

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table().sort_values("distance", ascending=False, na_position="first")
        failed = int((table["status"] != "converged").sum())
        return [
            (
                f"Influence: the {min(_SHOWN, len(table))} of {len(table)} observations that matter"
                " most"
            ),
            table.loc[:, :"MSY"].head(_SHOWN),
            *([f"Refits that did not converge, and come first: {failed}."] if failed else []),
        ]


@keywords()
def influence(fit: Fit, *, progress: Progress | None = None) -> Influence:
    """Refit without each observation in turn, on the same grid.

    Args:
        fit: A converged fit.
        progress: A function of the stage, the items done and their total.

    Returns:
        How far each observation moves the estimates.

    Raises:
        ResultError: If the fit did not converge.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> table = diagnostics.influence(fit).table()
    """
    require(fit, "influence")
    table, base = fit.fitted(), _headline(fit)
    observations = table[table["observed"] > 0].to_dict("records")  # a closure is not one
    rows = []
    for place in tracked(range(len(observations)), "influence", progress):
        other, seen = refit.without(fit, place), observations[place]
        row = {"series": seen["series"], "time": seen["start"], "status": other.status.code}
        changes = dict.fromkeys(("distance", *base), math.nan)
        if other.converged:
            changes["distance"] = refit.distance(fit, other)
            changes |= {name: x / base[name] - 1 for name, x in _headline(other).items()}
        rows.append(row | changes)
    return Influence(fit, tuple(rows))
