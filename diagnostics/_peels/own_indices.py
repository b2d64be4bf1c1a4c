"""Indices that were standardised again for each peel, without the years that it removes."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from spm import Index, InputError, Stock
from spm._common.display import frame, year
from spm._common.errors import count, unknown
from spm._shared.reading import Choice, blamed, one_table, same_name

PeelIndices: TypeAlias = dict[str, list[Any]]  # by column
_COLUMNS = ("peel", "index", "time", "value", "sd_factor")


def read(source: Any) -> PeelIndices:
    """A file, a DataFrame or a dictionary of columns, as plain lists."""
    if isinstance(source, Mapping):
        try:
            source = frame(dict(source))
        except ValueError:
            raise InputError("The columns of peel_indices must be lists of one length.") from None
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "columns"):
        raise InputError(f"peel_indices must be a file or a table, not a {type(source).__name__}.")
    with blamed(source):
        table, places = one_table(source, Choice()), {}
        for place, heading in enumerate(table.header):
            name = next((known for known in _COLUMNS if same_name(known, heading)), None)
            if name is None and any(table.texts(place)):
                raise unknown("column of the peels' indices:", heading, _COLUMNS)
            if name:
                places[name] = place
        if lacking := [name for name in _COLUMNS[:4] if name not in places]:
            raise InputError(
                f"The peels' indices have no column {lacking[0]!r}. Give peel, index, time and"
                " value, and any sd_factor."
            )
        columns: PeelIndices = {
            "index": [text.removesuffix(".0") for text in table.texts(places.pop("index"))]
        }
        for name, place in places.items():
            values = table.numbers(place)
            if (gaps := np.isnan(values)).any() and name != "value":
                raise InputError(f"The {name} in {table.places[gaps.argmax()]} is blank. Give it.")
            columns[name] = [None if np.isnan(value) else float(value) for value in values]
        columns["peel"] = [count(peel, "Each peel") for peel in columns["peel"]]
    return {name: columns[name] for name in _COLUMNS if name in columns}


def _place(stock: Stock, label: str) -> int:
    names = [index.name for index in stock.indices]
    for place, name in enumerate(names):
        if same_name(name, label):
            return place
    if label.isdecimal() and 1 <= int(label) <= len(names):
        return int(label) - 1
    raise unknown("index in the peels' indices:", label, names)


def by_peel(
    table: PeelIndices, stock: Stock, ends: Mapping[int, list[float]]
) -> dict[int, dict[int, Index]]:
    """For each peel, the indices that it lists, by their places. `ends` has each index's end."""
    peels, places = np.array(table["peel"]), np.array([_place(stock, x) for x in table["index"]])
    if missing := sorted(ends.keys() - {*peels}):
        raise InputError(
            f"The peels' indices have no rows for peel {missing[0]}. Give each peel's."
        )
    if further := sorted({*peels} - ends.keys()):
        raise InputError(
            f"The peels' indices have a peel {further[0]}, but the peels that are run take off"
            f" {', '.join(map(str, ends))} years. Set the number of peels, or remove those rows."
        )
    time, value = np.array(table["time"]), np.array(table["value"], float)
    factor = np.array(table.get("sd_factor", np.ones(len(time))))
    found: dict[int, dict[int, Index]] = {peel: {} for peel in ends}
    for peel, place in sorted({*zip(peels.tolist(), places.tolist(), strict=True)}):
        rows, name = (peels == peel) & (places == place), stock.indices[place].name
        if time[rows].max() >= ends[peel][place]:
            raise InputError(
                f"In peel {peel}, index {name!r} has the time {year(time[rows].max())}, which is"
                " past the end of that peel's data. Remove it."
            )
        try:
            found[peel][place] = Index(time[rows], value[rows], sd_factor=factor[rows], name=name)
        except InputError as error:
            raise InputError(f"In peel {peel}: {error}") from None
    return found


def notes(table: PeelIndices, stock: Stock) -> tuple[str, ...]:
    listed = [stock.indices[place] for place in sorted({_place(stock, x) for x in table["index"]})]
    words = [f"The peels have their own values of {', '.join(index.name for index in listed)}."]
    weighted = any((index.sd_factor[index.value > 0] != 1).any() for index in listed)
    if weighted and "sd_factor" not in table:
        words.append("They have no sd_factor, so they weigh all years alike, unlike the base run.")
    return tuple(words)
