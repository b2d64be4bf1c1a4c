"""The age-structured operating model with seasons, for short-lived stocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse._operating.age_model import AgeModel
from spm import InputError
from spm._common.names import keywords


@keywords()
@dataclass(frozen=True, kw_only=True, repr=False)
class SeasonalModel(AgeModel):
    """An `AgeModel` in which fish grow, die and are caught season by season.

    Times and seasons count from the start of the stock's own year, when fish age and recruits
    arrive. Each advice is for the twelve months from `advice_season`, and by default rests on the
    last survey before then. Results are by those fishing years.

    Attributes:
        life: With `history`, `depletion`, `data_years`, `recruitment`, `steepness`, `breakpoint`,
            `recruitment_sd`, `recruitment_autocorrelation`, `bias_correction`, `survey_time`,
            `catchability` and `lc`, as in `AgeModel`.
        observation: The errors of the data.
        implementation: Those of the fleet.
        blim_over_bmsy: Sets Blim as a share of Bmsy, in place of the model's own.
        seasons: Of equal length, in a year.
        advice_season: The first of the fishing year, from 1.
        effort: Each season's share of the year's F; by default equal.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> model = mse.SeasonalModel(life, seasons=4, survey_time=0.5, advice_season=3)
    """

    seasons: int = 4
    advice_season: int = 1
    effort: Sequence[float] | None = None
    history: str | Sequence[float] = "patterson"
    recruitment: str = "segmented"

    def __post_init__(self) -> None:
        self._count("seasons", most=12)
        self._count("advice_season", most=self.seasons)
        self._numbers("effort", size=self.seasons, least=0)
        if self.effort is not None and not any(self.effort):
            raise InputError("effort is 0 in every season. Give each season's share of F.")
        super().__post_init__()

    def _seasons(self) -> tuple[np.ndarray, int, bool]:
        effort = np.array(self.effort or [1.0] * self.seasons)
        return effort / effort.sum(), self.advice_season - 1, True

    def _waits(self) -> tuple[int, int]:
        return self._lags(2, 1)

    @property
    def description(self) -> str:
        return (
            f"{super().description} The year has {self.seasons} seasons, and advice applies from"
            f" season {self.advice_season}."
        )
