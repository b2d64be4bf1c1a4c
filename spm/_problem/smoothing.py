"""The covariate's cubic smoothing spline, as smooth as R's `smooth.spline` with spar = 0.5."""

import functools
from collections.abc import Callable

import numpy as np

from spm._data.series import Covariate

_SMOOTHNESS = 256 ** (3 * 0.5 - 1)


def _knot_count(size: int) -> int:
    """Every time up to 49, and then ever fewer of them."""
    if size < 50:
        return size
    if size >= 3200:
        return int(200 + (size - 3200) ** 0.2)
    return int(2 ** np.interp(size, (50, 200, 800, 3200), np.log2((50, 100, 140, 200))))


@functools.lru_cache(maxsize=8)
def smoothed(covariate: Covariate) -> Callable[[np.ndarray], np.ndarray]:
    """The spline as a function of time. It carries on in a straight line beyond the data."""
    from scipy.interpolate import BSpline

    known = np.isfinite(covariate.value)
    time, value = covariate.time[known], covariate.value[known]
    inner = time[np.linspace(0, len(time) - 1, _knot_count(len(time))).astype(int)]
    knots = np.pad(inner, 3, mode="edge")
    basis = BSpline(knots, np.eye(len(inner) + 2), 3)
    design = basis(time)
    # Second derivatives are linear between knots, so two Gauss points integrate their products.
    widths = np.diff(inner)
    nodes = inner[:-1] + widths * (0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3))
    bends = basis(nodes.ravel(), 2) * np.sqrt(np.tile(widths, 2) / 2)[:, None]
    fit, penalty = design.T @ design, bends.T @ bends
    balance = np.diag(fit)[2:-3].sum() / np.diag(penalty)[2:-3].sum()
    spline = BSpline(
        knots, np.linalg.solve(fit + _SMOOTHNESS * balance * penalty, value @ design), 3
    )

    def at(times: np.ndarray) -> np.ndarray:
        inside = np.clip(times, time[0], time[-1])
        return spline(inside) + spline(inside, 1) * (times - inside)

    return at
