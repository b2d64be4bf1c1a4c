"""The report of a management strategy evaluation, or of a tuning."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import diagnostics
from assessment._origin import versions
from assessment._report import folder as folders
from assessment.plots._canvas import png
from diagnostics import Acceptance
from mse import CommunityModel, Evaluation, ProductionModel, Tuned
from mse._shared import (
    advice_tested,
    aim_of,
    changed_settings,
    findings,
    further_labels,
    on_failures,
    roc_curves,
    tuned_values,
)
from spm import InputError
from spm._common.display import figure, frame, plain
from spm._common.names import keywords

if TYPE_CHECKING:
    import pandas as pd

_SHARES = {"risk1": "Risk 1", "risk2": "Risk 2", "risk3": "Risk 3", "collapse": "Collapse"}
_LABELS = _SHARES | {
    "ssb_over_bmsy": "SSB/Bmsy",
    "catch_over_msy": "Catch/MSY",
    "f_over_fmsy": "F/Fmsy",
    "catch_variability": "Change in catch",
    "mean_catch": "Mean catch",
}
_FAILURES = {
    "decisions": "Decisions",
    "by_fallback_model": "By a fallback model",
    "failed": "Without advice",
    "replicates_with_fallback_or_failure": "Replicates with either",
    "replicates_with_failure": "Replicates ever without advice",
}


def _with_error(row: Any, name: str) -> str:
    value, error = row[name], row[f"{name}_se"]
    if math.isnan(value):
        return "-"
    if name in (*_SHARES, "catch_variability", "low_advice") or "risk" in name:
        return f"{value:.1%}\n± {100 * error:.1f}"
    if "_over_" not in name:
        return f"{figure(value)}\n± {figure(error, 2)}"
    return f"{value:.2f}\n± {error:.2f}"


def _readable(table: "pd.DataFrame", labels: Mapping[str, str] = _LABELS) -> "pd.DataFrame":
    columns = {
        label: [_with_error(row, name) for _, row in table.iterrows()]
        for name, label in labels.items()
    }
    return frame({"procedure": list(table.index)} | columns, "procedure")


def _failures(evaluation: Evaluation) -> "pd.DataFrame":
    table = evaluation.failures().reindex(columns=list(_FAILURES))
    shares = {name: table[name].map("{:.1%}".format) for name in table if "replicates" in name}
    return table.assign(**shares).rename(columns=_FAILURES)


def _tables(evaluation: Evaluation, elasticities: bool) -> "dict[str, pd.DataFrame]":
    import pandas as pd

    model = evaluation.simulation.model
    found = {
        "statistics": evaluation.table(None),
        "failures": evaluation.failures(),
        "reference_points": frame([dict(model.reference_points)]),
    }
    if isinstance(model, CommunityModel):
        by_stock = {term: evaluation.by_stock(term) for term in evaluation.terms}
        found["by_stock"] = (
            pd.concat(by_stock, names=["term"]).reset_index(0).reset_index(drop=True)
        )
        found["stocks"] = model.stocks()
    if not evaluation.converged.all():
        found["statistics_converged_only"] = evaluation.table(None, converged_only=True)
    if len(evaluation):
        years = {name: run.table() for name, run in evaluation.items()}
        found["by_year"] = pd.concat(years, names=["procedure"]).reset_index()
    curves = [
        {"procedure": name} | curve.to_dict()
        for name, run in evaluation.items()
        for curve in roc_curves(run).values()
    ]
    found |= {"roc": frame(curves)} if curves else {}
    return found | ({"elasticities": model.elasticities()} if elasticities else {})


def _figures(evaluation: Evaluation, tuned: Tuned | None) -> dict[str, bytes]:
    from assessment.plots import _mse as plots

    if tuned:
        of_tuning = [plots.tuning_trials(tuned), plots.tuning_front(tuned)]
        drawn = dict(zip(("trials", "pareto_front"), of_tuning, strict=True))
        drawn["risk_by_year"] = plots.mse_risk_by_year(evaluation, aim_of(tuned).limit)
    elif len(evaluation):
        terms = ("all", "long") if "long" in evaluation.terms else ("all",)
        drawn = {f"trade_off_{term}": plots.mse_trade_off(evaluation, term) for term in terms}
        drawn["risk_by_year"] = plots.mse_risk_by_year(evaluation)
    else:
        return {}
    drawn |= {"worms": plots.mse_worms(evaluation), "roc": plots.mse_roc(evaluation)}
    if isinstance(evaluation.simulation.model, CommunityModel):
        drawn["stocks"] = plots.mse_stocks(evaluation)
    drawn["kobe"] = plots.mse_kobe(evaluation)
    return {name: png(canvas) for name, canvas in drawn.items()}


def source_in_words(acceptance: Acceptance) -> str:
    words = [f"The fit behind the operating model is {acceptance.verdict.upper()}."]
    words += [acceptance.reason, acceptance.review]
    if acceptance.standing == "rejected":
        words.append("The risks here rest on that fit, and a simulation cannot mend it.")
    return " ".join(filter(None, words))


def _acceptance(evaluation: Evaluation, given: Acceptance | None) -> Acceptance | None:
    model = evaluation.simulation.model
    fit = model.fit if isinstance(model, ProductionModel) else None
    if given is None:
        return None if fit is None else diagnostics.check(fit)
    if not isinstance(given, Acceptance) or given.fit is not fit:
        raise InputError(
            "acceptance must be the result of diagnostics.check for the fit that the operating"
            " model is conditioned on. Give that, or leave it out."
        )
    return given


def _winner(tuned: Tuned) -> "pd.DataFrame":
    """The risk that was tuned to, and risk 3 beside it."""
    table = tuned.table()
    risks = {
        _LABELS[risk]: [_with_error(row, risk) for _, row in table.iterrows()]
        for risk in (aim_of(tuned).risk, "risk3")
    }
    others = table.drop(columns=[name for name in table if name.startswith("risk")])
    return others[[]].assign(**risks).join(others.round(3).rename(columns=_LABELS))


def write(
    result: Evaluation | Tuned,
    folder: Path,
    origin: Mapping[str, Any],
    elasticities: bool,
    acceptance: Acceptance | None = None,
    description: str = "",
) -> Path:
    from assessment._report.page import bundle, render

    folders.check(folder)
    tuned, evaluation = (result, result.check) if isinstance(result, Tuned) else (None, result)
    acceptance, counts = _acceptance(evaluation, acceptance), list(on_failures(evaluation))
    pictures, tables = _figures(evaluation, tuned), _tables(evaluation, elasticities)
    labels = further_labels(evaluation.simulation.model)
    if tuned:
        tables |= {"winner": tuned.table(), "trials": tuned.trials(), "front": tuned.front()}
    page = render(
        "mse.html",
        pictures,
        advice_tested,
        changed_settings,
        findings,
        tuned_values,
        evaluation=evaluation,
        tuned=tuned,
        winner=tuned and _winner(tuned),
        description=description,
        acceptance=acceptance,
        source=acceptance and source_in_words(acceptance),
        notes=[note for note in result.notes if note not in counts],
        counts=counts,
        tables=tables,
        by_term={term: _readable(evaluation.table(term)) for term in evaluation.terms},
        further={
            term: _readable(evaluation.table(term), labels) for term in evaluation.terms if labels
        },
        converged=_readable(evaluation.table(converged_only=True)),
        failures=_failures(evaluation),
        origin=origin,
    )
    judged = ("verdict", "reason", "standing", "review")
    source = acceptance and {name: getattr(acceptance, name) for name in judged}
    extra: dict[str, Any] = {"description": description, "source_fit": source}
    if elasticities:
        extra["elasticities"] = tables["elasticities"].to_dict("index")
    results = plain(result.to_dict() | extra | {"origin": origin, "versions": versions()})
    folders.replace(folder, bundle(pictures, tables, results, page))
    return folder / "report.html"


def write_overview(
    results: Mapping[str, Evaluation], folder: Path, origin: Mapping[str, Any]
) -> Path:
    """One page on several evaluations, whose reports are in folders of their names."""
    import pandas as pd

    from assessment._report.page import bundle, render

    def joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(dict(zip(results, tables, strict=True)), names=["file"]).reset_index(0)

    every = results.values()
    tables = {"statistics": joined(one.table(None) for one in every)}
    tables["failures"] = joined(one.failures().reset_index() for one in every)
    if not all(one.converged.all() for one in every):
        converged = (one.table(None, converged_only=True) for one in every)
        tables["statistics_converged_only"] = joined(converged)
    tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
    shown = {name: (one, _readable(one.table())) for name, one in results.items()}
    page = render("mse_overview.html", {}, evaluations=shown, origin=origin)
    content = {"format_version": 1, "folders": list(results), "origin": origin}
    folders.replace(folder, bundle({}, tables, content | {"versions": versions()}, page))
    return folder / "report.html"


@keywords()
def write_mse_report(
    result: Evaluation | Tuned,
    folder: str | os.PathLike[str],
    *,
    elasticities: bool = False,
    acceptance: Acceptance | None = None,
) -> Path:
    """Write report.html, results.json, the tables and the figures; return the report's path.

    An earlier report in the folder is replaced whole or not at all. Other files are left alone.

    Args:
        result: Of `mse.evaluate`, or of a tuning.
        folder: It is made if need be.
        elasticities: Whether to add those of the operating model, which take some seconds.
        acceptance: Of the fit behind a `ProductionModel`; by default `diagnostics.check(fit)`.

    Returns:
        The path of report.html.

    Raises:
        InputError: If the folder cannot be written, or a file of yours would be lost.

    Example:
        >>> import assessment, mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> evaluation = mse.evaluate(simulation, [mse.Empirical("rfb"), mse.Empirical("chr")])
        >>> page = assessment.write_mse_report(evaluation, "report-mse")
    """
    if not isinstance(result, Evaluation | Tuned):
        raise InputError(
            f"Give the result of mse.evaluate or of a tuning, not a {type(result).__name__}."
        )
    return write(result, Path(folder), {}, elasticities, acceptance)
