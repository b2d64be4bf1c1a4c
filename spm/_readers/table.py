"""From tables whose columns have their parts to a stock."""

import math
from typing import Any, NamedTuple

import numpy as np

from spm._display import year, years
from spm._errors import InputError
from spm._readers import layout, shapes, times, weights
from spm._readers.choice import Choice
from spm._readers.columns import check_repeats, check_span, strays
from spm._readers.layout import Layout
from spm._readers.parts import Column, Series
from spm._readers.sheet import Table
from spm._series import SAME_TIME, Catch, Covariate, Effort, Index
from spm._stock import Stock

__all__ = ["Choice", "Table", "assemble", "stock_from"]

_COMBINE = "Correct the year, or combine the two rows."


class _Rows(NamedTuple):
    """A series in the rows of its table."""

    time: np.ndarray
    value: np.ndarray
    length: np.ndarray  # NaN where the table does not say
    kept: np.ndarray
    when: str


def _yearly_runs(time: np.ndarray) -> np.ndarray:
    """The rows that stand alone at the start of three or more years running."""
    whole, counts = np.unique(np.floor(time + SAME_TIME), return_counts=True)
    alone = set(whole[counts == 1]) & set(time)
    starts = {t for t in alone if t + 1 in alone and t + 2 in alone}
    return np.isin(time, [t + i for t in starts for i in range(3)])


class _Assembly:
    def __init__(self, tables: list[Table], parts: Layout, choice: Choice) -> None:
        self.tables, self.parts, self.choice = tables, parts, choice
        self.remarks: list[str] = []

    def _values(self, series: Series) -> np.ndarray:
        table = self.tables[series.column.table]
        columns = np.array([table.numbers(p) for p in (series.column.place, *series.added)])
        known = columns >= 0
        if len(columns) == 1:
            return columns[0]
        if (partly := known.any(0) & ~known.all(0)).any():
            self.remarks.append(
                f"A term of the sum is missing in {', '.join(np.array(table.places)[partly])}, and"
                " counts as zero."
            )
        return np.where(known.any(0), np.where(known, columns, 0).sum(0), math.nan)

    def _times(self, series: Series, value: np.ndarray, total: bool) -> tuple[times.Times, str]:
        table, clock = self.tables[series.column.table], self.parts.clocks[series.column.table]
        own, part = series.companions.get("time"), series.companions.get("part")
        shared = times.read(table, clock.time) if clock else None
        found, when = shared, ""
        if own is not None or shared is None:
            found, when = times.read(table, own or 0), f"at the times in {table.header[own or 0]}"
            astray = (value > 0) & (abs(found.time - (shared or found).time) > 2)
            if shared and astray.any():
                row = astray.argmax()
                raise InputError(
                    f"Column {table.header[own or 0]}, {table.places[row]}: {found.time[row]:g} is"
                    " far from the row's year. Give a decimal year, such as"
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
        return chosen and all(own.column.table != series.column.table for own in self.parts.indices)

    def rows(self, series: Series, total: bool = False) -> _Rows:
        table, value = self.tables[series.column.table], self._values(series)
        (time, length, closing), when = self._times(series, value, total)
        check_span(table, time)
        self.remarks += [own for own in strays(table, time) if own not in self.remarks]
        known = ~np.isnan(value)
        if "time" in series.companions:
            known &= (value > 0) | ~np.isnan(time)
            if (bare := int((np.isnan(time) & ~known).sum())) and known.any():
                self.remarks.append(
                    f"{bare} rows have neither a time nor a value of {series.name!r}, and are not"
                    " observations."
                )
        check_repeats(table, time, np.flatnonzero(known).tolist(), _COMBINE)
        if total and known.any() and closing[known].all():
            raise InputError(
                f"The dates of column {table.name(series.column.place)} are all last days of"
                " months, which is ambiguous: a catch or effort is dated by the start of its"
                " interval. Give the first days, or plain years."
            )
        # A blank row may be there for another series: in another quarter, or at a time repeated.
        spare = ~known & ~np.isnan(time) & ~np.isin(time, time[known])
        if not total:
            spare &= np.isin((time % 1).round(6), (time[known] % 1).round(6)) | (
                len(np.unique(time // 1)) == len(time)
            )
        kept = known.copy()
        kept[np.flatnonzero(spare)[np.unique(time[spare], return_index=True)[1]]] = True
        if self.choice.years:
            first, last = self.choice.years
            kept &= (time > first - SAME_TIME) & (time < math.floor(last) + 1 - SAME_TIME)
        return _Rows(time, value, length, kept, when)

    def factors(self, series: Series, rows: _Rows) -> np.ndarray:
        table = self.tables[series.column.table]
        if "sd_factor" in series.companions:
            return table.numbers(series.companions["sd_factor"])
        if series.errors is None:
            return np.ones(len(rows.time))
        kind, column = series.errors
        errors = self.tables[column.table].numbers(column.place)
        if column.table != series.column.table:
            errors = self._matched(column, errors, rows.time)
        seen = rows.kept & (rows.value > 0)
        label = self.tables[column.table].name(column.place)
        found, remarks = weights.factors(
            kind, errors, rows.value, rows.time, seen, label, series.name
        )
        self.remarks += remarks
        return found

    def _matched(self, column: Column, errors: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Errors from another table, by their time or else by their year."""
        if self.parts.clocks[column.table] is None:
            raise InputError(
                f"The errors{self.tables[column.table].where} have no column of years."
            )
        own = self.rows(Series(column))
        by_time = dict(zip(own.time[own.kept].round(6), errors[own.kept], strict=True))
        return np.array([by_time.get(t, by_time.get(t // 1, math.nan)) for t in wanted.round(6)])

    def _durations(self, series: Series, rows: _Rows, kind: str) -> np.ndarray:
        if "duration" in series.companions:
            return self.tables[series.column.table].numbers(series.companions["duration"])
        time, known = rows.time, rows.kept & ~np.isnan(rows.value)
        open_ended = rows.kept & np.isnan(rows.length)
        phases = set((time[known] % 1).round(6))
        if phases == {0.1, 0.2, 0.3, 0.4}:
            raise InputError(
                f"The times of the {kind} end in .1 to .4, which is ambiguous. Write quarters as in"
                " 2004Q2 or 2004.25."
            )
        # Blank rows at other times of the year are there for the indices.
        own = open_ended & (np.isin((time % 1).round(6), list(phases)) | (len(phases) > 1))
        gaps = np.diff(np.sort(time[own]))
        length = np.where(open_ended, round(gaps.min(), 12) if len(gaps) else 1.0, rows.length)
        if len(gaps) and gaps.min() < 1 - SAME_TIME:
            yearly = np.flatnonzero(own)[_yearly_runs(time[own])]
            length[yearly] = 1.0
            if len(yearly):
                self.remarks.append(
                    f"The {kind} has one row in each of {years(np.sort(time[yearly]))}, which is"
                    f" read as the year's total. A column {series.name}_duration would say"
                    " otherwise."
                )
        return length

    def totals(self, every: list[Series], kind: str) -> dict[str, Any]:
        """The arguments of a Catch or an Effort, joined from each table that holds some of it."""
        pieces = []
        for series in every:
            table, rows = self.tables[series.column.table], self.rows(series, total=True)
            columns = (rows.time, rows.value, self._durations(series, rows, kind))
            pieces.append(np.array([*columns, self.factors(series, rows)])[:, rows.kept])
            shown = " plus ".join(table.name(p) for p in (series.column.place, *series.added))
            self.remarks.append(
                f"Column {shown} is read as the {kind}{rows.when and ', '}{rows.when}."
            )
        joined = np.concatenate(pieces, axis=1)
        known, blank = (joined[:, rows] for rows in (~np.isnan(joined[1]), np.isnan(joined[1])))
        known = known[:, np.argsort(known[0])]
        if len(pieces) > 1:  # a long table may repeat the catch beside each index
            known = known[:, np.r_[True, (np.diff(known[:3]) != 0).any(0)][: known.shape[1]]]
            if (overlap := known[0, 1:] < (known[0] + known[2])[:-1] - SAME_TIME).any():
                places = ", ".join(self.tables[i].name(p) for i, p in (own.column for own in every))
                raise InputError(
                    f"The {kind} at {year(known[0, 1:][overlap][0])} is in more than one of"
                    f" {places}. Add them up, or choose one with --{kind} TABLE:COLUMN."
                )
        ends = np.r_[-math.inf, known[0] + known[2]]
        blank = blank[:, blank[0] > ends[np.searchsorted(known[0], blank[0], "right")] - SAME_TIME]
        blank = blank[:, np.unique(blank[0], return_index=True)[1]]
        keys = ("time", "value", "duration", "sd_factor")
        return dict(zip(keys, np.concatenate([known, blank], axis=1), strict=True))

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
        shown = self.tables[series.column.table].name(series.column.place)
        self.remarks.append(f"Column {shown} is read as an index, taken {when}.")
        factors = self.factors(series, rows)[rows.kept]
        return Index(time + (series.timing or 0.0), value, sd_factor=factors, name=series.name)

    def covariate(self, series: Series) -> Covariate:
        rows = self.rows(series)
        shown = self.tables[series.column.table].name(series.column.place)
        self.remarks.append(f"Column {shown} is read as the covariate.")
        return Covariate(rows.time[rows.kept], rows.value[rows.kept])


def assemble(
    tables: list[Table],
    parts: Layout,
    choice: Choice,
    name: str,
    unit: str,
    skip_empty: bool = False,
) -> Stock:
    """`skip_empty` is for one stock of many, which may lack some of their series."""
    made = _Assembly(tables, parts, choice)
    if choice.years:
        first, last = map(year, choice.years)
        made.remarks.append(f"Only the years {first} to {last} are read.")
    catch = Catch(**made.totals(parts.catch, "catch"), unit=unit)
    indices = [index for series in parts.indices if (index := made.index(series, skip_empty))]

    def present(every: list[Series]) -> list[Series]:
        return [
            own
            for own in every
            if not (
                skip_empty and np.isnan(tables[own.column.table].numbers(own.column.place)).all()
            )
        ]

    efforts, covariates = present(parts.effort), present(parts.covariate)
    effort = Effort(**made.totals(efforts, "effort")) if efforts else None
    covariate = made.covariate(covariates[0]) if covariates else None
    stock = Stock(catch, indices, effort=effort, covariate=covariate, name=name)
    of_tables = dict.fromkeys(remark for table in tables for remark in table.remarks)
    return stock._remarked([*of_tables, *made.remarks, *parts.remarks])


def stock_from(tables: Table | list[Table], choice: Choice, name: str, catch_unit: str) -> Stock:
    tables = tables if isinstance(tables, list) else [tables]
    for table in tables:
        if not table.rows:
            raise InputError(
                f"There is no row below the header{table.where}. Give one for each year."
            )
    arranged = shapes.arranged(tables, choice)
    return assemble(arranged, layout.of(arranged, choice), choice, name, catch_unit)
