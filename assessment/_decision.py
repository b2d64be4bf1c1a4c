"""The result of the decision tree."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from assessment import _folder, _rule_report
from assessment._origin import versions
from assessment._result import Assessment
from hcr import Advice, EmpiricalAdvice, References
from spm._display import Printable, figure, frame, period, plain
from spm._progress import Progress

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of results.json
MODEL = "model"


class Step(NamedTuple):
    question: str
    answer: str
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Printable):
    """The method that the ICES decision tree leads to, its advice, and that of the others.

    Attributes:
        method: "model", an empirical rule's name, or None if no method gives advice.
        path: Each question of the tree, with its `answer` and `reason`.
        assessment: Of the model, unless the data are too few for one.
        references: To keep for next time: those passed in, and any that the chosen rule fixed.
    """

    name: str
    method: str | None
    path: tuple[Step, ...]
    assessment: Assessment | None
    references: References | None
    _outcomes: Mapping[str, Advice | EmpiricalAdvice | str]  # the advice, or why there is none
    _origin: Mapping[str, Any]

    @property
    def methods(self) -> dict[str, Advice | EmpiricalAdvice]:
        """What each method advises. That of a rejected model carries its caution."""
        return {name: own for name, own in self._outcomes.items() if not isinstance(own, str)}

    @property
    def unavailable(self) -> dict[str, str]:
        """Why each other method gives no result."""
        return {name: own for name, own in self._outcomes.items() if isinstance(own, str)}

    @property
    def advice(self) -> Advice | EmpiricalAdvice | None:
        """By the chosen method. Either kind has a `catch`."""
        return None if self.method is None else self.methods[self.method]

    @property
    def _empirical(self) -> EmpiricalAdvice | None:
        return self.advice if isinstance(self.advice, EmpiricalAdvice) else None

    def _row(self, method: str) -> dict[str, Any]:
        outcome, chosen = self._outcomes[method], method == self.method
        row = {"method": method, "chosen": chosen}
        if isinstance(outcome, str):
            return row | {"catch": math.nan, "period": "", "remark": f"No result. {outcome}"}
        remark = "The advice." if chosen else "For comparison only."
        if isinstance(outcome, EmpiricalAdvice):
            return row | {"catch": outcome.catch, "period": outcome._period, "remark": remark}
        start, end = outcome.projection.interval
        when = period(start, end) + (", in total" if end - start > 1 else "")
        remark = f"{outcome.caution} {remark} By the rule {outcome.scenario.name}.".strip()
        return row | {"catch": outcome.catch, "period": when, "remark": remark}

    def table(self) -> "pd.DataFrame":
        """By method: whether it is chosen, its catch and period, and a remark."""
        return frame([self._row(method) for method in self._outcomes], "method")

    def _amount(self, method: str) -> str:
        advice = self.methods[method]
        if isinstance(advice, EmpiricalAdvice):
            return advice._amount(advice.catch)
        unit = self.assessment.fit.stock.catch.unit if self.assessment else ""
        return f"{figure(advice.catch)} {unit}".strip()

    @property
    def _headline(self) -> str:
        if self.method == MODEL and self.assessment:
            return self.assessment._headline
        return (
            self._empirical._headline if self._empirical else f"No advice. {self.path[-1].reason}"
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON: the content of results.json."""
        rows = {method: self._row(method) for method in self._outcomes}
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "name": self.name,
                "method": self.method,
                "advice": self.advice.catch if self.advice else None,
                "period": rows[self.method]["period"] if self.method else None,
                "path": [step._asdict() for step in self.path],
                "model": self.assessment.acceptance if self.assessment else None,
                "methods": {
                    method: row | {"result": self.methods.get(method)}
                    for method, row in rows.items()
                },
                "references": self.references,
                "origin": self._origin,
                "versions": versions(),
            }
        )

    def write(self, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> Path:
        """Write report.html, results.json, tables and figures, and the model's report in model/.

        An earlier report in the folder is replaced whole or not at all. Returns the report's path.
        """
        from assessment import _report

        _folder.check(Path(folder))
        beside: dict[str, bytes] = {}
        pictures: dict[str, bytes] = {}
        frames = {"path": frame(list(self.path)), "methods": self.table()}
        if self.assessment:
            own = _report.files(self.assessment, progress)
            beside |= {f"model/{name}": content for name, content in own.items()}
            if self.method == MODEL:
                pictures = {name: own[f"figures/{name}.png"] for name in ("biomass", "catch_fit")}
        if self._empirical:
            beside |= _rule_report.references(self._empirical)
            pictures = _rule_report.figures(self._empirical)
            frames |= _rule_report.tables(self._empirical)
        page = _report.render(
            "decision.html", pictures, decision=self, tables=frames, origin=self._origin
        )
        _folder.replace(
            Path(folder), beside | _report.bundle(pictures, frames, self.to_dict(), page)
        )
        return Path(folder) / "report.html"

    def _parts(self) -> "list[str | pd.DataFrame]":
        parts: list[str | pd.DataFrame] = [f"{self.name or 'Advice'}: {self._headline}", ""]
        parts += [
            f"{number}. {step.question} [{step.answer}] {step.reason}"
            for number, step in enumerate(self.path, 1)
        ]
        if self._empirical:
            parts += self._empirical._parts()[1:]
        parts += ["", "Other methods:"]
        for method in [name for name in self._outcomes if name != self.method]:
            row = self._row(method)
            amount = f"{self._amount(method)} {row['period']}. " if method in self.methods else ""
            parts.append(f"{method}: {amount}{row['remark']}")
        return parts
