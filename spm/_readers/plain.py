"""A plain table of parameters: one header, and no row or column to guess about."""

import csv
import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spm._common.errors import InputError, unknown
from spm._readers.formats import text
from spm._readers.layout.sheet import Table

_MOST_BYTES = 2**24


def table(source: Any) -> Table:
    """Of a DataFrame, or of a text file with commas, semicolons or tabs."""
    if not isinstance(source, str | os.PathLike):
        found = Table.of_frame(source)
    else:
        content = text.read(Path(source), _MOST_BYTES)
        separator = max(",;\t", key=content.lstrip().splitlines()[0].count if content else len)
        reader = csv.reader(io.StringIO(content, newline=None), delimiter=separator)
        try:
            lines = [(reader.line_num, row) for row in reader if any(map(str.strip, row))]
        except csv.Error as error:
            raise InputError(f"This is not a CSV file ({error}). Save it as one.") from None
        while lines and not any(row[-1].strip() for _, row in lines):  # a separator ends each line
            lines = [(number, row[:-1]) for number, row in lines]
        header, rows = lines[0][1] if lines else [], [row for _, row in lines[1:]]
        places = [f"line {number}" for number, _ in lines[1:]]
        found = Table([name.strip() for name in header], rows, places, separator)
    if not found.rows:
        raise InputError("There is no row below a header. Give the columns' names, and then rows.")
    for row, place in zip(found.rows, found.places, strict=True):
        if len(row) != len(found.header):
            raise InputError(
                f"There are {len(row)} cells in {place}, but {len(found.header)} in the header."
                " Give one for each column."
            )
    return found


def columns(
    found: Table, needed: Iterable[str], optional: Iterable[str], aliases: Mapping[str, str]
) -> dict[str, int]:
    """The place of each by its name. `aliases` gives the name for other headings, in lower case."""
    needed = list(needed)
    known, places = [*needed, *optional], dict[str, int]()
    for place, heading in enumerate(found.header):
        name = heading.casefold().replace(" ", "_")
        name = aliases.get(name, name)
        if name not in known:
            raise unknown("column", heading, known)
        if name in places:
            raise InputError(f"Two columns hold the {name}. Keep one.")
        places[name] = place
    for name in (name for name in needed if name not in places):
        raise InputError(f"There is no column {name!r}. Add it.")
    return places


def filled(found: Table, place: int) -> np.ndarray:
    """A column that has a number in every row."""
    values = found.numbers(place)
    for row in np.flatnonzero(np.isnan(values)):
        raise InputError(f"Column {found.name(place)} is blank in {found.places[row]}. Fill it in.")
    return values
