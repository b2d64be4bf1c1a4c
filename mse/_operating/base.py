"""What every operating model gives a simulation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse._engine.loop import Noise, Points, World, Year
from mse._lanes import BLOCK, Draws
from mse._operating.uncertainty import Implementation, Observation
from mse._results.statistics import Value
from mse._settings import Settings
from spm import Model, Stock
from spm._common.display import Printable, frame
from spm._common.periods import SAME_TIME
from spm._shared.data import index_times, totals_end

if TYPE_CHECKING:
    import pandas as pd

_STEP = 0.005  # of the log of a parameter, in a difference


class Monitoring(NamedTuple):
    """When the data are taken and become known."""

    year: np.ndarray  # the start of each year of data, and then of management
    past: int  # how many of them are before management
    lag: int
    survey_lag: int
    surveys: Mapping[str, float]  # the time in the year of each index
    stock: Stock | None  # the real data, if there are any

    def withholds(self, count: int) -> bool:
        """Whether the lags hide real data from the advice for that year of management, from 0."""
        if self.stock is None:
            return False
        start = self.year[self.past]
        totals_until, indices_until = (start + count + 1 - x for x in (self.lag, self.survey_lag))
        late_index = (index_times(self.stock) > indices_until - SAME_TIME).any()
        return bool(
            totals_end(self.stock) > totals_until + SAME_TIME
            or (late_index and indices_until < start - SAME_TIME)
        )

    def only_real(self, count: int) -> bool:
        """Whether that advice rests on no simulated data, and so is the same in all replicates."""
        if self.stock is None:
            return False
        return count < (min(self.lag, self.survey_lag) if self.surveys else self.lag)


class Outset(NamedTuple):
    """The replicates as management begins."""

    world: World
    monitoring: Monitoring
    state: Any
    points: Points
    past: Year
    noise: Noise  # of the years of management
    lc: float | None = None
    notes: tuple[str, ...] = ()
    effort: tuple[np.ndarray, np.ndarray] | None = None  # of the past; then for each unit of F
    assessed: Any = None  # each year's errors of a short-cut by age, if the model has them
    # In a community the points and the past above are the totals of the managed stocks.
    stocks: "Mapping[str, Outset] | None" = None


@dataclass(frozen=True, kw_only=True, repr=False)
class OperatingModel(Settings, Printable):
    """The base of all operating models, such as `AgeModel` and `ProductionModel`.

    Attributes:
        observation: The errors of the data.
        implementation: How the fleet follows the advice.
        blim_over_bmsy: Sets Blim, in place of the model's own.
    """

    observation: Observation = field(default_factory=Observation)
    implementation: Implementation = field(default_factory=Implementation)
    blim_over_bmsy: float | None = None

    _block = BLOCK  # the replicates in one task of a procedure that is array code

    def __post_init__(self) -> None:
        self._kind("observation", Observation, "a mse.Observation")
        self._kind("implementation", Implementation, "a mse.Implementation")
        self._number("blim_over_bmsy", above=0, most=2)

    @property
    def name(self) -> str:
        """The stock's."""
        raise NotImplementedError

    @property
    def description(self) -> str:
        """The model in words."""
        raise NotImplementedError

    @property
    def reference_points(self) -> Mapping[str, float]:
        """The true Fmsy, Bmsy, MSY, Blim and unfished biomass B0, and any others of the model."""
        raise NotImplementedError

    def elasticities(self) -> "pd.DataFrame":
        """The percentage by which each reference point rises as each parameter grows by 1%."""
        raise NotImplementedError

    def _outset(self, draws: Draws, replicates: int, years: int) -> Outset:
        raise NotImplementedError

    @property
    def _first_year(self) -> float:
        """The start of management."""
        raise NotImplementedError

    @property
    def _years_without_catch(self) -> tuple[float, float] | None:
        """From the end of the real catches to the start of management, if that is any time."""
        return None

    @property
    def _doubts(self) -> tuple[str, ...]:
        """The reader's, about the real data."""
        return ()

    @property
    def _stocks(self) -> int:
        """Their number, if it is a community."""
        return 0

    @property
    def _traits(self) -> dict[str, float]:
        """What it knows of k, linf and the like, by the names of the empirical rules' settings."""
        return {}

    @property
    def _further_statistics(self) -> Mapping[str, str]:
        """Those that suit this model, with their labels."""
        return {}

    def _further(self, series: Callable[[str], np.ndarray]) -> dict[str, Value]:
        """Their values, from the `series` of a term by name, as [years, replicates]."""
        return {}

    def _assessment_model(self) -> Model:
        """What a refit assumes, unless it is told."""
        return Model()

    def _assessment_errors(self) -> dict[str, float]:
        """The log sds that a short-cut assumes, unless it is told."""
        return {}

    def _lags(self, lag: int, survey_lag: int | None = None) -> tuple[int, int]:
        """The user's lags, or else these."""
        given = self.observation
        return given.lag or lag, given.survey_lag or survey_lag or given.lag or lag

    def _world(self, dynamics: Any) -> World:
        return World(dynamics, self.implementation.max_f, self.observation.hyperstability)

    def _noise(
        self,
        draws: Draws,
        process: np.ndarray,
        past: int,
        index_sd: Sequence[Any],
        catch_sd: Any,
        anchor: Any,
    ) -> Noise:
        """The errors of the years of `process`, of which the first `past` are before management.

        Hyperstability leaves an index unchanged where its true value is at the `anchor`.
        """
        seen, fleet, years = self.observation, self.implementation, len(process)
        drift = (1 + seen.index_drift) ** np.maximum(np.arange(years) - past + 1, 0)
        errors = [
            draws.factors(
                f"index{place}",
                years,
                sd if seen.index_sd is None else seen.index_sd,
                seen.index_autocorrelation,
            )
            for place, sd in enumerate(index_sd, 1)
        ]
        level = seen.index_bias * drift[:, None, None] * anchor ** (1 - seen.hyperstability)
        reported = 1 - seen.unreported
        catch_sd = catch_sd if seen.catch_sd is None else seen.catch_sd
        return Noise(
            process,
            np.reshape(errors, (len(errors), years, draws.lanes)).swapaxes(0, 1) * level,
            draws.factors("catch", years, catch_sd) * (seen.catch_bias * reported),
            draws.factors("length", years, seen.length_sd) * seen.length_bias,
            draws.factors("implementation", years, fleet.sd) * (fleet.bias / reported),
        )

    def _identity(self) -> dict[str, Any]:
        return {"kind": type(self).__name__} | super()._identity()

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return {"kind": type(self).__name__} | super().to_dict()

    def _parts(self) -> "list[str | pd.DataFrame]":
        title = f"Operating model of {self.name}" if self.name else "Operating model"
        return [title, self.description, frame([dict(self.reference_points)])]


def by_differences(**scaled: Callable[[float], OperatingModel]) -> "pd.DataFrame":
    """Elasticities. For each parameter, a function gives the model with that times a factor."""
    columns = {}
    for name, model_with in scaled.items():
        above, below = (model_with(math.exp(side * _STEP)).reference_points for side in (1, -1))
        columns[name] = [math.log(above[point] / below[point]) / (2 * _STEP) for point in above]
    return frame({"quantity": list(above)} | columns, "quantity").round(4) + 0.0
