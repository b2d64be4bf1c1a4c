"""The report: one self-contained page, and the files that go beside it."""

import base64
import functools
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import jinja2
from matplotlib.figure import Figure

from assessment import plots, tables
from assessment._origin import versions
from assessment._report import csv
from assessment._report.drawing import drawn
from assessment._single.result import Assessment
from assessment.plots import _posterior, _simulated
from diagnostics._shared import grounds, open_criteria, other_reading
from hcr._shared.advice import CAUTIONS
from hcr._shared.empirical import advice_period, other_notes, rounded_catch
from spm import Stock
from spm._common.display import as_text, figure, moment, period, unit_in_words, year
from spm._common.periods import SAME_TIME
from spm._common.progress import Progress
from spm._shared.data import index_times, totals_end
from spm._shared.fits import fishing_status, reported_trajectories
from spm._shared.model import METHODS, reference_kind
from spm._shared.posterior import about_failing, for_reading, weak_flags

_COMPARED = {"estimate": "", "lower": "2.5%", "upper": "97.5%", "catch": "catch", "BBmsy": "B/Bmsy"}
_COMPARED |= {"p_below_blim": "P(B < Blim)", "p_above_fmsy": "P(F > Fmsy)"}
_WORDING: tuple[Any, ...] = (
    *(fishing_status, reference_kind, grounds, other_reading, open_criteria),
    *(about_failing, for_reading, weak_flags, advice_period, rounded_catch, other_notes),
)
_LABELS = {
    "BBmsy": "B/Bmsy",
    "FFmsy": "F/Fmsy",
    "BBmsy_last": "B/Bmsy, last",
    "FFmsy_last": "F/Fmsy, last",
    **{"ssb_over_b0": "SSB/B0", "yield_over_msy": "yield/MSY", "spr": "SPR"},
    **{"next_ssb": "next SSB", "ssb_change_percent": "its change, %"},
    "B_last": "B, last",
    "F_last": "F, last",
    "F_last_without_season": "F, last, no season",
    "FFmsy_last_without_season": "F/Fmsy, last, no season",
    "m_last": "m, last",
    "Fmsy_last": "Fmsy, last",
    "bkfrac": "B/K, first",
    "BmsyB0": "Bmsy/K",
    "Bmsy_deterministic": "Bmsy, det.",
    "Fmsy_deterministic": "Fmsy, det.",
    "MSY_deterministic": "MSY, det.",
    "log_sd": "log sd",
    "lower": "2.5%",
    "upper": "97.5%",
    "rhat": "R-hat",
    "ess_bulk": "effective size",
    **{
        f"{method.lower()}_{column}": f"{method} {label}".strip()
        for method in ("Laplace", "NUTS")
        for column, label in _COMPARED.items()
    },
    "monte_carlo_error": "Monte Carlo error",
    "p_bias": "p, bias",
    "p_ljung_box": "p, autocorrelation",
    "p_shapiro": "p, normality",
    "bias_BBmsy": "bias of B/Bmsy",
    "bias_FFmsy": "bias of F/Fmsy",
    "inside_BBmsy": "B/Bmsy inside",
    "inside_FFmsy": "F/Fmsy inside",
}


def figures(
    result: Assessment, progress: Progress | None = None, meanwhile: Callable[[], object] = dict
) -> dict[str, bytes]:
    """Every figure that the assessment has, as PNG."""
    fit, checks, advice = result.fit, result.acceptance, result.advice
    wanted: list[tuple[Callable[..., Figure], tuple[Any, ...]]] = [(plots.data, (fit.stock,))]
    if fit.converged:
        wanted += [
            (plot, (fit, advice))
            for plot in (plots.biomass, plots.fishing_mortality, plots.absolute, plots.catch_fit)
        ]
        wanted += [
            (plot, (fit,))
            for plot in (plots.index_fit, plots.kobe, plots.production_curve, plots.priors)
        ]
        if fit.seasons > 1:
            wanted.append((plots.season, (fit,)))
        if "m" in reported_trajectories(fit):
            wanted.append((plots.productivity, (fit,)))
        wanted += [(plots.hockey_stick, (advice, result.advice_2022))] if advice else []
        wanted += [
            (plots.residuals, (checks.residuals,)),
            (plots.retrospective, (checks.retrospective,)),
            *([(plots.hindcast, (result.hindcast,))] if fit.stock.indices else []),
            (plots.start_values, (checks.start_values,)),
        ]
    if result.retrospective_test:
        wanted.append((plots.retrospective_test, (result.retrospective_test,)))
    if posterior := result.posterior:
        wanted += [
            (_posterior.laplace_and_nuts, (posterior, advice, result.posterior_advice)),
            (_posterior.priors_and_posteriors, (posterior,)),
            (_posterior.traces, (posterior,)),
        ]
    if result.simulation:
        marking = result.posterior_advice
        wanted += [
            (_simulated.fan_chart, (result.simulation, marking)),
            (_simulated.risk_by_year, (result.simulation, marking)),
            (_simulated.kobe_matrix, (result.kobe_matrix, marking)),
        ]
    named = [(plot.__name__, plot, arguments) for plot, arguments in wanted]
    if posterior:
        named.append(("posterior_kobe", plots.kobe, (posterior,)))
    return drawn(
        {name: functools.partial(plot, *given) for name, plot, given in named}, progress, meanwhile
    )


def _percent(probability: float) -> str:
    if probability != probability:
        return "-"
    return (
        "<0.1%"
        if probability < 0.001
        else ">99.9%"
        if probability > 0.999
        else f"{probability:.1%}"
    )


def _by_year(result: Assessment) -> Any:
    """Catches with a column for each year, or None if no scenario has several."""
    if not result.fit.converged or len(years := tables.advice_by_year(result)) == 0:
        return None
    periods = [
        period(*ends).removeprefix("in ") for ends in zip(years["start"], years["end"], strict=True)
    ]
    wide = years.assign(period=periods).pivot_table("catch", "scenario", "period", sort=False)
    return wide if years["scenario"].duplicated().any() else None


def _data_years(stock: Stock) -> tuple[int, int]:
    """The first and last calendar year with data. A catch ends as the next year starts."""
    last = max(totals_end(stock) - 2 * SAME_TIME, index_times(stock).max(initial=stock.start))
    return math.floor(stock.start + SAME_TIME), math.floor(last + SAME_TIME)


def _script(result: Assessment) -> str:
    """Python that repeats the run from the results.json beside the report."""
    settings = {"rule": result.rule, "scenarios": list(result._listed), **result._checks}
    listed = "".join(f"        {scenario!r},\n" for scenario in result._listed)
    arguments = "".join(
        f"    scenarios=[\n{listed}    ],\n" if name == "scenarios" else f"    {name}={value!r},\n"
        for name, value in settings.items()
    )
    stock = result.fit.stock
    extras = [kind for kind in ("Covariate", "Effort") if getattr(stock, kind.lower())]
    kinds = {type(prior).__name__ for prior in result.fit.model.priors.values() if prior}
    names = sorted({"Catch", "Index", "Model", "Stock", *kinds, *extras})
    series = "".join(f'{kind.lower()}={kind}(**data["{kind.lower()}"]), ' for kind in extras)
    return (
        "import json\nfrom assessment import assess\nfrom hcr import Scenario\nfrom spm import"
        f' {", ".join(names)}\n\ndata = json.load(open("results.json"))["data"]\nstock ='
        ' Stock(Catch(**data["catch"]), [Index(**i) for i in data["indices"]],'
        f' {series}name=data["name"])\nresult = assess(\n    stock,\n    {result.fit.model!r},\n'
        f"{arguments})"
    )


def render(template: str, pictures: Mapping[str, bytes], *wording: Any, **context: Any) -> str:
    """`wording` are further functions for the template to call."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("assessment._report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": figure,
        "year": year,
        "period": period,
        "moment": moment,
        "unit": unit_in_words,
        "percent": _percent,
        "text": as_text,
        "label": lambda name: _LABELS.get(name, str(name).replace("_", " ")),
    }
    environment.globals |= {function.__name__: function for function in (*_WORDING, *wording)}
    return environment.get_template(template).render(
        pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
        versions=versions(),
        **context,
    )


def page(result: Assessment, pictures: Mapping[str, bytes], frames: Any = None) -> str:
    return render(
        "report.html",
        pictures,
        result=result,
        fit=result.fit,
        stock=result.fit.stock,
        caution=f"{CAUTIONS[result.standing]} {result.acceptance.review}".strip(),
        tables=frames or tables.all_tables(result),
        by_year=_by_year(result),
        data_years=_data_years(result.fit.stock),
        reported={
            s.name: a.projection.report_at for s in result._outcomes if (a := result._advice(s))
        },
        script=_script(result),
        origin=result._origin,
        methods=METHODS,
        finding_of_posterior=result._drawn.finding(result.advice) if result._drawn else "",
    )


def bundle(
    pictures: Mapping[str, bytes], frames: Mapping[str, Any], results: Any, html: str
) -> dict[str, bytes]:
    """The content of an output folder, by path. The report is last, as it arrives last."""
    return {
        **{f"figures/{name}.png": png for name, png in pictures.items()},
        **{f"tables/{name}.csv": csv.encode(table) for name, table in frames.items()},
        "results.json": json.dumps(results, indent=1, allow_nan=False).encode(),
        "report.html": html.encode(errors="backslashreplace"),
    }


def files(result: Assessment, progress: Progress | None = None) -> dict[str, bytes]:
    numbers = functools.cache(lambda: (tables.all_tables(result), result.to_dict()))
    pictures = figures(result, progress, numbers)
    return bundle(pictures, *numbers(), page(result, pictures, numbers()[0]))
