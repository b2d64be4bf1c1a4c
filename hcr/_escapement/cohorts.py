"""A stock as an assessment by age and season leaves it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hcr._engine import seasons
from hcr._escapement.biology import Biology, BySeason, by_age, by_season
from spm import InputError
from spm._common.display import plain, years
from spm._common.errors import count, number, replaced
from spm._common.names import keywords


def _year(key: Any, what: str) -> int:
    """TOML has its keys as text."""
    year = int(key) if isinstance(key, str) and key.isascii() and key.isdigit() else key
    return count(year, f"Each year of {what}", least=0, most=9999)


@keywords()
@dataclass(frozen=True, kw_only=True)
class Cohorts:
    """The numbers at age as a fishing year starts, with the pattern of fishing and the biology.

    Attributes:
        year: That in which the fishing year starts.
        numbers: By age. The first are the recruits, and the last is a plus group.
        exploitation: F over each season, as a row of ages for each. Only its shape counts.
        biology: That of one year, or of several by year as `read_biology` gives them. A forecast
            takes their mean, and each replicate of a simulation draws one.
        recruits: The estimates of past years, by year. A forecast then takes their geometric mean
            from 11 to 2 years before, in place of the first of `numbers`.
        pattern_f: The F that `exploitation` stands for; by default its own Fbar.
        first_age: That of the recruits.
        fbar_ages: Fbar is the sum over seasons of the mean F from the first of these to the last.
        name: The stock's.
        catch_unit: A label, such as "t".

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import hcr
        >>> biology = hcr.Biology(
        ...     natural_mortality=[1.1, 0.9, 0.7], stock_weight=[5, 8, 11], maturity=[0, 0.4, 1]
        ... )
        >>> cohorts = hcr.Cohorts(
        ...     year=2025, numbers=[9e4, 4e4, 1e4], exploitation=[0.03, 0.7, 1.5], biology=biology
        ... )
    """

    year: int
    numbers: Sequence[float]
    exploitation: BySeason
    biology: Biology | Mapping[int, Biology]
    recruits: Mapping[int, float] | None = None
    pattern_f: float | None = None
    first_age: int = 0
    fbar_ages: Sequence[int] = (1, 2)
    name: str = ""
    catch_unit: str = ""

    def __post_init__(self) -> None:
        for name in ("name", "catch_unit"):
            if not isinstance(getattr(self, name), str):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}.")
        rows, ages = self._check_biology()
        vars(self).update(
            year=count(self.year, "year", least=0, most=9999),
            numbers=by_age(self.numbers, "numbers", ages, least=0, below=1e100),
            exploitation=by_season(self.exploitation, "exploitation", ages, rows, least=0),
            first_age=count(self.first_age, "first_age", least=0, most=50),
        )
        if not any(self.numbers):
            raise InputError("numbers is 0 at every age. Give the stock's numbers at age.")
        if self.pattern_f is not None:
            vars(self)["pattern_f"] = number(self.pattern_f, "pattern_f", above=0)
        self._check_pattern()
        if self.recruits is not None:
            self._check_recruits()

    def _check_biology(self) -> tuple[int, int]:
        """Returns the number of its seasons and of its ages."""
        if isinstance(self.biology, Mapping):
            vars(self)["biology"] = {_year(y, "biology"): one for y, one in self.biology.items()}
        if not self._biologies or not all(isinstance(one, Biology) for one in self._biologies):
            raise InputError("biology must be a hcr.Biology, or the result of hcr.read_biology.")
        shapes = {np.shape(one.natural_mortality) for one in self._biologies}
        if len(shapes) > 1:
            raise InputError(
                "The years of biology differ in their seasons or ages. Make them alike."
            )
        rows, ages = shapes.pop()
        return rows, ages

    def _check_pattern(self) -> None:
        last = self.first_age + len(self.numbers) - 1
        if not isinstance(self.fbar_ages, list | tuple) or len(self.fbar_ages) != 2:
            raise InputError(f"fbar_ages must be two ages, as in (1, 2), not {self.fbar_ages!r}.")
        low = count(self.fbar_ages[0], "The first of fbar_ages", least=self.first_age, most=last)
        high = count(self.fbar_ages[1], "The last of fbar_ages", least=low, most=last)
        vars(self)["fbar_ages"] = (low, high)
        if not self.fbar:
            raise InputError(
                f"exploitation is 0 in every season at the ages of F, {low} to {high}. Give the"
                " pattern of F, or other fbar_ages."
            )

    def _check_recruits(self) -> None:
        if not isinstance(self.recruits, Mapping):
            raise InputError("recruits must give each estimate by its year, as in {2017: 1.2e8}.")
        found = {
            _year(year, "recruits"): number(value, f"The recruits of {year}", above=0, below=1e100)
            for year, value in self.recruits.items()
        }
        vars(self)["recruits"] = dict(sorted(found.items()))
        if absent := sorted(set(self._recruit_years) - found.keys()):
            raise InputError(
                f"The forecast for {self.year} takes the mean recruits of"
                f" {years(self._recruit_years)}, but there are none for {years(absent)}. Give"
                " them, or leave recruits out."
            )

    @property
    def _biologies(self) -> list[Biology]:
        return list(self.biology.values()) if isinstance(self.biology, Mapping) else [self.biology]

    @property
    def _recruit_years(self) -> range:
        return range(self.year - seasons.RECRUITS_FROM, self.year - seasons.RECRUITS_UNTIL + 1)

    @property
    def _in_fbar(self) -> np.ndarray:
        ages = self.first_age + np.arange(len(self.numbers))
        return 1.0 * ((ages >= self.fbar_ages[0]) & (ages <= self.fbar_ages[1]))

    @property
    def fbar(self) -> float:
        """The pattern's own."""
        return float(seasons.fbar(np.array(self.exploitation), self._in_fbar))

    @property
    def _pattern(self) -> np.ndarray:
        """At an F of 1."""
        return np.array(self.exploitation) / (self.pattern_f or self.fbar)

    def replace(self, **changes: Any) -> "Cohorts":
        """A copy with some fields changed."""
        return replaced(self, changes, "field of Cohorts:")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({field.name: getattr(self, field.name) for field in fields(self)})
