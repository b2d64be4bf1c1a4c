"""What one procedure did in every replicate and year."""

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from forecast._engine.limits import BTRIGGER
from hcr._engine.arrays import ratio
from hcr._engine.lengths import reference_length
from mse._engine.loop import Points
from mse._lanes import part
from mse._procedures.base import Procedure
from mse._results import statistics
from mse._results.roc import Roc, curve
from mse._results.statistics import Value
from mse._settings import choice
from mse._simulation import Simulation
from spm import InputError, ResultError
from spm._common.display import Printable, frame
from spm._common.names import Named

if TYPE_CHECKING:
    import pandas as pd

STATUSES = ("below_blim", "below_btrigger", "below_bmsy", "above_fmsy")
INDICATORS = {
    "index": "below_blim",
    "trend": "above_fmsy",
    "length": "above_fmsy",
    "estimated_biomass": "below_btrigger",
    "estimated_f": "above_fmsy",
}  # each with the status that it is meant to tell
_SERIES = {"estimated_biomass": "biomass", "estimated_f": "pressure", "mean_length": "length"}
_RELATIVE = {"ssb_over_bmsy": "bmsy", "catch_over_msy": "msy", "f_over_fmsy": "fmsy"}
_COUNTS = {"failed": bool, "fallback": int, "unconverged": bool}
SERIES = ("ssb", "catch", "f", *_RELATIVE, "advice", "index", *_SERIES, *_COUNTS)


@dataclass(frozen=True, eq=False, repr=False)
class Run(Printable):
    """One procedure in one simulation.

    From the year in which a replicate collapses, its SSB, catch and F count as 0 in the statistics
    and in the ratios to reference points. The plain series show what it really did.

    Attributes:
        name: The procedure's.
        procedure: What managed the stock.
        simulation: The operating model, with the replicates and years.
    """

    name: str
    procedure: Procedure
    simulation: Simulation
    _paths: Mapping[str, np.ndarray]
    _kept: np.ndarray | None = None  # the numbers of its replicates, if it has only some

    @property
    def stocks(self) -> Mapping[str, "Run"]:
        """In a community, the run of each stock by its name. Otherwise it is empty."""
        return Named({}, "stock")

    @property
    def _lanes(self) -> slice | np.ndarray:
        return slice(self.simulation.replicates) if self._kept is None else self._kept

    def _only(self, replicates: np.ndarray) -> Self:
        return dataclasses.replace(self, _paths=part({**self._paths}, replicates), _kept=replicates)

    @cached_property
    def _points(self) -> Points:
        return part(self.simulation._outset.points, self._lanes)

    @cached_property
    def _alive(self) -> np.ndarray:
        above = self._paths["ssb"] >= statistics.COLLAPSE * self._points.unfished
        return above if above.all() else np.logical_and.accumulate(above)

    def _counted(self, name: str) -> np.ndarray:
        return self._paths[name] * self._alive

    def _by_year(self, name: str) -> np.ndarray:
        if name in _RELATIVE:
            return self._counted(name.partition("_")[0]) / getattr(self._points, _RELATIVE[name])
        if name == "index":
            return self._read_index(self._paths["index"])
        if name in _COUNTS:
            return self._paths.get(name, np.zeros(self._alive.shape)).astype(_COUNTS[name])
        return self._paths.get(_SERIES.get(name, name), np.full(self._alive.shape, np.nan))

    def _read_index(self, indices: np.ndarray) -> np.ndarray:
        """The index that the procedure reads, or else the first that is carried on, or NaN."""
        outset, name = self.simulation._outset, getattr(self.procedure, "_index", None)
        if not (names := list(outset.monitoring.surveys)):
            return np.full((len(indices), indices.shape[-1]), np.nan)
        carried = ~np.isnan(outset.noise.index[0, :, 0])
        return indices[:, names.index(name) if name else carried.argmax()]

    def series(self, name: str) -> np.ndarray:
        """A quantity as [replicates, years]. docs/mse.md lists them."""
        return self._by_year(choice(name, "series", SERIES)).T.copy()

    @cached_property
    def _below(self) -> np.ndarray:
        return self._counted("ssb") < self._points.blim

    @cached_property
    def _changes(self) -> np.ndarray:
        catch, first = self._counted("catch"), min(self._due.start, self.simulation.years)
        past = self.simulation._outset.past.catch[:, self._lanes]
        before = catch[first - 1] if first else past[-1]
        advised = statistics.changes(catch[first:], before, self.procedure._interval)
        return np.vstack([np.full_like(catch[:first], np.nan), advised]) if first else advised

    @property
    def _due(self) -> range:
        """The years that advice is given for, counted from 0."""
        first = len(self.simulation._decided) + self.procedure._delay
        return range(first, self.simulation.years, self.procedure._interval)

    @property
    def made_up_years(self) -> tuple[float, ...]:
        """Those fished by an advice from which the lags withheld some of the real data."""
        if not self.procedure._reads_data:
            return ()
        seen, year = self.simulation._outset.monitoring, self.simulation.year.tolist()
        blind = [count for count in self._due if seen.withholds(count)]
        return tuple(year[blind[0] : blind[-1] + self._due.step]) if blind else ()

    @property
    def first_advice(self) -> dict[str, Any] | None:
        """The `year` and the yearly `catch` of the advice on all the real data and no others.

        That is the advice that the run tests. It is None if the run gives no such advice.
        """
        seen = self.simulation._outset.monitoring
        for count in self._due if self.procedure._reads_data else ():
            if seen.only_real(count) and not seen.withholds(count):
                advice = self._paths["advice"][count]
                if not self._paths["failed"][count].any() and np.allclose(
                    advice, advice[0], atol=0
                ):
                    return {"year": self.simulation.year[count].item(), "catch": float(advice[0])}
        return None

    def _risks(self, years: slice) -> dict[str, Value]:
        below = self._below[years]
        return {
            "risk1": statistics.mean(below),
            "risk2": statistics.mean(below.max(0, keepdims=True)),
            "risk3": statistics.worst_year(below),
        }

    def _statistics(self, first: int, last: int) -> dict[str, Value]:
        years, top = slice(first - 1, last), self.simulation._outset.world.max_f
        found = self._risks(years) | {"collapse": statistics.mean(~self._alive[years])}
        found |= {name: statistics.median(self._by_year(name)[years]) for name in _RELATIVE}
        found |= {
            "catch_variability": statistics.median(self._changes[years]),
            "mean_catch": statistics.mean(self._counted("catch")[years]),
            "at_max_f": statistics.mean(self._paths["f"][years] >= top),
        }
        return found | self._further(years)

    def _further(self, years: slice) -> dict[str, Value]:
        return self.simulation.model._further(lambda name: self._counted(name)[years])

    def _in_brief(self, first: int, last: int) -> dict[str, float]:
        """For one row of many."""
        years = slice(first - 1, last)
        ssb, risks = self._counted("ssb")[years], self._risks(years)
        return {name: risk.estimate for name, risk in risks.items()} | {
            "risk1_se": risks["risk1"].error,
            "ssb_over_b0": statistics.plain_median(ssb / self._points.unfished),
            "ssb_over_bmsy": statistics.plain_median(ssb / self._points.bmsy),
            "mean_f": float(self._counted("f")[years].mean()),
            "mean_catch": float(self._counted("catch")[years].mean()),
        }

    def _scores(self, first: int, last: int) -> dict[str, float]:
        """What a search needs, without the errors."""
        years = slice(first - 1, last)
        found = {name: risk.estimate for name, risk in self._risks(years).items()}
        for name in ("ssb_over_bmsy", "catch_over_msy"):
            found[name] = statistics.plain_median(self._by_year(name)[years])
        found["catch_variability"] = statistics.plain_median(self._changes[years])
        return found | self._deviations(years, found["risk1"])

    def _deviations(self, years: slice, risk: float) -> dict[str, float]:
        """What the fitnesses of WKLIFE IX, section 4.2.3, take from zero."""
        ssb, start = self._counted("ssb")[years], self.simulation._outset.past.ssb[-1, self._lanes]
        at_first = max((start < self._points.blim).mean(), 1 / len(start))
        return {
            "bmsy_deviation": float(np.square(ssb - self._points.bmsy).sum()),
            "status_quo_deviation": float(np.square(ssb - start).sum() * risk / at_first),
        }

    def fitness(self, kind: str = "msy_pa") -> float:
        """A fitness over all years. 0 is the best.

        Args:
            kind: "msy" or "msy_pa" of Fischer et al. (2021); "bmsy" or "status_quo" of WKLIFE IX.
        """
        choice(kind, "fitness", statistics.FITNESSES)
        return statistics.fitness(kind, self._scores(1, self.simulation.years))

    @property
    def failures(self) -> dict[str, Any]:
        """How often advice was due, came from a fallback model, or was lacking."""
        failed, fallback = self._paths["failed"], self._by_year("fallback")
        labels = self.procedure._fallback_labels()
        return {
            "decisions": len(self._due) * failed.shape[1],
            "by_fallback_model": int((fallback > 0).sum()),
            "failed": int(failed.sum()),
            "replicates_with_unconverged": float(self._by_year("unconverged").any(0).mean()),
            "replicates_with_fallback_or_failure": float((failed | (fallback > 0)).any(0).mean()),
            "replicates_with_failure": float(failed.any(0).mean()),
            "fallback_models": {
                name: int((fallback == i).sum()) for i, name in enumerate(labels, 1)
            },
        }

    def _indicator(self, name: str) -> np.ndarray:
        index = self._read_index(self.simulation._outset.past.index[..., self._lanes])
        if name == "index":
            return ratio(self._by_year("index"), np.fmin.reduce(index))
        if name == "trend":
            whole = np.vstack([index, self._by_year("index")])
            last = [np.roll(whole, back, 0)[len(index) :] for back in range(5)]
            return ratio((last[0] + last[1]) / 2, (last[2] + last[3] + last[4]) / 3)
        if name == "length":
            linf = self.simulation.model._traits.get("linf")
            lref = reference_length(self.simulation.lc, linf) if linf else np.nan
            return self._paths["length"] / lref
        # An estimate is of the start of its advice's year, which is the end of the year before.
        estimate = self._by_year(name)
        return np.vstack([estimate[1:], np.full_like(estimate[:1], np.nan)])

    def roc(self, indicator: str | ArrayLike = "index", status: str | None = None) -> Roc:
        """How well an indicator tells a true status, over all replicates and years.

        Args:
            indicator: "index" (over its lowest past value), "trend" (r of the 2-over-3 rule),
                "length" (over the reference length), "estimated_biomass" or "estimated_f"; or your
                own values as [replicates, years], of which low ones are an alarm.
            status: "below_blim", "below_btrigger", "below_bmsy" or "above_fmsy". By default it is
                the one that the indicator is meant for.
        """
        if isinstance(indicator, str):
            name, values = indicator, self._indicator(choice(indicator, "indicator", INDICATORS))
        else:
            name, values = "the indicator", np.asarray(indicator).T
            if values.shape != self._alive.shape or values.dtype.kind not in "fiub":
                raise InputError(f"The indicator must be numbers of shape {self._alive.T.shape}.")
        status = choice(status or INDICATORS.get(name, "below_blim"), "status", STATUSES)
        ssb, points = self._paths["ssb"], self._points
        bad = (
            ssb < points.blim,
            ssb < BTRIGGER * points.bmsy,
            ssb < points.bmsy,
            self._paths["f"] > points.fmsy,
        )[STATUSES.index(status)]
        return curve(name, status, values.astype(float), bad, name != "estimated_f")

    @cached_property
    def _curves(self) -> dict[str, Roc]:
        """That of each indicator which has one."""
        found = {}
        for name in INDICATORS:
            with suppress(ResultError):
                found[name] = self.roc(name)
        return found

    def table(self) -> "pd.DataFrame":
        """For each year: the risk, and the median and 90% range of each ratio."""
        columns = {"year": self.simulation.year, "risk": self._below.mean(1)}
        for name in _RELATIVE:
            middle, low, high = np.quantile(self._by_year(name), (0.5, 0.05, 0.95), axis=1)
            columns |= {name: middle, f"{name}_5%": low, f"{name}_95%": high}
        return frame(columns, "year")

    def _parts(self) -> "list[str | pd.DataFrame]":
        found = self._statistics(1, self.simulation.years)
        rows = [{"statistic": name, **value._asdict()} for name, value in found.items()]
        return [f"Run of {self.name}", self.procedure.description, frame(rows, "statistic")]
