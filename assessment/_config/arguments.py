"""A table of a TOML file as the arguments of a class or a function."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from assessment._config.document import Section
from spm import InputError
from spm._common.errors import unknown


def names_of(function: Callable[..., Any], but: Collection[str] = ()) -> tuple[str, ...]:
    """The arguments that it takes by name."""
    every = inspect.signature(function).parameters.values()
    return tuple(
        entry.name for entry in every if entry.kind != entry.VAR_KEYWORD and entry.name not in but
    )


def required(section: Section, *names: str) -> None:
    for name in names:
        if name not in section.values:
            with section.blamed():
                raise InputError(f"The key {name!r} is missing. Give it.")


def kind_of(section: Section, key: str, kinds: Mapping[str, Any]) -> Any:
    with section.blamed():
        if key not in section.values:
            raise InputError(f"The key {key!r} is missing. Choose from: {', '.join(kinds)}.")
        if not isinstance(name := section.values[key], str) or name not in kinds:
            raise unknown(key, name, kinds)
        return kinds[name]


def without(section: Section, *names: str) -> dict[str, Any]:
    return {name: value for name, value in section.values.items() if name not in names}


def called(function: Callable[..., Any], section: Section, /, *but: str, **given: Any) -> Any:
    """With the table's keys, `but` some, and with `given` arguments beside or in place of them."""
    section.only((*names_of(function), *but))
    parameters = inspect.signature(function).parameters.values()
    needed = (one.name for one in parameters if one.default is one.empty)
    required(section, *(name for name in needed if name in names_of(function, given)))
    with section.blamed():
        return function(**without(section, *but) | given)
