"""The data of one stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import spm
from spm._common.display import Plottable, frame, plain, year
from spm._common.errors import InputError, unknown
from spm._common.names import keywords
from spm._common.periods import SAME_TIME
from spm._data.series import DOUBT, LONGEST_SPAN, Catch, Covariate, Effort, Index, timed

if TYPE_CHECKING:
    import pandas as pd

FEWEST_OBSERVATIONS = 5  # of the catch, and of the indices and effort together


@keywords()
@dataclass(frozen=True, eq=False, init=False, repr=False)
class Stock(Plottable):
    """A catch series, with indices of biomass or fishing effort or both.

    A `covariate` makes the productivity m vary with it.

    Attributes:
        catch: The removals.
        indices: Any number of them.
        effort: Of the fleet that takes the catch.
        covariate: A driver of productivity.
        name: For reports.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import spm
        >>> catch = spm.Catch(range(2019, 2025), [412, 388, 350, 371, 340, 355])
        >>> stock = spm.Stock(catch, [spm.Index(catch.time, [8.1, 7.4, 7.7, 6.9, 7.0, 7.2])])
    """

    _FIGURE = "data"

    catch: Catch
    indices: tuple[Index, ...]
    name: str
    effort: Effort | None
    covariate: Covariate | None
    _remarks: tuple[str, ...]  # from the reader

    def __init__(
        self,
        catch: Catch,
        indices: Index | Sequence[Index] = (),
        *,
        effort: Effort | None = None,
        covariate: Covariate | None = None,
        name: str = "",
    ) -> None:
        listed = tuple(indices) if isinstance(indices, Sequence) else (indices,)
        if not isinstance(catch, Catch) or not all(isinstance(index, Index) for index in listed):
            raise InputError(
                "A Stock takes a spm.Catch and a list of spm.Index. For plain arrays, use"
                " Stock.from_arrays."
            )
        if not isinstance(effort, Effort | None) or not isinstance(covariate, Covariate | None):
            raise InputError(
                "A Stock's effort must be a spm.Effort, and its covariate a spm.Covariate."
            )
        named = tuple(
            index if index.name else index._named(f"index{i}") for i, index in enumerate(listed, 1)
        )
        vars(self).update(
            catch=catch,
            indices=named,
            effort=effort,
            covariate=covariate,
            name=str(name),
            _remarks=(),
        )
        self._close_effort()
        self._check_names()
        self._check_amount()
        self._check_span()

    @classmethod
    def from_arrays(
        cls,
        time: ArrayLike,
        catch: ArrayLike,
        indices: ArrayLike | Mapping[str, ArrayLike],
        *,
        timing: float | Mapping[str, float] = 0.0,
        name: str = "",
        catch_unit: str = "",
    ) -> "Stock":
        """A stock whose series share one column of years.

        `indices` is one series, or several by name. `timing` is the fraction of the year at which
        they are taken: one number, or one by name.
        """
        series = indices if isinstance(indices, Mapping) else {"index1": indices}
        timings = timing if isinstance(timing, Mapping) else dict.fromkeys(series, timing)
        for key in timings.keys() - series.keys():
            raise unknown("index in timing:", key, series)
        return cls(
            Catch(time, catch, unit=catch_unit),
            [
                Index(timed(time, timings.get(key, 0.0), key), values, name=key)
                for key, values in series.items()
            ],
            name=name,
        )

    @classmethod
    def from_frame(
        cls,
        table: "pd.DataFrame",
        *,
        time: str | None = None,
        catch: str | None = None,
        indices: str | Sequence[str] | Mapping[str, float] | None = None,
        name: str = "",
        catch_unit: str = "",
    ) -> "Stock":
        """A stock from a table with a row for each year.

        The arguments are those of `read_stock`.
        """
        return spm.read_stock(
            table, time=time, catch=catch, indices=indices, name=name, catch_unit=catch_unit
        )

    def _close_effort(self) -> None:
        """Where no fish are caught, effort cannot measure F."""
        if self.effort and self.effort._closures != self.catch._closures:
            vars(self)["effort"] = self.effort._with_closures(self.catch._closures)

    def _check_names(self) -> None:
        names = [index.name for index in self.indices]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"Two indices are named {name!r}. Give each its own name.")
        for index in self.indices:
            if not len(index._observed.time):
                raise InputError(
                    f"Index {index.name!r} has no positive value. Fill it in, or leave it out."
                )

        if self.effort and not len(self.effort._intervals.rows):
            raise InputError("The effort has no positive value. Fill it in, or leave it out.")

    def _check_amount(self) -> None:
        if not self.indices and not self.effort:
            raise InputError(
                "There is no index. The model needs a survey, CPUE or effort series beside the"
                " catch."
            )
        efforts = len(self.effort._intervals.rows) if self.effort else 0
        counts = {
            "catches": len(self.catch._intervals.rows),
            "index and effort values" if self.effort else "index values": (
                len(self._index_times) + efforts
            ),
        }
        for what, found in counts.items():
            if found < FEWEST_OBSERVATIONS:
                raise InputError(
                    f"Too few observations: there are {found} positive {what}, and the model needs"
                    f" at least {FEWEST_OBSERVATIONS}. Give a longer series."
                )

    def _check_span(self) -> None:
        if self.end - self.start > LONGEST_SPAN:
            raise InputError(
                f"The data run from {year(self.start)} to {year(self.end)}, over the limit of"
                f" {LONGEST_SPAN} years. Look for a mistyped year, and give catches and indices on"
                " the same calendar."
            )

    def _part(
        self, catch: np.ndarray, indices: Sequence[np.ndarray], effort: np.ndarray | None = None
    ) -> "Stock":
        """The stock with only those rows. An index or the effort may be left empty."""
        part = self._changed(
            catch=self.catch._rows(catch),
            indices=tuple(
                index._rows(rows) for index, rows in zip(self.indices, indices, strict=True)
            ),
            effort=self.effort and (self.effort if effort is None else self.effort._rows(effort)),
            _remarks=(),
        )
        part._check_amount()
        return part

    def _changed(self, **changes: Any) -> "Stock":
        """A copy with other series, unchecked."""
        other = object.__new__(Stock)
        vars(other).update(
            {field.name: getattr(self, field.name) for field in fields(self)} | changes
        )
        other._close_effort()
        return other

    def _remarked(self, remarks: Sequence[str]) -> "Stock":
        """For a reader to finish the stock that it has just made."""
        vars(self)["_remarks"] = (*self._remarks, *remarks)
        return self

    @cached_property
    def _index_times(self) -> np.ndarray:
        return np.concatenate([[], *(index._observed.time for index in self.indices)])

    @property
    def _totals(self) -> tuple[Catch | Effort, ...]:
        """The series that are observed over intervals."""
        return (self.catch, self.effort) if self.effort else (self.catch,)

    @cached_property
    def _observed(self) -> dict[str, tuple[str, np.ndarray]]:
        """Each series' name and times by its key in results, in the engine's order."""
        totals = {series._kind: (series._kind, series._intervals.start) for series in self._totals}
        numbered = enumerate(self.indices, 1)
        return totals | {f"index{i}": (index.name, index._observed.time) for i, index in numbered}

    @cached_property
    def _totals_end(self) -> float:
        efforts = self.effort._intervals.end if self.effort else ()
        return float(np.max(efforts, initial=self.catch._end))

    @cached_property
    def start(self) -> float:
        """The time of the first observation."""
        starts = [series._intervals.start for series in self._totals]
        return float(np.concatenate([*starts, self._index_times]).min())

    @cached_property
    def end(self) -> float:
        """The end of the last catch, closure or effort, or the last index's time if later."""
        return float(self._index_times.max(initial=self._totals_end))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """How the data were read, and every value that is set aside or interval that is changed."""
        series = (*self._totals, *self.indices)
        of_series = (note for one in series for note in one._notes())
        return (*self._remarks, *of_series, *self._covariate_notes())

    @property
    def doubts(self) -> tuple[str, ...]:
        """The notes on what the reader had to guess, each with the option that settles it."""
        return tuple(remark for remark in self._remarks if remark.startswith(DOUBT))

    def _covariate_notes(self) -> list[str]:
        if not self.covariate:
            return []
        known = np.isfinite(self.covariate.value)
        time, value = self.covariate.time[known], self.covariate.value[known]
        notes = self.covariate._notes()
        if time[0] > self.start + 1 + SAME_TIME or time[-1] < self.end - 1 - SAME_TIME:
            notes.append(
                f"The covariate runs only from {year(time[0])} to {year(time[-1])}, and is carried"
                " on in a straight line beyond that."
            )
        if not value.min() <= 0 <= value.max():
            notes.append(
                "The covariate is never near zero, but m, r and the reference points are reported"
                " where it is zero. Subtract its mean."
            )
        return notes

    def table(self) -> "pd.DataFrame":
        """Every row of every series, and whether the model uses it."""
        labelled: list[tuple[str, Catch | Effort | Index]] = [
            *((series._kind, series) for series in self._totals),
            *((index.name, index) for index in self.indices),
        ]
        return frame(
            [
                {
                    "series": label,
                    "time": time,
                    "value": value,
                    "sd_factor": factor,
                    "used": used,
                }
                for label, series in labelled
                for time, value, factor, used in zip(
                    series.time, series.value, series.sd_factor, series._used, strict=True
                )
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""

        def columns(series: Catch | Effort | Index, *names: str) -> dict[str, Any]:
            return {name: getattr(series, name) for name in ("time", "value", "sd_factor", *names)}

        return plain(
            {
                "name": self.name,
                "catch": columns(self.catch, "duration", "unit"),
                "closures": self.catch._closures,
                "indices": [columns(index, "name") for index in self.indices],
                "effort": self.effort and columns(self.effort, "duration"),
                "covariate": self.covariate and vars(self.covariate),
                "notes": self.notes,
            }
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        rows = []
        for series in self._totals:
            _, start, end = series._intervals
            if len(start):
                last = series._end if isinstance(series, Catch) else end[-1]
                rows.append((series._kind, len(start), start[0], last))
        for index in self.indices:
            times = index._observed.time
            rows += [(index.name, len(times), times[0], times[-1])] if len(times) else []
        names = ("series", "observations", "start", "end")
        table = frame([dict(zip(names, row, strict=True)) for row in rows], "series")
        return [f"Stock {self.name}".strip(), table, *self.notes]
