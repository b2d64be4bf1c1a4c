"""The lengths to expect in the catch at a chosen spawning potential ratio.

A cohort grows along a von Bertalanffy curve, with constant natural mortality, and capture and
maturity each start at one length. With x = 1 - L/Linf, the share that survives from x0 to x is then
(x / x0)^(Z/k), so only ratios to k and to Linf matter.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from hcr._engine import lengths
from spm import InputError
from spm._common.errors import number
from spm._common.names import keywords

_HIGHEST = 1e3  # F/M


class ExpectedLengths(NamedTuple):
    """At equilibrium under the F/M that gives the spawning potential ratio `spr`.

    Attributes:
        spr: As given.
        f_over_m: F over natural mortality.
        mean_length: Of the catch from Lc upwards.
        lmax5: The mean length of its largest 5%.
    """

    spr: float
    f_over_m: float
    mean_length: float
    lmax5: float


def _biomass(x: float, z_over_k: float, exponent: float) -> float:
    """The integral of weight over the rest of life, for each fish alive at x, in units of 1/k."""
    from scipy.integrate import quad

    def weight(deaths: float) -> float:  # Z times the time since x
        return math.exp(-deaths) * (1 - x * math.exp(-deaths / z_over_k)) ** exponent

    return quad(weight, 0, math.inf, epsabs=0, epsrel=1e-11)[0] / z_over_k


def _spawners(
    f_over_m: float, capture: float, mature: float, m_over_k: float, exponent: float
) -> float:
    z_over_k = m_over_k * (1 + f_over_m)
    if capture >= mature:  # caught before they mature
        return (mature / capture) ** (z_over_k - m_over_k) * _biomass(mature, z_over_k, exponent)
    lost = _biomass(capture, m_over_k, exponent) - _biomass(capture, z_over_k, exponent)
    return _biomass(mature, m_over_k, exponent) - (capture / mature) ** m_over_k * lost


def _at_equilibrium(
    lc: float, linf: float, m_over_k: float, f_over_m: float
) -> tuple[float, float]:
    """The mean length from Lc upwards, and that of the largest 5%."""
    l95 = linf - (linf - lc) * lengths.LARGEST ** (1 / (m_over_k * (1 + f_over_m)))
    mean, largest = (lengths.reference_length(low, linf, m_over_k, f_over_m) for low in (lc, l95))
    return mean, largest


@keywords()
def expected_lengths(
    spr: float,
    *,
    lc: float,
    linf: float,
    lmat: float,
    m_over_k: float = 1.5,
    weight_exponent: float = 3.0,
) -> ExpectedLengths:
    """The mean length and Lmax5% of the catch from Lc upwards, at a spawning potential ratio.

    Where fish are caught long before they mature, as rays are, F = M leaves few spawners, and the
    usual reference length is too low.

    Args:
        spr: Spawning biomass per recruit as a share of the unfished, such as 0.4.
        lc: The length at first capture.
        linf: The asymptotic length.
        lmat: The length at maturity.
        m_over_k: Natural mortality over the growth rate.
        weight_exponent: b in weight = a length^b.

    Returns:
        That F/M, and the two lengths.

    Raises:
        InputError: If the lengths are out of order, or no F gives that ratio.

    Example:
        >>> import hcr
        >>> expected = hcr.expected_lengths(0.4, lc=45, linf=139.5, lmat=71.8)
    """
    from scipy.optimize import brentq

    spr = number(spr, "The spawning potential ratio (spr)", above=0, below=1)
    linf = number(linf, "linf", above=0)
    lc = number(lc, "Lc, which lies under Linf,", least=0, below=linf)
    lmat = number(lmat, "lmat, which lies under Linf,", above=0, below=linf)
    life = (
        1 - lc / linf,
        1 - lmat / linf,
        number(m_over_k, "m_over_k", least=0.05, below=20),
        number(weight_exponent, "weight_exponent", least=1, below=5),
    )
    unfished = _spawners(0, *life)
    lowest = _spawners(_HIGHEST, *life) / unfished
    if lowest >= spr:
        raise InputError(
            f"With Lc = {lc:g} and maturity at {lmat:g}, no fishing brings the spawning potential"
            f" ratio under {lowest:.3g}. Choose a higher one than that, not {spr:g}."
        )
    f_over_m = brentq(lambda f: _spawners(f, *life) / unfished - spr, 0, _HIGHEST, xtol=1e-13)
    return ExpectedLengths(spr, f_over_m, *_at_equilibrium(lc, linf, m_over_k, f_over_m))


def indicator_reference(lc: float | None, given: Mapping[str, Any]) -> float:
    """What the chosen length indicator is divided by, under a rule's checked settings."""
    if "indicator_reference" in given:
        return float(given["indicator_reference"])
    assert lc is not None
    linf, m_over_k = given["linf"], given.get("m_over_k", 1.5)
    f_over_m = given.get("f_over_m", 1.0)
    if "spr" in given:
        if "lmat" not in given:
            raise InputError("--spr needs the length at maturity. Give --lmat (in Python, lmat=).")
        life = {"lmat": given["lmat"], "weight_exponent": given.get("weight_exponent", 3.0)}
        f_over_m = expected_lengths(given["spr"], lc=lc, linf=linf, m_over_k=m_over_k, **life)[1]
    mean, largest = _at_equilibrium(lc, linf, m_over_k, f_over_m)
    return largest if given["indicator"] == "lmax5" else mean
