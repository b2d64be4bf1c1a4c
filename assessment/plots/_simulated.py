"""Simulated futures: fan charts, risks by year, and the Kobe II matrix."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREEN, GREY, INK, ORANGE, RED
from assessment.plots._posterior import quartiles, scale_to_medians
from forecast import KobeMatrix, Simulation
from forecast._engine.limits import BLIM, BTRIGGER
from forecast._shared.forecasters import kobe_risks
from hcr import Advice
from hcr._shared.advice import RISK_LABELS
from spm import Posterior, Trajectory
from spm._common.display import figure, unit_in_words, year
from spm._shared.data import intervals_of

_BANDS = {0.8: "#f8e0c0", 0.5: "#eab06a"}


def _marked(canvas: Figure, warning: str, advice: Advice | None) -> None:
    """With the verdict of any `advice` from the same model, which has the draws' warning too."""
    if advice and advice.caution:
        draw.caution(canvas, advice)
    else:
        draw.footnote(canvas, warning)


def _fan(axes: Axes, simulation: Simulation, name: str) -> Trajectory:
    path, stepped = simulation.trajectory(name), name != "BBmsy"

    def held(values: np.ndarray) -> np.ndarray:
        return np.append(values, values[-1]) if stepped else values

    style = "steps-post" if stepped else "default"
    for share, label in ((0.025, "95%"), (0.975, None)):  # shaded, it would fill the panel
        limit = held(path.quantile(share))
        axes.plot(simulation.time, limit, ":", color=ORANGE, lw=0.8, drawstyle=style, label=label)
    for share, colour in _BANDS.items():
        low, high = (held(path.quantile(0.5 + side * share / 2)) for side in (-1, 1))
        axes.fill_between(
            simulation.time,
            low,
            np.minimum(high, 1e3 * np.nanmax(path.estimate, initial=1.0)),
            step="post" if stepped else None,
            color=colour,
            linewidth=0,
            label=f"{share:.0%}",
        )
    axes.plot(simulation.time, held(path.estimate), color=ORANGE, drawstyle=style, label="median")
    return path


@draw.plot
def fan_chart(
    simulation: Simulation, advice: Advice | None = None, *, ax: draw.Where = None
) -> Figure:
    """B/Bmsy, F/Fmsy and the catch: their past, and the simulated paths' quantiles.

    It carries the verdict of any `advice`.

    Args:
        simulation: From `forecast.simulate`.
        advice: Adds its forecast and its verdict, where the figure shows them.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import forecast, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.fan_chart(forecast.simulate(fit, rule="ices2025"))
    """
    canvas, all_axes = draw.panels(3, height=2.3, ax=ax)
    source = simulation.source
    catch = (source.fit if isinstance(source, Posterior) else source).stock.catch
    for axes, name in zip(all_axes, ("BBmsy", "FFmsy", "catch"), strict=True):
        paths = [_fan(axes, simulation, name)]
        if name == "catch":
            rows, start, end = intervals_of(catch)
            rate = catch.value[rows] / (end - start)
            axes.hlines(rate, start, end, color=BLUE)
            draw.scale_to(axes, paths, rate.max())
            draw.title(
                axes, "Catch a year" + (f" ({unit_in_words(catch.unit)})" if catch.unit else "")
            )
        else:
            paths.append(source.trajectory(name))
            quartiles(axes, paths[1], BLUE, "past")
            axes.axhline(1, color=INK, linewidth=0.9)
            scale_to_medians(axes, paths)
            draw.title(axes, draw.LABELS[name])
        if axes is not all_axes[0]:
            axes.sharex(all_axes[0])
        draw.year_axis(axes)
    for label, level, colour in (("MSY Btrigger", BTRIGGER, INK), ("Blim", BLIM, RED)):
        all_axes[0].axhline(level, color=colour, linewidth=0.9, linestyle=":", label=label)
    draw.legend_above(all_axes[0])
    _marked(canvas, simulation.warning, advice)
    return canvas


@draw.plot
def risk_by_year(
    simulation: Simulation, advice: Advice | None = None, *, ax: draw.Where = None
) -> Figure:
    """Each year's risks: those on the biomass at its end.

    Args:
        simulation: From `forecast.simulate`.
        advice: Adds its forecast and its verdict, where the figure shows them.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import forecast, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.risk_by_year(forecast.simulate(fit, rule="ices2025"))
    """
    canvas, (axes,) = draw.panels(ax=ax)
    table = simulation.table()
    labels = RISK_LABELS | {"p_green": "P(B > Bmsy, F < Fmsy)", "p_short": "catch not supplied"}
    for (name, label), colour in zip(labels.items(), (RED, ORANGE, BLUE, GREEN, GREY), strict=True):
        axes.plot(
            table["start"],
            table[name],
            "o-",
            color=colour,
            markersize=3,
            label=label,
            clip_on=False,
        )
    axes.axhline(0.05, color=INK, linewidth=0.7, linestyle=":", label="5%")
    axes.set_ylim(0, 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    draw.year_axis(axes)
    draw.legend_above(axes)
    _marked(canvas, simulation.warning, advice)
    return canvas


@draw.plot
def kobe_matrix(
    matrix: KobeMatrix, advice: Advice | None = None, *, ax: draw.Where = None
) -> Figure:
    """P(B > Bmsy and F < Fmsy) in percent. A star marks where over 5% cannot supply the catch.

    Args:
        matrix: From `forecast.kobe_matrix`.
        advice: Adds its forecast and its verdict, where the figure shows them.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import forecast, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.kobe_matrix(forecast.kobe_matrix(fit))
    """
    green, short = kobe_risks(matrix)["p_green"], kobe_risks(matrix)["p_short"]
    canvas, (axes,) = draw.panels(height=1.1 + 0.33 * len(matrix.catches), ax=ax)
    axes.imshow(green, cmap="RdYlGn", vmin=-0.25, vmax=1.25, aspect="auto")
    stride = 1 + (len(matrix.years) - 1) // 20
    for (row, column), share in np.ndenumerate(green):
        if column % stride == 0:
            text = figure(np.round(100 * share), 3) + ("*" if short[row, column] > 0.05 else "")
            axes.text(column, row, text, ha="center", va="center", fontsize=9, color=INK)
    axes.set_xticks(range(0, len(matrix.years), stride), map(year, matrix.years[::stride]))
    axes.set_yticks(range(len(matrix.catches)), map(figure, matrix.catches))
    axes.set_ylabel("catch a year")
    draw.title(axes, "P(B > Bmsy and F < Fmsy), %.  * Over 5% of paths cannot supply the catch")
    _marked(canvas, matrix.warning, advice)
    return canvas
