"""Reading a stock from files."""

import warnings
from typing import Any

from spm._common.errors import InputError
from spm._common.names import keywords
from spm._data.stock import Stock
from spm._model.settings import Model
from spm._readers import limits, record, table
from spm._readers.choice import Choice, Indices, Names
from spm._readers.formats import files
from spm._readers.formats.files import Source
from spm._readers.record import Record
from spm._spict import checked
from spm._spict.read import Input


def opened(
    source: Source, choice: Choice, name: str | None, unit: str | None, index: str | None = None
) -> Record | Input:
    """The record of a source's tables, with just that `index` if it is given; or its list."""
    with files.blamed(source):
        found = files.contents(source, choice)
        if not isinstance(found, str):
            return record.of(found, choice if index is None else choice.replace(indices=index))
        if unwanted := sorted(choice.given().keys() - {"sheet", "encoding"}):
            raise InputError(
                "A SPiCT input list has no columns or rows to choose from. Leave out"
                f" {', '.join(unwanted)}."
            )
        given = checked.parse(found, files.stock_name(source, name), unit)
        limits.check(len(given.stock.indices), limits.MOST_INDICES, "indices")
        return given


def input_of(found: Record | Input, source: Source, name: str | None, unit: str | None) -> Input:
    """What the model is given, from what `opened` has found in that source."""
    if isinstance(found, Input):
        return found
    with files.blamed(source):
        return Input(table.stock_of(found, files.stock_name(source, name), unit or ""), Model())


def read_chosen(source: Source, choice: Choice, name: str | None, unit: str | None) -> Input:
    return input_of(opened(source, choice, name, unit), source, name, unit)


def settled(source: Source, choice: Choice) -> Choice | None:
    """`choice` with the columns that it leaves to be guessed named too. None for an input list.

    A column in doubt stays unnamed, since it is for the user to settle that.
    """
    tables = files.contents(source, choice)
    if isinstance(tables, str):
        return None

    def outcome(tried: Choice) -> Any:
        try:
            stock = table.stock_from(tables, tried, "", "")
        except InputError:  # a name that fits several tables
            return None
        return stock.to_dict() | {"notes": stock.doubts}

    found, wanted = record.of(tables, choice), outcome(choice)
    guessed: dict[str, Any] = {
        part: "+".join(term.name for term in (series[0], *series[0].added))
        for part in ("catch", "effort", "covariate")
        if (series := found[part])
    }
    guessed["indices"] = {index.name: None for index in found["index"]}
    for part in [part for part in guessed if part not in choice.given()]:
        if outcome(named := choice.replace(**{part: guessed[part]})) == wanted:
            choice = named
    return choice


@keywords(source="path", unit="catch_unit")
def read_input(
    path: Source,
    *,
    time: Names | None = None,
    catch: str | None = None,
    indices: Indices | None = None,
    name: str | None = None,
    catch_unit: str | None = None,
    **options: Any,
) -> Input:
    """Everything in a file: the stock, and the model and management interval if it holds them.

    Args:
        path: A file or a DataFrame, or a list of them. Also named `source`.
        **options: With `time`, `catch`, `indices`, `name` and `catch_unit`, as in `read_stock`.

    Returns:
        The stock, the model and the timing.

    Raises:
        InputError: If the data cannot be read, or are unclear. The message names the row or the
            option.

    Example:
        >>> import spm
        >>> given = spm.read_input("validation_data/cases/albacore/inp.json")
        >>> fit = spm.fit(given.stock, given.model)
    """
    return read_chosen(path, Choice(time, catch, indices).replace(**options), name, catch_unit)


@keywords(source="path", unit="catch_unit")
def read_stock(
    path: Source,
    *,
    time: Names | None = None,
    catch: str | None = None,
    indices: Indices | None = None,
    name: str | None = None,
    catch_unit: str | None = None,
    **options: Any,
) -> Stock:
    """The data in text files, workbooks, R files or SPiCT's input list as JSON.

    Options are needed only where the files are unclear, and the error then names the option.
    `stock.notes` says how everything was read, and `stock.doubts` what had to be guessed.
    docs/data.md describes the layouts.

    Args:
        path: A file or a DataFrame, or a list of them, such as JABBA's three files. Also named
            `source`.
        time: The column of years or dates, or "Year+Quarter". A list names one for each file.
        catch: The column of catches. "A+B" adds columns up.
        indices: The index columns. A dictionary also gives the fraction of the year at which each
            is taken, as in `{"LPUE": 0.5}`; otherwise that is the start of the year. An empty
            list leaves a stock with catch and effort alone.
        name: The stock's name, by default the file's.
        catch_unit: A label, such as "t".
        **options: Those below.
        effort: The column of fishing effort.
        covariate: That of a driver of productivity.
        cv: A column of CVs, which weight a series. A dictionary gives each by its series, as in
            `{"LPUE": "sdev"}`.
        se: Likewise of standard errors,
        log_se: or of standard errors of the log.
        series: The columns that tell the series of a long table apart.
        where: The rows to read, by a column's value: `{"Zone": "8c"}`.
        years: The first year and the last to read.
        sheet: The sheets of a workbook, or the objects of an R file, to read.
        decimal: The decimal mark, "." or ",".
        dates: "day-first" or "month-first".
        encoding: Of a text file that is not Unicode, such as "cp1250".

    Returns:
        The stock.

    Raises:
        InputError: If the data cannot be read, or are unclear. The message names the row or the
            option.

    Example:
        >>> import spm
        >>> stock = spm.read_stock("validation_data/simulated.csv", indices={"index2": 0.5})
    """
    found = read_input(
        path, time=time, catch=catch, indices=indices, name=name, catch_unit=catch_unit, **options
    )
    if found.model != Model() or found.interval or found.report_at is not None:
        remark = (
            f"{path} also holds settings, which a Stock does not carry. spm.read_input reads them"
            " too."
        )
        warnings.warn(remark, stacklevel=3)
    return found.stock
