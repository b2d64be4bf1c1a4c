"""The catch that a scenario calls for, and how it compares with that of a full refit."""

import math
from typing import NamedTuple

from forecast import Projection
from forecast._shared.forecasters import DrawnForecaster, Forecaster, forecaster, refitted
from hcr._fractile.factor import target
from hcr._fractile.scenario import TIMING, Scenario
from spm import Estimate, Fit, Posterior, ResultError
from spm._common.display import figure

_NEAR_REFIT = 0.1  # of the smaller of the two catches


class Decision(NamedTuple):
    made: Forecaster
    factor: float  # that of the rule's target F
    biomass: float | None
    predicted: Estimate
    catch: float


def decide(fit: Fit | Posterior, rule: Scenario) -> Decision:
    """The advised catch, without the states that it leads to."""
    return _decided(forecaster(fit, *(getattr(rule, name) for name in TIMING)), rule)


def _decided(made: Forecaster, rule: Scenario) -> Decision:
    factor, biomass = target(made, rule)
    predicted = Projection(made, factor).catch
    catch = predicted.quantile(rule.fractile_catch)
    if rule.fractile_catch > 0.5:
        try:
            made.factor_for_catch(catch)
        except ResultError:
            raise ResultError(
                f"The {rule.fractile_catch:g} fractile of the catch is {figure(catch)}, and no F"
                " gives that much as its median. Give a lower fractile_catch."
            ) from None
    elif made.overdraft(factor) > 0:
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


class Refit(NamedTuple):
    catch: float
    doubt: str


def refit(made: Forecaster, rule: Scenario, updated: float) -> Refit | None:
    """How the advice of the fit, updated by the intermediate catch, compares with a new fit's."""
    if not made.assumed or rule.is_catch or rule.f_factor == 0:
        return None
    again = refitted(made.fit, made.assumed, made.sd_factor)
    later = rule.replace(
        interval=made.asked[:2], intermediate_catch=None, intermediate_sd_factor=None
    )
    opening = "A full refit with the intermediate catch"
    try:
        catch = decide(again, later).catch
        if drawn := isinstance(made, DrawnForecaster):
            updated = decide(made.fit, rule).catch
    except ResultError:
        cause = "gives no advice" if again.converged else "does not converge"
        return Refit(math.nan, f"{opening} {cause}, so this advice may not be within 10% of one.")
    if abs(updated - catch) <= _NEAR_REFIT * min(updated, catch):
        return Refit(catch, "")
    basis = f"the Laplace fit's {figure(updated)}" if drawn else "this advice"
    return Refit(
        catch,
        f"{opening} advises {figure(catch)}, and {basis} is not within 10% of that. Add the catch"
        " to the data and fit again.",
    )


def refit_doubt(fit: Fit, rule: Scenario, catch: float) -> str:
    """What `Advice.caution` would say of a full refit, for those that only `decide`."""
    if rule.intermediate_catch is None:
        return ""
    found = refit(forecaster(fit, *(getattr(rule, name) for name in TIMING)), rule, catch)
    return found.doubt if found else ""
