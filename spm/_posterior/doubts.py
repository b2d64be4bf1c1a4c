"""What is doubtful about a set of draws, and what to do about it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spm._laplace.status import Flag
from spm._model.priors import Density
from spm._posterior import convergence

LEANING = 0.3  # posterior sds
_LEAST_EFFICIENCY = 0.5
_PRIORS = "A tighter prior on n, or a prior on r, usually cures that."


class Weights(NamedTuple):
    """The importance weights from the Laplace marginal to the exact one."""

    efficiency: float  # their effective number over their number
    pareto_k: float
    largest: float  # over the mean
    capped_efficiency: float  # with the top hundredth capped, which from few paths is mostly noise

    @classmethod
    def of(cls, log_weight: np.ndarray) -> "Weights":
        if not np.isfinite(log_weight.max()):
            return cls(0.0, math.inf, math.inf, 0.0)
        weight = np.exp(log_weight - log_weight.max())
        capped = np.minimum(weight, max(np.quantile(weight, 0.99), 1e-100))
        whole, bulk = (
            float(weights.mean() ** 2 / max((weights**2).mean(), 1e-300))
            for weights in (weight, capped)
        )
        return cls(whole, convergence.pareto_k(log_weight), float(1 / weight.mean()), bulk)

    @property
    def unreliable(self) -> bool:
        heavy_tail = self.pareto_k > convergence.HIGHEST_PARETO_K
        return heavy_tail and self.largest > convergence.HARMLESS_WEIGHT


def of_sampler(
    mixing: Mapping[str, convergence.Mixing], divergent: float, weights: Weights, exact: bool
) -> list[Flag]:
    flags = []
    if slow := [
        f"{name} ({', '.join(found.faults)})" for name, found in mixing.items() if found.faults
    ]:
        message = (
            f"The chains have not mixed for {', '.join(slow)}. R-hat should be under"
            f" {convergence.HIGHEST_RHAT}, and the effective size over"
            f" {convergence.FEWEST_EFFECTIVE}. Take more draws, or give n or r a tighter prior."
        )
        flags.append(Flag("not_mixed", message))
    if divergent >= convergence.MOST_DIVERGENT:
        message = (
            f"{divergent:.1%} of the transitions diverged, so the draws may miss a tail of the"
            " posterior. It has narrow tails, or parts in which the states have no single mode."
            f" {_PRIORS}"
        )
        flags.append(Flag("divergences", message))
    if exact and weights.unreliable:
        message = (
            f"The exact correction rests on a few draws (Pareto k {weights.pareto_k:.2f}):"
            f" Laplace's method is too far off to be corrected. {_PRIORS}"
        )
        flags.append(Flag("correction_unreliable", message))
    if not exact and weights.capped_efficiency < _LEAST_EFFICIENCY:
        message = (
            "Laplace's method may be inexact here: the weights that would correct it have an"
            f' efficiency of {weights.capped_efficiency:.0%}. Compare with method "exact".'
        )
        flags.append(Flag("laplace_inexact", message))
    return flags


def influence(prior: Density, values: np.ndarray, answers: Mapping[str, np.ndarray]) -> float:
    """The most that an answer's mean log moves, in its sds, as the prior is shifted or sharpened.

    These are the derivatives for a shift of one prior sd, and for a power on the prior's density
    (Kallioinen et al. 2024). Each is a covariance over the draws.
    """
    largest = 0.0
    with np.errstate(all="ignore"):
        logs, nudge = np.log(values), 1e-4
        up, down = (prior._moved(sds)._log_density(logs) for sds in (nudge, -nudge))
        changes = (up - down) / (2 * nudge), prior._log_density(logs)
        for answer in map(np.log, answers.values()):
            kept = np.isfinite(answer + changes[1])
            if kept.sum() > 2 and answer[kept].std() > 1e-9:
                score = (answer[kept] - answer[kept].mean()) / answer[kept].std()
                moves = (np.mean(score * change[kept]) for change in changes)
                largest = max(largest, *map(abs, moves))
    return float(largest)


def of_priors(influences: Mapping[str, float]) -> list[Flag]:
    if not (leaning := [name for name, moved in influences.items() if moved > LEANING]):
        return []
    message = (
        f"The estimates lean on the weak prior on {', '.join(leaning)}: another as reasonable would"
        f" move one of them by {max(influences.values()):.1f} of its standard deviation. That says"
        " nothing of which prior moves the advice."
    )
    return [Flag("leans_on_weak_priors", message)]


def of_reference_points(undefined: np.ndarray) -> list[Flag]:
    if not undefined.any():
        return []
    message = (
        f"In {undefined.sum()} of {undefined.size} draws ({undefined.mean():.1%}) the stochastic"
        " Bmsy or Fmsy is not positive. Status, risks and advice are among the other draws. The"
        " deterministic reference points are defined in all."
    )
    return [Flag("undefined_reference_points", message)]
