"""`spm lengths`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import hcr
from assessment._command import empirical, reading, terminal
from hcr._empirical.rules import OF_LENGTHS
from hcr._shared.empirical import OPTIONS_OF_LENGTHS
from spm._shared.reading import Choice

EPILOG = """\b
Example:
  spm lengths ray.csv --linf 118 --lmat 78 --spr 0.4
"""


@reading.with_choice(OPTIONS_OF_LENGTHS)
@empirical.with_settings(OF_LENGTHS, with_rules=False)
def lengths(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A table of year,length,numbers, or of length by year."
        ),
    ],
    spr: Annotated[
        float | None,
        typer.Option(
            metavar="X", help="Add the lengths expected at this spawning potential ratio."
        ),
    ] = None,
    lmat: Annotated[
        float | None, typer.Option(metavar="X", help="The length at maturity, for --spr.")
    ] = None,
    weight_exponent: Annotated[
        float | None,
        typer.Option(metavar="X", help="b in weight = a length^b, for --spr (default 3)."),
    ] = None,
    as_json: empirical.Json = False,
    *,
    choice: Choice,
    **settings: Any,
) -> None:
    """Print Lc, the reference length, and each year's mean length, L25, L95, Lmax5% and Pmega."""
    with terminal.plain_errors():
        found = hcr.length_indicators(
            hcr.read_lengths(file, **choice.given()),
            spr=spr,
            lmat=lmat,
            weight_exponent=weight_exponent,
            **empirical.parsed(settings),
        )
    typer.echo(json.dumps(found.to_dict(), indent=1, allow_nan=False) if as_json else str(found))
