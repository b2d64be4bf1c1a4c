"""Reading a history and lengths from files or DataFrames."""

import re
from typing import Any, NamedTuple

import numpy as np

from hcr._empirical.history import History
from hcr._empirical.lengths import Lengths, MeanLengths
from spm import InputError
from spm._errors import unknown
from spm._readers import files, names, shapes, times
from spm._readers.choice import Choice, option
from spm._readers.columns import Columns, parts_of
from spm._readers.files import Source
from spm._readers.parts import Parts
from spm._readers.sheet import Table

OPTIONS = ("series", "where", "years", "sheet", "decimal", "dates", "encoding")
OPTIONS_OF_LENGTHS = ("where", "sheet", "decimal", "encoding")

_UNIT = r"( in)?( (t|kt|kg|tonnes|tons))?"
_PARTS = {  # in the order in which they claim columns
    "advice_landings": rf"(advice|advised) landings{_UNIT}",
    "advice_discards": rf"(advice|advised) discards{_UNIT}",
    "advice": rf"(advice|advised catch|catch advice){_UNIT}",
    "catch": r"(total )?catch(es)?\b(?!.*\b(rate|per|factor|duration|time|cv|sd|se)\b).*|obs ?c",
    "landings": r"(total )?landings?\b(?!.*\b(rate|per|factor|duration|time|cv|sd|se)\b).*",
    "discards": rf"discards?{_UNIT}",
}
_MEAN = r"(mean ?length|l ?mean|l ?bar)( (cm|mm))?"
_LENGTH = r"(length|len|lngt)( ?class)?( (cm|mm))?"
_NUMBERS = r"(catch )?(numbers?|n|count|freq|frequency|canum)"


class Read(NamedTuple):
    history: History
    columns: dict[str, str]  # the heading of each series that the table has


def _choice(known: tuple[str, ...], options: dict[str, Any], **columns: Any) -> Choice:
    for name in options.keys() - known:
        raise unknown("option for reading", name, known)
    return Choice(**columns, **options)


def _optional(columns: Columns, part: str, pattern: str) -> int | None:
    found = columns.candidates(re.compile(pattern))
    if len(found) > 1:
        cure = f"Name it with {option('catch')}." if part == "catch" else "Keep one."
        raise InputError(
            f"Cannot tell which column holds the {part}, among {columns.listed(found)}. {cure}"
        )
    return columns.take(found[0]) if found else None


def _unused(columns: Columns) -> list[str]:
    listed = columns.listed(list(columns.left))
    return [f"Columns that are not used: {listed}."] if listed else []


def _years(table: Table, place: int) -> np.ndarray:
    """A date counts in its year, but a decimal year is left for `History` to refuse."""
    moments = times.read(table, place).time
    return np.where(np.isnan(table.numbers(place, strict=False)), moments // 1, moments)


def _index(parts: Parts, flag: str) -> int:
    found = [column.place for column in parts.guess_indices([])]
    if not found:
        raise InputError(
            "There is no index column. Add a survey or CPUE series, as in year,catch,index."
        )
    if len(found) > 1:
        raise InputError(
            f"An empirical rule reads one index. Choose among {parts.all[0].listed(found)} with"
            f" {flag} (in Python, index= of hcr.read_history)."
        )
    return parts.all[0].take(found[0])


def read(
    source: Source,
    choice: Choice,
    index: str | None,
    name: str | None,
    catch_unit: str | None,
    index_flag: str = "--index",
) -> Read:
    name = files.stock_name(source) if name is None else name
    choice = choice.replace(indices=index)
    with files.blamed(source):
        table, *others = shapes.arranged(files.tables(source, choice), choice)
        if others:
            table, choice = shapes.by_year([table, *others], choice), choice.replace(time=None)
        parts = Parts([table], choice)
        (columns,), (clock,) = parts.all, parts.clocks
        places = {} if index is None else {"index": columns.required(index)}
        terms = parts_of(choice.catch, table.header) if choice.catch else []
        added = [columns.required(term) for term in terms]
        places |= {"catch": added.pop(0)} if added else {}
        year = _years(table, (clock or columns.required_clock(choice)).time)
        columns.check_times(year, "Correct the year, or combine the two rows.")
        for part, pattern in _PARTS.items():
            if part not in places and (place := _optional(columns, part, pattern)) is not None:
                places[part] = place
        if not places.keys() & {"catch", "landings"}:  # in another language
            own = _optional(columns, "catch", names.CATCH.pattern)
            places |= {} if own is None else {"catch": own}
        if index is None:
            places["index"] = _index(parts, index_flag)
        for part in places.keys() & {"catch", "landings"}:
            durations = columns.companions(places[part], "duration").values()
            if any((abs(table.numbers(place) - 1) > 0).any() for place in durations):
                raise InputError("An empirical rule needs yearly catches. Add them up by year.")
        series = {part: table.numbers(place) for part, place in places.items()}
        for place in added:
            series["catch"] += table.numbers(place)
        if len(terms) == 1 and re.fullmatch(_PARTS["landings"], names.words(terms[0])):
            series.setdefault("landings", series["catch"])  # the discards are not a part of it
        first, last = choice.years or (-np.inf, np.inf)
        kept = (first <= year) & (year <= last)
        series = {part: values[kept] for part, values in series.items()}
        history = History(year[kept], **series, name=name, catch_unit=catch_unit or "")
    headings = {part: table.header[place] for part, place in places.items()}
    headings |= {"catch": "+".join(terms)} if added else {}
    remarks = [
        f"Column {heading!r} is read as the {part.replace('_', ' ')}."
        for part, heading in headings.items()
        if heading.lower() != part
    ]
    remarks += [f"Only the years {first:g} to {last:g} are read."] if choice.years else []
    return Read(history._remarked([*table.remarks, *remarks, *_unused(columns)]), headings)


def read_history(
    source: Source,
    *,
    time: str | None = None,
    catch: str | None = None,
    index: str | None = None,
    name: str | None = None,
    catch_unit: str | None = None,
    **options: Any,
) -> History:
    """The data of an empirical rule, from any tables that `spm.read_stock` can read.

    It needs a year and an index. The columns catch, landings, discards, advice, advice_landings
    and advice_discards are read where they are present.

    Args:
        source: A file's path or a DataFrame, or a list of them.
        time: The column of years, where its name does not make that plain.
        catch: Likewise the column of catches,
        index: and that of the index.
        name: The stock's name, by default the file's.
        catch_unit: A label, such as "t".
        **options: series, where, years, sheet, decimal, dates and encoding, of `spm.read_stock`.
    """
    choice = _choice(OPTIONS, options, time=time, catch=catch)
    return read(source, choice, index, name, catch_unit).history


def _check_one_stock(columns: Columns) -> None:
    for place in columns.candidates(re.compile(r"(stock|species)\b.*")):
        if len(set(columns.table.texts(place))) > 1:
            raise InputError(
                f"Column {columns.listed([place])} has several values. Give one stock's lengths,"
                f" or choose it with {option('where')}."
            )


def read_lengths(
    source: Source, *, unit: str | None = None, **options: Any
) -> Lengths | MeanLengths:
    """Lengths from a file or a DataFrame with year,length,numbers or year,mean_length.

    Numbers are added up over any other column, such as the fleet. `unit` is "cm" or "mm". The
    `options` are where, sheet, decimal and encoding, of `spm.read_stock`.
    """
    choice = _choice(OPTIONS_OF_LENGTHS, options)
    with files.blamed(source):
        (table,) = shapes.arranged([files.one_table(source, choice)], choice.replace(series=()))
        columns = Columns(table)
        wanted = {"year": names.TIME.pattern, "mean": _MEAN, "length": _LENGTH, "numbers": _NUMBERS}
        found = {
            part: table.numbers(place)
            for part, pattern in wanted.items()
            if (place := _optional(columns, part, pattern)) is not None
        }
        if list(found) not in (["year", "length", "numbers"], ["year", "mean"]):
            raise InputError(
                f"The columns are {columns.listed(range(len(table.header)))}. Name them"
                " year,length,numbers, or year,mean_length."
            )
        _check_one_stock(columns)
        for part, values in found.items():
            bad = (values < 0) | (np.isnan(values) & (part != "mean"))
            if bad.any():
                raise InputError(
                    f"The {part} column, {table.places[bad.argmax()]}: the value is missing or"
                    " negative. Correct it, or remove the row."
                )
        kind = MeanLengths if "mean" in found else Lengths
        lengths: Lengths | MeanLengths = kind(*found.values(), unit=unit or "")
    vars(lengths)["notes"] = (*table.remarks, *lengths.notes, *_unused(columns))
    return lengths
