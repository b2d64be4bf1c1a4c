"""The base fit beside the other optima of the same model, each with its advice."""

import math
from typing import Any

import spm
from diagnostics import Acceptance
from diagnostics._shared import RIVAL_WITHIN
from hcr import Scenario
from hcr._shared.advice import decide
from spm._shared.fits import fishing_status


def _numbers(fit: spm.Fit, rule: Scenario) -> dict[str, float]:
    try:
        catch = decide(fit, rule).catch
    except spm.ResultError:
        catch = math.nan
    return {
        "objective": fit.objective,
        "r": fit.estimates["r"].estimate,
        "n": fit.estimates["n"].estimate,
        "BBmsy": fit.estimates["BBmsy_last"].estimate,
        "FFmsy": fishing_status(fit).estimate,
        "catch": catch,
    }


def rows(acceptance: Acceptance, rule: Scenario) -> list[dict[str, Any]]:
    """The base fit and each other optimum that fits about as well; empty if there is none.

    An implausible one does not count against the base fit, but the reviewer should see it.
    """
    others = acceptance.start_values.optima if acceptance.start_values else ()
    close = [optimum for optimum in others if optimum.difference < RIVAL_WITHIN]
    if not close:
        return []
    base = {"counts": None, "remark": "The rest of the assessment rests on this one."}
    return [{"optimum": "base"} | _numbers(acceptance.fit, rule) | base] + [
        {"optimum": f"other {number}"}
        | _numbers(optimum.fit, rule)
        | {"counts": optimum.counts, "remark": optimum.why}
        for number, optimum in enumerate(close, 1)
    ]
