"""The short-term forecast, and the catch that leaves Bescapement with F at most Fcap."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hcr._engine import seasons
from hcr._escapement.biology import mean_of
from hcr._escapement.cohorts import Cohorts
from spm import InputError
from spm._common.display import Plottable, amount, figure, frame, plain, years
from spm._common.errors import number
from spm._common.names import keywords

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of to_dict
_HIGHEST_F = 100.0  # where that still leaves Bescapement, no F is taken to reach it


@dataclass(frozen=True, eq=False, repr=False)
class EscapementAdvice(Plottable):
    """The result of `escapement_advice`. Nothing is rounded.

    Attributes:
        cohorts: The stock.
        b_escapement: As given.
        f_cap: Likewise.
        catch: The advice, for the fishing year that starts in `cohorts.year`.
        f: The F that takes it.
        ssb: At the start of that year,
        next_ssb: and a year later.
        cap_applied: Whether Fcap holds the catch down.
        notes: What was assumed.
    """

    _FIGURE = "escapement"

    cohorts: Cohorts
    b_escapement: float
    f_cap: float
    catch: float
    f: float
    ssb: float
    next_ssb: float
    cap_applied: bool
    notes: tuple[str, ...]
    _numbers: np.ndarray
    _biology: seasons.Biology
    _scenarios: Mapping[str, float]

    def forecast(self, f: Iterable[float]) -> "pd.DataFrame":
        """For each F: the `catch`, the `next_ssb`, and the percentage by which SSB changes."""
        return frame([self._row(number(value, "Each F", least=0)) for value in f])

    def _row(self, f: float) -> dict[str, float]:
        catch, left = _outcome(self._numbers, self.cohorts._pattern, self._biology, f)
        change = 100 * (left / self.ssb - 1) if self.ssb else math.nan
        return {"f": f, "catch": catch, "next_ssb": left, "ssb_change_percent": change}

    @property
    def _rows(self) -> list[dict[str, Any]]:
        return [{"basis": basis} | self._row(f) for basis, f in self._scenarios.items()]

    def table(self) -> "pd.DataFrame":
        """The catch scenarios: the advice, no fishing, Fcap, no cap, and any others."""
        return frame(self._rows, "basis")

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON. The catch is under `advice`."""
        names = ("f", "ssb", "next_ssb", "cap_applied", "b_escapement", "f_cap", "notes", "cohorts")
        head = {"format_version": FORMAT_VERSION, "name": self.cohorts.name, "advice": self.catch}
        rest = {name: getattr(self, name) for name in names}
        return plain(head | {"year": self.cohorts.year} | rest | {"scenarios": self._rows})

    def _parts(self) -> "list[str | pd.DataFrame]":
        stock, unit = self.cohorts, self.cohorts.catch_unit
        why = "That leaves Bescapement, and F is under Fcap."
        if self.cap_applied:
            why = f"Fcap, {self.f_cap:g}, holds it down, so more than Bescapement is left."
        elif not self.f:
            why = "Even without fishing, no more than Bescapement is left."
        return [
            f"Catch in the year from {stock.year} by escapement: {amount(self.catch, unit)}",
            f"{why} SSB goes from {figure(self.ssb)} to {amount(self.next_ssb, unit)}, and"
            f" Bescapement is {figure(self.b_escapement)}.",
            self.table().round({"f": 3, "ssb_change_percent": 1}),
            *self.notes,
        ]


def _outcome(
    numbers: np.ndarray, pattern: np.ndarray, biology: seasons.Biology, f: float
) -> tuple[float, float]:
    catch, survivors = seasons.fished(numbers, pattern, biology, f)
    return float(catch), float(seasons.ssb(seasons.aged(survivors), biology))


def _f_leaving(
    numbers: np.ndarray, pattern: np.ndarray, biology: seasons.Biology, b_escapement: float
) -> float:
    spawners, f = seasons.unfished_spawners(numbers, biology), 0.0
    while True:
        nearer = float(seasons.nearer_f(f, spawners, pattern.sum(0), b_escapement, _HIGHEST_F))
        if nearer - f <= 1e-14 * f:
            return nearer
        f = nearer


def _start(cohorts: Cohorts) -> tuple[np.ndarray, list[str]]:
    """The forecast's numbers, and notes on what it takes."""
    numbers, notes = np.array(cohorts.numbers), []
    if cohorts.recruits:
        logs = np.log([cohorts.recruits[year] for year in cohorts._recruit_years])
        notes.append(
            f"The recruits are the geometric mean of {years(cohorts._recruit_years)},"
            f" {figure(np.exp(logs.mean()))}, in place of the {figure(numbers[0])} in numbers."
        )
        numbers[0] = np.exp(logs.mean())
    if isinstance(cohorts.biology, Mapping) and len(cohorts.biology) > 1:
        notes.append(f"The biology is the mean of {years(sorted(cohorts.biology))}.")
    if cohorts.pattern_f and not math.isclose(cohorts.pattern_f, cohorts.fbar, rel_tol=1e-4):
        notes.append(
            f"The pattern stands for an F of {cohorts.pattern_f:g}, but its own Fbar is"
            f" {figure(cohorts.fbar)}. So each F here is an Fbar of"
            f" {figure(cohorts.fbar / cohorts.pattern_f, 3)} times as much."
        )
    return numbers, notes


@keywords()
def escapement_advice(
    cohorts: Cohorts, *, b_escapement: float, f_cap: float, scenarios: Sequence[float] = ()
) -> EscapementAdvice:
    """The catch that leaves `b_escapement` to spawn a year on, with F at most `f_cap`.

    Args:
        cohorts: The stock as its fishing year starts.
        b_escapement: In the unit of numbers times weights.
        f_cap: The highest F. Find it with `mse.tune_to_risk`.
        scenarios: Further values of F for the table.

    Returns:
        The advice, with its table of catch scenarios.

    Raises:
        InputError: If a setting is impossible.

    Example:
        >>> import hcr
        >>> biology = hcr.Biology(
        ...     natural_mortality=[1.1, 0.9, 0.7], stock_weight=[5, 8, 11], maturity=[0, 0.4, 1]
        ... )
        >>> stock = hcr.Cohorts(
        ...     year=2025, numbers=[9e4, 4e4, 1e4], exploitation=[0.03, 0.7, 1.5], biology=biology
        ... )
        >>> advice = hcr.escapement_advice(stock, b_escapement=125_000, f_cap=0.69)
    """
    if not isinstance(cohorts, Cohorts):
        raise InputError(f"Give a hcr.Cohorts, not a {type(cohorts).__name__}.")
    b_escapement = number(b_escapement, "b_escapement", above=0)
    f_cap = number(f_cap, "f_cap", above=0, below=_HIGHEST_F)
    if isinstance(scenarios, str | Mapping) or not isinstance(scenarios, Iterable):
        raise InputError(f"scenarios must be a list of values of F, not {scenarios!r}.")
    others = [number(f, "Each F of scenarios", least=0, below=_HIGHEST_F) for f in scenarios]
    (numbers, notes), biology = _start(cohorts), mean_of(cohorts._biologies)._arrays()
    free = _f_leaving(numbers, cohorts._pattern, biology, b_escapement)
    f = min(free, f_cap)
    listed = {"Advice": f, "No fishing": 0.0, "Fcap": f_cap}
    if free < _HIGHEST_F:
        listed["Escapement without a cap"] = free
    else:
        notes.append("No F brings SSB down to Bescapement. Check that both are in one unit.")
    catch, left = _outcome(numbers, cohorts._pattern, biology, f)
    ssb = float(seasons.ssb(numbers[1:], biology))
    listed |= {f"F = {value:g}": value for value in others}
    found = (catch, f, ssb, left, free > f_cap, tuple(notes))
    return EscapementAdvice(cohorts, b_escapement, f_cap, *found, numbers, biology, listed)
