"""Finding a table among titles, units, totals and notes."""

import re
from collections import Counter
from typing import Any, TypeAlias

from spm._errors import InputError
from spm._readers import cells, limits, names, times
from spm._readers.choice import Choice, listed
from spm._readers.sheet import Table

Line: TypeAlias = tuple[int, list[Any]]  # its number, and its cells

SEARCHED = 200  # lines in which the header is looked for
_NUMBERS = re.compile(r"\d[\s,;|]+[-+]?\d")


def trimmed(row: list[Any]) -> list[Any]:
    end = len(row)
    while end and cells.is_blank(row[end - 1]):
        end -= 1
    return row[:end]


def _values(row: list[Any]) -> int:
    return sum(times.is_value(cell) for cell in row[: limits.MOST_COLUMNS])


def _heading(cell: Any) -> str:
    text = " ".join(cells.shown(cell).replace("\ufeff", "").split())
    return re.sub(r"^Unnamed: \d+$", "", text)


def years_across(row: list[Any]) -> bool:
    """Whether a row is a label or two, and then a run of years."""
    texts = [cells.shown(cell).removeprefix("X").strip() for cell in trimmed(row)]
    first = next((i for i, text in enumerate(texts[:4]) if text.isdecimal()), None)
    if not first or not all(re.fullmatch(r"[12]\d{3}", text) for text in texts[first:]):
        return False
    steps = [int(b) - int(a) for a, b in zip(texts[first:], texts[first + 1 :], strict=False)]
    return len(steps) >= 3 and sum(abs(step) == 1 for step in steps) > 0.7 * len(steps)


def find(lines: list[Line], choice: Choice) -> int | None:
    """Which line is the header: the likeliest one that has data soon after it."""
    wanted = [*choice.columns(), *listed(choice.time)]
    rows = [row for _, row in lines[:SEARCHED]]
    filled = [_values(row) > 0 for row in rows]
    best, most = None, (-1, 0, 0)
    for i, row in enumerate(rows):
        if len(trimmed(row)) < 2:
            continue
        if years_across(row) and i + 1 < len(rows) and most[0] < 2:
            return i
        texts = [cell for cell in row[: limits.MOST_COLUMNS] if isinstance(cell, str) and cell]
        if filled[i] and not any(names.says(names.PLAIN_TIME, text) for text in texts):
            if most[0] >= 2:
                break
            continue
        if i + 1 < len(rows) and not any(filled[i + 1 : i + 5]):
            continue
        known = sum(
            names.is_known(text) or any(names.same(text, name) for name in wanted) for text in texts
        )
        following = next((rows[j] for j in range(i + 1, len(rows)) if _values(rows[j]) > 1), row)
        score = (known, -abs(len(trimmed(row)) - len(trimmed(following))), len(texts))
        if score > most or (score == most and known and not any(filled[best:i])):
            best, most = i, score
    return best


def has_row_names(header: list[Any], rows: list[list[Any]]) -> bool:
    """R's write.table gives its row names no heading."""
    if not rows or any(len(row) != len(header) + 1 for row in rows):
        return False
    first = [cells.shown(row[0]) for row in rows]
    if not all(text.isdecimal() and len(text) < 7 for text in first) or len({*first}) < len(first):
        return False
    if min(map(int, first)) < 1000 or not any(names.says(names.TIME, name) for name in header):
        return True
    return any(
        first == [cells.shown(row[place]) for row in rows] for place in range(1, len(header) + 1)
    )


def _is_prose(row: list[Any]) -> bool:
    """Whether a row without values is words, and not numbers under another separator."""
    text = " ".join(map(cells.shown, row))
    return bool(re.search(r"[^\W\d_]{3}", text)) or not _NUMBERS.search(text)


def _is_note(row: list[Any], numeric: list[int], last: bool) -> bool:
    """Whether a row below the header is no row of data. `numeric` are the columns of numbers."""
    lead = row[numeric[0]] if numeric and numeric[0] < len(row) else None
    if not last and times.is_value(lead):
        return False
    values = _values(row)
    if not values:
        return _is_prose(row)
    if numeric[:1] == [0] and str(row[0]).startswith("#"):
        return True
    totals = [place for place, cell in enumerate(row[:4]) if names.says(names.TOTAL, cell)]
    if totals and (not times.is_value(lead) or (last and totals[0] in numeric)):
        return True
    words = numeric[:1] == [0] and bool(re.match(r"\W*[^\W\d_]", cells.shown(row[0])))
    return last and words and (values < 2 or 2 * values < len(trimmed(row)))


def _passed_over(lines: list[Line], unit: str, where: str, why: str) -> list[str]:
    if not lines:
        return []
    told = [
        f"{number} ({' '.join(filter(None, map(cells.shown, row)))[:40]!r})"
        for number, row in lines[:8]
    ]
    more = f" and {len(lines) - 8} more" if len(lines) > 8 else ""
    return [f"Passed over {why}{where}: {unit} {', '.join(told)}{more}."]


def _data(header: list[str], lines: list[Line], unit: str) -> tuple[list[Line], list[Line]]:
    """The rows of data, and the others."""
    sample = [row for _, row in lines[:SEARCHED] if _values(row)]
    counts = Counter(i for row in sample for i, cell in enumerate(row) if times.is_value(cell))
    numeric = sorted(place for place, count in counts.items() if 2 * count > len(sample))
    end = len(lines)
    while end and _is_note(lines[end - 1][1], numeric, last=True):
        end -= 1
    data: list[Line] = []
    notes = []
    for line in lines[:end]:
        number, row = line
        if not _is_note(row, numeric, last=False):
            data.append(line)
            continue
        notes.append(line)
        again = [_heading(cell) for cell in trimmed(row)]
        if data and again != header and any(names.says(names.PLAIN_TIME, cell) for cell in again):
            raise InputError(
                f"A second table starts in {unit} {number}. Give each table a file or a sheet of"
                " its own."
            )
    return data, notes + lines[end:]


def _fitted(rows: list[list[Any]], width: int, separator: str) -> list[list[Any]]:
    """Rows without their blank ends. One more comma than usual may be a decimal mark, and stays."""
    usual = max(width, Counter(map(len, rows)).most_common(1)[0][0]) if rows else width
    return [
        row[:width]
        if len(row) > width >= len(trimmed(row)) and (separator != "," or len(row) <= usual)
        else row
        for row in rows
    ]


def _turned(table: Table, unit: str) -> Table:
    """A table that has a row for each series and a column for each year, turned over."""
    for fault in table.misshapen(len(table.header) - 1).values():
        raise InputError(fault)
    years = [name.removeprefix("X") for name in table.header]
    first = next(place for place, text in enumerate(years) if text.isdecimal())
    labels = [" ".join(filter(None, map(_heading, row[:first]))) for row in table.rows]
    limits.check(len(labels), limits.MOST_COLUMNS, "series")
    places = range(first, len(years))
    table.rows = [[years[place], *table.column(place)] for place in places]
    table.header, table.places = (
        ["year", *labels],
        [f"year {years[i]}{table.where}" for i in places],
    )
    table.remark(f"The years{table.where} run across, and each {unit} is read as a series.")
    return table


def table(lines: list[Line], separator: str, choice: Choice, where: str = "") -> Table:
    """The table in a file's or a sheet's lines, none of which is empty."""
    unit = "line" if separator else "row"
    limits.check(max((len(row) for _, row in lines), default=0), limits.MOST_COLUMNS, "columns")
    top = find(lines, choice)
    if top is None:
        first = " ".join(map(cells.shown, lines[0][1]))[:60] if lines else ""
        raise InputError(
            f"There is no header above a table{where}, whose first {unit} is {first!r}. Start with"
            " the columns' names, as in year,catch,index."
        )
    (number, heading), above = lines[top], lines[:top]
    header = [_heading(cell) for cell in trimmed(heading)]
    header[0] = re.sub(r"^#\s*(?=\w)", "", header[0])
    for own, row in above:
        if _values(row) >= max(2, len(header) - 1, len(row) / 2) and not str(row[0]).startswith(
            "#"
        ):
            raise InputError(
                f"There are numbers in {unit} {own}{where}, above the header in {unit} {number}."
                " Move the header to the top, or remove them."
            )
    data, notes = _data(header, lines[top + 1 :], unit)
    rows = [row for _, row in data]
    if has_row_names(heading, rows):
        header, heading = ["", *header], ["", *heading]
    used = max((len(trimmed(row)) for row in rows), default=0)
    header += [""] * (min(used, len(heading)) - len(header))
    if not separator:
        header += [""] * (used - len(header))
    rows = _fitted(rows, len(header), separator)
    places = [f"{unit} {own}{where}" for own, _ in data]
    made = Table(header, rows, places, separator, choice, where=where)
    short = [(own, row) for own, row in data if len(row) < len(header)]
    made.remarks += _passed_over(above, unit, where, "above the header")
    made.remarks += _passed_over(notes, unit, where, "as units, totals or notes")
    made.remarks += _passed_over(short, unit, where, "the missing last cells")
    return _turned(made, unit) if years_across(heading) else made
