"""`spm export`."""

import dataclasses
import warnings
from pathlib import Path
from typing import Annotated

import typer

from assessment._command import options, reading, terminal
from spm import InputError
from spm._common import guard
from spm._shared.reading import Choice

EPILOG = """\b
Examples:
  spm export ray.toml --out inp.rds
  spm export albacore.csv --fix n=2 --out inp.json

\b
Then, in R:
  fit <- spict::fit.spict(readRDS("inp.rds"))
"""


@reading.with_choice()
def export(
    files: reading.Files,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE.rds|FILE.json", help="What to write.")
    ],
    force: Annotated[bool, typer.Option("--force", help="Replace that file.")] = False,
    variant: reading.Variant = None,
    *,
    choice: Choice,
    unit: options.Unit = None,
    prior: options.Priors = None,
    fix: options.Fixed = None,
    start: options.Start = None,
    step: options.Step = None,
    deterministic: options.Deterministic = False,
    interval: options.Interval = None,
) -> None:
    """Write the data and the model as SPiCT's input list, to be checked in R."""
    with terminal.plain_errors():
        config = reading.config(files, choice, None, unit, variant)
        given = config.read()
        for path in (*files, *config._data.files):
            guard.reading(path)
        replaces = guard.ANYTHING if force else guard.NOTHING
        guard.spare_inputs(out, replaces)
        if guard.real(out).exists() and not force:
            raise InputError(f"{out} exists. Replace it with --force, or choose another name.")
        model = options.model(given.model, prior, fix, start, step, deterministic)
        given = dataclasses.replace(given, model=model)
        if interval:
            given = dataclasses.replace(given, interval=interval, report_at=None)
        from spm._spict import export as exporter  # which brings JAX

        with warnings.catch_warnings(record=True, action="always") as caught:
            exporter.write(given, out, replaces)
    cautions = [
        f"Warning: {warning.message}" for warning in caught or () if warning.category is UserWarning
    ]
    if left := sorted(config._settings.keys() - {"interval", "report_at"}):
        cautions.append(f"Warning: SPiCT's list has no place for {', '.join(left)} of {files[0]}.")
    typer.echo("\n".join([str(given.stock), *cautions, "", f"Written: {out}"]))
