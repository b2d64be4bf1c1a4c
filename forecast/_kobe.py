"""The Kobe II strategy matrix: probabilities by constant catch and year."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from forecast import _simulation
from forecast._sampled.policies import MOST_YEARS, Plan
from spm import Fit, InputError, Posterior
from spm._common.display import Plottable, figure, frame, plain, year
from spm._common.errors import count, number, unknown
from spm._common.names import keywords
from spm._shared.data import intervals_of
from spm._shared.fits import catch_between

if TYPE_CHECKING:
    import pandas as pd

_REACH = 1.5  # times the last year's fitted catch
_MOST_CATCHES = 200
_RISKS = ("p_green", "p_below_bmsy", "p_above_fmsy", "p_below_blim", "p_below_btrigger", "p_short")


@dataclass(frozen=True, eq=False, repr=False)
class KobeMatrix(Plottable):
    """The result of `forecast.kobe_matrix`, for each of `catches` and of `years` by its start.

    Attributes:
        catches: Each constant catch a year.
        years: The start of each.
        warning: Why a posterior's draws are not to be relied on, if so.
        notes: What must be read beside the result.
    """

    _FIGURE = "kobe_matrix"

    catches: tuple[float, ...]
    years: tuple[float, ...]
    warning: str
    notes: tuple[str, ...]
    _risks: Mapping[str, np.ndarray]

    def table(self, probability: str = "p_green") -> "pd.DataFrame":
        """P(B > Bmsy at the year's end, and F < Fmsy during it), with a row for each catch.

        The others are p_below_bmsy, p_above_fmsy, p_below_blim, p_below_btrigger, and p_short, the
        share of paths that cannot supply the catch.
        """
        if probability not in _RISKS:
            raise unknown("probability", probability, _RISKS)
        columns = dict(zip(map(year, self.years), self._risks[probability].T.copy(), strict=True))
        table = frame({"catch": self.catches} | columns, "catch")
        return table.assign(warning=self.warning) if self.warning else table

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        fields = {name: getattr(self, name) for name in ("catches", "years", "warning", "notes")}
        return plain(fields | dict(self._risks))

    def _parts(self) -> "list[str | pd.DataFrame]":
        def shown(name: str) -> "pd.DataFrame":
            return self.table(name).iloc[:, : len(self.years)].round(2)

        heading = f"P(B > Bmsy and F < Fmsy), by catch a year. {self.warning}".strip()
        parts = [heading, shown("p_green")]
        if self._risks["p_short"].any():
            parts += ["The share of paths that cannot supply the catch:", shown("p_short")]
        return [*parts, *self.notes]


def _round_catches(top: float) -> list[float]:
    """From 0 to at least `top`, in four to eight round steps."""
    power = 10.0 ** math.floor(math.log10(top / 8))
    step = next(power * size for size in (1, 2, 2.5, 5, 10) if 8 * power * size >= top)
    return [float(f"{step * place:.12g}") for place in range(math.ceil(top / step) + 1)]


@keywords(fit="source")
def kobe_matrix(
    source: Fit | Posterior,
    catches: Sequence[float] | None = None,
    *,
    years: int = 10,
    start: float | None = None,
    intermediate_catch: float | Sequence[float] | None = None,
    intermediate_sd_factor: float | None = None,
    max_f: float | None = None,
    paths: int | None = None,
    seed: int = 0,
) -> KobeMatrix:
    """Simulate each constant catch a year, on the same paths.

    Args:
        source: A fit or a posterior. Also named `fit`.
        catches: By default round numbers from 0 to about 1.5 times the last fitted catch.
        years: With `start`, `intermediate_catch`, `intermediate_sd_factor`, `max_f`, `paths` and
            `seed`, as in `simulate`.

    Returns:
        The probabilities, by catch and year.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If a setting is impossible.

    Example:
        >>> import forecast, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> table = forecast.kobe_matrix(fit, [100, 200, 300], years=5).table()
    """
    years = count(years, "years", most=MOST_YEARS)
    intermediate = intermediate_catch, intermediate_sd_factor
    today = _simulation.begin(source, years, start, intermediate, paths, seed)
    if catches is None:
        end = intervals_of(today.fit.stock.catch).end[-1]  # before any closure
        last = catch_between(today.fit, end - 1, end)
        catches = _round_catches(_REACH * last)
    if np.ndim(np.asarray(catches, object)) != 1 or not len(catches):
        raise InputError(f"catches must be a list of catches a year, not {catches!r}.")
    count(len(catches), "The number of catches", most=_MOST_CATCHES)
    levels = tuple(number(catch, "Each of catches", least=0) for catch in catches)
    runs = [_simulation.run(today, Plan("catch", [catch], years), max_f) for catch in levels]
    rows = [[run._risks(one) for one in range(len(run.time) - 1)] for run in runs]
    risks = {name: np.array([[cell[name] for cell in row] for row in rows]) for name in _RISKS}
    common = [note for note in runs[0].notes if all(note in run.notes for run in runs)]
    of_runs = [
        f"At a catch of {figure(catch)}: {note}"
        for catch, run in zip(levels, runs, strict=True)
        for note in run.notes
        if note not in common
    ]
    starts = tuple(runs[0].time[:-1].tolist())
    return KobeMatrix(levels, starts, today.warning, (*common, *of_runs), risks)
