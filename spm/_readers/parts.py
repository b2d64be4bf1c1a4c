"""Finding a series among the columns of several tables, by its name or where that is plain."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from spm._errors import InputError
from spm._readers import names
from spm._readers.choice import ERROR_KINDS, Choice, listed, option
from spm._readers.columns import Columns, missing, parts_of
from spm._readers.sheet import Table

# JABBA's files are named as in seSWO.csv, and hold standard errors on the log scale.
_ERROR_TABLE = re.compile(r"(?:^|[\W_])(se|sd|cv|SE|SD|CV|Se|Sd|Cv)s?(?:$|[\W_\d])|^(se|cv)[A-Z]")


class Column(NamedTuple):
    table: int
    place: int


@dataclass
class Series:
    """The columns of one series."""

    column: Column
    name: str = ""
    companions: dict[str, int] = field(default_factory=dict)  # by kind
    added: list[int] = field(default_factory=list)  # further columns of a sum
    timing: float | None = None
    errors: tuple[str, Column] | None = None  # their kind, and where they are


class Parts:
    """Hands out the columns of all the tables."""

    def __init__(self, tables: list[Table], choice: Choice) -> None:
        self.tables, self.choice = tables, choice
        self.all = [Columns(table) for table in tables]
        self.clocks = [columns.clock(choice) for columns in self.all]
        self.headings = [name for table in tables for name in table.header]
        self.labels = [table.label for table in tables if table.where]
        for name in listed(choice.time):
            for part in parts_of(name, self.headings):
                if not any(names.same(part, heading) for heading in self.headings):
                    raise missing(part, self.headings)
        self.sole = [found[0] if len(found := own.values()) == 1 else None for own in self.all]
        self._repeating = {i for i in range(len(tables)) if self._twins(i)}
        self.of_errors = {i: kind for i in range(len(tables)) if (kind := self._error_kind(i))}

    def _twins(self, i: int) -> bool:
        """Whether all of a table's series have the names of series in other tables."""
        others = [name for j, table in enumerate(self.tables) if j != i for name in table.header]
        own = [self.tables[i].header[place] for place in self.all[i].values()]
        return bool(own) and all(any(names.same(a, b) for b in others) for a in own)

    def _error_kind(self, i: int) -> str | None:
        table = self.tables[i]
        if table.split or i not in self._repeating:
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
        return any(names.same(self.tables[i].label, own) for own in (name, stem))

    def data(self) -> list[int]:
        return [i for i in range(len(self.all)) if i not in self.of_errors]

    def title(self, column: Column) -> str:
        return self.all[column.table].title(column.place)

    def shown(self, columns: Iterable[Column]) -> str:
        return ", ".join(self.tables[i].name(place) for i, place in columns)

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

    def take(self, column: Column, *kinds: str) -> Series:
        columns = self.all[column.table]
        columns.take(column.place)
        return Series(column, self.title(column), columns.companions(column.place, "time", *kinds))

    def left(self, pattern: re.Pattern[str] | None = None) -> list[Column]:
        found = [Column(i, place) for i in self.data() for place in self.all[i].values()]
        return [own for own in found if pattern is None or names.says(pattern, self.title(own))]

    def labelled(self, pattern: re.Pattern[str]) -> list[Column]:
        """The columns left in tables whose own names say what they hold."""
        return [
            own
            for own in self.left()
            if self.tables[own.table].where and names.says(pattern, self.tables[own.table].label)
        ]

    def totals(self, name: str | None) -> list[Series]:
        """The catch or effort of that name, which may be a sum."""
        if name is None:
            return []
        first, *more = parts_of(name, [*self.headings, *self.labels])
        found = [self.take(column, "duration", "sd_factor") for column in self.find(first)]
        for series in found:
            series.added = [self.all[series.column.table].required(other) for other in more]
        return found

    def guess_catch(self) -> list[Series]:
        found = self.left(names.CATCH) or self.labelled(re.compile("(catch|landing).*"))
        if not found or len({names.words(self.title(column)) for column in found}) > 1:
            among = found or self.left(names.ANY_CATCH) or self.left()
            if not among:
                raise InputError("There is no catch column. Add one, as in year,catch,index.")
            raise InputError(
                f"Cannot tell which column holds the catch, among {self.shown(among)}. Name it with"
                f" {option('catch')}; A+B adds columns up."
            )
        return [self.take(column, "duration", "sd_factor") for column in found]

    def _among_indices(self, i: int, catch: list[Series]) -> bool:
        """Whether a table's name, or its column of series' names, says that it holds indices."""
        table = self.tables[i]
        texts = [table.topic, table.label] if table.where else []
        if any(series.column.table == i for series in catch) or self.all[i].candidates(names.INDEX):
            return False
        return any(
            re.search("index|indices|cpue|lpue|survey|fleet", text, re.IGNORECASE) for text in texts
        )

    def guess_indices(self, catch: list[Series]) -> list[Column]:
        efforts = self.left(names.EFFORT)
        others = [
            column
            for column in self.left()
            if column not in efforts
            and not any(names.same(self.title(column), name) for name in self.choice.errors())
        ]
        others = [own for own in others if not self.all[own.table].is_empty(own.place)] or others
        plain = [
            column
            for column in others
            if not names.says(names.NOT_AN_INDEX, self.title(column))
            and (
                names.says(names.INDEX, self.title(column))
                or self._among_indices(column.table, catch)
                or (len(others) == 1 and names.words(self.title(column)))
            )
        ]
        if plain != others:
            several = (
                " or choose sheets with --sheet"
                if any(not t.separator for t in self.tables[1:])
                else ""
            )
            raise InputError(
                f"Cannot tell which columns are indices of biomass, among {self.shown(others)}."
                f" Name each with {option('indices')}{several}."
            )
        return plain

    def guess_effort(self, alone: bool) -> list[Series]:
        """Effort beside a CPUE may be what that was made from, so it must be asked for."""
        found = [
            column
            for column in self.left(names.PLAIN_EFFORT) or self.labelled(re.compile("effort.*"))
            if alone
            or self.sole[column.table] == column.place
            or names.same(self.title(column), "obsE")
        ]
        if len(found) == 1:
            return [self.take(found[0], "duration", "sd_factor")]
        if alone and (among := self.left(names.EFFORT)):
            raise InputError(
                f"There is no index, and no plain effort among {self.shown(among)}. Name a column"
                f" with {option('effort')} or --index."
            )
        return []

    def check_twins(self, indices: list[Series]) -> None:
        """A table that repeats the headings of the CPUE's may hold their errors, under any name."""
        tables = {
            series.column.table for series in indices if not self.tables[series.column.table].split
        }
        plain = {i for i in tables if names.says(names.INDEX, self.tables[i].label)}
        named = [
            own for name in listed(self.choice.indices) for own in (name, name.rpartition(":")[0])
        ]
        for i in sorted(self._repeating & tables - plain):
            label = self.tables[i].label
            suspect = plain or re.match("se|cv|sd|std|.*err", label, re.IGNORECASE)
            if suspect and len(tables) > 1 and not any(self.is_called(i, name) for name in named):
                raise InputError(
                    f"Cannot tell whether {label!r}, which repeats another table's headings, holds"
                    f" indices or their errors. Name it with {option('log_se')}, --cv or --se; or"
                    f" name each index as in --index '{label}:HEADING'."
                )

    def name_indices(self, indices: list[Series]) -> None:
        titles = [series.name for series in indices]
        for series in indices:
            table = self.tables[series.column.table]
            if table.split or titles.count(series.name) > 1:
                only = sum(own.column.table == series.column.table for own in indices) == 1
                series.name = table.label if only else f"{table.label}:{series.name}"

    def unused(self) -> list[str]:
        left = [Column(i, place) for i, columns in enumerate(self.all) for place in columns.left]
        if not left:
            return []
        shown = [
            repr(self.tables[i].header[place])
            if self.tables[i].split and self.sole[i] != place
            else self.tables[i].name(place)
            for i, place in left
        ]
        remarks = [f"Columns that are not used: {', '.join(dict.fromkeys(shown))}."]
        titles = [self.title(column) for column in left]
        if any(names.says(names.ERROR, title) for title in titles):
            remarks.append("Errors weight a series only if named with --cv, --se or --log-se.")
        if any(names.says(names.EFFORT, title) for title in titles):
            remarks.append("Effort beside an index is used only if named with --effort.")
        return remarks
