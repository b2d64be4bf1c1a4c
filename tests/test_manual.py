"""The manual runs as typed: each page's blocks in order, and each docstring's example."""

import doctest
import importlib
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from matplotlib.figure import Figure
from support import COMMAND, DATA, ROOT

from assessment import plots

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = {"mse-tutorial"}  # it takes minutes, so .ci/run leaves it out
MODULES = (
    *("spm", "forecast", "hcr", "diagnostics", "mse"),
    *("assessment", "assessment.plots", "assessment.tables"),
)
PUBLIC = {
    f"{module.__name__}.{name}": value
    for module in map(importlib.import_module, MODULES)
    for name in module.__all__
    if inspect.isfunction(value := getattr(module, name)) or inspect.isclass(value)
}
BLOCK = re.compile(
    r"^(?:<!-- test: needs (?P<needs>[^\n]*) -->\n)?"
    r"(?P<indent> *)```(?P<kind>\w*)\n(?P<code>.*?)^ *```",
    re.MULTILINE | re.DOTALL,
)


def blocks(page):
    found = BLOCK.finditer(page.read_text(encoding="utf-8"))
    return [block for block in found if block["kind"] in ("sh", "python")]


def at_hand(need):
    if need == "SPiCT":
        probe = ["Rscript", "-e", "library(spict)"]
        return shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode
    assert need in (None, "itself", "SLURM", "an hour")
    return need is None or (need == "an hour" and os.environ.get("SPM_TEST_HOURS"))


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """What the manual uses of a fresh clone."""
    shutil.copytree(DATA, tmp_path / DATA.name, ignore=shutil.ignore_patterns("*.references.json"))
    (tmp_path / "run.py").symlink_to(ROOT / "run.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPM_VENV", str(tmp_path / ".venv"))
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem + " (long)" * (page.stem in LONG))
        for page in PAGES
        if blocks(page)
    ],
)
def test_a_page_runs_as_typed(page, clone):
    programs = {"spm": shlex.join(COMMAND), "python": shlex.quote(sys.executable)}
    defined = "".join(f'{name}() {{ {line} "$@"; }}\n' for name, line in programs.items())
    code = {"sh": f"set -e\n{defined}", "python": ""}
    for block in blocks(page):
        if at_hand(block["needs"]):
            code[block["kind"]] += re.sub(f"(?m)^{block['indent']}", "", block["code"])
    for program in (["bash", "-c", code["sh"]], [sys.executable, "-c", code["python"]]):
        run = subprocess.run(program, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-2000:]


def examples(value):
    parts = (
        [value, *(getattr(value, name) for name in vars(value))]
        if inspect.isclass(value)
        else [value]
    )
    return [text for part in parts if ">>>" in (text := inspect.getdoc(part) or "")]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if examples(value)])
def test_an_example_runs_as_typed(name, clone):
    for text in examples(PUBLIC[name]):
        test = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
        assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", plots.__all__)
def test_every_figure_is_the_same_on_the_users_axes(name, clone, monkeypatch):
    plot, calls = getattr(plots, name), []
    with monkeypatch.context() as patch:
        patch.setattr(plots, name, lambda *given: calls.append(given))
        exec(doctest.script_from_examples(inspect.getdoc(plot)), {})
    (given,) = calls
    own, figure = plot(*given), Figure(figsize=(9, 12), layout="constrained")
    spare, *lent = figure.subplots(len(own.axes) + 1)
    assert plot(*given, ax=lent) is figure
    assert [len(axes.lines) for axes in lent] == [len(axes.lines) for axes in own.axes]
    assert not spare.has_data()
    assert figure.legends == figure.texts == []
    if hasattr(given[0], "plot"):
        assert given[0].plot().axes


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_function_describes_its_arguments_and_its_result(name):
    text = inspect.getdoc(PUBLIC[name])
    arguments = text.partition("\nArgs:\n")[2].partition("\n\n")[0]
    for argument in inspect.signature(PUBLIC[name]).parameters:
        assert re.search(rf"^ +\**{argument}:|`{argument}`", arguments, re.MULTILINE), argument
    assert "\nReturns:\n" in text
    assert "\nExample:\n" in text


def test_every_public_class_and_method_has_a_docstring():
    bare = [
        f"{name}.{member}"
        for name, value in PUBLIC.items()
        if inspect.isclass(value)
        for member in vars(value)
        if member[0] != "_"
        and (inspect.isroutine(part := getattr(value, member)) or inspect.isdatadescriptor(part))
        and not inspect.getdoc(part)
    ]
    assert not bare
    assert all(inspect.getdoc(value) for value in PUBLIC.values())


def test_the_readme_and_the_home_page_lead_to_every_page():
    docs = ROOT / "docs"
    pages = {page.relative_to(docs).as_posix() for page in docs.rglob("*.md")} - {"index.md"}
    assert set(re.findall(r"\]\((.+?\.md)\)", (docs / "index.md").read_text("utf-8"))) == pages
    for link in re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text("utf-8")):
        assert (ROOT / link).exists()
