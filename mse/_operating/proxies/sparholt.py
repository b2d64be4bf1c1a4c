"""Sparholt's regression of Fmsy on life history (ICES, 2020, WKLIFE X, Annex 4, Table 2)."""

import math

from mse._settings import choice
from spm._common.errors import number
from spm._common.names import keywords

GROUPS = {
    "cod and hake": 0.0,
    "flatfish": -0.6295,
    "forage fish": -0.7003,
    "other gadoids": -0.3984,
    "other": -0.5154,
}
RESIDUAL_SD = math.sqrt(5.2618 / 46)


@keywords()
def sparholt_fmsy(*, linf: float, k: float, a50: float, group: str) -> float:
    """Fmsy as a mean F over ages, by a regression over 53 data-rich stocks.

    It is only a cross-check: on 29 simulated stocks it is 1.2 to 7.3 times the true Fmsy.

    Args:
        linf: The asymptotic length, in cm.
        k: The growth rate, per year.
        a50: The age at 50% maturity.
        group: "cod and hake", "flatfish", "forage fish", "other gadoids" or "other".

    Returns:
        The median. Its log has a residual sd of 0.34.

    Raises:
        InputError: If a trait is not above 0, or the group is unknown.

    Example:
        >>> import mse
        >>> round(mse.sparholt_fmsy(linf=85.6, k=0.19, a50=4.1, group="other gadoids"), 2)
        0.36
    """
    growth = number(linf, "linf", above=0) * number(k, "k", above=0)
    slopes = 0.2091 * math.log(growth) - 0.58 * math.log(number(a50, "a50", above=0))
    return math.exp(-0.3807 + slopes + GROUPS[choice(group, "group", GROUPS)])
