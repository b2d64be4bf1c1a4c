"""The standard graphs of an ICES advice sheet."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assessment._sheet.content import NOT_FOR_USE, Content
from assessment.plots import _canvas as draw
from assessment.plots._canvas import INK, RED
from forecast._engine.limits import BLIM, BTRIGGER
from spm import ResultError

_LANDINGS, _DISCARDS, _FISHING, _BIOMASS = "#12355b", "#f2a900", "#d9602a", "#0f7b6c"


def _column(sheet: Content, key: str) -> np.ndarray:
    return np.array([row.get(key) for row in sheet.summary_rows], float)


def _catches(axes: Axes, sheet: Content) -> None:
    year, catch, landings, discards = (
        _column(sheet, key) for key in ("year", "catch", "landings", "discards")
    )
    unparted = np.isnan(landings) & np.isfinite(catch)
    if unparted.any():
        axes.bar(year[unparted], catch[unparted], color="#5b7fa6", label="Catches")
    if np.isfinite(landings).any():
        axes.bar(year, landings, color=_LANDINGS, label="Landings")
    if np.isfinite(discards).any():
        axes.bar(year, discards, bottom=np.nan_to_num(landings), color=_DISCARDS, label="Discards")
    axes.set_ylim(0, 1.25 * axes.dataLim.y1)
    draw.title(axes, "Catches (tonnes)")


def _ratio(axes: Axes, sheet: Content, name: str, colour: str) -> None:
    year, low, middle, high = (
        _column(sheet, key) for key in ("year", f"{name}_low", name, f"{name}_high")
    )
    axes.fill_between(year, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(year, middle, color=colour, linewidth=1.8)
    centre = np.nanmax(middle, initial=1.0)
    axes.set_ylim(0, 1.25 * min(np.nanmax(high, initial=1.0), 6 * centre))


@draw.plot
def standard_graphs(sheet: Content, *, ax: draw.Where = None) -> Figure:
    """Catches, F/Fmsy and B/Bmsy by year, as an ICES advice sheet shows them.

    Args:
        sheet: From `assessment.sheet`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import assessment, spm
        >>> from assessment import plots
        >>> stock = spm.example("simulated")
        >>> figure = plots.standard_graphs(assessment.sheet(stock, fitted_to="catch"))
    """
    if not sheet.summary_rows:
        raise ResultError("The sheet has no graphs, since the model gives no advice.")
    canvas, (catches, fishing, biomass) = draw.panels(3, 3, height=3.2, ax=ax)
    _catches(catches, sheet)
    _ratio(fishing, sheet, "FFmsy", _FISHING)
    fishing.axhline(1, color=INK, linewidth=0.9, label="FMSY")
    draw.title(fishing, "Relative fishing pressure, F/FMSY")
    _ratio(biomass, sheet, "BBmsy", _BIOMASS)
    biomass.axhline(BTRIGGER, color=INK, linewidth=0.9, label="MSY Btrigger")
    biomass.axhline(BLIM, color=RED, linewidth=0.9, linestyle="--", label="Blim")
    draw.title(biomass, "Relative biomass, B/BMSY")
    year = _column(sheet, "year")
    for axes in (catches, fishing, biomass):
        axes.set_xlim(year[0] - 0.8, year[-1] + 0.8)
        draw.year_axis(axes)
        axes.locator_params("x", nbins=5)
        draw.legend(axes, 2, loc="upper left", columnspacing=1)
    if not sheet.usable:
        draw.footnote(canvas, f"{NOT_FOR_USE}: the model is {sheet.standing}.")
    return canvas
