"""The report's tables. The others are the `table()` of a fit, a stock and each diagnostic."""

import math
from typing import TYPE_CHECKING, Any

from assessment._result import Assessment
from assessment._summary import summary
from hcr import Advice
from spm._display import frame

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["advice_by_year", "all_tables", "scenarios", "summary", "trajectories"]

_NUMBERS = (
    "catch", "start", "end", "f_factor", "F", "B", "BBmsy", "BBmsy_lower", "BBmsy_upper",
    "FFmsy", "FFmsy_lower", "FFmsy_upper", "p_below_blim", "p_below_btrigger", "p_above_fmsy",
)  # fmt: skip


def _numbers(advice: Advice) -> dict[str, float]:
    projection, states = advice.projection, advice.projection.states
    b, f = states["BBmsy"], states["FFmsy"]
    values = (
        *(
            advice.catch,
            *projection.interval,
            projection.f_factor,
            states["F"].estimate,
            states["B"].estimate,
        ),
        *(b.estimate, b.lower, b.upper, f.estimate, f.lower, f.upper, *advice.risks.values()),
    )
    return dict(zip(_NUMBERS, values, strict=True))


def scenarios(result: Assessment) -> "pd.DataFrame":
    """The advice, the 2022 rule and each scenario: catch, states, risks and assumptions."""
    result.fit._require("catch scenario")
    rows = []
    for scenario, outcome in result._outcomes.items():
        row: dict[str, Any] = {"scenario": scenario.name, "verdict": result.verdict}
        if isinstance(outcome, Advice):
            rows.append(row | _numbers(outcome) | {"assumptions": " ".join(outcome.assumptions)})
        else:
            rows.append(
                row | dict.fromkeys(_NUMBERS, math.nan) | {"assumptions": f"No result. {outcome}"}
            )
    return frame(rows, "scenario")


def advice_by_year(result: Assessment) -> "pd.DataFrame":
    """Each scenario's catch in each year of its interval, and the status at the year's end."""
    rows = [
        {"scenario": scenario.name, **row}
        for scenario, outcome in result._outcomes.items()
        if isinstance(outcome, Advice)
        for row in outcome.table().to_dict("records")
    ]
    return frame(rows)


def trajectories(result: Assessment) -> "pd.DataFrame":
    """B, F, B/Bmsy and F/Fmsy with their 95% intervals, at every grid point of the data."""
    columns: dict[str, Any] = {}
    for name in ("B", "F", "BBmsy", "FFmsy"):
        path = result.fit.trajectory(name)
        columns |= {
            "time": path.time,
            name: path.estimate,
            f"{name}_lower": path.lower,
            f"{name}_upper": path.upper,
        }
    return frame(columns)


def all_tables(result: Assessment) -> "dict[str, pd.DataFrame]":
    """Every table that the assessment has, by the name of its CSV file."""
    fit, checks = result.fit, result.acceptance
    tables = {
        "criteria": checks.table(),
        "data": fit.stock.table(),
        "priors": fit.priors(),
        "attempts": fit.attempts(),
    }
    if checks.residuals and checks.retrospective and checks.start_values and result.hindcast:
        tables |= {
            "scenarios": scenarios(result),
            "advice_by_year": advice_by_year(result),
            "summary": summary(result),
            "estimates": fit.table(),
            "trajectories": trajectories(result),
            "fitted": fit.fitted(),
            "residuals": checks.residuals.table(),
            "residual_tests": checks.residuals.tests(),
            "retrospective": checks.retrospective.table(),
            "hindcast": result.hindcast.table(),
            "start_values": checks.start_values.table(),
        }
    return {name: table for name, table in tables.items() if len(table)}
