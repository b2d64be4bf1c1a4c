"""What the commands of the empirical rules share: their options, and the reference values' file."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar

import typer

import hcr
from assessment._command import terminal
from assessment._origin import describe_file
from hcr._empirical.rules import using
from hcr._shared.empirical import OPTIONS_OF_LENGTHS, REFERENCES_FILE, SETTINGS, flag, lengths_of
from spm import InputError
from spm._common import guard
from spm._shared.reading import (
    Choice,
    Table,
    blamed,
    called,
    contents_of,
    holds_lengths,
    listed,
    same_name,
    sheet_names,
    tables_in,
)

Command = TypeVar("Command", bound=Callable[..., None])

LengthsFile: TypeAlias = Annotated[
    Path | None,
    typer.Option(
        "--lengths", metavar="FILE", help="A table of year,length,numbers or year,mean_length."
    ),
]
LengthUnit: TypeAlias = Annotated[
    str | None, typer.Option("--length-unit", metavar="cm|mm", help="Sets how lengths print.")
]
Reset: TypeAlias = Annotated[
    bool,
    typer.Option("--reset-references", help="Fix the reference values anew, as after a review."),
]
Json: TypeAlias = Annotated[
    bool, typer.Option("--json", help="Print the unrounded results as JSON.")
]

_METAVARS = {float: "X", int: "N", list: "YEARS", str: "TEXT"}
_YEARS = re.compile(r"\s*(\d{1,4})\s*(?:[-:]\s*(\d{1,4})\s*)?", re.ASCII)


def _option(name: str, with_rules: bool) -> inspect.Parameter:
    kind, meaning, _ = SETTINGS[name]
    if with_rules and (rules := using(name)) != hcr.EMPIRICAL_RULES:
        meaning += f" For {', '.join(rules)}."
    words = isinstance(kind, tuple)
    metavar = "|".join(kind) if words else _METAVARS.get(kind)
    option = typer.Option(flag(name), metavar=metavar, help=meaning)
    typed = (str if words or kind is list else kind) | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[typed, option]
    )


def with_settings(names: Iterable[str], with_rules: bool = True) -> Callable[[Command], Command]:
    """Gives a command an option for each setting, which arrives in its `**settings`."""

    def extend(command: Command) -> Command:
        signature = inspect.signature(command)
        *declared, _ = signature.parameters.values()
        every = [*declared, *(_option(name, with_rules) for name in names)]
        vars(command)["__signature__"] = signature.replace(parameters=every)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
        return command

    return extend


def _years(text: str, name: str) -> list[int]:
    years: list[int] = []
    for part in text.split(","):
        found = _YEARS.fullmatch(part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else ()
        if not span:
            raise InputError(
                f"Cannot read {flag(name)} {text}. Write it as in {flag(name)} 2015,2017-2021."
            )
        years += span
    return years


def parsed(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _years(value, name) if SETTINGS[name].kind is list else value
        for name, value in settings.items()
        if value is not None
    }


def _for_lengths(choice: Choice, path: Path) -> Choice:
    """The options that bear on the lengths. --sheet does so only if it names a table of them."""
    of_lengths = Choice(**{key: getattr(choice, key) for key in OPTIONS_OF_LENGTHS})
    known = sheet_names(path) if choice.sheet else []
    sheets = [name for name in listed(choice.sheet) if called(name, known)]
    chosen = of_lengths.replace(sheet=sheets or None)
    with blamed(path):
        holds = not sheets or any(map(holds_lengths, tables_in(path, chosen)))
    return chosen if holds else of_lengths.replace(sheet=None)


def for_data(choice: Choice, data: Sequence[Path], lengths: Path | None) -> Choice:
    """`choice` without the sheets, and the columns of --where, that only the lengths have."""
    if lengths is None or not (choice.sheet or choice.where):
        return choice
    of_lengths = _for_lengths(choice, lengths)
    with blamed(lengths):
        tables = [table for table in tables_in(lengths, of_lengths) if holds_lengths(table)]
    elsewhere = [path for path in data if not path.exists() or not path.samefile(lengths)]
    known = sheet_names(elsewhere) if of_lengths.sheet and elsewhere else []
    labels = [label for table in tables for label in (table.label, table.topic)]
    sheets = [
        name
        for name in listed(choice.sheet)
        if called(name, known) or not called(name.rpartition("$")[2], labels)
    ]
    choice = choice.replace(sheet=sheets or None)
    with blamed(data):
        found = contents_of(data, choice) if choice.where else ""

    def has(some: Iterable[Table], name: str) -> bool:
        return any(same_name(name, heading) for table in some for heading in table.header)

    others = [] if isinstance(found, str) else [t for t in found if not holds_lengths(t)]
    where = {
        name: value
        for name, value in (choice.where or {}).items()
        if has(others, name) or not has(tables, name)
    }
    return choice.replace(where=where or None)


def read_lengths(
    path: Path | None, unit: str | None, choice: Choice
) -> hcr.Lengths | hcr.MeanLengths | None:
    if path is None and unit is not None:
        raise InputError("--length-unit has no effect without --lengths. Leave it out.")
    if path is None:
        return None
    return lengths_of(path, _for_lengths(choice, path), unit, shared=True)


def read_references(path: Path | None, reset: bool) -> hcr.References | None:
    if path is None and reset:
        raise InputError("--reset-references has no effect without --references. Give the file.")
    saved = hcr.read_references(path) if path and path.exists() else None
    return None if reset else saved


def save_references(path: Path, old: hcr.References | None, new: hcr.References | None) -> str:
    """Write the file if the values have changed, and say what is in force."""
    if new is None or not (new.values or (old and old.values)):
        return ""
    if new == old:
        return f"Reference values: read from {path}"
    new.write(path)
    return f"Reference values: saved in {path}. Keep it for the stock's next advice."


class KeptReferences:
    """The file of reference values that is `named`, or else the one beside the data."""

    def __init__(self, named: Path | None, data: Path, reset: bool) -> None:
        self._named, self._place = named, named or data.with_name(f"{data.stem}.references.json")
        self.saved = read_references(self._place, reset)
        if named and self.saved is None:  # one that is only read may be read-only
            guard.claim(named, REFERENCES_FILE)

    def save(self, new: hcr.References | None) -> str:
        try:
            return save_references(self._place, self.saved, new)
        except InputError as error:
            if self._named:
                raise
            # Data in a read-only folder are no reason to withhold the advice.
            typer.echo(f"Warning: {error} The report's folder has a copy.", err=True)
            return ""


def origin(*paths: Path | None) -> dict[str, Any]:
    return {**terminal.command(), "files": [describe_file(file) for file in paths if file]}
