"""`spm escapement` and `spm fmsy`."""

import json
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from assessment._command import empirical, terminal
from assessment._config import document

_EXIT_CODES = """
\b
Exit codes:
  0  there is a result
  2  bad input; nothing was written
"""
ESCAPEMENT_EPILOG = f"\b\nExample:\n  spm escapement sprat.toml --out report\n{_EXIT_CODES}"
FMSY_EPILOG = f"\b\nExample:\n  spm fmsy pollack.toml --out report\n{_EXIT_CODES}"

File: TypeAlias = Annotated[Path, typer.Argument(metavar="FILE", help="The stock's TOML file.")]
Out: TypeAlias = Annotated[
    Path | None,
    typer.Option(
        "--out",
        "-o",
        metavar="FOLDER",
        help="For the report (default: report-FILE, or nowhere with --json).",
    ),
]


def _give(what: str, file: Path, out: Path | None, as_json: bool) -> None:
    with terminal.plain_errors():
        top = document.load(file)
        from assessment._config import operating, single
        from assessment._report.single import write

        result = getattr(single, what)(top)
        folder = out or (None if as_json else Path(f"report-{file.stem}"))
        report = folder and write(result, folder, empirical.origin(file, *operating.files_of(top)))
    typer.echo(json.dumps(result.to_dict(), indent=1) if as_json else f"{result}\nReport: {report}")


def escapement(file: File, out: Out = None, as_json: empirical.Json = False) -> None:
    """Advise by escapement with Fcap, from numbers at age and season.

    The file has the tables [cohorts] and [escapement].
    """
    _give("escapement", file, out, as_json)


def fmsy(file: File, out: Out = None, as_json: empirical.Json = False) -> None:
    """Work out Fmsy and its proxies from a life history or surveys.

    The file has the table [life_history], and [recruitment] with a steepness, a curve or surveys.
    """
    _give("proxies", file, out, as_json)
