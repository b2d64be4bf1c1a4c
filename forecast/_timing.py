"""When management starts and ends."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spm import InputError, Stock
from spm._common.display import period, year
from spm._common.errors import number
from spm._common.periods import SAME_TIME
from spm._shared.data import end_of
from spm._shared.model import MOST_STEPS

_LONGEST = 200  # years past the data

IntermediateCatch: TypeAlias = float | Sequence[float] | None


class Assumed(NamedTuple):
    """A catch between the known ones and the start of management."""

    start: float
    end: float
    catch: float


def checked_catches(given: Any) -> float | tuple[float, ...]:
    """An intermediate catch: one total, or one for each year."""
    if isinstance(given, str | Mapping) or np.ndim(np.asarray(given, object)) == 0:
        return number(given, "intermediate_catch", least=0)
    if not len(given):
        raise InputError("intermediate_catch is empty. Give a catch for each intermediate year.")
    return tuple(number(catch, "Each of intermediate_catch", least=0) for catch in given)


def intermediate_years(stock: Stock, step: float, start: float) -> list[tuple[float, float]]:
    """From the end of the catches to `start`, counted back from that. The first may be short."""
    first = end_of(stock.catch)
    edges = [first, *np.arange(start, first + step - SAME_TIME, -1.0)[::-1].round(9).tolist()]
    return list(itertools.pairwise(edges))


def assumed(stock: Stock, step: float, start: float, given: Any) -> tuple[Assumed, ...]:
    """Each intermediate catch with its period, for management from `start`."""
    if given is None:
        return ()
    catches, years = checked_catches(given), intermediate_years(stock, step, start)
    if not years:
        raise InputError(
            "There is no time for an intermediate catch: the catches end at"
            f" {year(end_of(stock.catch))} and management starts at {year(start)}. Start the"
            " management interval later, or leave out the intermediate catch."
        )
    if isinstance(catches, float):
        return (Assumed(years[0][0], start, catches),)
    if len(catches) != len(years):
        raise InputError(
            f"intermediate_catch lists {len(catches)}, but it needs {len(years)}: a catch"
            f" {', '.join(period(*one) for one in years)}. Give one for each, or their total as a"
            " single number."
        )
    return tuple(Assumed(*when, catch) for when, catch in zip(years, catches, strict=True))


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
    intermediate_catch: IntermediateCatch,
    intermediate_sd_factor: float | None,
) -> tuple[float, float, float]:
    """The start and end of management, and when states are reported, checked against the data."""
    data_end = stock.end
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
    assumed(stock, step, start, intermediate_catch)
    return start, end, report_at
