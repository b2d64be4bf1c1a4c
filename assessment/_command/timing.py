"""The options for the years between the data and the advice."""

from typing import Annotated, TypeAlias

import typer

IntermediateCatch: TypeAlias = Annotated[
    list[float] | None,
    typer.Option(
        "--intermediate-catch",
        metavar="CATCH",
        help=(
            "The total catch from the end of the catch series to the interval's start, which may be"
            " 0. Or repeat it for each year."
        ),
    ),
]
IntermediateSdFactor: TypeAlias = Annotated[
    float | None,
    typer.Option(
        "--intermediate-sd-factor", metavar="FACTOR", help="Multiplies that catch's sd (default 1)."
    ),
]


def catches(typed: list[float] | None) -> float | list[float] | None:
    """One value is the total, and several are those of the years."""
    if not typed:
        return None
    return typed[0] if len(typed) == 1 else typed
