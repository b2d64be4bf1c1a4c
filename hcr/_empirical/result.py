"""The advice of an empirical rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hcr._empirical import rounding, sheet
from hcr._empirical.history import History, Noted
from hcr._empirical.indicators import LengthIndicators
from hcr._empirical.references import References
from spm._display import frame, plain, years

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of to_dict


@dataclass(frozen=True, eq=False, repr=False)
class EmpiricalAdvice(Noted):
    """The advised `catch`, with any discards, for each of the `years`. Nothing is rounded.

    Attributes:
        uncapped: The result without the cap; as dead catch where discards survive.
        cap_on: Whether the cap was in force,
        cap_applied: and whether it changed the result.
        components: r, f, b and what they are made of. docs/empirical-rules.md lists them.
        settings: Those given or read back, and the rule's generic parameters for the rest.
        references: To pass to the stock's next advice.
        indicators: Of the lengths, if there are any.
        notes: How the data were read, and what was assumed.
    """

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
        return None if previous is None else 100 * (self.catch / previous - 1)

    @property
    def _period(self) -> str:
        listed = years(self.years).replace(",", " and")
        return f"in each of {listed}" if len(self.years) > 1 else f"in {listed}"

    def _amount(self, catch: float) -> str:
        return f"{rounding.catch(catch)} {self.history.catch_unit}".strip()

    def table(self) -> "pd.DataFrame":
        """The advice table: each step, as text with ICES rounding."""
        return frame([{"step": step, "value": value} for step, value in sheet.rows(self)], "step")

    def _by_year(self) -> "pd.DataFrame":
        table = self.history.table()
        if self._harvest_rates is not None:
            table["harvest_rate"] = self._harvest_rates
        return table

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON. The catch is under `advice`."""
        own = (
            "years", "uncapped", "cap_on", "cap_applied", "change_percent", "landings", "discards",
            "dead_catch", "dead_discards", "components", "settings", "references", "indicators",
            "notes", "doubts",
        )  # fmt: skip
        head = {"format_version": FORMAT_VERSION, "name": self.history.name, "rule": self.rule}
        data = {
            "history": self.history,
            "lengths": self.indicators.lengths if self.indicators else None,
        }
        rest = {name: getattr(self, name) for name in own}
        return plain(head | {"advice": self.catch} | rest | {"data": data})

    @property
    def _headline(self) -> str:
        return f"Catch {self._period} by the {self.rule} rule: {self._amount(self.catch)}"

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table().rename(columns={"value": ""})
        return [self._headline, *self.doubts, table, "", *self._other_notes]
