"""Sphinx's settings. The site needs no network, and works when it is opened as files."""

import base64
import html
import io
from collections.abc import Callable
from typing import Any

import matplotlib
from docutils import nodes
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

import spm

project, release, author = "spm-jax", spm.__version__, "the spm-jax developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_in_temp, nb_execution_raise_on_error = "force", True, True
nb_execution_timeout, nb_output_stderr, nb_merge_streams = 900, "remove", True
default_role = "py:obj"
autodoc_typehints, autodoc_preserve_defaults = "none", True
napoleon_use_ivar, napoleon_attr_annotations = True, False
smartquotes = False  # which would turn --out into a dash

html_theme, html_title = "furo", "spm-jax"
html_static_path, html_css_files = ["static"], ["style.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_math_renderer = "drawn"


def _typeset(writer: Any, node: nodes.Element) -> None:
    """As a drawing by Matplotlib, so that the reader needs no script and no font."""
    formula, drawing = " ".join(node.astext().split()), io.BytesIO()
    apart = isinstance(node, nodes.math_block)
    with matplotlib.rc_context({"savefig.transparent": True}):
        shown = formula.replace(r"\frac", r"\dfrac") if apart else formula
        font = FontProperties(size=14, math_fontfamily="stix")
        depth = math_to_image(f"${shown}$", drawing, font, format="svg")
    picture = (
        f'<img class="formula" alt="{html.escape(formula)}" style="vertical-align: {-depth}pt"'
        f' src="data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}">'
    )
    writer.body.append(f'<p class="formula">{picture}</p>' if apart else picture)
    raise nodes.SkipNode


def _signature(app: Any, kind: str, name: str, value: Any, *_: Any) -> tuple[str, None] | None:
    """A class without an example is a result that the library makes, so it shows no arguments."""
    return ("", None) if kind == "class" and ">>>" not in (value.__doc__ or "") else None


def _swap(old: str, new: str) -> Callable[..., None]:
    """Napoleon would take what stands before a colon in a property's docstring for its type."""

    def swap(app: Any, kind: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
        if kind in ("property", "attribute"):
            lines[:] = [line.replace(old, new) for line in lines]

    return swap


def setup(app: Any) -> None:
    app.add_html_math_renderer("drawn", (_typeset, None), (_typeset, None))
    app.connect("autodoc-process-signature", _signature)
    app.connect("autodoc-process-docstring", _swap(":", "\0"), priority=400)
    app.connect("autodoc-process-docstring", _swap("\0", ":"), priority=600)
