"""A history and lengths, from the record that the model's stock is made from too."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from hcr._empirical.history import History, yearly_catch
from hcr._empirical.lengths import Lengths, MeanLengths
from spm import Catch, Input, InputError
from spm._common.errors import unknown
from spm._common.names import keywords
from spm._common.periods import SAME_TIME
from spm._shared.data import DOUBT
from spm._shared.reading import (
    ADVICE,
    REMOVALS,
    Choice,
    Record,
    Series,
    Source,
    Values,
    blamed,
    check_catches_alone,
    length_record,
    length_values,
    listed,
    opened,
    option,
    record_of_arranged,
    same_name,
    slips_of_values,
    stock_name,
    tables_in,
)

OPTIONS = ("series", "where", "years", "sheet", "decimal", "dates", "encoding")
OPTIONS_OF_LENGTHS = ("where", "years", "sheet", "decimal", "dates", "encoding")
Wanted: TypeAlias = str | Literal[False] | None  # the index's column; False for none


def _choice(known: tuple[str, ...], options: dict[str, Any], **columns: Any) -> Choice:
    for name in options.keys() - known:
        raise unknown("option for reading", name, known)
    return Choice(**columns, **options)


def _index(found: Record, wanted: Wanted, flag: str) -> tuple[Record, Series | None]:
    """The index of the rules. It may be a column that the model does not take."""
    parts = found.parts
    if wanted is False:
        return found, None
    if wanted is not None:
        among = [
            index
            for index in found.series["index"]
            if any(same_name(wanted, name) for name in (index.name, parts.title(index.column)))
        ]
        if len(among) != 1 or not listed(parts.choice.indices):
            choice = parts.choice.replace(indices=wanted, cv=None, se=None, log_se=None)
            again = record_of_arranged(found.tables, choice)
            return _index(again, None, flag)
        return found, among[0]
    if found.lacks_index:
        check_catches_alone(found)
        return found, None
    if not found["index"]:
        raise InputError(
            "There is no index column. Add a survey or CPUE series, as in year,catch,index."
        )
    if len(found["index"]) > 1:
        raise InputError(
            "An empirical rule reads one index. Choose among"
            f" {', '.join(repr(index.name) for index in found['index'])} with {flag} (in"
            " Python, index= of hcr.read_history)."
        )
    return found, found["index"][0]


def _once_a_year(values: Values, series: Series, what: str) -> dict[float, float]:
    """Each value in the year in which it is taken."""
    rows = values.rows(series)
    time, value = rows.time[rows.kept] + (series.timing or 0), rows.value[rows.kept]
    year, known = np.floor(time + SAME_TIME), ~np.isnan(value)
    if len(set(year[known])) < known.sum():
        raise InputError(
            f"An empirical rule reads one value a year, and the {what} {series.name!r} has more."
            " Give it with one, or choose another."
        )
    values.remarks.append(f"Column {values.shown(series)} is read as the {what}.")
    if what == "index":
        values.remarks += slips_of_values(values.shown(series), time, value)
    blanks = dict.fromkeys(year.tolist(), np.nan)
    return blanks | dict(zip(year[known].tolist(), value[known].tolist(), strict=True))


def _check_whole(values: Values, every: list[Series], time: np.ndarray) -> None:
    """A date counts in its year, but a decimal year among whole ones is a slip."""
    for series in every:
        table, clock = values.tables[series.column.table], values.record.clocks[series.column.table]
        typed = table.numbers(clock.time, strict=False) if clock else np.array([])
        for row in np.flatnonzero((typed % 1 > 0) & np.isin(typed, time)):
            raise InputError(
                f"The year in {table.places[row]} is {typed[row]:g}. The empirical rules work on"
                " whole years: give one such as 2024."
            )


def _totals(values: Values, every: list[Series], part: str) -> dict[float, float]:
    found = values.totals(every, part)
    time, known = found["time"], ~np.isnan(found["value"])
    if (found["duration"][known] == 1).all() and (time[known] % 1 == 0).any():
        _check_whole(values, every, time[known])
    if (found["value"] < 0).any():
        known &= found["value"] < 0  # for `History` to refuse
        return dict(zip(np.floor(time[known]).tolist(), found["value"][known], strict=True))
    year, value, remarks = yearly_catch(Catch(**found))
    values.remarks += [remark.replace("The catch", f"The {part}") for remark in remarks]
    return dict(zip(year.tolist(), value.tolist(), strict=True))


class CatchParts(NamedTuple):
    year: np.ndarray
    landings: np.ndarray
    discards: np.ndarray


def catch_parts_of(found: Record) -> CatchParts:
    """The yearly landings and discards, which need no index as a history does."""
    values = Values(found, by_year=True)
    parts = [
        _totals(values, every, part) if (every := found.series.get(part)) else {}
        for part in ("landings", "discards")
    ]
    year = sorted({*parts[0], *parts[1]})
    landings, discards = (np.array([part.get(y, np.nan) for y in year]) for part in parts)
    return CatchParts(np.array(year), landings, discards)


def _without_catch(found: Record) -> list[str]:
    parts = found.parts
    if not (likely := parts.left("total", "unfit")):
        return []
    return [
        f"{DOUBT}no column is read as the catch, though {parts.shown(likely)} may hold it. If so,"
        f" name it with {option('catch')}."
    ]


def history_of(found: Record, index: Wanted, name: str, unit: str | None, flag: str) -> History:
    """`flag` is the option that names the `index`."""
    found, chosen = _index(found, index, flag)
    values = Values(found, by_year=True)
    if chosen is None and "catch" in found.faults:
        raise found.faults["catch"]
    series = {"index": _once_a_year(values, chosen, "index")} if chosen else {}
    for part in REMOVALS:
        if every := found.series.get(part):
            series[part] = _totals(values, every, part)
    for part in ADVICE:
        for one in found[part]:
            series[part] = _once_a_year(values, one, part.replace("_", " "))
    # A blank row of the only table is a year of the data. Among several, tables are often padded.
    padded = len(found.tables) > 1
    year = sorted(
        {y for each in series.values() for y in each if not (padded and np.isnan(each[y]))}
    )
    columns = {part: [each.get(y, np.nan) for y in year] for part, each in series.items()}
    history = History(year, **columns, name=name, catch_unit=unit or "")
    remarks = [*values.told(), *found.remarks(*series, *REMOVALS, *ADVICE)]
    if chosen and len(found.series["index"]) > 1:
        remarks.append(f"The empirical rules read only the index {chosen.name!r}.")
    return history._remarked([*remarks, *([] if "catch" in series else _without_catch(found))])


def read(
    source: Source, choice: Choice, index: Wanted, name: str | None, unit: str | None
) -> History:
    found = opened(source, choice, name, unit, None if index is False else index)
    with blamed(source):
        if not isinstance(found, Input):
            wanted = index if index is False else None
            return history_of(found, wanted, stock_name(source, name), unit, "--index")
        if index is not False:
            return History._of_stock(found.stock, index, "--index")
        stock = found.stock
        year, catch, remarks = yearly_catch(stock.catch)
        history = History(year, catch=catch, name=stock.name, catch_unit=stock.catch.unit)
        return history._remarked([*stock.doubts, *remarks])


@keywords(unit="catch_unit")
def read_history(
    source: Source,
    *,
    time: str | None = None,
    catch: str | None = None,
    index: Wanted = None,
    name: str | None = None,
    catch_unit: str | None = None,
    **options: Any,
) -> History:
    """The data of an empirical rule, from any files that `spm.read_stock` can read, read alike.

    It needs a year, and an index or a catch. The columns catch, landings, discards, advice,
    advice_landings and advice_discards are read where they are present. Seasons are summed into
    years. Data without an index are refused if a column that is not used may be one.

    Args:
        source: A file's path or a DataFrame, or a list of them.
        time: The column of years, where its name does not make that plain.
        catch: Likewise the column of catches,
        index: and that of the index; or False to read the catches alone.
        name: The stock's name, by default the file's.
        catch_unit: A label, such as "t".
        **options: series, where, years, sheet, decimal, dates and encoding, of `spm.read_stock`.

    Returns:
        The data, for `empirical_advice`.

    Raises:
        InputError: If the data cannot be read, or are unclear. The message names the row or the
            option.

    Example:
        >>> import hcr
        >>> history = hcr.read_history("validation_data/rules/flatfish.csv")
    """
    return read(source, _choice(OPTIONS, options, time=time, catch=catch), index, name, catch_unit)


def lengths_of(
    source: Source, choice: Choice, unit: str | None, shared: bool = False
) -> Lengths | MeanLengths:
    """A `shared` choice is that of the stock's other files too."""
    with blamed(source):
        found = length_record(tables_in(source, choice), choice, shared)
        columns, remarks = length_values(found)
        kind = MeanLengths if "mean_length" in columns else Lengths
        lengths: Lengths | MeanLengths = kind(*columns.values(), unit=unit or "")
    vars(lengths)["notes"] = (*remarks, *lengths.notes)
    return lengths


@keywords(length_unit="unit")
def read_lengths(
    source: Source, *, unit: str | None = None, **options: Any
) -> Lengths | MeanLengths:
    """Lengths from a file or a DataFrame with year,length,numbers or year,mean_length.

    The numbers may also have a column for each year, or for each length. They are added up over any
    other column, such as the fleet.

    Args:
        source: The file or the DataFrame.
        unit: "cm" or "mm". Also named `length_unit`.
        **options: where, years, sheet, decimal, dates and encoding, of `spm.read_stock`.

    Returns:
        The distributions; or the mean lengths, if that is all there is.

    Raises:
        InputError: If the data cannot be read, or are unclear. The message names the row or the
            option.

    Example:
        >>> import hcr
        >>> lengths = hcr.read_lengths("validation_data/rules/flatfish_lengths.csv", unit="cm")
    """
    return lengths_of(source, _choice(OPTIONS_OF_LENGTHS, options), unit)
