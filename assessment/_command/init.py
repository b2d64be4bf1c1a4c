"""`spm init`."""

from pathlib import Path
from typing import Annotated

import typer

from assessment._command import options, reading, terminal
from assessment._config import template
from assessment._config.sections import Data
from spm import InputError
from spm._common import atomic, guard
from spm._shared.reading import Choice

EPILOG = """\b
Examples:
  spm init albacore.csv
  spm init catch.csv surveys.xlsx --index spring=0.25 --unit t --out ray.toml
"""


@reading.with_choice()
def init(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="The data, as for spm assess.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="FILE.toml", help="What to write (default: STEM.toml, here)."
        ),
    ] = None,
    *,
    choice: Choice,
    name: options.Name = None,
    unit: options.Unit = None,
) -> None:
    """Write a commented TOML file that describes an assessment of the data.

    It never overwrites a file.
    """
    with terminal.plain_errors():
        data = Data(tuple(files), choice, name, unit)
        given, path = data.read(), out or Path(f"{files[0].stem}.toml")
        if not reading.is_config(path):
            raise InputError(f"--out {path} must end in .toml.")
        if guard.real(path).exists():
            raise InputError(f"{path} exists. Move it, or choose another name with --out.")
        atomic.write(path, template.text(data, given, path).encode())
    quoted = terminal.quoted(str(path))
    typer.echo(
        f"{given.stock}\n\nWritten: {path}\nNext: spm assess {quoted}, or spm compare {quoted}"
    )
