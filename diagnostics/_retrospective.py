"""The retrospective analysis and Mohn's rho."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from diagnostics._peels import Peel, refit
from spm import Fit, Trajectory
from spm._display import Printable, figure, frame, plain
from spm._errors import count
from spm._progress import Progress, tracked
from spm._series import SAME_TIME

if TYPE_CHECKING:
    import pandas as pd

QUANTITIES = ("BBmsy", "FFmsy")


def _annual_mean(path: Trajectory, year: int) -> float:
    return float(path.estimate[np.floor(path.time + SAME_TIME) == year].mean())


@dataclass(frozen=True, eq=False, repr=False)
class Retrospective(Printable):
    """Refits without the last 1, 2, ... years, beside the `base` fit."""

    base: Fit
    peels: tuple[Peel, ...]

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        # As in SPiCT, rho compares annual means of the seasonal F.
        paths = dict(zip(QUANTITIES, ("BBmsy", "FFmsy_seasonal"), strict=True))
        base = {name: self.base.trajectory(path) for name, path in paths.items()}
        rows = []
        for peel in self.peels:
            row: dict[str, Any] = {
                "peel": peel.years,
                "status": peel.status.code,
                "objective": peel.objective,
                "year": None,
            }
            row |= {f"bias_{name}": math.nan for name in QUANTITIES} | {
                f"inside_{name}": None for name in QUANTITIES
            }
            if peel.fit and peel.converged:
                times = peel.fit.trajectory("B").time
                row["year"] = year = math.floor(times[-1] + self.base.model.step + SAME_TIME) - 1
                for name, whole in base.items():
                    row[f"bias_{name}"] = (
                        _annual_mean(peel.fit.trajectory(paths[name]), year)
                        / _annual_mean(whole, year)
                        - 1
                    )
                    interval = whole.at(peel.fit.last_time)
                    row[f"inside_{name}"] = (
                        interval.lower
                        <= peel.fit.estimates[f"{name}_last"].estimate
                        <= interval.upper
                    )
            rows.append(row)
        return rows

    @property
    def rho(self) -> dict[str, float]:
        """Mohn's rho of BBmsy and FFmsy, over the converged peels; NaN if there is none."""
        rows = [row for row in self._rows if row["year"] is not None]
        return {
            name: sum(row[f"bias_{name}"] for row in rows) / len(rows) if rows else math.nan
            for name in QUANTITIES
        }

    def table(self) -> "pd.DataFrame":
        """Each peel's relative bias in its last whole year, and whether it ends inside the base's
        interval.
        """
        return frame(self._rows, "peel").astype({"year": object})

    def to_dict(self) -> dict[str, Any]:
        rows = [
            row | {"cause": peel.status.cause}
            for row, peel in zip(self._rows, self.peels, strict=True)
        ]
        rho = {f"rho_{name}": value for name, value in self.rho.items()}
        return plain(rho | {"objectives": [peel.objective for peel in self.peels], "peels": rows})

    def _parts(self) -> "list[str | pd.DataFrame]":
        b, f = (figure(value, 2) for value in self.rho.values())
        return [f"Retrospective: Mohn's rho is {b} for B/Bmsy and {f} for F/Fmsy", self.table()]


def retrospective(fit: Fit, peels: int = 5, *, progress: Progress | None = None) -> Retrospective:
    """Refit without the last 1 to `peels` years of data."""
    fit._require("retrospective")
    catch, effort, made = fit.stock.catch, fit.stock.effort, []
    for years in tracked(
        range(1, count(peels, "The number of peels") + 1), "retrospective", progress
    ):
        cut = fit.last_time - years + SAME_TIME
        catches = catch.time + catch.duration - fit.model.step <= cut
        indices = [index.time <= cut for index in fit.stock.indices]
        made.append(refit(fit, years, catches, indices, effort.time <= cut if effort else None))
    return Retrospective(fit, tuple(made))
