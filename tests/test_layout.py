"""The rules of docs/engine.md that import-linter cannot hold."""

import ast
import re
import subprocess
import sys

import pytest
from support import COMMAND, ROOT

from _spm_jax_guard import PACKAGES

OF_LIBRARIES = {"_replace", "_asdict", "_fields", "_field_defaults", "_make", "_exit"}
OF_LIBRARIES |= {"_parse_vector_value"}


def nodes(package):
    for file in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            yield file, node


def defined(package):
    """The names of its functions, methods, fields and attributes."""
    names = set()
    for _, node in nodes(package):
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(getattr(node, "id", None) or node.attr)
    return names


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_opens_no_private_attribute_that_it_does_not_define(package):
    used = [
        (file.name, node.attr) for file, node in nodes(package) if isinstance(node, ast.Attribute)
    ]
    for file in (ROOT / package).rglob("*.html"):
        used += [(file.name, name) for name in re.findall(r"\.(_\w+)", file.read_text("utf-8"))]
    allowed = defined(package) | OF_LIBRARIES
    assert not [(f, name) for f, name in used if re.match("_[^_]", name) and name not in allowed]


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_has_at_most_15_entries_at_its_top(package):
    assert len([path for path in (ROOT / package).iterdir() if path.name != "__pycache__"]) <= 15


@pytest.mark.parametrize(
    "line",
    [
        "check typo.csv",
        "assess typo.csv",
        "advise typo.csv --k 0.25",
        "rule rb typo.csv",
        "init typo.csv",
        "sheet typo.csv",
        "export typo.csv --out inp.json",
        "compare typo.toml",
    ],
)
def test_a_mistyped_file_is_refused_before_jax_loads(tmp_path, line):
    (tmp_path / "typo.csv").write_text("year,catch,index\n2001,10,1\n2002,1O,2\n2003,12,3\n")
    (tmp_path / "typo.toml").write_text("[date]\n")
    run = subprocess.run(
        [sys.executable, "-X", "importtime", COMMAND[1], *line.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 2
    assert "typo." in run.stderr
    assert " jaxlib" not in run.stderr
