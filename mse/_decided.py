"""The catches that are already decided for the first years of management."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse._operating.base import OperatingModel
from mse._settings import bounded, several
from spm import InputError
from spm._common.display import period, year
from spm._common.periods import SAME_TIME


def _in_order(by_year: Mapping[Any, Any], first: float) -> list[Any]:
    try:
        entries = sorted(
            ((float(key), catch) for key, catch in by_year.items()), key=lambda e: e[0]
        )
    except (TypeError, ValueError):
        raise InputError(
            f"decided_catches must have years as its keys, not {list(by_year)!r}."
        ) from None
    for place, (when, _) in enumerate(entries):
        if when < first - SAME_TIME:
            raise InputError(
                f"decided_catches has {year(when)}, but management starts in {year(first)}. An"
                " earlier catch belongs in the data."
            )
        if not abs(when - first - place) <= SAME_TIME:
            raise InputError(
                f"decided_catches has {when:g} where {year(first + place)} is due. Give each year"
                f" from {year(first)} on, once."
            )
    return [catch for _, catch in entries]


def checked_catches(given: Any, model: OperatingModel, years: int) -> tuple[float, ...]:
    """From a list that starts with the first year of management, or from catches by year."""
    if isinstance(given, Mapping):
        given = _in_order(given, model._first_year)
    elif isinstance(given, int | float | np.number):
        given = [bounded(given, "decided_catches", least=0)]
    if isinstance(given, list | tuple) and not given:
        return ()
    catches = several(given, "decided_catches", least=0)
    if len(catches) >= years:
        raise InputError(
            f"decided_catches fills all {years} years, and leaves none to a procedure. Give more"
            " years."
        )
    return catches


def check_unambiguous(model: OperatingModel) -> None:
    """A bare list could be meant to start where the catches end, as an intermediate catch does."""
    if gap := model._years_without_catch:
        raise InputError(
            f"The data have no catch {period(*gap)}, and management starts after that. Add that"
            " catch to the data, or give decided_catches by year, from"
            f" {year(model._first_year)} on."
        )
