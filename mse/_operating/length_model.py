"""The length-structured operating model with two sexes."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from mse._engine import loop
from mse._engine.biology import logistic
from mse._engine.classes import Classes, Pools
from mse._engine.loop import Points
from mse._lanes import Draws, in_blocks
from mse._operating.base import Monitoring, OperatingModel, Outset, by_differences
from mse._operating.equilibrium import highest_point
from mse._operating.sex import Sex
from mse._operating.uncertainty import LARGEST_SD
from mse._results import statistics
from mse._results.statistics import Value
from spm import InputError
from spm._common.display import figure, frame
from spm._common.kernel import Kernel
from spm._common.names import ReadOnly, keywords

if TYPE_CHECKING:
    import pandas as pd

_caught = Kernel(loop.caught)
_POOL = 2**14
_GRAMS = 1e6  # in a tonne


@keywords()
@dataclass(frozen=True, repr=False)
class LengthModel(OperatingModel):
    """A stock of two sexes by length, as Miethe and Dobby simulated rays (WKLIFE IX, Annex 4).

    Lengths are in cm, and biomass and catches in tonnes. SSB is that of both sexes at the start of
    the year. The index is the catch for each unit of F, and the length indicators are those of a
    sample of the females in the catch.

    Attributes:
        female: The growth, mortality and maturity of each sex.
        male: Likewise.
        observation: The errors of the data.
        implementation: Those of the fleet.
        blim_over_bmsy: Sets Blim as a share of Bmsy, in place of the model's own.
        recruits_per_female: With S mature females, next year's recruits are this times S,
        density_dependence: over 1 plus this times S.
        selectivity_l50: The length at which half are retained.
        past_catch: The catch of each year before management, or one catch for all `past_years`.
        past_years: By default 30.
        unfished_years: Those before the first catch, from the unfished equilibrium.
        selectivity_slope: Of the logistic selectivity, per cm,
        maturity_slope: and of maturity.
        selectivity_sd: Of the log of F, for each class and year.
        recruitment_sd: Of its log. The curve gives the mean.
        recruit_length: Where the first class starts.
        growing_share: Of each class, that grows into the next in a year.
        sample_share: Of the fish in the catch, that are measured.
        lc: The length at first capture; by default the median of the past samples.
        blim_over_b0: Sets Blim, as a share of the unfished SSB; by default 0.25.
        target_over_b0: The share of it at which the stock counts as recovered.
        name: The stock's.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> female = mse.Sex(linf=139.5, k=0.093, lmat=71.8)
        >>> male = mse.Sex(linf=106.5, k=0.135, lmat=65.7)
        >>> recruitment = {"recruits_per_female": 4, "density_dependence": 8e-7}
        >>> model = mse.LengthModel(female, male, selectivity_l50=45, past_catch=500, **recruitment)
    """

    female: Sex
    male: Sex
    _: KW_ONLY
    recruits_per_female: float
    density_dependence: float
    selectivity_l50: float
    past_catch: float | Sequence[float]
    past_years: int | None = None
    unfished_years: int = 10
    selectivity_slope: float = 0.7
    maturity_slope: float = 0.6
    selectivity_sd: float = 0.1
    recruitment_sd: float = 0.08
    recruit_length: float = 10.0
    growing_share: float = 0.9
    sample_share: float = 0.001
    lc: float | None = None
    blim_over_b0: float | None = None
    target_over_b0: float = 0.4
    name: str = ""

    _block = 32  # so that all the classes stay in the processor's nearest cache

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("female", "male"):
            self._kind(name, Sex, "a mse.Sex")
        self._kind("name", str, "text")
        for name in ("recruits_per_female", "density_dependence", "recruit_length"):
            self._number(name, above=0, most=1e15)
        for name in ("selectivity_slope", "maturity_slope"):
            self._number(name, above=0, most=1000)
        for name in ("growing_share", "sample_share", "blim_over_b0", "target_over_b0"):
            self._number(name, above=0, most=1)
        for name in ("selectivity_sd", "recruitment_sd"):
            self._number(name, least=0, most=LARGEST_SD)
        self._number("selectivity_l50", least=0, below=self.female.linf)
        self._number("lc", least=0, most=float(self._columns["length"][self._females - 1]))
        self._only_one("blim_over_b0", "blim_over_bmsy")
        self._check_past()
        if self._equilibrium(np.zeros(1))["SSB"][0] <= 0:
            raise InputError(
                "Even unfished, the females do not replace themselves. Give a higher"
                " recruits_per_female, or check their mortality and maturity."
            )

    def _check_past(self) -> None:
        self._count("unfished_years", least=0, most=500)
        self._count("past_years", most=500)
        if np.isscalar(self.past_catch):
            self._number("past_catch", above=0)
            return
        self._numbers("past_catch", least=0)
        if self.past_years is not None:
            raise InputError("past_years has no effect beside a list of catches. Leave it out.")
        if len(self._catches) > 500 or not self._catches.any():
            raise InputError("past_catch must have up to 500 years, with some fishing.")

    @property
    def _catches(self) -> np.ndarray:
        if np.isscalar(self.past_catch):
            return np.full(self.past_years or 30, self.past_catch)
        return np.array(self.past_catch)

    @property
    def _first_year(self) -> float:
        return self.unfished_years + len(self._catches) + 1

    @property
    def _traits(self) -> dict[str, float]:
        sex = self.female
        growth = {"k": sex.k, "linf": sex.linf, "m_over_k": sex._mortality / sex.k}
        return growth | {"lmat": sex.lmat, "weight_exponent": sex.weight_b}

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        parts = []
        for sex in (self.female, self.male):
            length = sex._midpoints(self.recruit_length, self.growing_share)
            place = np.arange(len(length))
            selected = self.selectivity_slope * (length - self.selectivity_l50)
            parts.append(
                {
                    "length": length,
                    "weight": sex.weight_a * length**sex.weight_b / _GRAMS,
                    "natural_mortality": np.full(len(length), sex._mortality),
                    "maturity": logistic(self.maturity_slope * (length - sex.lmat)),
                    "selectivity": logistic(selected),
                    "moving": self.growing_share * (place < place[-1]),
                    "entering": 0.5 * (place == 0),
                }
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    @property
    def _females(self) -> int:
        """The number of their classes."""
        return int(np.flatnonzero(self._columns["entering"])[1])

    def at_length(self) -> "pd.DataFrame":
        """For each class: its sex, length, weight in g, M, maturity and selectivity."""
        table = frame(self._columns).drop(columns=["moving", "entering"])
        table.insert(0, "sex", np.where(table.index < self._females, "female", "male"))
        return table.assign(weight=table["weight"] * _GRAMS)

    def _equilibrium(self, f: np.ndarray) -> dict[str, np.ndarray]:
        """Without errors, for each F. Past Fcrash, all are negative."""
        at = {name: values[:, None] for name, values in self._columns.items()}
        fishing = f * at["selectivity"]
        total = fishing + at["natural_mortality"]
        surviving, numbers, grown = np.exp(-total), np.empty_like(total), 0.0
        for place, moving in enumerate(self._columns["moving"]):
            numbers[place] = (grown + at["entering"][place]) / (1 - surviving[place] * (1 - moving))
            grown = numbers[place] * surviving[place] * moving
        mothers = np.maximum((numbers * at["maturity"])[: self._females].sum(0), 1e-100)
        numbers *= (self.recruits_per_female - 1 / mothers) / self.density_dependence
        return {
            "numbers": numbers,
            "SSB": (numbers * at["maturity"] * at["weight"]).sum(0),
            "catch": (numbers * fishing / total * (1 - surviving) * at["weight"]).sum(0),
        }

    @cached_property
    def _points(self) -> dict[str, float]:
        most = np.array([self.implementation.max_f])
        fmsy = highest_point(lambda f: self._equilibrium(f)["catch"], most)
        best, unfished = self._equilibrium(fmsy), self._equilibrium(0 * fmsy)["SSB"]
        blim = (self.blim_over_b0 or 0.25) * unfished
        if self.blim_over_bmsy:
            blim = self.blim_over_bmsy * best["SSB"]
        found = {"Fmsy": fmsy, "Bmsy": best["SSB"], "MSY": best["catch"], "Blim": blim}
        return {name: float(value[0]) for name, value in (found | {"B0": unfished}).items()}

    @property
    def reference_points(self) -> Mapping[str, float]:
        """Fmsy, Bmsy, MSY, Blim and B0. F is that of a class which is fully selected."""
        return ReadOnly(self._points, "reference point")

    def elasticities(self) -> "pd.DataFrame":
        """The percentage by which each reference point rises as each parameter grows by 1%.

        A trait changes in both sexes. Natural mortality stays as it is while growth changes.
        """
        sexes = [sex.replace(natural_mortality=sex._mortality) for sex in (self.female, self.male)]

        def with_trait(name: str, factor: float) -> "LengthModel":
            female, male = (sex.replace(**{name: factor * getattr(sex, name)}) for sex in sexes)
            return self.replace(female=female, male=male, lc=None)

        def with_setting(name: str, factor: float) -> "LengthModel":
            return self.replace(**{name: factor * getattr(self, name)})

        traits = ("linf", "k", "lmat", "natural_mortality")
        settings = ("recruits_per_female", "density_dependence", "selectivity_l50")
        return by_differences(
            **{name: functools.partial(with_trait, name) for name in traits},
            **{name: functools.partial(with_setting, name) for name in settings},
        )

    @property
    def description(self) -> str:
        males = len(self._columns["length"]) - self._females
        return (
            f"{self._females} length classes of females and {males} of males, half of which are"
            f" retained at {self.selectivity_l50:g} cm. Before management, {len(self._catches)}"
            f" years had a mean catch of {figure(self._catches.mean())} t. The index is a CPUE."
        )

    @property
    def _further_statistics(self) -> Mapping[str, str]:
        return {
            "median_catch": "Median catch",
            "risk3_below_target": f"Risk 3 of SSB under {self.target_over_b0:g} B0",
            "recovery_years": "Years until the median SSB reaches that",
        }

    def _further(self, series: Callable[[str], np.ndarray]) -> dict[str, Value]:
        ssb, target = series("ssb"), self.target_over_b0 * self._points["B0"]
        return {
            "median_catch": statistics.median(series("catch")),
            "risk3_below_target": statistics.worst_year(ssb < target),
            "recovery_years": statistics.first_year_reaching(ssb, target),
        }

    def _dynamics(self, draws: Draws, lc: float) -> Classes:
        from scipy.special import ndtri

        at = {name: values[:, None] for name, values in self._columns.items()}
        size, length = len(at["length"]), at["length"][: self._females]
        even = (np.arange(_POOL + size) + 0.5) / (_POOL + size)  # so that no pool is biased
        of_f, of_sample = (draws.generator(name, 0).permutation(even) for name in ("f", "sample"))
        on_f = np.append(np.ones(size), np.exp(self.selectivity_sd * ndtri(of_f)))
        return Classes(
            mortality=at["natural_mortality"],
            selectivity=at["selectivity"],
            weight=at["weight"],
            spawning_weight=at["weight"] * at["maturity"],
            moving=at["moving"],
            entering=at["entering"],
            length=length,
            maturity=at["maturity"][: self._females],
            counted=1.0 * (length >= lc - 1e-9),
            recruits_per_female=self.recruits_per_female,
            density_dependence=self.density_dependence,
            sample_share=self.sample_share,
            pools=Pools(on_f, ndtri(of_sample), of_sample),
        )

    def _process(self, draws: Draws, years: int) -> np.ndarray:
        sd, calm = self.recruitment_sd, len(self._columns["length"])
        of_f, of_sample = (np.floor(_POOL * draws.uniform(x, years)) for x in ("in f", "in sample"))
        recruits = draws.factors("recruitment", years, sd) * np.exp(-(sd**2) / 2)
        return np.stack([recruits, calm + of_f, of_sample], 1)

    def _outset(self, draws: Draws, replicates: int, years: int) -> Outset:
        catches = np.append(np.zeros(self.unfished_years), self._catches)
        size, known, ones = len(catches), len(self._catches), np.ones(draws.lanes)
        unfished = self._equilibrium(np.zeros(1))["numbers"]
        exposed = float(unfished[:, 0] @ (self._columns["selectivity"] * self._columns["weight"]))
        noise = self._noise(draws, self._process(draws, size + years), size, [0.1], 0.0, exposed)
        points = Points(*(level * ones for level in self._points.values()))
        before = jax.tree.map(lambda errors: errors[:size], noise)

        def history(lc: float) -> Any:
            world = self._world(self._dynamics(draws, lc))
            given = unfished * ones, points, np.outer(catches, ones), before
            return world, *in_blocks(
                functools.partial(_caught, world), given, len(ones), self._block
            )

        lc = self.lc
        if lc is None:
            first = history(0.0)[2][1][:, :replicates]
            if np.isnan(first).all():
                raise InputError("No fish was ever sampled. Give a higher sample_share, or an lc.")
            lc = float(self._columns["length"][int(np.nanmedian(first))])
        world, state, (past, _) = history(lc)
        notes = []
        if short := (past.f[:, :replicates] >= self.implementation.max_f).any(0).sum():
            notes.append(f"In {short} replicates the fleet could not take all of past_catch.")
        calendar = np.arange(size - known, size + years) + 1
        return Outset(
            world,
            Monitoring(calendar, known, *self._lags(2), {"cpue": 0.5}, None),
            state,
            points,
            jax.tree.map(lambda values: values[-known:].copy(), past),
            jax.tree.map(lambda errors: errors[size:].copy(), noise),
            lc,
            tuple(notes),
        )
