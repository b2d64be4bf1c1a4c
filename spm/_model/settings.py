"""The assumptions of an assessment."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from spm._common.display import plain
from spm._common.errors import InputError, count, number, replaced, unknown
from spm._common.names import ReadOnly, keywords
from spm._model.priors import SCHAEFER_R, Bounds, Gamma, LogNormal, Normal, Prior, prior_kinds

CORE_PARAMETERS = ("m", "K", "n", "sdb", "sdf", "sdc")  # in the engine's order
EXTENSION_PARAMETERS = (
    *("qf", "sde", "sdm", "psi", "covariate_effect", "phi", "sdu", "lambda", "sdar", "ar_odds"),
    *("delta", "eta", "robust_odds", "robust_excess"),
)
PARAMETERS = (*CORE_PARAMETERS, "q", "sdi", *EXTENSION_PARAMETERS)
ON_N = ("ngamma", "n_bounds")  # each holds beside any prior on n
STATE_PRIORS = ("B", "F", "BBmsy", "FFmsy")
PRIORS = (*PARAMETERS, "r", "rc", "alpha", "beta", "bkfrac", "BmsyB0", *ON_N, *STATE_PRIORS)
_NUMBERED = re.compile(r"(q|sdi|alpha|m|r|sdf|phi|sdu)[1-9]\d*")
_CHOICES = {
    "reference_points": ("kind of reference points", ("stochastic", "deterministic")),
    "season_type": ("season_type", ("spline", "spline_ar", "oscillator")),
    "fishing": ("model of fishing", ("random_walk", "mean_reverting")),
    "grid": ("grid", ("regular", "soft")),
}
_MOST_HARMONICS, _MOST_REGIMES, _LONGEST_SPIN_UP = 3, 16, 200


@functools.cache
def family(name: str) -> str:
    """A name without its number: q for q2."""
    match = _NUMBERED.fullmatch(str(name))
    return match[1] if match else name


def quantity_of(prior: str) -> str:
    """What the prior of that name is on."""
    return "n" if prior in ON_N else prior


class _Settings(ReadOnly[Any]):
    """A dictionary that cannot change once its model has checked it."""

    _REFUSAL = "A Model cannot be changed. Make another with model.replace(...)."


@keywords()
@dataclass(frozen=True, kw_only=True)
class Model:
    """The Pella-Tomlinson model's settings. The defaults are SPiCT's.

    Attributes:
        priors: By quantity, such as `{"r": LogNormal(0.27, 0.3)}`. None turns off a default prior.
            An sd also takes an `InverseGamma`, and "n_bounds" takes `Bounds`. "rc" is 2r/n.
        fixed: Parameters held at a value: `{"n": 2}` is Schaefer's model and `{"n": 1}` Fox's.
        start: Start values in place of the default ones.
        step: The Euler step, in years.
        reference_points: "stochastic" or "deterministic".
        q_groups: For each index, the number of its q, from 1. Indices may share one.
        sdi_groups: Likewise for the indices' standard deviations.
        stabilise: Whether quantities without a prior get SPiCT's very wide ones.
        seasons: 1, 2 or 4. By default 4 if any catch interval is a quarter or less, otherwise 1.
        season_type: "spline" for a fixed pattern, "spline_ar" for one with deviations that last
            from year to year, or "oscillator" for one that drifts.
        harmonics: How many oscillators there are. The second turns twice a year.
        robust: The series whose errors allow for outliers: "catch", "effort", "indices", or an
            index by its name or as "index2".
        fishing: Whether log F is a "random_walk" or "mean_reverting".
        f_bias_correction: Whether F itself, not its log, is expected to stay level.
        sdf_split: The time from which F has a second standard deviation.
        spin_up: Years of unobserved dynamics in front of the data.
        grid: "regular", or "soft" to add a grid point at every observation.
        regimes: The times at which the productivity m changes.
        regime_groups: For each period between those, the number of its m, if a regime returns.
        varying_growth: Whether m drifts through time.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> schaefer = spm.Model(fixed={"n": 2}, priors={"r": spm.LogNormal(0.3, 0.5)})
    """

    priors: Mapping[str, Prior | None] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    step: float = 1 / 16
    reference_points: Literal["stochastic", "deterministic"] = "stochastic"
    q_groups: Sequence[int] | None = None
    sdi_groups: Sequence[int] | None = None
    stabilise: bool = True
    seasons: int | None = None
    season_type: Literal["spline", "spline_ar", "oscillator"] = "spline"
    harmonics: int = 1
    robust: Sequence[str] = ()
    fishing: Literal["random_walk", "mean_reverting"] = "random_walk"
    f_bias_correction: bool = False
    sdf_split: float | None = None
    spin_up: float = 0.0
    grid: Literal["regular", "soft"] = "regular"
    regimes: Sequence[float] = ()
    regime_groups: Sequence[int] | None = None
    varying_growth: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            priors=_Settings(
                {name: _prior(name, prior) for name, prior in _placed(self.priors).items()}
            ),
            fixed=_values(self.fixed, "fixed parameter", PARAMETERS),
            start=_values(self.start, "start value", (*PARAMETERS, "r", "bkfrac")),
            step=number(self.step, "The Euler step (dteuler)", above=0),
            q_groups=_groups(self.q_groups, "q_groups (mapq)"),
            sdi_groups=_groups(self.sdi_groups, "sdi_groups (mapsdi)"),
            seasons=None if self.seasons is None else count(self.seasons, "seasons (nseasons)"),
            harmonics=count(self.harmonics, "harmonics"),
            robust=_robust(self.robust),
            sdf_split=None if self.sdf_split is None else number(self.sdf_split, "sdf_split"),
            spin_up=number(self.spin_up, "spin_up, in years,", least=0, below=_LONGEST_SPIN_UP),
            regimes=tuple(number(time, "Each of regimes") for time in _listed(self.regimes)),
            regime_groups=_groups(self.regime_groups, "regime_groups", "period"),
        )
        if self.step > 1:
            raise InputError(
                f"The Euler step (dteuler) is {self.step:g} years. Give at most 1; 0.0625 is usual."
            )
        for name, (kind, choices) in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown(kind, getattr(self, name), choices)
        for name in ("stabilise", "f_bias_correction", "varying_growth"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        self._check_seasons()
        self._check_regimes()
        if "r" in map(family, self.start) and "m" in map(family, (*self.start, *self.fixed)):
            raise InputError(
                "The start value of r sets that of m, which is also given. Give only one of them."
            )
        self._check_n()

    def _check_n(self) -> None:
        given, bounds = self.fixed.get("n", self.start.get("n")), self._n_bounds
        if self.priors.get("ngamma") and given is not None and given <= 1:
            raise InputError(
                "The ngamma prior allows only n above 1, but n is fixed or started at 1 or below."
                " Change one of them."
            )
        if bounds and self.priors.get("ngamma") and bounds.upper and bounds.upper <= 1:
            raise InputError(
                f"The ngamma prior allows only n above 1, but n_bounds keep it {bounds._text}."
                " Change one of them."
            )
        if bounds and given is not None and not bounds._allows(given):
            raise InputError(
                f"n is {'fixed' if 'n' in self.fixed else 'started'} at {given:g}, but n_bounds"
                f" keep it {bounds._text}. Change one of them."
            )

    @property
    def _n_bounds(self) -> Bounds | None:
        bounds = self.priors.get("n_bounds")
        return bounds if isinstance(bounds, Bounds) else None

    def _check_seasons(self) -> None:
        if self.seasons not in (None, 1, 2, 4):
            raise InputError(f"seasons (nseasons) is {self.seasons}. Give 1, 2 or 4.")
        if self.harmonics > _MOST_HARMONICS:
            raise InputError(f"harmonics is {self.harmonics}. Give at most {_MOST_HARMONICS}.")
        if self.harmonics > 1 and self.season_type != "oscillator":
            raise InputError(
                "harmonics belong to the oscillator. Set season_type to 'oscillator', or leave"
                " harmonics at 1."
            )

    def _check_regimes(self) -> None:
        if list(self.regimes) != sorted(set(self.regimes)) or len(self.regimes) >= _MOST_REGIMES:
            raise InputError(
                f"regimes is {list(self.regimes)}. Give the times at which m changes, in order,"
                f" each once, and fewer than {_MOST_REGIMES}."
            )
        if self.regime_groups and len(self.regime_groups) != len(self.regimes) + 1:
            raise InputError(
                f"regime_groups has {len(self.regime_groups)} entries, but regimes makes"
                f" {len(self.regimes) + 1} periods. Give one for each."
            )
        if self.regimes and self.priors.get("rc"):
            raise InputError(
                "A prior on rc, as each ready-made one on r is, needs one productivity, but there"
                " are regimes. Give a plain prior on r."
            )
        if self.regimes and self.varying_growth:
            raise InputError(
                "regimes (MSYregime) and varying_growth (timevaryinggrowth) both make m change, and"
                " cannot be told apart. Choose one."
            )

    @property
    def _reference_kind(self) -> str:
        """The reference points in use. The stochastic ones are derived for n above 1."""
        return "deterministic" if self.fixed.get("n", 2) < 1 else self.reference_points

    def replace(self, **changes: Any) -> "Model":
        """A copy with some settings changed."""
        return replaced(self, changes, "model setting")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(vars(self))


def _named(settings: object, kind: str, known: Sequence[str]) -> list[tuple[str, Any]]:
    if not isinstance(settings, Mapping):
        raise InputError(f"Each {kind} needs its name: give a dictionary, not {settings!r}.")
    for name in settings:
        if family(name) not in known:
            raise unknown(kind, name, known)
    return list(settings.items())


def _placed(priors: object) -> dict[str, Any]:
    """The priors, with each ready-made one under the quantity that it describes."""
    placed = dict(_named(priors, "prior", PRIORS))
    for name, prior in list(placed.items()):
        source = getattr(prior, "source", None) or ""
        if family(name) == "r" and source.startswith(SCHAEFER_R):
            other = "rc"
        elif name == "n" and source and isinstance(prior, Gamma):
            other = "ngamma"
        else:
            continue
        if placed.get(other) not in (None, prior) or name != family(name):
            raise InputError(
                f"The ready-made prior on {name} is put on {other}, of which there is only one."
                f" Give one prior, on {family(name)}."
            )
        placed |= {name: None, other: prior}
    if getattr(placed.get("ngamma"), "source", None):
        placed.setdefault("n", None)
    return placed


def _values(settings: object, kind: str, known: Sequence[str]) -> _Settings:
    return _Settings(
        {
            name: number(value, f"The {kind} {name}", above=0)
            for name, value in _named(settings, kind, known)
        }
    )


def _prior(name: str, prior: Any) -> Prior | None:
    if prior is None:
        return None
    if not isinstance(prior, kinds := prior_kinds(name)):
        forms = ", ".join(
            f"spm.{kind.__name__}({', '.join(kind.__match_args__)})" for kind in kinds
        )
        hint = getattr(prior, "_only", "")
        raise InputError(
            f"The prior on {name} must be {forms} or None, not {prior!r}. {hint}".strip()
        )
    if isinstance(prior, Normal) and not 0 < prior.mean < 1:
        raise InputError(
            f"The prior on BmsyB0 has mean {prior.mean:g}, but Bmsy/K lies between 0 and 1. Give a"
            " mean in that range."
        )
    if isinstance(prior, LogNormal) and (prior.time is None) == (name in STATE_PRIORS):
        cure = (
            "needs the time at which it holds"
            if prior.time is None
            else "holds at all times: leave out its time"
        )
        raise InputError(f"The prior on {name} {cure}.")
    return prior  # type: ignore[no-any-return]


def _listed(values: Any) -> list[Any]:
    """A single value stands for a list of one."""
    many = hasattr(values, "__iter__") and not isinstance(values, str | Mapping)
    return list(values) if many else [values]


def _robust(series: Any) -> tuple[str, ...]:
    names = _listed(series)
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            f"robust must list series by name, such as ['catch', 'indices'], not {series!r}."
        )
    return tuple(dict.fromkeys(names))


def _groups(groups: Any, what: str, each: str = "index") -> tuple[int, ...] | None:
    if groups is None:
        return None
    if isinstance(groups, str) or not hasattr(groups, "__iter__"):
        raise InputError(f"{what} must be a list with a number for each {each}, not {groups!r}.")
    numbers = tuple(count(group, f"Each of {what}") for group in groups)
    if sorted(set(numbers)) != list(range(1, len(set(numbers)) + 1)):
        raise InputError(
            f"{what} is {list(numbers)}. Number the groups 1, 2, 3 and so on, without gaps."
        )
    return numbers
