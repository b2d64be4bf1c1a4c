"""Many stocks from tables with a column of their names."""

import dataclasses
import warnings
from typing import Any

from spm._errors import InputError
from spm._readers import files, layout, limits, shapes, table
from spm._readers.choice import Choice, Indices, Names
from spm._readers.columns import Columns
from spm._readers.files import Source
from spm._readers.sheet import Table
from spm._stock import Stock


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


def _stocks(tables: list[Table], column: str, choice: Choice) -> dict[str, Stock | InputError]:
    tables = [dataclasses.replace(t, spent=frozenset([_names_column(t, column)])) for t in tables]
    if not any(whole.rows for whole in tables):
        raise InputError("There is no row below the header. Give a row for each stock and year.")
    tables = shapes.arranged(tables, choice)
    groups, parts = [_groups(whole, column) for whole in tables], layout.of(tables, choice)
    stocks: dict[str, Stock | InputError] = {}
    for name in dict.fromkeys(name for found in groups for name in found):
        own = [whole.part(found.get(name, [])) for whole, found in zip(tables, groups, strict=True)]
        try:
            stocks[name] = table.assemble(own, parts, choice, name, "", skip_empty=True)
        except InputError as error:
            stocks[name] = InputError(str(error))  # without the traceback, which holds the table
    return stocks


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

    `stock` is the column of names; the other arguments are those of `read_stock`. A stock leaves
    blank the index columns that it lacks. One whose rows cannot be used is returned as the
    `InputError` that says why, with a warning, and a batch gives it a row with that cause.
    """
    choice = Choice(time, catch, indices).replace(**options)
    with files.blamed(source):
        stocks = _stocks(files.tables(source, choice, limits.BATCH), stock, choice)
    bad = [name for name, found in stocks.items() if isinstance(found, InputError)]
    if bad:
        warnings.warn(
            f"{len(bad)} of {len(stocks)} stocks cannot be used. The first is {bad[0]!r}:"
            f" {stocks[bad[0]]}",
            stacklevel=2,
        )
    return stocks
