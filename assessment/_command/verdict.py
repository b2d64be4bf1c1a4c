"""The options that say how the model is judged."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from assessment._command import options
from spm import InputError

Grading: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--grading",
        metavar="graded|strict",
        help="Three grades (default), or the guidance's criteria read by the letter.",
    ),
]
Peels: TypeAlias = Annotated[
    int | None,
    typer.Option(
        "--peels",
        metavar="N",
        help="Years of the retrospective (default 5); 3 or 4 are at best marginal.",
    ),
]
Accept: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--accept",
        metavar='"N=REASON"',
        help="The reviewer accepts criterion N, from 3 to 7, for this reason. Repeatable.",
    ),
]
PeelIndices: TypeAlias = Annotated[
    Path | None,
    typer.Option(
        "--peel-indices",
        metavar="FILE",
        help="Each peel's own indices, as a table of peel,index,time,value and any sd_factor.",
    ),
]
RetroTest: TypeAlias = Annotated[
    bool,
    typer.Option(
        "--retro-test",
        help="Test by simulation whether Mohn's rho is more than chance; takes some seconds.",
    ),
]


def decisions(typed: Sequence[str] | None, settings: Any) -> dict[Any, str] | None:
    """The reasons that were typed, laid over those in a TOML file's `settings`."""
    if not typed:
        return None
    for entry in typed:
        if "=" not in entry:
            raise InputError(
                f'--accept {entry} has no reason. Write it as in --accept "4=the reason".'
            )
    of_file = {str(number): reason for number, reason in settings.get("accept", {}).items()}
    return of_file | options.pairs(typed, "--accept", '"4=the reason"')
