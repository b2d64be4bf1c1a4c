"""Hindcast cross-validation of the indices, scored by MASE (Kell et al. 2021)."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from diagnostics import _settings
from diagnostics._peels.cut import JUST_AFTER, Peel, refit
from spm import Fit
from spm._common.display import Plottable, figure, frame, plain
from spm._common.names import Named, keywords
from spm._common.periods import SAME_TIME
from spm._common.progress import Progress, tracked
from spm._shared.data import index_times, rows_between, totals_end, totals_of
from spm._shared.fits import grid_of, require

if TYPE_CHECKING:
    import pandas as pd


class _Prediction(NamedTuple):
    peel: int
    key: str
    series: str
    time: float
    observed: float
    predicted: float
    naive: float  # the observation before


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(Plottable):
    """Predictions of index values by refits that did not see them.

    Attributes:
        base: The fit to all the data.
        peels: The refits.
    """

    _FIGURE = "hindcast"

    base: Fit
    peels: tuple[Peel, ...]
    _predictions: tuple[_Prediction, ...]

    @property
    def mase(self) -> dict[str, float]:
        """For index1, index2...: under 1 beats repeating the last value.

        NaN if nothing was predicted.
        """
        scores = {}
        for key in (f"index{i + 1}" for i in range(len(self.base.stock.indices))):
            of_index = [
                p
                for p in self._predictions
                if p.key == key and not math.isnan(p.predicted + p.naive)
            ]
            naive = sum(abs(math.log(p.naive / p.observed)) for p in of_index)
            scores[key] = (
                sum(abs(math.log(p.predicted / p.observed)) for p in of_index) / naive
                if naive
                else math.nan
            )
        return Named(scores, "index")

    def table(self) -> "pd.DataFrame":
        """A row for each prediction, beside its observed value."""
        columns = [name for name in _Prediction._fields if name != "key"]
        return frame({name: [getattr(p, name) for p in self._predictions] for name in columns})

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        peels = [
            {
                "peel": peel.years,
                "status": peel.status.code,
                "cause": peel.status.cause,
                "objective": peel.objective,
            }
            for peel in self.peels
        ]
        return plain(
            {
                "mase": self.mase,
                "peels": peels,
                "predictions": [p._asdict() for p in self._predictions],
            }
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        if not self.base.stock.indices:
            return ["Hindcast: there is no index to predict."]
        scores = zip(self.base.stock.indices, self.mase.values(), strict=True)
        done = sum(peel.converged for peel in self.peels)
        return [
            "Hindcast: MASE is "
            + ", ".join(f"{figure(score, 3)} for {index.name}" for index, score in scores),
            f"{done} of {len(self.peels)} peels converged.",
            self.table(),
        ]


def _peel(fit: Fit, years: int) -> tuple[Peel, list[_Prediction]]:
    stock = fit.stock
    catches_end, last_index = totals_end(stock), index_times(stock).max()
    cut = math.ceil(stock.end - SAME_TIME) - years + (abs(last_index - catches_end) < SAME_TIME)
    index_end = cut + 1 + (JUST_AFTER if last_index > catches_end - SAME_TIME else 0)
    ends = [cut + 1] * len(totals_of(stock)) + [index_end] * len(stock.indices)
    rows, withheld = rows_between(stock, -math.inf, ends), {}
    for i, (index, kept) in enumerate(zip(stock.indices, rows.indices, strict=True)):
        kept &= index.value > 0
        times, values = index.time[kept], index.value[kept]
        if len(times) and times[-1] >= cut - SAME_TIME:
            withheld[i] = (times[-1], values[-1], values[-2] if len(times) > 1 else math.nan)
            kept &= index.time < times[-1]
    until = max((time for time, _, _ in withheld.values()), default=None)
    peel = refit(fit, years, rows, until)

    predictions = []
    for i, (time, observed, naive) in withheld.items():
        name, predicted = stock.indices[i].name, math.nan
        if peel.fit and peel.converged and rows.indices[i].any():
            predicted = peel.fit.fitted_index(name).estimate[grid_of(peel.fit).nearest(time)]
        predictions.append(
            _Prediction(
                years, f"index{i + 1}", name, *map(float, (time, observed, predicted, naive))
            )
        )
    return peel, predictions


@keywords()
def hindcast(fit: Fit, peels: int = 5, *, progress: Progress | None = None) -> Hindcast:
    """Predict the last `peels` years' index values, each from earlier ones and its year's catch.

    Args:
        fit: A converged fit.
        peels: How many years to peel off, one at a time.
        progress: A function of the stage, the items done and their total.

    Returns:
        The predictions, and each index's `mase`.

    Raises:
        ResultError: If the fit did not converge.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> mase = diagnostics.hindcast(fit).mase
    """
    require(fit, "hindcast")
    if not fit.stock.indices:
        return Hindcast(fit, (), ())
    made = [
        _peel(fit, years)
        for years in tracked(range(1, _settings.peels(peels) + 1), "hindcast", progress)
    ]
    return Hindcast(
        fit,
        tuple(peel for peel, _ in made),
        tuple(p for _, predictions in made for p in predictions),
    )
