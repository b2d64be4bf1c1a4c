"""The empirical side of the decision tree: the rule that k and the data allow."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import hcr
from assessment._tree.decision import Step
from hcr import EmpiricalAdvice, History, Lengths, MeanLengths, References
from hcr._empirical.rules import FAST, MEDIUM, RULES, SLOW
from hcr._shared.empirical import (
    OF_THE_STOCK,
    NoTarget,
    check_lengths,
    checked_settings,
    flag,
    generic_settings,
    named,
    saved_for,
    usable_settings,
)
from spm import InputError

_COMPARED = ("rfb", "chr", "rb", "1over2", "2over3")
_NO_K = (
    "There are lengths, but k is not given, and it decides between rfb and chr. Give"
    f" {named('k')}; a rough value will do."
)


class Fallback(NamedTuple):
    path: list[Step]
    rule: str | None
    outcomes: dict[str, EmpiricalAdvice | str]  # the advice, or why there is none


def _short_lived(k: float | None, given: Mapping[str, Any]) -> tuple[list[Step], str]:
    reason = "It is declared so." if k is None else f"k is {k}, which is at least {FAST}."
    path = [Step("Is the stock short-lived?", "yes", reason)]
    question = "Is there a harvest rate from a simulation of this stock?"
    if "harvest_rate" in given:
        return [
            *path,
            Step(question, "yes", "It is given or saved, so chr_short applies."),
        ], "chr_short"
    return [*path, Step(question, "no", "None is given, so 1over2 applies.")], "1over2"


def _route(
    given: Mapping[str, Any], has_lengths: bool, short_lived: bool
) -> tuple[list[Step], str | None]:
    k = given.get("k")
    if short_lived:
        return _short_lived(k, given)
    reason = "k is not given, so this is assumed." if k is None else f"k is {k}, under {FAST}."
    path = [Step("Is the stock short-lived?", "no", reason)]
    question = "Are there lengths of the catch?"
    if k is not None and k >= MEDIUM and given.keys() & {"reference_years", "harvest_rate"}:
        path.append(Step("Is the target harvest rate set?", "yes", "It is given, or was saved."))
    elif has_lengths:
        path.append(Step(question, "yes", "They give the length indicator f."))
    else:
        return [*path, Step(question, "no", "None are given, so rb applies.")], "rb"
    question = "How fast does it grow?"
    if k is None:
        return [*path, Step(question, "not known", _NO_K)], None
    if k >= MEDIUM:
        return [*path, Step(question, f"{MEDIUM} <= k < {FAST}", "chr applies.")], "chr"
    band = f"k < {SLOW}" if k < SLOW else f"{SLOW} <= k < {MEDIUM}"
    generic = generic_settings("rfb", k)["multiplier"]
    reason = f"rfb applies, with a generic multiplier of {generic:.2f}."
    return [*path, Step(question, band, reason)], "rfb"


def _from_catches_alone(
    history: History, has_lengths: bool, references: References | None, given: Mapping[str, Any]
) -> Fallback:
    """The last branch, which has no use for what is known of the stock's growth."""
    rule, traits = "catch_only", sorted(given.keys() & {"k", "linf"})
    of_rule = {name: value for name, value in given.items() if name not in traits}
    checked_settings(rule, of_rule)
    reason = "The data hold only catches, so catch_only applies. That is not MSY advice."
    if idle := [*map(flag, traits), *["the lengths"] * has_lengths]:
        reason += f" It does not use {' or '.join(idle)}."
    path = [Step("Is there an index?", "no", reason)]
    try:
        advice = hcr.empirical_advice(rule, history, references=references, **of_rule)
    except InputError as error:
        path.append(Step(f"Can {rule} be applied?", "no", str(error)))
        return Fallback(path, None, {rule: str(error)})
    return Fallback(path, rule, {rule: advice})


def work_out(
    history: History | str,
    lengths: Lengths | MeanLengths | None,
    references: References | None,
    given: Mapping[str, Any],
    short_lived: bool,
) -> Fallback:
    """Every rule's outcome, and the path to the one to use. A setting without effect is refused."""
    if isinstance(history, History) and np.isnan(history.index).all():
        return _from_catches_alone(history, lengths is not None, references, given)
    saved = references.values if references else {}
    path, rule = _route({**saved, **given}, lengths is not None, short_lived)

    def lengths_for(name: str) -> Lengths | MeanLengths | None:
        return lengths if RULES[name].lengths else None

    def attempt(name: str, chosen: Mapping[str, Any]) -> EmpiricalAdvice | InputError:
        try:
            checked_settings(name, chosen)
            if isinstance(history, str):
                raise InputError(history)
            return hcr.empirical_advice(
                name, history, lengths_for(name), references=references, **chosen
            )
        except InputError as error:
            return error

    # A rule's tuning holds for that rule alone, so the others are generic.
    shared = {name: value for name, value in given.items() if name in OF_THE_STOCK}
    shared |= {name: given[name] for name in given.keys() & {"index_lag"}}
    if lengths is None:
        shared.pop("linf", None)
    outcomes = {name: attempt(name, usable_settings(name, shared)) for name in _COMPARED}
    if rule is None:
        if given.keys() - shared.keys():
            raise InputError(_NO_K)
        outcomes |= dict.fromkeys(("rfb", "chr"), InputError(_NO_K))
    else:
        of_rule = dict(given)
        if lengths_for(rule) is None and (of_rule.pop("linf", None) or lengths is not None):
            idle = "Linf" if lengths is None else "the lengths"
            path[-1] = path[-1]._replace(reason=f"{path[-1].reason} It does not use {idle}.")
        checked_settings(rule, of_rule)
        check_lengths(
            rule,
            lengths_for(rule),
            of_rule,
            saved_for(references, rule, of_rule) if references else {},
        )
        outcomes[rule] = attempt(rule, of_rule)
        if isinstance(outcomes[rule], NoTarget):
            idle = ", ".join(map(flag, sorted(of_rule.keys() - usable_settings("rb", shared))))
            reason = f"{str(outcomes[rule]).partition('. ')[0]}. So the generic rb applies"
            reason += f", which does not use {idle}." if idle else "."
            path.append(Step(f"Do the data give {rule} a target?", "no", reason))
            rule = "rb"
        if isinstance(outcomes[rule], InputError):
            path.append(Step(f"Can {rule} be applied?", "no", str(outcomes[rule])))
    worded = {
        n: str(outcome) if isinstance(outcome, InputError) else outcome
        for n, outcome in outcomes.items()
    }
    return Fallback(
        path, rule if isinstance(outcomes.get(rule or ""), EmpiricalAdvice) else None, worded
    )
