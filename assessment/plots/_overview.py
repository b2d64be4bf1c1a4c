"""A fit on one page."""

from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._kobe import kobe
from assessment.plots._series import catch_fit, fitted_series, index_fit
from assessment.plots._status import biomass, fishing_mortality, production_curve
from hcr import Advice
from spm import Fit


@draw.plot
def overview(fit: Fit, advice: Advice | None = None, *, ax: draw.Where = None) -> Figure:
    """B/Bmsy, F/Fmsy, the catch, the Kobe plot, the production curve, and each index's fit.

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
        >>> figure = plots.overview(fit, hcr.advise(fit))
    """
    count = 5 + fitted_series(fit)
    canvas, all_axes = draw.panels(count, 2, height=3.0, ax=ax)
    for plot, axes in zip((biomass, fishing_mortality, catch_fit), all_axes, strict=False):
        plot(fit, advice, ax=axes)
    kobe(fit, ax=all_axes[3])
    production_curve(fit, ax=all_axes[4])
    index_fit(fit, ax=all_axes[5:])
    if not (advice and advice.caution):
        draw.footnote(canvas, " ".join(flag.message for flag in fit.flags if flag.implausible))
    return canvas
