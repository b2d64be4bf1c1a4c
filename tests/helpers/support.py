"""Paths and helpers that several test files use."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "validation_data"
SHARED = ROOT.parent / "shared"
COMMAND = [sys.executable, str(ROOT / "_spm_jax.py")]

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="../shared holds third-party data, and is absent"
)

FAILING = "s010"  # of validation_data/batch: neither SPiCT nor we find an optimum
NEGATIVE_BMSY = "s059"


def invoke(*arguments):
    """Run the command in this process."""
    from typer.testing import CliRunner

    from assessment._command import app

    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )


def run_r_scripts(folder, *steps):
    """The exit code of each script of a TAF folder, in a fresh R that calls this checkout."""
    command = folder.parent / "spm-here"
    command.write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    command.chmod(0o755)
    environment = os.environ | {"SPM": str(command)}
    return [
        subprocess.run(
            ["Rscript", "--vanilla", f"{step}.R"], cwd=folder, env=environment
        ).returncode
        for step in steps
    ]
