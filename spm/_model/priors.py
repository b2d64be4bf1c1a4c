"""Prior distributions.

The sampler and the optimiser move in logs, so each `_log_density` is that of the quantity's log.
"""

import math
from collections.abc import Set
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, get_args

import numpy as np

from spm._common.errors import InputError, number
from spm._common.names import keywords

if TYPE_CHECKING:
    from spm._engine.priors import Priors

SCHAEFER_R = "Schaefer's r from "  # opens the source of a prior that belongs on rc
_NARROWEST = 1e-6  # below this a prior is a fixed value, and breaks the Hessian's arithmetic
_NARROWEST_BOUNDS = 1.01  # the upper over the lower
_LOWEST_N, _HIGHEST_N = 0.001, 1000.0


def _log_bell(x: np.ndarray, mean: float, sd: float) -> np.ndarray:
    return -0.5 * ((x - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))


def _source(given: object) -> str | None:
    if not isinstance(given, str | None):
        raise InputError(f"A prior's source must be text, not {given!r}.")
    return given or None


def _enter_normal(arrays: "Priors", place: int, mean: float, sd: float) -> float:
    arrays.mean[place], arrays.precision[place] = mean, sd**-2
    return 0.5 * math.log(2 * math.pi) + math.log(sd)


class _Prior:
    """Each kind says here where it may stand, how it is typed, and what the engine gets of it."""

    _word: ClassVar[str] = ""  # names it in --prior, where it is not the quantity's usual kind
    _example: ClassVar[tuple[str, float, float]] = ("r", 0.3, 0.5)
    _only: ClassVar[str] = ""  # said to someone who gives it for another quantity

    @staticmethod
    def _suits(name: str) -> bool:
        raise NotImplementedError

    def _enter(self, arrays: "Priors", place: int) -> float:
        """Write it into the engine's arrays, and return minus the log of its constant."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        fields = {key: value for key, value in asdict(self).items() if value is not None}  # type: ignore[call-overload]
        return {"distribution": type(self).__name__, **fields}

    def _short(self) -> str:
        first, second, *_ = vars(self).values()
        return f"{type(self).__name__}({first:.4g}, {second:.4g})"


@keywords()
@dataclass(frozen=True)
class LogNormal(_Prior):
    """A normal prior on the log of a quantity: its `median`, and the `sd` of the log.

    A prior on B, F, BBmsy or FFmsy also needs the `time` at which it holds. Reports show any
    `source` beside it.

    Attributes:
        median: Of the quantity itself.
        sd: Of its log.
        time: For a state, the decimal year at which the prior holds.
        source: Where the values are from, which reports show.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"r": spm.LogNormal(0.3, 0.5)})
    """

    median: float
    sd: float
    time: float | None = field(default=None, kw_only=True)
    source: str | None = field(default=None, kw_only=True, repr=False, compare=False)

    @staticmethod
    def _suits(name: str) -> bool:
        return name not in ("BmsyB0", "ngamma", "n_bounds")

    def _enter(self, arrays: "Priors", place: int) -> float:
        return _enter_normal(arrays, place, math.log(self.median), self.sd)

    def __post_init__(self) -> None:
        vars(self).update(
            median=number(self.median, "A prior's median", above=0),
            sd=number(self.sd, "A prior's sd", least=_NARROWEST),
            time=None if self.time is None else number(self.time, "A prior's time"),
            source=_source(self.source),
        )

    @property
    def _text(self) -> str:
        return self._short() if self.time is None else f"{self._short()} at {self.time:g}"

    @property
    def _log_spread(self) -> tuple[float, float]:
        """Roughly the centre and the sd of the quantity's log."""
        return math.log(self.median), self.sd

    def _log_density(self, logs: np.ndarray) -> np.ndarray:
        return _log_bell(logs, math.log(self.median), self.sd)

    def _moved(self, sds: float) -> "LogNormal":
        return replace(self, median=self.median * math.exp(min(max(sds * self.sd, -50), 50)))


@keywords()
@dataclass(frozen=True)
class Normal(_Prior):
    """A normal prior on a quantity itself. Only BmsyB0, the ratio Bmsy/K, takes one.

    Attributes:
        mean: Of the quantity.
        sd: Likewise.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"BmsyB0": spm.Normal(0.4, 0.05)})
    """

    mean: float
    sd: float

    _example = ("BmsyB0", 0.4, 0.1)

    @staticmethod
    def _suits(name: str) -> bool:
        return name == "BmsyB0"

    def _enter(self, arrays: "Priors", place: int) -> float:
        return _enter_normal(arrays, place, self.mean, self.sd)

    def __post_init__(self) -> None:
        vars(self).update(
            mean=number(self.mean, "A prior's mean"),
            sd=number(self.sd, "A prior's sd", least=_NARROWEST),
        )

    @property
    def _text(self) -> str:
        return self._short()

    @property
    def _log_spread(self) -> tuple[float, float]:
        return math.log(self.mean), self.sd / self.mean

    def _log_density(self, logs: np.ndarray) -> np.ndarray:
        return _log_bell(np.exp(logs), self.mean, self.sd) + logs

    def _moved(self, sds: float) -> "Normal":
        return replace(self, mean=self.mean + sds * self.sd)


@keywords()
@dataclass(frozen=True)
class Gamma(_Prior):
    """A gamma density on log n, which keeps n above 1. Only ngamma takes one.

    Attributes:
        shape: Of the density.
        rate: Likewise.
        source: Where the values are from, which reports show.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"ngamma": spm.Gamma(4, 6), "n": None})
    """

    shape: float
    rate: float
    source: str | None = field(default=None, kw_only=True, repr=False, compare=False)

    _example = ("ngamma", 2, 3)

    @staticmethod
    def _suits(name: str) -> bool:
        return name == "ngamma"

    def _enter(self, arrays: "Priors", place: int) -> float:
        arrays.gamma[:] = self.shape, self.rate
        return math.lgamma(self.shape) - self.shape * math.log(self.rate)

    def __post_init__(self) -> None:
        vars(self).update(
            shape=number(self.shape, "A gamma prior's shape", above=0),
            rate=number(self.rate, "A gamma prior's rate", above=0),
            source=_source(self.source),
        )

    @property
    def _text(self) -> str:
        return f"{self._short()} on log n"

    @property
    def _log_spread(self) -> tuple[float, float]:
        return self.shape / self.rate, math.sqrt(self.shape) / self.rate

    def _log_density(self, logs: np.ndarray) -> np.ndarray:
        z = np.maximum(logs, 1e-300) * self.rate
        inside = (self.shape - 1) * np.log(z) - z + math.log(self.rate) - math.lgamma(self.shape)
        return np.where(logs > 0, inside, -np.inf)

    def _moved(self, sds: float) -> "Gamma":
        """Stretched, since it must still begin at n = 1."""
        return replace(self, rate=self.rate * math.exp(-sds / math.sqrt(max(self.shape, 1))))


@keywords()
@dataclass(frozen=True)
class InverseGamma(_Prior):
    """An inverse-gamma prior on a variance. It is given for an sd, and holds for its square.

    `priors={"sdb": InverseGamma(4, 0.01)}` gives sdb² the distribution
    `scipy.stats.invgamma(4, scale=0.01)`, which is BUGS's `dgamma(4, 0.01)` on the precision.

    Attributes:
        shape: Of the density.
        scale: Likewise.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"sdb": spm.InverseGamma(4, 0.01)})
    """

    shape: float
    scale: float

    _word, _example = "invgamma", ("sdb", 4, 0.01)
    _only = "Only an sd, such as sdb or sdi, takes an inverse gamma."

    @staticmethod
    def _suits(name: str) -> bool:
        return name.startswith("sd")

    def _enter(self, arrays: "Priors", place: int) -> float:
        arrays.inverse_gamma[:, place] = self.shape, self.scale
        return -self._log_constant

    def __post_init__(self) -> None:
        vars(self).update(
            shape=number(self.shape, "An inverse-gamma prior's shape", above=0, below=1e9),
            scale=number(self.scale, "An inverse-gamma prior's scale", above=0),
        )

    @property
    def _text(self) -> str:
        return f"{self._short()} on its square"

    @property
    def _log_spread(self) -> tuple[float, float]:
        shape = max(self.shape, 0.25)  # a vaguer one is flat for ever above its floor
        return 0.5 * math.log(self.scale / shape), 0.5 / math.sqrt(shape)

    @property
    def _log_constant(self) -> float:
        """The 2 is from the Jacobian: the variance changes by twice itself for a unit of log sd."""
        return math.log(2) + self.shape * math.log(self.scale) - math.lgamma(self.shape)

    def _log_density(self, logs: np.ndarray) -> np.ndarray:
        return self._log_constant - 2 * self.shape * logs - self.scale * np.exp(-2 * logs)

    def _moved(self, sds: float) -> "InverseGamma":
        """Below a shape of 1 it is a floor with a flat tail, and moves as if the shape were 1."""
        return replace(self, scale=self.scale * math.exp(sds / math.sqrt(max(self.shape, 1))))


@keywords()
@dataclass(frozen=True)
class Bounds(_Prior):
    """The range that n must keep to, beside any prior on it. Only n_bounds takes one.

    `priors={"n_bounds": Bounds(1, 4)}` sets both ends, and `Bounds(lower=1)` only one.

    Attributes:
        lower: Its lowest value.
        upper: Its highest.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"n_bounds": spm.Bounds(1, 4)})
    """

    lower: float | None = None
    upper: float | None = None

    _example = ("n_bounds", 1, 4)
    _only = "Only n takes bounds, under the name n_bounds."

    @staticmethod
    def _suits(name: str) -> bool:
        return name == "n_bounds"

    def _enter(self, arrays: "Priors", place: int) -> float:
        return 0.0  # the optimiser and the sampler keep to them

    def __post_init__(self) -> None:
        for end, is_open in (("lower", 0), ("upper", math.inf)):
            value = getattr(self, end)
            if value is None or (isinstance(value, int | float) and value == is_open):
                vars(self)[end] = None
            else:
                vars(self)[end] = number(
                    value, f"The {end} bound", least=_LOWEST_N, below=_HIGHEST_N
                )
        if self.lower is None and self.upper is None:
            raise InputError("Bounds need a lower end, an upper end or both.")
        if self.lower and self.upper and self.upper < _NARROWEST_BOUNDS * self.lower:
            raise InputError(
                f"The bounds are {self.lower:g} and {self.upper:g}. Give the lower first, and an"
                " upper at least 1% above it; or else fix n."
            )

    @property
    def _text(self) -> str:
        if self.lower and self.upper:
            return f"from {self.lower:g} to {self.upper:g}"
        return f"at least {self.lower:g}" if self.lower else f"at most {self.upper:g}"

    @property
    def _logs(self) -> tuple[float, float]:
        return math.log(self.lower) if self.lower else -math.inf, math.log(self.upper or math.inf)

    def _allows(self, value: float) -> bool:
        return (self.lower or 0) <= value <= (self.upper or math.inf)


Density: TypeAlias = LogNormal | Normal | Gamma | InverseGamma
Prior: TypeAlias = Density | Bounds
KINDS = get_args(Prior)


def prior_kinds(name: str) -> tuple[Any, ...]:
    """The distributions that a quantity takes, with the usual one first."""
    return tuple(kind for kind in KINDS if kind._suits(name))


def kind_with(name: str, keys: Set[str]) -> Any:
    """The distribution that has most of those fields, or else the quantity's usual one."""
    candidates = (*prior_kinds(name), *(kind for kind in KINDS if kind._only))
    return max(candidates, key=lambda kind: len(keys & {*kind.__match_args__}))


def kinds_by_word() -> dict[str, Any]:
    return {kind._word: kind for kind in KINDS if kind._word}


def example(kind: Any) -> tuple[str, float, float]:
    """A quantity that takes that distribution, and its two values."""
    found: tuple[str, float, float] = kind._example
    return found


def typed_example(kind: Any) -> str:
    """The same, as --prior takes it."""
    name, first, second = kind._example
    word = f"{kind._word}:" if kind._word else ""
    return f"{name}={word}{first},{second}"
