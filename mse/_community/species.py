"""The species of a community, and the tables that list them and their diets."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse._settings import Settings, bounded
from spm import InputError
from spm._common.errors import unknown
from spm._common.names import keywords
from spm._shared.reading import blamed, plain_table

# The headings of the LeMans tables, in which L50 is the selectivity's.
_ALIASES = {
    **dict.fromkeys(("species", "species_names"), "name"),
    **{"w_a": "weight_a", "w_b": "weight_b", "a": "recruit_slope", "b": "most_recruits"},
    **{"l50": "selectivity_l50", "eta": "selectivity_slope"},
}


@keywords()
@dataclass(frozen=True, kw_only=True)
class Species(Settings):
    """One stock of a `Community`. Lengths are in cm.

    Attributes:
        linf: The von Bertalanffy asymptotic length.
        k: The growth rate, per year.
        lmat: The length at 50% maturity.
        recruit_slope: Millions of recruits for each thousand tonnes of SSB,
        most_recruits: up to this many millions.
        selectivity_l50: The length at which half are retained.
        selectivity_slope: Of the logistic selectivity, per cm.
        weight_a: The weight in g is weight_a × length ** weight_b.
        weight_b: See `weight_a`.
        fleet: The name of the one that catches it.
        catchability: Its F at an effort of 1 in that fleet.
        price: Of a tonne, for the value of the catch.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> cod = mse.Species(
        ...     linf=120, k=0.2, lmat=55, recruit_slope=2, most_recruits=300, selectivity_l50=40
        ... )
    """

    linf: float
    k: float
    lmat: float
    recruit_slope: float
    most_recruits: float
    selectivity_l50: float
    selectivity_slope: float = 0.25
    weight_a: float = 0.01
    weight_b: float = 3.0
    fleet: str = ""
    catchability: float = 1.0
    price: float | None = None

    def __post_init__(self) -> None:
        for name in ("linf", "lmat", "weight_a", "selectivity_slope"):
            self._number(name, above=0, most=1e4)
        for name in ("recruit_slope", "most_recruits"):
            self._number(name, above=0, most=1e15)
        self._number("k", above=0, most=10)
        self._number("weight_b", least=1, most=5)
        self._number("catchability", least=0, most=50)
        self._number("price", least=0)
        self._number("selectivity_l50", least=0)
        self._kind("fleet", str, "text")
        for name in ("lmat", "selectivity_l50"):
            if getattr(self, name) >= self.linf:
                raise InputError(
                    f"{name} ({getattr(self, name):g}) must be below linf ({self.linf:g}). Give"
                    " both in cm."
                )


def _each_once(names: list[str], places: list[str]) -> None:
    for name, place in zip(names, places, strict=True):
        if name.casefold().strip(":") in ("total", "sum"):
            raise InputError(f"{name!r} in {place} is no species. Remove that total.")
        if not name or names.count(name) > 1:
            raise InputError(f"The species {name!r} in {place} needs a name of its own. Give one.")


def read_species(source: Any) -> dict[str, Species]:
    """From a CSV file or a DataFrame, with a row for each."""
    fields = dataclasses.fields(Species)
    needed = [field.name for field in fields if field.default is dataclasses.MISSING]
    optional = [field.name for field in fields if field.name not in needed]
    with blamed(source):
        table = plain_table.table(source)
        places = plain_table.columns(table, ["name", *needed], optional, _ALIASES)
        columns: dict[str, Any] = {
            name: table.texts(at) if name in ("name", "fleet") else plain_table.filled(table, at)
            for name, at in places.items()
        }
        _each_once(names := columns.pop("name"), table.places)
        found = {}
        for row, name in enumerate(names):
            try:
                found[name] = Species(**{key: values[row] for key, values in columns.items()})
            except InputError as error:
                raise InputError(f"{name}, in {table.places[row]}: {error}") from None
        return found


def read_diet(source: Any, names: Iterable[str]) -> dict[str, dict[str, float]]:
    """From a table with a row for each predator, and after its name a column for each prey."""
    with blamed(source):
        table = plain_table.table(source)
        predators, prey = table.texts(0), table.header[1:]
        _each_once(predators, table.places)
        _each_once(prey, ["the header"] * len(prey))
        shares = np.transpose([plain_table.filled(table, at + 1) for at in range(len(prey))])
        rows = (dict(zip(prey, row, strict=True)) for row in shares)
        return checked_diet(dict(zip(predators, rows, strict=False)), names)


def checked_diet(given: Mapping[str, Any], names: Iterable[str]) -> dict[str, dict[str, float]]:
    """Each predator's prey, with the weights that are above 0."""
    names, found = list(names), {}
    for predator, prey in given.items():
        if predator not in names:
            raise unknown("predator in the diet:", predator, names)
        if isinstance(prey, list | tuple) and all(isinstance(name, str) for name in prey):
            prey = dict.fromkeys(prey, 1.0)
        if not isinstance(prey, Mapping):
            raise InputError(
                f"The diet of {predator} must be a list of species, or a weight for each by name,"
                f" not {prey!r}."
            )
        for name in (name for name in prey if name not in names):
            raise unknown(f"species in the diet of {predator}:", name, names)
        weights = {
            name: bounded(weight, f"The weight of {name} in the diet of {predator}", least=0)
            for name, weight in prey.items()
        }
        if eaten := {name: weight for name, weight in weights.items() if weight}:
            found[predator] = eaten
    return found
