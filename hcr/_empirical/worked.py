"""The numbers that an empirical rule works out, from which its table and its JSON are made."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hcr._empirical import rounding
from hcr._empirical.history import History
from hcr._empirical.indicators import LengthIndicators
from hcr._empirical.references import References
from spm._common.display import unit_in_words, years


@dataclass(frozen=True, eq=False, repr=False)
class Worked:
    """`EmpiricalAdvice` says what the fields mean."""

    rule: str
    catch: float
    years: tuple[int, ...]
    uncapped: float
    cap_on: bool
    cap_applied: bool
    components: Mapping[str, Any]
    settings: Mapping[str, Any]
    references: References
    history: History
    indicators: LengthIndicators | None
    notes: tuple[str, ...]
    _harvest_rates: np.ndarray | None  # on the history's years

    @property
    def discards(self) -> float | None:
        """The part of the catch that is discarded, if a discard rate was given."""
        percent = self.settings.get("discard_percent")
        return None if percent is None else self.catch * percent / 100

    @property
    def landings(self) -> float | None:
        return None if self.discards is None else self.catch - self.discards

    @property
    def dead_discards(self) -> float | None:
        """The discards that die, if their survival was given."""
        percent = self.settings.get("discard_survival_percent")
        if percent is None or self.discards is None:
            return None
        return self.discards * (1 - percent / 100)

    @property
    def dead_catch(self) -> float | None:
        if self.dead_discards is None or self.landings is None:
            return None
        return self.landings + self.dead_discards

    @property
    def change_percent(self) -> float | None:
        """Against the previous advice or mean catch, both as total catch."""
        previous = self.components.get("previous_catch")
        return 100 * (self.catch / previous - 1) if previous else None

    @property
    def _period(self) -> str:
        listed = years(self.years).replace(",", " and")
        return f"in each of {listed}" if len(self.years) > 1 else f"in {listed}"

    def _amount(self, catch: float) -> str:
        return f"{rounding.catch(catch)} {unit_in_words(self.history.catch_unit)}".strip()
