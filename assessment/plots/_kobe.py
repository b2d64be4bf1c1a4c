"""Kobe plots: B/Bmsy against F/Fmsy, in four quadrants."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, INK
from assessment.plots._status import UNDEFINED, whole_years
from spm import Fit, Posterior
from spm._common.display import moment
from spm._shared.fits import setup_of

# The colour of each quadrant, and whether B and F are above their reference points in it.
_QUADRANTS = {
    "red": ("#f3c9c4", False, True),
    "orange": ("#fae3bd", True, True),
    "yellow": ("#fbf2c4", False, False),
    "green": ("#cfe8d2", True, False),
}
_MOST_DRAWS = 1000


def shares_of(biomass: np.ndarray, fishing: np.ndarray) -> dict[str, float]:
    """Of draws of B/Bmsy and F/Fmsy, among those that are defined."""
    known = ~np.isnan(biomass + fishing)
    return {
        name: float(np.mean(((biomass[known] > 1) == high_b) & ((fishing[known] > 1) == high_f)))
        for name, (_, high_b, high_f) in _QUADRANTS.items()
    }


def quadrants(axes: Axes, shares: Mapping[str, float], right: float, top: float) -> None:
    """The background, with each quadrant's share in its outer corner."""
    for name, (colour, high_b, high_f) in _QUADRANTS.items():
        size = (right if high_b else 1, top if high_f else 1)
        axes.add_patch(Rectangle((high_b, high_f), *size, color=colour, linewidth=0, zorder=0))
        axes.text(
            0.98 if high_b else 0.02,
            0.98 if high_f else 0.02,
            f"{shares[name]:.0%}",
            ha="right" if high_b else "left",
            va="top" if high_f else "bottom",
            fontsize=9,
            fontweight="bold",
            transform=axes.transAxes,
        )
    axes.set(xlim=(0, right), ylim=(0, top))


def reach(path: np.ndarray, inner: np.ndarray, outer: np.ndarray) -> float:
    """An axis's end: past the `outer` values, unless that would squeeze the path into a corner."""
    least = max(1.6, 1.1 * np.nanmax(path))
    return 1.08 * max(least, min(max(np.nanmax(inner), 2.5 * least), np.nanmax(outer), 5 * least))


@draw.plot
def kobe(fit: Fit | Posterior, *, ax: draw.Where = None) -> Figure:
    """The stock's path in B/Bmsy and F/Fmsy, and the share of its last state in each quadrant.

    A fit has the joint 50% and 95% regions of that state, and a posterior has draws of it.

    Args:
        fit: A converged fit, or a posterior.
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
        >>> figure = plots.kobe(fit)
    """
    canvas, (axes,) = draw.panels(height=4.3, width=draw.WIDTH / 2, ax=ax)
    laplace = fit.fit if isinstance(fit, Posterior) else fit
    status = laplace.kobe()
    if math.isnan(status.BBmsy.estimate + status.FFmsy.estimate):
        draw.nothing(axes, UNDEFINED)
        return canvas
    years, last = whole_years(laplace), setup_of(laplace).last
    times = laplace.trajectory("B").time[np.append(years[years < last], last)]
    paths = [fit.trajectory(name) for name in draw.LABELS]
    x, y = (np.interp(times, path.time, path.estimate) for path in paths)
    if isinstance(fit, Posterior):
        ends: list[Any] = [path.at(status.time) for path in paths]
        b, f = (np.ravel(end.draws) for end in ends)
        shares, every = shares_of(b, f), 1 + len(b) // _MOST_DRAWS
        axes.plot(b[::every], f[::every], ".", color=INK, alpha=0.25, markersize=2, label="draws")
        inner, outer = ([np.nanquantile(v, share) for v in (b, f)] for share in (0.75, 0.975))
        draw.footnote(canvas, fit.warning)
    else:
        shares, inner, outer = status.probabilities, [*status.region(0.5)], [*status.region()]
        axes.fill(*inner, color=INK, alpha=0.18, linewidth=0, label="50%")
        axes.plot(*outer, ":", color=INK, linewidth=1, label="95%")
    quadrants(axes, shares, reach(x, inner[0], outer[0]), reach(y, inner[1], outer[1]))
    axes.plot(x, y, "-o", color=BLUE, linewidth=1.1, markersize=2.5)
    first = f"{math.floor(laplace.stock.start)}"
    axes.plot(x[0], y[0], "s", color=INK, markerfacecolor="white", label=first)
    axes.plot(x[-1], y[-1], "o", color=INK, label=moment(status.time).removeprefix("the "))
    axes.set(xlabel="B/Bmsy", ylabel=draw.label(laplace, "FFmsy"))
    draw.legend_above(axes)
    return canvas
