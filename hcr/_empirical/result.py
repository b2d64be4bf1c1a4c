"""The advice of an empirical rule."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hcr._empirical import sheet
from hcr._empirical.history import Noted
from hcr._empirical.worked import Worked
from spm._common.display import Plottable, frame, plain

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of to_dict


@dataclass(frozen=True, eq=False, repr=False)
class EmpiricalAdvice(Worked, Noted, Plottable):
    """The advised `catch`, with any discards, for each of the `years`. Nothing is rounded.

    Attributes:
        rule: Its name.
        catch: The advised catch, for each of the years.
        years: Those that the advice is for.
        uncapped: The result without the cap; as dead catch where discards survive.
        cap_on: Whether the cap was in force,
        cap_applied: and whether it changed the result.
        components: r, f, b and what they are made of. docs/empirical-rules.md lists them.
        settings: Those given or read back, and the rule's generic parameters for the rest.
        references: To pass to the stock's next advice.
        history: The data.
        indicators: Of the lengths, if there are any.
        notes: How the data were read, and what was assumed.
    """

    _FIGURE = "rule_catch"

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
        fields = (
            "years", "uncapped", "cap_on", "cap_applied", "change_percent", "landings", "discards",
            "dead_catch", "dead_discards", "components", "settings", "references", "indicators",
            "notes", "doubts",
        )  # fmt: skip
        head = {"format_version": FORMAT_VERSION, "name": self.history.name, "rule": self.rule}
        data = {
            "history": self.history,
            "lengths": self.indicators.lengths if self.indicators else None,
        }
        rest = {name: getattr(self, name) for name in fields}
        return plain(head | {"advice": self.catch} | rest | {"data": data})

    @property
    def _headline(self) -> str:
        return f"Catch {self._period} by the {self.rule} rule: {self._amount(self.catch)}"

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table().rename(columns={"value": ""})
        return [self._headline, *self.doubts, table, "", *self._other_notes]
