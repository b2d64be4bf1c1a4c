"""Tables whose years run across, turned so that each row has a time."""

import dataclasses
import itertools
import re
from typing import Any

from spm._common.errors import InputError
from spm._data.series import DOUBT
from spm._readers import limits
from spm._readers.columns import meaning
from spm._readers.layout import cells, names, times
from spm._readers.layout.sheet import Table

_MOST_LABELS = 6  # columns before the years
_MOST_SUMMARIES = 3  # and after them
_YEAR = re.compile(r"[12]\d{3}([/-]\d\d(\d\d)?)?")
_CLASS = re.compile(
    r"(?:[XL_]|(?P<over>>=?|≥)) ?(?P<a>[\d.,]+)|(?P<b>[\d.,]+) ?(?:cm|mm)? ?(?P<plus>\+)?"
)


def _label(cell: Any) -> str:
    """A heading without the X that R puts before a number."""
    return cells.shown(cell).strip().removeprefix("X")


def _year(cell: Any) -> int | None:
    text = cells.tidy(_label(cell))
    bare = marked[0] if (marked := cells.unmarked(text)) else text
    return int(bare[:4]) if _YEAR.fullmatch(bare) else None


def length_class(cell: Any) -> tuple[str, bool] | None:
    """The figures of a label such as 20, 20 cm or 34+, and whether it is a plus group."""
    found = _CLASS.fullmatch(cells.tidy(cells.shown(cell))[:40])
    if not found or not cells.is_number(figures := found["a"] or found["b"]):
        return None
    return figures, bool(found["over"] or found["plus"])


def classes_in(table: Table) -> list[int]:
    """The columns of a table whose lengths run across."""
    found = [place for place, name in enumerate(table.header) if length_class(name)]
    timed = any(names.says(names.TIME, name) for name in table.header)
    return found if timed and len(found) >= 3 else []


def holds_lengths(table: Table) -> bool:
    said = [meaning.of(name) for name in table.header]
    if any(
        meant.kind == "index" or (meant.kind in meaning.REMOVALS and meant.plain) for meant in said
    ):
        return False
    patterns = (names.LENGTH, names.MEAN_LENGTH)
    named = any(names.says(pattern, name) for name in table.header for pattern in patterns)
    return named or bool(classes_in(table))


def years_in(row: list[Any]) -> range | None:
    """Where the years are, in a row that is a label or two and then a run of years."""
    first = next((i for i, cell in enumerate(row[: _MOST_LABELS + 1]) if _year(cell)), None)
    if not first:
        return None
    years = list(itertools.takewhile(bool, map(_year, row[first:])))
    rest = [cell for cell in row[first + len(years) :] if not cells.is_blank(cell)]
    steps = [abs((b or 0) - (a or 0)) for a, b in itertools.pairwise(years)]
    if any(map(times.is_value, row[:first])):
        return None
    running = len(steps) >= 3 and steps.count(1) > 0.7 * len(steps)
    of_lengths = any(names.says(names.LENGTH, cell) for cell in row[:first])
    if not running and not of_lengths:
        return None
    odd = [cell for cell in row[1:first] if re.search(r"\d\d", cells.shown(cell))]
    if odd or len(rest) > _MOST_SUMMARIES or any(map(cells.starts_like_number, rest)):
        raise InputError(
            f"The years run across, but the heading {cells.shown((odd or rest)[0])[:40]!r} among"
            " them is not a year. Correct it."
        )
    return range(first, first + len(years))


def _of_lengths(table: Table, years: range, place: int) -> Table:
    """A row for each length class and year."""
    totals = [names.says(names.TOTAL, text) for text in table.texts(place)]
    if any(totals):
        table.remark(f"Passed over as a total: {table.places[totals.index(True)]}.")
    rows, places = [], []
    for row, where, total in zip(table.rows, table.places, totals, strict=True):
        for column in () if total else years:
            count = row[column] if column < len(row) else None
            count = 0 if cells.is_gap(count) else count
            rows.append([*row[: years.start], _label(table.header[column]), count])
            places.append(f"year {_label(table.header[column])} in {where}")
    header = [*table.header[: years.start], "year", "numbers"]
    if not names.says(names.LENGTH, header[place]):
        if header[place]:
            table.remark(
                f"{DOUBT}column {table.name(place)} is read as the length only because its numbers"
                " label the rows. If it is, call it length."
            )
        header[place] = "length"
    table.remark(f"The years{table.where} run across. A blank is read as no fish of that length.")
    return dataclasses.replace(table, header=header, rows=rows, places=places)


def _lengths_column(table: Table, years: range) -> int | None:
    for place in range(years.start):
        if names.says(names.LENGTH, table.header[place]):
            return place
    classes = sum(bool(length_class(cell)) for cell in table.column(0))
    unclaimed = not names.says(names.SERIES, table.header[0]) and not names.says(
        names.STOCK, table.header[0]
    )
    aged = re.match(r"(ages?|edad|alter|alder)\b", names.words(table.header[0]))
    return (
        0
        if years.start == 1 and classes >= max(3, len(table.rows) - 1) and unclaimed and not aged
        else None
    )


def _of_series(table: Table, years: range) -> Table:
    """A column for each row, but for the labels that choose stocks, which stay columns."""
    wanted = table.choice.where or ()
    kept = [
        place
        for place, name in enumerate(table.header[: years.start])
        if names.says(names.ONE_STOCK, name) or any(names.same(name, entry) for entry in wanted)
    ]
    named = [place for place in range(years.start) if place not in kept]
    columns: dict[tuple[str, int], int] = {}
    stocks: dict[tuple[str, ...], dict[int, list[Any]]] = {}
    for row in ([*row, *[None] * (years.stop - len(row))] for row in table.rows):
        label = " ".join(filter(None, (cells.heading(row[place]) for place in named)))
        of_stock = stocks.setdefault(tuple(cells.shown(row[place]) for place in kept), {})
        # A label that a stock repeats is one more column.
        key = next((label, n) for n in itertools.count() if columns.get((label, n)) not in of_stock)
        of_stock[columns.setdefault(key, len(columns))] = row
        limits.check(len(columns), limits.MOST_COLUMNS, "series")
    limits.check(len(stocks) * len(years) * len(columns), limits.MOST_CELLS, "cells")
    rows, places = [], []
    for (stock, of_stock), column in itertools.product(stocks.items(), years):
        year = _label(table.header[column])
        rows.append(
            [
                *stock,
                year,
                *(of_stock[i][column] if i in of_stock else None for i in range(len(columns))),
            ]
        )
        places.append(" ".join([f"year {year}", *stock]) + table.where)
    header = [*(table.header[place] for place in kept), "year"]
    header += [label or ("" if named else "value") for label, _ in columns]
    unit = "line" if table.separator else "row"
    table.remark(f"The years{table.where} run across, and each {unit} is read as a series.")
    return dataclasses.replace(table, header=header, rows=rows, places=places)


def either_way(table: Table) -> Table:
    """The table with its years running down."""
    if not (years := years_in(table.header)):
        return table
    for fault in table.misshapen(years.stop - 1).values():
        raise InputError(fault)
    if others := [repr(name) for name in table.header[years.stop :] if name]:
        table.remark(f"Passed over after the years{table.where}: {', '.join(others)}.")
    place = _lengths_column(table, years)
    return _of_series(table, years) if place is None else _of_lengths(table, years, place)
