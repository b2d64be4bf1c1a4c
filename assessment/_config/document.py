"""A TOML file as tables that know their place, so that every error names it."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spm import InputError
from spm._common import guard
from spm._common.errors import count, unknown
from spm._shared.reading import read_text

FORMAT_VERSION = 1
OFF = "off"  # TOML has no null, so this word takes a setting away
_MOST_BYTES = 2**20


def key(name: str) -> str:
    """A key as TOML writes it."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else value(name)


def value(given: Any) -> str:
    """A value as TOML writes it, on one line."""
    if isinstance(given, bool):
        return str(given).lower()
    if isinstance(given, str):
        special = r'["\\\x00-\x1f\x7f\x85\u2028\u2029]'
        clean = given.encode(errors="replace").decode()
        return '"' + re.sub(special, lambda found: f"\\u{ord(found[0]):04X}", clean) + '"'
    if isinstance(given, Mapping):
        entries = ", ".join(f"{key(name)} = {value(one)}" for name, one in given.items())
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(given, list | tuple):
        return f"[{', '.join(map(value, given))}]"
    return repr(float(given)).removesuffix(".0")


def is_off(given: Any) -> bool:
    return isinstance(given, str) and given.lower() == OFF


@dataclass(frozen=True)
class Section:
    """One table of a file. `name` is its dotted path, and empty for the top."""

    file: Path
    name: str
    values: Mapping[str, Any]

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Names the file and the table in any error of input."""
        try:
            yield
        except InputError as error:
            if str(error).startswith((f"{self.file}: ", f"{self.file}, [")):
                raise
            place = f", [{self.name}]" if self.name else ""
            raise InputError(f"{self.file}{place}: {error}") from None

    def only(
        self, known: Collection[str], elsewhere: Mapping[str, Collection[str]] | None = None
    ) -> "Section":
        """Refuses any other key, with the nearest right one. `elsewhere` has other tables' keys."""
        with self.blamed():
            for name in self.values:
                if name in known:
                    continue
                near = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.8)
                for table, keys in (elsewhere or {}).items():
                    if not near and name in keys:
                        raise InputError(f"The key {name!r} belongs in [{table}]. Move it there.")
                raise unknown("key", name, known)
        return self

    def table(self, name: str) -> "Section":
        """The table of that name, empty if it is absent."""
        found = self.values.get(name, {})
        path = f"{self.name}.{key(name)}".removeprefix(".")
        if not isinstance(found, Mapping):
            with self.blamed():
                raise InputError(f"{name} must be a table, as in [{path}], not {found!r}.")
        return Section(self.file, path, found)

    def get(self, name: str, kind: type, default: Any = None) -> Any:
        """A value that must be of `kind`: str, bool or list."""
        found = self.values.get(name, default)
        if name in self.values and not isinstance(found, kind):
            words = {str: "text in quotes", bool: "true or false", list: "a list in brackets"}[kind]
            with self.blamed():
                raise InputError(f"{name} must be {words}, not {found!r}.")
        return found

    def path(self, name: str) -> Path:
        """One file, relative to this file's folder."""
        self.get(name, str)
        return self.paths(name)[0]

    def paths(self, name: str) -> tuple[Path, ...]:
        """One file or a list of them, each relative to this file's folder."""
        found = self.values.get(name, [])
        every = found if isinstance(found, list) else [found]
        if not all(isinstance(key, str) and key for key in every):
            with self.blamed():
                raise InputError(f'{name} must name files, as in ["catch.csv"], not {found!r}.')
        paths = tuple(self.file.parent / os.path.expanduser(key) for key in every)
        for path in paths:  # another variant's data are the user's too
            guard.reading(path)
        return paths


def load(path: str | os.PathLike[str]) -> Section:
    """The top of a file whose version this release can read, without its `format_version`."""
    top = Section(Path(path), "", {})
    with top.blamed():
        try:
            values = tomllib.loads(re.sub(r"\r(?!\n)", "\n", read_text(top.file, _MOST_BYTES)))
        except (ValueError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"This is not valid TOML: {error}. Put text in straight quotes, use / in paths and"
                " a decimal point in numbers, and give each key once."
            ) from None
        version = count(values.pop("format_version", 1), "format_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"It has format version {version}, but this release reads up to {FORMAT_VERSION}."
                " Upgrade spm-jax."
            )
    return Section(top.file, "", values)
