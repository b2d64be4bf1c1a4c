"""The `spm` command."""

from typing import Annotated

import typer

import spm
from assessment._command import (
    advise,
    assess,
    batch,
    check,
    compare,
    devices,
    export,
    init,
    lengths,
    mse,
    rule,
    sheet,
    single,
    taf,
)
from spm._common import guard

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(epilog=assess.EPILOG)(assess.assess)
app.command(epilog=check.EPILOG)(check.check)
app.command(epilog=init.EPILOG)(init.init)
app.command(epilog=compare.EPILOG)(compare.compare)
app.command(epilog=export.EPILOG)(export.export)
app.command(epilog=advise.EPILOG)(advise.advise)
app.command(epilog=sheet.EPILOG)(sheet.sheet)
app.command(epilog=taf.EPILOG)(taf.taf)
app.command(epilog=rule.EPILOG)(rule.rule)
app.command(epilog=lengths.EPILOG)(lengths.lengths)
app.command(epilog=single.ESCAPEMENT_EPILOG)(single.escapement)
app.command(epilog=single.FMSY_EPILOG)(single.fmsy)
app.command(epilog=batch.EPILOG)(batch.batch)
app.command(epilog=mse.MSE_EPILOG)(mse.mse)
app.command(epilog=mse.TUNE_EPILOG)(mse.tune)
app.command(epilog=devices.EPILOG)(devices.devices)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"spm-jax {spm.__version__}")
        raise typer.Exit


@app.callback(epilog="Example: spm assess albacore.csv --out report")
def main(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Surplus production assessment: from catch and index series to catch advice."""
    context.with_resource(guard.command())
