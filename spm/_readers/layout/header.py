"""Finding a table among titles and notes."""

import re
from collections import Counter
from typing import Any

from spm._common.errors import InputError
from spm._readers import limits
from spm._readers.choice import Choice, listed
from spm._readers.columns import meaning
from spm._readers.layout import across, body, cells, headings, names
from spm._readers.layout.body import SEARCHED, Line, trimmed
from spm._readers.layout.sheet import SPACES, Table


def find(lines: list[Line], choice: Choice) -> int | None:
    """Which line is the header: the likeliest one that has data soon after it."""
    wanted = [*choice.columns(), *listed(choice.time)]
    rows = [row for _, row in lines[:SEARCHED]]
    filled = [body.count_values(row) > 0 for row in rows]
    best, most = None, (-1, 0, 0)
    for i, row in enumerate(rows):
        if len(trimmed(row)) < 2:
            continue
        if across.years_in(row) and i + 1 < len(rows) and most[0] < 2:
            return i
        texts = [cell for cell in row[: limits.MOST_COLUMNS] if isinstance(cell, str) and cell]
        if filled[i] and not any(names.says(names.PLAIN_TIME, text) for text in texts):
            if most[0] >= 2:
                break
            continue
        if i + 1 < len(rows) and not any(filled[i + 1 : i + 5]):
            continue
        known = sum(
            meaning.is_known(text) or any(names.same(text, name) for name in wanted)
            for text in texts
        )
        following = next(
            (rows[j] for j in range(i + 1, len(rows)) if body.count_values(rows[j]) > 1), row
        )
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


def _fitted(rows: list[list[Any]], width: int, separator: str) -> list[list[Any]]:
    """Rows without their blank ends. One more comma than usual may be a decimal mark, and stays."""
    usual = max(width, Counter(map(len, rows)).most_common(1)[0][0]) if rows else width
    return [
        row[:width]
        if len(row) > width >= len(trimmed(row)) and (separator != "," or len(row) <= usual)
        else row
        for row in rows
    ]


def _footnotes(notes: list[Line]) -> frozenset[str]:
    """What the notes start with."""
    starts = (" ".join(map(cells.shown, row)).split() for _, row in notes[:SEARCHED])
    first = [words[0] for words in starts if words]
    return frozenset(first + [word[0] for word in first if not word[0].isascii()])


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
    header = [cells.heading(cell) for cell in trimmed(heading)]
    header[0] = re.sub(r"^#\s*(?=\w)", "", header[0])
    for entry, row in above:
        many = body.count_values(row) >= max(2, len(header) - 1, len(row) / 2)
        if many and not str(row[0]).startswith("#"):
            raise InputError(
                f"There are numbers in {unit} {entry}{where}, above the header in {unit} {number}."
                " Move the header to the top, or remove them."
            )
    years, below = across.years_in(heading), lines[top + 1 :]
    data, notes, remarks = (
        body.of_series(below, years) if years else body.of_years(header, below, choice, unit, where)
    )
    rows = [row for _, row in data]
    aliases: dict[int, tuple[str, ...]] = {}
    if has_row_names(heading, rows):
        header, heading = ["", *header], ["", *heading]
    elif data and not years and separator != SPACES:
        over = [line for line in above[-1:] if line[0] == number - 1]
        under = [line for line in notes if line[0] < data[0][0]]
        header, aliases, joined = headings.joined(header, over, under)
        if joined:
            numbers = " and ".join(map(str, sorted([number, *(line for line, _ in joined)])))
            remarks.append(f"The header{where} is read from the {unit}s {numbers}.")
        above, notes = ([line for line in lines if line not in joined] for lines in (above, notes))
    used = max((len(trimmed(row)) for row in rows), default=0)
    header += [""] * (min(used, len(heading)) - len(header))
    if not separator:
        header += [""] * (used - len(header))
    rows = _fitted(rows, len(header), separator)
    places = [f"{unit} {line}{where}" for line, _ in data]
    made = Table(header, rows, places, separator, choice, where=where, aliases=aliases)
    made.footnotes = _footnotes([*notes, *above])
    short = [(line, row) for line, row in data if len(row) < len(header)]
    made.remarks += body.passed_over(above, unit, where, "above the header")
    made.remarks += body.passed_over(notes, unit, where, "as units, totals or notes")
    made.remarks += body.passed_over(short, unit, where, "the missing last cells") + remarks
    return across.either_way(made) if years else made
