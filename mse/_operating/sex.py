"""One sex of a stock that is modelled by length, and its classes."""

import math
from dataclasses import dataclass

import numpy as np

from mse._settings import Settings
from spm import InputError
from spm._common.names import keywords

_LAST_GAP = 0.05  # cm: the classes go on until they are this near to Linf
_MOST_CLASSES = 600


@keywords()
@dataclass(frozen=True, kw_only=True)
class Sex(Settings):
    """The growth, mortality and maturity of the females or the males of a `LengthModel`.

    Attributes:
        linf: The von Bertalanffy asymptotic length, in cm.
        k: The growth rate, per year.
        lmat: The length at 50% maturity.
        natural_mortality: Per year; by default 4.118 k^0.73 linf^-0.33 (Then et al., 2015).
        weight_a: The weight in g is weight_a × length ** weight_b.
        weight_b: See `weight_a`.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> female = mse.Sex(linf=139.5, k=0.093, lmat=71.8)
    """

    linf: float
    k: float
    lmat: float
    natural_mortality: float | None = None
    weight_a: float = 0.01
    weight_b: float = 3.0

    def __post_init__(self) -> None:
        for name in ("linf", "lmat", "weight_a"):
            self._number(name, above=0, most=1e4)
        self._number("k", above=0, most=10)
        self._number("natural_mortality", above=0, most=20)
        self._number("weight_b", least=1, most=5)
        if self.lmat >= self.linf:
            raise InputError(
                f"lmat ({self.lmat:g}) must be below linf ({self.linf:g}). Give both in cm."
            )

    @property
    def _mortality(self) -> float:
        return self.natural_mortality or 4.118 * self.k**0.73 * self.linf**-0.33

    def _midpoints(self, smallest: float, moving: float) -> np.ndarray:
        """Of classes so wide that the share `moving` grows through one in a year."""
        if smallest + _LAST_GAP >= self.lmat:
            raise InputError(
                f"Recruits of {smallest:g} cm would not be smaller than lmat, {self.lmat:g}. Give a"
                " lower recruit_length."
            )
        width = self.k / moving
        size = max(2, math.ceil(math.log((self.linf - smallest) / _LAST_GAP) / width))
        if size > _MOST_CLASSES:
            raise InputError(
                f"With k = {self.k:g} there would be {size} classes, over the limit of"
                f" {_MOST_CLASSES}. Check k, or give a lower growing_share."
            )
        lower = self.linf - (self.linf - smallest) * np.exp(-width * np.arange(size))
        return (lower + np.append(lower[1:], self.linf)) / 2
