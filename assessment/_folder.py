"""Replacing the files of an output folder whole, or not at all."""

import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from spm import InputError

_LIST = ".spm-files"  # what we wrote last time, and so may replace


def _ours(folder: Path) -> list[str]:
    try:
        names = (folder / _LIST).read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []
    inside = (
        name
        for name in names
        if not PurePosixPath(name).is_absolute()
        and not {"..", ":", "\\"} & {*name, *name.split("/")}
    )
    return [name for name in (*inside, _LIST) if (folder / name).is_file()]


def check(folder: Path, names: tuple[str, ...] = ("report.html", "results.json")) -> None:
    """Refuse a folder where writing `names` would fail, or destroy a file that is not ours."""
    ours = _ours(folder)
    for name in names:
        path = folder / name
        blocking = next((parent for parent in path.parents if parent.is_file()), None)
        if blocking:
            raise InputError(
                f"{blocking} is a file, but the output needs it to be a folder. Choose another"
                " output folder."
            )
        if name not in ours and (path.exists() or path.is_symlink()):
            raise InputError(
                f"{path} exists and is not from an earlier report. Move it, or choose another"
                " output folder."
            )


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and termination until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        for delayed in caught:
            signal.raise_signal(delayed)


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


def replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write `files` beside the old ones, then swap them by renaming, which is undone on failure.

    Every old file leaves before a new one arrives, so not even a power cut mixes two runs.
    """
    check(folder, tuple(files))
    contents = {_LIST: "\n".join(files).encode(), **files}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _uninterrupted():
            stage, old = Path(tempfile.mkdtemp(prefix=".spm-", dir=folder)), _ours(folder)
            try:
                for name, content in contents.items():
                    (stage / "new" / name).parent.mkdir(parents=True, exist_ok=True)
                    (stage / "new" / name).write_bytes(content)
                leaving = [(folder / name, stage / "old" / name) for name in old]
                _move_all(leaving + [(stage / "new" / name, folder / name) for name in contents])
                shutil.rmtree(stage / "old", ignore_errors=True)
            finally:
                if not any(
                    path.is_file() for path in (stage / "old").rglob("*")
                ):  # else undoing failed too
                    shutil.rmtree(stage, ignore_errors=True)
        emptied = {parent for name in old for parent in PurePosixPath(name).parents[:-1]}
        for parent in sorted(emptied, reverse=True):
            with suppress(OSError):
                (folder / parent).rmdir()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder} ({error.strerror}); what it held is unchanged. Close any of"
            " its files that are open, or choose another folder."
        ) from None
