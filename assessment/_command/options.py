"""Options that commands share, and their text as settings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import hcr
import spm
from assessment._config import ready_made
from assessment._config.sections import merged
from spm import InputError
from spm._shared.model import Prior, kinds_by_word, prior_kinds, typed_example

Name: TypeAlias = Annotated[
    str | None,
    typer.Option("--name", metavar="TEXT", help="The stock's name (default: the file's)."),
]
Unit: TypeAlias = Annotated[
    str | None, typer.Option("--unit", metavar="TEXT", help="The catch's unit, as a label.")
]
Priors: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--prior",
        metavar="NAME=MEDIAN,SD",
        help=(
            "A log-normal prior, with the sd of the log; NAME=off removes a default one. Priors on"
            " states end with ,TIME. An sd also takes invgamma:SHAPE,SCALE on its square, and"
            " n_bounds=LOWER,UPPER keeps n in a range. Repeatable."
        ),
    ),
]
Fixed: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--fix",
        metavar="NAME=VALUE",
        help="Hold a parameter: n=2 is Schaefer's model, n=1 Fox's. Repeatable.",
    ),
]
Start: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--start", metavar="NAME=VALUE", help="A start value. Repeatable."),
]
Step: TypeAlias = Annotated[
    float | None, typer.Option("--step", metavar="YEARS", help="The Euler step (default 0.0625).")
]
Deterministic: TypeAlias = Annotated[
    bool, typer.Option("--deterministic", help="Use deterministic reference points.")
]
Rule: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--rule",
        metavar="NAME",
        help=f"The rule for the advice: {', '.join(hcr.RULES)}. The first is the default.",
    ),
]
ShortLived: TypeAlias = Annotated[
    bool, typer.Option("--short-lived", help="Use the criteria's limits for short-lived stocks.")
]
Out: TypeAlias = Annotated[
    Path, typer.Option("--out", "-o", metavar="FOLDER", help="Where to write the report.")
]
Interval: TypeAlias = Annotated[
    tuple[float, float] | None,
    typer.Option(
        metavar="START END",
        help="The management interval (default: the calendar year after the data).",
    ),
]
Restarts: TypeAlias = Annotated[
    int | None,
    typer.Option(metavar="N", help="Refits from evenly spread start values (default 30)."),
]
Seed: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="Seeds those start values (default 0).")
]
Quiet: TypeAlias = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def pairs(entries: Sequence[str] | None, option: str, example: str) -> dict[str, str]:
    found = {}
    for entry in entries or ():
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not equals:
            raise InputError(f"{option} {entry} has no value. Write it as in {option} {example}.")
        if name in found:
            raise InputError(f"{option} {name} is given twice. Keep one.")
        found[name] = value
    return found


def _floats(text: str, counts: tuple[int, ...], what: str, example: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in counts:
        raise InputError(f"Cannot read {what}={text}. Write it as in {example}.")
    return values


def numbers(entries: Sequence[str] | None, option: str, example: str = "n=2") -> dict[str, float]:
    return {
        name: _floats(text, (1,), f"{option} {name}", f"{option} {example}")[0]
        for name, text in pairs(entries, option, example).items()
    }


def _prior(name: str, text: str) -> Prior | None:
    if text.lower() == "off":
        return None
    word, colon, rest = text.partition(":") if ":" in text else ("", "", text)
    if word.strip().lower() in ready_made.WORDS:
        try:
            return ready_made.typed(name, word.strip().lower(), rest)
        except InputError as error:
            raise InputError(f"Cannot read --prior {name}={text}. {error}") from None
    named = kinds_by_word()
    kind = named.get(word.strip().lower()) if colon else prior_kinds(name)[0]
    if kind is None:
        examples = " or ".join(f"--prior {typed_example(other)}" for other in named.values())
        raise InputError(
            f"Cannot read --prior {name}={text}. Name a distribution only as in {examples}, or a"
            f" ready-made prior by one of {', '.join(ready_made.WORDS)}."
        )
    example = f"--prior {typed_example(kind)}"
    if kind is spm.Bounds:
        example += " or n_bounds=1,inf"
    values = _floats(rest, (2, 3) if kind is spm.LogNormal else (2,), f"--prior {name}", example)
    try:
        prior: Prior = kind(*values[:2], **({"time": values[2]} if len(values) == 3 else {}))
    except InputError as error:
        raise InputError(f"--prior {name}={text} is impossible. {error}") from None
    return prior


def given(**values: Any) -> dict[str, Any]:
    """The options that were typed, which are laid over a file's settings."""
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def model(
    base: spm.Model,
    priors: Sequence[str] | None,
    fixed: Sequence[str] | None,
    start: Sequence[str] | None,
    step: float | None,
    deterministic: bool,
) -> spm.Model:
    """`base` with the options laid over it."""
    typed = {
        name: _prior(name, text) for name, text in pairs(priors, "--prior", "r=0.3,0.5").items()
    }
    return base.replace(
        priors=merged(base.priors, typed),
        fixed=merged(base.fixed, numbers(fixed, "--fix")),
        start=merged(base.start, numbers(start, "--start")),
        step=base.step if step is None else step,
        reference_points="deterministic" if deterministic else base.reference_points,
    )
