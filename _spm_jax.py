"""Keeps our packages apart from a user's files of the same ordinary names."""

import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parent
_PACKAGES = ("spm", "forecast", "hcr", "diagnostics", "mse", "assessment")


def _hidden(package: str) -> str | None:
    """What to tell the user if importing `package` would not give ours."""
    try:
        spec = find_spec(package)
    except ValueError:  # a module made at run time, with no spec
        return None
    if spec is None or spec.origin is None or Path(spec.origin).resolve().parent == _ROOT / package:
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
    for package in _PACKAGES:
        if message := _hidden(package):
            warnings.warn(message, stacklevel=3)


class _OursFirst:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_ROOT)]) if name in _PACKAGES else None


def main() -> None:
    """The `spm` command."""
    sys.meta_path.insert(0, _OursFirst())
    from spm._common import interrupt

    interrupt.end_process_on_ctrl_c()  # before the imports that take time
    from assessment._command import app

    app(prog_name="spm")


if __name__ == "__main__":
    main()
