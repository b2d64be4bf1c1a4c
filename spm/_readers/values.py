"""The times and values of a record's series, which are the same for whoever asks."""

import math
from typing import Any, NamedTuple

import numpy as np

from spm._common.display import year, years
from spm._common.errors import InputError
from spm._common.periods import SAME_TIME
from spm._data.series import DOUBT, Covariate, Index, default_durations
from spm._readers import slips
from spm._readers.choice import option
from spm._readers.columns import weights
from spm._readers.columns.parts import Column, Series
from spm._readers.layout import times
from spm._readers.layout.sheet import Table
from spm._readers.record import Record

_FIELDS = ("time", "value", "duration", "sd_factor")
_OPTIONS = {"decimal": "decimal marks", "dates": "dates such as 01/07/2004", "encoding": "encoding"}


class Rows(NamedTuple):
    """A series in the rows of its table."""

    time: np.ndarray
    value: np.ndarray
    length: np.ndarray  # NaN where the table does not say
    kept: np.ndarray
    when: str


def _once_a_year(time: np.ndarray) -> bool:
    return len(np.unique(np.floor(time + SAME_TIME))) == len(time)


class Values:
    """Reads series, and gathers what there is to say of them.

    Args:
        tables: In place of the record's own, their rows for one stock of many.
        by_year: Take a series with one row a year as yearly, whenever in the year it is dated.
    """

    def __init__(
        self, record: Record, tables: list[Table] | None = None, by_year: bool = False
    ) -> None:
        self.record, self.tables, self.by_year = record, tables or record.tables, by_year
        self.choice = record.parts.choice
        self.remarks: list[str] = []
        if self.choice.years:
            first, last = map(year, self.choice.years)
            self.remarks.append(f"Only the years {first} to {last} are read.")

    def told(self) -> list[str]:
        """All the remarks on the tables and the series read so far."""
        of_tables = (remark for table in self.tables for remark in table.remarks)
        labels = ", ".join(dict.fromkeys(repr(table.label) for table in self.tables if table.label))
        labels = labels or "the table"
        idle = [
            f"{option(name)} has no effect: it finds no {what} to settle in {labels}."
            for name, what in _OPTIONS.items()
            if getattr(self.choice, name)
            and not any(name in table.effective for table in self.tables)
        ]
        return list(dict.fromkeys([*of_tables, *idle, *self.remarks]))

    def shown(self, series: Series) -> str:
        return " plus ".join(self.tables[i].name(place) for i, place in series.columns)

    def within(self, time: np.ndarray) -> np.ndarray:
        """The rows that --years does not leave out."""
        first, last = self.choice.years or (-math.inf, math.inf)
        return ~((time <= first - SAME_TIME) | (time >= np.floor(last) + 1 - SAME_TIME))

    def _times(self, series: Series, value: np.ndarray, total: bool) -> tuple[times.Times, str]:
        table, clock = self.tables[series.column.table], self.record.clocks[series.column.table]
        of_time, part = series.companions.get("time"), series.companions.get("part")
        shared = times.read(table, clock.time) if clock else None
        found, when = shared, ""
        if of_time is not None or shared is None:
            found, when = (
                times.read(table, of_time or 0),
                f"at the times in {table.header[of_time or 0]}",
            )
            astray = (value > 0) & (abs(found.time - (shared or found).time) > 2)
            if shared and astray.any():
                row = astray.argmax()
                raise InputError(
                    f"Column {table.header[of_time or 0]}, {table.places[row]}:"
                    f" {found.time[row]:g} is far from the row's year. Give a decimal year, such as"
                    f" {year(shared.time[row] + 0.5)}."
                )
        elif part is None and clock and clock.part is not None:
            # In a table of one row a year, a month is that of the survey and not of the catch.
            repeats = len(np.unique(shared.time)) < len(shared.time)
            if repeats or (not series.timing and (not total or self._alone(series, clock.chosen))):
                part = clock.part
        assert found is not None
        if part is not None:
            start, length = times.within_year(table, part)
            when = f"at the times in {table.header[part]}"
            if not total and (blank := np.isnan(start) & (value > 0)).any():
                when += (
                    f", or at the start of {years(np.sort(found.time[blank]))} where it is blank"
                )
            found = found._replace(time=found.time + np.nan_to_num(start), length=length)
        return found, when

    def _alone(self, series: Series, chosen: bool) -> bool:
        """Whether a table's months can only be meant for its catch or effort."""
        indices = self.record.series["index"]
        return chosen and all(index.column.table != series.column.table for index in indices)

    def rows(self, series: Series, total: bool = False) -> Rows:
        """Those of a series' first column."""
        table, place = self.tables[series.column.table], series.column.place
        value = table.numbers(place, strict=not self.choice.years)
        (time, length, closing), when = self._times(series, value, total)
        slips.check_span(table, time)
        wanted = np.ones(len(time), bool)
        if self.choice.years:
            wanted = self.within(time)
            value = np.where(wanted, table.numbers(place, strict=wanted), math.nan)
        self.remarks += slips.of_times(table, time)
        known = ~np.isnan(value)
        if "time" in series.companions:
            known &= (value > 0) | ~np.isnan(time)
            if (bare := int((np.isnan(time) & ~known).sum())) and known.any():
                self.remarks.append(
                    f"{bare} rows have neither a time nor a value of {series.name!r}, and are not"
                    " observations."
                )
        slips.check_repeats(table, time, np.flatnonzero(known).tolist())
        yearly = self.by_year and _once_a_year(time[known])
        if total and known.any() and closing[known].all() and not yearly:
            raise InputError(
                f"The dates of column {table.name(series.column.place)} are all last days of"
                " months, which is ambiguous: a catch or effort is dated by the start of its"
                " interval. Give the first days, or plain years."
            )
        if known.all():
            return Rows(time, value, length, wanted, when)
        # A blank row may be there for another series: in another quarter, or at a time repeated.
        spare = ~known & ~np.isnan(time) & ~np.isin(time, time[known])
        if not total:
            spare &= np.isin((time % 1).round(6), (time[known] % 1).round(6)) | (
                len(np.unique(time // 1)) == len(time)
            )
        kept = known.copy()
        kept[np.flatnonzero(spare)[np.unique(time[spare], return_index=True)[1]]] = True
        return Rows(time, value, length, kept & wanted, when)

    def _factors(self, series: Series, rows: Rows) -> np.ndarray:
        table = self.tables[series.column.table]
        if "sd_factor" in series.companions:
            return table.numbers(series.companions["sd_factor"], rows.kept)
        if series.errors is None:
            return np.ones(len(rows.time))
        column = series.errors[1]
        if column.table == series.column.table:
            errors = table.numbers(column.place, self.within(rows.time))
        else:
            errors = self._matched(column, rows.time)
        return self._weighted(series, rows, errors)

    def _weighted(self, series: Series, rows: Rows, errors: np.ndarray) -> np.ndarray:
        assert series.errors
        (kind, column), seen = series.errors, rows.kept & (rows.value > 0)
        label = self.tables[column.table].name(column.place)
        found, remarks = weights.factors(
            kind, errors, rows.value, rows.time, seen, label, series.name
        )
        self.remarks += remarks
        return found

    def _matched(self, column: Column, wanted: np.ndarray) -> np.ndarray:
        """Errors from another table, by their time or else by their year."""
        if self.record.clocks[column.table] is None:
            raise InputError(
                f"The errors{self.tables[column.table].where} have no column of years."
            )
        beside = self.rows(Series(column))
        by_time = dict(
            zip(beside.time[beside.kept].round(6), beside.value[beside.kept], strict=True)
        )
        return np.array([by_time.get(t, by_time.get(t // 1, math.nan)) for t in wanted.round(6)])

    def _durations(self, series: Series, rows: Rows, kind: str) -> np.ndarray:
        table = self.tables[series.column.table]
        if "duration" in series.companions:
            return table.numbers(series.companions["duration"], self.within(rows.time))
        time, known = rows.time, rows.kept & ~np.isnan(rows.value)
        if self.by_year and _once_a_year(time[known]) and not (rows.length[known] < 1).any():
            return np.ones(len(time))
        open_ended = rows.kept & np.isnan(rows.length)
        phases = set((time[known] % 1).round(6))
        if phases == {0.1, 0.2, 0.3, 0.4}:
            raise InputError(
                f"The times of the {kind} end in .1 to .4, which is ambiguous. Write quarters as in"
                " 2004Q2 or 2004.25."
            )
        if len(phases) == 2:
            self.remarks += slips.of_intervals(table, time, known & open_ended)
        # Blank rows at other times of the year are there for the indices.
        ongoing = open_ended & (np.isin((time % 1).round(6), list(phases)) | (len(phases) > 1))
        durations, yearly = default_durations(time[ongoing])
        length = np.where(open_ended, durations.min() if ongoing.any() else 1.0, rows.length)
        length[ongoing] = durations
        if yearly.any():
            self.remarks.append(
                f"The {kind} has one row in each of {years(np.sort(time[ongoing][yearly]))},"
                f" which is read as the year's total. A column {series.name}_duration would say"
                " otherwise."
            )
        return length

    def _summed(self, series: Series, rows: Rows, kind: str) -> Rows:
        """The rows of a sum whose terms are in one table."""
        terms = np.array([rows.value, *(self.rows(term, True).value for term in series.added)])
        value = self._sum(series, kind, rows.time, terms)
        # A row that is blank in the first term may not have been kept.
        filled = ~np.isnan(terms).all(0) & ~np.isnan(rows.time)
        kept = filled | (rows.kept & ~np.isin(rows.time, rows.time[filled]))
        slips.check_repeats(self.tables[series.column.table], rows.time, np.flatnonzero(filled))
        return rows._replace(value=value, kept=kept)

    def _sum(self, series: Series, kind: str, time: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """A sum is blank where every term is, and never zero for that reason."""
        known, table = terms >= 0, self.tables[series.column.table]
        partly = known.any(0) & ~known.all(0)
        if partly.any() and series.needs_all:
            self.remarks.append(
                f"{DOUBT}the {kind} is {self.shown(series)}, and is not known at"
                f" {years(np.sort(time[partly]))}, where one of them is missing. Name the sum with"
                f" {option(kind)} to count that as zero, or name the landings to use them alone."
            )
        elif partly.any():
            beside = all(column.table == series.column.table for column in series.columns)
            where = ", ".join(np.array(table.places)[partly]) if beside else years(time[partly])
            self.remarks.append(f"A term of the sum is missing in {where}, and counts as zero.")
        whole = known.all(0) if series.needs_all else known.any(0)
        return np.where(whole, np.where(known, terms, 0).sum(0), math.nan)

    def _across_tables(self, series: Series, kind: str) -> np.ndarray:
        """A sum whose terms are matched by their times."""
        first = Series(series.column, series.name, companions=series.companions)
        pieces = [self._piece(term, kind)[0] for term in (first, *series.added)]
        time = np.unique(np.concatenate([piece[0] for piece in pieces]).round(9))
        spread = np.full((len(pieces), len(_FIELDS), len(time)), math.nan)
        for share, piece in zip(spread, pieces, strict=True):
            share[:, np.searchsorted(time, piece[0].round(9))] = piece
        lengths = np.where(np.isnan(spread[:, 1]), math.nan, spread[:, 2])
        longest, filled = np.fmax.reduce(lengths), ~np.isnan(lengths).all(0)
        overlap = np.diff(time[filled]) < longest[filled][:-1] - SAME_TIME
        if (longest - np.fmin.reduce(lengths) > SAME_TIME).any() or overlap.any():
            raise InputError(
                f"The terms of {self.shown(series)} are for different intervals. Give them for the"
                f" same, or name one with {option(kind)}."
            )
        value = self._sum(series, kind, time, spread[:, 1])
        factors = np.nan_to_num(spread[0, 3], nan=1.0)
        if series.errors:
            rows = Rows(time, value, longest, np.ones(len(time), bool), "")
            factors = self._weighted(series, rows, self._matched(series.errors[1], time))
        return np.array(
            [time, value, np.where(filled, longest, np.fmax.reduce(spread[:, 2])), factors]
        )

    def _piece(self, series: Series, kind: str) -> tuple[np.ndarray, str]:
        """The fields of one table's share of a catch or an effort, and how it is timed."""
        if any(term.column.table != series.column.table for term in series.added):
            return self._across_tables(series, kind), ""
        rows = self.rows(series, total=True)
        rows = self._summed(series, rows, kind) if series.added else rows
        fields = (rows.time, rows.value, self._durations(series, rows, kind))
        return np.array([*fields, self._factors(series, rows)])[:, rows.kept], rows.when

    def totals(self, every: list[Series], kind: str) -> dict[str, Any]:
        """The arguments of a Catch or an Effort, joined from each table that holds some of it."""
        pieces = []
        for series in every:
            piece, when = self._piece(series, kind)
            pieces.append(piece)
            shown = self.shown(series)
            self.remarks.append(f"Column {shown} is read as the {kind}{when and ', '}{when}.")
        joined = np.concatenate(pieces, axis=1)
        known, blank = (joined[:, rows] for rows in (~np.isnan(joined[1]), np.isnan(joined[1])))
        known = known[:, np.argsort(known[0])]
        if len(pieces) > 1:  # a long table may repeat the catch beside each index
            known = known[:, np.r_[True, (np.diff(known[:3]) != 0).any(0)][: known.shape[1]]]
            if (overlap := known[0, 1:] < (known[0] + known[2])[:-1] - SAME_TIME).any():
                places = ", ".join(
                    self.tables[i].name(p) for i, p in (series.column for series in every)
                )
                raise InputError(
                    f"The {kind} at {year(known[0, 1:][overlap][0])} is in more than one of"
                    f" {places}. Add them up, or choose one with --{kind} TABLE:COLUMN."
                )
        ends = np.r_[-math.inf, known[0] + known[2]]
        blank = blank[:, blank[0] > ends[np.searchsorted(known[0], blank[0], "right")] - SAME_TIME]
        blank = blank[:, np.unique(blank[0], return_index=True)[1]]
        if kind in ("catch", "effort"):
            seasonal = bool((known[2] < 1 - SAME_TIME).any())
            self.remarks += slips.of_values(self.shown(every[0]), known[0], known[1], seasonal)
        return dict(zip(_FIELDS, np.concatenate([known, blank], axis=1), strict=True))

    def index(self, series: Series, skip_empty: bool) -> Index | None:
        rows = self.rows(series)
        time, value = rows.time[rows.kept], rows.value[rows.kept]
        if skip_empty and np.isnan(value).all():
            return None
        if self.choice.years and not (value > 0).any():
            self.remarks.append(
                f"Index {series.name!r} has no value in those years, and is left out."
            )
            return None
        when = rows.when or (
            "at the start of the year" if (time % 1 == 0).all() else "at the times given"
        )
        if series.timing:
            when = f"{series.timing} of a year after the time in its row"
        self.remarks.append(f"Column {self.shown(series)} is read as an index, taken {when}.")
        self.remarks += slips.of_values(self.shown(series), time, value)
        factors = self._factors(series, rows)[rows.kept]
        return Index(time + (series.timing or 0.0), value, sd_factor=factors, name=series.name)

    def covariate(self, series: Series) -> Covariate:
        rows = self.rows(series)
        self.remarks.append(f"Column {self.shown(series)} is read as the covariate.")
        return Covariate(rows.time[rows.kept], rows.value[rows.kept])
