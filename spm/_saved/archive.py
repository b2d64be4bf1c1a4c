"""The saved file: a ZIP archive of one JSON document and any arrays."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from spm._common import atomic, guard
from spm._common.errors import InputError, ResultError, count
from spm._readers import limits
from spm._readers.formats import text

FORMAT, FORMAT_VERSION = "spm-jax result", 1
MOST_BYTES = 2048 * limits.MEGABYTE  # packed or unpacked
_DOCUMENT = "spm-result.json"
_RESTORE = "Restore it from a copy, or run the assessment again."


def _is_ours(start: bytes) -> bool:
    """The document is the archive's first member, whose name follows a header of 30 bytes."""
    return start.startswith(b"PK") and start[30:].startswith(_DOCUMENT.encode())


_KIND = guard.Kind("a saved result", _is_ours)


def check(path: Path) -> None:
    """Refuse a path that holds anything else, is an input, or cannot be written."""
    guard.claim(path, _KIND)


def write(path: Path, content: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Path:
    from spm import __version__

    check(path)
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        document = json.dumps(head | {**content, "arrays": list(arrays)}, allow_nan=False)
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), document, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(
                zipfile.ZipInfo(f"arrays/{name}.npy"), "w", force_zip64=True
            ) as member:
                np.lib.format.write_array(
                    member, np.ascontiguousarray(array, "<f8"), allow_pickle=False
                )
        size = sum(member.file_size for member in archive.infolist())
    if max(size, buffer.tell()) > MOST_BYTES:
        raise InputError(
            f"The result is over the limit of {MOST_BYTES // limits.MEGABYTE} MB for a file. Save"
            " fewer fits or draws in each."
        )
    return atomic.write(path, buffer.getvalue(), _KIND)


@contextmanager
def whole() -> Iterator[None]:
    """Any failure to take the content apart means that the file is damaged."""
    try:
        yield
    except InputError:
        raise
    except (
        *(LookupError, TypeError, ValueError, AttributeError, ArithmeticError, ResultError),
        *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError),
    ) as error:
        raise InputError(
            f"The file is damaged or cut short ({type(error).__name__}: {str(error)[:80]})."
            f" {_RESTORE}"
        ) from None


def _array(content: bytes) -> np.ndarray:
    array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    if array.dtype != "<f8":
        raise TypeError(f"an array of {array.dtype}")
    return array


def read(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    packed = text.content_of(path, MOST_BYTES)
    if not packed.startswith(b"PK"):
        raise InputError(f"This is not a file that spm.save wrote, or it is damaged. {_RESTORE}")
    with whole(), zipfile.ZipFile(io.BytesIO(packed)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), MOST_BYTES)
        content = json.loads(archive.read(_DOCUMENT)) if _DOCUMENT in archive.namelist() else {}
        if content.get("format") != FORMAT:
            raise InputError("This is not a file that spm.save wrote, or it is damaged.")
        if (version := count(content["format_version"], "format_version")) > FORMAT_VERSION:
            raise InputError(
                f"It has format version {version}, but this release reads up to {FORMAT_VERSION}."
                " Upgrade spm-jax."
            )
        return content, {
            name: _array(archive.read(f"arrays/{name}.npy")) for name in content["arrays"]
        }


def require(agrees: Any, what: str) -> None:
    if not agrees:
        raise InputError(
            f"The saved {what} cannot be reproduced from the saved data, model and parameters, so"
            f" the file has been altered or damaged. {_RESTORE}"
        )
