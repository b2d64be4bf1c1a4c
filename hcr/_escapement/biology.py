"""Mortality, weight and maturity by age and season."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from hcr._engine import seasons
from spm import InputError
from spm._common.display import plain
from spm._common.display import years as in_words
from spm._common.errors import count, number
from spm._common.names import keywords
from spm._shared.reading import blamed, plain_table

BySeason: TypeAlias = Sequence[Sequence[float]] | Sequence[float]
_MOST_SEASONS, _MOST_AGES = 12, 50
_COLUMNS = ("year", "season", "age", "natural_mortality", "stock_weight", "maturity")
_ALIASES = {"m": "natural_mortality", "quarter": "season"} | {
    f"{name}_{unit}": name for name in ("stock_weight", "catch_weight") for unit in ("kg", "g")
}


def _is_list(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | Mapping)


def by_age(given: Any, what: str, ages: int | None = None, **limits: float) -> tuple[float, ...]:
    if not _is_list(given):
        raise InputError(f"{what} must be a list with a value for each age, not {given!r}.")
    found = tuple(number(value, f"Each value of {what}", **limits) for value in given)
    if ages is not None and len(found) != ages:
        raise InputError(f"{what} has {len(found)} ages, but the stock has {ages}. Give each once.")
    if not 2 <= len(found) <= _MOST_AGES:
        raise InputError(f"{what} has {len(found)} ages. Give from 2 to {_MOST_AGES}.")
    return found


def by_season(
    given: Any, what: str, ages: int, rows: int | None = None, **limits: float
) -> tuple[tuple[float, ...], ...]:
    """A row of ages for each season. A plain list of ages is one season."""
    given = list(given) if _is_list(given) else given
    nested = _is_list(given) and any(map(_is_list, given))
    found = tuple(by_age(row, what, ages, **limits) for row in (given if nested else [given]))
    if rows not in (None, len(found)) or len(found) > _MOST_SEASONS:
        raise InputError(
            f"{what} has {len(found)} rows. Give one for each of the"
            f" {rows or f'up to {_MOST_SEASONS}'} seasons, each with a value for every age."
        )
    return found


@keywords()
@dataclass(frozen=True, kw_only=True)
class Biology:
    """One year's biology of a stock that is assessed by age and season.

    Attributes:
        natural_mortality: A row of ages for each season. The rates are over the season.
        stock_weight: By age, at the start of the first season. Numbers times weights give the unit
            of the catch, as thousands times kg give tonnes.
        maturity: By age. The first age must be immature.
        catch_weight: A row of ages for each season; by default the stock weights.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import hcr
        >>> biology = hcr.Biology(
        ...     natural_mortality=[1.1, 0.9, 0.7], stock_weight=[5, 8, 11], maturity=[0, 0.4, 1]
        ... )
    """

    natural_mortality: BySeason
    stock_weight: Sequence[float]
    maturity: Sequence[float]
    catch_weight: BySeason | None = None

    def __post_init__(self) -> None:
        weight = by_age(self.stock_weight, "stock_weight", least=0)
        ages = len(weight)
        mortality = by_season(self.natural_mortality, "natural_mortality", ages, above=0, below=50)
        caught = [weight] * len(mortality) if self.catch_weight is None else self.catch_weight
        vars(self).update(
            natural_mortality=mortality,
            stock_weight=weight,
            maturity=by_age(self.maturity, "maturity", ages, least=0),
            catch_weight=by_season(caught, "catch_weight", ages, len(mortality), least=0),
        )
        if max(self.maturity) > 1:
            raise InputError("maturity is above 1. Give the share that is mature at each age.")
        if self.maturity[0]:
            raise InputError(
                "The first age must be immature, since next year's recruits are not forecast. Give"
                " it a maturity of 0, or start at a younger age."
            )
        if not self._arrays().spawning_weight.any():
            raise InputError("No age has both a maturity and a stock_weight above 0. Check both.")

    def _arrays(self) -> seasons.Biology:
        spawning = np.multiply(self.stock_weight, self.maturity)
        return seasons.Biology(
            np.array(self.natural_mortality), np.array(self.catch_weight), spawning
        )

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({field.name: getattr(self, field.name) for field in fields(self)})


def mean_of(every: Sequence[Biology]) -> Biology:
    names = [field.name for field in fields(Biology)]
    return Biology(**{name: np.mean([getattr(one, name) for one in every], 0) for name in names})


def _chosen(found: np.ndarray, years: Sequence[int] | None) -> Iterable[int]:
    if years is None:
        return np.unique(found).astype(int).tolist()
    if not _is_list(years) or len(years) != 2:
        raise InputError(
            f"years must be the first and the last, as in (1998, 2017), not {years!r}."
        )
    first = count(years[0], "The first year", least=0, most=9999)
    wanted = range(first, count(years[1], "The last year", least=first, most=9999) + 1)
    if absent := sorted(set(wanted) - set(found)):
        raise InputError(f"There is no row for {in_words(absent)}. Choose other years.")
    return wanted


def _of_year(values: Mapping[str, np.ndarray], rows: np.ndarray) -> Biology:
    """Each season must have each age that the table has."""
    season, age = values["season"], values["age"]
    grid = [(s, a) for s in np.unique(season) for a in np.unique(age)]
    have = list(zip(season[rows], age[rows], strict=True))
    for s, a in (cell for cell in grid if have.count(cell) != 1):
        raise InputError(f"Season {s:g} has age {a:g} in {have.count((s, a))} rows. Give one.")
    order = rows[np.lexsort((age[rows], season[rows]))].reshape(len(np.unique(season)), -1)
    return Biology(
        natural_mortality=values["natural_mortality"][order],
        stock_weight=values["stock_weight"][order[0]],
        maturity=values["maturity"][order[0]],
        catch_weight=values.get("catch_weight", values["stock_weight"])[order],
    )


@keywords()
def read_biology(source: Any, years: Sequence[int] | None = None) -> dict[int, Biology]:
    """The biology of several years, from a table with a row for each year, season and age.

    Args:
        source: A CSV file or a DataFrame with the columns year, season, age, natural_mortality
            (or M), stock_weight, maturity and, if it differs, catch_weight. The stock weight and
            the maturity are those of the first season.
        years: The first and the last to take; by default all.

    Returns:
        A `Biology` for each year, for `Cohorts`.

    Raises:
        InputError: If a year lacks a season or an age, or a value is impossible.

    Example:
        >>> import hcr
        >>> import pandas as pd
        >>> rows = {"year": 2024, "season": 1, "age": [0, 1], "M": [1.1, 0.9]}
        >>> table = pd.DataFrame(rows | {"stock_weight": [5, 9], "maturity": [0, 1]})
        >>> list(hcr.read_biology(table))
        [2024]
    """
    with blamed(source):
        table = plain_table.table(source)
        places = plain_table.columns(table, _COLUMNS, ("catch_weight",), _ALIASES)
        values = {name: plain_table.filled(table, place) for name, place in places.items()}
        for name in ("year", "season", "age"):
            steps = np.diff(np.unique(values[name]))
            if (values[name] % 1).any() or (name != "year" and (steps != 1).any()):
                raise InputError(f"Each {name} must be a whole number, with none left out.")
        found = {}
        for year in _chosen(values["year"], years):
            try:
                found[year] = _of_year(values, np.flatnonzero(values["year"] == year))
            except InputError as error:
                raise InputError(f"In {year}: {error}") from None
        return found
