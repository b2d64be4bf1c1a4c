"""`spm compare`."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

import assessment
from assessment._command import options, reading, terminal
from assessment._config.config import read_config
from assessment._report import folder
from spm import InputError

EPILOG = """\b
Examples:
  spm compare ray.toml --out comparison
  spm compare ray.toml --variant schaefer --variant fox --reports

\b
Exit codes:
  0  the report is written; each run has its own verdict
  2  bad input; nothing was written
  3  no run has a catch; the report says why
"""


def compare(
    file: Annotated[
        Path, typer.Argument(metavar="FILE.toml", help="The assessment; spm init writes one.")
    ],
    out: options.Out = Path("comparison"),
    variant: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run only this variant beside the base. Repeatable."),
    ] = None,
    weight: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=W", help="A run's weight in the ensemble (default 1). Repeatable."
        ),
    ] = None,
    reports: Annotated[
        bool, typer.Option("--reports", help="Write each run's own report too; much slower.")
    ] = False,
    quiet: options.Quiet = False,
) -> None:
    """Run the base and the variants of a TOML file into one report, with their ensemble."""
    with terminal.plain_errors():
        if not reading.is_config(file):
            raise InputError(f"{file} is not a TOML file. Write one with: spm init {file}")
        base = read_config(file)
        if variant:
            chosen = {name: base.variant(name) for name in variant if name != base.name}
            base = dataclasses.replace(base, variants=chosen)
        weights = {run.name: run._weight for run in (base, *base.variants.values())}
        from assessment._variants.ensemble import checked_weights  # which brings JAX

        weights = checked_weights(
            weights | options.numbers(weight, "--weight", "fox=2"), [*weights]
        )
        folder.check(out)
        with terminal.progress(quiet) as progress:
            found = assessment.compare(base, progress=progress)
            found = dataclasses.replace(
                found, _origin={**found._origin, **terminal.command()}, _weights=weights
            )
            report = found.write(out, reports=reports, progress=progress)
    typer.echo(f"{found}\n\nReport: {report}")
    if all(result.advice is None for result in found.runs.values()):
        raise typer.Exit(terminal.Exit.NO_ADVICE)
