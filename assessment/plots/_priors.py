"""Priors against the estimates of their quantities."""

import math

import numpy as np
from matplotlib.axes import Axes

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREY, INK, Canvas
from spm import Bounds, Estimate, Fit, LogNormal
from spm._model.priors import Density
from spm._model.settings import quantity_of

_REACH = np.linspace(-3.2, 3.2, 150)  # in sds
_WIDEST = 10.0  # the sd of a prior's log that is drawn in full


def shown(fit: Fit) -> dict[str, Density | None]:
    """The priors that get a panel. Bounds go in n's, which they call for even without a prior."""
    priors: dict[str, Density | None] = {
        name: prior
        for name, (prior, origin) in fit._setup.priors.items()
        if origin != "stabilising" and not isinstance(prior, Bounds)
    }
    if fit.model._n_bounds and "n" not in map(quantity_of, priors):
        priors["n"] = None
    return priors


def panel(axes: Axes, fit: Fit, name: str, prior: Density | None) -> None:
    """Densities of the log of the quantity."""
    found: Estimate = fit._prior_estimate(name) if prior else fit.estimates[name]
    bounds = fit.model._n_bounds if quantity_of(name) == "n" else None
    x = math.log(found.estimate) + min(found.log_sd, 5) * _REACH
    if prior:
        mean, sd = prior._log_spread
        x = np.sort(np.concatenate([x, mean + min(sd, _WIDEST) * _REACH]))
        if bounds:
            x = np.unique(x.clip(*bounds._logs))
        density = np.exp(prior._log_density(x))
        axes.fill_between(np.exp(x), density, color=GREY, alpha=0.3, linewidth=0, label="prior")
    if found.log_sd > 1e-6:
        normal = LogNormal(found.estimate, found.log_sd)
        axes.plot(np.exp(x), np.exp(normal._log_density(x)), color=BLUE, label="estimate")
    else:
        held = "n" if name == "BmsyB0" else quantity_of(name)
        label = "held" if held in fit._setup.parameters.held else "fixed"
        axes.axvline(found.estimate, color=BLUE, label=label)
    axes.set(xscale="log", ylim=(0, None), yticks=[])
    if bounds:
        for place, end in enumerate(filter(None, (bounds.lower, bounds.upper))):
            axes.axvline(end, color=INK, linestyle=":", label=None if place else "bound")
        axes.set_xlim(bounds.lower and bounds.lower / 2, bounds.upper and bounds.upper * 2)
    draw.log_axis(axes.xaxis)


def priors(fit: Fit) -> Canvas:
    """Each given or default prior against the estimate of its quantity."""
    drawn = {
        name: prior
        for name, prior in shown(fit).items()
        if not (prior and math.isnan(fit._prior_estimate(name).estimate))
    }
    canvas, all_axes = draw.panels(max(len(drawn), 1), 3, height=2.1)
    if not drawn:
        draw.nothing(all_axes[0], "There is no informative prior.")
        return canvas
    for axes, (name, prior) in zip(all_axes, drawn.items(), strict=True):
        panel(axes, fit, name, prior)
        draw.title(axes, name)
        draw.legend_above(axes)
    return canvas
