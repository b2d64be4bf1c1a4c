"""The retrospective analysis and Mohn's rho."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from diagnostics import _settings
from diagnostics._peels.cut import Peel, different_peels, refit
from spm import Fit, Trajectory
from spm._common.display import Printable, figure, frame, plain
from spm._common.periods import SAME_TIME
from spm._common.progress import Progress, tracked
from spm._shared.fits import fishing_shared_with, require

if TYPE_CHECKING:
    import pandas as pd

QUANTITIES = ("BBmsy", "FFmsy")
_PATHS = {"BBmsy": "BBmsy", "FFmsy": "FFmsy_seasonal"}  # as in SPiCT, rho is of the seasonal F


def _annual_mean(path: Trajectory, year: int) -> float:
    return float(path.estimate[np.floor(path.time + SAME_TIME) == year].mean())


@dataclass(frozen=True, eq=False, repr=False)
class Retrospective(Printable):
    """Refits without the last 1, 2, ... years, beside the `base` fit."""

    base: Fit
    peels: tuple[Peel, ...]

    def _year_before(self, time: float) -> int:
        """The last calendar year that is complete with the step from `time`."""
        return math.floor(time + self.base.model.step + SAME_TIME) - 1

    def _compared(self, peel: Fit, base: dict[str, Trajectory]) -> dict[str, Any]:
        year = self._year_before(peel.trajectory("B").time[-1])
        when = dict.fromkeys(QUANTITIES, (year, peel.last_time))
        fished = fishing_shared_with(self.base, peel)
        if fished < peel.last_time - SAME_TIME:  # in a closure F is zero, and has no ratio
            when["FFmsy"] = (min(year, self._year_before(fished)), fished)
        row: dict[str, Any] = {"year": year}
        for name, (of_mean, end) in when.items():
            path, whole = peel.trajectory(_PATHS[name]), base[name]
            row[f"bias_{name}"] = _annual_mean(path, of_mean) / _annual_mean(whole, of_mean) - 1
            interval = whole.at(end)
            row[f"inside_{name}"] = bool(interval.lower <= path.at(end).estimate <= interval.upper)
        return row

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        base = {name: self.base.trajectory(path) for name, path in _PATHS.items()}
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
                row |= self._compared(peel.fit, base)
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
    """Refit without the last 1 to `peels` years of data.

    Where a year has no data, two peels would be the same. They count as one, and a further year is
    taken off to make up the number.
    """
    require(fit, "retrospective")
    wanted = different_peels(fit, _settings.peels(peels))
    made = (refit(fit, k, wanted[k]) for k in tracked(list(wanted), "retrospective", progress))
    return Retrospective(fit, tuple(made))
