"""The age-structured operating model."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from mse._engine import biology, loop
from mse._engine.ages import Ages
from mse._engine.loop import Noise, Points, Year
from mse._lanes import Draws, correlated, in_blocks
from mse._operating import age_arrays, equilibrium, histories
from mse._operating.base import Monitoring, OperatingModel, Outset
from mse._operating.life import LifeHistory
from mse._operating.uncertainty import LARGEST_SD
from mse._settings import choice
from spm import InputError
from spm._common.display import frame
from spm._common.kernel import Kernel
from spm._common.names import ReadOnly, keywords

if TYPE_CHECKING:
    import pandas as pd

_fished = Kernel(loop.fished)
_FEWEST_YEARS = 5
_MOST_DATA_YEARS, _LC_YEARS = 51, 26
_SCALE_RANGE, _HALVINGS = 1e4, 22  # of the search for a depletion


@keywords()
@dataclass(frozen=True, repr=False)
class AgeModel(OperatingModel):
    """A stock in yearly steps, built from its life history as by Fischer et al. (2020).

    Attributes:
        life: Growth, maturity and mortality.
        observation: The errors of the data.
        implementation: Those of the fleet.
        blim_over_bmsy: Sets Blim. By default it is the breakpoint, or the SSB at which Beverton and
            Holt's curve gives 70% of the unfished recruits.
        history: "one-way", "roller-coaster", "random", "patterson", "lognormal", or F for each
            year after an unfished one.
        depletion: Scale each replicate's history, so that it ends at an SSB over ssb0 that is drawn
            evenly from this range.
        data_years: The last years of the history that have data; by default up to 51.
        recruitment: "beverton_holt" or "segmented".
        steepness: Of Beverton and Holt's curve (by default 0.75).
        breakpoint: Of segmented recruitment, as a share of ssb0 (by default 0.4).
        recruitment_sd: Of the log deviations,
        recruitment_autocorrelation: and their correlation from one year to the next.
        bias_correction: Whether the curve gives the mean of recruitment, and not its median.
        survey_time: As a share of the year, or "spawning".
        catchability: "logistic", "total" for the whole biomass, "maturity", or a value by age.
        lc: The length at first capture; by default that of the history's last 26 years.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> model = mse.AgeModel(life, history="random", recruitment_sd=0.4)
    """

    life: LifeHistory
    _: KW_ONLY
    history: str | Sequence[float] = "one-way"
    depletion: Sequence[float] | None = None
    data_years: int | None = None
    recruitment: str = "beverton_holt"
    steepness: float | None = None
    breakpoint: float | None = None
    recruitment_sd: float = 0.6
    recruitment_autocorrelation: float = 0.0
    bias_correction: bool = False
    survey_time: float | str = 0.0
    catchability: str | Sequence[float] = "logistic"
    lc: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._kind("life", LifeHistory, "a mse.LifeHistory")
        self._check_recruitment()
        if isinstance(self.survey_time, str):
            choice(self.survey_time, "survey_time, if it is no number:", ("spawning",))
        else:
            self._number("survey_time", least=0, below=1)
        if isinstance(self.catchability, str):
            choice(self.catchability, "catchability", ("logistic", "total", "maturity"))
        else:
            self._numbers("catchability", size=len(self.life._ages), least=0)
            if not any(self.catchability):
                raise InputError("catchability is 0 at every age. Give what the survey sees.")
        self._number("lc", least=0, most=float(self._at_age.length.max()))
        self._check_history()

    def _check_recruitment(self) -> None:
        choice(self.recruitment, "recruitment", ("beverton_holt", "segmented"))
        self._number("steepness", above=0.2, below=1)
        self._number("breakpoint", above=0, below=1)
        idle = "steepness" if self.recruitment == "segmented" else "breakpoint"
        if getattr(self, idle) is not None:
            raise InputError(
                f"{idle} has no effect on {self.recruitment} recruitment. Leave it out, or change"
                " recruitment."
            )
        self._number("recruitment_sd", least=0, most=LARGEST_SD)
        self._number("recruitment_autocorrelation", above=-1, below=1)
        self._kind("bias_correction", bool, "True or False")

    def _check_history(self) -> None:
        if isinstance(self.history, str):
            choice(self.history, "fishing history", histories.YEARS)
        else:
            self._numbers("history", least=0, most=50)
            if not _FEWEST_YEARS <= len(self.history) <= 500 or not any(self.history):
                raise InputError(
                    f"history must give F for {_FEWEST_YEARS} to 500 years, with some fishing."
                )
        if self.history in histories.FROM_FCRASH and self._rates.fcrash is None:
            raise InputError(
                f"The {self.history} history needs Fcrash, but no F makes this stock collapse:"
                " enough fish spawn before they are caught. Give history as a list of F, or as"
                " 'patterson'."
            )
        self._count("data_years", least=_FEWEST_YEARS, most=self._past_years)
        self._numbers("depletion", size=2, above=0, most=1)
        if self.depletion is not None and self.depletion[0] > self.depletion[1]:
            raise InputError("depletion must be a range with its lower end first.")

    @property
    def name(self) -> str:
        return self.life.name

    @property
    def _past_years(self) -> int:
        named = isinstance(self.history, str)
        return histories.YEARS[str(self.history)] if named else len(self.history)

    @property
    def _first_year(self) -> float:
        return self._past_years + 1

    @property
    def _traits(self) -> dict[str, float]:
        life, (traits, form) = self.life, self._biology
        mortality = self._at_age.mortality.sum(0)[form.in_fbar].mean()
        return {
            "k": life.k,
            "linf": life.linf,
            "lmat": float(biology.length_at(traits, life._a50)),
            "m_over_k": float(mortality / life.k),
            "weight_exponent": life.weight_b,
        }

    def _seasons(self) -> tuple[np.ndarray, int, bool]:
        """Each season's share of F, the first of the fishing year, and whether fish grow in it."""
        return np.ones(1), 0, False

    def _waits(self) -> tuple[int, int]:
        return self._lags(2)

    @cached_property
    def _biology(self) -> tuple[biology.Traits, biology.Structure]:
        life, (effort, _, growing) = self.life, self._seasons()
        curve = (self.steepness or 0.75, self.breakpoint or 0.4, life.ssb0)
        sizes = (life.linf, life.k, life.t0, life.weight_a, life.weight_b)
        spawning = life._a50 % 1 if life.spawning_time is None else life.spawning_time
        given = (life.natural_mortality, life.maturity, life.selectivity)
        return biology.Traits(*sizes, life._a50, 1.0, *curve), biology.Structure(
            life._ages,
            life._in_fbar,
            effort,
            growing,
            self.recruitment == "segmented",
            life.spawning_time,
            age_arrays.season_of(spawning, len(effort))[0],
            *(None if values is None else np.array(values) for values in given),
        )

    @cached_property
    def _at_age(self) -> biology.AtAge:
        return biology.at_age(*self._biology)

    @cached_property
    def _rates(self) -> equilibrium.Rates:
        return equilibrium.rates(*self._biology, self.implementation.max_f)

    @cached_property
    def _points(self) -> dict[str, float]:
        points = equilibrium.points(*self._biology, self._rates)
        if self.blim_over_bmsy:
            points["Blim"] = self.blim_over_bmsy * points["Bmsy"]
        return points

    @property
    def reference_points(self) -> Mapping[str, float]:
        """Fmsy, Bmsy, MSY, Fcrash, Blim, B0, R0, Rmsy, SPR0 and SPRmsy. Biomass is SSB."""
        return ReadOnly(self._points, "reference point")

    def elasticities(self) -> "pd.DataFrame":
        """The percentage by which each reference point rises as each parameter grows by 1%.

        They come from autodiff. The age at maturity, the plus group and the ages of F stay as they
        are while growth changes.
        """
        traits, form = self._biology
        slopes = equilibrium.derivatives(traits, form, self._rates)
        if self.blim_over_bmsy:
            slopes["Blim"] = {name: self.blim_over_bmsy * x for name, x in slopes["Bmsy"].items()}
        idle = ("steepness" if form.segmented else "breakpoint", "ssb0")
        values = {name: value for name, value in traits._asdict().items() if name not in idle}
        rows = [
            {"quantity": point}
            | {name: round(slopes[point][name] * x / level, 12) + 0.0 for name, x in values.items()}
            for point, level in self._points.items()
        ]
        return frame(rows, "quantity")

    def at_age(self) -> "pd.DataFrame":
        """Length and weight at spawning, M, maturity, selectivity and the survey's catchability."""
        (traits, form), stock = self._biology, self._at_age
        spawning = (form.spawning_season + stock.spawning_time) / len(form.effort)
        columns = {
            "age": form.ages,
            "length": biology.length_at(traits, form.ages + spawning),
            "weight": stock.spawning_weight,
            "natural_mortality": stock.mortality.sum(0),
            "maturity": stock.maturity,
            "selectivity": stock.selectivity.sum(0),
            "catchability": self._catchability(),
        }
        return frame(columns, "age")

    def _catchability(self) -> np.ndarray:
        ages = self.life._ages
        if self.catchability == "logistic":
            return 1 / (1 + np.exp(ages[-1] / 10 - ages))
        if self.catchability == "maturity":
            return np.asarray(self._at_age.maturity)
        return np.ones(len(ages)) if self.catchability == "total" else np.array(self.catchability)

    @property
    def description(self) -> str:
        ages, (traits, form) = self.life._ages, self._biology
        history = f"the {self.history}" if isinstance(self.history, str) else "a given"
        curve = (
            f"segmented at {traits.breakpoint:g} of the unfished SSB"
            if form.segmented
            else f"Beverton and Holt's with a steepness of {traits.steepness:g}"
        )
        return (
            f"Ages {ages[0]} to {ages[-1]}, after {history} fishing history of {self._past_years}"
            f" years. Recruitment is {curve}, and its log has an sd of {self.recruitment_sd:g}."
        )

    def _recruit_factors(self, draws: Draws, years: int) -> np.ndarray:
        """For the recruits that arrive in or at the end of each year from year 0."""
        normal = draws.normal("recruitment", years + 1)
        steady = 2 if self.history in ("one-way", "roller-coaster") else 1  # years at equilibrium
        normal[:steady] = 0
        logs = self.recruitment_sd * correlated(normal, self.recruitment_autocorrelation)
        logs[steady:] -= self.bias_correction * self.recruitment_sd**2 / 2
        return np.exp(logs[1:])

    def _fish(self, ages: Ages, f: np.ndarray, noise: Noise) -> tuple[Any, tuple[Year, np.ndarray]]:
        state = age_arrays.at_equilibrium(*self._biology, self._seasons()[1], f[0, 0], f.shape[1])
        fished = functools.partial(_fished, self._world(ages))
        return in_blocks(fished, (state, f, noise), f.shape[1])

    def _depleted(self, ages: Ages, f: np.ndarray, noise: Noise, wanted: np.ndarray) -> np.ndarray:
        """The history, scaled to end at each replicate's wanted SSB."""

        def scaled(log: np.ndarray) -> np.ndarray:
            return np.vstack([f[0], np.minimum(f[1:] * np.exp(log), self.implementation.max_f)])

        log, stride = np.zeros(len(wanted)), math.log(_SCALE_RANGE)
        for _ in range(_HALVINGS):
            stride /= 2
            above = self._fish(ages, scaled(log), noise)[1][0].ssb[-1] > wanted
            log += np.where(above, stride, -stride)
        return scaled(log)

    def _first_capture(self, groups: np.ndarray) -> float:
        """The length at the median age of first capture, rounded down to a millimetre."""
        if np.isnan(groups).all():
            return 0.0
        length = self._at_age.length[:, int(np.nanmedian(groups))].min()
        return math.floor(10 * length + 1e-9) / 10

    def _outset(self, draws: Draws, replicates: int, years: int) -> Outset:
        (traits, form), points, first = self._biology, self._points, self._seasons()[1]
        time = None if isinstance(self.survey_time, str) else self.survey_time
        ages = age_arrays.dynamics(traits, form, first, time, self._catchability())
        mortality = self._at_age.mortality.sum(0)[form.in_fbar].mean()
        f = histories.fishing(self.history, points["Fmsy"], points["Fcrash"], mortality, draws)
        process = self._recruit_factors(draws, len(f) + years)
        anchor = age_arrays.unfished_survey(traits, form, first, ages)
        noise = self._noise(draws, process, len(f), [0.2], 0.0, anchor)
        before, notes = jax.tree.map(lambda errors: errors[: len(f)], noise), []
        if self.depletion:
            low, high = self.depletion
            wanted = points["B0"] * (low + (high - low) * draws.uniform("depletion", 1)[0])
            f = self._depleted(ages, f, before, wanted)
        lc = self.lc
        if lc is None:
            lc = self._first_capture(self._fish(ages, f, before)[1][1][-_LC_YEARS:, :replicates])
        ages = age_arrays.with_lc(ages, lc)
        state, (past, _) = self._fish(ages, f, before)
        if self.depletion and (
            missed := (abs(past.ssb[-1] / wanted - 1) > 0.01)[:replicates].sum()
        ):
            notes.append(f"No scaling of the history gives {missed} replicates their depletion.")
        if self.life.l50 is not None and self.life.a50 is not None:
            notes.append("l50 has no effect, since a50 is given too.")
        if not self._rates.peak:
            limit = "the highest F" if self._rates.fcrash is None else "Fcrash"
            notes.append(f"The equilibrium yield rises all the way to {limit}, so that is Fmsy.")
        known = self.data_years or min(self._past_years, _MOST_DATA_YEARS)
        calendar = np.arange(len(f) - known, len(f) + years)
        surveys = {"survey": age_arrays.survey_moment(ages)}
        levels = (points[name] for name in ("Fmsy", "Bmsy", "MSY", "Blim", "B0"))
        return Outset(
            self._world(age_arrays.with_curve(ages, self.implementation.max_f)),
            Monitoring(calendar, known, *self._waits(), surveys, None),
            state,
            Points(*(np.full(draws.lanes, level) for level in levels)),
            jax.tree.map(lambda values: values[-known:].copy(), past),
            jax.tree.map(lambda errors: errors[len(f) :].copy(), noise),
            lc,
            tuple(notes),
        )
