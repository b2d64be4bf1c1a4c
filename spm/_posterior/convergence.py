"""R-hat and effective sizes on ranks (Vehtari et al. 2021), and the check of importance weights."""

import math
from typing import NamedTuple

import numpy as np

HIGHEST_RHAT = 1.01
FEWEST_EFFECTIVE = 400
MOST_DIVERGENT = 0.01
HIGHEST_PARETO_K = 0.7
HARMLESS_WEIGHT = 10.0  # times the mean; the tail's shape cannot matter while none is above it


class Mixing(NamedTuple):
    """NaN for a quantity that does not vary."""

    rhat: float
    ess_bulk: float
    ess_tail: float

    @property
    def faults(self) -> list[str]:
        checks = {
            f"R-hat {self.rhat:.3f}": self.rhat >= HIGHEST_RHAT,
            f"effective size {self.ess_bulk:.0f}": self.ess_bulk <= FEWEST_EFFECTIVE,
        }
        return [text for text, failed in checks.items() if failed]


def _scores(values: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[place].reshape(values.shape)
    return np.asarray(ndtri((ranks - 3 / 8) / (values.size + 1 / 4)))


def _effective(values: np.ndarray) -> float:
    from numpyro.diagnostics import effective_sample_size

    size = float(effective_sample_size(values))
    most = values.size * math.log10(values.size)  # antithetic chains have unstable estimates
    return most if size <= 0 else min(size, most)


def mixing(draws: np.ndarray) -> Mixing:
    """Of [chains, draws]. An undefined draw counts as the lowest."""
    from numpyro.diagnostics import gelman_rubin

    half = draws.shape[1] // 2
    values = np.nan_to_num(np.concatenate([draws[:, :half], draws[:, -half:]]), nan=-1e300)
    if np.allclose(values, values[0, 0], rtol=1e-12, atol=0):
        return Mixing(math.nan, math.nan, math.nan)
    bulk, folded = _scores(values), _scores(abs(values - np.median(values)))
    with np.errstate(all="ignore"):
        tails = [_effective(1.0 * (values <= end)) for end in np.quantile(values, [0.05, 0.95])]
        rhat = np.fmax(gelman_rubin(bulk), gelman_rubin(folded))
        return Mixing(float(rhat), _effective(bulk), float(np.fmin.reduce(tails)))


def smoothed(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Weights whose upper tail is a fitted Pareto's, and its shape k (Vehtari et al. 2024)."""
    from scipy.stats import genpareto

    weights = np.exp(log_weights - log_weights.max()).ravel()
    size = math.ceil(min(weights.size / 5, 3 * math.sqrt(weights.size)))
    order = np.argsort(weights)
    tail, floor = order[-size:], weights[order[-size - 1]]
    if (unit := np.median(weights[tail] - floor)) <= 0:
        return weights, math.inf
    with np.errstate(all="ignore"):
        k, _, scale = genpareto.fit((weights[tail] - floor) / unit, 0.3, floc=0, scale=1.0)
        expected = genpareto.ppf((np.arange(size) + 0.5) / size, k, scale=scale * unit)
    weights[tail] = np.fmin(floor + expected, 1.0)
    return weights, float(k)


def pareto_k(log_weights: np.ndarray) -> float:
    """Above 0.7 the weights are unreliable."""
    return smoothed(log_weights)[1]
