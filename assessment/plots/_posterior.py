"""The posterior against its priors and the Laplace fit, and its chains."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from assessment.plots import _canvas as draw
from assessment.plots import _priors
from assessment.plots._canvas import BLUE, GREEN, GREY, INK, ORANGE, RED
from hcr import Advice
from spm import Posterior, Trajectory
from spm._common.display import figure
from spm._shared.model import family
from spm._shared.posterior import (
    SampledTrajectory,
    draws_of,
    mixing_of,
    sampled_setup,
    sampler_arrays,
    with_weak_priors,
)

_CHAINS = (BLUE, ORANGE, GREEN, GREY)
_QUARTILE = NormalDist().inv_cdf(0.75)


def scale_to_medians(axes: Axes, paths: list[Trajectory]) -> None:
    """A posterior's upper tail is often so long that it would hide all that lies near 1."""
    draw.scale_to(axes, paths, 1.1)
    highest = max(np.nanmax(path.estimate, initial=0.0) for path in paths)
    axes.set_ylim(0, min(axes.get_ylim()[1], max(3.0, 1.3 * highest)))


def _histogram(axes: Axes, draws: np.ndarray) -> None:
    """The density of the log."""
    logs = np.log(draws[np.isfinite(draws) & (draws > 0)])
    if len(logs) and np.ptp(logs) > 1e-9:
        counts, edges = np.histogram(logs, 40, tuple(np.quantile(logs, [0.001, 0.999])))
        density = counts / (len(logs) * np.diff(edges))
        axes.stairs(density, np.exp(edges), color=ORANGE, linewidth=1.4, label="NUTS")
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * density.max()))


def _legend_on_top(canvas: Figure, all_axes: list[Axes], names: dict[str, str]) -> None:
    entries = {}
    for axes in all_axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries[names.get(label, label)] = handle
    draw.key(canvas, entries.values(), entries, loc="outside upper right", ncols=8)


@draw.plot
def priors_and_posteriors(posterior: Posterior, *, ax: draw.Where = None) -> Figure:
    """Each prior, the weak ones too, against its quantity's draws and its Laplace estimate.

    Args:
        posterior: From `spm.sample`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> draws = spm.sample(fit, progress=False)
        >>> figure = plots.priors_and_posteriors(draws)
    """
    laplace, shown = with_weak_priors(posterior), {}
    for name, prior in _priors.shown(laplace).items():
        if (draws := draws_of(posterior).under_prior(name, prior)) is not None:
            shown[name] = prior, draws
    canvas, all_axes = draw.panels(len(shown), 4, height=1.9, ax=ax)
    for axes, (name, (prior, draws)) in zip(all_axes, shown.items(), strict=True):
        _priors.panel(axes, laplace, name, prior)
        _histogram(axes, draws)
        if isinstance(ticks := axes.xaxis.get_major_locator(), LogLocator):
            ticks.set_params(numticks=4)
        draw.title(axes, f"{name} (weak prior)" if name in posterior.weak_priors else name)
    _legend_on_top(canvas, all_axes, {"estimate": "Laplace"})
    draw.footnote(canvas, posterior.warning)
    return canvas


@draw.plot
def traces(posterior: Posterior, *, ax: draw.Where = None) -> Figure:
    """Each chain's draws of every estimated parameter and of r, with any divergences.

    Args:
        posterior: From `spm.sample`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> draws = spm.sample(fit, progress=False)
        >>> figure = plots.traces(draws)
    """
    estimated = sampled_setup(posterior).parameters.estimated
    names = [name for name in posterior.estimates if name in estimated or family(name) == "r"]
    names = [name for name in names if not math.isnan(mixing_of(posterior)[name].rhat)]
    canvas, all_axes = draw.panels(len(names), 3, height=1.8, ax=ax)
    diverging = np.nonzero(sampler_arrays(posterior)["diverging"])[1]
    for axes, name in zip(all_axes, names, strict=True):
        for chain, draws in enumerate(posterior.estimates[name].draws):
            axes.plot(draws, color=_CHAINS[chain % len(_CHAINS)], linewidth=0.3, alpha=0.7)
        if len(diverging):
            place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "label": "divergence"}
            axes.plot(diverging, 0.02 + 0 * diverging, "|", color=RED, markersize=6, **place)
        axes.set(yscale="log", xlim=(0, posterior.draws))
        draw.log_axis(axes.yaxis)
        mixing = mixing_of(posterior)[name]
        heading = f"{name}: R-hat {mixing.rhat:.3f}, effective {mixing.ess_bulk:.0f}"
        draw.title(axes, heading, RED if mixing.faults else INK)
    if len(diverging):
        _legend_on_top(canvas, all_axes, {})
    draw.footnote(canvas, posterior.warning)
    return canvas


def _catches(axes: Axes, laplace: Advice | None, drawn: Advice | None) -> None:
    for place, advice, colour in ((1, laplace, BLUE), (0, drawn, ORANGE)):
        if advice:
            predicted = advice.predicted_catch
            for width, tail in ((1.2, 0.025), (5, 0.25)):
                ends = predicted.quantile(tail), predicted.quantile(1 - tail)
                axes.plot([place] * 2, ends, color=colour, linewidth=width, solid_capstyle="butt")
            axes.plot(place, advice.catch, "D", color=INK, markerfacecolor="white", clip_on=False)
            axes.annotate(
                figure(advice.catch),
                (place, advice.catch),
                (8, -3),
                textcoords="offset points",
                fontsize=9,
            )
    axes.set(xlim=(1.5, -0.9), ylim=(0, None))
    axes.set_xticks([1, 0], ["Laplace", "NUTS"])
    draw.title(axes, "Predicted catch, and the advice")


def quartiles(axes: Axes, path: Trajectory, colour: str, label: str) -> None:
    """Only the middle half is shaded: a posterior's 95% band would fill the panel."""
    if isinstance(path, SampledTrajectory):
        middle = [path.quantile(share) for share in (0.25, 0.75)]
    else:
        middle = [path.estimate * np.exp(z * path.log_sd) for z in (-_QUARTILE, _QUARTILE)]
    axes.fill_between(path.time, middle[0], middle[1], color=colour, alpha=0.2, linewidth=0)
    axes.plot(path.time, path.estimate, color=colour, label=label)
    for limit in (path.lower, path.upper):
        axes.plot(path.time, limit, color=colour, linewidth=0.8, linestyle=":")


@draw.plot
def laplace_and_nuts(
    posterior: Posterior,
    laplace: Advice | None = None,
    drawn: Advice | None = None,
    *,
    ax: draw.Where = None,
) -> Figure:
    """B/Bmsy and F/Fmsy by both, with 50% and 95% intervals; and the advice by each, if given.

    Args:
        posterior: From `spm.sample`.
        laplace: The advice from the fit.
        drawn: That from the draws.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import spm
        >>> from assessment import plots
        >>> fit = spm.fit(spm.example("simulated"))
        >>> draws = spm.sample(fit, progress=False)
        >>> figure = plots.laplace_and_nuts(draws)
    """
    count = 2 + bool(laplace or drawn)
    canvas, all_axes = draw.panels(count, count, height=3.3, ax=ax)
    for axes, name in zip(all_axes, ("BBmsy", "FFmsy"), strict=False):
        paths = [posterior.fit.trajectory(name), posterior.trajectory(name)]
        quartiles(axes, paths[0], BLUE, "Laplace")
        quartiles(axes, paths[1], ORANGE, "NUTS")
        axes.axhline(1, color=INK, linewidth=0.9)
        scale_to_medians(axes, paths)
        draw.year_axis(axes)
        axes.locator_params("x", nbins=4)
        draw.title(axes, draw.LABELS[name])
    if count > 2:
        _catches(all_axes[2], laplace, drawn)
    _legend_on_top(canvas, all_axes, {})
    if drawn:
        draw.caution(canvas, drawn)
    else:
        draw.footnote(canvas, posterior.warning)
    return canvas
