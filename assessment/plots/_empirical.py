"""What an empirical rule saw, and what it advises."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from assessment.plots import _canvas as draw
from assessment.plots._canvas import BLUE, GREEN, GREY, INK, ORANGE, RED
from hcr import EmpiricalAdvice, LengthIndicators, Lengths
from hcr._shared.empirical import harvest_rates
from spm import ResultError

_MOST_YEARS = 12  # of length distributions


def _line(axes: Axes, year: np.ndarray, value: np.ndarray, colour: str, label: str) -> None:
    """A yearly series, broken at its gaps."""
    grid = np.arange(year[0], year[-1] + 1)
    spread = np.full(len(grid), np.nan)
    spread[year - year[0]] = value
    axes.plot(grid, spread, "o-", color=colour, markersize=3.5, linewidth=1, label=label)


def _level(axes: Axes, value: float | None, colour: str, style: str, label: str) -> None:
    if value is not None:
        axes.axhline(value, color=colour, linestyle=style, linewidth=1, label=label)


def _finish(axes: Axes, title: str, from_zero: bool = True) -> None:
    draw.title(axes, title)
    draw.year_axis(axes)
    first, last = axes.dataLim.intervalx
    if last - first < 2:
        axes.set_xlim(first - 1.2, last + 1.2)
    if from_zero:
        axes.set_ylim(0, 1.08 * axes.dataLim.y1 or 1)
    draw.legend_above(axes)


@draw.plot
def rule_index(advice: EmpiricalAdvice, *, ax: draw.Where = None) -> Figure:
    """The index, the means that the rule takes of it, and its trigger.

    Args:
        advice: From `hcr.empirical_advice`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import hcr, spm
        >>> from assessment import plots
        >>> history = hcr.History.from_stock(spm.example("flatfish"))
        >>> lengths = hcr.read_lengths("validation_data/rules/flatfish_lengths.csv")
        >>> advice = hcr.empirical_advice("chr", history, lengths, linf=50, previous_advice=800)
        >>> figure = plots.rule_index(advice)
    """
    if "index_year" not in advice.components:
        raise ResultError(f"The {advice.rule} rule reads no index. Draw rule_catch instead.")
    canvas, (axes,) = draw.panels(ax=ax)
    history, parts, given = advice.history, advice.components, advice.settings
    _line(axes, history.year, history.index, BLUE, "index")
    end = parts["index_year"] + 0.4
    if "index_earlier" in parts:
        means = [
            (parts["index_recent"], given["recent_years"], ORANGE, "index A"),
            (parts["index_earlier"], given["earlier_years"], GREEN, "index B"),
        ]
    elif "slope" in parts:
        means = []
        rows = (
            (history.year < end) & (history.year > end - given["slope_years"]) & (history.index > 0)
        )
        year = history.year[rows]
        fitted = np.log(history.index[rows]).mean() + parts["slope"] * (year - year.mean())
        axes.plot(year, np.exp(fitted), color=ORANGE, linewidth=2.2, label="slope")
    else:
        means = [(parts["index_now"], given.get("recent_years", 1), ORANGE, "I")]
    for mean, length, colour, label in means:
        axes.plot([end - length + 0.2, end], [mean, mean], color=colour, linewidth=2.2, label=label)
        end -= length
    _level(axes, parts.get("trigger"), RED, "--", "Itrigger")
    _level(axes, parts.get("iloss"), GREY, ":", "Iloss")
    _level(axes, given.get("b_escapement"), RED, "--", "Bescapement")
    _finish(axes, "Index of biomass")
    return canvas


@draw.plot
def rule_catch(advice: EmpiricalAdvice, *, ax: draw.Where = None) -> Figure:
    """Catches, past advice, and the advised catch.

    Args:
        advice: From `hcr.empirical_advice`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import hcr, spm
        >>> from assessment import plots
        >>> history = hcr.History.from_stock(spm.example("flatfish"))
        >>> lengths = hcr.read_lengths("validation_data/rules/flatfish_lengths.csv")
        >>> advice = hcr.empirical_advice("chr", history, lengths, linf=50, previous_advice=800)
        >>> figure = plots.rule_catch(advice)
    """
    canvas, (axes,) = draw.panels(ax=ax)
    history = advice.history
    for values, colour, label in (
        (history.catch, "#c9d0d7", "catch"),
        (history.discards, GREY, "discards"),
    ):
        if (known := ~np.isnan(values)).any():
            axes.bar(history.year[known], values[known], color=colour, label=label)
    if (known := ~np.isnan(history.advice)).any():
        axes.plot(history.year[known], history.advice[known], "D", color=INK, label="past advice")
    axes.bar(advice.years, advice.catch, color=ORANGE, label=f"advice by {advice.rule}")
    if (previous := advice.components.get("previous_catch")) is not None:
        axes.plot(advice.years[0] - 1, previous, "_", color=BLUE, ms=16, mew=2.5, label="A")
    _finish(axes, f"Catch ({history.catch_unit})" if history.catch_unit else "Catch")
    return canvas


@draw.plot
def rule_harvest_rate(advice: EmpiricalAdvice, *, ax: draw.Where = None) -> Figure:
    """Each year's catch over its index value, against the target of a harvest rate rule.

    Args:
        advice: From `hcr.empirical_advice`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import hcr, spm
        >>> from assessment import plots
        >>> history = hcr.History.from_stock(spm.example("flatfish"))
        >>> lengths = hcr.read_lengths("validation_data/rules/flatfish_lengths.csv")
        >>> advice = hcr.empirical_advice("chr", history, lengths, linf=50, previous_advice=800)
        >>> figure = plots.rule_harvest_rate(advice)
    """
    rates, year = harvest_rates(advice), advice.history.year
    if rates is None or np.isnan(rates).all():
        raise ResultError(
            "This advice has no harvest rates. They need chr or chr_short, and catches."
        )
    canvas, (axes,) = draw.panels(ax=ax)
    _line(axes, year, rates, BLUE, "harvest rate")
    if (chosen := np.isin(year, advice.components.get("reference_years", []))).any():
        axes.plot(year[chosen], rates[chosen], "o", color=ORANGE, label="reference years")
    _level(axes, advice.components["harvest_rate"], RED, "--", "target, before b and m")
    _finish(axes, f"{'Catch' if advice.dead_catch is None else 'Dead catch'} over index")
    return canvas


@draw.plot
def length_indicators(indicators: LengthIndicators, *, ax: draw.Where = None) -> Figure:
    """The mean length against its reference, with L25, L95 and Lmax5%, and Pmega below them.

    Args:
        indicators: From `hcr.length_indicators`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import hcr
        >>> from assessment import plots
        >>> lengths = hcr.read_lengths("validation_data/rules/flatfish_lengths.csv")
        >>> figure = plots.length_indicators(hcr.length_indicators(lengths, linf=50))
    """
    columns, expected = indicators.by_year, indicators.expected
    canvas, all_axes = draw.panels(1 + ("pmega" in columns), height=2.9, ax=ax)
    axes, unit = all_axes[0], indicators.lengths.unit
    for name, colour, label in (
        ("lmax5", GREEN, "Lmax5%"),
        ("l95", ORANGE, "L95"),
        ("mean_length", BLUE, "mean"),
        ("l25", GREY, "L25"),
    ):
        if name in columns:
            _line(axes, columns["year"], columns[name], colour, label)
    _level(axes, indicators.lref, RED, "--", "reference")
    _level(axes, indicators.lc, INK, ":", "Lc")
    if expected:
        _level(axes, expected.mean_length, BLUE, "--", "mean at SPR")
        _level(axes, expected.lmax5, GREEN, "--", "Lmax5% at SPR")
    _finish(axes, f"Length ({unit})" if unit else "Length", from_zero=False)
    for axes in all_axes[1:]:
        _line(axes, columns["year"], columns["pmega"], BLUE, "Pmega")
        _finish(axes, "Share of mega-spawners")
    return canvas


@draw.plot
def length_frequencies(indicators: LengthIndicators, *, ax: draw.Where = None) -> Figure:
    """The length distributions of the last twelve years, with Lc, the mean and its reference.

    Args:
        indicators: From `hcr.length_indicators`.
        ax: Your own axes to draw on, one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If `ax` is not one axes for each panel.

    Example:
        >>> import hcr
        >>> from assessment import plots
        >>> lengths = hcr.read_lengths("validation_data/rules/flatfish_lengths.csv")
        >>> figure = plots.length_frequencies(hcr.length_indicators(lengths, linf=50))
    """
    lengths = indicators.lengths
    if not isinstance(lengths, Lengths):
        raise ResultError("Mean lengths have no distribution to draw. Give numbers at length.")
    shown = range(len(lengths.year))[-_MOST_YEARS:]
    canvas, all_axes = draw.panels(len(shown), 4, height=1.9 if len(shown) > 4 else 2.6, ax=ax)
    width = np.median(np.diff(lengths.length)) if len(lengths.length) > 1 else 1.0
    for axes, row in zip(all_axes, shown, strict=True):
        share = 100 * lengths.numbers[row] / lengths.numbers[row].sum()
        axes.bar(lengths.length, share, width, color="#c9d0d7")
        for value, colour, style, label in (
            (indicators.lc, INK, ":", "Lc"),
            (indicators.by_year["mean_length"][row], BLUE, "-", "mean"),
            (indicators.lref, RED, "--", "reference"),
        ):
            if value is not None:
                axes.axvline(value, color=colour, linestyle=style, linewidth=1, label=label)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        draw.title(axes, str(lengths.year[row]))
    draw.key(canvas, *all_axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    unit = f" ({lengths.unit})" if lengths.unit else ""
    draw.footnote(canvas, f"Length{unit}", INK)
    for axes in all_axes[::4]:
        axes.set_ylabel("% of fish", fontsize=9)
    return canvas
