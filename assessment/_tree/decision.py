"""The result of the decision tree."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from assessment._origin import versions
from assessment._report import folder as folders
from assessment._report import rule
from assessment._single.result import Assessment
from diagnostics import Acceptance
from diagnostics._shared import criteria_lines, open_criteria
from hcr import Advice, EmpiricalAdvice, References
from hcr._shared.empirical import advice_period, headline, rounded_catch
from hcr._shared.scenarios import label
from spm._common.display import Printable, amount, figure, frame, parts_of, period, plain, year
from spm._common.names import Named
from spm._common.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of results.json
MODEL = "model"


class Step(NamedTuple):
    question: str
    answer: str
    reason: str


def accepting(acceptance: Acceptance) -> str:
    """The options that would settle the criteria that are still open."""
    return " ".join(
        f'--accept "{criterion.number}=the reason"' for criterion in open_criteria(acceptance)
    )


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Printable):
    """The method that the ICES decision tree leads to, its advice, and that of the others.

    Attributes:
        name: The stock's.
        method: "model", an empirical rule's name, or None if no method gives advice.
        path: Each question of the tree, with its `answer` and `reason`.
        assessment: Of the model, unless the data are too few for one.
        references: To keep for next time: those passed in, and any that the chosen rule fixed.
        notes: On settings that had no effect, and on catches that are not comparable.
        doubts: What the reader had to guess.
    """

    name: str
    method: str | None
    path: tuple[Step, ...]
    assessment: Assessment | None
    references: References | None
    _outcomes: Mapping[str, Advice | EmpiricalAdvice | str]  # the advice, or why there is none
    _origin: Mapping[str, Any]
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    _discard_percent: float | None = None

    @property
    def methods(self) -> dict[str, Advice | EmpiricalAdvice]:
        """What each method advises for the chosen one's year. A rejected model's has a caution."""
        return Named(
            {
                name: outcome
                for name, outcome in self._outcomes.items()
                if not isinstance(outcome, str)
            },
            "method",
        )

    @property
    def unavailable(self) -> dict[str, str]:
        """Why each other method gives no result."""
        return {
            name: outcome for name, outcome in self._outcomes.items() if isinstance(outcome, str)
        }

    @property
    def advice(self) -> Advice | EmpiricalAdvice | None:
        """By the chosen method. Either kind has a `catch`."""
        return None if self.method is None else self.methods[self.method]

    @property
    def _empirical(self) -> EmpiricalAdvice | None:
        return self.advice if isinstance(self.advice, EmpiricalAdvice) else None

    @property
    def discards(self) -> float | None:
        """The part of the advised catch that is discarded, if a discard rate was given."""
        if self.advice is None or self._discard_percent is None:
            return None
        return self.advice.catch * self._discard_percent / 100

    @property
    def landings(self) -> float | None:
        """The landed part of the advice, if a discard rate is given."""
        if self.advice is None or self.discards is None:
            return None
        return self.advice.catch - self.discards

    @property
    def _split(self) -> str:
        """The model's catch as landings and discards. A rule's table has its own."""
        if self.method != MODEL or self.discards is None:
            return ""
        return (
            f"With {self._discard_percent:g}% discarded, that is landings of"
            f" {figure(self.landings)} and discards of {figure(self.discards)}. This takes the"
            " fitted catches to include the discards."
        )

    @property
    def _is_reviewers_choice(self) -> bool:
        marginal = self.assessment is not None and self.assessment.standing == "marginal"
        return marginal and self.method != MODEL and MODEL in self.methods

    @property
    def _how_to_choose(self) -> str:
        """The options under which the model gives the catch that stands beside the rule's."""
        compared = self.methods[MODEL]
        if not self.assessment or not isinstance(compared, Advice):
            return ""
        options = accepting(self.assessment.acceptance)
        if compared is not self.assessment.advice:
            start, end = compared.projection.interval
            options += f" --interval {year(start)} {year(end)}"
        return f"To advise by the model, give {options}."

    def _row(self, method: str) -> dict[str, Any]:
        outcome, chosen = self._outcomes[method], method == self.method
        row = {"method": method, "chosen": chosen}
        if isinstance(outcome, str):
            return row | {"catch": math.nan, "period": "", "remark": f"No result. {outcome}"}
        remark = "The advice." if chosen else "For comparison only."
        if isinstance(outcome, EmpiricalAdvice):
            return row | {
                "catch": outcome.catch,
                "period": advice_period(outcome),
                "remark": remark,
            }
        start, end = outcome.projection.interval
        when = period(start, end) + (", in total" if end - start > 1 else "")
        remark = f"{outcome.caution} {remark} By the rule {label(outcome.scenario)}.".strip()
        if (reported := self.assessment and self.assessment.advice) and reported is not outcome:
            remark += (
                f" Its own report gives {figure(reported.catch)}"
                f" {period(*reported.projection.interval)}."
            )
        return row | {"catch": outcome.catch, "period": when, "remark": remark}

    def table(self) -> "pd.DataFrame":
        """By method: whether it is chosen, its catch and period, and a remark."""
        return frame([self._row(method) for method in self._outcomes], "method")

    def _amount(self, method: str) -> str:
        advice = self.methods[method]
        if isinstance(advice, EmpiricalAdvice):
            return rounded_catch(advice, advice.catch)
        unit = self.assessment.fit.stock.catch.unit if self.assessment else ""
        return amount(advice.catch, unit)

    @property
    def _headline(self) -> str:
        if self.method == MODEL and self.assessment:
            return self.assessment._headline
        return (
            headline(self._empirical) if self._empirical else f"No advice. {self.path[-1].reason}"
        )

    @property
    def _remarks(self) -> list[str]:
        """What stands under the advice."""
        if not self.assessment or self.method != MODEL:
            return list(self.notes)
        of_model = (
            self._split,
            self.assessment._quota_risk,
            self.assessment._year_hint,
            self.assessment._beside_saved,
        )
        return [*filter(None, of_model), *self.notes]

    def _opening(self) -> list[str]:
        name = self.name or "Advice"
        if not self._is_reviewers_choice:
            return [f"{name}: {self._headline}"]
        return [
            f"{name}: The model is MARGINAL, so the choice is the reviewer's.",
            f"Without a decision: {self._headline}",
            f"If the model is accepted: Catch {self._row(MODEL)['period']} by the model:"
            f" {self._amount(MODEL)}",
            self._how_to_choose,
        ]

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
                "landings": self.landings,
                "discards": self.discards,
                "review": self.assessment.acceptance.review if self.assessment else "",
                "reviewers_choice": self._is_reviewers_choice,
                "doubts": self.doubts,
                "notes": self._remarks,
                "optima": self.assessment._optima if self.assessment else [],
                "retro_test": self.assessment and self.assessment.retrospective_test,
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
        folders.check(Path(folder))
        folders.replace(Path(folder), self._files(progress))
        return Path(folder) / "report.html"

    def _files(self, progress: Progress | None) -> dict[str, bytes]:
        from assessment._report.page import bundle, files, render

        beside: dict[str, bytes] = {}
        pictures: dict[str, bytes] = {}
        frames = {"path": frame(list(self.path)), "methods": self.table()}
        if self.assessment:
            of_model = files(self.assessment, progress)
            beside |= {f"model/{name}": content for name, content in of_model.items()}
            if self.method == MODEL:
                pictures = {
                    name: of_model[f"figures/{name}.png"] for name in ("biomass", "catch_fit")
                }
        if self._empirical:
            beside |= rule.references(self._empirical)
            pictures = rule.figures(self._empirical)
            frames |= rule.tables(self._empirical)
        page = render("decision.html", pictures, decision=self, tables=frames, origin=self._origin)
        return beside | bundle(pictures, frames, self.to_dict(), page)

    def _parts(self) -> "list[str | pd.DataFrame]":
        parts: list[str | pd.DataFrame] = [*self._opening(), *self.doubts, *self._remarks, ""]
        parts += [
            f"{number}. {step.question} [{step.answer}] {step.reason}"
            for number, step in enumerate(self.path, 1)
        ]
        if self.assessment and self.assessment.fit.converged:
            acceptance = self.assessment.acceptance
            findings = [*criteria_lines(acceptance, passing=False), self.assessment._rho_finding]
            if any(findings):
                parts += ["", "On the model:", *filter(None, findings)]
            parts += self.assessment._optima_parts()
            parts += self.assessment._interim() if self.method == MODEL else []
        if self._empirical:
            working = parts_of(self._empirical)[1:]
            parts += ["", *(p for p in working if not (isinstance(p, str) and p in self.doubts))]
        parts += ["", "Other methods:"]
        for method in [name for name in self._outcomes if name != self.method]:
            row = self._row(method)
            catch = f"{self._amount(method)} {row['period']}. " if method in self.methods else ""
            parts.append(f"{method}: {catch}{row['remark']}")
        return parts
