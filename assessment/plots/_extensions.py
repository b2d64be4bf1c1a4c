"""The seasonal pattern of F, and productivity through time."""

import numpy as np
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREY, INK
from spm import Fit, Trajectory
from spm._common.periods import SAME_TIME
from spm._shared.fits import setup_of


@draw.plot
def season(fit: Fit, *, ax: draw.Where = None) -> Figure:
    """The season's factor on F in the last whole year, and in earlier ones if they differ.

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
        >>> quarterly = spm.read_stock("validation_data/cases/sim-quarterly/inp.json")
        >>> figure = plots.season(spm.fit(quarterly))
    """
    canvas, (axes,) = draw.panels(height=2.8, ax=ax)
    if fit.seasons == 1:
        draw.nothing(axes, "The model has no seasons.")
        return canvas
    path = fit.trajectory("season")
    years = np.floor(path.time + SAME_TIME)
    last = years[-1] - 1
    for k, start in enumerate(
        np.arange(years[0], last) if setup_of(fit).form.season_states else ()
    ):
        in_year = (path.time > start - SAME_TIME) & (path.time < start + 1 + SAME_TIME)
        label = None if k else "earlier years"
        axes.plot(
            path.time[in_year] - start,
            path.estimate[in_year],
            color=GREY,
            linewidth=0.5,
            label=label,
        )
    in_year = (path.time > last - SAME_TIME) & (path.time < last + 1 + SAME_TIME)
    shown = Trajectory(
        "season", path.time[in_year] - last, path.estimate[in_year], path.log_sd[in_year]
    )
    draw.band(
        axes, shown, label=f"{last:.0f}" if setup_of(fit).form.season_states else "every year"
    )
    axes.axhline(1, color=INK, linewidth=0.8)
    draw.scale_to(axes, [shown], path.estimate.max())
    axes.set_xticks(np.arange(5) / 4, ["January", "April", "July", "October", "January"])
    draw.title(axes, "The season's factor on F")
    draw.legend_above(axes)
    return canvas


@draw.plot
def productivity(fit: Fit, *, ax: draw.Where = None) -> Figure:
    """m and Fmsy through time, with their 95% intervals.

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
        >>> stock = spm.example("simulated")
        >>> figure = plots.productivity(spm.fit(stock, spm.Model(regimes=[2010])))
    """
    canvas, all_axes = draw.panels(2, 2, height=2.8, ax=ax)
    for axes, name, label in zip(all_axes, ("m", "Fmsy"), ("Productivity, m", "Fmsy"), strict=True):
        path = fit.trajectory(name)
        draw.band(axes, path, BLUE)
        draw.scale_to(axes, [path])
        draw.title(axes, label)
        draw.year_axis(axes)
    return canvas
