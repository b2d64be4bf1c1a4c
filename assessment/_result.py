"""The result of an assessment."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import spm
from assessment._drawn import Drawn
from assessment._origin import versions
from diagnostics import Acceptance, Hindcast
from forecast import KobeMatrix, Simulation
from hcr import Advice, Scenario
from spm._display import Printable, figure, period, plain
from spm._progress import Progress

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of results.json


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Printable):
    """A fit, its acceptance, and the advice by `rule`.

    A failed fit has no hindcast and no advice.
    """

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

    @property
    def verdict(self) -> str:
        """On the model: "accepted", "marginal" or "rejected"."""
        return self.acceptance.verdict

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
        return {
            scenario.name: advice for scenario in self._listed if (advice := self._advice(scenario))
        }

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
        return self._drawn.kobe_matrix if self._drawn else None

    @property
    def _headline(self) -> str:
        if self.advice is None:
            return f"No advice. {self._outcomes.get(self.rule, self.fit.status)}"
        when = period(*self.advice.projection.interval)
        amount = f"{figure(self.advice.catch)} {self.fit.stock.catch.unit}".strip()
        return f"Catch {when} by the rule {self.rule.name}: {amount}. {self.advice.caution}".strip()

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON: the content of results.json.

        docs/outputs.md lists the keys.
        """
        result = {"format_version": FORMAT_VERSION, "name": self.fit.stock.name}
        result |= self.acceptance.to_dict() | {
            "advice": self.advice,
            "advice_2022": self.advice_2022,
        }
        result |= {
            "scenarios": self.scenarios,
            "unavailable": self.unavailable,
        } | self.fit.to_dict()
        parts = {
            "residuals": self.acceptance.residuals,
            "retro": self.acceptance.retrospective,
            "hindcast": self.hindcast,
            "start_values": self.acceptance.start_values,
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
        from assessment import _report

        return _report.page(self, _report.figures(self))

    def write(self, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> Path:
        """Write report.html, results.json, the tables and the figures; return the report's path.

        An earlier report in the folder is replaced whole or not at all. Other files are left alone.
        """
        from assessment import _folder, _report

        _folder.check(Path(folder))
        _folder.replace(Path(folder), _report.files(self, progress))
        return Path(folder) / "report.html"

    def _parts(self) -> "list[str | pd.DataFrame]":
        from assessment import tables

        heading, *criteria = self.acceptance._parts()
        parts: list[str | pd.DataFrame] = [
            f"{self.fit.stock.name or 'Assessment'}: {heading}",
            self._headline,
        ]
        if not self.fit.converged:
            return parts
        if self._drawn:
            parts += [self._drawn.finding(self.advice), *map(str, self._drawn.posterior.flags)]
        table = tables.scenarios(self)[
            ["catch", "BBmsy", "FFmsy", "p_below_blim", "p_above_fmsy", "verdict"]
        ]
        table = table.round({"p_below_blim": 3, "p_above_fmsy": 3})
        missing = [f"No result for {name}: {why}" for name, why in self.unavailable.items()]
        return [*parts, "", *criteria, "", table, *missing]
