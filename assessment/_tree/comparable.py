"""The decision tree's methods for one and the same year, which is that of the chosen method."""

import math
from collections.abc import Callable
from typing import TypeAlias

import hcr
from assessment._single.result import Assessment
from assessment._tree.decision import MODEL
from hcr import Advice, EmpiricalAdvice
from hcr._shared.scenarios import TIMING
from spm import InputError, ResultError
from spm._common.periods import SAME_TIME

Outcomes: TypeAlias = dict[str, Advice | EmpiricalAdvice | str]  # the advice, or why there is none


def _first_year(advice: Advice | EmpiricalAdvice) -> int:
    if isinstance(advice, EmpiricalAdvice):
        return advice.years[0]
    return math.floor(advice.projection.interval[0] + SAME_TIME)


def _model_for(result: Assessment, year: int) -> Advice | str:
    rule = result.rule.replace(**dict.fromkeys(TIMING) | {"interval": (year, year + 1)})
    try:
        return hcr.advise(result.fit, rule, verdict=result.acceptance)
    except (InputError, ResultError) as error:  # such as a year that lies inside the data
        return str(error)


def for_one_year(
    outcomes: Outcomes,
    method: str | None,
    result: Assessment | None,
    rules_for: Callable[[int], Outcomes],
) -> Outcomes:
    """The chosen advice stays as it is. A method that has none for that year keeps its own."""
    years = {
        name: _first_year(outcome)
        for name, outcome in outcomes.items()
        if not isinstance(outcome, str)
    }
    if len(set(years.values())) < 2:
        return outcomes
    year = years.get(method or "", max(years.values()))
    dated = rules_for(year)
    if result and years.get(MODEL, year) != year:
        dated[MODEL] = _model_for(result, year)
    moved = (name for name in years if years[name] != year and not isinstance(dated[name], str))
    return outcomes | {name: dated[name] for name in moved}


def mismatch(outcomes: Outcomes) -> list[str]:
    """A note, if the methods are still for different years."""
    years = sorted(
        {_first_year(outcome) for outcome in outcomes.values() if not isinstance(outcome, str)}
    )
    if len(years) < 2:
        return []
    return [
        f"The methods' catches start in different years ({', '.join(map(str, years))}), and are"
        f" not comparable. For one year, give --advice-year {years[-1]} and no --interval."
    ]
