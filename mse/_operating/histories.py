"""The fishing before management: F for each year from year 0, and for each replicate."""

from collections.abc import Sequence

import numpy as np

from mse._lanes import Draws

# Those of Fischer et al. (2020, 2021) last 100 years. Patterson's is the sprat workshop's (2018).
YEARS = {"one-way": 100, "roller-coaster": 100, "random": 100, "patterson": 25}
YEARS["lognormal"] = 100  # WKLIFE IX, section 4.2.1
FROM_FCRASH = ("one-way", "roller-coaster", "random")
_PATTERSON = 0.4  # F / Z


def fishing(
    history: str | Sequence[float], fmsy: float, fcrash: float, mortality: float, draws: Draws
) -> np.ndarray:
    """Year 0 is at equilibrium. `mortality` is the mean M over the ages of F."""
    low, high = 0.5 * fmsy, 0.8 * fcrash
    parts: list[Sequence[float] | np.ndarray]
    if history == "random":
        middle, end = draws.uniform("history", 2)
        rise = np.linspace(0, middle, 50)
        return fcrash * np.vstack([0 * middle, rise, np.linspace(middle, end, 51)[1:]])
    if history == "lognormal":
        level = fmsy * draws.factors("history", 1, 1.0)
        return np.vstack([0 * level, level * draws.factors("yearly F", YEARS["lognormal"], 0.25)])
    if history == "one-way":
        parts = [[0.01 * fcrash] * 2, [low] * 73, np.geomspace(low, high, 26)]
    elif history == "roller-coaster":
        up, down = np.geomspace(low, high, 16), np.geomspace(high, fmsy, 7)[:-1]
        parts = [[0.01 * fcrash] * 2, [low] * 74, up, [high] * 3, down]
    elif history == "patterson":
        parts = [np.linspace(0, mortality * _PATTERSON / (1 - _PATTERSON), YEARS["patterson"] + 1)]
    else:
        parts = [[0.0], np.array(history)]
    return np.repeat(np.concatenate(parts)[:, None], draws.lanes, 1)
