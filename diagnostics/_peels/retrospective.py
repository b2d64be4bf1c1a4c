"""The retrospective analysis and Mohn's rho."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from diagnostics import _settings
from diagnostics._peels import own_indices
from diagnostics._peels.cut import Peel, different_peels, index_ends, refit
from spm import Fit, Index, InputError, Trajectory
from spm._common.display import Plottable, figure, frame, plain, year
from spm._common.names import Named, keywords
from spm._common.periods import SAME_TIME
from spm._common.progress import Progress, tracked
from spm._shared.fits import fishing_shared_with, require

if TYPE_CHECKING:
    import pandas as pd

QUANTITIES = ("BBmsy", "FFmsy")
_PATHS = {"BBmsy": "BBmsy", "FFmsy": "FFmsy_seasonal"}  # as in SPiCT, rho is of the seasonal F


def _annual_mean(path: Trajectory, of_year: int) -> float:
    return float(path.estimate[np.floor(path.time + SAME_TIME) == of_year].mean())


@dataclass(frozen=True, eq=False, repr=False)
class Retrospective(Plottable):
    """Refits without the last 1, 2, ... years, beside the `base` fit.

    `notes` say so where the peels are not the base run's data, cut.

    Attributes:
        base: The fit to all the data.
        peels: The refits.
        notes: What must be read beside the result.
    """

    _FIGURE = "retrospective"

    base: Fit
    peels: tuple[Peel, ...]
    notes: tuple[str, ...] = ()

    @classmethod
    def from_fits(cls, base: Fit, fits: Sequence[Fit]) -> "Retrospective":
        """From peels that you have fitted yourself, for `check(fit, retrospective=...)`.

        Args:
            base: The converged fit to all the data.
            fits: To shorter data, each ending in another year, in any order.

        Returns:
            A `Retrospective` that numbers each peel by the years that its data lack.

        Raises:
            InputError: If a fit does not end before the base, or two end in the same year.

        Example:
            >>> import diagnostics, spm
            >>> fit = spm.fit(spm.example("simulated"))
            >>> fits = [spm.fit(spm.shorten(fit.stock, end=2025 - k)) for k in (1, 2, 3)]
            >>> rho = diagnostics.Retrospective.from_fits(fit, fits).rho
        """
        listed = list(fits) if isinstance(fits, Iterable) else []
        if not listed or not all(isinstance(fit, Fit) for fit in (base, *listed)):
            raise InputError("Give the base fit and a list of its peels, each from spm.fit.")
        require(base, "retrospective")
        peels = {round(base.stock.end - fit.stock.end): fit for fit in listed}
        overlap = all(fit.stock.end > base.stock.start + 1 for fit in listed)
        if min(peels) < 1 or len(peels) < len(listed) or not overlap:
            ends = ", ".join(year(fit.stock.end) for fit in listed)
            raise InputError(
                f"The base fit's data end at {year(base.stock.end)}, and the peels' at {ends}. Give"
                " peels that end in different years within those data."
            )
        made = (Peel(years, fit.status, fit) for years, fit in sorted(peels.items()))
        return cls(base, tuple(made), ("The peels are fits that were given.",))

    def _year_before(self, time: float) -> int:
        """The last calendar year that is complete with the step from `time`."""
        return math.floor(time + self.base.model.step + SAME_TIME) - 1

    def _compared(self, peel: Fit, base: dict[str, Trajectory]) -> dict[str, Any]:
        last = self._year_before(peel.trajectory("B").time[-1])
        when = dict.fromkeys(QUANTITIES, (last, peel.last_time))
        fished = fishing_shared_with(self.base, peel)
        if fished < peel.last_time - SAME_TIME:  # in a closure F is zero, and has no ratio
            when["FFmsy"] = (min(last, self._year_before(fished)), fished)
        row: dict[str, Any] = {"year": last}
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
        return Named(
            {
                name: sum(row[f"bias_{name}"] for row in rows) / len(rows) if rows else math.nan
                for name in QUANTITIES
            },
            "quantity",
        )

    def table(self) -> "pd.DataFrame":
        """Each peel's relative bias in its last whole year, and whether it ends inside the base's
        interval.
        """
        return frame(self._rows, "peel").astype({"year": object})

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        rows = [
            row | {"cause": peel.status.cause}
            for row, peel in zip(self._rows, self.peels, strict=True)
        ]
        rho = {f"rho_{name}": value for name, value in self.rho.items()}
        return plain(
            rho
            | {
                "objectives": [peel.objective for peel in self.peels],
                "peels": rows,
                "notes": self.notes,
            }
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        b, f = (figure(value, 2) for value in self.rho.values())
        return [
            f"Retrospective: Mohn's rho is {b} for B/Bmsy and {f} for F/Fmsy",
            self.table(),
            *self.notes,
        ]


@keywords()
def retrospective(
    fit: Fit, peels: int = 5, *, peel_indices: Any = None, progress: Progress | None = None
) -> Retrospective:
    """Refit without the last 1 to `peels` years of data, and compute Mohn's rho.

    Where a year has no data, two peels would be the same. They count as one, and a further year is
    taken off to make up the number.

    Args:
        fit: A converged result of `spm.fit`.
        peels: How many.
        peel_indices: A file or a table of peel, index, time, value and any sd_factor. In each peel,
            an index that it lists replaces the base run's.
        progress: Called with the stage, the items done, and their total.

    Returns:
        A `Retrospective`, with `rho` for B/Bmsy and F/Fmsy.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If `peel_indices` lacks a peel, or has a time past a peel's end.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> rho = diagnostics.retrospective(fit).rho["BBmsy"]
    """
    require(fit, "retrospective")
    wanted = different_peels(fit, _settings.peels(peels))
    indices: dict[int, dict[int, Index]] = {}
    notes: tuple[str, ...] = ()
    if peel_indices is not None:
        table = own_indices.read(peel_indices)
        indices = own_indices.by_peel(table, fit.stock, {k: index_ends(fit, k) for k in wanted})
        notes = own_indices.notes(table, fit.stock)
    made = (
        refit(fit, k, wanted[k], indices=indices.get(k))
        for k in tracked(list(wanted), "retrospective", progress)
    )
    return Retrospective(fit, tuple(made), notes)
