"""Priors from what is commonly known of a stock. Each names its source."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any, TypeVar

import numpy as np

from spm._common.errors import InputError, count, number, unknown
from spm._common.names import keywords
from spm._model.priors import SCHAEFER_R, Gamma, LogNormal

Value = TypeVar("Value")

# The ranges of r in Froese et al. (2017), by FishBase's resilience.
RESILIENCE = {
    "very low": (0.015, 0.1),
    "low": (0.05, 0.5),
    "medium": (0.2, 0.8),
    "high": (0.6, 1.5),
}
# The mean and sd of n in Thorson et al. (2012).
TAXA = {
    "Pooled": (1.478, 0.849),
    "Pleuronectiformes": (1.353, 0.739),
    "Gadiformes": (1.729, 0.937),
    "Perciformes": (1.064, 0.59),
    "Clupeiformes": (0.599, 0.342),
    "Scorpaeniformes": (1.97, 1.074),
    "Other": (1.431, 0.805),
}
DEPLETION = {"little": 0.8, "moderate": 0.5, "heavy": 0.2}
_DRAWS, _MOST_DECLINING = 2000, 0.1


def _looked_up(name: object, table: Mapping[str, Value], kind: str) -> tuple[str, Value]:
    folded = str(name).lower().replace("_", " ").replace("-", " ").strip()
    for key, value in table.items():
        if key.lower() == folded:
            return key, value
    raise unknown(kind, name, table)


def _of_range(low: float, high: float, source: str) -> LogNormal:
    return LogNormal(math.sqrt(low * high), math.log(high / low) / 4, source=SCHAEFER_R + source)


@keywords()
def r_from_range(low: float, high: float) -> LogNormal:
    """A prior for r from a range of Schaefer's r, which it takes to span four log sds.

    Args:
        low: The lowest plausible r, a year.
        high: The highest.

    Returns:
        A prior to give under the name "r". The model puts it on rc = 2r/n, which is Schaefer's r
        at any n.

    Raises:
        InputError: Unless 0 < low < high.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"r": spm.r_from_range(0.1, 0.4)})
    """
    low = number(low, "The lowest r", above=0)
    high = number(high, "The highest r", above=low)
    return _of_range(low, high, f"the range {low:g} to {high:g}")


def r_from_resilience(resilience: str) -> LogNormal:
    """A prior for r from FishBase's resilience, by the ranges of Froese et al. (2017).

    Args:
        resilience: "very low", "low", "medium" or "high".

    Returns:
        A prior, as from `r_from_range`.

    Raises:
        InputError: For any other word.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"r": spm.r_from_resilience("medium")})
    """
    name, (low, high) = _looked_up(resilience, RESILIENCE, "resilience")
    return _of_range(low, high, f"{name} resilience, {low:g} to {high:g} (Froese et al. 2017)")


@keywords()
def n_from_taxon(taxon: str = "Pooled", *, gamma: bool = False) -> LogNormal | Gamma:
    """A prior for the shape n, from the meta-analysis of Thorson et al. (2012).

    Args:
        taxon: "Pooled", "Pleuronectiformes", "Gadiformes", "Perciformes", "Clupeiformes",
            "Scorpaeniformes" or "Other".
        gamma: Whether to give a gamma density on log n, which keeps n above 1. Its mode is the
            taxon's n, and its 90th percentile that of a normal n.

    Returns:
        A prior to give under the name "n". The model takes a gamma as its ngamma, and turns the
        normal prior on log n off.

    Raises:
        InputError: For another taxon, or for a gamma where the taxon's n is under 1.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"n": spm.n_from_taxon("Gadiformes")})
    """
    name, (n, sd) = _looked_up(taxon, TAXA, "taxon")
    source = f"{name}, n = {n:g} with sd {sd:g} (Thorson et al. 2012)"
    if not isinstance(gamma, bool):
        raise InputError(f"gamma must be True or False, not {gamma!r}.")
    if not gamma:
        return LogNormal(n, sd / n, source=source)
    if n <= 1:
        raise InputError(
            f"A gamma prior allows only n above 1, but that of {name} is {n:g}. Take the"
            " normal one."
        )
    from scipy.optimize import brentq
    from scipy.special import gammainc

    mode, upper = math.log(n), math.log(n + NormalDist().inv_cdf(0.9) * sd)
    rate = brentq(lambda rate: gammainc(1 + mode * rate, rate * upper) - 0.9, 1e-6, 1e6, xtol=1e-12)
    return Gamma(1 + mode * rate, rate, source=source)


def initial_depletion(fishing: str) -> LogNormal:
    """A prior for B/K at the start of the data, from the fishing before them.

    Args:
        fishing: "little" (or none) for a median of 0.8, "moderate" for 0.5, or "heavy" for 0.2.

    Returns:
        A prior with a log sd of 0.5, to give under the name "bkfrac".

    Raises:
        InputError: For any other word.

    Example:
        >>> import spm
        >>> model = spm.Model(priors={"bkfrac": spm.initial_depletion("heavy")})
    """
    name, median = _looked_up(fishing, DEPLETION, "level of earlier fishing")
    basis = "ICES assessments" if name == "moderate" else "SPiCT's guidelines"
    return LogNormal(median, 0.5, source=f"{name} fishing before the data, as in {basis}")


def _by_age(values: Any, what: str, ages: int | None) -> np.ndarray:
    listed = [values] * (ages or 1) if np.ndim(np.asarray(values, object)) == 0 else list(values)
    if ages not in (None, len(listed)) or not listed:
        raise InputError(f"{what} has {len(listed)} values. Give one for each age from 1.")
    return np.array([number(value, f"Each value of {what}", least=0) for value in listed])


def _lifetime(mortality: np.ndarray, yearly: np.ndarray, r: float, plus_group: bool) -> float:
    """The sum over ages a from 1 of survival to a × yearly × exp(-r a)."""
    survival = np.exp(np.append(0, -np.cumsum(mortality[:-1])))
    terms = survival * yearly * np.exp(-r * np.arange(1, len(yearly) + 1))
    if plus_group:
        terms[-1] /= -math.expm1(-mortality[-1] - r)
    return float(terms.sum())


def _growth(mortality: np.ndarray, recruits: np.ndarray, plus_group: bool) -> float:
    """The root of the Euler-Lotka equation; NaN unless it is positive."""
    from scipy.optimize import brentq

    def excess(r: float) -> float:
        return _lifetime(mortality, recruits, r, plus_group) - 1

    if excess(0.0) <= 0:
        return math.nan
    return float(brentq(excess, 0.0, 1 + math.log1p(excess(0.0)), xtol=1e-12))


@keywords()
def r_from_life_history(
    natural_mortality: float | Sequence[float],
    recruits_per_female: Sequence[float] | None = None,
    *,
    steepness: float | None = None,
    weight: Sequence[float] | None = None,
    maturity: Sequence[float] | None = None,
    plus_group: bool = False,
    sd: float | None = None,
    cv: float | None = None,
    seed: int = 0,
) -> LogNormal:
    """A prior for r from the Euler-Lotka equation, over ages from 1.

    Args:
        natural_mortality: M at each age, or one for all.
        recruits_per_female: The female recruits of age 1 that a female leaves at each age.
        steepness: With `weight` and `maturity` at each age, in place of those recruits.
        plus_group: Whether the last age holds all older fish too.
        sd: The prior's log sd. Assessors use 0.3 to 0.5.
        cv: In place of `sd`: the log sd of M, and of the recruits at low density. The prior's sd
            is then that of log r over 2,000 draws of the two.
        seed: Of those draws.

    Returns:
        A prior, as from `r_from_range`, whose median is the root.

    Raises:
        InputError: If the stock would not grow even without fishing, or an input is impossible.

    Example:
        >>> import spm
        >>> prior = spm.r_from_life_history(0.2, [0, 0, 4], sd=0.4)
    """
    from_steepness = [value is not None for value in (steepness, weight, maturity)]
    if any(from_steepness) if recruits_per_female is not None else not all(from_steepness):
        raise InputError("Give recruits_per_female, or else steepness with weight and maturity.")
    if (sd is None) == (cv is None):
        raise InputError("Give the prior's log sd as sd, such as 0.4, or that of its inputs as cv.")
    if not isinstance(plus_group, bool):
        raise InputError(f"plus_group must be True or False, not {plus_group!r}.")
    if recruits_per_female is not None:
        yearly, slope = _by_age(recruits_per_female, "recruits_per_female", None), None
    else:
        yearly = _by_age(weight, "weight", None)
        mature = _by_age(maturity, "maturity", len(yearly))
        if mature.max() > 1 or not (yearly := yearly * mature).any():
            raise InputError(
                "maturity must lie from 0 to 1, and some fish with a weight be mature."
            )
        h = number(steepness, "steepness", above=0.2, below=1)
        slope = 4 * h / (1 - h)
    mortality = _by_age(natural_mortality, "natural_mortality", len(yearly))
    if plus_group and not mortality[-1]:
        raise InputError("The fish of a plus group must die. Give its natural_mortality above 0.")

    def root(on_mortality: float = 1.0, on_recruits: float = 1.0) -> float:
        m = mortality * on_mortality
        scale = 1.0 if slope is None else slope / _lifetime(m, yearly, 0.0, plus_group)
        return _growth(m, yearly * scale * on_recruits, plus_group)

    if not (r := root()) > 0:
        raise InputError(
            "With this life history a female does not replace herself, so r is not above 0. Check"
            " the mortality and the recruits."
        )
    source = f"{SCHAEFER_R}the Euler-Lotka root of a life history of {len(yearly)} ages"
    if cv is None:
        return LogNormal(r, number(sd, "sd", above=0), source=source)
    random = np.random.default_rng(count(seed, "The seed", least=0, most=2**52))
    factors = random.lognormal(0, number(cv, "cv", above=0, below=2), (_DRAWS, 2))
    roots = np.array([root(*pair) for pair in factors])
    if (declining := np.isnan(roots).mean()) > _MOST_DECLINING:
        raise InputError(
            f"With a cv of {cv:g}, r is not above 0 in {declining:.0%} of the draws. Give a smaller"
            " cv, or the prior's sd itself."
        )
    source += f"; its sd is from draws with a cv of {cv:g}, {declining:.1%} of which have no r > 0"
    return LogNormal(r, float(np.nanstd(np.log(roots))), source=source)


def from_mean(mean: float, sd: float) -> LogNormal:
    """A log-normal prior with that mean, where `sd` is still that of the log."""
    mean, sd = number(mean, "A prior's mean", above=0), number(sd, "A prior's sd", above=0)
    return LogNormal(mean * math.exp(-(sd**2) / 2), sd, source=f"a mean of {mean:g}")
