"""What the frozen settings of a simulation share."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any, Self

from spm import InputError
from spm._common.display import plain
from spm._common.errors import count, number, replaced, unknown


class Settings:
    """A base of frozen dataclasses whose fields are checked as they are made."""

    def _fields(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    def _changes(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        defaults = {field.name: field.default for field in fields}
        return {name: value for name, value in self._fields().items() if value != defaults[name]}

    def _identity(self) -> dict[str, Any]:
        """What a checkpoint knows it by. A setting of a later release does not change that."""
        found = self._changes().items()
        return {
            name: value._identity() if isinstance(value, Settings) else value
            for name, value in found
        }

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed."""
        return replaced(self, changes, f"setting of {type(self).__name__}:")

    def to_dict(self) -> dict[str, Any]:
        return plain(self._fields())

    def _number(self, name: str, *, most: float | None = None, **limits: float) -> None:
        if not self._optional(name):
            vars(self)[name] = bounded(getattr(self, name), name, most=most, **limits)

    def _count(self, name: str, *, least: int = 1, most: int) -> None:
        if not self._optional(name):
            value = bounded(getattr(self, name), name, most=most)
            vars(self)[name] = count(value, name, least=least)

    def _numbers(self, name: str, **limits: Any) -> None:
        if not self._optional(name):
            vars(self)[name] = several(getattr(self, name), name, **limits)

    def _optional(self, name: str) -> bool:
        """Whether the setting is None, and may be."""
        default = self.__dataclass_fields__[name].default  # type: ignore[attr-defined]
        return getattr(self, name) is None and default is None

    def _only_one(self, first: str, second: str) -> None:
        if getattr(self, first) is not None and getattr(self, second) is not None:
            raise InputError(f"{first} and {second} set the same thing. Keep one.")

    def _kind(self, name: str, kind: type, words: str) -> None:
        if not isinstance(getattr(self, name), kind):
            raise InputError(f"{name} must be {words}, not {getattr(self, name)!r}.")


def bounded(value: Any, what: str, *, most: float | None = None, **limits: float) -> float:
    result = number(value, what, **limits)
    if most is not None and result > most:
        raise InputError(f"{what} must be at most {most:g}, not {result:g}.")
    return result


def several(values: Any, what: str, *, size: int | None = None, **limits: Any) -> tuple[float, ...]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list of numbers, not {values!r}.")
    found = tuple(bounded(value, f"Each value of {what}", **limits) for value in values)
    if not found or size not in (None, len(found)):
        raise InputError(f"{what} has {len(found)} values. Give {size or 'at least one'}.")
    return found


def choice(value: Any, what: str, options: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise unknown(what, value, options)
    return value


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()
