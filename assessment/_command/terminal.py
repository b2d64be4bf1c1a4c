"""What the commands show while they work, and how they end."""

import enum
import io
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from spm import SpmError
from spm._common import interrupt
from spm._common.progress import Progress


class Exit(enum.IntEnum):
    BAD_INPUT = 2
    NO_ADVICE = 3
    REJECTED = 4
    INTERRUPTED = interrupt.EXIT_CODE


def quoted(word: str) -> str:
    """As this system's shell needs it. cmd.exe knows no single quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w\\/:.=+-]+", word):
        return word
    escaped = subprocess.list2cmdline([word])  # which quotes for spaces alone, and not for & or (
    return escaped if escaped.startswith('"') else f'"{escaped}"'


def command() -> dict[str, str]:
    """The command as it was typed, for a report's provenance."""
    return {"command": " ".join(map(quoted, ["spm", *sys.argv[1:]]))}


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with one message and no traceback, where the user can cure the fault."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(
            stream, io.TextIOWrapper
        ):  # a name that the terminal cannot encode is no fault
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    except SpmError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(Exit.BAD_INPUT) from None
    except OSError as error:  # even asking whether a file exists can be denied
        if error.filename is None:
            raise
        typer.echo(
            f"Error: Cannot use {error.filename} ({error.strerror}). Check the path.", err=True
        )
        raise typer.Exit(Exit.BAD_INPUT) from None
    except KeyboardInterrupt:
        typer.echo("Interrupted.", err=True)
        raise typer.Exit(Exit.INTERRUPTED) from None


@contextmanager
def progress(quiet: bool) -> Iterator[Progress | None]:
    """A bar on a terminal, and a line for each stage in a log."""
    labels = {"fit": "fit (compiles on first use)"}
    if quiet:
        yield None
    elif not sys.stderr.isatty():

        def log(stage: str, done: int, total: int) -> None:
            if done == 0 and total:
                typer.echo(f"Working on: {labels.get(stage, stage)}", err=True)

        yield log
    else:
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.SpinnerColumn(),
            bars.TextColumn("{task.description}"),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
        )
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:
            task = display.add_task("reading")
            yield lambda stage, done, total: display.update(
                task, description=labels.get(stage, stage), completed=done, total=total
            )
