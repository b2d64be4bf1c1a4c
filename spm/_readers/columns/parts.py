"""Handing out the columns of several tables, each once and each with a reason."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spm._common.errors import InputError
from spm._data.series import DOUBT
from spm._readers.choice import ERROR_KINDS, Choice, listed
from spm._readers.columns import meaning
from spm._readers.columns.claims import Columns, missing, parts_of
from spm._readers.columns.meaning import Meaning
from spm._readers.layout import names, times
from spm._readers.layout.sheet import Table

NAMED = "it is named by an option"
BY_HEADING = "its heading says so"
BY_TABLE = "its table's name says so"

# JABBA's files are named as in seSWO.csv, and hold standard errors on the log scale.
_ERROR_TABLE = re.compile(r"(?:^|[\W_])(se|sd|cv|SE|SD|CV|Se|Sd|Cv)s?(?:$|[\W_\d])|^(se|cv)[A-Z]")
_SAMPLE = 3000  # rows whose values are weighed as evidence


class Column(NamedTuple):
    table: int
    place: int


@dataclass
class Series:
    """The columns of one series, and why it has its part."""

    column: Column
    name: str = ""
    reason: str = ""
    companions: dict[str, int] = field(default_factory=dict)  # by kind
    added: list["Series"] = field(default_factory=list)  # further terms of a sum
    needs_all: bool = False  # whether the sum is unknown where a term is blank
    timing: float | None = None
    errors: tuple[str, Column] | None = None  # their kind, and where they are

    @property
    def columns(self) -> list[Column]:
        return [self.column, *(term.column for term in self.added)]


class Aside(NamedTuple):
    """What a column that is not used is taken to be, and why."""

    what: str
    reason: str


class Parts:
    """The columns of all the tables, with what their headings and values say."""

    def __init__(self, tables: list[Table], choice: Choice) -> None:
        self.tables, self.choice = tables, choice
        self.all = [Columns(table) for table in tables]
        self.clocks = [columns.clock(choice) for columns in self.all]
        self.headings = [name for table in tables for name in table.header]
        self.labels = [table.label for table in tables if table.where]
        known = self.headings + [
            a for t in tables for aliases in t.aliases.values() for a in aliases
        ]
        for name in listed(choice.time):
            for part in parts_of(name, self.headings):
                if not any(names.same(part, heading) for heading in known):
                    raise missing(part, self.headings)
        self._values = [column.values() for column in self.all]
        self.sole = [found[0] if len(found) == 1 else None for found in self._values]
        self.repeating = {i for i in range(len(tables)) if self._twins(i)}
        self.of_errors = {i: kind for i in range(len(tables)) if (kind := self._error_kind(i))}
        self.numeric = [Column(i, place) for i in self.data() for place in self._values[i]]
        self.aside: dict[Column, Aside] = {}
        self.remarks: list[str] = []

    def _twins(self, i: int) -> bool:
        """Whether all of a table's series have the names of series in other tables."""
        others = {names.folded(n) for j, t in enumerate(self.tables) if j != i for n in t.header}
        headings = {names.folded(self.tables[i].header[place]) for place in self._values[i]}
        return bool(headings) and headings <= others

    def _error_kind(self, i: int) -> str | None:
        table = self.tables[i]
        if table.split or i not in self.repeating:
            return None
        for kind in ERROR_KINDS:
            given = getattr(self.choice, kind)
            if not isinstance(given, Mapping) and any(
                self.is_called(i, name) for name in listed(given)
            ):
                return kind
        found = _ERROR_TABLE.search(table.label)
        return found and ("cv" if (found[1] or found[2]).lower() == "cv" else "log_se")

    def is_called(self, i: int, name: str) -> bool:
        stem = re.sub(r"\.\w{3,4}$", "", re.split(r"[/\\]", name)[-1])
        return any(names.same(self.tables[i].label, spelling) for spelling in (name, stem))

    def data(self) -> list[int]:
        return [i for i in range(len(self.all)) if i not in self.of_errors]

    def heading(self, column: Column) -> str:
        return self.tables[column.table].header[column.place]

    def title(self, column: Column) -> str:
        return self.all[column.table].title(column.place)

    def meaning(self, column: Column) -> Meaning:
        """That of its title. The name of a stock's only file seldom tells of one column."""
        found = meaning.of(self.title(column))
        if self.tables[column.table].where or found.kind == "index":
            return found
        return meaning.of(self.heading(column))

    def shown(self, columns: Iterable[Column]) -> str:
        return ", ".join(self.tables[i].name(place) for i, place in columns)

    def doubt(self, text: str) -> None:
        self.remarks.append(DOUBT + text)

    def is_empty(self, column: Column) -> bool:
        return self.all[column.table].is_empty(column.place)

    def _keys(self, i: int) -> list[object]:
        """What matches a table's rows with another's: a time, and how often it has occurred."""
        if (clock := self.clocks[i]) is None:
            return []
        seen: Counter[float] = Counter()
        keys: list[object] = []
        for time in times.read(self.tables[i], clock.time, strict=False).time[:_SAMPLE].tolist():
            seen[time] += 1
            keys.append((time, seen[time]))
        return keys

    def values(self, first: Column, *others: Column) -> list[np.ndarray]:
        """The columns' numbers on the rows of the first, with NaN for whatever is none."""
        found: list[np.ndarray] = []
        for i, place in (first, *others):
            numbers = self.tables[i].numbers(place, strict=False)[:_SAMPLE]
            numbers[abs(numbers) > 1e100] = np.nan  # so that no ratio overflows
            numbers[abs(numbers) < 1e-100] = 0
            if i != first.table:
                by_key = dict(zip(self._keys(i), numbers, strict=False))
                keys = self._keys(first.table) or [None] * len(found[0])
                numbers = np.array([by_key.get(key, np.nan) for key in keys])
            found.append(numbers)
        return found

    def find(self, name: str) -> list[Column]:
        """The columns that a name means: a heading, TABLE:HEADING, or a table of one series."""
        label, _, heading = name.rpartition(":")
        for wanted, tables in (
            (name, self.data()),
            (heading, [i for i in self.data() if label and self.is_called(i, label)]),
        ):
            places = {i: self.all[i].find(wanted) for i in tables}
            if found := [Column(i, place) for i, place in places.items() if place is not None]:
                return found
        found = [
            Column(i, place)
            for i in self.data()
            if (place := self.sole[i]) in self.all[i].left and place is not None
            if self.tables[i].where and self.is_called(i, name)
        ]
        if not found:
            raise missing(name, [*self.headings, *self.labels])
        return found

    def take(self, column: Column, reason: str, *kinds: str) -> Series:
        columns = self.all[column.table]
        columns.take(column.place)
        self.aside.pop(column, None)
        companions = columns.companions(column.place, "time", *kinds)
        return Series(column, self.title(column), reason, companions)

    def take_total(self, column: Column, reason: str) -> Series:
        return self.take(column, reason, "duration", "sd_factor")

    def left(self, *kinds: str) -> list[Column]:
        """The columns of numbers, of those kinds, that have no part and are not set aside."""
        errors = self.choice.errors()
        return [
            column
            for column in self.numeric
            if column.place in self.all[column.table].left and column not in self.aside
            if not kinds or self.meaning(column).kind in kinds
            if not any(names.same(self.title(column), name) for name in errors)
        ]

    def labelled(self, pattern: re.Pattern[str]) -> list[Column]:
        """The columns left in tables whose own names say what they hold."""
        return [
            column
            for column in self.left()
            if self.tables[column.table].where
            and names.says(pattern, self.tables[column.table].label)
        ]

    def totals(self, name: str | None) -> list[Series]:
        """The catch or effort of that name, which may be a sum."""
        if name is None:
            return []
        first, *more = parts_of(name, [*self.headings, *self.labels])
        found = [self.take_total(column, NAMED) for column in self.find(first)]
        for term in more:
            self.add(found, self.find(term), NAMED)
        return found

    def add(self, pieces: list[Series], terms: list[Column], reason: str) -> None:
        """Gives each piece of a series the term in its own table, or else the only one."""
        taken = {column.table: self.take_total(column, reason) for column in terms}
        for piece in pieces:
            if piece.column.table in taken:
                piece.added.append(taken.pop(piece.column.table))
            elif len(pieces) == len(taken) == 1:
                piece.added.append(taken.popitem()[1])
            else:
                break
        else:
            if not taken:
                return
        raise InputError(
            f"Cannot tell how to add {self.shown(terms)} to {self.shown(p.column for p in pieces)}."
            " Name each term as TABLE:COLUMN, or give every table all the terms."
        )
