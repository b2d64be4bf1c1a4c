"""A file of finished stocks, from which a killed batch resumes. docs/batch.md gives its format."""

import hashlib
import json
import os
import re
import time
import zlib
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from spm._batch.jobs import Finished, Job, Record, Work, changes
from spm._common import guard, interrupt
from spm._common.display import plain
from spm._common.errors import InputError
from spm._data.stock import Stock

_FORMAT, _VERSION = "spm-jax batch checkpoint", 1
_REVISION = 2  # of the results, and not of the format: raised when a wrong result is corrected
_GRADING = " (its criteria were judged as by --grading strict)"


def _canonical(value: Any) -> bytes:
    return json.dumps(plain(value), sort_keys=True).encode()


def _data(stock: Stock | InputError) -> bytes:
    if isinstance(stock, InputError):
        return b"unreadable"
    columns = [stock.catch.duration]
    for series in (stock.catch, *stock.indices):
        columns += [np.array([len(series.time)]), series.time, series.value, series.sd_factor]
    for other in (series for series in (stock.effort, stock.covariate) if series):
        columns += [np.array([len(other.time)]), *(getattr(other, f.name) for f in fields(other))]
    values = np.concatenate(columns)
    return np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes()


def header(jobs: Sequence[Job], work: Work) -> dict[str, Any]:
    data, settings = hashlib.sha256(), hashlib.sha256(_canonical(work.settings()))
    models: dict[int, bytes] = {}
    for job in sorted(jobs, key=lambda job: job.name):
        data.update(_canonical(job.name) + hashlib.sha256(_data(job.stock)).digest())
        if id(job.model) not in models:
            models[id(job.model)] = _canonical(changes(job.model))
        settings.update(models[id(job.model)] + _canonical(job.start))
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "data": data.hexdigest(),
        "settings": settings.hexdigest(),
    }


def _line(entry: Any) -> bytes:
    text = json.dumps(entry).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _entry(line: bytes) -> Any:
    """None for a line that was cut short or damaged."""
    whole = line.endswith(b"\n") and line[:9] == b"%08x " % zlib.crc32(line[9:-1])
    return json.loads(line[9:]) if whole else None


def _is_checkpoint(start: bytes) -> bool:
    """Whether it opens with the header of a batch or a simulation, or is such a line cut short."""
    opening = b'00000000 {"format": "spm-jax '
    as_zeros = re.sub(rb"^[0-9a-f]{1,8}", lambda found: b"0" * len(found[0]), start)
    return as_zeros.startswith(opening) or (len(start) > 8 and opening.startswith(as_zeros))


KIND = guard.Kind("a checkpoint", _is_checkpoint)


class Checkpoint:
    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        """`header` has the format, its version, and digests of the data and the settings."""
        guard.claim(path, KIND)
        self.path, self._target = path, guard.real(path)
        self.records: dict[str, Record] = {}
        self.outdated = False  # the records are older than the last correction of a result
        self._closing = ExitStack()
        try:
            ending = self._resume(header) if self._target.exists() else b""
            self._empty = not self.records
            opening = _line(header | {"revision": _REVISION})
            with interrupt.postponed():
                self._target.parent.mkdir(parents=True, exist_ok=True)
                self._file = self._target.open("wb" if self._empty else "ab", buffering=0)
                self._closing.enter_context(interrupt.tidied_by(self._tidy))
                self._file.write(opening if self._empty else ending)
        except OSError as error:
            self.close()
            raise self._unwritable(error) from None
        self._synced = time.monotonic()

    def _resume(self, header: dict[str, Any]) -> bytes:
        """Read the finished stocks, and return what ends a line that was cut short.

        A file that holds none has nothing to lose, whichever run began it.
        """
        with self._target.open("rb") as file:
            found = _entry(line := file.readline(1000))
            if not file.peek(1):
                return b""
            if not isinstance(found, dict):
                raise InputError(f"{self.path} is damaged. Delete it to start afresh.")
            if found["format"] != header["format"]:
                raise InputError(
                    f"{self.path} exists and is not a checkpoint of this kind of run. Move it, or"
                    " choose another name."
                )
            if found["version"] > header["version"]:
                raise InputError(
                    f"{self.path} was written by a newer spm-jax. Upgrade, or delete it to start"
                    " afresh."
                )
            for line in file:
                if entry := _entry(line):
                    self.records[entry[0]] = entry[1]
        self.outdated = found.get("revision", 1) < _REVISION
        for part in ("data", "settings"):
            if self.records and found[part] != header[part]:
                hint = _GRADING if part == "settings" and self.outdated and self._judged() else ""
                raise InputError(
                    f"Cannot resume from {self.path}: the {part} have changed since that run."
                    f" Restore them{hint}, or delete it to start afresh."
                )
        return b"" if line.endswith(b"\n") else b"\n"

    def _judged(self) -> bool:
        return any("criterion_1" in record for record in self.records.values())

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot write {self.path} ({error.strerror}). Free some space, or choose another"
            " place."
        )

    def add(self, finished: Finished) -> None:
        # An error may be the machine's, such as a lack of memory, so a resumed run tries it again.
        lines = b"".join(_line(entry) for entry in finished if entry[1]["status"] != "error")
        try:
            with interrupt.postponed():
                self._file.write(lines)
                self._empty = self._empty and not lines
            if time.monotonic() > self._synced + 2:  # against a power cut; a kill loses nothing
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise self._unwritable(error) from None

    def _tidy(self) -> None:
        self._file.close()
        if self._empty:
            with suppress(OSError):
                self._target.unlink()

    def close(self) -> None:
        """A file that holds nothing finished is removed."""
        self._closing.close()
