"""How much each observation moves the estimates."""

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spm import Fit
from spm._common.display import Printable, frame, plain
from spm._common.progress import Progress, tracked
from spm._laplace import run

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 10


def _headline(fit: Fit) -> dict[str, float]:
    """What advice rests on. F/Fmsy is without its season."""
    names = ("BBmsy_last", "Bmsy", "Fmsy", "MSY", "K", "r", "n")
    values = {name: fit.estimates[name].estimate for name in names}
    return {"BBmsy_last": values["BBmsy_last"], "FFmsy_last": fit._last_fishing.estimate} | values


@dataclass(frozen=True, eq=False, repr=False)
class Influence(Printable):
    """Refits without one observation each, beside the `base` fit."""

    base: Fit
    _rows: tuple[dict[str, Any], ...]

    def table(self) -> "pd.DataFrame":
        """For each observation, the relative change in each estimate when it is left out.

        `distance` is how far all parameters move together, in the base fit's standard errors.
        """
        return frame(list(self._rows))

    def to_dict(self) -> dict[str, Any]:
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
            *[f"Refits that did not converge, and come first: {failed}."] * bool(failed),
        ]


def _without(fit: Fit, place: int) -> Fit:
    setup, base = fit._setup, fit._outcome
    kind, catches = "catches", int(setup.problem.catches.weight.sum())
    if place >= catches:
        kind, place = "points", place - catches
    observed = getattr(setup.problem, kind)
    weight = observed.weight * (np.arange(len(observed.weight)) != place)
    problem = setup.problem._replace(**{kind: observed._replace(weight=weight)})
    setup = dataclasses.replace(setup, problem=problem)
    refit = Fit(setup, run.descend(setup, base.theta, base.point.latent, base.curvature))
    return refit if refit.converged else Fit(setup, run.descend(setup, setup.parameters.start))


def influence(fit: Fit, *, progress: Progress | None = None) -> Influence:
    """Refit without each observation in turn, on the same grid."""
    fit._require("influence")
    observations, base = fit.fitted().to_dict("records"), _headline(fit)
    rows = []
    for place in tracked(range(len(observations)), "influence", progress):
        refit, seen = _without(fit, place), observations[place]
        row = {"series": seen["series"], "time": seen["start"], "status": refit.status.code}
        changes = dict.fromkeys(("distance", *base), math.nan)
        if refit.converged:
            moved = refit._outcome.theta - fit._outcome.theta
            changes["distance"] = math.sqrt(moved @ fit._outcome.curvature.matrix @ moved)
            changes |= {name: x / base[name] - 1 for name, x in _headline(refit).items()}
        rows.append(row | changes)
    return Influence(fit, tuple(rows))
