"""The tables that every kind of TOML file shares: [data], [model] and [priors]."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import spm
from assessment._config import ready_made
from assessment._config.document import OFF, Section, is_off
from spm import InputError
from spm._common.errors import unknown
from spm._shared.model import PRIORS, Prior, example, family, kind_with
from spm._shared.reading import Choice, read_chosen

_OF_CHOICE = tuple(field.name for field in dataclasses.fields(Choice))
_DEFAULTS = spm.Model()
DATA_KEYS = ("files", "name", "catch_unit", *_OF_CHOICE)
MODEL_KEYS = tuple(field.name for field in dataclasses.fields(spm.Model) if field.name != "priors")
KEYS = {"data": DATA_KEYS, "model": MODEL_KEYS, "priors": PRIORS}


class Data(NamedTuple):
    """Where the data are, and how to read them."""

    files: tuple[Path, ...] = ()
    choice: Choice = Choice()
    name: str | None = None
    catch_unit: str | None = None

    def read(self) -> spm.Input:
        return read_chosen(self.files, self.choice, self.name, self.catch_unit)


def data(section: Section, base: Data | None = None) -> Data:
    """A [data] table, laid over `base`. No file is opened yet."""
    base = base or Data()
    given = section.only(DATA_KEYS, KEYS).values
    changes = {
        name: None if is_off(given[name]) else given[name] for name in given.keys() & _OF_CHOICE
    }
    if isinstance(timings := changes.get("indices"), Mapping):
        changes["indices"] = {
            name: None if timing == 0 else timing for name, timing in timings.items()
        }
    with section.blamed():
        found = Data(
            section.paths("files") or base.files,
            base.choice.replace(**changes),
            section.get("name", str, base.name),
            section.get("catch_unit", str, base.catch_unit),
        )
        if not found.files:
            raise InputError('There are no data. Name them in [data], as in files = ["stock.csv"].')
    return found


def _prior(priors: Section, name: str) -> Prior | None:
    given = priors.values[name]
    if is_off(given):
        return None
    if isinstance(given, Mapping):
        with priors.table(name).blamed():
            if ready := ready_made.of_table(name, given):
                return ready
    kind = kind_with(name, given.keys() if isinstance(given, Mapping) else set())
    keys = [field.name for field in dataclasses.fields(kind)]
    needed = set() if kind is spm.Bounds else {*keys[:2]}
    if isinstance(given, Mapping):
        priors.table(name).only(keys)
    if not isinstance(given, Mapping) or not given.keys() >= needed:
        _, first, second = example(kind)
        raise InputError(
            f"The prior on {name} is {given!r}. Write it as {name} = {{ {keys[0]} = {first},"
            f' {keys[1]} = {second} }}, or "{OFF}".'
        )
    with priors.table(name).blamed():
        prior: Prior = kind(**given)
    return prior


def merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Settings by name, less those that a new one replaces: q replaces q1 and q2.

    A ready-made prior is replaced under the name that it was given by.
    """

    def given_as(name: str) -> str:
        ready = getattr(old[name], "source", None) and name in ("rc", "ngamma")
        return {"rc": "r", "ngamma": "n"}[name] if ready else family(name)

    return {name: value for name, value in old.items() if given_as(name) not in new} | dict(new)


def _values(section: Section, name: str, old: Mapping[str, float]) -> dict[str, float]:
    if is_off(section.values.get(name)):
        return {}
    new = section.table(name).values
    _DEFAULTS.replace(
        **{name: dict.fromkeys(filter(lambda parameter: is_off(new[parameter]), new), 1.0)}
    )
    return {parameter: value for parameter, value in merged(old, new).items() if not is_off(value)}


def model(section: Section, priors: Section, base: spm.Model | None = None) -> spm.Model:
    """A [model] table and a [priors] table, laid over `base`."""
    base = base or _DEFAULTS
    section.only(MODEL_KEYS, KEYS | {"priors": ("priors",)})
    with priors.blamed():
        for name in priors.values:
            if family(name) not in PRIORS:
                raise unknown("key", name, PRIORS)
        given = {name: _prior(priors, name) for name in priors.values}
        _DEFAULTS.replace(priors=given)
    with section.blamed():
        changes = {
            name: getattr(_DEFAULTS, name) if is_off(value) else value
            for name, value in section.values.items()
        }
        changes |= {
            name: _values(section, name, getattr(base, name)) for name in ("fixed", "start")
        }
        return base.replace(priors=merged(base.priors, given), **changes)
