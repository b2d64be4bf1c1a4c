"""Keeps our packages apart from a user's files of the same ordinary names."""

import warnings
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PACKAGES = ("spm", "forecast", "hcr", "diagnostics", "mse", "assessment")


def _hidden(package: str) -> str | None:
    """What to tell the user if importing `package` would not give ours."""
    try:
        spec = find_spec(package)
    except ValueError:  # a module made at run time, with no spec
        return None
    if spec is None or spec.origin is None or Path(spec.origin).resolve().parent == ROOT / package:
        return None
    return (
        f"{spec.origin} hides the package {package!r} of spm-jax. Rename it, or work in another"
        " folder."
    )


def require(*packages: str) -> None:
    for package in packages:
        if message := _hidden(package):
            raise ImportError(message)


def warn_of_hidden() -> None:
    for package in PACKAGES:
        if message := _hidden(package):
            warnings.warn(message, stacklevel=3)
