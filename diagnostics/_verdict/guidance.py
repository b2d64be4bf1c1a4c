"""For a criterion that does not pass: how often correct models do the same, and what to try."""

import functools
import json
from importlib import resources
from typing import Any

from diagnostics._peels.retrospective import Retrospective
from diagnostics._residuals.one_step import TESTS, Residuals
from diagnostics._starts.restarts import StartValues
from spm import Fit
from spm._shared.fits import parameters_of

_CURES = {
    "p_bias": (
        "The residuals of {series} lean to one side. Look for a change of unit, coverage or"
        " catchability in it, and split an index where it changed."
    ),
    "p_ljung_box": (
        "The residuals of {series} run in spells. Look for series that disagree, and refit without"
        " each in turn; or let productivity change (regimes or varying_growth)."
    ),
    "p_shapiro": (
        "The residuals of {series} are not normal, which one outlier can cause. Check the largest"
        " in the plot of residuals, then weight it down (sd_factor) or use robust errors."
    ),
}


@functools.cache
def _false_alarms() -> Any:
    """As benchmarks/verdicts.py measured them on correct models."""
    return json.loads(resources.files(__package__).joinpath("false_alarms.json").read_text())


def how_often(number: int, verdict: str, grading: str) -> str:
    shares = _false_alarms()[grading][verdict]
    informative, *harder = (design[number - 1] for design in shares.values())
    what = "fail it" if verdict == "fail" else "do not pass it"
    least, most = (f"{pick(harder):.0%}" for pick in (min, max))
    span = least if least == most else f"{least} to {most}"
    return (
        f"Of correct models in simulations, {informative:.0%} {what} with long, informative data,"
        f" and {span} with short, noisy or one-way data."
    )


def _for_variances(fit: Fit) -> str:
    for flag in fit.flags:
        if flag.code in ("negative_reference_point", "variance_vanishes", "extreme_n"):
            return flag.message
    return "Fix the parameter that has no finite interval, or give it a prior."


def _for_residuals(found: Residuals) -> str:
    significant = [
        (p, test, series.name)
        for series in found.series.values()
        for test in TESTS
        if (p := getattr(series, test)) <= 0.05
    ]
    if not significant:
        return "Judge by the plot of residuals what could not be tested, or leave that series out."
    _, test, name = min(significant)
    return _CURES[test].format(series=name)


def _for_retrospective(found: Retrospective) -> str:
    test = (
        "Run the test of rho (--retro-test, or diagnostics.retrospective_test) to see whether it is"
        " more than chance. If it is, look for a change in catchability or in the reporting of"
        " catches."
    )
    if any(peel.status.code == "too_few_data" for peel in found.peels):
        return f"The series is too short for all the peels. {test}"
    if not all(peel.converged for peel in found.peels):
        return f"A prior on n or r steadies peels that do not converge. {test}"
    return test


def _for_start_values(found: StartValues) -> str:
    if not found.optima:
        return "Give n or the initial depletion (bkfrac) a prior, or try more restarts."
    other = (found.rivals or found.optima)[0].fit
    names = parameters_of(other).estimated
    start = ", ".join(f"{name}={other.estimates[name].estimate:.4g}" for name in names)
    return (
        "Set the optima side by side, and give r, n or the initial depletion (bkfrac) a prior from"
        f" what is known of the stock. The other optimum lies at the start values {start}."
    )


def next_step(
    number: int, fit: Fit, residuals: Residuals, peels: Retrospective, restarts: StartValues
) -> str:
    match number:
        case 1:
            return fit.status.remedy
        case 2:
            return _for_variances(fit)
        case 3:
            return _for_residuals(residuals)
        case 4:
            return _for_retrospective(peels)
        case 5:
            return "Give n a tighter prior, or fix it at 2 (--fix n=2) or at 1."
        case 6:
            return (
                "The data say little. Give r, n or the initial depletion (bkfrac) a prior from what"
                " is known of the stock; --explore compares the usual ones."
            )
    return _for_start_values(restarts)
