"""What procedures did in closed loop, and how one was tuned."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREEN, GREY, INK, ORANGE, RED
from assessment.plots._kobe import quadrants, reach, shares_of
from mse import CommunityModel, Evaluation, Tuned
from mse._shared import RISKS, aim_of, choice, history, roc_curves

_COLOURS = (BLUE, ORANGE, GREEN, "#7b4fa3", "#1b9aaa", "#c2477f", "#7a5c2e", INK)
_MARKERS, _LINES = "osD^v", ("-", "--", ":", "-.")
_RATIOS = {"ssb_over_bmsy": "SSB/Bmsy", "catch_over_msy": "Catch/MSY", "f_over_fmsy": "F/Fmsy"}
_INDICATORS = {
    "index": "Index",
    "trend": "Index trend",
    "length": "Mean length",
    "estimated_biomass": "Estimated B/Bmsy",
    "estimated_f": "Estimated F/Fmsy",
}
_STATUSES = {"below_blim": "SSB < Blim", "below_btrigger": "SSB < Bmsy/2", "above_fmsy": "F > Fmsy"}
_WORMS, _MOST_ROWS, _LEAST_HISTORY, _MOST_DOTS = 3, 12, 25, 500


def _styles(evaluation: Evaluation) -> Mapping[str, tuple[str, str, str]]:
    """A colour, a marker and a line for each procedure, the same in every figure."""
    size = len(_COLOURS)
    return {
        name: (_COLOURS[at % size], _MARKERS[at // size % 5], _LINES[at // size % 4])
        for at, name in enumerate(evaluation)
    }


def _key(canvas: Figure, handles: Mapping[str, Any]) -> None:
    """A legend below. Its labels are set afterwards, since Matplotlib hides some by their text."""
    if handles:
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": min(4, len(handles))}
        legend = draw.key(canvas, handles.values(), ["-"] * len(handles), **place)
        for text, name in zip(legend.get_texts(), handles, strict=True):
            text.set(text=name if len(name) <= 32 else name[:29] + "...", parse_math=False)


def _risk_axis(axes: Axes, risk: str, limit: float) -> None:
    axes.axvline(limit, color=RED, linestyle="--", linewidth=1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(f"Risk {risk[-1]}")
    top = 1.08 * max(axes.dataLim.x1, 1.2 * limit)
    axes.set_xlim(-0.02 * top, top)


@draw.plot
def mse_trade_off(
    evaluation: Evaluation,
    term: str = "all",
    risk: str = "risk1",
    limit: float = 0.05,
    *,
    ax: draw.Where = None,
) -> Figure:
    """Yield and its variability against risk, with bars of two Monte Carlo errors.

    Args:
        evaluation: From `mse.evaluate`.
        term: The years of the statistics.
        risk: "risk1", "risk2" or "risk3".
        limit: The risk to mark.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> evaluation = mse.evaluate(simulation, [mse.Empirical("rfb"), mse.Empirical("chr")])
        >>> figure = plots.mse_trade_off(evaluation)
    """
    table, (canvas, both) = evaluation.table(term), draw.panels(2, 2, height=4.0, ax=ax)
    first, last = evaluation.terms[term]
    shown = {"catch_over_msy": "Median catch/MSY", "catch_variability": "Median change in catch"}
    choice(risk, "risk", RISKS)
    handles = {}
    for axes, (column, label) in zip(both, shown.items(), strict=True):
        for name, (colour, marker, _) in _styles(evaluation).items():
            row = table.loc[name]
            errors = {"xerr": 2 * row[f"{risk}_se"], "yerr": 2 * row[f"{column}_se"]}
            bars = axes.errorbar(row[risk], row[column], **errors, fmt=marker, color=colour, lw=1)
            handles[name] = bars.lines[0]
        draw.title(axes, f"{label}, years {first} to {last}")
        _risk_axis(axes, risk, limit)
        axes.set_ylim(0, 1.1 * max(axes.dataLim.y1, 0.01))
    both[1].yaxis.set_major_formatter(PercentFormatter(1))
    _key(canvas, handles)
    return canvas


@draw.plot
def mse_risk_by_year(
    evaluation: Evaluation, limit: float = 0.05, *, ax: draw.Where = None
) -> Figure:
    """The share of replicates whose SSB is below Blim.

    Args:
        evaluation: From `mse.evaluate`.
        limit: The risk to mark.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> evaluation = mse.evaluate(simulation, [mse.Empirical("rfb"), mse.Empirical("chr")])
        >>> figure = plots.mse_risk_by_year(evaluation)
    """
    table, (canvas, (axes,)) = evaluation.risk_by_year(), draw.panels(height=3.8, ax=ax)
    handles = {
        name: axes.plot(table.index, table[name], line, color=colour, marker=".", markersize=3)[0]
        for name, (colour, _, line) in _styles(evaluation).items()
    }
    axes.axhline(limit, color=RED, linestyle="--", linewidth=1)
    axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 1.2 * limit))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    draw.title(axes, "Risk of SSB < Blim")
    draw.year_axis(axes)
    _key(canvas, handles)
    return canvas


@draw.plot
def mse_worms(evaluation: Evaluation, *, ax: draw.Where = None) -> Figure:
    """For up to 12 procedures: the median, the 90% range, and the same three replicates.

    The years before management are in grey.

    Args:
        evaluation: From `mse.evaluate`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> evaluation = mse.evaluate(simulation, [mse.Empirical("rfb"), mse.Empirical("chr")])
        >>> figure = plots.mse_worms(evaluation)
    """
    runs, year = list(evaluation.values())[:_MOST_ROWS], evaluation.simulation.year
    canvas, all_axes = draw.panels(3 * len(runs), 3, height=1.9, ax=ax)
    points = evaluation.simulation.model.reference_points
    earlier, past = history(evaluation.simulation)
    shown = slice(-max(len(year), _LEAST_HISTORY), None)
    for column, (name, label) in enumerate(_RATIOS.items()):
        before = np.quantile(past[name][:, shown], (0.05, 0.5, 0.95), axis=0)
        series = [run.series(name) for run in runs]
        bands = [np.quantile(values, (0.05, 0.5, 0.95), axis=0) for values in series]
        centre = max([np.nanmax(before[1], initial=1.0), *(middle.max() for _, middle, _ in bands)])
        top = min(max([centre, *(high.max() for *_, high in bands)]), 3 * centre)
        for axes, run, values, (low, middle, high) in zip(
            all_axes[column::3], runs, series, bands, strict=True
        ):
            axes.fill_between(earlier[shown], before[0], before[2], color=GREY, alpha=0.2, lw=0)
            axes.plot(earlier[shown], before[1], color=GREY, linewidth=1.8)
            axes.axvline(year[0] - 0.5, color=GREY, linewidth=0.6)
            axes.fill_between(year, low, high, color=BLUE, alpha=0.16, linewidth=0)
            for worm, colour in zip(values[:_WORMS], (ORANGE, GREEN, "#7b4fa3"), strict=False):
                axes.plot(year, worm, color=colour, linewidth=0.7)
            axes.plot(year, middle, color=BLUE, linewidth=1.8)
            axes.axhline(1, color=INK, linewidth=0.6, linestyle=":")
            if column == 0:
                axes.axhline(points["Blim"] / points["Bmsy"], color=RED, linewidth=1, ls="--")
            axes.set_ylim(0, 1.08 * top)
            draw.title(axes, f"{run.name[:26]}: {label}")
            draw.year_axis(axes)
            axes.locator_params("x", nbins=5)
    return canvas


@draw.plot
def mse_kobe(evaluation: Evaluation, *, ax: draw.Where = None) -> Figure:
    """For up to 12 procedures: the median path, and each replicate's status in the last year.

    Args:
        evaluation: From `mse.evaluate`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> evaluation = mse.evaluate(simulation, [mse.Empirical("rfb"), mse.Empirical("chr")])
        >>> figure = plots.mse_kobe(evaluation)
    """
    runs = list(evaluation.values())[:_MOST_ROWS]
    canvas, all_axes = draw.panels(
        len(runs), 3, height=3.1, width=draw.WIDTH * min(len(runs), 3) / 3, ax=ax
    )
    status = [[run.series(name) for name in ("ssb_over_bmsy", "f_over_fmsy")] for run in runs]
    right, top = (
        reach(np.median(every, 1), *np.quantile(every[..., -1], (0.75, 0.95), axis=1))
        for every in np.swapaxes(status, 0, 1)
    )
    for axes, run, (b, f) in zip(all_axes, runs, status, strict=True):
        quadrants(axes, shares_of(b[:, -1], f[:, -1]), right, top)
        axes.plot(b[:_MOST_DOTS, -1], f[:_MOST_DOTS, -1], ".", color=INK, alpha=0.3, markersize=3)
        x, y = np.median(b, 0), np.median(f, 0)
        axes.plot(x, y, "-", color=BLUE, linewidth=1.4)
        axes.plot(x[0], y[0], "s", color=BLUE, markerfacecolor="white")
        axes.plot(x[-1], y[-1], "o", color=BLUE)
        axes.set(xlabel="SSB/Bmsy", ylabel="F/Fmsy")
        draw.title(axes, run.name[:32])
    return canvas


@draw.plot
def mse_stocks(
    evaluation: Evaluation, term: str = "all", limit: float = 0.05, *, ax: draw.Where = None
) -> Figure:
    """For each stock of a community and each procedure: the risk, and SSB over the unfished.

    Args:
        evaluation: From `mse.evaluate`.
        term: The years of the statistics.
        limit: The risk to mark.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> sea = mse.Community(
        ...     species="validation_data/mse/community_species.csv",
        ...     diet={"Cod": ["Sandeel", "Herring"]},
        ...     other_food=200_000,
        ... )
        >>> futures = mse.Simulation(mse.CommunityModel(sea, f=0.3), replicates=20, years=15)
        >>> rules = {f"F = {f}": mse.CommunityRule(f) for f in (0.2, 0.6)}
        >>> figure = plots.mse_stocks(mse.evaluate(futures, rules))
    """
    table, model = evaluation.by_stock(term), evaluation.simulation.model
    assert isinstance(model, CommunityModel)
    stocks = model.stocks()
    canvas, both = draw.panels(2, 2, height=1.6 + 0.24 * len(stocks), ax=ax)
    rows, handles = np.arange(len(stocks)), {}
    shifts = np.linspace(-0.3, 0.3, len(evaluation) + 2)[1:-1]
    for axes, column in zip(both, ("risk1", "ssb_over_b0"), strict=True):
        for shift, (name, (colour, marker, _)) in zip(
            shifts, _styles(evaluation).items(), strict=True
        ):
            values = table[column][table["procedure"] == name]
            (handles[name],) = axes.plot(values, rows + shift, marker, color=colour, markersize=4)
        axes.set_yticks(rows, [name[:24] for name in stocks.index], parse_math=False)
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.grid(axis="y", linewidth=0.4)
    _risk_axis(both[0], "risk1", limit)
    both[1].plot(stocks["Blim"] / stocks["B0"], rows, "|", color=RED, markersize=9)
    both[1].set(xlim=(0, None), xlabel="Median SSB over the unfished", yticklabels=[])
    _key(canvas, handles)
    return canvas


@draw.plot
def mse_roc(evaluation: Evaluation, *, ax: draw.Where = None) -> Figure:
    """How well each indicator tells the status that it is meant for, under each procedure.

    Args:
        evaluation: From `mse.evaluate`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> evaluation = mse.evaluate(simulation, [mse.Empirical("rfb"), mse.Empirical("chr")])
        >>> figure = plots.mse_roc(evaluation)
    """
    curves = {name: roc_curves(run) for name, run in evaluation.items()}
    shown = [name for name in _INDICATORS if any(name in of_run for of_run in curves.values())]
    canvas, all_axes = draw.panels(max(1, len(shown)), 3, height=3.4, ax=ax)
    if not shown:
        draw.nothing(all_axes[0], "The status never changes, so there is nothing to tell apart.")
    handles = {}
    for axes, indicator in zip(all_axes, shown, strict=False):
        for name, (colour, _, line) in _styles(evaluation).items():
            if curve := curves[name].get(indicator):
                rates = (curve.false_positive, curve.true_positive)
                (handles[name],) = axes.plot(*rates, line, color=colour, linewidth=1.2)
                draw.title(axes, f"{_INDICATORS[indicator]}, for {_STATUSES[curve.status]}")
        axes.plot((0, 1), (0, 1), ":", color=GREY, linewidth=1)
        axes.set(xlabel="False positives", ylabel="True positives", xlim=(0, 1), ylim=(0, 1.02))
    _key(canvas, handles)
    return canvas


@draw.plot
def tuning_trials(tuned: Tuned, *, ax: draw.Where = None) -> Figure:
    """For each parameter: the fitness or the risk of every trial, and the winner's value.

    Args:
        tuned: The result of a tuning.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> rule = mse.Empirical("chr")
        >>> tuned = mse.tune_to_risk(simulation, rule, "multiplier", (0.1, 2), term="long")
        >>> figure = plots.tuning_trials(tuned)
    """
    table, (risk, limit, *_) = tuned.trials(), aim_of(tuned)
    canvas, all_axes = draw.panels(len(tuned.parameters), 3, height=3.0, ax=ax)
    score = "fitness" if "fitness" in table else risk
    for axes, (name, value) in zip(all_axes, tuned.parameters.items(), strict=True):
        if tuned.method == "risk":
            ordered = table.sort_values(name)
            for shown, style in ({"risk3": "o:"} | {risk: "o-"}).items():
                look: dict[str, Any] = {
                    "color": BLUE if shown == risk else GREY,
                    "markersize": 4,
                    "linewidth": 1,
                }
                axes.plot(ordered[name], ordered[shown], style, label=f"Risk {shown[-1]}", **look)
            if risk != "risk3":
                axes.legend(frameon=False, fontsize=8.5)
        else:
            colours = np.where(table[risk] <= limit, BLUE, GREY)
            axes.scatter(table[name], table[score], s=7, c=colours, alpha=0.5, linewidths=0)
        axes.axvline(value, color=ORANGE, linewidth=1.2)
        if isinstance(value, int):
            axes.locator_params("x", integer=True)
        if score == risk:
            axes.axhline(limit, color=RED, linestyle="--", linewidth=1)
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        draw.title(axes, f"{'Fitness' if score == 'fitness' else f'Risk {risk[-1]}'} by {name}")
    return canvas


@draw.plot
def tuning_front(tuned: Tuned, *, ax: draw.Where = None) -> Figure:
    """Yield against risk in every trial, the front of those that none beats, and the winner.

    Args:
        tuned: The result of a tuning.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> rule, ranges = mse.Empirical("chr"), {"multiplier": (0.1, 2), "trigger_buffer": (1, 3)}
        >>> tuned = mse.pareto_front(simulation, rule, ranges, population=20, generations=4)
        >>> figure = plots.tuning_front(tuned)
    """
    table, front, (risk, limit, *_) = tuned.trials(), tuned.front(), aim_of(tuned)
    canvas, (axes,) = draw.panels(height=4.0, ax=ax)
    column, winner = "catch_over_msy", tuned.table()
    handles = {
        "trials": axes.scatter(table[risk], table[column], s=9, color=GREY, alpha=0.5, lw=0),
        "front": axes.plot(front[risk], front[column], ".-", color=BLUE, linewidth=1)[0],
    }
    for numbers, label, face in (
        ("search", "winner", ORANGE),
        ("fresh", "on fresh numbers", "none"),
    ):
        place = winner.loc[numbers, [risk, column]]
        (handles[label],) = axes.plot(*place, "o", color=ORANGE, markerfacecolor=face, markersize=8)
    draw.title(axes, "Median catch/MSY")
    _risk_axis(axes, risk, limit)
    reach = 1.3 * max(front[risk].max(), winner[risk].max(), 2 * limit)
    axes.set_xlim(-0.02 * reach, min(reach, 1.02))
    _key(canvas, handles)
    return canvas
