"""From an Excel or OpenDocument workbook to the lines of its sheets."""

import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

from spm._errors import InputError
from spm._readers import limits
from spm._readers.header import Line, trimmed

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PATIENCE = 60  # seconds
_CURE = "Save it again without a password, or save the data as CSV."


class Sheet(NamedTuple):
    name: str
    visible: bool
    lines: list[Line]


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
    for name, visible, lines in found["sheets"]:
        tidy = [(n, [c.strip() if isinstance(c, str) else c for c in row]) for n, row in lines]
        read.append(Sheet(name, visible, [line for line in tidy if trimmed(line[1])]))
    return read
