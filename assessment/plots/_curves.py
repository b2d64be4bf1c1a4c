"""What each F leads to: in a forecast by age and season, and at equilibrium."""

import numpy as np
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREEN, GREY, INK, ORANGE, RED
from hcr import EscapementAdvice
from mse import Proxies
from mse._shared import fitted_pairs

_MARKED = {"Fmsy": (RED, "-"), "F40_ssb": (ORANGE, "--"), "F40_spr": (GREEN, "--")}
_MARKED["F0.1"] = (GREY, ":")


@draw.plot
def escapement(advice: EscapementAdvice, *, ax: draw.Where = None) -> Figure:
    """The catch and next year's SSB at each F, with Fcap, Bescapement and the advice.

    Args:
        advice: From `hcr.escapement_advice`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import hcr
        >>> from assessment import plots
        >>> biology = hcr.Biology(
        ...     natural_mortality=[1.1, 0.9, 0.7], stock_weight=[5, 8, 11], maturity=[0, 0.4, 1]
        ... )
        >>> cohorts = hcr.Cohorts(
        ...     year=2025, numbers=[9e4, 4e4, 1e4], exploitation=[0.03, 0.7, 1.5], biology=biology
        ... )
        >>> advice = hcr.escapement_advice(cohorts, b_escapement=125_000, f_cap=0.69)
        >>> figure = plots.escapement(advice)
    """
    canvas, both = draw.panels(2, 2, height=3.4, ax=ax)
    table = advice.forecast(np.linspace(0, 1.15 * advice.table()["f"].max(), 81))
    unit = f" ({advice.cohorts.catch_unit})" if advice.cohorts.catch_unit else ""
    for axes, (name, label) in zip(
        both, {"catch": "Catch", "next_ssb": "Next year's SSB"}.items(), strict=True
    ):
        axes.plot(table["f"], table[name], color=BLUE)
        axes.axvline(advice.f_cap, color=GREY, linestyle="--", linewidth=1, label="Fcap")
        axes.plot(advice.f, getattr(advice, name), "o", color=ORANGE, label="advice", clip_on=False)
        axes.set(xlabel="F", xlim=(0, None))
        draw.title(axes, label + unit)
    both[1].axhline(advice.b_escapement, color=RED, linewidth=1, label="Bescapement")
    for axes in both:
        axes.set_ylim(0, 1.08 * axes.dataLim.y1 or 1)
    draw.legend(both[1])
    return canvas


@draw.plot
def equilibrium(proxies: Proxies, *, ax: draw.Where = None) -> Figure:
    """Yield and SSB against F, with Fmsy and its proxies; and recruitment, with any data.

    Args:
        proxies: From `mse.fmsy_proxies`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import mse
        >>> from assessment import plots
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> figure = plots.equilibrium(mse.fmsy_proxies(life))
    """
    canvas, (*by_f, last) = draw.panels(3, 3, height=3.2, ax=ax)
    table = proxies.equilibrium()
    shown = {"yield": "Yield over its highest", "ssb": "SSB over the unfished"}
    for axes, (name, label) in zip(by_f, shown.items(), strict=True):
        axes.plot(table["f"], table[name] / table[name].max(), color=BLUE)
        for point, (colour, style) in _MARKED.items():
            if not np.isnan(f := proxies.f[point]):
                axes.axvline(f, color=colour, linestyle=style, linewidth=1, label=point)
        axes.set(xlabel="F", xlim=(0, None), ylim=(0, 1.05))
        draw.title(axes, label)
    draw.legend(by_f[1])
    ssb, recruits = fitted_pairs(proxies.recruitment)
    along = np.linspace(0, 1.1 * ssb.max() if len(ssb) else table["ssb"].max(), 101)
    last.plot(along, proxies.recruitment.recruits(along), color=BLUE)
    last.plot(ssb, recruits, "o", color=INK, markersize=3)
    last.set(xlabel="SSB", xlim=(0, None), ylim=(0, None))
    last.locator_params("x", nbins=4)
    draw.title(last, "Recruits")
    return canvas
