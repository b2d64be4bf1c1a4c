"""What all figures share. Nothing here changes Matplotlib's global settings."""

import functools
import inspect
import io
import math
import textwrap
import warnings
import weakref
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeAlias, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from hcr import Advice
from spm import Fit, InputError, Trajectory
from spm._common.display import figure
from spm._common.names import keywords

BLUE, ORANGE, RED, GREEN, GREY, INK = (
    "#1f5f99",
    "#c8700a",
    "#a92626",
    "#1d6b3c",
    "#78838e",
    "#1c2530",
)
LABELS = {"BBmsy": "B/Bmsy", "FFmsy": "F/Fmsy"}
WIDTH = 9.6  # inches
_DPI = 130

Given = ParamSpec("Given")
Where: TypeAlias = Axes | Iterable[Axes] | None
# A user's figure may hold other plots, so what belongs to ours must stay with its axes.
_lent: weakref.WeakSet[Axes] = weakref.WeakSet()
_last_lent: weakref.WeakKeyDictionary[Figure, weakref.ref[Axes]] = weakref.WeakKeyDictionary()


def png(drawn: Figure) -> bytes:
    """As `savefig`, which would draw it twice."""
    buffer, canvas, dpi = io.BytesIO(), drawn.canvas, drawn.dpi
    with warnings.catch_warnings():
        # A name in a script that the font lacks still shows rightly in the report's text.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        try:
            drawn.dpi = _DPI
            pixels, size = FigureCanvasAgg(drawn).print_to_buffer()
        finally:
            drawn.dpi = dpi
            drawn.set_canvas(canvas)
    picture = Image.frombuffer("RGBA", size, pixels).convert("RGB")
    picture.save(buffer, "png", compress_level=3, dpi=(_DPI, _DPI))
    return buffer.getvalue()


class Canvas(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        return png(self)


def plot(function: Callable[Given, Figure]) -> Callable[Given, Figure]:
    """For a public plot: name a mistyped keyword, or a result of another kind than it draws."""
    first = next(iter(inspect.signature(function).parameters.values()))
    kinds = get_args(first.annotation) or [first.annotation]
    wanted = [str(getattr(kind, "__name__", kind)).rpartition(".")[2] for kind in kinds]

    @functools.wraps(function)
    def call(*arguments: Given.args, **options: Given.kwargs) -> Figure:
        try:
            return function(*arguments, **options)
        except AttributeError:
            given = type(arguments[0] if arguments else options[first.name])
            if any(kind.__name__ in wanted for kind in given.__mro__):
                raise
            raise InputError(
                f"plots.{function.__name__} draws a {' or a '.join(wanted)}, not a"
                f" {given.__name__}. help(plots.{function.__name__}) has an example."
            ) from None

    return keywords()(call)


def _borrowed(ax: Axes | Iterable[Axes], count: int) -> tuple[Figure, list[Axes]]:
    all_axes = list(np.ravel(np.asarray(ax, object)))
    if len(all_axes) != count or not all(isinstance(axes, Axes) for axes in all_axes):
        wanted = "one Matplotlib axes" if count == 1 else f"a list of {count} Matplotlib axes"
        raise InputError(f"For this figure, ax must be {wanted}: one for each panel.")
    canvas = all_axes[0].figure.figure  # past any subfigure
    _lent.update(all_axes)
    _last_lent[canvas] = weakref.ref(all_axes[-1])
    return canvas, all_axes


def panels(
    count: int = 1, columns: int = 1, *, height: float = 3.1, width: float = WIDTH, ax: Where = None
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, in rows of `height` inches; or the user's own, if given."""
    if ax is None:
        columns = max(1, min(columns, count))
        rows = max(1, math.ceil(count / columns))
        canvas: Figure = Canvas(figsize=(width, height * rows), layout="constrained")
        all_axes = [canvas.add_subplot(rows, columns, place + 1) for place in range(count)]
    else:
        canvas, all_axes = _borrowed(ax, count)
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.7g}"))
    return canvas, all_axes


def title(axes: Axes, text: str, colour: str = INK) -> None:
    """A title that may hold a user's text, which must not be read as mathematics."""
    shown = text if len(text) <= 90 else text[:87] + "..."
    # With a `y`, Matplotlib does not measure the axes to find one.
    axes.set_title(
        shown, loc="left", y=1, fontsize=10, color=colour, parse_math=False, usetex=False
    )


def legend(axes: Axes, columns: int = 1, **options: Any) -> None:
    for text in axes.legend(frameon=False, fontsize=8.5, ncols=columns, **options).get_texts():
        text.set_parse_math(False)


def legend_above(axes: Axes) -> None:
    if axes in _lent:  # which may be too narrow for a row beside the title
        longest = max(map(len, axes.get_legend_handles_labels()[1]), default=0)
        legend(axes, 2 if longest <= 20 else 1, loc="best", columnspacing=1.2)
    else:
        legend(
            axes, 8, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, columnspacing=1.2
        )


def _users_axes(canvas: Figure) -> Axes | None:
    return None if isinstance(canvas, Canvas) else _last_lent[canvas]()


def key(canvas: Figure, handles: Iterable[Any], labels: Iterable[str], **place: Any) -> Legend:
    """One legend for all panels."""
    if axes := _users_axes(canvas):
        return axes.legend(handles, labels, frameon=False, fontsize=8.5)
    return canvas.legend(handles, labels, frameon=False, fontsize=8.5, **place)


def footnote(canvas: Figure, text: str, colour: str = RED) -> None:
    """A figure may travel without its report, so it carries any warning below its panels."""
    if not text:
        return
    axes = _users_axes(canvas)
    inches = canvas.get_figwidth() * (axes.get_position().width if axes else 1)
    shown = textwrap.fill(
        text, max(30, int(13.5 * inches)), max_lines=4, placeholder=" (see the report)"
    )
    style: dict[str, Any] = {"fontsize": 9, "color": colour, "parse_math": False}
    if axes:
        style |= {"xycoords": ("axes fraction", axes.xaxis.label), "textcoords": "offset points"}
        axes.annotate(shown, (0.5, 0), (0, -3), ha="center", va="top", **style)
    else:
        canvas.supxlabel(shown, **style)


def label(fit: Fit, name: str) -> str:
    """A trajectory's name for a reader, who must know whether F has its season."""
    return LABELS.get(name, name) + (
        ", without the season" if name[0] == "F" and fit.seasons > 1 else ""
    )


def year_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def log_axis(axis: Any) -> None:
    """Plain numbers on a logarithmic axis."""
    low, high = axis.get_view_interval()
    if high / low < 8:
        axis.set_major_locator(MaxNLocator(4))
    else:
        subs = (1, 2, 5) if high / low < 60 else (1, 3) if high / low < 300 else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: figure(value, 4)))
    axis.set_minor_locator(NullLocator())


def band(
    axes: Axes, path: Trajectory, colour: str = BLUE, style: str = "-", label: str | None = None
) -> None:
    ceiling = 1e3 * np.nanmax(path.estimate, initial=1.0)  # an interval may be infinite
    axes.fill_between(
        path.time,
        path.lower,
        np.minimum(path.upper, ceiling),
        color=colour,
        alpha=0.16,
        linewidth=0,
    )
    axes.plot(path.time, path.estimate, style, color=colour, label=label)


def scale_to(axes: Axes, paths: list[Trajectory], least: float = 0.0) -> None:
    """From zero to the intervals' top, unless that would flatten the estimates."""
    centre = max(least, *(np.nanmax(path.estimate, initial=0.0) for path in paths))
    top = max(least, *(np.nanmax(path.upper, initial=0.0) for path in paths))
    axes.set_ylim(0, 1.05 * min(top, 4 * centre) or 1)


def caution(canvas: Figure, advice: Advice | None) -> None:
    """The verdict on any advice that the figure shows."""
    if advice:
        footnote(canvas, advice.caution, RED if advice.verdict == "rejected" else ORANGE)


def nothing(axes: Axes, reason: str) -> None:
    axes.text(0.5, 0.5, reason, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set_axis_off()


def columns(rows: list[dict[str, Any]], *names: str) -> dict[str, np.ndarray]:
    """In place of a table, so that a report's helpers need not import pandas."""
    return {name: np.array([row[name] for row in rows], float) for name in names}


def broken(time: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A series with NaN in each gap, so that no line crosses one."""
    value = np.where(value > 0, value, np.nan)
    if len(time) < 2:
        return time, value
    gaps = np.flatnonzero(np.diff(time) > 1.5 * max(1.0, np.diff(time).min())) + 1
    return np.insert(time, gaps, np.nan), np.insert(value, gaps, np.nan)
