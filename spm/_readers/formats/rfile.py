"""From R's .rds and .RData files to plain lists, dictionaries and tables."""

import bz2
import gzip
import io
import itertools
import lzma
import math
import re
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from spm._common.errors import InputError
from spm._readers import limits
from spm._readers.layout.sheet import Table

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_RDATA = re.compile(rb"RD[XAB][23]\r?\n")
_RDS = re.compile(rb"X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n|B\n[\2\3]\0\0\0")
_DEEPEST = 4  # lists within lists in which an input list is looked for
_VECTORS = ("LGL", "INT", "REAL", "STR", "VEC")


def unpacked(content: bytes, most_bytes: int) -> bytes:
    """A file without its compression, if it has any."""
    module = next((opener for mark, opener in _PACKED.items() if content.startswith(mark)), None)
    if module is None:
        return content
    try:
        with module.open(io.BytesIO(content)) as file:
            content = file.read(most_bytes + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error):
        raise InputError("The compressed file is damaged or cut short. Save it again.") from None
    limits.check_unpacked(len(content), most_bytes)
    return content


def is_r(content: bytes) -> bool:
    return bool(_RDATA.match(content) or _RDS.match(content))


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The named entries of one of R's linked lists."""
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        yield _text(tag.value) or "", node.value[0]
        node = node.value[1]


def _text(node: Any) -> str | None:
    if node.value is None:
        return None
    try:
        return str(node.value.decode())
    except UnicodeDecodeError:
        return str(node.value.decode("latin-1"))


def _plain(node: Any, codes: bool = False) -> Any:
    """Vectors as lists, named lists as dictionaries, factors as their labels or their `codes`.

    Functions and environments are never looked at.
    """
    kind = node.info.type.name
    if kind not in _VECTORS:
        return None
    attributes = {name: _plain(attribute) for name, attribute in _pairs(node.attributes)}
    classes = attributes.get("class") or []
    if kind == "VEC":
        keys = attributes.get("names")
        pairs = itertools.zip_longest(node.value, keys or ())
        entries = [_plain(entry, codes=key == "MSYregime") for entry, key in pairs]
        if "data.frame" in classes:
            return _table(keys or [], entries, attributes.get("row.names"))
        if not keys or not all(keys):
            return entries
        named: dict[str, Any] = {}
        for key, entry in zip(keys, entries, strict=True):
            named.setdefault(key, entry)  # as R's $ does
        return named
    if kind == "STR":
        return [_text(entry) for entry in node.value]
    values = np.ma.masked_invalid(node.value).tolist() if kind != "REAL" else node.value.tolist()
    if "factor" in classes and not codes:
        return [code and attributes["levels"][code - 1] for code in values]
    values = [None if value is None or math.isnan(value) else value for value in values]
    if {"Date", "POSIXct"} & {*classes}:
        days = [entry and entry / (1 if "Date" in classes else 86400) for entry in values]
        return [None if day is None else str(np.datetime64(round(day), "D")) for day in days]
    return [None if entry is None else int(entry) for entry in values] if kind == "LGL" else values


def _table(header: list[str], columns: list[Any], row_names: Any) -> Table | None:
    if not columns or any(not isinstance(column, list) for column in columns):
        return None
    if len({*map(len, columns)}) > 1:
        return None
    if row_names and len(row_names) == len(columns[0]) > 2:
        header, columns = ["", *header], [row_names, *columns]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(header, rows, [f"row {i + 1}" for i in range(len(rows))])


def _bounded(expand: Any) -> Any:
    """R stores 1:n by its ends, however long it is."""

    def expanded(state: Any) -> Any:
        limits.check(int(state.value[0]), limits.MOST_CELLS, "numbers in one vector")
        return expand(state)

    return expanded


def _within(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Table) or (isinstance(value, dict) and value.keys() & {"obsC", "timeC"}):
        yield name, value
    elif isinstance(value, dict | list) and depth:
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _within(f"{name}${key}".removeprefix("$"), entry, depth - 1)


def objects(content: bytes) -> dict[str, Any]:
    """The input lists, as dictionaries, and the data frames in a file, by their names in R."""
    from rdata import parser

    expanders = {
        name: _bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    workspace = bool(_RDATA.match(content))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = parser.parse_data(content, altrep_constructor_dict=expanders).object
            top = {name: _plain(node) for name, node in _pairs(root)} if workspace else _plain(root)
    except InputError:
        raise
    except Exception:  # the library has no error of its own
        raise InputError(
            "The R file is damaged, or holds objects that cannot be read, such as a whole fit. Save"
            ' the input list alone, with saveRDS(inp, "inp.rds") or saveRDS(fit$inp, "inp.rds").'
        ) from None
    found = dict(_within("", top, _DEEPEST))
    if not found:
        raise InputError(
            "The R file holds neither a data frame nor an input list with obsC and timeC. Save one"
            ' with saveRDS(inp, "inp.rds").'
        )
    return found
