"""The biology of an age-structured stock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse._settings import Settings, bounded
from spm import InputError
from spm._common.names import keywords

_OLDEST = 150


@keywords()
@dataclass(frozen=True, kw_only=True)
class LifeHistory(Settings):
    """Growth and maturity, from which all else follows unless it is given too.

    Attributes:
        linf: The von Bertalanffy asymptotic length, in cm, as natural mortality depends on it.
        k: The growth rate, per year.
        t0: The age at a length of zero.
        l50: The length at 50% maturity,
        a50: or the age, which takes precedence.
        weight_a: Weight is weight_a × length ** weight_b.
        weight_b: See `weight_a`.
        ssb0: The unfished spawning biomass, which sets the scale.
        first_age: Of the recruits.
        plus_group: The last age; by default that at 95% of linf.
        fbar_ages: The first and last age that F is the mean of; by default from a50 on.
        spawning_time: As a share of the year; by default the fraction in a50.
        natural_mortality: One rate, or one for each age; by default Gislason's.
        maturity: For each age; by default logistic around a50.
        selectivity: Of the fishery, for each age; by default it rises until a50.
        name: The stock's.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
    """

    linf: float
    k: float
    t0: float = -0.1
    l50: float | None = None
    a50: float | None = None
    weight_a: float = 0.01
    weight_b: float = 3.0
    ssb0: float = 1000.0
    first_age: int = 1
    plus_group: int | None = None
    fbar_ages: Sequence[int] | None = None
    spawning_time: float | None = None
    natural_mortality: float | Sequence[float] | None = None
    maturity: Sequence[float] | None = None
    selectivity: Sequence[float] | None = None
    name: str = ""

    def __post_init__(self) -> None:
        for name in ("linf", "l50", "weight_a", "ssb0"):
            self._number(name, above=0, most=1e15)
        self._number("k", above=0, most=10)
        self._number("weight_b", least=1, most=5)
        self._number("a50", least=0, most=_OLDEST)
        self._number("spawning_time", least=0, below=1)
        self._count("first_age", least=0, most=_OLDEST)
        self._count("plus_group", most=_OLDEST)
        self._number("t0", least=-20)
        self._kind("name", str, "text")
        self._check_growth()
        self._check_ages()

    def _check_growth(self) -> None:
        if self.t0 >= self.first_age:
            raise InputError(
                f"With t0 = {self.t0:g}, fish of the first age, {self.first_age}, have no length."
                " Give a lower t0, or a higher first_age."
            )
        if self.a50 is None and self.l50 is None:
            raise InputError("The life history needs its maturity. Give l50 or a50.")
        if self.l50 is not None and self.l50 >= self.linf:
            raise InputError(
                f"l50 ({self.l50:g}) must be below linf ({self.linf:g}). Give both in cm."
            )
        if not self.first_age < self._last_age <= _OLDEST:
            raise InputError(
                f"The ages would run from {self.first_age} to {self._last_age}. Check k, or give a"
                f" plus_group above first_age and at most {_OLDEST}."
            )
        if self.maturity is None and self._a50 > self._last_age + 1:
            raise InputError(
                f"Fish mature at age {self._a50:.3g}, after the plus group, {self._last_age}. Check"
                " l50 or a50, or give a higher plus_group."
            )

    def _check_ages(self) -> None:
        size, mortality = len(self._ages), self.natural_mortality
        if np.isscalar(mortality):
            vars(self)["natural_mortality"] = bounded(
                mortality, "natural_mortality", above=0, most=20
            )
        else:
            self._numbers("natural_mortality", size=size, above=0, most=20)
        self._numbers("maturity", size=size, least=0, most=1)
        self._numbers("selectivity", size=size, least=0)
        self._numbers("fbar_ages", size=2, least=self.first_age, most=self._last_age)
        if self.fbar_ages is not None:
            first, last = self.fbar_ages
            if first % 1 or last % 1 or first > last:
                raise InputError("fbar_ages must be two whole ages, the younger first.")
            vars(self)["fbar_ages"] = (int(first), int(last))
        if self.maturity is not None and not any(self.maturity):
            raise InputError("maturity is 0 at every age. Give the share that is mature at each.")
        if self.selectivity is not None and not np.any(self.selectivity * self._in_fbar):
            raise InputError("selectivity is 0 at all the ages of F. Check it, or give fbar_ages.")

    @property
    def _a50(self) -> float:
        if self.a50 is not None:
            return self.a50
        return self.t0 - math.log(1 - (self.l50 or 0) / self.linf) / self.k

    @property
    def _last_age(self) -> int:
        return self.plus_group or math.ceil(self.t0 - math.log(0.05) / self.k)

    @property
    def _ages(self) -> np.ndarray:
        return np.arange(self.first_age, self._last_age + 1)

    @property
    def _in_fbar(self) -> np.ndarray:
        first, last = self.fbar_ages or (min(self._a50, self._last_age), self._last_age)
        return (self._ages >= first) & (self._ages <= last)
