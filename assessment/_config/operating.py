"""The tables of a TOML file that describe a stock by its biology, and not by its data."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import hcr
import mse
from assessment._config.arguments import called, names_of, required
from assessment._config.document import Section
from spm import InputError

KEYS = {
    "life_history": names_of(mse.LifeHistory),
    "cohorts": (*names_of(hcr.Cohorts), "biology_years"),
    "female": names_of(mse.Sex),
    "male": names_of(mse.Sex),
    "community": names_of(mse.Community),
}
_FILES = {
    "cohorts": ("biology",),
    "community": ("species", "diet"),
    "recruitment": ("surveys",),
    "operating_model": ("exploitation_correlation",),
}


def paths_in(section: Section) -> dict[str, Path]:
    """By key, the files that a table names where it could also hold the values."""
    keys = _FILES.get(section.name, ())
    return {key: section.path(key) for key in keys if isinstance(section.values.get(key), str)}


def files_of(top: Section) -> list[Path]:
    return [path for name in _FILES for path in paths_in(top.table(name)).values()]


def life_history(section: Section) -> mse.LifeHistory:
    life: mse.LifeHistory = called(mse.LifeHistory, section)
    return life


def cohorts(section: Section) -> hcr.Cohorts:
    required(section.only(KEYS["cohorts"]), "biology")
    with section.blamed():
        if path := paths_in(section).get("biology"):
            biology = hcr.read_biology(path, section.values.get("biology_years"))
        elif "biology_years" in section.values:
            raise InputError(
                "biology_years has no effect unless biology names a file. Leave it out."
            )
        else:
            biology = called(hcr.Biology, section.table("biology"))
    found: hcr.Cohorts = called(hcr.Cohorts, section, "biology_years", biology=biology)
    return found


def _community(section: Section) -> mse.Community:
    given: dict[str, Any] = {**paths_in(section)}
    required(section.only(KEYS["community"]), "species", "diet")
    if "species" not in given:
        tables = section.table("species")
        given["species"] = {name: called(mse.Species, tables.table(name)) for name in tables.values}
    if "diet" not in given:
        given["diet"] = section.table("diet").values
    found: mse.Community = called(mse.Community, section, **given)
    return found


class Kind(NamedTuple):
    model: Any
    tables: Mapping[str, Callable[[Section], Any]]  # what makes each of its first arguments


KINDS = {
    "production": Kind(mse.ProductionModel, {}),
    "age": Kind(mse.AgeModel, {"life_history": life_history}),
    "seasonal": Kind(mse.SeasonalModel, {"life_history": life_history}),
    "cohort": Kind(mse.CohortModel, {"cohorts": cohorts}),
    "length": Kind(
        mse.LengthModel, dict.fromkeys(("female", "male"), lambda table: called(mse.Sex, table))
    ),
    "community": Kind(mse.CommunityModel, {"community": _community}),
}
