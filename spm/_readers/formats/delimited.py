"""From text to a table of cells, whatever separates them."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from spm._common.errors import InputError
from spm._readers import limits
from spm._readers.choice import Choice
from spm._readers.layout import body, cells, header, times
from spm._readers.layout.body import Line
from spm._readers.layout.sheet import SPACES, Table

_SEPARATORS = (",", ";", "\t", "|", SPACES)  # the first wins a tie
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
# A unit in brackets belongs to the word before it, and a comment's sign to the word after it.
_WORD = re.compile(r'"([^"]*)"(?!\S)|((?:# +)?\S+(?: [(\[][^\d)\]][^)\]]{0,30}[)\]])?)')
_SAMPLE = 200_000  # characters by which the separator is judged


def _lines(text: str, separator: str, strict: bool = True) -> Iterator[Line]:
    """The lines that are not empty."""
    stream = io.StringIO(text, newline="")
    if separator == SPACES:
        for number, line in enumerate(stream, 1):
            # Spaces that do not break a line group digits; they separate nothing.
            kept = re.sub("(?<=\\d)[\xa0\u202f\u2009](?=\\d)", "'", line)
            if row := [quoted or bare for quoted, bare in _WORD.findall(kept)]:
                yield number, row
        return
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)
    start = 1
    try:
        for row in reader:
            if any(row := [cell.strip() for cell in row]):
                yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"Line {start} is not valid CSV ({error}). Check its quotation marks."
            ) from None


def _merit(text: str, separator: str, choice: Choice) -> float:
    """How many lines a separator makes into clean rows under a header."""
    lines = list(itertools.islice(_lines(text, separator, strict=False), body.SEARCHED))
    top = header.find(lines, choice)
    if top is None:
        return 0.0
    heading = lines[top][1]
    rows = [row[: limits.MOST_COLUMNS] for _, row in lines[top + 1 : top + 60]]
    rows = [row for row in rows if len(row) > 1 and any(map(times.is_value, row))]
    if header.has_row_names(heading, rows):
        heading = ["", *heading]
    merit = 0.1
    for row in rows:
        fits = len(row) == len(heading) or (
            separator != SPACES and len(body.trimmed(row)) <= len(heading)
        )
        # Tabs that only line the columns up put values under no name.
        astray = separator == "\t" and any(
            cell and not name for name, cell in zip(heading[1:], row[1:], strict=False)
        )
        joined = any(
            cells.starts_like_number(cell)
            and not times.is_value(cell)
            and not re.search(r"[^\W\d_]{2}", cell)
            for cell in row
        )
        merit += 1.0 if fits and not astray and not joined else 0.6 if fits else 0.3
    return merit


def parse(
    text: str, choice: Choice | None = None, where: str = "", most_rows: int = limits.STOCK.rows
) -> Table:
    choice = choice or Choice()
    limits.check(max(text.count("\n"), text.count("\r")), most_rows, "lines")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
        if separator not in _SEPARATORS:
            raise InputError(f"Line 1 declares the separator {separator!r}. Use , or ; or a tab.")
    else:
        sample = text[:_SAMPLE]
        present = [mark for mark in _SEPARATORS if mark in sample or mark == SPACES]
        separator = max(present, key=lambda mark: _merit(sample, mark, choice))
    lines = []
    for line in _lines(text, separator):
        limits.check(len(line[1]), limits.MOST_COLUMNS, f"cells in line {line[0]}")
        lines.append(line)
    return header.table(lines, separator, choice, where)
