"""The pages that come from the code: the commands, the library and the gallery."""

import contextlib
import doctest
import importlib
import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import typer

from assessment import plots
from assessment._command import app
from assessment._command.help import COMMANDS, sections

MODULES = (
    *("spm", "forecast", "hcr", "diagnostics", "mse"),
    *("assessment", "assessment.plots", "assessment.tables"),
)
FIGURES = {
    "_overview": "A fit",
    "_series": "Data",
    "_status": "Status and advice",
    "_kobe": "Status and advice",
    "_sheet": "Status and advice",
    "_priors": "A fit",
    "_extensions": "A fit",
    "_diagnostics": "Diagnostics",
    "_checks": "Diagnostics",
    "_sensitivity": "Diagnostics",
    "_comparison": "Several models",
    "_posterior": "The posterior",
    "_simulated": "Simulated futures",
    "_empirical": "Advice without the model",
    "_curves": "Advice without the model",
    "_mse": "The closed loop",
}


def _as_text(words: str) -> str:
    return re.sub(r"([\\`*_<>\[\]$|])", r"\\\1", " ".join(words.split()))


def commands() -> str:
    group: Any = typer.main.get_command(app)
    lines = []
    for name in " ".join(COMMANDS.values()).split():
        command = group.commands[name]
        lines += [f"## spm {name}", *map(_as_text, command.help.split("\n\n"))]
        if codes := command.epilog.partition("Exit codes:\n")[2]:
            lines += ["**Exit codes**", f"```text\n{textwrap.dedent(codes).strip()}\n```"]
        for topic, rows in sections(command, command.context_class(command)).items():
            lines += [f"**{topic}**", *(f"`{flag}`\n: {_as_text(text)}" for flag, text in rows)]
    return "\n\n".join(lines)


def _entry(name: str, value: object) -> str:
    if inspect.isfunction(value):
        return f".. autofunction:: {name}"
    if inspect.isclass(value) and issubclass(value, Exception):
        return f".. autoexception:: {name}"
    if inspect.isclass(value):
        return f".. autoclass:: {name}\n   :members:\n   :inherited-members: tuple, Mapping"
    return f".. py:data:: {name}\n\n   ::\n\n{textwrap.indent(_shown(value), ' ' * 6)}"


def _shown(value: Any) -> str:
    return textwrap.fill(", ".join(value) if isinstance(value, dict | tuple) else repr(value), 88)


def library(source: Path) -> str:
    (source / "library").mkdir()
    for name in MODULES:
        module = importlib.import_module(name)
        words = [word for word in sorted(module.__all__) if f"{name}.{word}" not in MODULES]
        entries = [_entry(word, getattr(module, word)) for word in words]
        page = [f"{name}\n{'=' * len(name)}", f".. automodule:: {name}", *entries]
        (source / "library" / f"{name}.rst").write_text("\n\n".join(page), encoding="utf-8")
    pages = "\n".join(f"library/{name}" for name in MODULES)
    return f"```{{toctree}}\n:maxdepth: 1\n\n{pages}\n```\n"


def gallery(source: Path, root: Path) -> str:
    """Each figure is drawn by the example in its function's docstring."""
    topics: dict[str, list[str]] = {topic: [] for topic in FIGURES.values()}
    for name in plots.__all__:
        plot, names = getattr(plots, name), {}
        about = inspect.getdoc(plot) or ""
        code = "".join(one.source for one in doctest.DocTestParser().get_examples(about))
        with contextlib.chdir(root):
            exec(code, names)
        names["figure"].savefig(source / "images" / f"{name}.png", dpi=100)
        caption = _as_text(about.partition("\n\n")[0])
        topics[FIGURES[plot.__module__.rpartition(".")[2]]].append(
            f"### {name}\n\n![{caption}](images/{name}.png)\n\n{caption}"
            f" See {{py:func}}`plots.{name} <assessment.plots.{name}>`."
        )
    return "\n\n".join(f"## {topic}\n\n" + "\n\n".join(shown) for topic, shown in topics.items())
