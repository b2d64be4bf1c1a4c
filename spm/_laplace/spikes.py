"""Starts for robust errors, from data whose spikes are smoothed away."""

import dataclasses
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spm._engine.terms import Latent
from spm._problem import parameters
from spm._problem.setup import Setup


def _running_median(series: Any) -> Any:
    value, seen = series.value.copy(), series.value > 0
    if not seen.any():
        return series
    value[seen] = np.median(sliding_window_view(np.pad(value[seen], 2, "reflect"), 5), 1)
    return dataclasses.replace(series, value=value)


def start(setup: Setup, theta: np.ndarray | None = None) -> tuple[np.ndarray, Latent]:
    """The start values, unless they are given, and the states that go with them.

    The usual ones follow each spike. From there F may keep one of the catch, and all but the
    highest value of an index can pass for the outliers.
    """
    stock = setup.stock
    calm = stock._changed(  # unchecked, since a peel may have emptied a series
        catch=_running_median(stock.catch),
        indices=tuple(map(_running_median, stock.indices)),
        effort=stock.effort and _running_median(stock.effort),
    )
    theta = parameters.arrange(calm, setup.model).start if theta is None else theta
    return theta, dataclasses.replace(setup, stock=calm).cold_states(theta)
