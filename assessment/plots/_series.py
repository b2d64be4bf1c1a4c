"""The data, and the fits to them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREY, INK, ORANGE, RED
from hcr import Advice
from spm import Catch, Effort, Fit, Index, Stock
from spm._shared.data import closures_of, intervals_of, kind_of, observed_part, totals_of
from spm._shared.fits import fitted_effort, regime_at, smoothed

_PALE = "#c9d0d7"
_ABOVE: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "fontsize": 8,
    "color": RED,
}


def _bars(axes: Axes, series: Catch | Effort, colour: str) -> float:
    rows, start, end = intervals_of(series)
    rate = series.value[rows] / (end - start)
    axes.bar(
        start,
        rate,
        end - start,
        align="edge",
        color=colour,
        edgecolor="white",
        linewidth=0.6 if len(rows) < 100 else 0,
        label="observed",
    )
    for first, last in closures_of(series):
        axes.axvspan(first, last, 0, 0.025, color=RED, linewidth=0)
        axes.annotate("closed", ((first + last) / 2, 0), (0, 8), **_ABOVE)
    kind, unit = kind_of(series).capitalize(), getattr(series, "unit", "")
    draw.title(axes, f"{kind} ({unit} a year)" if unit else f"{kind} a year")
    return float(rate.max(initial=0))


@draw.plot
def data(stock: Stock, *, ax: draw.Where = None) -> Figure:
    """The catch, each index, and any effort and covariate.

    Args:
        stock: From `spm.read_stock`, or built from arrays.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import spm
        >>> from assessment import plots
        >>> stock = spm.example("simulated")
        >>> figure = plots.data(stock)
    """
    totals = len(totals_of(stock))
    canvas, all_axes = draw.panels(
        totals + len(stock.indices) + bool(stock.covariate), 2, height=2.6, ax=ax
    )
    for axes, series in zip(all_axes, totals_of(stock), strict=False):
        _bars(axes, series, BLUE)
    if covariate := stock.covariate:
        axes, times = all_axes[-1], np.linspace(stock.start, stock.end, 400)
        axes.plot(covariate.time, covariate.value, "o", color=BLUE, markersize=3.5)
        axes.plot(times, smoothed(covariate)(times), color=BLUE, linewidth=1)
        draw.title(axes, "Covariate, and its smooth")
    for axes, index in zip(all_axes[totals:], stock.indices, strict=False):
        axes.plot(
            *draw.broken(index.time, index.value), "o-", color=BLUE, markersize=3.5, linewidth=1
        )
        axes.set_ylim(0, 1.08 * np.nanmax(index.value))
        draw.title(axes, index.name)
    for axes in all_axes:
        axes.set_xlim(stock.start - 0.7, stock.end + 0.7)
        draw.year_axis(axes)
    return canvas


@draw.plot
def catch_fit(fit: Fit, advice: Advice | None = None, *, ax: draw.Where = None) -> Figure:
    """Observed catches against the fitted catch rate and MSY, and the advised catch if given.

    Args:
        fit: A converged fit.
        advice: Adds its forecast and its verdict, where the figure shows them.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import hcr, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.catch_fit(fit, hcr.advise(fit))
    """
    canvas, (axes,) = draw.panels(ax=ax)
    rate, msy = fit.trajectory("catch_rate"), fit.estimates["MSY"].estimate
    highest = _bars(axes, fit.stock.catch, _PALE)
    draw.band(axes, rate, label="fitted")
    if fit.model.regimes:
        regimes = 1 + regime_at(fit.model, rate.time)
        levels = np.array([fit.estimates[f"MSY{number}"].estimate for number in regimes])
        axes.step(rate.time, levels, where="post", color=INK, linewidth=0.9, label="MSY")
        highest = levels[levels < 2.5 * highest].max(initial=highest)
    elif msy < 2.5 * highest:
        axes.axhline(msy, color=INK, linewidth=0.9, label="MSY")
        highest = max(highest, msy)
    if advice:
        years = draw.columns(advice.projection.to_dict()["years"], "start", "end", "catch")
        length = years["end"] - years["start"]
        axes.bar(
            years["start"],
            years["catch"] / length,
            length,
            align="edge",
            color=ORANGE,
            edgecolor="white",
            label=f"rule {advice.scenario.name}",
        )
        highest = max(highest, (years["catch"] / length).max())
    draw.scale_to(axes, [rate], highest)
    draw.year_axis(axes)
    draw.legend_above(axes)
    draw.caution(canvas, advice)
    return canvas


def _fitted(fit: Fit) -> tuple[list[Index], Effort | None]:
    indices = [index for index in map(observed_part, fit.stock.indices) if len(index.time)]
    return indices, fit.stock.effort if "qf" in fit.estimates else None


def fitted_series(fit: Fit) -> int:
    """The number of panels in `index_fit`."""
    indices, effort = _fitted(fit)
    return len(indices) + bool(effort)


@draw.plot
def index_fit(fit: Fit, *, ax: draw.Where = None) -> Figure:
    """Each index against q B, and any effort against F / qf.

    Args:
        fit: A converged fit.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.index_fit(fit)
    """
    indices, effort = _fitted(fit)
    canvas, all_axes = draw.panels(fitted_series(fit), 2, height=2.8, ax=ax)
    if effort:
        rate = fitted_effort(fit)
        highest = _bars(all_axes[-1], effort, _PALE)
        draw.band(all_axes[-1], rate, label="fitted")
        draw.scale_to(all_axes[-1], [rate], highest)
        draw.year_axis(all_axes[-1])
    for axes, index in zip(all_axes, indices, strict=False):
        fitted = fit.fitted_index(index.name)
        draw.band(axes, fitted, label="fitted")
        axes.plot(
            index.time,
            index.value,
            "o",
            color=INK,
            markeredgecolor=GREY,
            markersize=3.5,
            label="observed",
        )
        draw.scale_to(axes, [fitted], index.value.max())
        draw.title(axes, index.name)
        draw.year_axis(axes)
    draw.legend_above(all_axes[0])
    return canvas
