"""The report's tables. The others are the `table()` of a fit, a stock and each diagnostic."""

import math
from typing import TYPE_CHECKING, Any

from assessment._single.posterior import Drawn
from assessment._single.result import Assessment
from assessment._single.summary import summary
from hcr import Advice
from hcr._shared.advice import QUOTA_LABELS
from spm._common.display import frame
from spm._shared.fits import reported_trajectories, require
from spm._shared.posterior import marked

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "advice_by_year",
    "all_tables",
    "intermediate",
    "optima",
    "scenarios",
    "summary",
    "trajectories",
]

_NUMBERS = (
    "catch", "start", "end", "f_factor", "F", "B", "BBmsy", "BBmsy_lower", "BBmsy_upper",
    "FFmsy", "FFmsy_lower", "FFmsy_upper", "p_below_blim", "p_below_btrigger", "p_above_fmsy",
)  # fmt: skip
_STATUS = ("K", "r", "n", "Bmsy", "Fmsy", "MSY")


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
    """The advice, the 2022 rule and each scenario: catch, states, risks and assumptions.

    Args:
        result: From `assessment.assess`.

    Returns:
        A DataFrame.

    Example:
        >>> import assessment, spm
        >>> from assessment import tables
        >>> result = assessment.assess(spm.example("simulated"))
        >>> table = tables.scenarios(result)
    """
    require(result.fit, "catch scenario")
    rows = []
    for scenario, outcome in result._outcomes.items():
        row: dict[str, Any] = {"scenario": scenario.name, "verdict": result.standing}
        if isinstance(outcome, Advice):
            row |= _numbers(outcome) | {"assumptions": " ".join(outcome.assumptions)}
            taken, caution = outcome.quota_risks, outcome.caution
        else:
            row |= dict.fromkeys(_NUMBERS, math.nan) | {"assumptions": f"No result. {outcome}"}
            taken, caution = dict.fromkeys(QUOTA_LABELS, math.nan), ""
        row |= {f"quota_{name}": risk for name, risk in taken.items()}
        rows.append(row | {"is_catch": scenario.is_catch, "caution": caution})
    return _reviewed(frame(rows, "scenario"), result)


def _reviewed(table: "pd.DataFrame", result: Assessment) -> "pd.DataFrame":
    """A table of catches may travel alone, so it carries the reviewer's reasons."""
    return table.assign(review=result.acceptance.review) if result.acceptance.review else table


def optima(result: Assessment) -> "pd.DataFrame":
    """The base fit and each other optimum within 2 of its objective, with the rule's catch.

    It is empty if there is no such optimum.

    Args:
        result: From `assessment.assess`.

    Returns:
        A DataFrame.

    Example:
        >>> import assessment, spm
        >>> from assessment import tables
        >>> result = assessment.assess(spm.example("simulated"))
        >>> table = tables.optima(result)
    """
    return frame(result._optima or {"optimum": []}, "optimum")


def advice_by_year(result: Assessment) -> "pd.DataFrame":
    """Each scenario's catch in each year of its interval, and the status at the year's end.

    Args:
        result: From `assessment.assess`.

    Returns:
        A DataFrame.

    Example:
        >>> import assessment, spm
        >>> from assessment import tables
        >>> result = assessment.assess(spm.example("simulated"))
        >>> table = tables.advice_by_year(result)
    """
    rows = [
        {"scenario": scenario.name, **row}
        for scenario, outcome in result._outcomes.items()
        if isinstance(outcome, Advice)
        for row in outcome.table().to_dict("records")
    ]
    return frame(rows)


def intermediate(result: Assessment) -> "pd.DataFrame":
    """The years between the catches and the rule's interval, with the assumed and fitted catch.

    Args:
        result: From `assessment.assess`.

    Returns:
        A DataFrame.

    Example:
        >>> import assessment, spm
        >>> from assessment import tables
        >>> result = assessment.assess(spm.example("simulated"))
        >>> table = tables.intermediate(result)
    """
    return result.advice.intermediate if result.advice else frame([])


def trajectories(result: Assessment) -> "pd.DataFrame":
    """B, F, B/Bmsy and F/Fmsy with their 95% intervals, at every grid point of the data.

    F is without its season. The seasonal F, and a varying m and Fmsy, have columns of their own.

    Args:
        result: From `assessment.assess`.

    Returns:
        A DataFrame.

    Example:
        >>> import assessment, spm
        >>> from assessment import tables
        >>> result = assessment.assess(spm.example("simulated"))
        >>> table = tables.trajectories(result)
    """
    columns: dict[str, Any] = {}
    for name in reported_trajectories(result.fit):
        path = result.fit.trajectory(name)
        columns |= {
            "time": path.time,
            name: path.estimate,
            f"{name}_lower": path.lower,
            f"{name}_upper": path.upper,
        }
    return frame(columns)


def _side_by_side(result: Assessment, drawn: Drawn) -> "pd.DataFrame":
    rows = []
    for scenario, outcome in drawn.outcomes.items():
        both = {"laplace": result._outcomes[scenario], "nuts": outcome}
        numbers = {
            key: _numbers(value) if isinstance(value, Advice) else {} for key, value in both.items()
        }
        row: dict[str, Any] = {"scenario": scenario.name}
        for name in ("catch", "BBmsy", "p_below_blim", "p_above_fmsy"):
            for key, one in numbers.items():
                value = one.get(name, math.nan)
                row[f"{key}_{name}"] = round(value, 3) if name.startswith("p_") else value
            if name == "catch":
                row["monte_carlo_error"] = getattr(outcome, "monte_carlo_error", math.nan)
        rows.append(row | {"verdict": result.standing})
    return _reviewed(frame(rows, "scenario"), result)


def _of_posterior(result: Assessment, drawn: Drawn) -> "dict[str, pd.DataFrame]":
    posterior, estimates = drawn.posterior, drawn.posterior.table()
    status = [name for name in estimates.index if name in _STATUS or "_last" in name]
    compared = posterior.compare().filter(regex="laplace|nuts").loc[status]
    tables = {
        "posterior_estimates": estimates,
        "posterior_status": compared.join(estimates[["rhat", "ess_bulk"]]),
        "posterior_scenarios": _side_by_side(result, drawn),
        "posterior_priors": posterior.priors(),
    }
    if drawn.simulation and drawn.kobe_matrix:
        of_catches: dict[str, Any] = {
            "simulation": drawn.simulation,
            "kobe_matrix": drawn.kobe_matrix,
        }
        for name, simulated in of_catches.items():
            tables[name] = _reviewed(simulated.table().assign(verdict=result.standing), result)
    tables |= drawn.tables()
    return {name: marked(posterior, table) for name, table in tables.items()}


def all_tables(result: Assessment) -> "dict[str, pd.DataFrame]":
    """Every table that the assessment has, by the name of its CSV file.

    Args:
        result: From `assessment.assess`.

    Returns:
        A DataFrame for each name.

    Example:
        >>> import assessment, spm
        >>> from assessment import tables
        >>> result = assessment.assess(spm.example("simulated"))
        >>> table = tables.all_tables(result)
    """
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
            "intermediate": intermediate(result),
            "summary": summary(result),
            "estimates": fit.table(),
            "kobe": fit.kobe().table(),
            "trajectories": trajectories(result),
            "fitted": fit.fitted(),
            "residuals": checks.residuals.table(),
            "residual_tests": checks.residuals.tests(),
            "retrospective": checks.retrospective.table(),
            "hindcast": result.hindcast.table(),
            "start_values": checks.start_values.table(),
            "optima": optima(result),
        }
    if result.retrospective_test:
        tables["retrospective_test"] = result.retrospective_test.table()
    tables |= _of_posterior(result, result._drawn) if result._drawn else {}
    return {name: table for name, table in tables.items() if len(table)}
