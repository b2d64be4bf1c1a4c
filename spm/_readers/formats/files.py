"""From files of any kind to their tables, or to SPiCT's input list."""

import dataclasses
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from spm._common.errors import InputError, unknown
from spm._readers import limits
from spm._readers.choice import Choice, listed, option
from spm._readers.columns.claims import Columns
from spm._readers.formats import delimited, rfile, text, workbook
from spm._readers.layout import across, header, names
from spm._readers.layout.sheet import Table

if TYPE_CHECKING:
    import pandas as pd

One: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Source: TypeAlias = "One | Sequence[One]"

_REFUSED = {
    ".r": 'An R script is not run. End it with saveRDS(inp, "inp.rds"), and give that file.',
    ".toml": (
        "This describes an assessment. Give it alone to spm assess, advise, check, compare or"
        " export, or to assessment.read_config."
    ),
    ".spm": "This is a saved result. Open it with spm.load.",
}


def each(source: Source) -> list[Any]:
    every = list(source) if isinstance(source, list | tuple) else [source]
    for one in every or [source]:
        if not isinstance(one, str | os.PathLike) and not hasattr(one, "columns"):
            raise InputError(
                f"Give a file's path, a DataFrame or a list of them, not a {type(one).__name__}."
            )
    return every


def paths(source: Source) -> list[Path]:
    return [Path(one) for one in each(source) if isinstance(one, str | os.PathLike)]


def stock_name(source: Source, given: str | None = None) -> str:
    """The name given, or else the first file's, or its folder's where that says nothing."""
    if given is not None:
        return given
    for path in paths(source):
        return path.resolve().parent.name if path.stem == "inp" else path.stem
    return ""


@contextmanager
def blamed(source: Source) -> Iterator[None]:
    """Names the files in any error about them."""
    named = [str(path) for path in paths(source)]
    try:
        yield
    except InputError as error:
        if not named or str(error).startswith(tuple(f"{name}: " for name in named)):
            raise
        raise InputError(f"{', '.join(named)}: {error}") from None


def _chosen(known: Sequence[str], choice: Choice) -> list[str]:
    return list(
        dict.fromkeys(label for name in listed(choice.sheet) for label in called(name, known))
    )


def called(name: str, known: Sequence[str]) -> list[str]:
    """The sheet or R object of that name, or else those in R's list of that name."""
    inside = [label for label in known if names.folded(label).startswith(f"{names.folded(name)}$")]
    return [label for label in known if names.same(name, label)] or inside


def _has_times(table: Table, choice: Choice) -> bool:
    try:
        columns = Columns(table)
        return bool(table.rows) and bool(columns.clock(choice) or columns.own_times())
    except InputError:  # too many of them
        return True


def _of_sheets(
    sheets: list[workbook.Sheet], choice: Choice, within: str, most_rows: int
) -> list[Table]:
    chosen = _chosen([sheet.name for sheet in sheets], choice)
    filled = [sheet for sheet in sheets if sheet.lines or sheet.name in chosen]
    tables, passed = [], []
    for sheet in filled:
        name, visible, lines = sheet.name, sheet.visible, sheet.lines
        limits.check(len(lines), most_rows, "rows")
        where = f" of sheet {name!r}{within}" if len(filled) > 1 else within
        if name in chosen or len(filled) == 1:
            table = header.table(lines, "", choice, where)
        elif (
            chosen
            or not visible
            or header.find(lines, choice) is None
            or not _has_times(table := header.table(lines, "", choice, where), choice)
        ):
            table = None
        if table is None:
            passed.append(repr(name) + ("" if visible else " (hidden)"))
        else:
            tables.append(dataclasses.replace(workbook.told(table, sheet), label=name))
    if not tables:
        raise InputError(
            f"No sheet holds a table with years, among {', '.join(passed) or 'its empty sheets'}."
            f" Name one with {option('sheet')}."
        )
    if passed:
        tables[0].remark(f"Sheets that are not used: {', '.join(passed)}.")
    return tables


def _of_r(found: dict[str, Any], choice: Choice, within: str) -> list[Table] | dict[str, Any]:
    chosen = _chosen(list(found), choice)
    lists = [name for name in chosen or found if isinstance(found[name], dict)]
    if len(lists) > 1:
        raise InputError(
            f"There are several input lists: {', '.join(map(repr, lists[:30]))}. Choose one with"
            f" {option('sheet')}."
        )
    if lists:
        return dict(found[lists[0]])
    labels = [name.rpartition("$")[2] for name in chosen or found]
    one_by_one = len(chosen) == len(listed(choice.sheet)) > 0
    if len(set(labels)) < len(labels) and not one_by_one:
        groups = list(dict.fromkeys(name.rpartition("$")[0] for name in chosen or found))
        raise InputError(
            f"There are several lists of tables: {', '.join(map(repr, groups[:30]))}. Choose one"
            f" with {option('sheet')}."
        )
    tables = []
    for name in chosen or found:
        where = f" of {name!r}{within}" if len(found) > 1 else within
        places = [place + where for place in found[name].places]
        label = name.rpartition("$")[2]
        tables.append(
            dataclasses.replace(found[name], places=places, label=label, where=where, choice=choice)
        )
    return [table for table in tables if _has_times(table, choice)] or tables


def _content(
    path: Path, choice: Choice, within: str, size: limits.Size, sheets: list[str]
) -> list[Table] | str:
    """A file's tables, or its input list as JSON. The names of its sheets are added to `sheets`."""
    if path.suffix.lower() in _REFUSED:
        raise InputError(_REFUSED[path.suffix.lower()])
    streamed = rfile.is_binary_r(path)
    content = b"" if streamed else rfile.unpacked(text.content_of(path, size.bytes), size.bytes)
    if workbook.is_workbook(content):
        found = workbook.sheets(content)
        sheets += [sheet.name for sheet in found]
        tables = _of_sheets(found, choice, within, size.rows)
    elif streamed or rfile.is_r(content):
        objects = rfile.objects_in_file(path, size) if streamed else rfile.objects(content)
        sheets += filter(None, objects)
        if isinstance(held := _of_r(objects, choice, within), dict):
            if choice.encoding:
                raise InputError(f"An R file has its own encoding. Leave out {option('encoding')}.")
            return json.dumps(held, default=lambda table: "a data frame")
        tables = [across.either_way(entry) for entry in held]
    else:
        decoded, remarks = text.decode(content, choice.encoding)
        if path.suffix.lower() == ".json" or decoded.lstrip().startswith("{"):
            return decoded
        tables = [delimited.parse(decoded, choice, within, size.rows)]
        tables[0].remarks[:0] = remarks
        tables[0].effective |= set() if text.marked(content) else {"encoding"}
    if tables[0].where == within:  # the file's only table goes by the file's name
        return [dataclasses.replace(tables[0], label=path.stem, topic=tables[0].label)]
    return tables


def sheet_names(source: Source) -> list[str]:
    """Those of the workbooks' sheets, and of the R files' objects."""
    found: list[str] = []
    for path in paths(source):
        with blamed(path):
            content = rfile.unpacked(text.content_of(path), limits.STOCK.bytes)
            if workbook.is_workbook(content):
                found += [sheet.name for sheet in workbook.sheets(content)]
            elif rfile.is_r(content):
                found += filter(None, rfile.objects(content))
    return found


def contents(source: Source, choice: Choice, size: limits.Size = limits.STOCK) -> list[Table] | str:
    """The tables of all the files, or the one file's input list as JSON."""
    every, input_list = each(source), None
    tables: list[Table] = []
    sheets: list[str] = []
    limits.check(len(every), limits.MOST_SHEETS, "files")
    for number, one in enumerate(every, 1):
        if not isinstance(one, str | os.PathLike):
            where = f" of table {number}" if len(every) > 1 else ""
            table = across.either_way(dataclasses.replace(Table.of_frame(one), choice=choice))
            places = [place + where for place in table.places]
            tables.append(dataclasses.replace(table, places=places, label=where[4:], where=where))
            continue
        path = Path(one)
        with blamed(path):
            found = _content(
                path, choice, (f" of {path.name}" if len(every) > 1 else ""), size, sheets
            )
            if isinstance(found, str) and len(every) > 1:
                raise InputError("An input list holds a whole stock. Give it without other files.")
        if isinstance(found, str):
            input_list = found
        else:
            tables += found
    for name in listed(choice.sheet):
        if not sheets:
            raise InputError(f"There are no sheets to choose from. Leave out {option('sheet')}.")
        if not called(name, sheets):
            raise unknown("sheet", name, sheets[:50])
    return input_list or [dataclasses.replace(table, choice=choice) for table in tables]


def tables(source: Source, choice: Choice, size: limits.Size = limits.STOCK) -> list[Table]:
    found = contents(source, choice, size)
    if isinstance(found, str):
        raise InputError("This is SPiCT's input list, but a table is needed here.")
    return found


def one_table(source: Source, choice: Choice, size: limits.Size = limits.STOCK) -> Table:
    return only(tables(source, choice, size))


def only(found: list[Table]) -> Table:
    if len(found) > 1:
        labels = ", ".join(repr(table.label) for table in found)
        raise InputError(f"There are several tables: {labels}. Choose one with {option('sheet')}.")
    return found[0]
