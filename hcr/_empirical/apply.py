"""From data and settings to the advice of one empirical rule."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hcr._empirical import indicators as length
from hcr._empirical import settings as known
from hcr._empirical.history import History
from hcr._empirical.indicators import LengthIndicators
from hcr._empirical.inputs import Inputs
from hcr._empirical.lengths import Lengths, MeanLengths
from hcr._empirical.references import References, words
from hcr._empirical.result import EmpiricalAdvice
from hcr._empirical.rules import RULES
from hcr._engine import empirical as engine
from spm import InputError
from spm._common.names import Named


def _steps(
    inputs: Inputs, indicators: LengthIndicators | None, year: int, earlier: References
) -> engine.Steps:
    """Take from the data what the rule asks for, and apply it to that first `year`."""
    rule = inputs.rule
    if rule.index:
        inputs.check_index()
    available: dict[str, Any] = {"index": inputs.index}
    if "rate" in rule.inputs:
        available["rate"] = inputs.target_rate(indicators)
    catch = inputs.reference_catch() if rule.capped or "catch" in rule.inputs else math.nan
    available |= {"catch": catch, "previous": catch}
    if "f" in rule.inputs and indicators:
        ratio = inputs.indicator_ratio if rule.lengths == "indicator" else inputs.length_ratio
        available["f"] = ratio(indicators)
    if rule.trigger:
        available["trigger"] = inputs.trigger()
    if rule.periodic_buffer:
        inputs.settle_buffer(year, earlier.values.get("buffer_year"))
    return rule.advise(available | {"tuning": inputs.tuning})


def check_lengths(
    rule: str,
    lengths: Lengths | MeanLengths | None,
    given: Mapping[str, Any],
    saved: Mapping[str, Any],
) -> None:
    """Refuse lengths that the rule has no use for, and a lack of those that it needs."""
    every = {**saved, **given}
    if lengths is not None and not RULES[rule].lengths:
        raise InputError(f"Lengths have no effect on the {rule} rule. Leave them out.")
    if RULES[rule].needs_lengths(every):
        if lengths is None:
            raise InputError(
                f"The {rule} rule needs the lengths in the catch. Give {known.named('lengths')},"
                " or use the rb rule."
            )
        itself = "indicator_reference" if RULES[rule].lengths == "indicator" else "lref"
        if not every.keys() & {"linf", itself}:
            raise InputError(
                f"The {rule} rule needs a reference length. Give {known.named('linf')}, or"
                f" {known.flag(itself)}."
            )
    length.check_use(lengths, given)


def _remarks(rule: str, given: Mapping[str, Any]) -> list[str]:
    record = RULES[rule]
    remarks = [record.reminder] if record.reminder else []
    if "k" not in given and record.without_k:
        remarks.append(record.without_k)
    generic = known.generic(rule, given.get("k"))
    tuned = {
        name: value
        for name, value in given.items()
        if name in generic and name not in record.required and value != generic[name]
    }
    if tuned and record.has_generic:
        remarks.append(
            f"These differ from the generic rule, and should rest on a simulation: {words(tuned)}."
        )
    if given.get("buffer", 1) < 1 and "buffer" not in record.generic:
        remarks.append(f"ICES tested the {rule} rule without a buffer.")
    if 0 < given.get("discard_percent", 0) < 1 or 0 < given.get("discard_survival_percent", 0) < 1:
        remarks.append("Discards and their survival are percentages: 0.3 means 0.3%, not 30%.")
    return remarks


def _components(inputs: Inputs, steps: engine.Steps, found: LengthIndicators | None) -> dict:
    numbers = {name: getattr(steps, name) for name in engine.Steps._field_defaults}
    components = inputs.components | {n: v for n, v in numbers.items() if not np.isnan(v)}
    for name in ("buffer", "multiplier"):
        if name in inputs.rule.settings:
            components[name] = getattr(inputs.tuning, name)
    if found:
        for name, value in (("lc", found.lc), ("lref", found.lref)):
            if value is not None:
                components.setdefault(name, value)
    return Named({n: v.item() if hasattr(v, "item") else v for n, v in components.items()}, "term")


def empirical_advice(
    rule: str,
    history: History,
    lengths: Lengths | MeanLengths | None = None,
    *,
    references: References | None = None,
    **settings: Any,
) -> EmpiricalAdvice:
    """Catch advice by a rule that needs no model.

    Args:
        rule: One of `EMPIRICAL_RULES`.
        history: From `read_history`.
        lengths: From `read_lengths`, for the rules that use them, such as rfb and chr.
        references: Those of the stock's earlier advice. Without them this is a first use.
        **settings: Such as `k`, `linf` and `previous_advice`. docs/empirical-rules.md lists them.
            One that has no effect on the rule is refused.

    Returns:
        The catch, with each term of the rule.

    Raises:
        InputError: If the data or the settings do not suit the rule.

    Example:
        >>> import hcr, spm
        >>> history = hcr.History.from_stock(spm.example("flatfish"))
        >>> advice = hcr.empirical_advice("rb", history, previous_advice=800)
        >>> table = advice.table()
    """
    given = known.checked(rule, settings)
    if not isinstance(history, History):
        raise InputError(
            f"The history must be a hcr.History, not a {type(history).__name__}. Use"
            " hcr.read_history, or History.from_stock."
        )
    if not isinstance(references, References | None):
        raise InputError("The references must come from hcr.read_references or earlier advice.")
    earlier = references or References(history.name, history.last_year, {})
    earlier._check_stock(history.name)
    saved = earlier._for(rule, given)
    known.check_complete(rule, saved | given)
    check_lengths(rule, lengths, given, saved)
    given = saved | given

    inputs = Inputs(rule, history, given, earlier.first_used < history.last_year)
    advice_years = inputs.advice_years()
    indicators = None if lengths is None else length.work_out(lengths, given)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = _steps(inputs, indicators, advice_years[0], earlier)
    if not np.isfinite([steps.advice, steps.uncapped]).all():
        raise InputError(f"The {rule} rule gives no finite catch. Check the scale of its inputs.")

    fixed = inputs.fixed | dict(indicators._fixed if indicators else {})
    notes = [*history.notes, *(indicators.notes if indicators else ()), *inputs.notes]
    kept = {name: value for name, value in {**earlier.values, **fixed}.items() if value is not None}
    updated = References(earlier.stock, earlier.first_used, kept)
    if saved:
        notes.append(f"Reference values read back: {words(saved)}.")
    if new := {name: value for name, value in updated.values.items() if name not in earlier.values}:
        notes.append(f"Reference values set by this run, as on first use: {words(new)}.")
    defaults = known.usable(rule, known.generic(rule, given.get("k")))
    return EmpiricalAdvice(
        rule=rule,
        catch=float(engine.total_catch(steps.advice, inputs.discard_rate, inputs.survival)),
        years=advice_years,
        uncapped=float(steps.uncapped),
        cap_on=bool(steps.cap_on),
        cap_applied=bool(steps.cap_applied),
        components=_components(inputs, steps, indicators),
        settings=defaults | given,
        references=updated,
        history=history,
        indicators=indicators,
        notes=(*notes, *_remarks(rule, given)),
        _harvest_rates=inputs.harvest_rates,
    )
