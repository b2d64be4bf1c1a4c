"""Series of catch, effort, index and covariate values, and which of their rows count as
observations.
"""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from spm._common.display import year, years
from spm._common.errors import InputError, number
from spm._common.names import keywords
from spm._common.periods import SAME_TIME, Periods, default_durations, in_words, inside, joined

LONGEST_SPAN = 500  # years
DOUBT = "In doubt: "  # opens a reader's remark that stands beside the advice until it is settled
_FAR = 2.0  # the mean sd factor, or its inverse, beyond which a note is due


def _numbers(values: Any, what: str, length: int | None = None) -> np.ndarray:
    """A column as floats with NaN for gaps. If `length` is given, one value serves every row."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} must be one flat list of numbers.") from None
    if array.ndim == 0 and length is not None:
        array = np.repeat(array, length)
    if array.ndim != 1:
        raise InputError(f"{what} must be one flat list of numbers.")
    if length is not None and len(array) != length:
        raise InputError(f"{what} has {len(array)} values for {length} times. Give one for each.")
    if array.dtype.kind not in "fiu":
        cells = array.tolist() if np.ndim(values) == 0 else list(values)
        array = np.array([_number(cell, what, row) for row, cell in enumerate(cells, 1)])
    array = array.astype(float)
    if np.isinf(array).any():
        row = np.isinf(array).argmax() + 1
        raise InputError(f"{what}, row {row}, is infinite. Give a number, or leave a gap.")
    return array


def _number(cell: Any, what: str, row: int) -> float:
    if cell is None or type(cell).__name__ == "NAType":
        return np.nan
    try:
        if not isinstance(cell, str | bytes | bool | np.bool_ | np.datetime64):
            return float(cell)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what}, row {row}: {cell!r} is not a number. Give a number, or leave a gap.")


def timed(times: Any, timing: object, name: str) -> np.ndarray:
    """Times moved `timing` of a year later."""
    shift = number(timing, f"The timing of {name!r}, as a fraction of the year,", least=0, below=1)
    return _numbers(times, f"The time of {name!r}") + shift


def _columns(label: str, time: Any, value: Any, **positive: Any) -> dict[str, np.ndarray]:
    """A series' columns: checked, in order of time, and read-only."""
    times = _numbers(time, f"The time of {label}")
    values = _numbers(value, f"The value of {label}")
    if len(values) != len(times):
        raise InputError(
            f"There are {len(values)} values of {label} for {len(times)} times. Give one for each,"
            " with gaps where there is none."
        )
    undated = np.isnan(times) & (values > 0)
    if undated.any():
        raise InputError(
            f"Row {undated.argmax() + 1} of {label} has a value but no time. Give its time."
        )
    columns = {"time": times, "value": values}
    for name, given in positive.items():
        columns[name] = _numbers(given, f"The {name} of {label}", len(times))
        bad = ~(columns[name] > 0) & (values > 0)
        if bad.any():
            raise InputError(
                f"The {name} of {label} at {year(times[bad.argmax()])} is"
                f" {columns[name][bad.argmax()]:g}. Give a number above 0."
            )
    order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    repeats = np.flatnonzero(np.diff(times[order]) < SAME_TIME)
    if len(repeats):
        first, second = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"The time {year(times[first])} occurs twice in {label}, in rows {first + 1} and"
            f" {second + 1}. Correct the time, or combine the two rows."
        )
    return {name: _frozen(column[order]) for name, column in columns.items()}


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


class _Series:
    time: np.ndarray
    value: np.ndarray
    sd_factor: np.ndarray

    def _rows(self, keep: np.ndarray) -> Self:
        """The series with only those rows."""
        part = object.__new__(type(self))
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            whole = getattr(self, field.name)
            vars(part)[field.name] = (
                _frozen(whole[keep]) if isinstance(whole, np.ndarray) else whole
            )
        return part

    @property
    def _used(self) -> np.ndarray:
        """The rows that the model takes as they stand."""
        return self.value > 0

    def _set_aside(self, label: str, zeros: np.ndarray) -> list[str]:
        kinds = {"missing": np.isnan(self.value), "negative": self.value < 0, "zero": zeros}
        return [
            f"{label} is {kind} at {years(self.time[rows])}, which is treated as not observed."
            for kind, rows in kinds.items()
            if rows.any()
        ]

    def _scale_notes(self, label: str, sd: str) -> list[str]:
        """Priors act on the sd before the factors, so CVs given as factors move them."""
        factors = self.sd_factor[self.value > 0]
        if not len(factors) or 1 / _FAR <= (mean := float(factors.mean())) <= _FAR:
            return []
        return [
            f"The sd factors of {label} have a mean of {mean:.3g}, far from 1. They multiply {sd},"
            " so that, and any prior on it or on its ratio to a process sd, holds for a factor of"
            " 1. If they are CVs or standard errors, divide them by their mean."
        ]


class Intervals(NamedTuple):
    """The observations over intervals that the model sees."""

    rows: np.ndarray
    start: np.ndarray
    end: np.ndarray


class _Totals(_Series):
    """Amounts, each summed over an interval."""

    _kind: ClassVar[str]
    duration: np.ndarray
    _yearly: tuple[float, ...] = ()  # the times of rows that were taken for a year's total

    @cached_property
    def _closures(self) -> Periods:
        """The times without any fishing."""
        return ()

    def _rows(self, keep: np.ndarray) -> Self:
        part = super()._rows(keep)
        vars(part)["_yearly"] = tuple(time for time in self._yearly if time in part.time)
        return part

    def _with_closures(self, closures: Iterable[Iterable[float]]) -> Self:
        """The series with those closures, whatever its zeros say."""
        other = self._rows(np.ones(len(self.time), bool))
        vars(other)["_closures"] = tuple((float(start), float(end)) for start, end in closures)
        return other

    @cached_property
    def _closed(self) -> np.ndarray:
        """The rows within a closure."""
        length = np.where(self.value > 0, self.duration, 2 * SAME_TIME)
        return inside(self.time, self.time + length, self._closures)

    def _read(self, time: Any, value: Any, duration: Any, sd_factor: Any) -> None:
        label = f"the {self._kind}"
        if duration is None:
            _columns(label, time, value)  # which refuses times that repeat
            times = _numbers(time, f"The time of {label}")
            duration, yearly = default_durations(times)
            vars(self)["_yearly"] = tuple(np.sort(times[yearly]).tolist())
        vars(self).update(_columns(label, time, value, duration=duration, sd_factor=sd_factor))

    @property
    def _used(self) -> np.ndarray:
        return np.where(self._closed, self.value == 0, self.value > 0)

    @cached_property
    def _intervals(self) -> Intervals:
        rows = np.flatnonzero((self.value > 0) & ~self._closed)
        start, end = self.time[rows], (self.time + self.duration)[rows]
        # A zero is known to be zero, so the catch before it is also the total over both intervals.
        for row in np.flatnonzero((self.value == 0) & ~self._closed):
            before = np.searchsorted(rows, row) - 1
            if 0 <= before < len(rows) - 1 and end[before] > self.time[row] - SAME_TIME:
                end[before] = np.fmax(end[before], self.time[row] + self.duration[row])
        end[:-1] = np.minimum(end[:-1], start[1:])
        return Intervals(rows, start, self._cut(start, end))

    def _cut(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The ends of intervals that may run into a closure."""
        return end

    def _closure_notes(self) -> list[str]:
        unused = self.time[self._closed & (self.value > 0)]
        if not len(unused):
            return []
        return [
            f"The {self._kind} is positive at {years(unused)}, when the catch is zero, and is not"
            " used. If there was fishing, leave those catches blank."
        ]

    def _notes(self) -> list[str]:
        rows, start, end = self._intervals
        zero = (self.value == 0) & ~self._closed
        joined = zero & ((self.time[:, None] > start) & (self.time[:, None] < end - SAME_TIME)).any(
            1
        )
        notes = self._set_aside(f"The {self._kind}", zero & ~joined) + self._closure_notes()
        if joined.any():
            notes.append(
                f"The {self._kind} is zero at {years(self.time[joined])}: the interval of the"
                f" {self._kind} before it is extended over that time, so the fitted F and"
                f" {self._kind} are spread over both."
            )
        cut = end < start + self.duration[rows] - SAME_TIME
        if cut.any():
            notes.append(
                f"The {self._kind} interval from {years(start[cut])} overlaps the next one, and is"
                " ended where that starts."
            )
        holes = np.flatnonzero(self.time[1:] > (self.time + self.duration)[:-1] + SAME_TIME)
        if len(holes):
            spans = (
                f"{year(self.time[i] + self.duration[i])} to {year(self.time[i + 1])}"
                for i in holes
            )
            notes.append(
                f"There is no {self._kind} row from {', '.join(spans)}, which is treated as not"
                " observed."
            )
        if self._yearly:
            notes.append(
                f"The {self._kind} has one row in each of {years(self._yearly)}, which is read as"
                f" the year's total. A duration (dt{self._kind[0]}) for each row would say"
                " otherwise."
            )
        lengths = np.unique(self.duration[rows].round(6))
        if (lengths != 1).any():
            notes.append(
                f"The {self._kind} intervals are {', '.join(f'{x:g}' for x in lengths)} years long."
            )
        return notes + self._scale_notes(f"the {self._kind}", f"sd{self._kind[0]}")


@keywords(catch_unit="unit")
@dataclass(frozen=True, eq=False, init=False)
class Catch(_Totals):
    """Catches, each taken from its `time` for its `duration`, in years.

    The duration defaults to the smallest gap between times, and to a year for a run of yearly rows
    among shorter ones. `sd_factor` multiplies the standard deviation of single observations.
    Missing and negative values are unknown. Zeros after the last positive catch are a closure, in
    which no fish are removed. Over any other zero, the catch before it is extended.

    Attributes:
        time: The start of each interval, as a decimal year.
        value: The catch over it.
        duration: In years: one for all, or one for each.
        sd_factor: Multiplies the standard deviation of single observations.
        unit: A label, such as "t". Also named `catch_unit`.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> catch = spm.Catch([2021, 2022, 2023], [412, 388, 350], unit="t")
    """

    _kind = "catch"
    time: np.ndarray
    value: np.ndarray
    duration: np.ndarray
    sd_factor: np.ndarray
    unit: str

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike,
        *,
        duration: ArrayLike | None = None,
        sd_factor: ArrayLike = 1.0,
        unit: str = "",
    ) -> None:
        self._read(time, value, duration, sd_factor)
        vars(self)["unit"] = str(unit)

    @cached_property
    def _closures(self) -> Periods:
        """The intervals of the zeros after the last positive catch, joined where they meet."""
        positive = np.flatnonzero(self.value > 0)
        if not len(positive):
            return ()
        closures: list[tuple[float, float]] = []
        length = self.duration[positive[-1]]
        for row in range(positive[-1] + 1, len(self.time)):
            length = self.duration[row] if self.duration[row] > 0 else length
            if self.value[row] == 0:
                start = float(self.time[row])
                end = float(self.time[row + 1 : row + 2].min(initial=start + length))
                closures.append((start, end))
        return joined(closures)

    @property
    def _closed_intervals(self) -> list[tuple[float, float]]:
        """The start and end of each row of a closure."""
        times = self.time[self._closed].tolist()
        ends = sorted({*times, *(end for _, end in self._closures)})
        return [(time, ends[ends.index(time) + 1]) for time in times]

    @cached_property
    def _leaps(self) -> tuple[tuple[float, float], ...]:
        """Times at which log F may step, each with its variance. Only a forecast adds any."""
        return ()

    @cached_property
    def _end(self) -> float:
        """The end of the last catch that is known, be it zero."""
        return float(max([*self._intervals.end[-1:], *(end for _, end in self._closures)]))

    def _cut(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        for first, _ in self._closures:
            end = np.where(start < first, np.minimum(end, first), end)
        return end

    def _closure_notes(self) -> list[str]:
        if not self._closures:
            return []
        return [
            f"The catch is zero {in_words(self._closures)}, which is read as a closure: no fish are"
            " removed, and F is 0. Leave a catch blank if it is unknown. Once a later catch is"
            " positive, the last catch before the zeros is spread over them instead."
        ]


@keywords()
@dataclass(frozen=True, eq=False, init=False)
class Effort(_Totals):
    """Fishing effort, each value spent from its `time` for its `duration`, as for `Catch`.

    Attributes:
        time: The start of each interval, as a decimal year.
        value: The effort over it.
        duration: In years: one for all, or one for each.
        sd_factor: Multiplies the standard deviation of single observations.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> days = spm.Effort([2021, 2022, 2023], [1200, 1150, 980])
    """

    _kind = "effort"
    time: np.ndarray
    value: np.ndarray
    duration: np.ndarray
    sd_factor: np.ndarray

    def __init__(
        self,
        time: ArrayLike,
        value: ArrayLike,
        *,
        duration: ArrayLike | None = None,
        sd_factor: ArrayLike = 1.0,
    ) -> None:
        self._read(time, value, duration, sd_factor)


@keywords()
@dataclass(frozen=True, eq=False, init=False)
class Covariate:
    """A driver of productivity at decimal years, such as a temperature anomaly.

    Any number is a value, zero and negative ones too. Gaps are bridged by the smoothing spline.

    Attributes:
        time: Decimal years.
        value: One for each.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> warmth = spm.Covariate(range(2020, 2025), [-0.2, 0.1, 0.0, 0.4, 0.3])
    """

    time: np.ndarray
    value: np.ndarray

    def __init__(self, time: ArrayLike, value: ArrayLike) -> None:
        label = "the covariate"
        values = _numbers(value, f"The value of {label}")
        columns = _columns(label, time, np.isfinite(values) * 1.0)
        order = np.argsort(_numbers(time, label), kind="stable")[: len(columns["time"])]
        vars(self).update(time=columns["time"], value=_frozen(values[order]))
        known = values[np.isfinite(values)]
        if len(known) < 4 or np.ptp(known) == 0:
            raise InputError(
                "The covariate needs at least 4 values, and not all the same. Give a longer series,"
                " or leave it out."
            )

    def _notes(self) -> list[str]:
        missing = self.time[np.isnan(self.value)]
        note = f"The covariate is missing at {years(missing)}, which its spline bridges."
        return [note] if len(missing) else []


@keywords()
@dataclass(frozen=True, eq=False, init=False)
class Index(_Series):
    """An index of biomass: snapshots at decimal years, such as 2004.5 for the middle of 2004.

    `sd_factor` multiplies the standard deviation of single observations. Missing, zero and negative
    values are not observations. An index without a name is called by its place: index1, index2...

    Attributes:
        time: Decimal years.
        value: One for each.
        sd_factor: Multiplies the standard deviation of single observations.
        name: For tables and figures.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> survey = spm.Index([2021.75, 2022.75, 2023.75], [8.1, 7.4, 7.7], name="autumn")
    """

    time: np.ndarray
    value: np.ndarray
    sd_factor: np.ndarray
    name: str

    def __init__(
        self, time: ArrayLike, value: ArrayLike, *, sd_factor: ArrayLike = 1.0, name: str = ""
    ) -> None:
        label = f"index {name!r}" if name else "the index"
        vars(self).update(_columns(label, time, value, sd_factor=sd_factor), name=str(name))

    @cached_property
    def _observed(self) -> "Index":
        return self._rows(self.value > 0)

    def _named(self, name: str) -> "Index":
        named = self._rows(np.ones(len(self.time), bool))
        vars(named)["name"] = name
        return named

    def _notes(self) -> list[str]:
        notes = self._set_aside(f"Index {self.name!r}", self.value == 0)
        return notes + self._scale_notes(f"index {self.name!r}", "sdi")
