"""What the user says about a file, where the file does not make it plain."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from spm._common.errors import InputError, number, unknown

Names: TypeAlias = str | Sequence[str]
Indices: TypeAlias = Names | Mapping[str, float | None]
Errors: TypeAlias = Names | Mapping[str, str]

ERROR_KINDS = ("cv", "se", "log_se")
_WORDS = {"decimal": (".", ","), "dates": ("day-first", "month-first")}


def option(name: str) -> str:
    """An option as the command and as Python spell it."""
    flag = "index" if name == "indices" else name.replace("_", "-")
    return f"--{flag} (in Python or TOML, {name}=)"


def listed(names: Any) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


@dataclass(frozen=True)
class Choice:
    """The options of `read_stock`, which describes them."""

    time: Names | None = None
    catch: str | None = None
    indices: Indices | None = None
    effort: str | None = None
    covariate: str | None = None
    cv: Errors | None = None
    se: Errors | None = None
    log_se: Errors | None = None
    series: Names | None = None
    where: Mapping[str, Any] | None = None
    years: Sequence[float] | None = None
    sheet: Names | None = None
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            if name == "years":
                self._check_years()
            elif name in _WORDS:
                if value not in _WORDS[name]:
                    raise unknown(f"value of {name}", value, map(repr, _WORDS[name]))
            else:
                vars(self)[name] = _checked(name, value)

    def _check_years(self) -> None:
        if not isinstance(self.years, list | tuple) or len(self.years) != 2:
            raise InputError(f"years is {self.years!r}. Give the first year and the last.")
        first = number(self.years[0], "The first of years")
        vars(self)["years"] = (first, number(self.years[1], "The last of years", least=first))

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def replace(self, **changes: Any) -> "Choice":
        for name in changes.keys() - vars(self):
            raise unknown("option for reading", name, vars(self))
        return dataclasses.replace(self, **changes)

    def columns(self) -> list[str]:
        """Every column that is named as a series."""
        named = (self.catch, self.indices, self.effort, self.covariate)
        return [name for given in named for name in listed(given)]

    def errors(self) -> list[str]:
        """Every column or table that is named as holding errors."""
        return [
            name
            for given in (getattr(self, kind) for kind in ERROR_KINDS)
            for name in (given.values() if isinstance(given, Mapping) else listed(given))
        ]


def _checked(name: str, value: Any) -> Any:
    single = name in ("catch", "effort", "covariate", "encoding")
    if isinstance(value, Mapping) and name in ("indices", "where", *ERROR_KINDS):
        if name not in ERROR_KINDS or all(isinstance(entry, str) for entry in value.values()):
            return {str(key): entry for key, entry in value.items()}
    elif name == "where":
        raise InputError(f"where is {value!r}. Give each column with the value to keep.")
    elif isinstance(value, str | int) and not isinstance(value, bool):
        return str(value)
    elif not single and not isinstance(value, Mapping) and hasattr(value, "__iter__"):
        return tuple(str(entry) for entry in value)
    raise InputError(f"{name} is {value!r}. Give a name{'' if single else ', or a list of names'}.")
