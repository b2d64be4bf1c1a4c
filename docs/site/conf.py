"""Sphinx's settings. The site needs no network, and works when it is opened as files."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import spm

project, release, author = "spm-jax", spm.__version__, "the spm-jax developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_in_temp, nb_execution_raise_on_error = "force", True, True
nb_execution_timeout, nb_output_stderr = 900, "remove"
default_role = "py:obj"
autodoc_typehints, autodoc_preserve_defaults = "none", True
napoleon_use_ivar = True

html_theme, html_title = "furo", "spm-jax"
html_static_path, html_css_files = ["static"], ["style.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_math_renderer = "mathml"


def _typeset(writer: Any, node: nodes.Element) -> None:
    """As MathML, which browsers draw by themselves."""
    if isinstance(node, nodes.math_block):
        writer.body.append(convert(node.astext(), display="block"))
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _without_private(*arguments: Any) -> tuple[str, None] | None:
    """A result is made by the library, so its class shows no arguments."""
    signature = arguments[5] or ""
    return ("", None) if "(_" in signature or ", _" in signature.partition("=")[0] else None


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    app.connect("autodoc-process-signature", _without_private)
