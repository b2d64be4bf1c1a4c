"""The options that say how to read the data, for every command that reads any."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from assessment._command import options, terminal
from assessment._config.config import Config, read_config
from assessment._config.sections import Data
from spm import InputError
from spm._shared.reading import ERROR_KINDS, Choice

Command: TypeAlias = Callable[..., None]

Files: TypeAlias = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help=(
            "The data: text tables, workbooks, or SPiCT's input list (.rds, .RData, .json). Or one"
            " TOML file that describes the assessment."
        ),
    ),
]

Variant: TypeAlias = Annotated[
    str | None, typer.Option("--variant", metavar="NAME", help="A variant of the TOML file.")
]

_MANY, _ERRORS = list[str], "[SERIES=]COLUMN"
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "time": (
        _MANY,
        "COLUMN[+COLUMN]",
        "The years or dates, plus any quarter or month. Repeatable.",
    ),
    "catch": (str, "COLUMN[+COLUMN]", "The column of catches, or several to add up."),
    "indices": (
        _MANY,
        "COLUMN[=WHEN]",
        "An index column, and the fraction of the year at which it is taken (default 0)."
        " Repeatable. Give none for catch and effort alone.",
    ),
    "effort": (str, "COLUMN", "The column of fishing effort."),
    "covariate": (str, "COLUMN", "A column that drives productivity."),
    "cv": (_MANY, _ERRORS, "Yearly CVs that weight a series. Repeatable."),
    "se": (_MANY, _ERRORS, "Likewise standard errors, in the series' unit."),
    "log_se": (_MANY, _ERRORS, "Likewise standard errors of the log, as JABBA's."),
    "series": (_MANY, "COLUMN", "A column that tells a long table's series apart. Repeatable."),
    "where": (_MANY, "COLUMN=VALUE", "Read only these rows. Repeatable."),
    "years": (tuple[float, float], "FIRST LAST", "Read only these years."),
    "sheet": (_MANY, "NAME", "A sheet, or an object in an R file, to read. Repeatable."),
    "decimal": (str, ".|,", "The decimal mark, where the numbers leave a doubt."),
    "dates": (str, "day-first|month-first", "The order in dates, where they leave a doubt."),
    "encoding": (str, "NAME", "Of a text file that is not Unicode, such as cp1250."),
}


def _indices(entries: Sequence[str]) -> dict[str, float | None]:
    """Each column with its timing, or None for one that has none."""
    chosen: dict[str, float | None] = {}
    if any(entry.lower() in ("", "none") for entry in entries):
        if len(entries) > 1:
            raise InputError("--index none leaves out every index. Give it alone.")
        return chosen
    for entry in entries:
        name, _, when = entry.rpartition("=")
        try:
            name, timing = (name, float(when.replace(",", "."))) if name else (entry, None)
        except ValueError:
            name, timing = entry, None
        if name in chosen:
            raise InputError(f"--index {name} is given twice. Keep one.")
        chosen[name] = timing
    return chosen


def _where(entries: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for entry in entries:
        ((name, value),) = options.pairs([entry], "--where", "Zone=8c").items()
        found.setdefault(name, []).append(value)
    return found


def _value(name: str, given: Any) -> Any:
    if name == "indices":
        return _indices(given)
    if name == "where":
        return _where(given)
    if name in ERROR_KINDS and any("=" in entry[1:] for entry in given):
        return options.pairs(given, _flag(name), "LPUE=sdev")
    return given


def _flag(name: str) -> str:
    return "--index" if name == "indices" else f"--{name.replace('_', '-')}"


def _parameter(name: str) -> inspect.Parameter:
    kind, metavar, meaning = _OPTIONS[name]
    annotation = Annotated[kind | None, typer.Option(_flag(name), metavar=metavar, help=meaning)]  # type: ignore[valid-type]
    return inspect.Parameter(
        f"read_{name}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def is_config(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def config(
    files: list[Path], choice: Choice, name: str | None, unit: str | None, variant: str | None
) -> Config:
    """What a command's files describe, with its options laid over a TOML file's."""
    if len(files) > 1 or not is_config(files[0]):
        if variant:
            raise InputError("--variant needs a TOML file. Write one with spm init.")
        return Config(Data(tuple(files), choice, name, unit))
    found = read_config(files[0])
    found = found.variant(variant) if variant else found
    of_config = found._data
    merged = of_config.choice.replace(**choice.given())
    return dataclasses.replace(
        found,
        _data=Data(of_config.files, merged, name or of_config.name, unit or of_config.catch_unit),
    )


def with_choice(names: Iterable[str] = tuple(_OPTIONS)) -> Callable[[Command], Command]:
    """Gives a command those options, which arrive together as its keyword `choice`."""

    def extend(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: arguments.pop(f"read_{name}") for name in names}
            with terminal.plain_errors():
                for name in [name for name, value in given.items() if value == ""]:
                    raise InputError(f"{_flag(name)} is empty. Give it a value, or leave it out.")
                choice = Choice(
                    **{name: _value(name, value) for name, value in given.items() if value}
                )
            command(choice=choice, **arguments)

        signature = inspect.signature(command)
        every = [
            new
            for old in signature.parameters.values()
            for new in (map(_parameter, names) if old.name == "choice" else [old])
        ]
        vars(run)["__signature__"] = signature.replace(parameters=every)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
        return run

    return extend
