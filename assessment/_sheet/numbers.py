"""The sheet's numbers, unrounded and in tonnes, from an assessment."""

import math
from typing import Any

import numpy as np

import forecast
import hcr
import spm
from assessment._sheet.removals import Removals
from assessment._sheet.settings import Settings
from assessment._single.plan import MOST_SCENARIOS
from assessment._single.result import Assessment
from forecast._shared.forecasters import forecaster_of
from hcr import Advice, Scenario
from hcr._shared.scenarios import TARGETS, TIMING, given_fields
from spm import ResultError
from spm._common.display import figure
from spm._common.periods import SAME_TIME

_NO_F = 1e-6
_SCAN_STEP = 0.01
_ENDS = {"_low": "lower", "": "estimate", "_high": "upper"}


def _yearly_mean(values: np.ndarray) -> float:
    """The exponential of the mean log, over the share of the year that is not closed."""
    fished = values[values != 0]
    return float(np.exp(np.log(fished).mean()) * len(fished) / len(values)) if len(fished) else 0.0


def _paths(fit: spm.Fit, name: str, until: float) -> dict[str, np.ndarray]:
    """The fitted path, carried on at the last F where the data end before `until`."""
    parts = [fit.trajectory(name)]
    if parts[0].time[-1] < until - fit.model.step / 2:
        parts.append(forecast.project(fit, interval=(until, until + 1)).trajectory(name))
    return {
        key: np.concatenate([getattr(parts[0], key), *(getattr(p, key)[1:] for p in parts[1:])])
        for key in ("time", *_ENDS.values())
    }


def summary(fit: spm.Fit, starts: np.ndarray, removals: Removals, tonnes: float) -> list[Any]:
    """A row for each of `starts`, and one with B alone for the year after."""
    biomass, fishing = (_paths(fit, name, starts[-1] + 1) for name in ("BBmsy", "FFmsy"))
    rows = []
    for place, start in enumerate([*starts, starts[-1] + 1]):
        row: dict[str, Any] = {"year": math.floor(start + SAME_TIME)}
        point = abs(biomass["time"] - start).argmin()
        if (
            biomass["time"][0] < start + fit.model.step / 2
        ):  # or else the data start later that year
            row |= {f"BBmsy{end}": biomass[key][point] for end, key in _ENDS.items()}
        if place < len(starts):
            steps = abs(fishing["time"] + SAME_TIME - start - 0.5) < 0.5
            row |= {f"FFmsy{end}": _yearly_mean(fishing[key][steps]) for end, key in _ENDS.items()}
            for name in ("catch", "landings", "discards"):
                row[name] = tonnes * getattr(removals, name)[place]
        rows.append(row)
    return rows


def interim(advice: Advice, removals: Removals, tonnes: float) -> dict[str, Any]:
    """The year before the advice."""
    made = forecaster_of(advice.projection)
    start = advice.projection.interval[0]
    first = int(made.setup.grid.nearest(start - 1)) - made.origin
    fishing = np.array([made.before("FFmsy", point) for point in range(first, made.start)])
    fitted = made.caught_before(first, made.start)
    assumed = [one.catch for one in made.assumed if abs(one.start - start + 1) < SAME_TIME]
    return removals.split(tonnes * (assumed[0] if assumed else fitted)) | {
        "FFmsy": _yearly_mean(fishing),
        "BBmsy": made.before("BBmsy", made.start),
        "is_assumed": bool(made.assumed),
        "fitted": tonnes * fitted,
    }


def _ordinal(fractile: float) -> str:
    number = f"{100 * fractile:g}"
    ending = {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th")
    return number + ("th" if number[-2:] in ("11", "12", "13") else ending)


def _basis(advice: Advice, year: int) -> str:
    """The label of the rule that gives the advice."""
    rule, biomass = advice.scenario, advice.rule_biomass
    fields = given_fields(rule).keys() - {*TIMING}
    if not fields <= {"trigger", "limit", "fractile_catch"} or rule.trigger not in (None, 0.5):
        return f"{rule.name} ({rule.description.removesuffix('.')})"
    if biomass is not None and biomass < (rule.limit or 0):
        return f"MSY approach (zero catch, since B{year} is below {rule.limit:g} BMSY)"
    reduced = biomass is not None and biomass < (rule.trigger or 0)
    target = f"FMSY × B{year}/MSY Btrigger" if reduced else "FMSY"
    return (
        f"MSY approach ({_ordinal(rule.fractile_catch)} percentile of predicted catch distribution"
        f" under F = {target})"
    )


def _label(scenario: Scenario, year: int) -> str:
    usual = {"fmsy": "FMSY", "current_f": f"F = F{year - 1}", "no_fishing": "F = 0"}
    untimed = scenario.replace(**dict.fromkeys(TIMING))
    is_usual = scenario.name in usual and untimed == hcr.scenario(scenario.name)
    return usual[scenario.name] if is_usual else scenario.name


def _further(result: Assessment, settings: Settings, notes: list[str]) -> list[Scenario]:
    timing = {name: getattr(result.rule, name) for name in TIMING}
    found = []
    if settings.all_fractiles:
        name = "FMSY with the 35th percentile of catch, B/BMSY and F/FMSY"
        fractiles = dict.fromkeys(("fractile_catch", "fractile_biomass", "fractile_f"), 0.35)
        found.append(Scenario(name, trigger=0.5).replace(**fractiles, **timing))
    if settings.f_scan:
        steps = math.floor(min(result.fit.estimates["Fmsy"].upper / _SCAN_STEP, 1e6))
        if steps > MOST_SCENARIOS:
            notes.append("Fmsy's upper limit is very high, so the scan of F stops at 10 a year.")
        for f in _SCAN_STEP * np.arange(1, min(steps, MOST_SCENARIOS) + 1):
            found.append(Scenario(f"F = {f:.2f}", f_absolute=round(f, 2), **timing))
    return found


def _change(new: float | None, old: float | None) -> float | None:
    return 100 * (new / old - 1) if new is not None and old else None


def _row(advice: Advice, removals: Removals, settings: Settings, tonnes: float) -> dict[str, Any]:
    made, factor = forecaster_of(advice.projection), advice.projection.f_factor
    row: dict[str, Any] = removals.split(tonnes * advice.catch)
    row["FFmsy"] = made.estimate("FFmsy", factor, made.start).estimate
    if row["FFmsy"] < _NO_F:
        row["FFmsy"] = 0.0
    row["BBmsy"] = made.estimate("BBmsy", factor, made.end).estimate
    row["biomass_change"] = _change(row["BBmsy"], made.before("BBmsy", made.start))
    row["tac_change"] = _change(row["catch"] / tonnes, settings.tac)
    row["advice_change"] = _change(row["catch"] / tonnes, settings.previous_advice)
    return row


def scenarios(
    result: Assessment, advice: Advice, removals: Removals, settings: Settings, tonnes: float
) -> tuple[list[dict[str, Any]], list[str]]:
    """The basis of the advice and then the others, with notes on any that are left out."""
    year, notes = math.floor(advice.projection.interval[0] + SAME_TIME), list[str]()
    outcomes: list[tuple[Scenario, Advice | str]] = [
        (scenario, result._outcomes[scenario]) for scenario in result._listed
    ]
    for scenario in _further(result, settings, notes):
        try:
            outcomes.append((scenario, hcr.advise(result.fit, scenario, verdict=result.acceptance)))
        except ResultError as error:
            outcomes.append((scenario, str(error)))
    kind = "Other" if given_fields(result.rule).keys() & {*TARGETS} else "MSY"
    rows = [
        {"label": _basis(advice, year), "kind": kind} | _row(advice, removals, settings, tonnes)
    ]
    left_out: dict[str, list[str]] = {}
    for scenario, outcome in outcomes:
        if (
            isinstance(outcome, Advice)
            and outcome.projection.interval != advice.projection.interval
        ):
            outcome = "It is for another period than the sheet."
        if isinstance(outcome, str):
            left_out.setdefault(outcome, []).append(scenario.name)
            continue
        label = _label(scenario, year)
        rows.append({"label": label, "kind": "Other"} | _row(outcome, removals, settings, tonnes))
        if "within 10%" in outcome.caution:
            notes.append(
                f"{label}: a full refit with the interim catch gives {figure(outcome.refit_catch)}"
                f" for the fitted quantity, in place of {figure(outcome.catch)}."
            )
    notes += [f"Left out: {', '.join(names)}. {why}" for why, names in left_out.items()]
    return rows, notes
