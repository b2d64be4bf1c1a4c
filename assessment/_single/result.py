"""The result of an assessment."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import spm
from assessment._origin import versions
from assessment._single import rivals
from assessment._single.posterior import Drawn
from diagnostics import Acceptance, Hindcast, RetrospectiveTest
from diagnostics._shared import criteria_lines, opening
from forecast import KobeMatrix, Simulation
from hcr import Advice, Scenario
from hcr._shared.scenarios import advice_year_hint, label
from spm._common.display import Plottable, amount, frame, period, plain
from spm._common.names import Named
from spm._common.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of results.json


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Plottable):
    """A fit, its acceptance, and the advice by `rule`.

    A failed fit has no hindcast and no advice.

    Attributes:
        fit: With its estimates.
        acceptance: The seven criteria.
        hindcast: Predictions of the last index values.
        rule: That of the advice.
        retrospective_test: If it was asked for.
        saved_objective: SPiCT's, where the input is a whole saved fit.
    """

    _FIGURE = "overview"

    fit: spm.Fit
    acceptance: Acceptance
    hindcast: Hindcast | None
    rule: Scenario
    _beside: Scenario
    _listed: tuple[Scenario, ...]
    _outcomes: Mapping[Scenario, Advice | str]  # the advice, or why there is none
    _checks: Mapping[str, Any]
    _origin: Mapping[str, str]  # the file and the command, where there are any
    _drawn: Drawn | None = None
    retrospective_test: RetrospectiveTest | None = None  # if it was asked for
    saved_objective: float | None = None  # SPiCT's, where the input is a whole saved fit

    @property
    def verdict(self) -> str:
        """On the model: "accepted", "marginal" or "rejected", whatever a reviewer decides."""
        return self.acceptance.verdict

    @property
    def standing(self) -> str:
        """The verdict after the reviewer's decisions, which may be "accepted by reviewer"."""
        return self.acceptance.standing

    @property
    def usable(self) -> bool:
        """Whether there is advice, and every criterion passes or is accepted by the reviewer."""
        return self.acceptance.usable and self.advice is not None

    @cached_property
    def _optima(self) -> list[dict[str, Any]]:
        return rivals.rows(self.acceptance, self.rule)

    @property
    def _rule_label(self) -> str:
        return label(self.rule)

    @property
    def _year_hint(self) -> str:
        return advice_year_hint(self.fit.stock, self.rule) if self.advice else ""

    @property
    def _rho_finding(self) -> str:
        """That of the test of rho, if it was asked for."""
        if self.retrospective_test:
            return self.retrospective_test.finding
        return "Rho was not tested, since there is none." if "retro_test" in self._checks else ""

    @property
    def _beside_saved(self) -> str:
        """Our objective beside that of the saved fit which was read."""
        if self.saved_objective is None:
            return ""
        saved = f"The saved SPiCT fit has the objective {self.saved_objective:.6f}"
        if not self.fit.converged:
            return f"{saved}; ours did not converge."
        both = f"{saved}, and ours {self.fit.objective:.6f}."
        if abs(self.fit.objective - self.saved_objective) < 1e-3:
            return both
        return f"{both} They differ: a setting has been changed, or the two are other optima."

    def _advice(self, scenario: Scenario) -> Advice | None:
        outcome = self._outcomes.get(scenario)
        return outcome if isinstance(outcome, Advice) else None

    @property
    def advice(self) -> Advice | None:
        """By the assessment's rule. None if the fit failed or the rule cannot be applied."""
        return self._advice(self.rule)

    @property
    def advice_2022(self) -> Advice | None:
        """By equation 3 of the 2022 ICES guidance, for comparison."""
        return self._advice(self._beside)

    @property
    def scenarios(self) -> dict[str, Advice]:
        """The advice under each catch scenario that could be worked out, by name."""
        return Named(
            {
                scenario.name: advice
                for scenario in self._listed
                if (advice := self._advice(scenario))
            },
            "scenario",
        )

    @property
    def unavailable(self) -> dict[str, str]:
        """Each rule or scenario that could not be worked out, and why."""
        return {
            scenario.name: reason
            for scenario, reason in self._outcomes.items()
            if isinstance(reason, str)
        }

    @property
    def posterior(self) -> spm.Posterior | None:
        """If it was asked for, and the fit converged; as are the next three."""
        return self._drawn.posterior if self._drawn else None

    @property
    def posterior_advice(self) -> Advice | None:
        """By the assessment's rule, from the posterior's draws."""
        return self._drawn.advice if self._drawn else None

    @property
    def simulation(self) -> Simulation | None:
        """Ten years under the assessment's rule, from the posterior's draws."""
        return self._drawn.simulation if self._drawn else None

    @property
    def kobe_matrix(self) -> KobeMatrix | None:
        """Of constant catches, from the posterior's draws."""
        return self._drawn.kobe_matrix if self._drawn else None

    @property
    def _headline(self) -> str:
        if self.advice is None:
            return f"No advice. {self._outcomes.get(self.rule, self.fit.status)}"
        when = period(*self.advice.projection.interval)
        shown = amount(self.advice.catch, self.fit.stock.catch.unit)
        return (
            f"Catch {when} by the rule {self._rule_label}: {shown}. {self.advice.caution}".strip()
        )

    def _plotted(self) -> tuple[Any, ...]:
        return self.fit, self.advice

    def table(self) -> "pd.DataFrame":
        """The advice and each catch scenario. `assessment.tables` has the other tables."""
        from assessment import tables

        return tables.scenarios(self)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON: the content of results.json.

        docs/outputs.md lists the keys.
        """
        result = {"format_version": FORMAT_VERSION, "name": self.fit.stock.name}
        result |= self.acceptance.to_dict() | {
            "usable": self.usable,
            "doubts": self.fit.stock.doubts,
            "advice": self.advice,
            "advice_2022": self.advice_2022,
            "optima": self._optima,
        }
        result |= {
            "scenarios": self.scenarios,
            "unavailable": self.unavailable,
        } | self.fit.to_dict()
        parts = {
            "residuals": self.acceptance.residuals,
            "retro": self.acceptance.retrospective,
            "retro_test": self.retrospective_test,
            "hindcast": self.hindcast,
            "start_values": self.acceptance.start_values,
            "kobe": self.fit.kobe() if self.fit.converged else None,
            "saved_objective": self.saved_objective,
        }
        settings = {
            "model": self.fit.model,
            "rule": self.rule,
            "scenarios": self._listed,
            **self._checks,
            **self._origin,
        }
        result |= {name: part for name, part in parts.items() if part is not None}
        result |= {"posterior": self._drawn.results(self.advice)} if self._drawn else {}
        return plain(
            result | {"data": self.fit.stock, "settings": settings, "versions": versions()}
        )

    def to_html(self) -> str:
        """The report, as one page that needs no other file."""
        from assessment._report import page

        return page.page(self, page.figures(self))

    def write(self, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> Path:
        """Write report.html, results.json, the tables and the figures; return the report's path.

        An earlier report in the folder is replaced whole or not at all. Other files are left alone.
        """
        from assessment._report import folder as folders
        from assessment._report import page

        folders.check(Path(folder))
        folders.replace(Path(folder), page.files(self, progress))
        return Path(folder) / "report.html"

    def _parts(self) -> "list[str | pd.DataFrame]":
        from assessment import tables

        parts: list[str | pd.DataFrame] = [
            f"{self.fit.stock.name or 'Assessment'}: {opening(self.acceptance)}",
            self._headline,
            *self.fit.stock.doubts,
            *filter(None, [self._quota_risk, self._year_hint, self._beside_saved]),
        ]
        if self.advice is None and self.acceptance.review:  # otherwise the caution has it
            parts.append(self.acceptance.review)
        if not self.fit.converged:
            return parts
        if self._drawn:
            parts += [self._drawn.finding(self.advice), *map(str, self._drawn.flags)]
        risks = ["p_below_blim", "quota_p_below_blim", "p_above_fmsy"]
        table = tables.scenarios(self)[["catch", "BBmsy", "FFmsy", *risks]]
        table = table.round(dict.fromkeys(risks, 3)).assign(verdict=self.standing)
        missing = [f"No result for {name}: {why}" for name, why in self.unavailable.items()]
        key = (
            "quota_p_below_blim is the risk if the catch is taken; the others hold F as it is set."
        )
        criteria = [*criteria_lines(self.acceptance), *filter(None, [self._rho_finding])]
        return [
            *parts,
            "",
            *criteria,
            *self._optima_parts(),
            *self._interim(),
            "",
            table,
            key,
            *missing,
        ]

    @property
    def _quota_risk(self) -> str:
        """The risk that leads where the rule is a catch."""
        if self.advice is None or not self.advice.is_catch:
            return ""
        taken, held = (
            risks["p_below_blim"] for risks in (self.advice.quota_risks, self.advice.risks)
        )
        return f"If this catch is taken, P(B < Blim) is {taken:.1%}; at a fixed F it is {held:.1%}."

    def _interim(self) -> "list[str | pd.DataFrame]":
        if self.advice is None or self.advice.intermediate.empty:
            return []
        return ["", "Until the rule applies:", self.advice.intermediate]

    def _optima_parts(self) -> "list[str | pd.DataFrame]":
        if not self._optima:
            return []
        table = frame(self._optima, "optimum").drop(columns="remark")
        return ["", "Optima that fit about as well, each with its advice:", table]
