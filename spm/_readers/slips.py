"""A look at the times and values that were read, for slips of the finger."""

import math
from collections.abc import Iterable

import numpy as np

from spm._common.display import year
from spm._common.errors import InputError
from spm._data.series import DOUBT, LONGEST_SPAN
from spm._readers.layout import shapes
from spm._readers.layout.sheet import Table

_FAR = 25  # years
_JUMP = 300  # from one value to the next: a factor of 1000, less what a real series may change


def check_span(table: Table, moments: np.ndarray) -> None:
    known = moments[np.isfinite(moments)]
    if len(known) and np.ptp(known) > LONGEST_SPAN:
        row = np.nanargmax(abs(moments - np.median(known)))
        raise InputError(
            f"The time {moments[row]:.10g} in {table.places[row]} makes the data span over the"
            f" limit of {LONGEST_SPAN} years. Look for a mistyped year; write a date as in"
            " 2004-07-01."
        )


def check_repeats(table: Table, moments: np.ndarray, rows: Iterable[int]) -> None:
    seen: dict[float, int] = {}
    for row in rows:
        if math.isnan(moments[row]):
            raise InputError(
                f"There is no year in {table.places[row]}. Fill it in, or remove the row."
            )
        if (first := seen.setdefault(moments[row], row)) != row:
            raise InputError(
                f"The year {year(moments[row])} occurs twice, in {table.places[first]} and"
                f" {table.places[row]}."
                f" {shapes.hint(table, moments) or 'Correct the year, or combine the two rows.'}"
            )


def _out_of_line(moments: np.ndarray) -> int | None:
    """The one row that breaks a run of years, and stands where a year is missing."""
    steps = np.diff(moments)
    steps = -steps if (steps < 0).sum() > len(steps) / 2 else steps
    if len(steps) < 5 or (steps <= 0).sum() != 1:
        return None
    rows = np.flatnonzero(abs(steps[:-1] + steps[1:] - 2) + (steps[:-1] == 1) == 0) + 1
    missing = [row for row in rows if (moments[row - 1] + moments[row + 1]) / 2 not in moments]
    return int(missing[0]) if missing else None


def of_times(table: Table, moments: np.ndarray) -> list[str]:
    """Doubts about a time that is far from all the others, or out of its place."""
    steps = np.diff(moments)
    if ((steps > 0) & (steps <= _FAR)).all():
        return []
    known = np.unique(moments[np.isfinite(moments)])
    gaps = np.diff(known)
    if len(known) < 3:
        return []
    if gaps.max() > _FAR and known[0] >= 0 and known[-1] < 100:
        raise InputError(
            f"The years{table.where} seem to have two digits, and to pass a century. Write all"
            " four."
        )
    doubts = [
        f"{DOUBT}the time {year(time)} in {table.places[(moments == time).argmax()]} is {gap:.0f}"
        " years from any other. Check that it is not mistyped."
        for time, gap in ((known[0], gaps[0]), (known[-1], gaps[-1]))
        if gap > _FAR
    ]
    if not doubts and (row := _out_of_line(moments)) is not None:
        doubts.append(
            f"{DOUBT}the time {year(moments[row])} in {table.places[row]} stands between"
            f" {year(moments[row - 1])} and {year(moments[row + 1])}. Correct it, or move the row."
        )
    return doubts


def of_intervals(table: Table, moments: np.ndarray, rows: np.ndarray) -> list[str]:
    """A doubt about the one time with a fraction, which shortens the interval before it."""
    odd = np.flatnonzero(rows & (moments % 1 > 0))
    if len(odd) != 1 or rows.sum() < 5 or (moments[rows] == moments[odd[0]] // 1).any():
        return []
    return [
        f"{DOUBT}the time {moments[odd[0]]:.10g} in {table.places[odd[0]]} is the only one that is"
        " not a whole year, and changes the lengths of the intervals. Check it."
    ]


def of_values(shown: str, time: np.ndarray, value: np.ndarray, seasonal: bool = False) -> list[str]:
    """A doubt about a series that changes about a thousandfold from one value to the next."""
    seen = value > 0
    positive = value[seen]
    if len(positive) < 2 or positive.max() / _JUMP < positive.min():
        return []
    order = np.argsort(time[seen])
    time, positive = time[seen][order], positive[order]
    if seasonal:  # a closed season is no slip, so each year counts by its best
        time, starts = np.unique(time // 1, return_index=True)
        positive = np.maximum.reduceat(positive, starts)
    jumps = np.flatnonzero(abs(np.diff(np.log(positive))) >= math.log(_JUMP))
    if not len(jumps):
        return []
    i, more = jumps[0], f", and {len(jumps) - 1} more such jumps" if len(jumps) > 1 else ""
    return [
        f"{DOUBT}column {shown} has {positive[i]:g} at {year(time[i])} and {positive[i + 1]:g} at"
        f" {year(time[i + 1])}{more}. Check its unit, and any thousands separators."
    ]
