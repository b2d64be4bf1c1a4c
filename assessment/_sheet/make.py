"""`sheet`: from data to the advice sheet, by way of the decision tree."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import hcr
import spm
from assessment._sheet import removals, xml
from assessment._sheet.content import NOT_FOR_USE
from assessment._sheet.settings import Settings, tonnes_in
from assessment._single.plan import Rule
from assessment._tree import sources
from hcr._shared.empirical import SETTINGS, headline
from spm import InputError
from spm._common.display import period, plain
from spm._common.names import keywords
from spm._common.periods import SAME_TIME
from spm._shared.data import end_of, year_starts

if TYPE_CHECKING:
    from assessment._sheet.result import Sheet
    from assessment._tree.decision import Decision

SCENARIOS = ("fmsy", "current_f", "no_fishing")


def catch_years(stock: spm.Stock) -> np.ndarray:
    """The start of each year from the first of the data to the last with a catch."""
    starts = year_starts(stock)
    return starts[starts < end_of(stock.catch) - 1e-3]


def _interval(
    given: spm.Input, rule: hcr.Scenario, options: dict[str, Any], notes: list[str]
) -> tuple[float, float]:
    """The advice year: by default two after the last catch."""
    last = float(catch_years(given.stock)[-1])
    wanted = options.get("interval") or rule.interval
    if wanted is None and (year := options.get("advice_year")) is not None:
        wanted = (year + last % 1, year + 1 + last % 1)
    start, end = hcr.Scenario("interval", interval=wanted or (last + 2, last + 3)).interval or ()
    if abs(end - start - 1) > SAME_TIME or abs((start - last + 0.5) % 1 - 0.5) > SAME_TIME:
        raise InputError(
            f"An advice sheet is for one whole year, but the interval is {period(start, end)}. Give"
            f" one such as {last + 2:g} {last + 3:g}, or leave it out."
        )
    if wanted is None and given.interval not in (None, (start, end)):
        notes.append(
            f"The input list manages {period(*given.interval)}, but the sheet is for ICES's advice"
            " year. Give --interval to choose another."
        )
    if last % 1:
        notes.append("The years are fishing years, each named by the year in which it starts.")
    if end_of(given.stock.catch) < last + 1 - 1e-3:
        notes.append(f"The catch of {last:.0f} is known for only part of the year.")
    return start, end


def _cautions(decision: "Decision") -> list[str]:
    result = decision.assessment
    if result is None:
        return [decision.path[0].reason, *decision.doubts]
    words = [
        f"The model is {result.standing.replace(' by ', ' by the ')}.",
        result.acceptance.reason,
    ]
    if result.advice is None:
        words += [result.acceptance.review, result._headline]
    elif result.usable:
        words.append(result.advice.caution)
    else:
        words += [result.acceptance.review, f"Its tables are {NOT_FOR_USE}."]
    if decision.method is None and not result.usable:
        words.append(f"No empirical rule gives advice. {decision.path[-1].reason}")
    return [" ".join(filter(None, words)), *decision.doubts]


def _rule(decision: "Decision") -> dict[str, Any] | None:
    if not isinstance(advice := decision.advice, hcr.EmpiricalAdvice):
        return None
    steps = [[step, value] for step, value in advice.table()["value"].items()]
    about = {"name": advice.rule, "catch": advice.catch, "years": advice.years}
    return about | {"headline": headline(advice), "table": steps, "notes": advice.notes}


def _of_model(
    decision: "Decision", split: removals.Removals, settings: Settings, notes: list[str]
) -> dict[str, Any]:
    from assessment._sheet import numbers

    result = decision.assessment
    if result is None or result.advice is None:
        return {}
    stock, peels = result.fit.stock, result.acceptance.retrospective
    tonnes = tonnes_in(stock.catch.unit)
    rows, on_scenarios = numbers.scenarios(result, result.advice, split, settings, tonnes)
    notes += [*result.advice.projection.notes, *on_scenarios, *filter(None, [result._beside_saved])]
    retro = None
    if peels:
        retro = peels.rho | {"peels": sum(peel.converged for peel in peels.peels)}
        if any(abs(rho) > 1 for rho in peels.rho.values()):
            notes.append("Warning: Mohn's rho is beyond ±1, which ICES's checks will question.")
    return {
        "interim_values": numbers.interim(result.advice, split, tonnes),
        "scenario_rows": rows,
        "summary_rows": numbers.summary(result.fit, catch_years(stock), split, tonnes),
        "retro": retro,
    }


@keywords(stock="source")
def sheet(
    source: Any,
    model: spm.Model | None = None,
    *,
    stock_code: str | None = None,
    contact: str | None = None,
    fitted_to: str | None = None,
    discard_percent: float | None = None,
    discards: Any = None,
    tac: float | None = None,
    previous_advice: float | None = None,
    purpose: str = "Advice",
    model_name: str = "SPiCT",
    all_fractiles: bool = False,
    f_scan: bool = False,
    rule: Rule = hcr.ICES_2025,
    scenarios: Sequence[Rule] | None = None,
    **options: Any,
) -> "Sheet":
    """Assess a stock, and work out its ICES advice sheet for two years after the last catch.

    Amounts are given in the unit of the catches, and the sheet has them in tonnes.

    Args:
        source: As in `assessment.advise`: a stock, an input or a file. Also named `stock`.
        model: By default the file's, or else `spm.Model()`.
        stock_code: With `contact`, the assessor's email, for the XML files. Without it there are
            none.
        fitted_to: "catch" or "landings". With discards it is needed, unless the data show it.
        discard_percent: Of the total catch. By default the mean of the last three years' rates.
        discards: By year, as a dictionary, or a file or table of year and discards. By default any
            that the data hold.
        tac: That of the interim year, for the change in the table.
        previous_advice: Likewise, and what an empirical rule starts from.
        purpose: "Advice", "InitAdvice" or "Bench".
        model_name: What the SAG file calls the model.
        all_fractiles: Whether to add a scenario with all three fractiles at 0.35.
        f_scan: Whether to add F in steps of 0.01, up to the upper 95% limit of Fmsy.
        rule: The basis of the advice.
        scenarios: In place of Fmsy, status quo F and no fishing.
        **options: Of `assessment.advise`, such as `accept`, `intermediate_catch`, `interval` and
            the settings of the empirical rules.

    Returns:
        A `Sheet`. If the model is not accepted, its tables are marked as not for use, there is no
        XML, and it has the table of the empirical rule that the decision tree gives.

    Raises:
        InputError: Before anything is fitted, if a setting is impossible or lacking.

    Example:
        >>> import assessment, spm
        >>> stock = spm.example("simulated")
        >>> found = assessment.sheet(stock, fitted_to="catch", discard_percent=8, tac=300)
        >>> table = found.catch_scenarios()
    """
    settings = Settings(
        stock_code=stock_code,
        contact=contact,
        fitted_to=fitted_to,
        discard_percent=discard_percent,
        discards=discards,
        tac=tac,
        previous_advice=previous_advice,
        purpose=purpose,
        model_name=model_name,
        all_fractiles=all_fractiles,
        f_scan=f_scan,
    )
    settings.check_for_xml()
    if options.get("accept_marginal"):
        raise InputError("A sheet needs the reviewer's reasons. Give accept, not accept_marginal.")
    data, origin = sources.read(source, options.pop("history", None))
    history = None if isinstance(data.history, str) else data.history
    notes: list[str] = []
    if isinstance(given := data.model, spm.Input):
        stock = given.stock
        options["interval"] = _interval(given, hcr.scenario(rule), options, notes)
        options["scenarios"] = SCENARIOS if scenarios is None else scenarios
        data = data._replace(model=dataclasses.replace(given, interval=None, report_at=None))
        split = removals.of(stock, data.catch_parts(), settings, catch_years(stock))
        last, unit = math.floor(catch_years(stock)[-1] + SAME_TIME), stock.catch.unit
        if settings.stock_code and (problem := xml.in_future(last + 1)):
            raise InputError(problem)
    else:
        options["scenarios"] = scenarios
        split = removals.without_model(settings, history)
        last, unit = (history.last_year, history.catch_unit) if history else (0, "")
    year = math.floor((options.get("interval") or [last + 2])[0] + SAME_TIME)
    tonnes = tonnes_in(unit)
    if not unit:
        notes.append("The catches have no unit, and are taken to be in tonnes.")
    for_rules: dict[str, Any] = {"previous_advice": settings.previous_advice or None}
    for_rules["discard_percent"] = None if split.rate is None else 100 * split.rate

    if history is not None:
        data = data._replace(history=removals.for_rules(history, split))
    if options.get("advice_year") is None and year != last + 2:
        options["advice_year"] = year

    from assessment._sheet.result import Sheet  # only now, since these bring JAX
    from assessment._tree.advise import advise, for_rules_alone

    sourced: Any = data
    decision = advise(sourced, model, rule=rule, **for_rules, **options)
    decision = dataclasses.replace(decision, _origin=origin)
    if decision.method == "model":  # the sheet has its own split, and a use for the previous advice
        of_rules = {name: value for name, value in options.items() if name in SETTINGS}
        idle = for_rules_alone(of_rules, options.get("lengths"))
        decision = dataclasses.replace(decision, notes=tuple(idle), _discard_percent=None)
        notes += idle
    result, of_model = decision.assessment, _of_model(decision, split, settings, notes)
    if result is None:
        notes += decision.notes
    content = {
        "name": settings.stock_code or decision.name,
        "standing": result.standing if result else "not fitted",
        "usable": bool(result and result.usable),
        "advice_year": year,
        "last_catch_year": last,
        **{name: getattr(settings, name) for name in ("stock_code", "contact", "purpose")},
        "model_name": settings.model_name,
        "fitted_to": split.fitted_to,
        "discard_percent": for_rules["discard_percent"],
        "discard_basis": split.basis,
        "tac": settings.tac and tonnes * settings.tac,
        "previous_advice": settings.previous_advice and tonnes * settings.previous_advice,
        "cautions": _cautions(decision),
        "notes": [*split.notes, *notes],
        "rule": _rule(decision),
    }
    return Sheet(**plain(content | of_model), decision=decision, _origin=origin)
