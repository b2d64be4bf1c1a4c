"""Choosing the rows of a table, and parting a long table into its series."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from spm._common.errors import InputError, unknown
from spm._data.series import DOUBT
from spm._readers import limits
from spm._readers.choice import Choice, listed, option
from spm._readers.columns import meaning
from spm._readers.columns.claims import Columns
from spm._readers.layout import cells, names
from spm._readers.layout.sheet import Table

_FEWER = f"Choose some with {option('where')}, or check {option('series')}."


def groups(table: Table, places: Iterable[int]) -> dict[tuple[str, ...], list[int]]:
    found: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*(table.texts(place) for place in places), strict=True)):
        found.setdefault(key, []).append(row)
    return found


def check_columns(tables: list[Table], wanted: Iterable[str]) -> None:
    headings = list(dict.fromkeys(name for table in tables for name in table.header if name))
    for name in wanted:
        if not any(names.same(name, heading) for heading in headings):
            raise unknown("column", name, headings)


def _wanted(given: Any) -> list[str]:
    return [cells.shown(value) for value in (given if isinstance(given, list | tuple) else [given])]


def _tell_unfiltered(table: Table, name: str, wanted: list[str]) -> None:
    """A table without the column of --where may have the same values under another heading."""
    for place in range(len(table.header)):
        found = {names.folded(text) for text in set(table.texts(place))}
        labels = Columns(table).is_words(place) or names.says(names.STOCK, table.header[place])
        if len(found) > 1 and found & {*map(names.folded, wanted)} and labels:
            table.remark(
                f"{DOUBT}all rows{table.where} are read, as there is no column {name!r}, though"
                f" column {table.header[place]!r} has such values. Choose among those with"
                f" {option('where')}."
            )
            return
    table.remark(f"All rows{table.where} are read, as there is no column {name!r} to choose by.")


def kept(table: Table, where: Mapping[str, Any]) -> Table:
    passed = []
    for name, given in where.items():
        if (place := Columns(table).named(name)) is None:
            passed.append(name)
            continue
        wanted = _wanted(given)
        found = {key: rows for (key,), rows in groups(table, [place]).items()}
        for value in wanted:
            if names.squeezed(value) not in map(names.squeezed, found):
                raise unknown(f"value of column {table.name(place)}:", value, list(found)[:30])
        keys = [key for key in found if names.squeezed(key) in map(names.squeezed, wanted)]
        rows = sorted(row for key in keys for row in found[key])
        table.remark(
            f"Of {len(table.rows)} rows, the {len(rows)} are read in which column"
            f" {table.name(place)} is {' or '.join(map(repr, keys))}."
        )
        table = table.part(rows, spent=table.spent | ({place} if len(keys) == 1 else set()))
    for name in passed:
        _tell_unfiltered(table, name, _wanted(where[name]))
    return table


def _doubt_stocks(table: Table, choice: Choice) -> None:
    """Stocks whose years do not overlap are not betrayed by a year that occurs twice."""
    for place in Columns(table).candidates(names.ONE_STOCK):
        heading = table.header[place]
        found = {names.squeezed(text): text for text in table.texts(place) if text}
        chosen = any(
            names.same(heading, name) for name in [*(choice.where or ()), *choice.columns()]
        )
        if len(found) > 1 and not chosen and not all(map(cells.is_number, found.values())):
            table.remark(
                f"{DOUBT}the rows are read as one stock, but column {table.name(place)} has"
                f" {', '.join(map(repr, [*found.values()][:10]))}. Name each that belongs to it"
                f" with {option('where')}."
            )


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


def hint(table: Table, moments: np.ndarray) -> str:
    """What to say of a table whose times repeat, if a column seems to be the reason."""
    columns, times = Columns(table), moments.tolist()
    repeats, best = len(times) - len(set(times)), None
    for place in [*columns.left][:50]:
        texts, heading = table.texts(place), table.header[place]
        named = names.says(names.STOCK, heading) or columns.is_words(place)
        few = 1 < len(set(texts)) <= len(texts) / 2 and not any("." in text for text in texts)
        left = len(times) - len(set(zip(texts, times, strict=True)))
        if (named or (few and repeats > 2)) and left < repeats / 2:
            rank = (not named, not names.says(names.STOCK, heading), left, len(set(texts)), place)
            best = min(best or rank, rank)
    if best is None:
        return ""
    heading, values = table.header[best[-1]], list(dict.fromkeys(table.texts(best[-1])))
    return (
        f"Column {heading!r} has the values {', '.join(map(repr, values[:10]))}. If they are"
        f" stocks, keep one with --where '{heading}={values[0]}' (in Python or TOML, where=), or"
        f" give all to spm batch; if they are series, name the column with {option('series')}."
    )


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
        for place in named:
            if columns.is_words(place) and len(table.rows) > 2 * (
                count := len(groups(table, [place]))
            ):
                limits.check(count, limits.MOST_INDICES, "series", _FEWER)
        return []
    moments = [*table.spent, *(place for place in clock[:2] if place is not None)]
    repeats = len(groups(table, moments)) < len(table.rows)
    with_catch = any(
        meaning.of(name).kind in meaning.REMOVALS or names.same(name, choice.catch or "?")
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
        usual = spellings.setdefault(tuple(map(names.squeezed, key)), key)
        if usual != key:
            table.remark(
                f"{DOUBT}{' '.join(key)!r} is read as the series {' '.join(usual)!r}. Spell them"
                " alike, or give each its own name."
            )
        joined[usual] = sorted(joined.get(usual, []) + found[key])
    return joined


def _split(table: Table, choice: Choice) -> list[Table]:
    keys = _keys(table, choice)
    if not keys:
        _doubt_stocks(table, choice)
        return [table]
    found = groups(table, keys)
    limits.check(len(found), limits.MOST_INDICES, "series", _FEWER)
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
            table.remark(
                f"{DOUBT}the series {label!r} has only {table.places[rows[0]]}. Check its name."
            )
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
    check_columns(tables, [*(choice.where or ()), *filter(None, listed(choice.series))])
    return [part for table in tables for part in _split(kept(table, choice.where or {}), choice)]
