"""The chains move without bounds, and `bounds.inside` maps their places to the parameters."""

import numpy as np

from spm._engine import bounds
from spm._engine.flow import Points
from spm._engine.production import N

_WIDEST = 1.0  # the first guess at n's sd in those coordinates


def _gaps(theta: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """1 - lower/n and 1 - n/upper."""
    return -np.expm1(ends[0] - theta[..., N]), -np.expm1(theta[..., N] - ends[1])


def place_of(theta: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For parameters strictly within the bounds."""
    (above, below), place = _gaps(theta, ends), theta.copy()
    place[..., N] += np.log(above / below)
    return place


def points_of(points: Points, ends: np.ndarray) -> Points:
    """Parameters with their cost and its gradient, as the chains see them."""
    place, slope = place_of(points.place, ends), points.slope.copy()
    above, below = _gaps(points.place, ends)
    span = -np.expm1(ends[0] - ends[1])
    slope[..., N] = (slope[..., N] * above * below + above - below) / span
    return Points(place, points.value - bounds.inside(place, ends)[1], slope)


def covariance_of(covariance: np.ndarray, theta: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """To first order at `theta`. Near a bound that would stretch n's sd without limit."""
    above, below = _gaps(theta, ends)
    most = max(_WIDEST / np.sqrt(covariance[N, N]), 1.0)
    stretch = np.ones(len(theta))
    stretch[N] = min(1 / above + 1 / below - 1, most)
    return covariance * np.outer(stretch, stretch)
