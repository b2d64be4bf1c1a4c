"""Process residuals: the noises of one path that is drawn given the data."""

from dataclasses import dataclass

import numpy as np

from diagnostics import _settings
from diagnostics._residuals.one_step import Residuals, tested
from spm import Fit, ResultError
from spm._common.kernel import Kernel
from spm._common.periods import SAME_TIME
from spm._engine import replicate
from spm._engine.anchor import Anchor

_innovations = Kernel(replicate.innovations)


@dataclass(frozen=True, eq=False, repr=False)
class ProcessResiduals(Residuals):
    """`series` holds B and F, and m if it varies."""

    _heading = "Tests of the process residuals"


def process_residuals(fit: Fit, *, seed: int = 0) -> ProcessResiduals:
    """The noise in log B and log F, by year or by season, in one joint draw of the states.

    Under the model they are independent and standard normal, which the fitted states' are not. They
    change with the `seed`: trust a pattern only if it shows under several.
    """
    fit._require("process residual")
    setup, outcome = fit._setup, fit._outcome
    anchor = Anchor(outcome.theta, outcome.point.latent, outcome.sensitivity, 0 * outcome.theta)
    key = np.random.default_rng(_settings.seed(seed)).integers(2**31)
    found, noises = _innovations(outcome.theta, setup.problem, anchor, key)
    if not found:
        raise ResultError("No path of the states could be drawn. Try another seed.")
    steps = np.arange(int(setup.grid.holding(fit.stock.start)), setup.length - 1)
    periods, place = np.unique(
        np.floor((setup.grid.time(steps) + SAME_TIME) * fit.seasons), return_inverse=True
    )
    length, series = setup.problem.step[steps], {}
    for name, noise in zip(("B", "F", *["m"] * setup.form.growth), noises, strict=False):
        value = np.bincount(place, noise[steps] * np.sqrt(length)) / np.sqrt(
            np.bincount(place, length)
        )
        series[name] = tested(name, periods / fit.seasons, value)
    return ProcessResiduals(series)
