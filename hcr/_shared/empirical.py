"""The settings and readers of the empirical rules, and their words. This does not load JAX."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hcr._empirical.apply import check_lengths
from hcr._empirical.history import History
from hcr._empirical.inputs import NoTarget
from hcr._empirical.per_recruit import indicator_reference
from hcr._empirical.readers import (
    OPTIONS,
    OPTIONS_OF_LENGTHS,
    CatchParts,
    catch_parts_of,
    history_of,
    lengths_of,
)
from hcr._empirical.readers import read as read_history_and_lengths
from hcr._empirical.references import KIND as REFERENCES_FILE
from hcr._empirical.references import References, words
from hcr._empirical.result import EmpiricalAdvice
from hcr._empirical.rounding import ratio as rounded_ratio
from hcr._empirical.rounding import whole_number
from hcr._empirical.settings import OF_THE_STOCK, SETTINGS, check_complete, flag, named
from hcr._empirical.settings import checked as checked_settings
from hcr._empirical.settings import generic as generic_settings
from hcr._empirical.settings import tuning as tuning_of
from hcr._empirical.settings import usable as usable_settings
from hcr._empirical.settings import values as checked_values

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "OF_THE_STOCK",
    "OPTIONS",
    "OPTIONS_OF_LENGTHS",
    "REFERENCES_FILE",
    "SETTINGS",
    "CatchParts",
    "NoTarget",
    "catch_parts_of",
    "check_complete",
    "check_lengths",
    "checked_settings",
    "checked_values",
    "flag",
    "generic_settings",
    "history_of",
    "indicator_reference",
    "lengths_of",
    "named",
    "read_history_and_lengths",
    "rounded_ratio",
    "tuning_of",
    "usable_settings",
    "whole_number",
    "words",
]


def headline(advice: EmpiricalAdvice) -> str:
    return advice._headline


def advice_period(advice: EmpiricalAdvice) -> str:
    """Its years in words."""
    return advice._period


def rounded_catch(advice: EmpiricalAdvice, catch: float) -> str:
    """As ICES rounds it, with the unit."""
    return advice._amount(catch)


def other_notes(advice: EmpiricalAdvice) -> tuple[str, ...]:
    """Those that are not doubts."""
    return advice._other_notes


def harvest_rates(advice: EmpiricalAdvice) -> np.ndarray | None:
    """On the history's years, for a rule that has a target rate."""
    return advice._harvest_rates


def yearly_table(advice: EmpiricalAdvice) -> "pd.DataFrame":
    """The history, with any harvest rates."""
    return advice._by_year()


def check_stock(references: References, name: str) -> None:
    """Refuse those of another stock."""
    references._check_stock(name)


def saved_for(references: References, rule: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values that the rule uses. A setting that would move one of them is refused."""
    return references._for(rule, given)


def encoded(references: References) -> bytes:
    """The content of their file."""
    return references._encoded()


def with_total_catch(history: History, catch: np.ndarray, remark: str) -> History:
    """The history with those catches, for one whose own are landings."""
    other = copy.copy(history)
    vars(other).update(catch=catch, notes=(*history.notes, remark))
    return other
