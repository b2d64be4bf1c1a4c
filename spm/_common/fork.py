"""JAX's threads do not survive a fork, and a child that calls on them waits for ever."""

import os
import sys
import threading

from spm._common.errors import SpmError


def jax_has_started() -> bool:
    # Asking JAX in any public way would start it.
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def _only_pythons_threads() -> bool:
    """Linux shows whether JAX's threads are gone, even if the fork came before our import."""
    try:
        return len(os.listdir("/proc/self/task")) <= threading.active_count()
    except OSError:
        return False


_stranded = jax_has_started() and _only_pythons_threads()
_allowed = False


def _after_fork() -> None:
    global _stranded
    _stranded = jax_has_started()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def allow() -> None:
    """For the command alone, which owns its process and knows its threads."""
    global _allowed
    _allowed = True


def spare_cores() -> int:
    """How many forked helpers there is room for. None may be forked once JAX has started."""
    possible = _allowed and sys.platform == "linux" and not jax_has_started()
    return len(os.sched_getaffinity(0)) - 1 if possible else 0


def check() -> None:
    """Call before any computation by JAX."""
    if _stranded:
        raise SpmError(
            "This process was forked from one that had already started JAX, which cannot compute"
            ' after a fork. Start the workers with multiprocessing.get_context("spawn"), or fit'
            " many stocks with spm.fit_many, which uses all cores."
        )
