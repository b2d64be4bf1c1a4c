"""The reference points of an age-structured stock, and their elasticities."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from mse._engine import biology
from mse._engine.biology import Structure, Traits
from spm._common import fork

HIGHEST_F = 100.0


class Rates(NamedTuple):
    fmsy: float
    fcrash: float | None  # None where fish spawn enough before they are caught
    peak: bool  # whether the yield has a smooth maximum at Fmsy


def highest_point(curve: Callable[[np.ndarray], np.ndarray], most: np.ndarray) -> np.ndarray:
    """Where each of several curves is highest, from 0 to `most`: by a grid and golden sections."""
    grid = np.linspace(0, most, 25)
    best = np.argmax([curve(f) for f in grid], 0)
    low, high = (grid[np.clip(best + side, 0, 24), np.arange(len(most))] for side in (-1, 1))
    share = (math.sqrt(5) - 1) / 2
    for _ in range(32):
        left, right = high - share * (high - low), low + share * (high - low)
        rising = curve(left) < curve(right)
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    return (low + high) / 2


def rates(traits: Traits, form: Structure, max_f: float) -> Rates:
    from scipy.optimize import brentq

    def replacement(f: float) -> float:
        with np.errstate(divide="ignore"):
            return max(float(biology.replacement(traits, form, f)), -1e3)

    def slope(f: float) -> float:
        # A complex step gives the derivative to round-off.
        return float(biology.equilibrium(traits, form, f + 1e-30j).catch.imag * 1e30)

    fcrash = brentq(replacement, 0, HIGHEST_F, xtol=1e-14) if replacement(HIGHEST_F) < 0 else None
    grid = np.linspace(0, max_f if fcrash is None else fcrash, 65)
    best = int(np.argmax([biology.equilibrium(traits, form, f).catch for f in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    if slope(high) >= 0:
        return Rates(float(high), fcrash, False)
    return Rates(brentq(slope, low, high, xtol=1e-14), fcrash, True)


def points(traits: Traits, form: Structure, found: Rates) -> dict[str, float]:
    crash = math.nan if found.fcrash is None else found.fcrash
    values = biology.reference_points(traits, form, found.fmsy, crash)
    return {name: float(value) for name, value in values.items()}


def derivatives(traits: Traits, form: Structure, found: Rates) -> dict[str, dict[str, float]]:
    """By reference point, and then by trait."""
    fork.check()
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        slopes = jax.device_get(biology.sensitivities(traits, form, *found))
    return {
        name: {trait: float(value) for trait, value in slope._asdict().items()}
        for name, slope in slopes.items()
    }
