"""Choosing the rows of a table, and parting a long table into its series."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from spm._errors import InputError, unknown
from spm._readers import cells, limits, names, times
from spm._readers.choice import Choice, listed, option
from spm._readers.columns import Columns
from spm._readers.sheet import Table


def groups(table: Table, places: Iterable[int]) -> dict[tuple[str, ...], list[int]]:
    found: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*(table.texts(place) for place in places), strict=True)):
        found.setdefault(key, []).append(row)
    return found


def _everywhere(tables: list[Table], wanted: Iterable[str]) -> None:
    headings = list(dict.fromkeys(name for table in tables for name in table.header if name))
    for name in wanted:
        if not any(names.same(name, heading) for heading in headings):
            raise unknown("column", name, headings)


def _kept(table: Table, where: Mapping[str, Any]) -> Table:
    for name, given in where.items():
        if (place := Columns(table).named(name)) is None:
            continue
        wanted = [cells.shown(v) for v in (given if isinstance(given, list | tuple) else [given])]
        found = {key: rows for (key,), rows in groups(table, [place]).items()}
        for value in wanted:
            if not any(names.same(value, key) for key in found):
                raise unknown(f"value of column {table.name(place)}:", value, list(found)[:30])
        keys = [key for key in found if any(names.same(value, key) for value in wanted)]
        rows = sorted(row for key in keys for row in found[key])
        table.remark(
            f"Of {len(table.rows)} rows, the {len(rows)} are read in which column"
            f" {table.name(place)} is {' or '.join(map(repr, keys))}."
        )
        table = table.part(rows, spent=table.spent | ({place} if len(keys) == 1 else set()))
    return table


def _labels(columns: Columns) -> list[int]:
    """The columns that have a few values, each in several rows."""
    found = []
    for place in columns.left:
        texts = columns.table.texts(place)
        labels = not any("." in text and cells.is_number(text) for text in texts[:500])
        if (
            labels
            and all(texts)
            and 1 < len(set(texts)) <= min(len(texts) / 2, limits.MOST_INDICES)
        ):
            found.append(place)
    return found


def hint(table: Table) -> str:
    """What to say of a table whose times repeat, if a column seems to be the reason."""
    columns = Columns(table)
    for place in _labels(columns):
        heading = table.header[place]
        if columns.is_words(place) or names.says(names.STOCK, heading):
            values = list(dict.fromkeys(table.texts(place)))
            return (
                f"Column {heading!r} has the values {', '.join(map(repr, values[:10]))}. If they"
                f" are stocks, keep one with --where '{heading}={values[0]}' (in Python or TOML,"
                f" where=); if they are series, name the column with {option('series')}."
            )
    return ""


def _keys(table: Table, choice: Choice) -> list[int]:
    """The columns that tell a long table's series apart."""
    columns = Columns(table)
    if choice.series is not None:
        return [
            place for name in listed(choice.series) if (place := columns.named(name)) is not None
        ]
    for place in list(columns.left):
        heading = table.header[place]
        if any(names.same(heading, name) for name in choice.columns()):
            columns.take(place)
    named = columns.candidates(names.SERIES)
    if not named or (clock := columns.clock(choice)) is None:
        return []
    labels = _labels(columns)
    keys = [place for place in labels if place in named]
    if not keys:
        return []
    moments = [*table.spent, *(place for place in clock[:2] if place is not None)]
    repeats = len(groups(table, moments)) < len(table.rows)
    with_catch = any(
        names.says(names.CATCH, name) or names.same(name, choice.catch or "?")
        for name in table.header
    )
    if with_catch and not repeats:
        return []
    if len(keys) == 1 and (repeats or not any(map(cells.is_number, table.column(keys[0])))):
        return keys
    raise InputError(
        f"The table{table.where} seems to hold several series, told apart by some of"
        f" {columns.listed(labels)}. Name those columns with {option('series')}; or, if it is one"
        " series, give --series '' (series=[])."
    )


def _respelt(
    table: Table, found: dict[tuple[str, ...], list[int]]
) -> dict[tuple[str, ...], list[int]]:
    """The series, with names that differ only in case or spaces under their commonest spelling."""
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    joined: dict[tuple[str, ...], list[int]] = {}
    for key in sorted(found, key=lambda key: (-len(found[key]), key)):
        usual = spellings.setdefault(tuple(map(names.folded, key)), key)
        if usual != key:
            table.remark(f"{' '.join(key)!r} is read as the series {' '.join(usual)!r}.")
        joined[usual] = sorted(joined.get(usual, []) + found[key])
    return joined


def _split(table: Table, choice: Choice) -> list[Table]:
    keys = _keys(table, choice)
    if not keys:
        return [table]
    found = groups(table, keys)
    limits.check(len(found), limits.MOST_INDICES, "series", f"Check {option('series')}.")
    found = _respelt(table, found)
    headings = [table.header[place] for place in keys]
    table.remark(f"The series{table.where} are told apart by {' and '.join(map(repr, headings))}.")
    parts = []
    for key, rows in sorted(found.items()):  # so that their order is not that of the rows
        if not all(key):
            raise InputError(f"There is no series' name in {table.places[rows[0]]}. Fill it in.")
        label = " ".join(
            f"{heading} {text}" if cells.is_number(text) else text
            for heading, text in zip(headings, key, strict=True)
        )
        if len(rows) == 1:
            table.remark(f"The series {label!r} has only {table.places[rows[0]]}. Check its name.")
        parts.append(
            table.part(
                rows,
                label=label,
                topic=" ".join([table.topic, table.label, *headings]),
                where=f" of the series {label!r}",
                spent=table.spent | set(keys),
                split=True,
            )
        )
    return parts


def arranged(tables: list[Table], choice: Choice) -> list[Table]:
    """The chosen rows of each table, with a long table as one table for each series."""
    _everywhere(tables, [*(choice.where or ()), *filter(None, listed(choice.series))])
    return [part for table in tables for part in _split(_kept(table, choice.where or {}), choice)]


def by_year(tables: list[Table], choice: Choice) -> Table:
    """Several tables as one, with a row for each whole year."""
    series: list[tuple[Table, int, dict[int, Any]]] = []
    for table in tables:
        columns = Columns(table)
        clock = columns.required_clock(choice)
        moments = times.read(table, clock.time).time
        columns.check_times(moments // 1, "An empirical rule needs one value a year.")
        for place in columns.numeric():
            values = table.numbers(place, strict=not columns.is_aside(place)).tolist()
            known = {int(t): v for t, v in zip(moments, values, strict=True) if not math.isnan(v)}
            series.append((table, place, known))
    titles = [Columns(table).title(place) for table, place, _ in series]
    header = [
        (
            title
            if titles.count(title) == 1
            else table.label
            if Columns(table).is_sole(place, choice)
            else f"{table.label}:{title}"
        )
        for title, (table, place, _) in zip(titles, series, strict=True)
    ]
    years = sorted({year for _, _, known in series for year in known})
    rows = [[year, *(known.get(year) for _, _, known in series)] for year in years]
    remarks = list(dict.fromkeys(remark for table in tables for remark in table.remarks))
    return Table(["year", *header], rows, [f"year {year}" for year in years], remarks=remarks)
