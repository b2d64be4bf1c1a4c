"""When management starts and ends."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from spm import InputError, Stock
from spm._display import year
from spm._errors import number
from spm._grid import MOST_STEPS
from spm._series import SAME_TIME

_LONGEST = 200  # years past the data


def checked_interval(interval: Any) -> tuple[float, float]:
    if (
        isinstance(interval, str)
        or not isinstance(interval, Sequence | np.ndarray)
        or len(interval) != 2
    ):
        raise InputError(
            "The management interval must be a start and an end, such as (2026, 2027), not"
            f" {interval!r}."
        )
    start, end = (number(time, "Each end of the management interval") for time in interval)
    if end <= start:
        raise InputError(
            f"The management interval, {year(start)} to {year(end)}, must end after it starts. "
            f"For the year {year(start)}, give {year(start)} to {year(start + 1)}."
        )
    return start, end


def timing(
    stock: Stock,
    step: float,
    interval: Any,
    report_at: float | None,
    intermediate_catch: float | None,
    intermediate_sd_factor: float | None,
) -> tuple[float, float, float]:
    """The start and end of management, and when states are reported, checked against the data."""
    data_end, catches_end = stock.end, stock.catch._end
    first = math.ceil(data_end - SAME_TIME)
    start, end = checked_interval((first, first + 1) if interval is None else interval)
    if start < data_end - SAME_TIME:
        raise InputError(
            f"The management interval starts at {year(start)}, inside the data, which end at"
            f" {year(data_end)}. Start it at {year(data_end)} or later, or shorten the data."
        )
    if end - start < step - SAME_TIME:
        raise InputError(
            f"The management interval is shorter than the Euler step of {step:g} years. Give a"
            " longer one."
        )
    report_at = (
        end
        if report_at is None
        else number(report_at, "The time at which states are reported (maneval)", least=start)
    )
    reach = min(_LONGEST, MOST_STEPS * step)
    if max(end, report_at) - data_end > reach:
        raise InputError(
            f"The forecast runs to {year(max(end, report_at))}, over {reach:g} years past the data."
            " Look for a mistyped year."
        )
    if intermediate_catch is None and intermediate_sd_factor is not None:
        raise InputError(
            "intermediate_sd_factor is given without intermediate_catch. Give both, or neither."
        )
    if intermediate_catch is not None and start - catches_end < step - SAME_TIME:
        raise InputError(
            f"There is no time for an intermediate catch: the catches end at {year(catches_end)}"
            f" and management starts at {year(start)}. Start the management interval later, or"
            " leave out the intermediate catch."
        )
    return start, end, report_at
