"""Residuals, peels and restarts."""

import math
from statistics import NormalDist

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREEN, GREY, INK, ORANGE, RED
from diagnostics import Hindcast, Residuals, Retrospective, StartValues
from diagnostics._shared import LAGS
from spm._common.display import figure
from spm._shared.fits import parameters_of


def _test_title(axes: Axes, label: str, p: float) -> None:
    colour = GREY if math.isnan(p) else RED if p <= 0.01 else ORANGE if p <= 0.05 else GREEN
    draw.title(axes, f"{label}, " + ("not tested" if math.isnan(p) else f"p = {p:.2g}"), colour)


@draw.plot
def residuals(found: Residuals, *, ax: draw.Where = None) -> Figure:
    """For each series: residuals through time, autocorrelation, and the normal quantile plot.

    Args:
        found: From `diagnostics.residuals`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.residuals(diagnostics.residuals(fit))
    """
    canvas, all_axes = draw.panels(3 * len(found.series), 3, height=2.2, ax=ax)
    for row, series in enumerate(found.series.values()):
        through_time, lags, quantiles = all_axes[3 * row : 3 * row + 3]
        known = np.sort(series.value[np.isfinite(series.value)])
        through_time.vlines(series.time, 0, series.value, color=BLUE, linewidth=0.7)
        through_time.plot(series.time, series.value, "o", color=BLUE, markersize=3)
        through_time.set_ylabel(series.name[:24], parse_math=False, usetex=False)
        draw.year_axis(through_time)
        lags.bar(np.arange(1, LAGS + 1), np.nan_to_num(series.autocorrelation()), 0.3, color=BLUE)
        bound = min(1, 1.96 / math.sqrt(max(len(known), 1)))
        lags.axhspan(-bound, bound, color=GREY, alpha=0.15, linewidth=0)
        lags.set(xticks=range(1, LAGS + 1), ylim=(-1, 1), xlabel="lag")
        expected = [NormalDist().inv_cdf((rank + 0.5) / len(known)) for rank in range(len(known))]
        quantiles.plot(expected, known, "o", color=BLUE, markersize=3)
        quantiles.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        quantiles.set_xlabel("normal quantile")
        for axes in (through_time, lags):
            axes.axhline(0, color=GREY, linewidth=0.8)
        _test_title(through_time, "Bias", series.p_bias)
        _test_title(lags, "Autocorrelation", series.p_ljung_box)
        _test_title(quantiles, "Normality", series.p_shapiro)
    return canvas


@draw.plot
def retrospective(found: Retrospective, *, ax: draw.Where = None) -> Figure:
    """Each converged peel's B/Bmsy and F/Fmsy against the base run's.

    Args:
        found: From `diagnostics.retrospective`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.retrospective(diagnostics.retrospective(fit))
    """
    canvas, all_axes = draw.panels(2, 2, height=3.4, ax=ax)
    for axes, (name, label) in zip(all_axes, draw.LABELS.items(), strict=True):
        base = found.base.trajectory(name)
        if np.isnan(base.estimate).all():
            draw.nothing(axes, f"{label} is undefined.")
            continue
        draw.band(axes, base, INK, label="base")
        highest = 1.1
        for peel in found.peels:
            if peel.fit and peel.converged:
                path, colour = (
                    peel.fit.trajectory(name),
                    colormaps["plasma"](0.85 * peel.years / found.peels[-1].years),
                )
                axes.plot(
                    path.time,
                    path.estimate,
                    "-o",
                    color=colour,
                    linewidth=1,
                    markersize=4,
                    markevery=[-1],
                    label=f"-{peel.years}",
                )
                highest = np.nanmax(path.estimate, initial=highest)
        axes.axhline(1, color=GREY, linewidth=0.7)
        draw.scale_to(axes, [base], min(highest, 5 * max(1, base.estimate.max())))
        draw.title(axes, f"{label}, Mohn's rho = {figure(found.rho[name], 2)}")
        if name == "FFmsy" and found.base.seasons > 1:
            axes.set_xlabel(
                "drawn without the season; rho is from annual means with it", fontsize=9
            )
        draw.year_axis(axes)
        draw.legend(axes, 3)
    return canvas


@draw.plot
def hindcast(found: Hindcast, *, ax: draw.Where = None) -> Figure:
    """The last index values against their predictions.

    Args:
        found: From `diagnostics.hindcast`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.hindcast(diagnostics.hindcast(fit))
    """
    rows = [row for row in found.to_dict()["predictions"] if None not in row.values()]
    stock = found.base.stock
    if not stock.indices:
        canvas, (axes,) = draw.panels(height=0.8, ax=ax)
        draw.nothing(axes, "There is no index to predict.")
        return canvas
    canvas, all_axes = draw.panels(len(stock.indices), 2, height=2.8, ax=ax)
    for axes, index, mase in zip(all_axes, stock.indices, found.mase.values(), strict=True):
        own = [row for row in rows if row["series"] == index.name]
        of_index = draw.columns(own, "time", "observed", "predicted")
        draw.title(axes, f"MASE = {figure(mase, 3)}: {index.name}" if own else index.name)
        if not own:
            draw.nothing(axes, "No value of the last years was predicted.")
            continue
        recent = index.time > of_index["time"].min() - 6
        axes.plot(
            *draw.broken(index.time[recent], index.value[recent]),
            "o-",
            color=INK,
            markersize=3.5,
            linewidth=0.8,
            label="observed",
        )
        axes.vlines(
            of_index["time"],
            of_index["observed"],
            of_index["predicted"],
            color=ORANGE,
            linewidth=0.8,
        )
        axes.plot(
            of_index["time"],
            of_index["predicted"],
            "D",
            color=ORANGE,
            markersize=4.5,
            label="predicted",
        )
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        draw.year_axis(axes)
        draw.legend(axes, 2, loc="lower left")
    return canvas


@draw.plot
def start_values(found: StartValues, *, ax: draw.Where = None) -> Figure:
    """Each restart's objective, and its estimates over the base fit's.

    Args:
        found: From `diagnostics.start_values`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.start_values(diagnostics.start_values(fit))
    """
    canvas, (objectives, ratios) = draw.panels(2, 2, height=3.2, ax=ax)
    names = parameters_of(found.base).released().estimated
    for same, colour, label in ((True, BLUE, "same estimates"), (False, RED, "other estimates")):
        runs = {
            i: run for i, run in enumerate(found.restarts, 1) if run.converged and run.same == same
        }
        if runs:
            objectives.plot(
                list(runs),
                [run.objective - found.base.objective for run in runs.values()],
                "o",
                color=colour,
                markersize=4,
                label=label,
            )
        for run in runs.values():
            ratios.plot(
                [run.estimates[name] / found.base.estimates[name].estimate for name in names],
                "o-",
                color=colour,
                alpha=0.5,
                markersize=3,
                linewidth=0.6,
            )
    failed = [i for i, run in enumerate(found.restarts, 1) if not run.converged]
    if failed:
        objectives.plot(
            failed,
            [0.04] * len(failed),
            "x",
            color=GREY,
            transform=objectives.get_xaxis_transform(),
            label="not converged",
        )
    low, high = objectives.get_ylim()
    objectives.set(
        xlabel="restart",
        ylim=(min(low, -1) - 0.1 * (high - low), max(high, 1) + 0.2 * (high - low)),
    )
    draw.title(objectives, "Objective less the base fit's")
    draw.legend(objectives, 3, loc="upper center", columnspacing=0.6, handletextpad=0.1)
    ratios.set_yscale("log")
    low, high = ratios.get_ylim() if found.n_converged else (1, 1)
    ratios.set_ylim(min(low, 0.5), max(high, 2))
    ratios.set_xticks(range(len(names)), names, rotation=90 if len(names) > 10 else 0)
    draw.log_axis(ratios.yaxis)
    draw.title(ratios, "Estimate over the base fit's")
    return canvas
