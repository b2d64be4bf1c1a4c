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
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from spm._common import guard
from spm._common.errors import InputError
from spm._readers import limits
from spm._readers.layout.sheet import Table

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_RDATA = re.compile(rb"RD[XAB][23]\r?\n")
_RDS = re.compile(rb"X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n|B\n[\2\3]\0\0\0")
_BINARY = re.compile(rb"(RDX[23]\n)?X\n(?=\0\0\0[\2\3])")  # what R writes unless told otherwise
_DEEPEST = 4  # lists within lists in which an input list is looked for
_VECTORS = ("LGL", "INT", "REAL", "STR", "VEC")
_TOO_LONG = "a vector that is too long to be data"
SAVED_OBJECTIVE = "saved.objective"  # our own key, in the list that comes from a whole fit


def _packer(start: bytes) -> Any:
    return next((module for mark, module in _PACKED.items() if start.startswith(mark)), None)


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, lzma.LZMAError, zlib.error):
        raise InputError("The compressed file is damaged or cut short. Save it again.") from None


def unpacked(content: bytes, most_bytes: int) -> bytes:
    """A file without its compression, if it has any."""
    if (module := _packer(content)) is None:
        return content
    with _undamaged(), module.open(io.BytesIO(content)) as file:
        content = file.read(most_bytes + 1)
    limits.check_unpacked(len(content), most_bytes)
    return content


def _opened(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        module = _packer(file.read(6))
    return io.BufferedReader(module.open(path)) if module else path.open("rb")


def is_binary_r(path: Path) -> bool:
    """Whether the file can be read as it streams past. If it cannot be opened, it is not."""
    try:
        if not path.is_file():
            return False
        with _opened(path) as file:
            return bool(_BINARY.match(file.read(11)))
    except (OSError, ValueError, EOFError, lzma.LZMAError, zlib.error):
        return False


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
    if isinstance(node.value, limits.Skipped):
        return _TOO_LONG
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
    if _TOO_LONG in columns:
        raise InputError(
            "A data frame has more rows than the limit. Save the data in a file of their own."
        )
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


def _is_input(value: Any) -> bool:
    return isinstance(value, dict) and bool(value.keys() & {"obsC", "timeC"})


def _within(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Table) or _is_input(value):
        yield name, value
    elif isinstance(value, dict) and "opt" in value and _is_input(value.get("inp")):
        # A whole fit. Its scenarios and peels hold input lists too, which are not the stock's.
        objective = value["opt"].get("objective") if isinstance(value["opt"], dict) else None
        yield f"{name}$inp".removeprefix("$"), value["inp"] | {SAVED_OBJECTIVE: objective}
    elif isinstance(value, dict | list) and depth:
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _within(f"{name}${key}".removeprefix("$"), entry, depth - 1)


def objects_in_file(path: Path, size: limits.Size) -> dict[str, Any]:
    """As `objects`, for a binary file of which only the data are kept in memory."""
    from spm._readers.formats import rstream

    guard.reading(path)
    with _undamaged(), _opened(path) as file:
        total = 0  # a first pass refuses a file without end, far sooner than parsing it would
        while block := file.read(4 * limits.MEGABYTE):
            total += len(block)
            limits.check_unpacked(total, limits.MOST_OF_R)
    with _opened(path) as file, rstream.deep_calls():
        workspace = file.read(2) == b"RD"
        file.read(5 if workspace else 0)
        return _objects(lambda known: rstream.Parser(file, size, known).parse_all(), workspace)


def objects(content: bytes) -> dict[str, Any]:
    """The input lists, as dictionaries, and the data frames in a file, by their names in R."""
    from rdata.parser import parse_data

    workspace = bool(_RDATA.match(content))
    return _objects(lambda known: parse_data(content, altrep_constructor_dict=known), workspace)


def _objects(parse: Callable[[Any], Any], workspace: bool) -> dict[str, Any]:
    from rdata import parser

    expanders = {
        name: _bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = parse(expanders).object
            top = {name: _plain(node) for name, node in _pairs(root)} if workspace else _plain(root)
    except InputError:
        raise
    except Exception:  # the library has no error of its own
        raise InputError(
            "The R file is damaged, or holds objects that cannot be read. Save the input list"
            ' alone, with saveRDS(inp, "inp.rds") or saveRDS(fit$inp, "inp.rds").'
        ) from None
    found = dict(_within("", top, _DEEPEST))
    if not found:
        raise InputError(
            "The R file holds neither a data frame nor an input list with obsC and timeC. Save one"
            ' with saveRDS(inp, "inp.rds").'
        )
    return found
