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
    example,
    export,
    init,
    lengths,
    mse,
    rule,
    sheet,
    single,
    taf,
)
from assessment._command.help import Command, Group
from spm._common import guard

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(cls=Command, epilog=example.EPILOG)(example.example)
app.command(cls=Command, epilog=assess.EPILOG)(assess.assess)
app.command(cls=Command, epilog=check.EPILOG)(check.check)
app.command(cls=Command, epilog=init.EPILOG)(init.init)
app.command(cls=Command, epilog=compare.EPILOG)(compare.compare)
app.command(cls=Command, epilog=export.EPILOG)(export.export)
app.command(cls=Command, epilog=advise.EPILOG)(advise.advise)
app.command(cls=Command, epilog=sheet.EPILOG)(sheet.sheet)
app.command(cls=Command, epilog=taf.EPILOG)(taf.taf)
app.command(cls=Command, epilog=rule.EPILOG)(rule.rule)
app.command(cls=Command, epilog=lengths.EPILOG)(lengths.lengths)
app.command(cls=Command, epilog=single.ESCAPEMENT_EPILOG)(single.escapement)
app.command(cls=Command, epilog=single.FMSY_EPILOG)(single.fmsy)
app.command(cls=Command, epilog=batch.EPILOG)(batch.batch)
app.command(cls=Command, epilog=mse.MSE_EPILOG)(mse.mse)
app.command(cls=Command, epilog=mse.TUNE_EPILOG)(mse.tune)
app.command(cls=Command, epilog=devices.EPILOG)(devices.devices)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"spm-jax {spm.__version__}")
        raise typer.Exit


@app.callback(epilog=example.EPILOG)
def main(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Surplus production assessment: from catch and index series to catch advice."""
    context.with_resource(guard.command())
