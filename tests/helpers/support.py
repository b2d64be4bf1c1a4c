"""Paths and helpers that several test files use."""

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
