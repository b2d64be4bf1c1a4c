"""From a record to the stock that the model is fitted to."""

import numpy as np

from spm._data.series import DOUBT, Catch, Effort
from spm._data.stock import Stock
from spm._readers import record
from spm._readers.choice import Choice
from spm._readers.columns.parts import Series
from spm._readers.layout import across
from spm._readers.layout.sheet import Table
from spm._readers.record import Record
from spm._readers.values import Values

__all__ = ["Choice", "Table", "assemble", "stock_from", "stock_of"]


def first_notes(stock: Stock) -> list[str]:
    """The notes of the kinds that a closed loop's checkpoint of version 1 has in its digest."""
    return [
        note
        for note in stock.notes
        if not note.startswith((DOUBT, "Set aside: ", "All rows", "In this kind of workbook"))
        and " has no effect: " not in note
    ]


def remarks_of(found: Record) -> list[str]:
    """What every stock of a record is told. Refuses a record that leaves the model short."""
    for part in ("catch", "index"):
        if part in found.faults:
            raise found.faults[part]
    return found.remarks("catch", "index", "effort", "covariate")


def assemble(found: Record, name: str, unit: str, of_stock: list[Table] | None = None) -> Stock:
    """`of_stock` are the rows of one stock of many, which may lack some of their series."""
    values, one_of_many = Values(found, of_stock), of_stock is not None
    catch = Catch(**values.totals(found["catch"], "catch"), unit=unit)
    indices = [index for series in found["index"] if (index := values.index(series, one_of_many))]

    def is_blank(series: Series) -> bool:
        return bool(np.isnan(values.tables[series.column.table].numbers(series.column.place)).all())

    efforts, covariates = (
        [series for series in found[part] if not (one_of_many and is_blank(series))]
        for part in ("effort", "covariate")
    )
    effort = Effort(**values.totals(efforts, "effort")) if efforts else None
    covariate = values.covariate(covariates[0]) if covariates else None
    stock = Stock(catch, indices, effort=effort, covariate=covariate, name=name)
    return stock._remarked(values.told())


def stock_of(found: Record, name: str, unit: str) -> Stock:
    remarks = remarks_of(found)
    return assemble(found, name, unit)._remarked(remarks)


def stock_from(tables: Table | list[Table], choice: Choice, name: str, catch_unit: str) -> Stock:
    every = tables if isinstance(tables, list) else [across.either_way(tables)]
    return stock_of(record.of(every, choice), name, catch_unit)
