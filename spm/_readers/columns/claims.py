"""Handing out the columns of one table, each once."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from spm._common.errors import InputError, unknown
from spm._readers.choice import Choice, listed, option
from spm._readers.columns import meaning
from spm._readers.layout import cells, names, times
from spm._readers.layout.sheet import Table

# A companion's name is that of its series with one of these words, or is SPiCT's name for it.
_COMPANIONS = {
    "time": ("time", "year", "date"),
    "part": ("month", "quarter", "timing"),
    "duration": ("duration",),
    "sd_factor": ("sd factor",),
}
_OF_SPICT = {"time": "time", "duration": "dt", "sd_factor": "stdevfac"}


class Clock(NamedTuple):
    """The columns that give a row its time."""

    time: int
    part: int | None = None  # the month or quarter
    chosen: bool = False  # whether the user named the part


def parts_of(name: str, headings: Iterable[str]) -> list[str]:
    """A+B as A and B, unless it is a column's own name."""
    whole = any(names.same(name, heading) for heading in headings)
    return [name] if whole or "+" not in name else [part.strip() for part in name.split("+")]


class Columns:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.left = {
            place: name
            for place, name in enumerate(table.header)
            if place not in table.spent and (name or not self.is_empty(place))
        }

    def is_empty(self, place: int) -> bool:
        return all(cells.is_gap(row[place]) for row in self.table.rows if place < len(row))

    def is_words(self, place: int) -> bool:
        """Whether a column has text and no number. One named as a series may have dirty ones."""
        of_column = (row[place] for row in self.table.rows if place < len(row))
        named = meaning.of(self.table.header[place]).kind in ("index", *meaning.REMOVALS)
        test = cells.starts_like_number if named else cells.holds_number
        return not any(map(test, of_column)) and not self.is_empty(place)

    def counts_rows(self, place: int) -> bool:
        unnamed = re.fullmatch(r"(x|row|id|no|nr)?( \d)?", names.words(self.table.header[place]))
        if place > (2 if unnamed else 0):
            return False
        texts = self.table.texts(place)
        if not all(text.isdecimal() and len(text) < 9 for text in texts) or len(texts) < 3:
            return False
        numbers = sorted(map(int, texts))
        run = numbers[0] < 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        return run or (bool(unnamed) and not place)

    def title(self, place: int) -> str:
        """A column's name, or its table's where the column is only called value or the like."""
        heading = self.table.header[place]
        return (self.table.label or heading) if names.says(names.GENERIC, heading) else heading

    def take(self, place: int) -> int:
        del self.left[place]
        return place

    def _under(self, name: str) -> list[int]:
        """The column that one of a header's two rows calls so."""
        found = [
            place
            for place in self.left
            if any(names.same(name, alias) for alias in self.table.aliases.get(place, ()))
        ]
        series = [p for p in found if not meaning.of(self.left[p]).perhaps and not self.is_aside(p)]
        if len(found) > 1 and len(series) != 1:
            raise InputError(f"{name!r} is the heading of {self.listed(found)}. Name one of those.")
        return series if len(found) > 1 else found

    def find(self, name: str) -> int | None:
        found = [place for place, meant in self.left.items() if names.same(meant, name)]
        found = found or self._under(name)
        exact = [place for place in found if self.left[place] == name]
        if len(found) > 1 and len(exact) != 1:
            raise InputError(f"Two columns are named {name!r}. Give each its own name.")
        return next(iter(exact or found), None)

    def named(self, name: str) -> int | None:
        place = self.find(name)
        return None if place is None else self.take(place)

    def required(self, name: str) -> int:
        if (place := self.named(name)) is None:
            raise missing(name, self.table.header)
        return place

    def candidates(self, pattern: re.Pattern[str]) -> list[int]:
        return [place for place, name in self.left.items() if names.says(pattern, name)]

    @cached_property
    def _owners(self) -> dict[int, tuple[int, str]]:
        """Each companion's series, and what it tells of it."""
        by_words = {names.words(name): place for place, name in enumerate(self.table.header)}
        joined = {key.replace(" ", ""): place for key, place in by_words.items()}
        owners = {}
        for key, place in by_words.items():
            if not key or names.is_part(key) or names.says(names.PLAIN_TIME, key):
                continue
            spict = re.fullmatch(r"obs([cie]\d*)", key.replace(" ", ""))
            for kind, affixes in _COMPANIONS.items():
                found = [
                    by_words.get(form) for a in affixes for form in (f"{key} {a}", f"{a} {key}")
                ]
                found += (
                    [joined.get(_OF_SPICT[kind] + spict[1])] if spict and kind != "part" else []
                )
                value = next((match for match in found if match is not None), None)
                if value is not None:
                    owners[value] = (place, kind)
        return owners

    def companions(self, place: int, *kinds: str) -> dict[str, int]:
        return {
            kind: self.take(claimed)
            for claimed, (owner, kind) in self._owners.items()
            if owner == place and kind in kinds and claimed in self.left
        }

    def is_aside(self, place: int) -> bool:
        """Whether a column is plainly about another: its errors, bounds, month or source."""
        title = self.title(place)
        if meaning.of(self.table.header[place]).kind in ("error", "bound") or names.is_part(title):
            return True
        return names.says(names.DATE, title) or names.says(names.LABEL, title)

    def numeric(self) -> list[int]:
        """The columns left that may be series."""
        return [
            place
            for place in self.left
            if place not in self._owners
            and not self.counts_rows(place)
            and not self.is_words(place)
        ]

    def values(self) -> list[int]:
        return [place for place in self.numeric() if not self.is_aside(place)]

    def _time(self, reserved: list[str]) -> int | None:
        free = [
            place
            for place, name in self.left.items()
            if not any(names.same(name, other) for other in reserved)
        ]
        shared = [place for place in free if place not in self._owners]
        series = (*meaning.REMOVALS, "index", "effort")
        for test in (
            lambda place: names.says(names.TIME, self.left[place]),
            lambda place: names.says(names.DATE, self.left[place]),
            lambda place: (
                meaning.of(self.left[place]).kind not in series
                and times.look_like_years(self.table, place)
            ),
        ):
            if len(found := list(filter(test, shared))) > 1:
                raise self.unclear("time", found)
            if found:
                return found[0]
        return None

    def clock(self, choice: Choice) -> Clock | None:
        """Takes the columns of time that the rows share, if there are any."""
        wanted = [
            part for name in listed(choice.time) for part in parts_of(name, self.table.header)
        ]
        places = [place for name in wanted if (place := self.find(name)) is not None]
        if len(dated := self.own_times()) > 1 and places and {*places} <= {*dated}:
            return None  # such as timeC beside timeI
        places = [self.take(place) for place in dict.fromkeys(places)]
        if len(places) > 2:
            raise InputError(
                f"The time{self.table.where} is given as {self.listed(places)}. Give one column, or"
                " the year's and then that of the month or quarter."
            )
        if len(places) == 2:
            return Clock(places[0], places[1], chosen=True)
        time = places[0] if places else self._time(choice.columns())
        if time is None:
            return None
        self.left.pop(time, None)
        parts = [
            place
            for place, name in self.left.items()
            if names.is_part(name)
            and not any(names.same(name, other) for other in choice.columns())
            and not self.is_empty(place)
        ]
        if not parts or (times.read(self.table, time, strict=False).time % 1 > 0).any():
            return Clock(time)
        if len(parts) > 1:
            raise InputError(
                f"Cannot tell which of {self.listed(parts)} places a row in its year. Name it with"
                f" {option('time')}, as in '{self.table.header[time]}+{self.left[parts[0]]}'."
            )
        return Clock(time, self.take(parts[0]))

    def own_times(self) -> list[int]:
        """The columns of time that belong to single series."""
        return [place for place, (_, kind) in self._owners.items() if kind == "time"]

    def unclear(self, part: str, places: Iterable[int]) -> InputError:
        return InputError(
            f"Cannot tell which column holds the {part}, among {self.listed(places)}. Name it with"
            f" {option(part)}."
        )

    def listed(self, places: Iterable[int]) -> str:
        return ", ".join(self.table.name(place) for place in places)


def missing(name: str, headings: Iterable[str]) -> InputError:
    known = list(dict.fromkeys(filter(None, headings)))
    if any(names.same(name, heading) for heading in known):
        return InputError(f"The column {name!r} is chosen twice. Choose each for one part only.")
    return unknown("column", name, known)
