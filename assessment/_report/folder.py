"""Replacing the files of an output folder whole, or not at all."""

import hashlib
import math
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from spm import InputError
from spm._common import guard, interrupt

# What we wrote last time, and so may replace: each name on a line, and then each one's digest.
_LIST = ".spm-files"
_DIGEST = "sha256:"
_PAUSE = 3  # seconds; more than passes between two files of one report
_REPORT = guard.Kind("from an earlier report", lambda start: False)  # known by the list alone


def _digest(content: bytes) -> str:
    """Git changes line endings on its own, which is no edit."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _listing(files: Mapping[str, bytes]) -> bytes:
    digests = (f"{_DIGEST}{_digest(content)} {name}" for name, content in files.items())
    return "\n".join([*files, *digests]).encode()


def _listed(folder: Path) -> dict[str, str | None]:
    """The listed files that are still there, each with its digest if the list has one."""
    try:
        lines = (folder / _LIST).read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return {}
    pairs = (line.partition(" ") for line in lines if line.startswith(_DIGEST))
    digests = {name: digest.removeprefix(_DIGEST) for digest, _, name in pairs}
    return {
        name: digests.get(name)
        for name in lines
        if not PurePosixPath(name).is_absolute()
        and not {"..", ":", "\\", "\0"} & {*name, *name.split("/")}
        and name != _LIST
        and (folder / name).is_file()
    }


def _end_of_writing(folder: Path, names: list[str]) -> float:
    """For a list without digests: the report's files followed it with no pause between them."""
    end = (folder / _LIST).stat().st_mtime
    for time in sorted((folder / name).stat().st_mtime for name in names):
        if end < time <= end + _PAUSE:
            end = time
    return end


def _edited(folder: Path, listed: Mapping[str, str | None]) -> list[str]:
    """The listed files that someone has since changed, or replaced by another or by a link."""
    undigested = [name for name, digest in listed.items() if digest is None]
    end = _end_of_writing(folder, undigested) if undigested else math.inf

    def changed(path: Path, digest: str | None) -> bool:
        if path.is_symlink():
            return True
        return _digest(path.read_bytes()) != digest if digest else path.stat().st_mtime > end

    return [name for name, digest in listed.items() if changed(folder / name, digest)]


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write to {folder} ({error.strerror}); what it held is unchanged. Close any of"
        " its files that are open, or choose another folder."
    )


def _replaceable(folder: Path, names: tuple[str, ...]) -> list[str]:
    """The files of the earlier report, once it is clear that nothing of the user's is at stake."""
    place = guard.real(folder)
    shown = folder if folder.exists() else place  # `new/../report` leads nowhere until it is made
    listed = _listed(place)
    old = [*listed, _LIST] if (place / _LIST).is_file() else []
    for name in dict.fromkeys([*old, *names, _LIST]):
        guard.spare_inputs(shown / name, _REPORT)
    if edited := _edited(place, listed):
        others = f" (and {len(edited) - 1} more)" if len(edited) > 1 else ""
        raise InputError(
            f"{shown / edited[0]}{others} has been changed since the report was written, and a new"
            " report would remove it. Move, rename or delete it, or choose another output folder."
        )
    for name in names:
        if name not in old and ((place / name).exists() or (place / name).is_symlink()):
            raise InputError(
                f"{shown / name} exists and is not {_REPORT.name}. Move it, or choose another"
                " output folder."
            )
    for parent in {(place / name).parent for name in (*old, *names, _LIST)}:
        guard.try_folder(parent)
    for name in old:
        (place / name).open("r+b").close()  # fails if it is write-protected, or open in Excel
    return old


def check(folder: Path, names: tuple[str, ...] = ("report.html", "results.json")) -> None:
    """Refuse a folder where writing `names` would fail, or destroy a file that is not ours."""
    try:
        _replaceable(folder, names)
        for part in ("tables", "figures"):  # every report has them
            guard.try_folder(guard.real(folder / part))
    except OSError as error:
        raise _unwritable(folder, error) from None


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise


def _swap(folder: Path, old: list[str], contents: Mapping[str, bytes]) -> None:
    # Not tempfile.mkdtemp: on Windows its files stay private to their author after the move.
    stage = folder / f".spm-{uuid.uuid4().hex}"
    stage.mkdir(parents=True)
    try:
        for name, content in contents.items():
            (stage / "new" / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / "new" / name).write_bytes(content)
        leaving = [(folder / name, stage / "old" / name) for name in old]
        _move_all(leaving + [(stage / "new" / name, folder / name) for name in contents])
        shutil.rmtree(stage / "old", ignore_errors=True)
    finally:
        if not any(path.is_file() for path in (stage / "old").rglob("*")):  # else undoing failed
            shutil.rmtree(stage, ignore_errors=True)
    emptied = {parent for name in old for parent in PurePosixPath(name).parents[:-1]}
    for parent in sorted(emptied, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write `files` beside the old ones, then swap them by renaming, which is undone on failure.

    Every old file leaves before a new one arrives, so not even a power cut mixes two runs.
    """
    try:
        old = _replaceable(folder, tuple(files))
        with interrupt.postponed():
            folder.mkdir(parents=True, exist_ok=True)
            _swap(guard.real(folder), old, {_LIST: _listing(files), **files})
    except OSError as error:
        raise _unwritable(folder, error) from None
