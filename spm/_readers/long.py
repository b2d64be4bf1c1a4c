"""Many stocks from tables with a column of their names."""

import dataclasses
import warnings
from typing import Any

from spm._common.errors import InputError
from spm._data.series import DOUBT
from spm._data.stock import Stock
from spm._readers import limits, record, table
from spm._readers.choice import Choice, Indices, Names
from spm._readers.columns.claims import Columns
from spm._readers.formats import files
from spm._readers.formats.files import Source
from spm._readers.layout import names, shapes
from spm._readers.layout.sheet import Table


def _names_column(whole: Table, column: str) -> int:
    place = Columns(dataclasses.replace(whole, spent=frozenset())).find(column)
    if place is None:
        raise InputError(
            f"There must be one column named {column!r}{whole.where}, with each row's stock. Add"
            " it, or name another with --stock (in Python, stock=)."
        )
    return place


def _groups(whole: Table, column: str) -> dict[str, list[int]]:
    groups = {
        key: rows for (key,), rows in shapes.groups(whole, [_names_column(whole, column)]).items()
    }
    if "" in groups:
        raise InputError(
            f"There is no stock's name in {whole.places[groups[''][0]]}. Give one in every row."
        )
    return groups


def _overlap(found: record.Record, groups: list[dict[str, list[int]]], *spellings: str) -> bool:
    """Whether two spellings have rows of the same time in one table, and so are two stocks."""
    for whole, clock, rows in zip(found.tables, found.clocks, groups, strict=True):
        places = [place for place in (clock or ())[:2] if place is not None]
        one, other = (
            shapes.groups(whole.part(rows.get(spelling, [])), places) for spelling in spellings
        )
        if one.keys() & other.keys():
            return True
    return False


def _respell(found: record.Record, groups: list[dict[str, list[int]]]) -> dict[str, list[str]]:
    """Joins the stocks whose names differ only in case or spaces. Gives each stock's doubts."""
    doubts: dict[str, list[str]] = {name: [] for rows in groups for name in rows}
    first: dict[str, str] = {}
    for name in list(doubts):
        if (usual := first.setdefault(names.squeezed(name), name)) == name:
            continue
        apart = _overlap(found, groups, usual, name)
        doubt = (
            f"{DOUBT}{usual!r} and {name!r} are read as {'two stocks' if apart else 'one stock'}."
            " Spell them alike, or give each its own name."
        )
        doubts[usual].append(doubt)
        if apart:
            doubts[name].append(doubt)
            continue
        del doubts[name]
        for rows in groups:
            rows[usual] = sorted(rows.get(usual, []) + rows.pop(name, []))
    return doubts


def _stocks(tables: list[Table], column: str, choice: Choice) -> dict[str, Stock | InputError]:
    tables = [dataclasses.replace(t, spent=frozenset([_names_column(t, column)])) for t in tables]
    if not any(whole.rows for whole in tables):
        raise InputError("There is no row below the header. Give a row for each stock and year.")
    if any(names.same(column, name) for name in choice.where or ()):  # it may choose stocks too
        tables = [_chosen(whole, column, choice) for whole in tables]
        rest = {
            name: wanted
            for name, wanted in (choice.where or {}).items()
            if not names.same(column, name)
        }
        choice = choice.replace(where=rest)
    tables = shapes.arranged(tables, choice)
    groups, found = [_groups(whole, column) for whole in tables], record.of_arranged(tables, choice)
    remarks = table.remarks_of(found)
    stocks: dict[str, Stock | InputError] = {}
    for name, doubts in _respell(found, groups).items():
        of_stock = [
            whole.part(rows.get(name, [])) for whole, rows in zip(tables, groups, strict=True)
        ]
        try:
            stocks[name] = table.assemble(found, name, "", of_stock)._remarked([*remarks, *doubts])
        except InputError as error:
            stocks[name] = InputError(str(error))  # without the traceback, which holds the table
    return stocks


def _chosen(whole: Table, column: str, choice: Choice) -> Table:
    where = {
        name: wanted for name, wanted in (choice.where or {}).items() if names.same(column, name)
    }
    part = shapes.kept(dataclasses.replace(whole, spent=frozenset()), where)
    return dataclasses.replace(part, spent=whole.spent)


def read_stocks(
    source: Source,
    *,
    stock: str = "stock",
    time: Names | None = None,
    catch: str | None = None,
    indices: Indices | None = None,
    **options: Any,
) -> dict[str, Stock | InputError]:
    """The stocks in files or DataFrames with a row for each stock and year, by name.

    A stock leaves blank the index columns that it lacks. One whose rows cannot be used is returned
    as the `InputError` that says why, with a warning, and a batch gives it a row with that cause.

    Args:
        source: A file or a DataFrame, or a list of them.
        stock: The column of names.
        **options: With `time`, `catch` and `indices`, as in `read_stock`.

    Returns:
        Each stock, or its error, by name.

    Raises:
        InputError: If the table as a whole cannot be read.

    Example:
        >>> import spm
        >>> len(spm.read_stocks("validation_data/batch/stocks.csv"))
        200
    """
    choice = Choice(time, catch, indices).replace(**options)
    with files.blamed(source):
        stocks = _stocks(files.tables(source, choice, limits.BATCH), stock, choice)
    bad = [name for name, found in stocks.items() if isinstance(found, InputError)]
    if bad:
        warnings.warn(
            f"{len(bad)} of {len(stocks)} stocks cannot be used. The first is {bad[0]!r}:"
            f" {stocks[bad[0]]}",
            stacklevel=3,
        )
    return stocks
