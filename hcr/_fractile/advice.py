"""Catch advice, and the states that it leads to."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from forecast import Projection
from forecast._engine.limits import BLIM, BTRIGGER
from forecast._shared.forecasters import (
    DrawnForecaster,
    forecaster_of,
    paths_like,
    quota_risks,
    risks,
    source_of,
    warning_of,
)
from forecast._shared.timing import intermediate_years
from hcr._fractile import advice_year, named
from hcr._fractile import sensitivity as sensitivities
from hcr._fractile.decision import Refit, _decided, decide, refit
from hcr._fractile.decision import refit_doubt as refit_doubt
from hcr._fractile.scenario import Scenario
from spm import Estimate, Fit, Flag, Posterior, ResultError, Sensitivity
from spm._common.display import Plottable, amount, figure, frame, period, plain, year
from spm._common.errors import count, unknown
from spm._common.names import Named
from spm._shared.data import end_of
from spm._shared.model import reference_kind

if TYPE_CHECKING:
    import pandas as pd

_BATCHES = 12
CAUTIONS = {
    "accepted": "",
    "accepted by reviewer": "",
    "marginal": "The model meets some acceptance criteria only marginally.",
    "rejected": "NOT FOR USE AS ADVICE: the model is rejected.",
    "unchecked": "The acceptance criteria have not been checked for this model.",
}
RISK_LABELS = {
    "p_below_blim": "P(B < Blim)",
    "p_below_btrigger": "P(B < MSY Btrigger)",
    "p_above_fmsy": "P(F > Fmsy)",
}
QUOTA_LABELS = RISK_LABELS | {"p_short": "P(catch not there)"}


class Judged(Protocol):
    """The result of `diagnostics.check`."""

    @property
    def standing(self) -> str: ...

    @property
    def review(self) -> str: ...


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Plottable):
    """The advised `catch` over the whole interval, and the `projection` under the F that takes it.

    Attributes:
        scenario: The rule.
        catch: The advised catch, over the whole interval.
        projection: The stock's future at the F that takes it.
        predicted_catch: Under the rule's target F. The advice is a quantile of it.
        rule_biomass: The B/Bmsy that was held against the trigger and the limit, if any.
        verdict: On the model: "accepted", "accepted by reviewer", "marginal", "rejected" or
            "unchecked".
        review: A reviewer's reasons for accepting criteria that the model does not pass.
    """

    _FIGURE = "hockey_stick"

    scenario: Scenario
    catch: float
    projection: Projection
    predicted_catch: Estimate
    rule_biomass: float | None
    verdict: str
    review: str = ""
    _seed: int | None = None

    @property
    def caution(self) -> str:
        """What must be said beside the advice; empty for an accepted model and sound draws."""
        warning = warning_of(forecaster_of(self.projection))
        refit = self._refit.doubt if self._refit else ""
        lost = named.lost_protection(self.scenario)
        parts = CAUTIONS[self.verdict], self.review, warning and f"{warning}.", refit, lost
        return " ".join(part for part in parts if part)

    @cached_property
    def _refit(self) -> Refit | None:
        return refit(forecaster_of(self.projection), self.scenario, self.catch)

    @property
    def refit_catch(self) -> float | None:
        """The advice of a new fit with the intermediate catch among its data; NaN if it gives none.

        None without an intermediate catch, and for a scenario that states its catch.
        """
        return self._refit.catch if self._refit else None

    @property
    def intermediate(self) -> "pd.DataFrame":
        """The years before management, with their assumed and fitted catch: see `Projection`."""
        return self.projection.intermediate

    @cached_property
    def monte_carlo_error(self) -> float:
        """The standard error of `catch` that comes from using draws; 0 for advice from a fit.

        It is the spread of the advice over batches of consecutive draws.
        """
        made = forecaster_of(self.projection)
        if not isinstance(made, DrawnForecaster):
            return 0.0
        try:
            catches = [_decided(part, self.scenario).catch for part in made.batches(_BATCHES)]
        except ResultError:
            return math.nan
        error = statistics.stdev(catches) / math.sqrt(_BATCHES)
        return error * (error > 1e-7 * self.catch)  # a given catch has only the solver's

    @property
    def risks(self) -> dict[str, float]:
        """p_below_blim, p_below_btrigger and p_above_fmsy, when the states are reported.

        They hold if the scenario's F is kept, so that the catch rises and falls with the stock.
        """
        states = self.projection.states
        return Named(risks(states["BBmsy"], states["FFmsy"]), "risk")

    @property
    def is_catch(self) -> bool:
        """Whether the scenario states a catch, so that `quota_risks` are the ones that apply."""
        return self.scenario.is_catch

    @property
    def quota_risks(self) -> dict[str, float]:
        """The same risks if each year's catch is taken whatever the stock turns out to be.

        They are shares of simulated paths. p_short is that which cannot supply the catch.
        """
        return Named(dict(self._quota_risks), "risk")

    @cached_property
    def _quota_risks(self) -> dict[str, float]:
        made, factor = forecaster_of(self.projection), self.projection.f_factor
        yearly = [made.estimate("yearly", factor, end).estimate for end in made.years[1:]]
        # The medians of draws do not quite add up.
        catches = [catch and catch * self.catch / sum(yearly) for catch in yearly]
        return quota_risks(paths_like(made, self._seed), catches)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The rule, what happens until it applies, and the basis of the reference points."""
        made, (start, end) = forecaster_of(self.projection), self.projection.interval
        catches_end = end_of(made.fit.stock.catch)
        words = [self.scenario.description, f"The rule applies {period(start, end)}."]
        for first, last, catch in made.assumed:
            total = f"{figure(catch, 6)} in total" if catch else "exactly 0"
            words.append(f"The catch {period(first, last)} is {total}.")
        if not made.assumed and intermediate_years(made.fit.stock, made.fit.model.step, start):
            carried = "the closure carries on" if made.closed else "F carries on as last estimated"
            words.append(f"No catch is known {period(catches_end, start)}, and {carried}.")
        words.append(
            f"States and risks are at time {year(self.projection.report_at)}, with"
            f" {reference_kind(made.fit.model)} reference points, Blim = {BLIM} Bmsy and MSY"
            f" Btrigger = {BTRIGGER} Bmsy."
        )
        words += self.projection.notes
        if hint := advice_year.hint(made.fit.stock, self.scenario):
            words.append(hint)
        return tuple(words)

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        """How far the catch rests on each prior, and on draws that fail criterion 5.

        It is None for advice from a fit.
        """
        made = forecaster_of(self.projection)
        return sensitivities.of_advice(made, self.scenario, self.catch, _decided)

    @property
    def flags(self) -> tuple[Flag, ...]:
        """Those of the fit; or those of the draws, with what this advice rests on."""
        return sensitivities.flags(source_of(forecaster_of(self.projection)), self.sensitivity)

    def table(self) -> "pd.DataFrame":
        """Each year's catch, which add up to the advice, and the status at each year's end."""
        years = self.projection.table().drop(columns=["lower", "upper"])
        warning = warning_of(forecaster_of(self.projection))
        marks = {"verdict": self.verdict, "review": self.review, "warning": warning}
        return years.assign(**{name: text for name, text in marks.items() if text})

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        head = {"catch": self.catch, "verdict": self.verdict, "caution": self.caution}
        rest = {
            "predicted_catch": self.predicted_catch,
            "rule_biomass": self.rule_biomass,
            "scenario": self.scenario,
            "is_catch": self.is_catch,
            "quota_risks": self.quota_risks,
            "refit_catch": self.refit_catch,
            "doubts": forecaster_of(self.projection).fit.stock.doubts,
        }
        if isinstance(forecaster_of(self.projection), DrawnForecaster):
            head["monte_carlo_error"] = self.monte_carlo_error
        return plain(
            head | self.projection.to_dict() | self.risks | rest | {"assumptions": self.assumptions}
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        fit, states = forecaster_of(self.projection).fit, self.projection.states
        when = period(*self.projection.interval)
        shown = amount(self.catch, fit.stock.catch.unit)
        heading = f"Catch {when} by {named.label(self.scenario)}: {shown}"
        outcome: dict[str, Any] = {"B/Bmsy": repr(states["BBmsy"]), "F/Fmsy": repr(states["FFmsy"])}
        both = [("if F is kept", self.risks), ("if the catch is taken", self.quota_risks)]
        chances = [
            {"risk": basis} | {RISK_LABELS[name]: round(found[name], 3) for name in RISK_LABELS}
            for basis, found in (reversed(both) if self.is_catch else both)
        ]
        short = self.quota_risks["p_short"]
        tables = [frame([outcome]), frame(chances, "risk")]
        if len(years := self.table()) > 1:
            tables.append(years)
        if len(intermediate := self.intermediate):
            tables.append(intermediate)
        return [
            f"{heading}. {self.caution}".strip(),
            *tables,
            *([f"{short:.1%} of the paths cannot supply the catch."] if short >= 0.001 else []),
            " ".join(self.assumptions),
            *fit.stock.doubts,
            *map(str, self.flags),
        ]


def advise(
    fit: Fit | Posterior,
    rule: Scenario | str | Mapping[str, Any] = named.ICES_2025,
    *,
    verdict: str | Judged = "unchecked",
    seed: int | None = None,
    **changes: Any,
) -> Advice:
    """Catch advice from a converged fit, or from the draws of its posterior.

    Args:
        fit: From `spm.fit`; or from `spm.sample`, to take each fractile from simulated paths.
        rule: A scenario, a name in `RULES`, or a dictionary of fields.
        verdict: The result of `diagnostics.check(fit)`, or its verdict, to mark the advice with.
            An implausible fit is marked as rejected regardless.
        seed: Of the paths behind `Advice.quota_risks`; by default 0, or the posterior's.
        **changes: Fields of the scenario, such as `interval` and `intermediate_catch`.

    Returns:
        The catch, with its forecast, its risks and any caution.

    Raises:
        ResultError: If the fit did not converge, or the rule needs a reference point that it lacks.
        InputError: If the rule is unknown, or its fields contradict each other.

    Example:
        >>> import hcr, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> cautious = hcr.advise(fit, "ices2025", fractile=0.15)
        >>> cautious.catch < hcr.advise(fit).catch
        True
    """
    review = getattr(verdict, "review", "")
    verdict = str(getattr(verdict, "standing", verdict))
    if verdict not in CAUTIONS:
        raise unknown("verdict", verdict, CAUTIONS)
    seed = None if seed is None else count(seed, "The seed", least=0, most=2**52)
    rule = named.scenario(rule).replace(**changes)
    made, factor, biomass, predicted, catch = decide(fit, rule)
    if rule.fractile_catch != 0.5:
        factor = made.factor_for_catch(catch, factor if rule.fractile_catch < 0.5 else None)
    return Advice(
        rule,
        catch,
        Projection(made, factor),
        predicted,
        biomass,
        verdict if made.fit.plausible else "rejected",
        review,
        seed,
    )
