"""Which lines below a header are rows of data, and which are totals, notes or another table."""

import re
from collections import Counter
from typing import Any, NamedTuple, TypeAlias

from spm._common.errors import InputError
from spm._data.series import DOUBT
from spm._readers import limits
from spm._readers.choice import Choice, option
from spm._readers.columns import meaning
from spm._readers.layout import cells, names, times

Line: TypeAlias = tuple[int, list[Any]]  # its number, and its cells

SEARCHED = 200  # lines in which the header is looked for
_TAIL = 500  # last rows, in which the end of the table is looked for
_NUMBERS = re.compile(r"\d[\s,;|]+[-+]?\d")
_YEAR = re.compile(r"(?<![\d.,])(1[89]|20)\d\d(?!\d)")


class Body(NamedTuple):
    data: list[Line]
    notes: list[Line]
    remarks: list[str]


def trimmed(row: list[Any]) -> list[Any]:
    end = len(row)
    while end and cells.is_blank(row[end - 1]):
        end -= 1
    return row[:end]


def count_values(row: list[Any]) -> int:
    return sum(times.is_value(cell) for cell in row[: limits.MOST_COLUMNS])


def passed_over(lines: list[Line], unit: str, where: str, why: str) -> list[str]:
    if not lines:
        return []
    told = [
        f"{number} ({' '.join(filter(None, map(cells.shown, row)))[:40]!r})"
        for number, row in lines[:8]
    ]
    more = f" and {len(lines) - 8} more" if len(lines) > 8 else ""
    return [f"Passed over {why}{where}: {unit} {', '.join(told)}{more}."]


def _at(row: list[Any], place: int) -> Any:
    return row[place] if place < len(row) else None


def _is_prose(row: list[Any]) -> bool:
    """Whether a row without values is words, and not numbers under another separator."""
    text = " ".join(map(cells.shown, row))
    return bool(re.search(r"[^\W\d_]{3}", text)) or not _NUMBERS.search(text)


class _Shape:
    """Where a table's rows have their numbers and their times."""

    def __init__(self, header: list[str], lines: list[Line]) -> None:
        sample = [row for _, row in lines[:SEARCHED] if count_values(row)]
        self.clocks = [
            place
            for place, name in enumerate(header)
            if not meaning.of(name).kind or re.search("year|time|date", name, re.IGNORECASE)
            if any(times.year_in(_at(row, place)) for row in sample[:3])
        ]
        named = [place for place in self.clocks if meaning.is_known(header[place])]
        owned = [place for place in self.clocks if meaning.of(header[place]).kind]
        self.clocks = sorted({*(named or self.clocks[:1]), *owned})
        sample = [row for row in sample if self.is_dated(row)] or sample
        counts = Counter(i for row in sample for i, cell in enumerate(row) if times.is_value(cell))
        self.numeric = sorted(place for place, count in counts.items() if 2 * count > len(sample))
        self.series = [place for place in counts if place not in self.clocks]

    def is_dated(self, row: list[Any]) -> bool:
        return any(
            isinstance(cell := _at(row, place), cells.Broken) or times.year_in(cell)
            for place in self.clocks
        )

    def _has_dirty_data(self, row: list[Any]) -> bool:
        """Whether a row has one year and some figures, each among a word or two of its own."""
        labels = [cells.shown(_at(row, place)) for place in self.clocks]
        figures = [cells.shown(_at(row, place)) for place in self.series]
        return any(
            len(_YEAR.findall(text)) == 1 and len(text.split()) < 4 for text in labels
        ) and any(
            cells.starts_like_number(text) and len(text.split()) < 3 and not _YEAR.fullmatch(text)
            for text in figures
        )

    def is_note(self, row: list[Any], last: bool) -> bool:
        """Whether a row below the header is no row of data."""
        numeric = self.numeric
        lead = _at(row, numeric[0]) if numeric else None
        if not last and times.is_value(lead):
            return False
        values = count_values(row)
        if str(row[0]).startswith("#") and (not values or numeric[:1] == [0]):
            return not isinstance(row[0], cells.Broken)
        totals = [place for place, cell in enumerate(row[:4]) if names.says(names.TOTAL, cell)]
        if totals and (not times.is_value(lead) or (last and totals[0] in numeric)):
            return True
        if self._has_dirty_data(row) and ":" not in str(row[0]):
            return False
        if not values:
            return _is_prose(row)
        words = numeric[:1] == [0] and bool(re.match(r"\W*[^\W\d_]", cells.shown(row[0])))
        words = words and not isinstance(row[0], cells.Broken)
        return last and words and (values < 2 or 2 * values < len(trimmed(row)))

    def resembles(self, row: list[Any], model: list[Any]) -> bool:
        """Whether a row's figures might follow those of a row of data."""
        ratios = []
        for place in self.series:
            first, other = (
                max(filter(None, cells.readings(_at(r, place))), default=0) for r in (row, model)
            )
            if first > 0 and other > 0:
                ratios.append(first / other)
        return bool(ratios) and all(0.2 < ratio < 5 for ratio in ratios)


def _is_another_header(row: list[Any], header: list[str]) -> bool:
    again = [cells.heading(cell) for cell in trimmed(row)]
    return again != header and any(names.says(names.PLAIN_TIME, cell) for cell in again)


def _end(shape: _Shape, data: list[Line], chosen: bool) -> int:
    """Where the table's own rows end. With `chosen` years, no row without one can be wanted."""
    end = stop = len(data)
    start = max(end - _TAIL, 1)
    if not shape.clocks:
        return end
    # Blocks, each after an empty line or a note, in which most rows have no year.
    for row in reversed(range(start, end)):
        if data[row][0] > data[row - 1][0] + 1:
            if 2 * sum(shape.is_dated(line) for _, line in data[row:stop]) >= stop - row:
                break
            end = stop = row
    last = end
    while last > start and not shape.is_dated(data[last - 1][1]):
        last -= 1
    if last in (end, start):
        return end
    first = data[last][1]
    blank = all(cells.is_gap(_at(first, place)) for place in shape.clocks)
    worded = all(re.match(r"\D*$", cells.shown(_at(first, place))) for place in shape.clocks)
    if (chosen and blank) or (worded and not shape.resembles(first, data[last - 1][1])):
        return last
    return end


def of_years(header: list[str], lines: list[Line], choice: Choice, unit: str, where: str) -> Body:
    """The lines of a table with a row for each time."""
    shape, end = _Shape(header, lines), len(lines)
    while end and shape.is_note(lines[end - 1][1], last=True):
        end -= 1
    data: list[Line] = []
    notes, second = [], []
    for i, line in enumerate(lines[:end]):
        if not shape.is_note(line[1], last=False):
            data.append(line)
        elif data and _is_another_header(line[1], header):
            alike = {*map(names.folded, header)} <= {
                names.folded(cells.heading(c)) for c in line[1]
            }
            if alike or (line[0] == data[-1][0] + 1 and not choice.years):
                raise InputError(
                    f"A second table starts in {unit} {line[0]}. Give each table a file or a sheet"
                    " of its own."
                )
            second = lines[i:end]
            break
        else:
            notes.append(line)
    end_of_data = _end(shape, data, bool(choice.years))
    data, below = data[:end_of_data], [*data[end_of_data:], *second]
    remarks = passed_over(below, unit, where, "as numbers below the table")
    filled = [row for _, row in below if count_values(row)]
    adjoining = bool(below) and below[0][0] == data[-1][0] + 1
    like_data = any(shape.is_dated(row) for row in filled) or (
        bool(filled) and shape.resembles(filled[0], data[-1][1])
    )
    if (adjoining or like_data) and not choice.years:
        remarks.append(
            f"{DOUBT}the table{where} is taken to end in {unit} {data[-1][0]}, but what follows may"
            f" be data. If it is not, remove it or give {option('years')}."
        )
    return Body(data, notes + lines[end:], remarks)


def of_series(lines: list[Line], years: range) -> Body:
    """The lines of a table whose `years` run across. A total of its rows is one more series."""
    data: list[Line] = []
    notes = []
    for line in lines:
        row = line[1]
        label = " ".join(map(cells.shown, row[: years.start]))
        figures = sum(map(cells.starts_like_number, row[years.start : years.stop]))
        summary = names.says(names.TOTAL, label) and not meaning.of(label).kind
        apart = bool(data) and line[0] > data[-1][0] + 1
        few = len(trimmed(row)) - years.start <= min(2, len(years) / 2)
        of_data = meaning.of(label).kind in (*meaning.REMOVALS, "index", "biomass", "effort")
        if len(row) >= years.stop and cells.starts_like_number(row[years.start - 1]):
            of_data = True  # a length class
        stray = few and not of_data and (apart or ":" in label or names.says(names.TOTAL, label))
        if label.startswith("#") or summary or stray or (not figures and _is_prose(row)):
            notes.append(line)
        else:
            data.append(line)
    return Body(data, notes, [])
