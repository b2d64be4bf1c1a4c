"""Whether the fish that a catch needs are there."""

import itertools
from collections.abc import Sequence

import numpy as np

from spm._engine import dynamics


def overdraft(biomass: np.ndarray, caught: np.ndarray, years: Sequence[int]) -> float:
    """The most by which a year's catch exceeds its first biomass and its production together.

    The model's catch, the sum of F B Δ, counts more fish than die, and far more at a high F. The
    fish that there are either die by fishing or are left at the year's end.
    """
    with np.errstate(all="ignore"):
        over = dynamics.overcount(biomass[:-1], biomass[1:], caught[: len(biomass) - 1])
    return float(np.max([over[a:b].sum() - biomass[b] for a, b in itertools.pairwise(years)]))
