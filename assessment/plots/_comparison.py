"""Runs side by side."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from assessment.plots import _canvas as draw
from assessment.plots._canvas import GREEN, GREY, INK, LABELS, ORANGE, RED
from diagnostics._shared import BY_REVIEWER

if TYPE_CHECKING:
    from assessment._variants.compare import Comparison

_TONES = {"accepted": GREEN, "marginal": ORANGE, "rejected": RED, BY_REVIEWER: ORANGE}
_MOST_NAMED = 40  # lines that colours and dashes can tell apart


def _short(name: str) -> str:
    return name if len(name) <= 32 else name[:29] + "..."


@draw.plot
def compared_status(comparison: "Comparison", *, ax: draw.Where = None) -> Figure:
    """Each run's last B/Bmsy and F/Fmsy with 95% intervals, and its catch, coloured by verdict.

    Args:
        comparison: From `assessment.compare`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import assessment, spm
        >>> from assessment import plots
        >>> stock = spm.example("simulated")
        >>> runs = {f"n = {n}": assessment.assess(stock, spm.Model(fixed={"n": n})) for n in (1, 2)}
        >>> figure = plots.compared_status(assessment.compare(runs))
    """
    table = comparison.table()
    canvas, all_axes = draw.panels(3, 3, height=min(1.3 + 0.24 * len(table), 100), ax=ax)
    rows, tones = np.arange(len(table)), [_TONES[verdict] for verdict in table["standing"]]
    for axes, name in zip(all_axes, LABELS, strict=False):
        known = table[name][table[name] > 0]
        low, high = known.to_numpy().min(initial=1.0) / 5, known.to_numpy().max(initial=1.0) * 5
        lower, upper = (table[f"{name}_{end}"].clip(low, high) for end in ("lower", "upper"))
        axes.set_xscale("log")
        axes.axvline(1, color=GREY, linewidth=0.8)
        axes.hlines(rows, lower, upper, colors=tones, linewidth=1.2)
        axes.scatter(table[name], rows, c=tones, s=18, zorder=3)
        axes.set_xlim(np.nanmin([*lower, 0.8]) / 1.1, np.nanmax([*upper, 1.25]) * 1.1)
        draw.log_axis(axes.xaxis)
        draw.title(axes, f"{LABELS[name]}, last")
    all_axes[2].barh(rows, table["catch"].fillna(0), 0.6, color=tones)
    all_axes[2].set_xlim(left=0)
    draw.title(all_axes[2], "Catch by the rule")
    for axes in all_axes:
        axes.set_ylim(len(table) - 0.4, -0.6)
        axes.set_yticks(rows, [""] * len(rows))
    failed = ["" if status == "converged" else " (failed)" for status in table["status"]]
    labels = [_short(name) + mark for name, mark in zip(table.index, failed, strict=True)]
    all_axes[0].set_yticks(rows, labels, parse_math=False)
    caption = (
        "Green: accepted. Orange: marginal, or accepted by the reviewer. Red: rejected, and its"
        " catch is not for use."
    )
    draw.footnote(canvas, caption, INK)
    return canvas


@draw.plot
def compared_trajectories(comparison: "Comparison", *, ax: draw.Where = None) -> Figure:
    """B/Bmsy and F/Fmsy of each run that converged, over the first one's 95% interval.

    Args:
        comparison: From `assessment.compare`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import assessment, spm
        >>> from assessment import plots
        >>> stock = spm.example("simulated")
        >>> runs = {f"n = {n}": assessment.assess(stock, spm.Model(fixed={"n": n})) for n in (1, 2)}
        >>> figure = plots.compared_trajectories(assessment.compare(runs))
    """
    fits = {name: run.fit for name, run in comparison.runs.items() if run.fit.converged}
    named = min(len(fits), _MOST_NAMED + 1)
    canvas, all_axes = draw.panels(2, 2, height=3.4 + 0.2 * -(-named // 4), ax=ax)
    for axes, name in zip(all_axes, LABELS, strict=True):
        paths = [fit.trajectory(name) for fit in fits.values()]
        paths_known = [path for path in paths if np.isfinite(path.estimate).any()]
        if not paths_known:
            draw.nothing(axes, f"No run has {LABELS[name]}.")
            continue
        draw.band(axes, paths[0], INK)
        for number, path in enumerate(paths[1:]):
            colour = colormaps["tab10"](number % 10) if number < _MOST_NAMED else GREY
            style = ("-", "--", ":", "-.")[number // 10 % 4]
            axes.plot(path.time, path.estimate, style, color=colour, linewidth=1.1)
        lines = axes.get_lines()[:named]
        axes.axhline(1, color=GREY, linewidth=0.8)
        highest = max(np.nanmax(path.estimate) for path in paths_known)
        draw.scale_to(axes, paths_known[:1], max(1.0, highest))
        draw.year_axis(axes)
        draw.title(axes, LABELS[name])
    labels = [_short(name) for name in list(fits)[:named]]
    for text in draw.key(canvas, lines, labels, loc="outside lower center", ncols=4).get_texts():
        text.set_parse_math(False)
    return canvas
