"""A curve of recruits against spawners, and its fit to survey indices."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse._settings import Settings, bounded, choice
from spm import InputError
from spm._common.display import Printable, figure, years
from spm._common.errors import count
from spm._common.names import keywords
from spm._shared.reading import blamed, plain_table

if TYPE_CHECKING:
    import pandas as pd

KINDS = {"beverton_holt": "R = B / (a + b B)", "ricker": "R = a B exp(-b B)"}
_FEWEST_PAIRS = 5
_ALIASES = {"biomass": "ssb", "recruitment": "recruits"}


class Evidence(NamedTuple):
    """What a fit found beside the curve."""

    ssb: np.ndarray
    recruits: np.ndarray  # on the scale of the SSB
    sd: float  # of the logs about the curve
    a_limits: tuple[float, float]  # 95%
    notes: tuple[str, ...]


@keywords()
@dataclass(frozen=True, repr=False)
class Recruitment(Settings, Printable):
    """The recruits R that a spawning biomass B gives.

    B must be in the unit of R times the life history's weights. No F depends on `b`.

    Attributes:
        kind: "beverton_holt", R = B / (a + b B); or "ricker", R = a B exp(-b B).
        a: Sets the slope at the origin.
        b: Sets the scale.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> curve = mse.Recruitment("ricker", a=2.0, b=0.001)
    """

    kind: str
    a: float
    b: float

    def __post_init__(self) -> None:
        choice(self.kind, "kind of recruitment", KINDS)
        for name in ("a", "b"):
            self._number(name, above=0)

    @property
    def _evidence(self) -> Evidence | None:
        return vars(self).get("_found")

    def recruits(self, ssb: Any) -> Any:
        """R for a value or an array of B."""
        if self.kind == "ricker":
            return self.a * ssb * np.exp(-self.b * ssb)
        return ssb / (self.a + self.b * ssb)

    def _ssb(self, spr: float) -> float:
        """At equilibrium. It is negative where the stock cannot replace itself."""
        if self.kind == "ricker":
            return math.log(self.a * max(spr, 1e-300)) / self.b
        return (spr - self.a) / self.b

    @property
    def _words(self) -> str:
        curve = f"Recruitment is {KINDS[self.kind]}, with a = {self.a:.4g} and b = {self.b:.4g}."
        if (found := self._evidence) is None:
            return curve
        return f"{curve} It is fitted to {len(found.ssb)} years, with a log sd of {found.sd:.2f}."

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [self._words, *(self._evidence.notes if self._evidence else ())]


def _pairs(source: Any, age: int) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each year's spawners, with the recruits `age` years later."""
    table = plain_table.table(source)
    places = plain_table.columns(table, ("year", "ssb", "recruits"), (), _ALIASES)
    year = plain_table.filled(table, places["year"])
    if (year % 1).any() or len(set(year)) < len(year):
        raise InputError("The years must be whole, and each must occur once. Correct them.")
    ssb, recruits = (table.numbers(places[name]) for name in ("ssb", "recruits"))
    for row in np.flatnonzero((ssb <= 0) | (recruits <= 0) | np.isinf(ssb + recruits)):
        raise InputError(
            f"An index in {table.places[row]} is not a number above 0, and the fit takes its log."
            " Correct it, or leave it blank for a gap."
        )
    later = dict(zip(year - age, recruits, strict=True))
    recruits = np.array([later.get(when, np.nan) for when in year])
    both = ~np.isnan(ssb + recruits)
    if both.sum() < _FEWEST_PAIRS:
        raise InputError(
            f"Only {both.sum()} years have spawners, and recruits {age} years later. Give at least"
            f" {_FEWEST_PAIRS}."
        )
    gaps = np.sort(year[~both & (year <= year.max() - age)])
    notes = [f"The spawners of {years(gaps)} have no pair, and are left out."] if len(gaps) else []
    return ssb[both], recruits[both], notes


def _ricker(ssb: np.ndarray, logs: np.ndarray, log_a: float | None) -> tuple[float, float, float]:
    """The log of a, b and the sum of squares; at the given `log_a`, if there is one."""
    if log_a is None:
        log_a = float(np.polyfit(ssb, logs, 1)[1])
    b = ssb @ (log_a - logs) / (ssb @ ssb)
    return log_a, b, np.square(logs - log_a + b * ssb).sum()


def _beverton_holt(
    ssb: np.ndarray, logs: np.ndarray, log_a: float | None
) -> tuple[float, float, float]:
    """Likewise. The search is over the log of b/a, from a straight line to a level one."""
    from scipy.optimize import minimize_scalar

    def misfit(log_ratio: float) -> tuple[float, float]:
        each = -logs - np.log1p(math.exp(log_ratio) * ssb)
        centre = float(each.mean()) if log_a is None else log_a
        return centre, float(np.square(each - centre).sum())

    grid = np.linspace(-16, 16, 33)
    best = grid[np.argmin([misfit(x)[1] for x in grid])]
    near = {"bounds": (best - 1, best + 1), "options": {"xatol": 1e-11}}
    found = minimize_scalar(lambda x: misfit(x)[1], method="bounded", **near).x
    centre, squares = misfit(found)
    return centre, math.exp(centre + found), squares


def _limits(fit: Any, ssb: np.ndarray, logs: np.ndarray) -> tuple[float, float]:
    """Of a, where its profile rises by the 95% point. Where it never does, it is far out."""
    from scipy.optimize import brentq
    from scipy.stats import f as fisher

    (log_a, _, least), spare = fit(ssb, logs, None), len(ssb) - 2
    level = max(least, 1e-20) * (1 + fisher.ppf(0.95, 1, spare) / spare)

    def excess(tried: float) -> float:
        return float(fit(ssb, logs, tried)[2] - level)

    def limit(side: float) -> float:
        if excess(log_a) >= 0:  # exact data
            return log_a
        far = log_a + side * 30
        return float(far if excess(far) < 0 else brentq(excess, log_a, far))

    return math.exp(limit(-1)), math.exp(limit(1))


@keywords()
def fit_recruitment(
    source: Any, *, age: int, kind: str = "beverton_holt", catchability_ratio: float = 1.0
) -> Recruitment:
    """Fit a curve to indices of spawners and recruits, by least squares on the log of recruits.

    A scale that both indices share changes only b, and so no F (Horbowy, in WKLIFE X).

    Args:
        source: A CSV file or a DataFrame with the columns year, ssb and recruits. A blank is a gap.
            The SSB must be in the unit of the recruits times the life history's weights.
        age: Of the recruits: they come from the spawners of that many years before.
        kind: "beverton_holt" or "ricker".
        catchability_ratio: The catchability of the spawners over that of the recruits. It is 1 for
            an assessment that shows trends only.

    Returns:
        The curve, for `fmsy_proxies`, which then gives intervals too.

    Raises:
        InputError: If there are under five pairs, or Ricker's curve would bend upwards.

    Example:
        >>> import mse
        >>> curve = mse.fit_recruitment("validation_data/fmsy/surveys.csv", age=1)
    """
    fit = _ricker if choice(kind, "kind of recruitment", KINDS) == "ricker" else _beverton_holt
    age = count(age, "age", least=0, most=50)
    ratio = bounded(catchability_ratio, "catchability_ratio", above=0, most=1e12)
    with blamed(source):
        ssb, recruits, notes = _pairs(source, age)
        if np.ptp(ssb) == 0:
            raise InputError("The SSB is the same in every year, so it shows no curve. Check it.")
        scale = ssb.mean()
        scaled, logs = ssb / scale, np.log(ratio * recruits / ssb)
        log_a, b, squares = fit(scaled, logs, None)
        if b <= 0:
            raise InputError(
                "Recruits for each spawner rise with the SSB, so Ricker's curve has no unfished"
                " biomass. Check the indices, or give a steepness instead."
            )
    if kind == "beverton_holt" and math.exp(log_a) < 0.01 * b * scaled.min():
        notes.append(
            "Recruitment does not fall with the SSB in these data, so they set no limit to F. Fmsy"
            " is then only Fmax, and may be far too high."
        )
    elif kind == "beverton_holt" and b * scaled.max() < 0.01 * math.exp(log_a):
        notes.append(
            "Recruitment is in proportion to the SSB in these data, so they do not show b."
        )
    if ssb.max() < 2 * ssb.min():
        notes.append(
            f"The SSB varies only {figure(ssb.max() / ssb.min(), 2)}-fold, which is little."
        )
    curve, sd = Recruitment(kind, math.exp(log_a), b / scale), math.sqrt(squares / (len(ssb) - 2))
    limits = _limits(fit, scaled, logs)
    vars(curve)["_found"] = Evidence(ssb, ratio * recruits, sd, limits, tuple(notes))
    return curve
