"""The one guard on the user's files.

Nothing is replaced unless it is of our own making, and a command never replaces or removes what it
reads. Readers call `reading`. Writers call `claim`, and so does a command before its long work.
Files are told apart as the file system does, so links, `..` and case make no difference.
"""

import errno
import os
import stat
import uuid
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from spm._common import interrupt
from spm._common.errors import InputError

AnyPath: TypeAlias = str | os.PathLike[str]

_START_BYTES = 2**16
_LONGEST_NAME = 255


class Kind(NamedTuple):
    """A kind of file that we write, and so may replace."""

    name: str  # as in "FILE exists and is not a saved result"
    recognises: Callable[[bytes], bool]  # by the file's first 64 kB
    kept_up: bool = False  # a command reads it in order to write it again


ANYTHING = Kind("a file", lambda start: True)  # for one that the user has told us to replace
NOTHING = Kind("one that may be replaced", lambda start: False)


class _Output(NamedTuple):
    path: Path
    kind: Kind


@dataclass
class _Command:
    """The files of the command under way, each by its identity."""

    inputs: dict[Hashable, Path] = field(default_factory=dict)
    outputs: dict[Hashable, _Output] = field(default_factory=dict)


_command: _Command | None = None


@contextmanager
def command() -> Iterator[None]:
    """Within this block no input is written over. A program may well save what it has loaded."""
    global _command
    before, _command = _command, _Command()
    try:
        yield
    finally:
        _command = before


def real(path: AnyPath) -> Path:
    try:
        return Path(os.path.realpath(path))
    except ValueError:
        raise InputError(f"No file can have the name {path!r}. Choose another.") from None


def _identity(path: AnyPath) -> Hashable:
    target = real(path)
    try:
        status = target.stat()
    except OSError:
        return os.path.normcase(target)
    # Some network drives do not number their files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(target)


def _loss(source: Path, output: Path) -> InputError:
    alias = "" if source == output else f", which is the same file as {output}"
    return InputError(
        f"The output would overwrite an input or remove it: {source}{alias}. Choose another place"
        " for the output, or move the input."
    )


def _output_at(command: _Command, identity: Hashable) -> _Output | None:
    found = command.outputs.get(identity)
    # Once a file has been replaced, the system may give its number to another.
    return found if found and _identity(found.path) == identity else None


def reading(path: AnyPath) -> None:
    """Record an input of the command. It is refused if an output has claimed it already."""
    if _command is None or "\0" in str(path) or not os.path.exists(real(path)):
        return
    identity = _identity(path)
    output = _output_at(_command, identity)
    if output and not output.kind.kept_up:
        raise _loss(Path(path), output.path)
    _command.inputs.setdefault(identity, Path(path))


def spare_inputs(path: AnyPath, kind: Kind) -> None:
    """Record a file that the command will write or remove, unless it has another use for it."""
    if _command is None:
        return
    identity = _identity(path)
    source = _command.inputs.get(identity)
    if source and _identity(source) == identity and not kind.kept_up:
        raise _loss(source, Path(path))
    for other in _command.outputs.values():
        if other.kind != kind and _overlap(real(other.path), real(path)):
            raise InputError(
                f"Two outputs, {other.path} and {path}, need the same place. Choose another name"
                " for one."
            )
    _command.outputs[identity] = _Output(Path(path), kind)


def _overlap(one: Path, other: Path) -> bool:
    return one.is_relative_to(other) or other.is_relative_to(one)


def unwritable(path: AnyPath, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path} ({error.strerror}); what it held is unchanged. Close it if it is"
        " open, or choose another place."
    )


def try_folder(folder: Path) -> None:
    """Raises OSError unless a file can be made in the folder, or the folder itself can be made.

    Only a trial shows that: permissions say nothing of network drives and read-only disks.
    """
    while not os.path.lexists(folder) and folder != folder.parent:
        if len(os.fsencode(folder.name)) > _LONGEST_NAME and os.name != "nt":
            raise OSError(errno.ENAMETOOLONG, os.strerror(errno.ENAMETOOLONG))
        folder = folder.parent
    if folder.is_file():
        raise InputError(
            f"{folder} is a file, but the output needs it to be a folder. Choose another place."
        )
    trial = folder / f".spm-{uuid.uuid4().hex}"
    with interrupt.postponed():
        trial.touch(exist_ok=False)
        trial.unlink()


def claim(path: AnyPath, kind: Kind) -> None:
    """Refuse a path that is an input, holds a file of another kind, or cannot be written.

    An empty file has nothing to lose, so it counts as any kind.
    """
    spare_inputs(path, kind)
    target = real(path)
    try:
        if not os.path.lexists(target):
            try_folder(target)
            return
        if not stat.S_ISREG(target.stat().st_mode):
            what = "a folder" if target.is_dir() else "not an ordinary file"
            raise InputError(f"{path} is {what}. Give the name of a file to write.")
        with target.open("rb") as file:
            start = file.read(_START_BYTES)
        if start and not kind.recognises(start):
            raise InputError(
                f"{path} exists and is not {kind.name}. Move it, or choose another name."
            )
        target.open("r+b").close()  # fails if it is write-protected, or open in Excel
        try_folder(target.parent)
    except OSError as error:
        raise unwritable(path, error) from None
