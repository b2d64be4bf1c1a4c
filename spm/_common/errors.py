"""The errors that are ours to explain, and the checks that raise them."""

import dataclasses
import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

Frozen = TypeVar("Frozen")
_MOST_SHOWN = 80


class SpmError(Exception):
    """Something that the user can cure. The message says how."""


class InputError(SpmError, ValueError):
    """Data or a setting that cannot be used."""


class ResultError(SpmError):
    """A result was asked for that this fit cannot give, such as advice from a failed fit."""


def _nearest(name: str, known: list[str]) -> str | None:
    """A slip of a letter or two; or else the likest with the same first word; or any like it."""
    by_lower_case, name = {word.lower(): word for word in known}, name.lower()
    kin = [word for word in by_lower_case if word.split("_")[0] == name.split("_")[0]]
    for words, cutoff in ((list(by_lower_case), 0.85), (kin, 0.0), (list(by_lower_case), 0.6)):
        if found := difflib.get_close_matches(name, words, n=1, cutoff=cutoff):
            return by_lower_case[found[0]]
    return None


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    known = list(known)
    hint = f"Did you mean {nearest!r}? " if (nearest := _nearest(str(name), known)) else ""
    shown = ", ".join(known[:_MOST_SHOWN]) + (" and more" if len(known) > _MOST_SHOWN else "")
    return InputError(f"Unknown {kind} {name!r}. {hint}Choose from: {shown}.")


def replaced(settings: Frozen, changes: Mapping[str, Any], kind: str, *further: str) -> Frozen:
    """A copy of a dataclass with some fields changed. `kind` is what to call an unknown one.

    `further` are names that the caller takes too, and so may have been meant.
    """
    instance: Any = settings
    known = [field.name for field in dataclasses.fields(instance)]
    for name in changes.keys() - known:
        raise unknown(kind, name, [*known, *further])
    changed: Frozen = dataclasses.replace(instance, **changes)
    return changed


def number(
    value: object,
    what: str,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
) -> float:
    """`value` as a finite float within its range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{what} must be a number, not {value!r}.")
    result = float(value) if abs(value) < 1e300 else math.inf  # type: ignore[operator]
    if not math.isfinite(result):
        raise InputError(f"{what} must be a finite number, not {value}.")
    if above is not None and result <= above:
        raise InputError(f"{what} must be above {above:g}, not {result:g}.")
    if least is not None and result < least:
        raise InputError(f"{what} must be at least {least:g}, not {result:g}.")
    if below is not None and result >= below:
        raise InputError(f"{what} must be below {below:g}, not {result:g}.")
    return result


def count(value: object, what: str, *, least: int = 1, most: int | None = None) -> int:
    """`value` as a whole number within its range.

    `most` is well above real use. It turns a slip of the keyboard into a refusal, where the work
    would otherwise run for days or out of memory.
    """
    result = number(value, what, least=least)
    if not result.is_integer():
        raise InputError(f"{what} must be a whole number, not {result:g}.")
    if most is not None and result > most:
        raise InputError(
            f"{what} must be at most {most:,}, not {result:,.16g}. Give a smaller number."
        )
    return int(result)
