"""Profiles, influence, parameters across peels, and correlations."""

import numpy as np
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREY, INK, ORANGE, RED
from diagnostics import Influence, ParameterPeels, Profile
from diagnostics._shared import RISE_95
from spm import Fit

_HIGHEST_RISE = 8.0


def _profile_line(found: Profile, ax: draw.Where) -> Figure:
    canvas, (axes,) = draw.panels(height=3.4, ax=ax)
    ((name, values),), fitted = found.values.items(), found.base.estimates[next(iter(found.values))]
    dense = np.geomspace(values[0], values[-1], 200)
    normal = 0.5 * (np.log(dense / fitted.estimate) / fitted.log_sd) ** 2
    axes.plot(values, found.rise, "o-", color=BLUE, markersize=3.5, label="profile")
    axes.plot(dense, normal, "--", color=GREY, linewidth=1, label="normal approximation")
    axes.axhline(RISE_95[0], color=INK, linewidth=0.8, linestyle=":", label="95% limit")
    if (lost := np.isnan(found.rise)).any():
        axes.plot(values[lost], np.zeros(lost.sum()), "x", color=RED, label="no optimum")
    top = min(np.nanmax(found.rise, initial=3), _HIGHEST_RISE)
    axes.set(xscale="log", xlabel=name, ylim=(np.nanmin(found.rise, initial=0) - 0.2, 1.05 * top))
    draw.log_axis(axes.xaxis)
    draw.title(axes, "Rise in the objective")
    draw.legend_above(axes)
    return canvas


@draw.plot
def profile(found: Profile, *, ax: draw.Where = None) -> Figure:
    """The rise in the objective: a curve for one quantity, and a map for two.

    Args:
        found: From `diagnostics.profile`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.profile(diagnostics.profile(fit, "K"))
    """
    if len(found.values) == 1:
        return _profile_line(found, ax)
    canvas, (axes,) = draw.panels(height=5, width=6.6, ax=ax)
    (x_name, x), (y_name, y) = found.values.items()
    if min(len(x), len(y)) < 2:
        draw.nothing(axes, "A map needs two values of each quantity.")
        return canvas
    rise, levels = found.rise.T, np.linspace(0, _HIGHEST_RISE, 9)
    shades = axes.contourf(x, y, rise, levels, cmap="Blues_r", extend="both")
    axes.contour(x, y, rise, [RISE_95[1]], colors=ORANGE)
    axes.plot([], [], color=ORANGE, label="95% region")
    axes.plot(
        *(found.base.estimates[n].estimate for n in found.values), "o", color=RED, label="fit"
    )
    if (lost := np.isnan(rise)).any():
        axes.plot(*(grid[lost] for grid in np.meshgrid(x, y)), "x", color=GREY, label="no optimum")
    axes.set(xscale="log", yscale="log", xlabel=x_name, ylabel=y_name)
    for axis in (axes.xaxis, axes.yaxis):
        draw.log_axis(axis)
    canvas.colorbar(shades, ax=axes, label="rise in the objective")
    draw.legend_above(axes)
    return canvas


@draw.plot
def influence(found: Influence, *, ax: draw.Where = None) -> Figure:
    """For each series, how far the estimates and the last status move without each observation.

    Args:
        found: From `diagnostics.influence`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.influence(diagnostics.influence(fit))
    """
    series = list(found.table().groupby("series", sort=False))
    canvas, all_axes = draw.panels(2 * len(series), 2, height=2.3, ax=ax)
    for (name, rows), left, right in zip(series, all_axes[::2], all_axes[1::2], strict=True):
        left.vlines(rows["time"], 0, rows["distance"], color=BLUE, linewidth=1.8)
        failed = rows.loc[rows["status"] != "converged", "time"]
        if len(failed):
            left.plot(failed, 0 * failed, "x", color=RED, clip_on=False, label="no fit without it")
            draw.legend(left)
        left.set_ylim(0, max(1, left.get_ylim()[1]))
        draw.title(left, f"{name}: all parameters, in standard errors")
        for (key, label), colour in zip(draw.LABELS.items(), (BLUE, ORANGE), strict=True):
            right.plot(
                rows["time"],
                100 * rows[f"{key}_last"],
                "o",
                color=colour,
                markersize=3,
                label=label,
            )
        right.axhline(0, color=GREY, linewidth=0.7)
        draw.title(right, "Last status, change in %")
        draw.legend_above(right)
    for axes in all_axes:
        draw.year_axis(axes)
    return canvas


@draw.plot
def parameter_peels(found: ParameterPeels, *, ax: draw.Where = None) -> Figure:
    """Each estimate with its 95% interval, against the years of data that are left out.

    Args:
        found: From `diagnostics.parameter_peels`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import diagnostics, spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> figure = plots.parameter_peels(diagnostics.parameter_peels(fit))
    """
    quantities = list(found.table().groupby("quantity", sort=False))
    canvas, all_axes = draw.panels(len(quantities), 4, height=1.9, ax=ax)
    for axes, (name, rows) in zip(all_axes, quantities, strict=True):
        if rows["estimate"].isna().all():
            draw.nothing(axes, f"{name} is undefined.")
            continue
        floor, ceiling = rows["estimate"].min() / 30, 30 * rows["estimate"].max()
        low, high = rows["lower"].clip(lower=floor), rows["upper"].clip(upper=ceiling)
        axes.axhspan(low.iloc[0], high.iloc[0], color=GREY, alpha=0.15, linewidth=0)
        axes.vlines(rows["peel"], low, high, color=BLUE, linewidth=1)
        axes.plot(rows["peel"], rows["estimate"], "o", color=BLUE, markersize=3.5)
        axes.set(yscale="log", xlim=(-0.5, rows["peel"].max() + 0.5))
        draw.log_axis(axes.yaxis)
        draw.year_axis(axes)
        draw.title(axes, name)
    draw.footnote(canvas, "years left out", INK)
    return canvas


@draw.plot
def correlation(fit: Fit, *, ax: draw.Where = None) -> Figure:
    """The correlations of the logs of the estimated parameters.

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
        >>> figure = plots.correlation(fit)
    """
    table = fit.correlation()
    side = min(draw.WIDTH, 2 + 0.45 * len(table))
    canvas, (axes,) = draw.panels(height=side, width=side, ax=ax)
    axes.imshow(table, cmap="RdBu_r", vmin=-1, vmax=1)
    for (row, column), value in np.ndenumerate(table.to_numpy()) if len(table) <= 20 else ():
        colour = "white" if abs(value) > 0.6 else INK
        axes.text(column, row, f"{value:.2f}", ha="center", va="center", fontsize=7.5, color=colour)
    axes.set_xticks(range(len(table)), table.columns, rotation=90)
    axes.set_yticks(range(len(table)), table.index)
    draw.title(axes, "Correlations of the log parameters")
    return canvas
