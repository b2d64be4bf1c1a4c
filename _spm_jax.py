"""Starts the `spm` command, with our packages ahead of any file of the user's."""

import gc
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder

from _spm_jax_guard import PACKAGES, ROOT


class _OursFirst:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None


def main() -> None:
    """The `spm` command."""
    sys.meta_path.insert(0, _OursFirst())
    from spm._common import fork, interrupt

    interrupt.end_process_on_ctrl_c()  # before the imports that take time
    fork.allow()
    gc.set_threshold(200_000)  # imports and figures make many objects, and little garbage
    from assessment._command import app

    try:
        app(prog_name="spm")
    finally:
        gc.freeze()  # or Python goes through them all as it exits


if __name__ == "__main__":
    main()
