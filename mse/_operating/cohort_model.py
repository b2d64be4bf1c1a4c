"""The operating model that carries on an assessment by age and season."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import hcr
from hcr._engine import seasons
from hcr._shared.escapement import (
    arrays_of,
    biologies_of,
    by_age,
    by_season,
    mean_biology,
    pattern_of,
)
from mse._engine import cohorts as engine
from mse._engine.loop import Points, Year
from mse._lanes import Draws
from mse._operating import cohort_points
from mse._operating.base import Monitoring, OperatingModel, Outset, by_differences
from mse._operating.uncertainty import LARGEST_SD
from mse._results import statistics
from mse._results.statistics import Value
from mse._settings import several
from spm import InputError
from spm._common.display import figure, years
from spm._common.names import ReadOnly, keywords
from spm._shared.reading import blamed, plain_table

if TYPE_CHECKING:
    import pandas as pd


def _silverman(logs: np.ndarray) -> float:
    """The width of a normal kernel by his rule of thumb."""
    if len(logs) < 2:
        return 0.0
    sd, between = logs.std(ddof=1), np.ptp(np.quantile(logs, (0.25, 0.75))) / 1.34
    return float(0.9 * min(sd, between or sd) * len(logs) ** -0.2)


def _matrix(source: Any) -> np.ndarray:
    """Of a table with a header, and perhaps a first column of labels."""
    with blamed(source):
        table = plain_table.table(source)
        places = range(len(table.header) == len(table.rows) + 1, len(table.header))
        return np.transpose([plain_table.filled(table, place) for place in places])


@keywords()
@dataclass(frozen=True, repr=False)
class CohortModel(OperatingModel):
    """A short-lived stock by age and season, as the sprat workshop simulated it (ICES, 2018).

    Each replicate draws its first numbers and its pattern of fishing about those of `cohorts`, and
    one year of their biology, which it keeps. The same errors blur each year's assessment, for
    `Escapement`. SSB is that at the start of the fishing year.

    Attributes:
        cohorts: The stock as management starts.
        observation: The errors of the data.
        implementation: Those of the fleet.
        blim_over_bmsy: Sets Blim as a share of Bmsy, in place of the model's own.
        breakpoint: The SSB below which recruitment falls in proportion.
        blim: By default the breakpoint.
        recruits: The values that recruitment is drawn from; by default those of `cohorts`.
        smoothing: The sd of an error on the log of each draw; by default by Silverman's rule.
        numbers_sd: Of the log of the estimated numbers, by age.
        exploitation_sd: Of the log of the estimated pattern, as a row of ages for each season.
        exploitation_correlation: A matrix for the cells of the pattern whose sd is above 0, season
            by season, or a CSV file of it. By default they are independent.
        low_catch: The share of advice under this is reported as `low_advice`.
        past_catch: In the years up to `cohorts.year`. Rules that read data need it,
        past_ssb: and the SSB at the start of the same years, of which the index is made.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import hcr, mse
        >>> biology = hcr.Biology(
        ...     natural_mortality=[1.1, 0.9, 0.7], stock_weight=[5, 8, 11], maturity=[0, 0.4, 1]
        ... )
        >>> cohorts = hcr.Cohorts(
        ...     year=2025, numbers=[9e4, 4e4, 1e4], exploitation=[0.03, 0.7, 1.5], biology=biology
        ... )
        >>> model = mse.CohortModel(cohorts, breakpoint=90_000, recruits=[6e4, 9e4, 15e4])
    """

    cohorts: hcr.Cohorts
    _: KW_ONLY
    breakpoint: float
    blim: float | None = None
    recruits: Sequence[float] | None = None
    smoothing: float | None = None
    numbers_sd: Sequence[float] | None = None
    exploitation_sd: Sequence[Sequence[float]] | None = None
    exploitation_correlation: Any = None
    low_catch: float | None = None
    past_catch: Sequence[float] | None = None
    past_ssb: Sequence[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._kind("cohorts", hcr.Cohorts, "a hcr.Cohorts")
        for name in ("breakpoint", "blim", "low_catch"):
            self._number(name, above=0)
        self._only_one("blim", "blim_over_bmsy")
        self._number("smoothing", least=0, most=LARGEST_SD)
        self._numbers("recruits", above=0)
        if self.recruits is None and not self.cohorts.recruits:
            raise InputError("There are no recruits to draw from. Give them, here or in cohorts.")
        self._check_errors()
        self._numbers("past_catch", least=0)
        if (self.past_catch is None) != (self.past_ssb is None):
            raise InputError("past_catch and past_ssb go together. Give both, for the same years.")
        self._numbers("past_ssb", size=len(self.past_catch or ()), above=0)
        if idle := [name for name in self.observation._changes() if name.startswith("length")]:
            raise InputError(f"{idle[0]} has no effect: this model has no lengths. Leave it out.")
        if not self._points["MSY"]:
            raise InputError(
                f"Even unfished, these recruits give an SSB under the breakpoint,"
                f" {self.breakpoint:g}. Give all in one unit: numbers times weights."
            )

    def _check_errors(self) -> None:
        rows, ages = np.shape(self.cohorts.exploitation)
        limits = {"least": 0, "below": LARGEST_SD}
        if self.numbers_sd is not None:
            vars(self)["numbers_sd"] = by_age(self.numbers_sd, "numbers_sd", ages, **limits)
        if self.exploitation_sd is not None:
            sd = by_season(self.exploitation_sd, "exploitation_sd", ages, rows, **limits)
            vars(self)["exploitation_sd"] = sd
        if (given := self.exploitation_correlation) is None:
            return
        if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
            given = _matrix(given)
        size, what = int(np.count_nonzero(self.exploitation_sd or 0)), "exploitation_correlation"
        if not isinstance(given, list | tuple | np.ndarray) or len(given) != size or not size:
            raise InputError(
                f"{what} needs a row and a column for each of the {size} cells of exploitation_sd"
                " that are above 0, season by season."
            )
        matrix = np.array([several(row, what, size=size, least=-1, most=1) for row in given])
        sound = np.allclose(matrix, matrix.T, atol=1e-6) and np.allclose(matrix.diagonal(), 1)
        if not sound or np.linalg.eigvalsh(matrix)[0] <= 0:
            raise InputError(
                f"{what} must be symmetric and positive definite, with 1 on its diagonal. Check it."
            )
        vars(self)[what] = tuple(map(tuple, matrix.tolist()))

    @property
    def name(self) -> str:
        return self.cohorts.name

    @property
    def _first_year(self) -> float:
        return self.cohorts.year

    @cached_property
    def _recruitment(self) -> tuple[np.ndarray, float]:
        """The logs that are drawn from, and the sd of the error on each."""
        logs = np.log(self.recruits or list((self.cohorts.recruits or {}).values()))
        return logs, _silverman(logs) if self.smoothing is None else self.smoothing

    @property
    def _mean_recruits(self) -> float:
        logs, sd = self._recruitment
        return float(np.exp(logs).mean() * math.exp(sd**2 / 2))

    def _points_of(self, pattern: np.ndarray, biology: seasons.Biology) -> Points:
        stock = cohort_points.Stock(pattern, biology, self._mean_recruits, self.breakpoint)
        fmsy, bmsy, msy, unfished = stock.points(self.implementation.max_f)
        blim = np.full_like(bmsy, self.blim or self.breakpoint)
        if self.blim_over_bmsy:
            blim = self.blim_over_bmsy * bmsy
        return Points(fmsy, bmsy, msy, blim, unfished)

    @cached_property
    def _points(self) -> dict[str, float]:
        central = pattern_of(self.cohorts)[0], arrays_of(mean_biology(self.cohorts))
        found = self._points_of(*jax.tree.map(lambda values: values[..., None], central))
        names = ("Fmsy", "Bmsy", "MSY", "Blim", "B0")
        return {name: float(value[0]) for name, value in zip(names, found, strict=True)}

    @property
    def reference_points(self) -> Mapping[str, float]:
        """Fmsy, Bmsy, MSY, Blim and B0 at the mean biology. Each replicate has its own."""
        return ReadOnly(self._points, "reference point")

    def elasticities(self) -> "pd.DataFrame":
        """The percentage by which each reference point rises as each parameter grows by 1%."""
        biology = mean_biology(self.cohorts)

        def with_biology(factor: float, *names: str) -> "CohortModel":
            scaled = {name: np.multiply(getattr(biology, name), factor) for name in names}
            other = hcr.Biology(**biology.to_dict() | scaled)
            return self.replace(cohorts=self.cohorts.replace(biology=other))

        return by_differences(
            natural_mortality=lambda x: with_biology(x, "natural_mortality"),
            weight=lambda x: with_biology(x, "stock_weight", "catch_weight"),
            recruits=lambda x: self.replace(recruits=x * np.exp(self._recruitment[0])),
            breakpoint=lambda x: self.replace(breakpoint=x * self.breakpoint),
        )

    @property
    def description(self) -> str:
        stock, (logs, sd) = self.cohorts, self._recruitment
        rows, ages = np.shape(stock.exploitation)
        drawn = ""
        if isinstance(stock.biology, Mapping) and len(stock.biology) > 1:
            drawn = (
                f" Each replicate keeps the biology of one year of {years(sorted(stock.biology))};"
                " the risks depend much on that choice of years."
            )
        return (
            f"Ages {stock.first_age} to {stock.first_age + ages - 1} in {rows} seasons. Recruitment"
            f" is drawn from {len(logs)} values, smoothed with an sd of {sd:.3g}, and falls in"
            f" proportion below an SSB of {figure(self.breakpoint)}.{drawn}"
        )

    @property
    def _further_statistics(self) -> Mapping[str, str]:
        low = {"low_advice": f"Advice under {figure(self.low_catch)}"} if self.low_catch else {}
        return {"mean_advice": "Mean advice", "median_advice": "Median advice"} | low

    def _further(self, series: Callable[[str], np.ndarray]) -> dict[str, Value]:
        advice = series("advice")
        found = {"mean_advice": statistics.mean(advice), "median_advice": statistics.median(advice)}
        low = {"low_advice": statistics.mean(advice < self.low_catch)} if self.low_catch else {}
        return found | low

    def _blurred(self, draws: Draws, purpose: str, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Log-normal factors on the numbers and on the pattern, for that many years."""
        shape = np.shape(self.cohorts.exploitation)
        sd = np.array(self.exploitation_sd or np.zeros(shape))
        logs = np.zeros((size, *shape, draws.lanes))
        if sd.any():
            normal = draws.normal(f"{purpose} pattern", size, int((sd > 0).sum()))
            if self.exploitation_correlation:
                normal = np.linalg.cholesky(self.exploitation_correlation) @ normal
            logs[:, sd > 0] = sd[sd > 0, None] * normal
        on_numbers = np.array(self.numbers_sd or np.zeros(shape[1]))[:, None]
        return np.exp(on_numbers * draws.normal(f"{purpose} numbers", size, shape[1])), np.exp(logs)

    def _rescaled(self, patterns: np.ndarray) -> np.ndarray:
        """[years, seasons, ages, replicates], each with the Fbar of the stock's at an F of 1."""
        central, chosen = pattern_of(self.cohorts)
        own = seasons.fbar(np.moveaxis(patterns, 0, 2), chosen[:, None, None])
        return patterns * (seasons.fbar(central, chosen) / own)[:, None, None]

    def _state(self, draws: Draws) -> engine.State:
        on_numbers, on_pattern = self._blurred(draws, "first", 1)
        every = biologies_of(self.cohorts)
        drawn = (draws.uniform("biology", 1)[0] * len(every)).astype(int)
        return engine.State(
            np.array(self.cohorts.numbers)[:, None] * on_numbers[0],
            self._rescaled(pattern_of(self.cohorts)[0][..., None] * on_pattern)[0],
            jax.tree.map(lambda *years: np.stack(years, -1).take(drawn, -1), *every),
        )

    def _past(self, state: engine.State, errors: Any) -> Year:
        """Without past catches it is one year of which nothing is known but the last SSB."""
        now = seasons.ssb(state.numbers[1:], state.biology)
        nothing = np.full_like(errors.catch, np.nan)
        if self.past_catch is None or self.past_ssb is None:
            return Year(now[None], nothing, nothing, nothing, nothing[:, None], nothing)
        ssb, catch = (np.outer(x, np.ones_like(now)) for x in (self.past_ssb, self.past_catch))
        index = np.vstack([ssb[1:], now])[:, None] ** self.observation.hyperstability
        return Year(ssb, nothing, catch, catch * errors.catch, index * errors.index, nothing)

    def _outset(self, draws: Draws, replicates: int, years: int) -> Outset:
        (logs, sd), state, known = self._recruitment, self._state(draws), len(self.past_ssb or [1])
        drawn = logs[(draws.uniform("recruits", years) * len(logs)).astype(int)]
        recruits = np.exp(drawn + sd * draws.normal("smoothing", years))
        process = np.vstack([np.ones((known, draws.lanes)), recruits])
        noise = self._noise(draws, process, known, [0.2], 0.0, self._points["B0"])
        on_numbers, on_pattern = self._blurred(draws, "assessed", years)
        points, notes = self._points_of(state.pattern, state.biology), []
        if doomed := (points.msy[:replicates] == 0).sum():
            notes.append(
                f"In {doomed} replicates even the unfished stock is under the breakpoint, so they"
                " are judged by the reference points of the mean biology."
            )
        if self._points["Fmsy"] > 0.999 * self.implementation.max_f:
            notes.append(
                "The equilibrium yield rises all the way to the highest F, so that is Fmsy."
            )
        usual = np.array(list(self._points.values()))[:, None]
        calendar = self.cohorts.year + np.arange(-known, years)
        return Outset(
            self._world(engine.Cohorts(self.breakpoint, self._mean_recruits)),
            Monitoring(calendar, known, *self._lags(1), {"survey": 1.0}, None),
            state,
            Points(*np.where(points.msy > 0, points, usual)),
            self._past(state, jax.tree.map(lambda errors: errors[:known], noise)),
            jax.tree.map(lambda errors: errors[known:].copy(), noise),
            notes=tuple(notes),
            assessed=engine.Assessed(on_numbers, self._rescaled(state.pattern * on_pattern)),
        )
