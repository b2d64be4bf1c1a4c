"""Catch advice, and the states that it leads to."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from forecast import Projection
from forecast._drawn import DrawnForecaster, forecaster, source_of, warning_of
from forecast._forecaster import Forecaster
from forecast._risks import risks
from hcr import _factor, _named
from hcr._hockey_stick import BLIM, BTRIGGER
from hcr._scenario import Scenario
from spm import Estimate, Fit, Posterior, ResultError
from spm._display import Printable, figure, frame, period, plain, year
from spm._errors import unknown
from spm._series import SAME_TIME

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


class Judged(Protocol):
    """The result of `diagnostics.check`."""

    @property
    def standing(self) -> str: ...

    @property
    def review(self) -> str: ...


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Printable):
    """The advised `catch` over the whole interval, and the `projection` under the F that takes it.

    Attributes:
        verdict: On the model: "accepted", "accepted by reviewer", "marginal", "rejected" or
            "unchecked".
        review: A reviewer's reasons for accepting criteria that the model does not pass.
        predicted_catch: Under the rule's target F. The advice is a quantile of it.
        rule_biomass: The B/Bmsy that was held against the trigger and the limit, if any.
    """

    scenario: Scenario
    catch: float
    projection: Projection
    predicted_catch: Estimate
    rule_biomass: float | None
    verdict: str
    review: str = ""

    @property
    def caution(self) -> str:
        """What must be said beside the advice; empty for an accepted model and sound draws."""
        warning = warning_of(self.projection._forecaster)
        parts = CAUTIONS[self.verdict], self.review, warning and f"{warning}."
        return " ".join(part for part in parts if part)

    @cached_property
    def monte_carlo_error(self) -> float:
        """The standard error of `catch` that comes from using draws; 0 for advice from a fit.

        It is the spread of the advice over batches of consecutive draws.
        """
        made = self.projection._forecaster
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
        """p_below_blim, p_below_btrigger and p_above_fmsy, when the states are reported."""
        states = self.projection.states
        return risks(states["BBmsy"], states["FFmsy"])

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The rule, what happens until it applies, and the basis of the reference points."""
        made, (start, end) = self.projection._forecaster, self.projection.interval
        catches_end = made.fit.stock.catch._end
        words = [self.scenario.description, f"The rule applies {period(start, end)}."]
        if made.intermediate_catch is not None:
            words.append(
                f"The catch {period(catches_end, start)} is {figure(made.intermediate_catch, 6)} in"
                " total."
            )
        elif start - catches_end > made.fit.model.step - SAME_TIME:
            carried = "the closure carries on" if made.closed else "F carries on as last estimated"
            words.append(f"No catch is known {period(catches_end, start)}, and {carried}.")
        words.append(
            f"States and risks are at time {year(self.projection.report_at)}, with"
            f" {made.fit.model._reference_kind} reference points, Blim = {BLIM} Bmsy and MSY"
            f" Btrigger = {BTRIGGER} Bmsy."
        )
        return (*words, *self.projection.notes)

    def table(self) -> "pd.DataFrame":
        """Each year's catch, which add up to the advice, and the status at each year's end."""
        years = self.projection.table().drop(columns=["lower", "upper"])
        warning = warning_of(self.projection._forecaster)
        marks = {"verdict": self.verdict, "review": self.review, "warning": warning}
        return years.assign(**{name: text for name, text in marks.items() if text})

    def to_dict(self) -> dict[str, Any]:
        own = {"catch": self.catch, "verdict": self.verdict, "caution": self.caution}
        rest = {
            "predicted_catch": self.predicted_catch,
            "rule_biomass": self.rule_biomass,
            "scenario": self.scenario,
            "doubts": self.projection._forecaster.fit.stock.doubts,
        }
        if isinstance(self.projection._forecaster, DrawnForecaster):
            own["monte_carlo_error"] = self.monte_carlo_error
        return plain(
            own | self.projection.to_dict() | self.risks | rest | {"assumptions": self.assumptions}
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        fit, states = self.projection._forecaster.fit, self.projection.states
        when = period(*self.projection.interval)
        amount = f"{figure(self.catch)} {fit.stock.catch.unit}".strip()
        heading = f"Catch {when} by {self.scenario.name}: {amount}"
        outcome: dict[str, Any] = {"B/Bmsy": repr(states["BBmsy"]), "F/Fmsy": repr(states["FFmsy"])}
        outcome |= {RISK_LABELS[name]: round(risk, 3) for name, risk in self.risks.items()}
        years = self.table()
        return [
            f"{heading}. {self.caution}".strip(),
            frame([outcome]),
            *([years] if len(years) > 1 else []),
            " ".join(self.assumptions),
            *fit.stock.doubts,
            *map(str, source_of(self.projection._forecaster).flags),
        ]


class Decision(NamedTuple):
    made: Forecaster
    factor: float  # that of the rule's target F
    biomass: float | None
    predicted: Estimate
    catch: float


def decide(fit: Fit | Posterior, rule: Scenario) -> Decision:
    """The advised catch, without the states that it leads to."""
    made = forecaster(
        fit, rule.interval, rule.report_at, rule.intermediate_catch, rule.intermediate_sd_factor
    )
    return _decided(made, rule)


def _decided(made: Forecaster, rule: Scenario) -> Decision:
    factor, biomass = _factor.target(made, rule)
    predicted = Projection(made, factor).catch
    catch = predicted.quantile(rule.fractile_catch)
    if made.overdraft(factor) > 0:
        try:
            made.factor_for_catch(catch)
        except ResultError as error:
            cause = str(error).removesuffix(" Give a smaller catch.")
            raise ResultError(
                f"{cause} That catch comes from an F of {figure(factor * made.current_f, 3)} a"
                " year, at which the model counts more fish than die. Aim at a lower F, and check"
                " that the fit's Fmsy is credible."
            ) from None
    return Decision(made, factor, biomass, predicted, catch)


def advise(
    fit: Fit | Posterior,
    rule: Scenario | str | Mapping[str, Any] = _named.ICES_2025,
    *,
    verdict: str | Judged = "unchecked",
    **changes: Any,
) -> Advice:
    """Catch advice from a converged fit, or from the draws of its posterior.

    Args:
        fit: From `spm.fit`; or from `spm.sample`, to take each fractile from simulated paths.
        rule: A scenario, a name in `RULES`, or a dictionary of fields.
        verdict: The result of `diagnostics.check(fit)`, or its verdict, to mark the advice with.
            An implausible fit is marked as rejected regardless.
        **changes: Fields of the scenario, such as `interval` and `intermediate_catch`.
    """
    review = getattr(verdict, "review", "")
    verdict = str(getattr(verdict, "standing", verdict))
    if verdict not in CAUTIONS:
        raise unknown("verdict", verdict, CAUTIONS)
    rule = _named.scenario(rule).replace(**changes)
    made, factor, biomass, predicted, catch = decide(fit, rule)
    if rule.fractile_catch != 0.5:
        try:
            factor = made.factor_for_catch(catch, factor if rule.fractile_catch < 0.5 else None)
        except ResultError:
            raise ResultError(
                f"The {rule.fractile_catch:g} fractile of the catch is {figure(catch)}, and no F"
                " gives that much as its median. Give a lower fractile_catch."
            ) from None
    return Advice(
        rule,
        catch,
        Projection(made, factor),
        predicted,
        biomass,
        verdict if made.fit.plausible else "rejected",
        review,
    )
