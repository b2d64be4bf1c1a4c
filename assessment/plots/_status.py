"""The stock's status, its production, and its place on the rule."""

import itertools
import math

import numpy as np
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREY, INK, ORANGE, RED
from forecast._engine.limits import BLIM, BTRIGGER
from forecast._shared.forecasters import forecaster_of
from hcr import Advice
from hcr._engine.hockey_stick import share_of_fmsy
from hcr._shared.scenarios import TARGETS, given_fields
from spm import Fit
from spm._common.display import moment, unit_in_words
from spm._shared.fits import (
    catch_between,
    grid_of,
    log_r_over_yield,
    parameters_of,
    setup_of,
)
from spm._shared.model import family

UNDEFINED = "Not shown: the reference points are undefined."
_HALF = draw.WIDTH / 2


def _through_time(
    fit: Fit, advice: Advice | None, name: str, levels: dict[str, tuple[float, str]], ax: draw.Where
) -> Figure:
    canvas, (axes,) = draw.panels(ax=ax)
    if math.isnan(fit.estimates[f"{name}_last"].estimate):
        name, levels = name[0], {}
    paths = [fit.trajectory(name)]
    draw.band(axes, paths[0], label="estimate")
    if name.startswith("F") and fit.seasons > 1:
        seasonal = fit.trajectory(f"{name}_seasonal")
        axes.plot(
            seasonal.time,
            seasonal.estimate,
            color=GREY,
            linewidth=0.5,
            zorder=1,
            label="with season",
        )
    if advice:
        paths.append(advice.projection.trajectory(name))
        draw.band(axes, paths[1], ORANGE, "--", f"rule {advice.scenario.name}")
    for label, (level, colour) in levels.items():
        axes.axhline(
            level, color=colour, linewidth=0.9, linestyle="-" if level == 1 else ":", label=label
        )
    draw.scale_to(axes, paths, 1.1 if levels else 0)
    draw.title(
        axes, draw.label(fit, name) + (" (its reference point is undefined)" if not levels else "")
    )
    draw.year_axis(axes)
    draw.legend_above(axes)
    draw.caution(canvas, advice)
    return canvas


@draw.plot
def biomass(fit: Fit, advice: Advice | None = None, *, ax: draw.Where = None) -> Figure:
    """B/Bmsy with its 95% interval, and its forecast under the advice if given.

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
        >>> figure = plots.biomass(fit, hcr.advise(fit))
    """
    return _through_time(
        fit,
        advice,
        "BBmsy",
        {"Bmsy": (1, INK), "MSY Btrigger": (BTRIGGER, INK), "Blim": (BLIM, RED)},
        ax,
    )


@draw.plot
def fishing_mortality(fit: Fit, advice: Advice | None = None, *, ax: draw.Where = None) -> Figure:
    """F/Fmsy with its 95% interval, and its forecast under the advice if given.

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
        >>> figure = plots.fishing_mortality(fit, hcr.advise(fit))
    """
    return _through_time(fit, advice, "FFmsy", {"Fmsy": (1, INK)}, ax)


@draw.plot
def absolute(fit: Fit, advice: Advice | None = None, *, ax: draw.Where = None) -> Figure:
    """B and F themselves, with their 95% intervals and reference points, and any forecast.

    Their scale is far less certain than their ratios to Bmsy and Fmsy.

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
        >>> figure = plots.absolute(fit, hcr.advise(fit))
    """
    canvas, both = draw.panels(2, 2, ax=ax)
    unit = unit_in_words(fit.stock.catch.unit)
    titles = {"B": f"Biomass ({unit})" if unit else "Biomass", "F": draw.label(fit, "F")}
    for axes, name in zip(both, titles, strict=True):
        paths, level = [fit.trajectory(name)], fit.estimates[f"{name}msy"].estimate
        draw.band(axes, paths[0])
        if advice:
            paths.append(advice.projection.trajectory(name))
            draw.band(axes, paths[1], ORANGE, "--", "forecast")
        if math.isfinite(level):
            axes.axhline(level, color=INK, linewidth=0.9, label=f"{name}msy")
        draw.scale_to(axes, paths, 1.1 * level if math.isfinite(level) else 0)
        draw.title(axes, titles[name])
        draw.year_axis(axes)
        if advice or math.isfinite(level):
            draw.legend_above(axes)
    draw.caution(canvas, advice)
    return canvas


def whole_years(fit: Fit) -> np.ndarray:
    """The grid points a year apart, from the first observation."""
    points = grid_of(fit).nearest(np.arange(fit.stock.start, fit.stock.end + 0.5))
    return points[points < setup_of(fit).length]


@draw.plot
def production_curve(fit: Fit, *, ax: draw.Where = None) -> Figure:
    """Surplus production against B/K, with each year's estimate of it.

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
        >>> figure = plots.production_curve(fit)
    """
    canvas, (axes,) = draw.panels(height=4.3, width=_HALF, ax=ax)
    capacity, n, peak = (fit.estimates[name].estimate for name in ("K", "n", "BmsyB0"))
    heights = {
        name: fit.estimates[name].estimate
        for name in parameters_of(fit).places
        if family(name) == "m" and name in fit.estimates
    }
    path = fit.trajectory("B")
    time, biomass, spans = path.time, path.estimate, list(itertools.pairwise(whole_years(fit)))
    surplus = np.array(
        [
            (biomass[j] - biomass[i] + catch_between(fit, time[i], time[j])) / (time[j] - time[i])
            for i, j in spans
        ]
    )
    level = np.array([biomass[i:j].mean() / capacity for i, j in spans])
    x = np.linspace(1e-6, max(1, level.max(initial=0)), 300)
    with np.errstate(over="ignore"):
        shape = -np.log(x) if abs(n - 1) < 1e-8 else -np.expm1((n - 1) * np.log(x)) / (n - 1)
    curve = math.exp(log_r_over_yield(math.log(n))) * x * shape
    for (name, m), style in zip(heights.items(), itertools.cycle(("-", "--", ":", "-."))):
        axes.plot(
            x, m * curve, style, color=INK, label=f"regime {name[1:]}" if name[1:] else "curve"
        )
    axes.plot(level, surplus, "o-", color=BLUE, markersize=3, linewidth=0.5, label="years")
    axes.axvline(peak, color=GREY, linestyle=":", label="Bmsy/K")
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set(
        xlabel="B/K",
        xlim=(0, None),
        ylim=(
            min(0, 1.1 * surplus.min(initial=0)),
            1.1 * max(*heights.values(), surplus.max(initial=0)),
        ),
    )
    draw.title(axes, f"Production, n = {n:.3g}")
    draw.legend(axes)
    return canvas


@draw.plot
def hockey_stick(advice: Advice, beside: Advice | None = None, *, ax: draw.Where = None) -> Figure:
    """The rule's target F/Fmsy against B/Bmsy, with the stock on it; and a second rule if given.

    Args:
        advice: From `hcr.advise`.
        beside: The advice by the second rule.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import hcr, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.hockey_stick(hcr.advise(fit))
    """
    canvas, (axes,) = draw.panels(height=3.4, ax=ax)
    made, rule = forecaster_of(advice.projection), advice.scenario
    now, status = made.estimate("FFmsy", 1.0, made.start), made.estimate("BBmsy", 1.0, made.start)
    if math.isnan(now.estimate + status.estimate):
        draw.nothing(axes, UNDEFINED)
        return canvas
    read = status.estimate if advice.rule_biomass is None else advice.rule_biomass
    x = np.linspace(0, 1.15 * max(1.5, read, status.estimate, rule.trigger or 0), 2000)
    for shown, colour, style in (
        (rule, BLUE, "-"),
        *([(beside.scenario, GREY, "--")] if beside and beside.scenario != rule else []),
    ):
        if not given_fields(shown).keys() & set(TARGETS):
            axes.plot(
                x,
                share_of_fmsy(x, shown.trigger, shown.ramp_zero, shown.limit),
                style,
                color=colour,
                label=shown.name,
            )
    when, advised = moment(made.time[made.start]), now.estimate * advice.projection.f_factor
    axes.plot(
        [status.lower, min(status.upper, x[-1])], [now.estimate] * 2, color=INK, linewidth=0.8
    )
    axes.plot(
        status.estimate,
        now.estimate,
        "o",
        color=INK,
        clip_on=False,
        label=f"stock at {when}, with its 95% interval",
    )
    axes.plot(
        read, advised, "D", color=ORANGE, clip_on=False, label="F that takes the rule's catch"
    )
    top = 1.15 * max(1, now.estimate, advised)
    for level, label, side in ((BLIM, "Blim ", "right"), (BTRIGGER, " MSY Btrigger", "left")):
        axes.axvline(level, color=GREY, linestyle=":", linewidth=0.9)
        axes.text(level, top, label, ha=side, va="top", fontsize=8.5, color=GREY)
    axes.set(
        xlim=(0, x[-1]),
        ylim=(-0.02 * top, top),
        xlabel="B/Bmsy",
        ylabel=draw.label(made.fit, "FFmsy"),
    )
    draw.legend_above(axes)
    draw.caution(canvas, advice)
    return canvas
