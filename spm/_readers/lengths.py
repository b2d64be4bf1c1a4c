"""The record of a table of lengths, and its values."""

import dataclasses
import re

import numpy as np

from spm._common.display import years
from spm._common.errors import InputError
from spm._data.series import DOUBT
from spm._readers.choice import Choice, option
from spm._readers.columns.claims import Columns
from spm._readers.columns.parts import BY_HEADING, Column, Parts
from spm._readers.formats import files
from spm._readers.layout import across, cells, names, shapes, times
from spm._readers.layout.sheet import Table
from spm._readers.record import Record
from spm._readers.values import Values

_NUMBERS = re.compile(
    r"(catch |total |raised )?(numbers?|n|no|num|count|counts|freq|frequency|canum|individuals"
    r"|numeros?|ejemplares|frecuencia|nombres?|effectifs?|anzahl|antall?|aantal)"
    r"( at length| of fish| caught| measured)?( in)?( x)?( (thousands?|millions?|1?000( s)?))?"
)
_PATTERNS = {"mean_length": names.MEAN_LENGTH, "length": names.LENGTH, "numbers": _NUMBERS}
_LARGE_PLUS_GROUP = 0.1  # of a year's fish


def _long(table: Table) -> Table:
    """The table with a row for each year and length."""
    if not (classes := across.classes_in(table)):
        return table
    for fault in table.misshapen(classes[-1]).values():
        raise InputError(fault)
    others = [place for place in range(len(table.header)) if place not in classes]
    for place in others:
        if classes[0] < place < classes[-1] or cells.starts_like_number(table.header[place]):
            raise InputError(
                f"The lengths run across, but the heading {table.name(place)} among them is not a"
                " length. Write each as in 20, or 34+ for a plus group."
            )
    columns = [table.column(place) for place in range(len(table.header))]
    rows, places = [], []
    for i, where in enumerate(table.places):
        for place in classes:
            count = 0 if cells.is_gap(columns[place][i]) else columns[place][i]
            rows.append([*(columns[other][i] for other in others), table.header[place], count])
            places.append(f"length {table.header[place]} in {where}")
    table.remark(f"The lengths{table.where} run across. A blank is read as no fish of that length.")
    header = [*(table.header[place] for place in others), "length", "numbers"]
    return dataclasses.replace(table, header=header, rows=rows, places=places, aliases={})


def _only(tables: list[Table]) -> Table:
    first = files.only([table for table in tables if across.holds_lengths(table)] or tables)
    if passed := [repr(table.label) for table in tables if table is not first]:
        first.remark(f"Tables that hold no lengths: {', '.join(passed)}.")
    return first


def of(tables: list[Table], choice: Choice, shared: bool = False) -> Record:
    """A `shared` choice is that of a stock's other tables too, and may name their columns."""
    table = _long(_only(tables))
    if not table.rows:
        raise InputError("There are no rows of data. Give at least one year.")
    if shared:
        table = dataclasses.replace(table, where=table.where or " of the lengths")
    else:
        shapes.check_columns([table], choice.where or ())
    table = shapes.kept(table, choice.where or {})
    for place in Columns(table).candidates(re.compile(r"(stock|species)\b.*")):
        if len({names.squeezed(text) for text in set(table.texts(place))}) > 1:
            raise InputError(
                f"Column {table.name(place)} has several values. Give one stock's lengths, or"
                f" choose it with {option('where')}."
            )
    # Numbers are added up over the parts of a year, so those do not time a row.
    seasons = {place for place, name in enumerate(table.header) if names.is_part(name)}
    seasons -= table.spent
    parts = Parts(
        [dataclasses.replace(table, spent=table.spent | seasons)],
        Choice(
            years=choice.years, decimal=choice.decimal, dates=choice.dates, encoding=choice.encoding
        ),
    )
    columns, record = parts.all[0], Record(parts)
    columns.left |= {place: table.header[place] for place in seasons}
    for part, pattern in _PATTERNS.items():
        if len(found := columns.candidates(pattern)) > 1:
            raise InputError(
                f"Cannot tell which column holds the {part.replace('_', ' ')}, among"
                f" {columns.listed(found)}. Keep one."
            )
        if found:
            record.series[part] = [parts.take(Column(0, found[0]), BY_HEADING)]
    if not parts.clocks[0] or [*record.series] not in (["length", "numbers"], ["mean_length"]):
        raise InputError(
            f"The columns are {columns.listed(range(len(table.header)))}. Name them"
            " year,length,numbers, or year,mean_length; or give a row for each length and a column"
            " for each year."
        )
    return record


def _with_bare_classes(table: Table, place: int) -> tuple[Table, np.ndarray]:
    """The table with labels such as 34+ as their figures, and the rows of a plus group."""
    found = [
        None if cells.is_number(cell) else across.length_class(cell) for cell in table.column(place)
    ]
    rows = [
        [*row[:place], entry[0], *row[place + 1 :]] if entry else row
        for row, entry in zip(table.rows, found, strict=True)
    ]
    bare = dataclasses.replace(table, rows=rows, _whole=None, _parsed={})
    return bare, np.array([bool(entry and entry[1]) for entry in found])


def _on_plus_group(found: dict[str, np.ndarray], plus: np.ndarray) -> list[str]:
    if not plus.any():
        return []
    told = f"the plus group is taken at its label, {found['length'][plus].min():g}"
    listed, year = np.unique(found["year"], return_inverse=True)
    shares = np.bincount(year, found["numbers"] * plus), np.bincount(year, found["numbers"])
    if (large := shares[0] > _LARGE_PLUS_GROUP * shares[1]).any():
        return [
            f"{DOUBT}{told}, but holds over {_LARGE_PLUS_GROUP:.0%} of the fish in"
            f" {years(listed[large])}, so the mean length is too low. Give those fish by length."
        ]
    return [f"{told.capitalize()}, so the largest fish count as that long."]


def _blank_as_none(table: Table, found: dict[str, np.ndarray], rows: np.ndarray) -> list[str]:
    """A blank among a year's counts is no fish. Where half are blank, something else is amiss."""
    blank = np.isnan(found["numbers"])
    _, year = np.unique(found["year"], return_inverse=True)
    blank &= (2 * np.bincount(year, blank) < np.bincount(year))[year]
    found["numbers"][blank] = 0
    if not blank.any():
        return []
    return [
        f"{DOUBT}a blank count is read as no fish, in {table.places[rows[blank][0]]}"
        f"{f' and {blank.sum() - 1} more' if blank.sum() > 1 else ''}. If that is so, write 0."
    ]


def values_of(record: Record) -> tuple[dict[str, np.ndarray], list[str]]:
    """The year and the record's series, by row; and what there is to say of them."""
    (table,), (clock,), values = record.tables, record.clocks, Values(record)
    assert clock
    moments = times.read(table, clock.time).time
    # A date counts in its year, but a decimal year is left for `Lengths` to refuse.
    year = np.where(np.isnan(table.numbers(clock.time, strict=False)), moments // 1, moments)
    wanted, plus = values.within(year), np.zeros(len(year), bool)
    if not wanted.any():
        raise InputError(f"There are no lengths in the years chosen with {option('years')}.")
    if record["length"]:
        table, plus = _with_bare_classes(table, record["length"][0].column.place)
    found = {"year": year[wanted]} | {
        part: table.numbers(series.column.place, wanted)[wanted]
        for part, (series,) in record.series.items()
    }
    rows = np.flatnonzero(wanted)
    remarks = _blank_as_none(table, found, rows) if "numbers" in found else []
    for part, column in found.items():
        if (bad := (column < 0) | (np.isnan(column) & (part != "mean_length"))).any():
            raise InputError(
                f"The {part.replace('_', ' ')} column, {table.places[rows[bad.argmax()]]}: the"
                " value is missing or negative. Correct it, or remove the row."
            )
    remarks += _on_plus_group(found, plus[wanted])
    return found, [*values.told(), *remarks, *record.remarks(*record.series)]
