"""From an Excel or OpenDocument workbook to the lines of its sheets."""

import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from spm._common.errors import InputError
from spm._data.series import DOUBT
from spm._readers import limits
from spm._readers.layout.body import Line, trimmed
from spm._readers.layout.cells import Broken
from spm._readers.layout.sheet import Table

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PATIENCE = 60  # seconds
_CURE = "Save it again without a password, or save the data as CSV."
_FAULTS = {
    "error": "is an error of the workbook. Correct its formula, or clear the cell for a gap.",
    "formula": (
        "is a formula whose value was never worked out. Open the workbook in a spreadsheet"
        " program, and save it again."
    ),
    "merged": "is merged over several cells. Unmerge them, and give each its own value or none.",
}


class Sheet(NamedTuple):
    name: str
    visible: bool
    lines: list[Line]
    hidden_rows: list[int]
    hidden_columns: list[int]  # by their place in the lines
    inspected: bool  # whether its kind of file shows errors and hidden rows


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def _check_size(content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, OSError, NotImplementedError):
        raise InputError(f"The workbook is damaged or cut short. {_CURE}") from None
    limits.check_unpacked(size)


def sheets(content: bytes) -> list[Sheet]:
    if content.startswith(_ZIP):
        _check_size(content)
    script = Path(__file__).with_name("unpack.py")
    paths = [path for path in map(str, sys.path) if os.path.isabs(path)]
    command = [sys.executable, "-I", str(script), str(limits.MOST_CELLS), *paths]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_PATIENCE)
        found = json.loads(done.stdout)
    except (ValueError, subprocess.TimeoutExpired):
        found = {"error": "limit"}
    except OSError as error:
        raise InputError(f"Cannot start the reader of workbooks ({error}). Use CSV.") from None
    if "limit" in found.get("error", ""):
        raise InputError(
            f"The workbook is damaged, or spans over the limit of {limits.MOST_CELLS:,} cells."
            " Delete any stray cell far from the data, or save the data as CSV."
        )
    if "error" in found:
        raise InputError(f"This cannot be read as a workbook ({found['error'][:100]}). {_CURE}")
    limits.check(
        found["cells"], limits.MOST_CELLS, "cells", "Delete any stray cell far from the data."
    )
    limits.check(len(found["sheets"]), limits.MOST_SHEETS, "sheets")
    read = []
    for name, visible, lines, *hidden in found["sheets"]:
        tidy = [(number, [_cell(cell) for cell in row]) for number, row in lines]
        read.append(Sheet(name, visible, [line for line in tidy if trimmed(line[1])], *hidden))
    return read


def _cell(cell: Any) -> Any:
    if isinstance(cell, list):
        return Broken(cell[1], _FAULTS[cell[0]])
    return cell.strip() if isinstance(cell, str) else cell


def told(table: Table, sheet: Sheet) -> Table:
    """The table with what its sheet does not show at a glance."""
    turned = not all(place.startswith("row") for place in table.places[:1])
    places = (
        {f"row {number}{table.where}" for number, _ in sheet.lines} if turned else {*table.places}
    )
    if rows := [str(row) for row in sheet.hidden_rows if f"row {row}{table.where}" in places]:
        table.remark(
            f"{DOUBT}hidden rows{table.where} are read like the others: {', '.join(rows[:20])}"
            f"{' and more' if len(rows) > 20 else ''}. Show them if they count, or delete them."
        )
    if turned and sheet.hidden_columns:
        table.remark(
            f"{DOUBT}hidden columns{table.where} are read like the others. Show them if they count,"
            " or else delete them."
        )
    elif not turned:
        table.hidden = frozenset(sheet.hidden_columns)
    if not sheet.inspected:
        table.remark(
            "In this kind of workbook an error cell reads as a gap, and hidden rows like any other."
            " Save it as .xlsx to have them found."
        )
    return table
