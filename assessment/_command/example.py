"""`spm example`: the files of a stock that comes with the package."""

from pathlib import Path
from typing import Annotated

import typer

from assessment._command import terminal
from spm import InputError
from spm._common import atomic
from spm._shared.data import example_files

EPILOG = """\b
Example:
  spm example albacore
  spm assess albacore.csv --out report
"""


def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="albacore, simulated or flatfish.")],
) -> None:
    """Write the CSV files of an example stock into this folder."""
    with terminal.plain_errors():
        sources = {Path(source.name): source.read_bytes() for source in example_files(name)}
        for path, content in sources.items():
            if path.exists() and not (path.is_file() and path.read_bytes() == content):
                raise InputError(f"{path} is here already, and differs. Move it, or go elsewhere.")
        for path, content in sources.items():
            if not path.exists():
                atomic.write(path, content)
            typer.echo(f"Wrote {path}")
