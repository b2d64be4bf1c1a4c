"""The runs test, AIC, the self-test, and the test of rho."""

import math

import numpy as np
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREEN, GREY, INK, RED
from diagnostics import Information, RetrospectiveTest, RunsTest, SelfTest
from diagnostics._shared import simulated_rho
from spm._common.display import parts_of

_LARGEST_RATIO = 30.0


@draw.plot
def runs_test(found: RunsTest, *, ax: draw.Where = None) -> Figure:
    """Each series' log residuals in their three-sigma band, green if they pass the test.

    Args:
        found: From `diagnostics.runs_test`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.runs_test(diagnostics.runs_test(fit))
    """
    canvas, all_axes = draw.panels(len(found.series), 2, height=2.4, ax=ax)
    for axes, series in zip(all_axes, found.series.values(), strict=True):
        colour = GREY if math.isnan(series.p) else GREEN if series.passed else RED
        if not math.isnan(series.limit):
            axes.axhspan(-series.limit, series.limit, color=colour, alpha=0.15, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.7)
        axes.vlines(series.time, 0, series.residual, color=INK, linewidth=0.7)
        outside = abs(series.residual) > series.limit
        axes.scatter(
            series.time,
            series.residual,
            14,
            np.where(outside, RED, "white"),
            edgecolors=INK,
            zorder=3,
        )
        verdict = "Not tested" if math.isnan(series.p) else f"p = {series.p:.2g}"
        draw.title(axes, f"{verdict}: {series.name}", colour)
        draw.year_axis(axes)
    return canvas


@draw.plot
def aic(found: Information, *, ax: draw.Where = None) -> Figure:
    """Each model's AIC less the lowest.

    Args:
        found: From `diagnostics.aic`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> stock = spm.example("simulated")
        >>> fits = {f"n = {n}": spm.fit(stock, spm.Model(fixed={"n": n})) for n in (1, 2, 3)}
        >>> figure = plots.aic(diagnostics.aic(fits))
    """
    table = found.table()
    canvas, (axes,) = draw.panels(height=1 + 0.35 * len(table), ax=ax)
    places = np.arange(len(table))
    bars = axes.barh(places, table["difference"].fillna(0), 0.6, color=BLUE)
    words = ["no fit" if math.isnan(value) else f"{value:.1f}" for value in table["difference"]]
    axes.bar_label(bars, words, padding=3, fontsize=9)
    axes.set_yticks(places, [str(name)[:40] for name in table.index], parse_math=False)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    draw.title(axes, "AIC less the lowest")
    return canvas


@draw.plot
def self_test(found: SelfTest, *, ax: draw.Where = None) -> Figure:
    """The spread of each estimate about the truth, and how often its interval holds the truth.

    Args:
        found: From `diagnostics.self_test`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.self_test(diagnostics.self_test(fit, 50))
    """
    table, rows = found.table(), found.replicates().dropna(subset=["truth", "estimate"])
    canvas, (errors, coverage) = draw.panels(2, 2, height=1.2 + 0.24 * len(table), ax=ax)
    ratios = (rows["estimate"] / rows["truth"]).groupby(rows["quantity"])
    spread = [ratios.quantile(q).reindex(table.index) for q in (0.05, 0.25, 0.5, 0.75, 0.95)]
    places = np.arange(len(table))
    errors.hlines(places, spread[0], spread[4], color=BLUE, linewidth=0.8)
    errors.hlines(places, spread[1], spread[3], color=BLUE, linewidth=4)
    errors.plot(spread[2], places, "|", color="white", markersize=5)
    errors.axvline(1, color=INK, linewidth=0.8)
    errors.set_xscale("log")
    low, high = errors.get_xlim()
    errors.set_xlim(max(low, 1 / _LARGEST_RATIO), min(high, _LARGEST_RATIO))
    draw.log_axis(errors.xaxis)
    draw.title(errors, "Estimate over truth: 50% and 90% of refits")
    coverage.errorbar(
        table["coverage"],
        places,
        xerr=1.96 * table["coverage_se"],
        fmt="o",
        color=BLUE,
        markersize=4,
    )
    coverage.axvline(0.95, color=INK, linewidth=0.8)
    draw.title(coverage, "Coverage of the 95% intervals")
    for axes in (errors, coverage):
        axes.set_yticks(places, table.index)
        axes.set_ylim(len(table) - 0.5, -0.5)
    draw.footnote(canvas, str(parts_of(found)[0]), INK)
    return canvas


@draw.plot
def retrospective_test(found: RetrospectiveTest, *, ax: draw.Where = None) -> Figure:
    """The real rho among those of simulated runs in which the model is right.

    Args:
        found: From `diagnostics.retrospective_test`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.retrospective_test(diagnostics.retrospective_test(fit, 39))
    """
    canvas, all_axes = draw.panels(2, 2, height=2.9, ax=ax)
    for axes, (name, rho) in zip(all_axes, found.retrospective.rho.items(), strict=True):
        simulated = simulated_rho(found, name)
        if math.isnan(found.p[name]):
            draw.nothing(axes, f"The rho of {draw.LABELS[name]} could not be tested.")
            continue
        # A few wild runs would flatten the rest, so they go in the outer bars.
        reach = 1.15 * max(abs(rho), float(np.quantile(abs(simulated), 0.97)), 0.01)
        extreme = abs(simulated) >= abs(rho)
        shown = np.clip(simulated, -reach, reach)
        axes.hist(
            [shown[~extreme], shown[extreme]],
            np.linspace(-reach, reach, 31).tolist(),
            stacked=True,
            color=[GREY, BLUE],
            label=["simulated", "as far from zero"],
        )
        axes.axvline(rho, ymax=0.86, color=RED, label="real")
        axes.set(xlabel="Mohn's rho", ylabel="runs", ylim=(0, 1.2 * axes.get_ylim()[1]))
        draw.title(axes, f"{draw.LABELS[name]}: rho = {rho:.2f}, p = {found.p[name]:.2g}")
        draw.legend(axes, 3, loc="upper center", columnspacing=1)
    return canvas
