"""The ICES decision tree: the model if it is accepted, and otherwise an empirical rule."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import hcr
import spm
from assessment._single import assess, plan
from assessment._single.plan import Rule
from assessment._single.result import Assessment
from assessment._tree import comparable, decision
from assessment._tree.decision import MODEL, Decision, Step
from assessment._tree.fallback import work_out
from assessment._tree.sources import read
from diagnostics._shared import unsettled
from hcr import EmpiricalAdvice, History, Lengths, MeanLengths, References
from hcr._empirical.rules import FAST
from hcr._shared.empirical import check_stock, checked_values, flag, named
from spm import InputError
from spm._common.display import period
from spm._common.names import keywords
from spm._common.progress import Progress


def _judged(result: Assessment, accept_marginal: bool) -> tuple[Step, bool]:
    acceptance = result.acceptance
    words = [acceptance.reason, acceptance.review, unsettled(acceptance)]
    accepted = acceptance.usable or (result.standing == "marginal" and accept_marginal)
    if result.standing == "marginal" and accept_marginal:
        words.append("A marginal model is accepted on request.")
    elif result.standing == "marginal":
        words.append(
            "All seven must pass or be accepted. If the reviewer judges the violations slight,"
            f" accept them with {decision.accepting(acceptance)}, or without a reason with"
            f" {named('accept_marginal')}."
        )
    elif accept_marginal:
        words.append(f"--accept-marginal has no effect, since the model is {result.standing}.")
    reason = " ".join(filter(None, words))
    return Step("Is the production model accepted?", "yes" if accepted else "no", reason), accepted


def _is_short_lived(declared: bool, k: float | None) -> bool:
    if declared and k is not None and k < FAST:
        raise InputError(
            f"The stock is declared short-lived, but k is {k}, under {FAST}. Leave out one of"
            " --short-lived and --k."
        )
    return declared or (k is not None and k >= FAST)


def _assessment(
    given: spm.Input, model: spm.Model | None, advice_year: int | None, options: Mapping[str, Any]
) -> Assessment:
    """The advice year is the model's too, unless an interval is given for the model alone."""
    if advice_year is not None and options["interval"] is None:
        of_rule = options["rule"].interval
        if of_rule is not None and math.floor(of_rule[0]) != advice_year:
            raise InputError(
                f"The rule {options['rule'].name!r} has its own interval, {period(*of_rule)}, but"
                f" {named('advice_year')} is {advice_year}. Leave out one of them."
            )
        if given.interval is None or math.floor(given.interval[0]) != advice_year:
            options = {**options, "interval": of_rule or (advice_year, advice_year + 1)}
    return assess.assess(given, model, **options)


def _without_model(options: Mapping[str, Any]) -> list[str]:
    """A note on the model's settings that were given, where no model is fitted."""
    usual = plan.checks() | {"rule": hcr.ICES_2025, "model": spm.Model()}
    idle = [
        "the priors and other settings of the model" if name == "model" else flag(name)
        for name, value in options.items()
        if value is not None and value is not False and name != "short_lived"
        if name not in usual or value != usual[name]
    ]
    return [f"Not used, since no model is fitted: {', '.join(idle)}."] if idle else []


def for_rules_alone(given: Mapping[str, Any], lengths: object) -> list[str]:
    """A note on the rules' settings that were given, where the model gives the advice."""
    idle = [flag(name) for name in given if name not in ("advice_year", "discard_percent")]
    if lengths is not None:
        idle.append("the lengths")
    listed = ", ".join(idle)
    return [f"For the empirical rules, and no part of the model's catch: {listed}."] if idle else []


@keywords(stock="source")
def advise(
    source: "spm.Stock | spm.Input | History | str | os.PathLike[str]",
    model: spm.Model | None = None,
    *,
    history: History | None = None,
    lengths: Lengths | MeanLengths | None = None,
    references: References | None = None,
    short_lived: bool = False,
    accept_marginal: bool = False,
    rule: Rule = hcr.ICES_2025,
    interval: Sequence[float] | None = None,
    report_at: float | None = None,
    intermediate_catch: float | Sequence[float] | None = None,
    intermediate_sd_factor: float | None = None,
    peels: int = 5,
    restarts: int = 30,
    seed: int = 0,
    grading: str = "graded",
    accept: Mapping[int, str] | None = None,
    peel_indices: Any = None,
    retro_test: bool | int = False,
    scenarios: Sequence[Rule] | None = None,
    posterior: bool | Mapping[str, Any] = False,
    progress: Progress | None = None,
    **settings: Any,
) -> Decision:
    """Fit and judge the model, and advise by it or by the empirical rule that k and the data allow.

    Args:
        source: A stock, a history, or any files that `spm.read_input` reads. Also named `stock`.
        model: With `rule`, `scenarios`, the timing, the settings of the checks, `posterior` and
            `progress`, as in `assess`.
            The tree takes the model once every criterion passes or is in `accept`.
        history: The data for the empirical rules, in place of the source's.
        lengths: From `hcr.read_lengths`.
        references: Those of the stock's last decision. Without them this is a first use.
        short_lived: Says so where k is not known. A k of 0.45 or more does too.
        accept_marginal: Advise by a model that meets some criteria only marginally, with no reason
            on record.
        interval: With `report_at`, `intermediate_catch` and `intermediate_sd_factor`, the timing.
        peels: With `restarts`, `seed`, `grading`, `peel_indices` and `retro_test`, the checks.
        **settings: Of `hcr.empirical_advice`, such as `k`, `linf` and `previous_advice`.

    Returns:
        The chosen method, its advice, and the path to it.

    Raises:
        InputError: If the data cannot be read, or a setting is impossible.

    Example:
        >>> import assessment, spm
        >>> decision = assessment.advise(spm.example("albacore"), k=0.25, previous_advice=20)
        >>> decision.method
        'rb'
    """
    for what, value, kinds, expected in (
        ("history", history, History | None, "a hcr.History"),
        ("lengths", lengths, Lengths | MeanLengths | None, "from hcr.read_lengths"),
        ("references", references, References | None, "from hcr.read_references"),
        ("short_lived", short_lived, bool, "True or False"),
        ("accept_marginal", accept_marginal, bool, "True or False"),
    ):
        if not isinstance(value, kinds):
            raise InputError(f"{what} must be {expected}, not a {type(value).__name__}.")
    rule = hcr.scenario(rule)
    given, (data, origin) = checked_values(settings), read(source, history)
    short_lived = _is_short_lived(short_lived, given.get("k"))
    if references:
        check_stock(references, data.name)
    fallback = work_out(data.history, lengths, references, given, short_lived)

    timing = {
        "interval": interval,
        "report_at": report_at,
        "intermediate_catch": intermediate_catch,
    }
    timing |= {"intermediate_sd_factor": intermediate_sd_factor}
    checks = plan.checks(short_lived, peels, restarts, seed, grading, accept)
    options = {"rule": rule, **timing, **checks, "retro_test": retro_test}
    options |= {"peel_indices": peel_indices, "scenarios": scenarios, "posterior": posterior}

    outcome: hcr.Advice | str
    if isinstance(data.model, str):
        result, outcome = None, data.model
        path, accepted = [Step("Can the production model be fitted?", "no", data.model)], False
        notes = _without_model(options | {"model": model, "accept_marginal": accept_marginal})
    else:
        year = given.get("advice_year")
        result = _assessment(data.model, model, year, options | {"progress": progress})
        step, accepted = _judged(result, accept_marginal)
        path, outcome = [step], result.advice or result._headline.removeprefix("No advice. ")
        notes = for_rules_alone(given, lengths) if accepted else []

    method = MODEL if accepted else fallback.rule
    if not accepted:
        path += fallback.path
    elif isinstance(outcome, str):
        path.append(Step("Can its rule be applied?", "no", outcome))
        method = None
    outcomes: comparable.Outcomes = {MODEL: outcome, **fallback.outcomes}

    def rules_for(year: int) -> comparable.Outcomes:
        dated = {**given, "advice_year": year}
        return {**work_out(data.history, lengths, references, dated, short_lived).outcomes}

    if interval is None or "advice_year" not in given:
        outcomes = comparable.for_one_year(outcomes, method, result, rules_for)
    chosen = outcomes.get(method or "")
    kept = chosen.references if isinstance(chosen, EmpiricalAdvice) else references
    sources = (result.fit.stock if result else None, data.history, lengths)
    doubts = (doubt for source in sources for doubt in getattr(source, "doubts", ()))
    return Decision(
        data.name,
        method,
        tuple(path),
        result,
        kept,
        outcomes,
        origin,
        notes=(*notes, *comparable.mismatch(outcomes)),
        doubts=tuple(dict.fromkeys(doubts)),
        _discard_percent=given.get("discard_percent"),
    )
