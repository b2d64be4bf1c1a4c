"""The one reading of a stock's tables: each series with its part, its columns and the reason.

The model, the empirical rules, the lengths, a batch and `spm check` all start from a `Record`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from spm._common.errors import InputError
from spm._data.series import timed
from spm._readers import limits
from spm._readers.choice import Choice, listed
from spm._readers.columns import aside, catches, evidence, indices, meaning, weights
from spm._readers.columns.claims import Clock
from spm._readers.columns.parts import BY_HEADING, BY_TABLE, NAMED, Aside, Column, Parts, Series
from spm._readers.layout import across, names, shapes
from spm._readers.layout.sheet import Table


@dataclass
class Record:
    """`series` are by part: catch, landings, discards, index, effort, covariate and the advice; or
    length, numbers and mean_length. Several indices are several series; several of another part
    are its pieces, from several tables.

    A part that cannot be settled has its refusal in `faults`, for whoever needs that part.
    """

    parts: Parts
    series: dict[str, list[Series]] = field(default_factory=dict)
    faults: dict[str, InputError] = field(default_factory=dict)

    @property
    def tables(self) -> list[Table]:
        return self.parts.tables

    @property
    def clocks(self) -> list[Clock | None]:
        return self.parts.clocks

    def __getitem__(self, part: str) -> list[Series]:
        if part in self.faults:
            raise self.faults[part]
        return self.series.get(part, [])

    @property
    def lacks_index(self) -> bool:
        """Whether no column is taken for an index or an effort, nor is in doubt as one."""
        return isinstance(self.faults.get("index"), indices.Absent)

    def others(self, used: tuple[str, ...]) -> dict[Column, Aside | None]:
        """The columns that those parts do not use, with what each is if that is known."""
        parts = self.parts
        taken = {c for part in used for series in self.series.get(part, []) for c in series.columns}
        others: dict[Column, Aside | None] = {}
        for i, columns in enumerate(parts.all):
            for place, heading in columns.left.items():
                said = meaning.of(heading)
                plain = Aside(said.what, BY_HEADING) if said.kind in ("error", "bound") else None
                others[Column(i, place)] = parts.aside.get(Column(i, place), plain)
        for part, every in self.series.items():
            for one in every:
                if one.column not in taken:
                    others[one.column] = Aside(part.replace("_", " "), one.reason)
        return dict(sorted(others.items()))

    def remarks(self, *used: str) -> list[str]:
        """The doubts, and the columns that are of no use to whoever takes those parts."""
        others, remarks = self.others(used), list(self.parts.remarks)
        shown = {
            (i, place): repr(self.tables[i].header[place])
            if self.tables[i].split and self.parts.sole[i] != place
            else self.tables[i].name(place)
            for i, place in others
        }
        if others:
            remarks.append(
                f"Columns that are not used: {', '.join(dict.fromkeys(shown.values()))}."
            )
        known = {
            f"{shown[column]} as {what.what}": what.what for column, what in others.items() if what
        }
        if known:
            remarks.append(f"Set aside: {'; '.join(known)}.")
        if "effort" in used and any(re.match("(the )?errors", what) for what in known.values()):
            remarks.append("Errors weight a series only if named with --cv, --se or --log-se.")
        if "effort" in used and "effort" in known.values():
            remarks.append("Effort beside an index is used only if named with --effort.")
        return remarks

    def described(self) -> list[dict[str, str]]:
        """Each column with its part, and why."""
        found: dict[Column, tuple[str, str]] = {}
        for i, clock in enumerate(self.clocks):
            for place in () if clock is None else clock[:2]:
                if place is not None:
                    found[Column(i, place)] = "time", self._why_time(i, place)
        for part, every in self.series.items():
            for one in every:
                what = f"a term of the {part}" if one.added else part.replace("_", " ")
                for column in one.columns:
                    found.setdefault(column, (what, one.reason))
                for kind, place in one.companions.items():
                    about = f"{kind.replace('part', 'timing').replace('_', ' ')} of {one.name!r}"
                    found.setdefault(Column(one.column.table, place), (about, BY_HEADING))
                if one.errors:
                    reason = NAMED if self.parts.choice.errors() else BY_TABLE
                    found[one.errors[1]] = f"errors of {one.name!r}", reason
        for column, other in self.others(tuple(self.series)).items():
            found[column] = (
                (f"set aside: {other.what}", other.reason) if other else ("not used", "")
            )
        return [
            {"column": self.parts.shown([column]), "part": part, "reason": reason}
            for column, (part, reason) in sorted(found.items())
        ]

    def _why_time(self, i: int, place: int) -> str:
        heading = self.tables[i].header[place]
        terms = [term for name in listed(self.parts.choice.time) for term in name.split("+")]
        if any(names.same(heading, term) for term in terms):
            return NAMED
        said = names.says(names.TIME, heading) or names.says(names.DATE, heading)
        return BY_HEADING if said or names.is_part(heading) else "its values are years"


def _named_indices(parts: Parts) -> list[Series]:
    timings = parts.choice.indices if isinstance(parts.choice.indices, Mapping) else {}
    found = []
    for name in listed(parts.choice.indices):
        for column in parts.find(name):
            found.append(parts.take(column, NAMED, "part", "sd_factor"))
            found[-1].timing = timings.get(name)
            if name in parts.tables[column.table].aliases.get(column.place, ()):
                found[-1].name = name
    limits.check(len(found), limits.MOST_INDICES, "indices", "Choose some with --index.")
    return found


def _covariate(parts: Parts, named: list[Series]) -> list[Series]:
    found = named or [parts.take(column, BY_TABLE) for column in parts.labelled(names.COVARIATE)]
    if len(found) > 1:
        raise InputError(
            f"There are several covariates: {parts.shown(column.column for column in found)}."
            " Name one with --covariate, as TABLE:COLUMN if need be."
        )
    return found


def _advice(record: Record) -> None:
    parts = record.parts
    for part in meaning.ADVICE:
        found = parts.left(part)
        record.series[part] = [parts.take(column, BY_HEADING) for column in found]
        if len(found) > 1:
            record.faults[part] = InputError(
                f"Cannot tell which column holds the {part}, among {parts.shown(found)}. Keep one."
            )


def _check_times(parts: Parts, series: Series, catch: list[Series]) -> None:
    of_table = parts.all[series.column.table]
    if series.timing is not None and series.companions.keys() & {"time", "part"}:
        other = series.companions.get("time", series.companions.get("part", 0))
        raise InputError(
            f"Index {series.name!r} has both a timing and the column {of_table.listed([other])}."
            " Give only one."
        )
    timed([], series.timing or 0.0, series.name)
    if parts.clocks[series.column.table] is None and "time" not in series.companions:
        beside = [other for other in catch if other.column.table == series.column.table]
        if not beside or "time" not in beside[0].companions:
            raise of_table.unclear("time", range(len(of_table.table.header)))
        series.companions["time"] = beside[0].companions["time"]


def _look_at_choices(record: Record) -> None:
    """Doubts about what was guessed, once every part is given."""
    parts, series = record.parts, record.series
    for one in (each for part in ("catch", "index", "effort") for each in series[part]):
        if one.reason != NAMED and one.column.place in parts.tables[one.column.table].hidden:
            parts.doubt(
                f"column {parts.shown([one.column])} is hidden in the workbook, but is read. Name"
                " the columns to read with --catch and --index."
            )
    for index in series["index"] if series["catch"] and series["effort"] else ():
        columns = (index.column, series["catch"][0].column, series["effort"][0].column)
        rate, catch, effort = parts.values(*columns)
        if index.reason != NAMED and evidence.is_multiple(rate * effort, catch):
            parts.doubt(
                f"column {parts.shown([index.column])} is the catch over the effort, so those data"
                " count twice. Leave out --effort, or give --index none (indices=[])."
            )


def of_arranged(tables: list[Table], choice: Choice) -> Record:
    """The record of tables that `shapes.arranged` has given."""
    parts = Parts(tables, choice)
    record = Record(parts)
    index = _named_indices(parts)
    covariate = [
        parts.take(c, NAMED) for name in listed(choice.covariate) for c in parts.find(name)
    ]
    effort, catch = parts.totals(choice.effort), parts.totals(choice.catch)
    covariate = _covariate(parts, covariate)
    aside.by_heading(parts)
    _advice(record)

    catch = catch or catches.guess(parts)
    catches.explain_others(parts, catch)
    rivals = parts.left("catch", "total", "unfit", "")
    unknown = [column for column in parts.left("") if not parts.is_empty(column)]
    record.series |= {"catch": catch} | catches.components(parts, catch)
    parts.aside.update(dict.fromkeys(parts.left("catch"), Aside("another catch", BY_HEADING)))
    if not catch:
        limits_on_it = [column for column in parts.aside if "catch" in parts.aside[column].what]
        record.faults["catch"] = catches.unclear(parts, sorted({*rivals, *limits_on_it}))

    if not effort:
        alone = not index and (choice.indices is not None or not parts.left("index", "biomass", ""))
        effort = indices.guess_effort(parts, alone)
    parts.aside.update(dict.fromkeys(parts.left("effort"), Aside("effort", BY_HEADING)))
    if choice.indices is None:
        try:
            index = indices.guess(parts, catch, with_effort=choice.effort is not None)
        except InputError as error:
            record.faults["index"] = error
    if not index and not effort:
        record.faults.setdefault("index", indices.absent(parts, record.series))
    elif catch and choice.catch is None and "index" not in record.faults:
        # In a table of its own, an index is no rival of the catch.
        beside = parts.tables[catch[0].column.table]
        apart = {one.column for one in index if one.column.table != catch[0].column.table}
        unknown = [column for column in unknown if beside.split or column not in apart]
        catches.check_rivals(
            parts, catch, [column for column in unknown if column not in parts.aside]
        )

    record.series |= {"index": index, "effort": effort, "covariate": covariate}
    indices.check_twins(parts, index)
    indices.give_names(parts, index)
    if "index" not in record.faults and (catch or not rivals):
        weights.give(parts, {"catch": catch, "effort": effort}, index)
    for series in (one for every in record.series.values() for one in every):
        for term in (series, *series.added):
            _check_times(parts, term, catch)
    _look_at_choices(record)
    return record


def of(tables: list[Table], choice: Choice) -> Record:
    others = [table for table in tables if not across.holds_lengths(table)]
    if others and len(others) < len(tables):
        labels = ", ".join(repr(table.label) for table in tables if table not in others)
        others[0].remark(f"Tables of lengths, which are read only with --lengths: {labels}.")
        tables = others
    for table in tables:
        if not table.rows:
            raise InputError(
                f"There is no row below the header{table.where}, so there are no rows of data."
                " Give one for each year."
            )
    return of_arranged(shapes.arranged(tables, choice), choice)
