"""The noises of one path of the states that is drawn given the data."""

import numpy as np

from spm._common.errors import ResultError
from spm._common.kernel import Kernel
from spm._common.periods import SAME_TIME
from spm._engine import replicate
from spm._engine.anchor import Anchor
from spm._laplace.result import Fit

_innovations = Kernel(replicate.innovations)


def process_noise(fit: Fit, seed: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For B, F and any varying m: the start of each year or season, and its standardised noise."""
    setup, outcome = fit._setup, fit._outcome
    anchor = Anchor(outcome.theta, outcome.point.latent, outcome.sensitivity, 0 * outcome.theta)
    key = np.random.default_rng(seed).integers(2**31)
    found, noises = _innovations(outcome.theta, setup.problem, anchor, key)
    if not found:
        raise ResultError("No path of the states could be drawn. Try another seed.")
    steps = np.arange(int(setup.grid.holding(fit.stock.start)), setup.length - 1)
    periods, place = np.unique(
        np.floor((setup.grid.time(steps) + SAME_TIME) * fit.seasons), return_inverse=True
    )
    length, series = setup.problem.step[steps], {}
    names = ("B", "F", "m") if setup.form.growth else ("B", "F")
    for name, noise in zip(names, noises, strict=False):
        value = np.bincount(place, noise[steps] * np.sqrt(length)) / np.sqrt(
            np.bincount(place, length)
        )
        series[name] = periods / fit.seasons, value
    return series
