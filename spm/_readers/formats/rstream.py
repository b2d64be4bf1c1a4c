"""Parsing R's binary files as they stream past, since a saved fit unpacks to hundreds of MB."""

import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from rdata.parser import RObject, RObjectType
from rdata.parser._parser import BYTECODE_SPECIAL_SET, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from spm._readers import limits

_BLOCK = 4 * limits.MEGABYTE
_DEEPEST_CALLS = 20_000  # R's linked lists are parsed by recursion
_OF_BYTECODE = {kind.value for kind in BYTECODE_SPECIAL_SET}
# Kinds of object that the library does not know, by R's numbers.
_WEAK_REFERENCE, _RAW, _BASE_NAMESPACE, _PACKAGE, _UNBOUND, _NULL = 23, 24, 250, 248, 252, 254
_HAS_ATTRIBUTES = 1 << 9


class Parser(ParserXDR):
    """Keeps no more than a table may hold, and reads the compiled functions in a saved fit.

    Nothing is evaluated.
    """

    def __init__(self, file: IO[bytes], size: limits.Size, expanders: Any) -> None:
        super().__init__(memoryview(b""), expand_altrep=True, altrep_constructor_dict=expanders)
        self.file: Any = file
        self._size, self._kept = size, 0
        self._put_back: int | None = None

    def _read(self, length: int) -> bytes:
        self._kept += length
        limits.check_unpacked(self._kept, self._size.bytes)
        content: bytes = self.file.read(max(length, 0))
        if len(content) != length:
            raise EOFError
        return content

    def _skip(self, length: int) -> None:
        limits.check_unpacked(length, limits.MOST_OF_R)
        while length:
            if not (done := len(self.file.read(min(length, _BLOCK)))):
                raise EOFError
            length -= done

    def parse_int(self) -> int:
        if self._put_back is not None:
            value, self._put_back = self._put_back, None
            return value
        return int(struct.unpack(">i", self._read(4))[0])

    def parse_string(self, length: int) -> bytes:
        return self._read(length)

    def _parse_array_values(self, dtype: Any, length: int) -> np.ndarray:
        kind = np.dtype(dtype)
        if length > self._size.rows:
            self._skip(length * kind.itemsize)
            return np.empty(0, kind).view(limits.Skipped)
        return np.frombuffer(self._read(length * kind.itemsize), kind.newbyteorder(">")).astype(
            kind
        )

    def _unknown(self, flags: int, references: list[RObject]) -> RObject | None:
        """A null in the place of an object that the library cannot read; else None."""
        kind = flags & 0xFF
        if kind not in (_WEAK_REFERENCE, _RAW, _BASE_NAMESPACE, _PACKAGE, _UNBOUND):
            return None
        null = RObject(parse_r_object_info(_NULL), None, None)
        if kind == _RAW:
            self._skip(max(self.parse_int(), 0))
        if kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (_WEAK_REFERENCE, _PACKAGE):
            references.append(null)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return null

    def parse_R_object(
        self,
        reference_list: list[RObject] | None = None,
        bytecode_rep_list: list[RObject | None] | None = None,
        info_int: int | None = None,
    ) -> RObject:
        if info_int == RObjectType.ATTRLIST.value:  # stored as a call with attributes is
            info_int = RObjectType.ATTRLANG.value
        if info_int in _OF_BYTECODE:
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        # A whole object follows. If it is a function, its bytecode has a table of its own.
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        if null := self._unknown(flags, references):
            return null
        self._put_back = flags
        found = super().parse_R_object(references)
        if found.info.type == RObjectType.BCODE:
            found.value = None  # which is most of a fit's objects
        return found


@contextmanager
def deep_calls() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _DEEPEST_CALLS))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
