"""A table of cells, and its columns as numbers."""

import dataclasses
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from spm._common.errors import InputError
from spm._data.series import DOUBT
from spm._readers.choice import Choice, option
from spm._readers.layout import cells

if TYPE_CHECKING:
    import pandas as pd

SPACES = " "  # as a separator: any run of spaces and tabs
_OUTWEIGHED = 5  # ambiguous cells, from which one other cell is too little to settle them

Readings: TypeAlias = tuple[float | None, float | None]  # with a decimal point, and with a comma


class Parsed(NamedTuple):
    """A column's values, and what is wrong in any row."""

    values: np.ndarray
    faults: dict[int, str]


@dataclass(eq=False)
class Table:
    """A header and its rows.

    A part of a table reads its columns as the whole does, so that one stock of many never settles
    a decimal mark or the order of a date in its own way.
    """

    header: list[str]
    rows: list[list[Any]]
    places: list[str]  # how to name each row in a message
    separator: str = ","  # empty for a workbook's sheet
    choice: Choice = field(default_factory=Choice)
    label: str = ""  # the name of its file or sheet, or of its series in a long table
    topic: str = ""  # more words about what it holds
    where: str = ""  # " of sheet 'catch'", if there are several tables
    spent: frozenset[int] = frozenset()  # columns that have chosen its rows
    split: bool = False  # whether it is one series of a long table
    aliases: dict[int, tuple[str, ...]] = field(default_factory=dict)  # from a header of two rows
    hidden: frozenset[int] = frozenset()  # columns of a sheet
    footnotes: frozenset[str] = frozenset()  # the marks that the notes around it explain
    effective: set[str] = field(default_factory=set)  # options that had a say in reading it
    remarks: list[str] = field(default_factory=list)
    _whole: "tuple[Table, np.ndarray] | None" = None
    _parsed: dict[Hashable, Parsed] = field(default_factory=dict)

    @classmethod
    def of_frame(cls, frame: "pd.DataFrame") -> "Table":
        if not hasattr(frame, "to_numpy") or not hasattr(frame, "columns"):
            raise InputError(f"Give a pandas DataFrame, not a {type(frame).__name__}.")
        named = [name for name in frame.index.names if name not in (None, *frame.columns)]
        frame = frame.reset_index(named) if named else frame
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return cls(
            [str(name) for name in frame.columns], rows, [f"row {i + 1}" for i in range(len(rows))]
        )

    def part(self, rows: Sequence[int], **changes: Any) -> "Table":
        whole, picked = self._whole or (self, None)
        chosen = np.array(rows, int)
        return dataclasses.replace(
            self,
            rows=[self.rows[i] for i in rows],
            places=[self.places[i] for i in rows],
            _whole=(whole, chosen if picked is None else picked[chosen]),
            **changes,
        )

    def column(self, place: int) -> list[Any]:
        return [row[place] if place < len(row) else None for row in self.rows]

    def texts(self, place: int) -> list[str]:
        return [cells.shown(cell).strip() for cell in self.column(place)]

    def name(self, place: int) -> str:
        heading = self.header[place]
        return (repr(heading) if heading else f"number {place + 1}") + self.where

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def parsed(
        self, key: Hashable, parse: Callable[["Table"], Parsed], strict: bool | np.ndarray
    ) -> np.ndarray:
        """This table's rows of what `parse` makes, once, of the whole table.

        A fault is refused in the rows where `strict` holds.
        """
        whole, picked = self._whole or (self, None)
        if key not in self._parsed:
            self._parsed[key] = parse(whole)
        values, faults = self._parsed[key]
        if faults and strict is not False:
            rows = np.arange(len(values)) if picked is None else picked
            for row in rows[np.broadcast_to(strict, len(rows))].tolist():
                if row in faults:
                    raise InputError(faults[row])
        return values.copy() if picked is None else values[picked]

    def numbers(self, place: int, strict: bool | np.ndarray = True) -> np.ndarray:
        """A column with NaN for gaps; and for faults too, in the rows that are not `strict`."""
        return self.parsed(place, lambda whole: whole.parse_numbers(place), strict)

    def misshapen(self, place: int) -> dict[int, str]:
        """The rows in which that column's cell may be absent or displaced."""
        width, spaced = len(self.header), self.separator == SPACES
        cure = (
            "Give one for each column, with NA for a gap and no space inside a cell."
            if spaced
            else (
                "Give one for each column, blank for a gap, and quote any cell that holds the"
                " separator."
            )
        )
        uneven = [i for i, row in enumerate(self.rows) if len(row) != width]
        # An editor trims the tabs of blank last cells. Otherwise only remarks may be left off.
        if uneven and self.separator != "\t":
            sample = (enumerate(row[:width]) for row in self.rows[:200])
            place = max(place, *(k for row in sample for k, c in row if cells.is_number(c)), 0)
        return {
            i: (
                f"There are {len(self.rows[i])} cells in {self.places[i]}, but {width} in the"
                f" header. {cure}"
            )
            for i in uneven
            if spaced or not place < len(self.rows[i]) < width
        }

    def _marks_elsewhere(self, place: int) -> tuple[int, int]:
        """How many cells of the other columns have a decimal point, and how many a comma."""
        return cells.evidence(
            cells.readings(cell)
            for row in self.rows[:2000]
            for other, cell in enumerate(row)
            if other != place
        )

    def _mark(self, place: int, pairs: list[Readings], twofold: set[int]) -> str | None:
        """The decimal mark by which to read a cell such as 1,234 in a column, if that is plain."""
        points, commas = cells.evidence(pairs)
        if self.choice.decimal or (points and commas):
            return self.choice.decimal
        if points or commas:
            if points + commas == 1 and len(twofold) >= _OUTWEIGHED:
                self._doubt_lone_witness(place, pairs, bool(commas))
            return "." if points else ","
        texts = [cell for cell in self.column(place) if isinstance(cell, str)]
        points, commas = self._marks_elsewhere(place)
        grouped = _look_like_thousands(pairs, twofold)
        if any("," in text for text in texts):
            plain = points and not commas and (grouped or self.separator == ",")
            return "." if plain and not any("." in text for text in texts) else None
        # Only the likes of 1.234 are left, and a point is a decimal mark unless there is a doubt.
        if commas or grouped:
            return None
        if points or self.separator == ",":
            return "."
        uniform = all("." in text or cells.is_gap(text) for text in texts)
        if uniform and self.separator in ("\t", SPACES):
            self.remark(f"The points in column {self.name(place)} are read as decimal points.")
            return "."
        return None

    def _doubt_lone_witness(self, place: int, pairs: list[Readings], comma: bool) -> None:
        """One mistyped cell must not settle, in silence, whether all the others are thousands."""
        points, commas = self._marks_elsewhere(place)
        if (commas and not points) if comma else not commas:
            return
        row = next(i for i, pair in enumerate(pairs) if sum(cells.evidence([pair])))
        mark = "comma" if comma else "point"
        self.remark(
            f"{DOUBT}column {self.name(place)} is read with a decimal {mark}"
            f" only because of {self.column(place)[row]!r} in {self.places[row]}. Check that cell,"
            f" or give {option('decimal')}."
        )

    def _unmark(self, place: int, column: list[Any], pairs: list[Readings], of_years: bool) -> None:
        """Reads the cells that have a footnote's mark, into `pairs`."""
        marked = [cell for cell in column if isinstance(cell, str) and cell.endswith(cells.SIGNS)]
        unread = [i for i, pair in enumerate(pairs) if pair == (None, None)]
        for i in unread if of_years or 2 * len(unread) < len(pairs) else ():
            if found := cells.unmarked(column[i]):
                bare, mark = found
                sure = mark in self.footnotes or not cells.may_be_more(mark)
                if (len(bare) == 4 and bare.isdecimal()) if of_years else sure:
                    pairs[i] = cells.readings(bare)
                    marked.append(column[i])
        if marked and all(cell.endswith("*") for cell in marked):
            self.remark(f"The asterisks in column {self.name(place)} are passed over.")
        elif marked:
            self.remark(
                f"The footnote marks in column {self.name(place)} are passed over, as in"
                f" {marked[0]!r}."
            )

    def parse_numbers(self, place: int, of_years: bool = False) -> Parsed:
        column = self.column(place)
        pairs = [cells.readings(cell) for cell in column]
        self._unmark(place, column, pairs, of_years)
        twofold = {i for i, (a, b) in enumerate(pairs) if a and b and a != b and not math.isnan(a)}
        if of_years:  # 1,967 is a year under a thousands format
            for i in twofold:
                pairs[i] = (max(pairs[i]),) * 2  # type: ignore[type-var]
            twofold = set()
        points, commas = cells.evidence(pairs)
        if points or commas or twofold:
            self.effective.add("decimal")
        mark = self._mark(place, pairs, twofold) if twofold else self.choice.decimal
        if mark and not twofold and (points, commas)[mark == "."] and not (points and commas):
            self.remark(
                f"Column {self.name(place)} plainly has the other decimal mark than {mark!r}."
            )
            mark = None
        side = int(mark == "," if mark else commas > points)
        values, faults = np.full(len(pairs), math.nan), {}
        for i, pair in enumerate(pairs):
            if pair[side] is not None and (mark or i not in twofold):
                values[i] = pair[side]
            else:
                start = f"Column {self.header[place]!r}, {self.places[i]}: {str(column[i])[:40]!r}"
                faults[i] = f"{start} {getattr(column[i], 'fault', '') or _fault(pair, side)}"
        if side and (commas or twofold):
            self.remark(f"Numbers{self.where} are read with a decimal comma.")
        for i in sorted(twofold - faults.keys()):
            if abs(values[i]) >= 1000:
                self.remark(
                    f"Column {self.name(place)} has thousands separators: {column[i]} is read as"
                    f" {values[i]:.0f}."
                )
                break
        return Parsed(values, faults | self.misshapen(place))


def _look_like_thousands(pairs: list[Readings], twofold: set[int]) -> bool:
    """Whether the likes of 1.040 are nearer to the column's other numbers as thousands."""
    others = [
        abs(a) for i, (a, _) in enumerate(pairs) if a and i not in twofold and not math.isnan(a)
    ]
    if not others:
        return False
    small = np.median([min(abs(a or 0), abs(b or 0)) for a, b in map(pairs.__getitem__, twofold)])
    return bool(np.median(others) > math.sqrt(1000) * small)


def _fault(pair: Readings, side: int) -> str:
    if pair == (None, None):
        return "is not a number. Correct it, or leave it blank for a gap."
    if pair[side] is None:
        mark = ("point", "comma")[side]
        return f"does not fit the column's decimal {mark}. Write all its numbers in one way."
    low, high = sorted(pair, key=abs)  # type: ignore[arg-type]
    return (
        f"is ambiguous: it is {low:g} with a decimal mark, or {high:g} with a thousands separator."
        f" Give the decimal mark, '.' or ',', with {option('decimal')}, or write the column"
        " without separators."
    )
