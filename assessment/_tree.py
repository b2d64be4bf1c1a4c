"""The ICES decision tree: the model if it is accepted, and otherwise an empirical rule."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import hcr
import spm
from assessment import _assess, _fallback, _sources
from assessment._decision import MODEL, Decision, Step
from assessment._origin import describe_file
from assessment._plan import Rule
from assessment._result import Assessment
from hcr import EmpiricalAdvice, History, Lengths, MeanLengths, References
from hcr._empirical import settings as known
from spm import InputError
from spm._progress import Progress


def _judged(result: Assessment, accept_marginal: bool) -> tuple[Step, bool]:
    question, reason = "Is the production model accepted?", result.acceptance.reason
    if result.verdict != "marginal":
        accepted = result.verdict == "accepted"
        return Step(question, "yes" if accepted else "no", reason), accepted
    if accept_marginal:
        return Step(question, "yes", f"{reason} A marginal model is accepted on request."), True
    reason += (
        " All seven must pass. If you judge the violations slight, accept the model with"
        f" {known.named('accept_marginal')}."
    )
    return Step(question, "no", reason), False


def _is_short_lived(declared: bool, k: float | None) -> bool:
    if declared and k is not None and k < known.FAST:
        raise InputError(
            f"The stock is declared short-lived, but k is {k}, under {known.FAST}. Leave out one of"
            " --short-lived and --k."
        )
    return declared or (k is not None and k >= known.FAST)


def _assessment(
    given: spm.Input, model: spm.Model | None, advice_year: int | None, options: Mapping[str, Any]
) -> Assessment:
    own = (options["interval"], given.interval, hcr.scenario(options["rule"]).interval)
    if advice_year is not None and all(interval is None for interval in own):
        options = {**options, "interval": (advice_year, advice_year + 1)}
    return _assess.assess(given, model, **options)


def _read(source: Any, history: History | None) -> tuple[_sources.Sources, dict[str, Any]]:
    origin = {}
    if isinstance(source, History):
        found = _sources.of_history(source)
    elif isinstance(source, spm.Stock | spm.Input):
        whole = source if isinstance(source, spm.Input) else spm.Input(source, spm.Model())
        found = _sources.of_input(whole)
    elif isinstance(source, _sources.Sources):
        found = source
    elif isinstance(source, str | os.PathLike):
        found, origin = _sources.of_file(source), {"files": [describe_file(source)]}
    else:
        raise InputError(
            f"Give a path, a spm.Stock or a hcr.History, not a {type(source).__name__}."
        )
    return found if history is None else found._replace(history=history), origin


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
    intermediate_catch: float | None = None,
    peels: int = 5,
    restarts: int = 30,
    seed: int = 0,
    progress: Progress | None = None,
    **settings: Any,
) -> Decision:
    """Fit and judge the model, and advise by it or by the empirical rule that k and the data allow.

    Args:
        source: A stock, a history, or the path of a CSV file or of SPiCT's input list as JSON.
        model: With `rule`, `interval`, `intermediate_catch`, `peels`, `restarts`, `seed` and
            `progress`, as in `assess`.
        history: The data for the empirical rules, in place of the source's.
        lengths: From `hcr.read_lengths`.
        references: Those of the stock's last decision. Without them this is a first use.
        short_lived: Says so where k is not known. A k of 0.45 or more does too.
        accept_marginal: Advise by a model that meets some criteria only marginally.
        **settings: Of `hcr.empirical_advice`, such as `k`, `linf` and `previous_advice`.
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
    given, (data, origin) = known.values(settings), _read(source, history)
    short_lived = _is_short_lived(short_lived, given.get("k"))
    if references:
        references._check_stock(data.name)
    fallback = _fallback.work_out(data.history, lengths, references, given, short_lived)

    outcome: hcr.Advice | str
    if isinstance(data.model, str):
        result, outcome = None, data.model
        path, accepted = [Step("Can the production model be fitted?", "no", data.model)], False
    else:
        options = {
            "rule": rule,
            "interval": interval,
            "intermediate_catch": intermediate_catch,
            "short_lived": short_lived,
            "peels": peels,
            "restarts": restarts,
            "seed": seed,
            "progress": progress,
        }
        result = _assessment(data.model, model, given.get("advice_year"), options)
        step, accepted = _judged(result, accept_marginal)
        path, outcome = [step], result.advice or result._headline.removeprefix("No advice. ")

    method = MODEL if accepted else fallback.rule
    if not accepted:
        path += fallback.path
    elif isinstance(outcome, str):
        path.append(Step("Can its rule be applied?", "no", outcome))
        method = None
    outcomes: dict[str, hcr.Advice | EmpiricalAdvice | str] = {MODEL: outcome, **fallback.outcomes}
    chosen = outcomes.get(method or "")
    kept = chosen.references if isinstance(chosen, EmpiricalAdvice) else references
    return Decision(data.name, method, tuple(path), result, kept, outcomes, origin)
