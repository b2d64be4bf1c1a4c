"""The part of an assessment that rests on the posterior."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import forecast
import hcr
import spm
from hcr import Advice, Scenario
from hcr._shared.advice import Judged
from hcr._shared.scenarios import TIMING
from spm import ResultError
from spm._common.display import amount, figure, plain
from spm._common.progress import Progress, tracked
from spm._shared.posterior import main_driver, sampler_settings

if TYPE_CHECKING:
    import pandas as pd

YEARS = 10  # of the simulation and the Kobe II matrix
_MATERIAL = 0.1  # a relative change in the advice


def outcomes(
    source: spm.Fit | spm.Posterior,
    scenarios: Sequence[Scenario],
    verdict: str | Judged,
    stage: str,
    progress: Progress | None,
    seed: int | None = None,
) -> dict[Scenario, Advice | str]:
    """Each scenario's advice, or why there is none. The seed is by default 0, or a posterior's."""
    found: dict[Scenario, Advice | str] = {}
    for scenario in tracked(scenarios, stage, progress):
        try:
            found[scenario] = hcr.advise(source, scenario, verdict=verdict, seed=seed)
        except ResultError as error:
            found[scenario] = str(error)
    return found


@dataclass(frozen=True, eq=False)
class Drawn:
    posterior: spm.Posterior
    rule: Scenario
    outcomes: Mapping[Scenario, Advice | str]
    simulation: forecast.Simulation | None
    kobe_matrix: forecast.KobeMatrix | None

    @property
    def advice(self) -> Advice | None:
        outcome = self.outcomes[self.rule]
        return outcome if isinstance(outcome, Advice) else None

    @property
    def sensitivity(self) -> spm.Sensitivity | None:
        return self.advice.sensitivity if self.advice else None

    @property
    def flags(self) -> tuple[spm.Flag, ...]:
        """What must be said beside the posterior's advice."""
        return (self.advice or self.posterior).flags

    def tables(self) -> "dict[str, pd.DataFrame]":
        return {"posterior_sensitivity": self.sensitivity.table()} if self.sensitivity else {}

    def changes(self, laplace: Advice | None) -> bool:
        """Whether the advice differs from Laplace's by a tenth, and beyond Monte Carlo error."""
        if self.advice is None or laplace is None:
            return self.advice is not laplace
        gap = abs(self.advice.catch - laplace.catch)
        return gap > _MATERIAL * laplace.catch and not gap <= 2 * self.advice.monte_carlo_error

    def finding(self, laplace: Advice | None) -> str:
        if self.advice is None:
            return f"The posterior gives no advice. {self.outcomes[self.rule]}"
        catch, error = self.advice.catch, self.advice.monte_carlo_error
        shown = amount(catch, self.posterior.fit.stock.catch.unit)
        against = ""
        if laplace:
            ratio = f" ({catch / laplace.catch - 1:+.0%})" if laplace.catch else ""
            against = f", against {figure(laplace.catch)} by Laplace{ratio}"
        noise = "" if math.isnan(error) else f" Its Monte Carlo error is {figure(error, 2)}."
        does = "changes" if self.changes(laplace) else "does not clearly change"
        warning = f" {self.posterior.warning}." if self.posterior.warning else ""
        driver = main_driver(self.sensitivity) if self.sensitivity else ""
        leaning = f" It leans on the {driver}." if driver else ""
        return f"The posterior {does} the advice: {shown}{against}.{noise}{leaning}{warning}"

    def results(self, laplace: Advice | None) -> dict[str, Any]:
        named = {scenario.name: outcome for scenario, outcome in self.outcomes.items()}
        return plain(
            self.posterior.to_dict()
            | {
                "advice": self.advice,
                "sensitivity": self.sensitivity,
                "changes_advice": self.changes(laplace),
                "scenarios": {
                    name: advice for name, advice in named.items() if isinstance(advice, Advice)
                },
                "unavailable": {
                    name: advice for name, advice in named.items() if isinstance(advice, str)
                },
                "simulation": self.simulation,
                "kobe_matrix": self.kobe_matrix,
            }
        )


def work_out(
    posterior: spm.Posterior,
    scenarios: Sequence[Scenario],
    verdict: str | Judged,
    progress: Progress | None,
) -> Drawn:
    """The first scenario is the assessment's rule."""
    rule = scenarios[0]
    found = outcomes(posterior, scenarios, verdict, "scenarios from draws", progress)
    if not isinstance(advice := found[rule], Advice):
        return Drawn(posterior, rule, found, None, None)
    start, end = advice.projection.interval
    shared: dict[str, Any] = {name: getattr(rule, name) for name in TIMING[2:]}
    shared |= {"years": YEARS, "start": start, "seed": sampler_settings(posterior)["seed"]}
    # These two aim at one interval, and are no rule for each year.
    once = rule.reference_years is not None or rule.catch_absolute is not None
    yearly = rule.replace(**dict.fromkeys(TIMING))
    plan: dict[str, Any] = {"catch": advice.catch / (end - start)} if once else {"rule": yearly}
    try:
        simulation = forecast.simulate(posterior, **plan, **shared)
    except ResultError:  # the rule's catch exists over its own interval, but not over one year
        simulation = forecast.simulate(posterior, catch=advice.catch / (end - start), **shared)
    return Drawn(posterior, rule, found, simulation, forecast.kobe_matrix(posterior, **shared))
