"""Priors against the estimates of their quantities."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREY, INK
from spm import Bounds, Estimate, Fit, LogNormal
from spm._shared.fits import parameters_of, prior_estimate, priors_of
from spm._shared.model import Density, log_bounds, log_density, log_spread, n_bounds, quantity_of

_REACH = np.linspace(-3.2, 3.2, 150)  # in sds
_WIDEST = 10.0  # the sd of a prior's log that is drawn in full


def shown(fit: Fit) -> dict[str, Density | None]:
    """The priors that get a panel. Bounds go in n's, which they call for even without a prior."""
    priors: dict[str, Density | None] = {
        name: prior
        for name, (prior, origin) in priors_of(fit).items()
        if origin != "stabilising" and not isinstance(prior, Bounds)
    }
    if n_bounds(fit.model) and "n" not in map(quantity_of, priors):
        priors["n"] = None
    return priors


def panel(axes: Axes, fit: Fit, name: str, prior: Density | None) -> None:
    """Densities of the log of the quantity."""
    found: Estimate = prior_estimate(fit, name) if prior else fit.estimates[name]
    bounds = n_bounds(fit.model) if quantity_of(name) == "n" else None
    x = math.log(found.estimate) + min(found.log_sd, 5) * _REACH
    if prior:
        mean, sd = log_spread(prior)
        x = np.sort(np.concatenate([x, mean + min(sd, _WIDEST) * _REACH]))
        if bounds:
            x = np.unique(x.clip(*log_bounds(bounds)))
        density = np.exp(log_density(prior, x))
        axes.fill_between(np.exp(x), density, color=GREY, alpha=0.3, linewidth=0, label="prior")
    if found.log_sd > 1e-6:
        normal = LogNormal(found.estimate, found.log_sd)
        axes.plot(np.exp(x), np.exp(log_density(normal, x)), color=BLUE, label="estimate")
    else:
        held = "n" if name == "BmsyB0" else quantity_of(name)
        label = "held" if held in parameters_of(fit).held else "fixed"
        axes.axvline(found.estimate, color=BLUE, label=label)
    axes.set(xscale="log", ylim=(0, None), yticks=[])
    if bounds:
        for place, end in enumerate(filter(None, (bounds.lower, bounds.upper))):
            axes.axvline(end, color=INK, linestyle=":", label=None if place else "bound")
        axes.set_xlim(bounds.lower and bounds.lower / 2, bounds.upper and bounds.upper * 2)
    draw.log_axis(axes.xaxis)


@draw.plot
def priors(fit: Fit, *, ax: draw.Where = None) -> Figure:
    """Each given or default prior against the estimate of its quantity.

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
        >>> figure = plots.priors(fit)
    """
    drawn = {
        name: prior
        for name, prior in shown(fit).items()
        if not (prior and math.isnan(prior_estimate(fit, name).estimate))
    }
    canvas, all_axes = draw.panels(max(len(drawn), 1), 3, height=2.1, ax=ax)
    if not drawn:
        draw.nothing(all_axes[0], "There is no informative prior.")
        return canvas
    for axes, (name, prior) in zip(all_axes, drawn.items(), strict=True):
        panel(axes, fit, name, prior)
        draw.title(axes, name)
        draw.legend_above(axes)
    return canvas
