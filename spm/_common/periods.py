"""Spans of time: those of a series' rows where none are given, and those of closures."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spm._common.display import period

SAME_TIME = 1e-6  # years; times closer than this are one time
_ROUNDED_TIME = 2e-3  # the gap that may show between months whose times have three decimals

Periods: TypeAlias = tuple[tuple[float, float], ...]  # starts and ends, in order


def inside(start: np.ndarray, end: np.ndarray, periods: Periods) -> np.ndarray:
    """Which intervals lie wholly within one of the periods."""
    found = np.zeros(len(start), bool)
    for first, last in periods:
        found |= (start > first - SAME_TIME) & (end < last + SAME_TIME)
    return found


def joined(periods: Iterable[tuple[float, float]]) -> Periods:
    """Periods in order, as one wherever they meet."""
    found: list[tuple[float, float]] = []
    for start, end in periods:
        if found and found[-1][1] > start - _ROUNDED_TIME:
            start = found.pop()[0]
        found.append((start, end))
    return tuple(found)


def in_words(periods: Periods) -> str:
    return " and ".join(period(start, end) for start, end in periods)


def default_durations(time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The length of each row's interval where none is given, and which rows that makes yearly.

    It is the smallest gap between times. But among shorter intervals, rows that come once a year
    for three years running are each a year's total, and likewise for half years and quarters.
    """
    order = np.argsort(time)[: np.isfinite(time).sum()]
    gaps = np.append(np.diff(time[order]), np.inf)
    smallest = round(gaps.min(), 12) if len(order) > 1 else 1.0
    duration = np.full(len(time), smallest)
    for length in (0.25, 0.5, 1.0):
        rows = round(3 / length)
        if smallest > length - _ROUNDED_TIME or len(order) < rows:
            continue
        runs = sliding_window_view(gaps, rows)
        regular = (abs(runs[:, :-1] - length) < SAME_TIME).all(1)
        regular &= runs[:, -1] > length - SAME_TIME
        # A run that starts elsewhere than the calendar year or the series is one season's rows.
        since = time[order[: len(runs)], None] - [0, time[order[0]]]
        regular &= ((since + SAME_TIME) % length < 2 * SAME_TIME).any(1)
        duration[order[np.flatnonzero(regular)[:, None] + np.arange(rows)]] = length
    return duration, (duration == 1) & (smallest < 1)
