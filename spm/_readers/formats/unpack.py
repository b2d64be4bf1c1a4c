"""A script that turns the workbook on its input into JSON. It imports nothing of ours.

The library ends its process if a damaged or sparse sheet asks for too much memory, so it is given
a process of its own. It hands over an error or a formula without a value as a blank, and says
nothing of hidden rows, so those are looked for in the workbook's XML.
"""

import contextlib
import io
import json
import posixpath
import re
import sys
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

_MEMORY = 2**30


Place = tuple[int, int]  # a row and a column, from 0


@dataclass
class _Unseen:
    """What the library does not tell of a sheet."""

    broken: dict[Place, list[str]] = field(default_factory=dict)  # the kind of fault, and the text
    zeros: dict[Place, list[str]] = field(default_factory=dict)  # formulas whose stored value is 0
    calculated: bool = False  # whether any formula has another value
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    rows: list[range] = field(default_factory=list)  # hidden
    columns: list[range] = field(default_factory=list)


def _walk(
    book: zipfile.ZipFile, member: str, start: Any, end: Any = None, text: Any = None
) -> None:
    """Calls back for each element, with the names of it and its attributes free of prefixes."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: start(
        tag.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in attributes.items()}
    )
    if end:
        parser.EndElementHandler = lambda tag: end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = text
    with book.open(member) as file:
        parser.ParseFile(file)


def _place(reference: str) -> Place:
    letters = reference.upper().rstrip("0123456789")
    column = sum((ord(sign) - 64) * 26**i for i, sign in enumerate(reversed(letters)))
    return int(reference[len(letters) :]) - 1, column - 1


class _ExcelSheet:
    def __init__(self) -> None:
        self.found, self.row, self.column = _Unseen(), -1, -1
        self.kind, self.inside = "", ""
        self.texts: dict[str, str] = {}

    def start(self, tag: str, given: dict[str, str]) -> None:
        hidden, self.inside = given.get("hidden") in ("1", "true"), tag
        if tag == "row":
            self.row, self.column = int(given.get("r", self.row + 2)) - 1, -1
            if hidden:
                self.found.rows.append(range(self.row, self.row + 1))
        elif tag == "c":
            self.row, self.column = (
                _place(given["r"]) if "r" in given else (self.row, self.column + 1)
            )
            self.kind, self.texts = given.get("t", "n"), {}
        elif tag in ("f", "v"):
            self.texts[tag] = ""
        elif tag == "col" and hidden:
            self.found.columns.append(range(int(given["min"]) - 1, int(given["max"])))
        elif tag == "mergeCell" and ":" in given.get("ref", ""):
            first, last = given["ref"].split(":")
            self.found.merged.append((_place(first), _place(last)))

    def text(self, text: str) -> None:
        if self.inside in self.texts:
            self.texts[self.inside] += text

    def end(self, tag: str) -> None:
        self.inside = ""
        if tag != "c":
            return
        place, value = (self.row, self.column), self.texts.get("v")
        if self.kind == "e" and value != "#N/A":
            self.found.broken[place] = ["error", value or "#ERROR"]
        elif "f" in self.texts:
            formula = ["formula", f"={self.texts['f']}"]
            if not value and self.kind != "inlineStr" and (value is None or self.kind != "str"):
                self.found.broken[place] = formula
            elif value == "0":
                self.found.zeros[place] = formula
            else:
                self.found.calculated = True


def _of_excel(book: zipfile.ZipFile) -> dict[str, _Unseen]:
    members = {name.lower(): name for name in book.namelist()}
    elements: list[tuple[str, dict[str, str]]] = []
    for member in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"):
        _walk(book, members[member], lambda *element: elements.append(element))
    targets = {
        attributes["Id"]: attributes["Target"]
        for tag, attributes in elements
        if tag == "Relationship"
    }
    found = {}
    for one in (attributes for tag, attributes in elements if tag == "sheet"):
        target = targets.get(one.get("id", ""), "").lower()
        path = posixpath.normpath(posixpath.join("/xl", target))[1:]
        if member := members.get(path) or members.get(target, ""):
            sheet = _ExcelSheet()
            _walk(book, member, sheet.start, sheet.end, sheet.text)
            found[one["name"]] = sheet.found
    # A program that cannot calculate stores 0 for every formula, and asks Excel to do it.
    asked = any(attributes.get("fullCalcOnLoad") in ("1", "true") for _, attributes in elements)
    if asked and not any(unseen.calculated for unseen in found.values()):
        for unseen in found.values():
            unseen.broken |= unseen.zeros
    return found


class _OpenDocument:
    def __init__(self) -> None:
        self.sheets: dict[str, _Unseen] = {}
        self.found = _Unseen()
        self.rows = self.columns = self.declared = range(0)
        self.cell: dict[str, str] = {}
        self.shown = ""

    def start(self, tag: str, given: dict[str, str]) -> None:
        def after(last: range, what: str) -> range:
            return range(last.stop, last.stop + int(given.get(f"number-{what}-repeated", 1)))

        hidden = given.get("visibility", "visible") != "visible"
        if tag == "table":
            self.found = self.sheets.setdefault(given.get("name", ""), _Unseen())
            self.rows = self.declared = range(0)
        elif tag == "table-column":
            self.declared = after(self.declared, "columns")
            if hidden:
                self.found.columns.append(self.declared)
        elif tag == "table-row":
            self.rows, self.columns = after(self.rows, "rows"), range(0)
            if hidden:
                self.found.rows.append(self.rows)
        elif tag in ("table-cell", "covered-table-cell"):
            self.columns, self.cell, self.shown = after(self.columns, "columns"), given, ""

    def text(self, text: str) -> None:
        self.shown += text

    def end(self, tag: str) -> None:
        if tag != "table-cell":
            return
        (row, column), shown = (self.rows.start, self.columns.start), self.shown.strip()
        down, along = (
            int(self.cell.get(f"number-{axis}-spanned", 1)) for axis in ("rows", "columns")
        )
        if down > 1 or along > 1:
            self.found.merged.append(((row, column), (row + down - 1, column + along - 1)))
        if "formula" not in self.cell or shown == "#N/A":
            return
        if self.cell.get("value-type") == "error" or re.fullmatch(r"#[A-Z/0]+[!?]|Err:\d+", shown):
            self.found.broken[row, column] = ["error", shown or "#ERROR"]
        elif "value-type" not in self.cell and not shown and '""' not in self.cell["formula"]:
            self.found.broken[row, column] = ["formula", self.cell["formula"].removeprefix("of:")]


def _unseen(content: bytes) -> dict[str, _Unseen]:
    """By sheet. Nothing for the binary kinds of workbook."""
    if not content.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        members = [name.lower() for name in book.namelist()]
        if "content.xml" in members:
            document = _OpenDocument()
            _walk(book, "content.xml", document.start, document.end, document.text)
            return document.sheets
        return _of_excel(book) if "xl/workbook.xml" in members else {}


def _spread(grid: list[list[Any]], first: Place, last: Place) -> None:
    """A merged label holds for each of its rows, but a merged number belongs to no one cell."""
    (top, left), (bottom, right) = first, last
    if not (0 <= top < len(grid) and 0 <= left < len(grid[0])):
        return
    value = grid[top][left]
    for row in grid[top : bottom + 1]:
        if isinstance(value, int | float):
            width = len(row[left : right + 1])
            row[left : right + 1] = [["merged", f"{value:g} (merged)"]] * width
        elif row[left] == "":
            row[left] = value


def _sheets(content: bytes, most_cells: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    cells, every = 0, _unseen(content)
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet, unseen = book.get_sheet_by_name(about.name), every.get(about.name, _Unseen())
        corners = [*([sheet.start, sheet.end] if sheet.start else []), *unseen.broken] or [(0, 0)]
        (top, left), (bottom, right) = (map(end, zip(*corners, strict=True)) for end in (min, max))
        cells += (bottom - top + 1) * (right - left + 1)
        if cells > most_cells:
            return {"cells": cells}
        grid: list[list[Any]] = [[""] * (right - left + 1) for _ in range(top, bottom + 1)]
        if sheet.start:
            for row, values in enumerate(sheet.to_python(), sheet.start[0] - top):
                grid[row][sheet.start[1] - left : sheet.start[1] - left + len(values)] = values
        for (row, column), fault in unseen.broken.items():
            grid[row - top][column - left] = fault
        for first, last in unseen.merged:
            _spread(grid, (first[0] - top, first[1] - left), (last[0] - top, last[1] - left))
        lines = [line for line in enumerate(grid, top + 1) if any(cell != "" for cell in line[1])]
        rows, columns = (
            [i for span in spans for i in range(max(span.start, low), min(span.stop, high + 1))]
            for spans, low, high in ((unseen.rows, top, bottom), (unseen.columns, left, right))
        )
        hidden = [row + 1 for row in rows], [column - left for column in columns]
        visible = about.visible == SheetVisibleEnum.Visible
        sheets.append((about.name, visible, lines, *hidden, about.name in every))
    return {"cells": cells, "sheets": sheets}


def main() -> None:
    most_cells, *paths = sys.argv[1:]
    sys.path[:] = paths
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    try:
        found = _sheets(sys.stdin.buffer.read(), int(most_cells))
    except Exception as error:
        found = {"error": str(error) or type(error).__name__}
    sys.stdout.write(json.dumps(found, default=str))


if __name__ == "__main__":
    main()
