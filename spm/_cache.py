"""Compiled kernels on disk, in the user's own private folder.

JAX's cache is a setting of the whole program and saves only compiling; this one also saves
tracing, and touches nothing of the program that imports us. A cache that cannot be read or written
costs time and nothing else.
"""

import functools
import hashlib
import os
import pickle
import platform
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
import platformdirs
from jax.experimental import serialize_executable

_MOST_BYTES = 200 * 2**20
_DIGEST_BYTES = 32


def _folder() -> Path | None:
    setting = os.environ.get("SPM_CACHE_DIR")
    if setting == "":
        return None
    folder = Path(setting or platformdirs.user_cache_path("spm-jax", appauthor=False)) / "kernels"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    # The files are machine code, so nobody else may be able to put one there.
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder


@functools.cache
def _machine() -> str:
    """What compiled code depends on. A cluster's nodes share a home folder but not a processor."""
    flags = ""
    with suppress(OSError), open("/proc/cpuinfo", encoding="ascii", errors="replace") as lines:
        flags = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    simd = np.show_config(mode="dicts").get("SIMD Extensions")
    versions = (jax.__version__, jaxlib.__version__, sys.version, os.environ.get("XLA_FLAGS"))
    return repr((platform.system(), platform.machine(), flags, simd, versions))


@functools.cache
def _source(package: str) -> str:
    """A digest of a package's array code, which is its `_engine` and two files beside it."""
    root = Path(sys.modules[package].__path__[0])
    others = (*root.glob("_kernel.py"), *root.glob("_hockey_stick.py"))
    files = [*sorted((root / "_engine").glob("*.py")), *others]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def key(function: Callable[..., Any], shapes: str) -> str:
    # Kernels call into the packages that theirs may import.
    package = function.__module__.partition(".")[0]
    below = {"hcr": ("forecast",), "mse": ("forecast", "hcr")}
    packages = {"spm", package, *below.get(package, ())}
    sources = [_source(name) for name in sorted(packages)]
    parts = (function.__module__, function.__qualname__, shapes, sources, _machine())
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def load(key: str) -> tuple[Any, Any] | None:
    folder = _folder()
    if folder is None:
        return None
    try:
        content = (folder / key).read_bytes()
        body = content[_DIGEST_BYTES:]
        if hashlib.sha256(body).digest() != content[:_DIGEST_BYTES]:
            return None
        (code, *trees), outputs = pickle.loads(body)
        device = jax.devices("cpu")[0]
        call = serialize_executable.deserialize_and_load(
            code, trees[0], trees[1], backend=device.client, execution_devices=[device]
        )
    except Exception:  # whatever is wrong with the file, compiling again cures it
        return None
    with suppress(OSError):
        (folder / key).touch()
    return call, outputs


def store(key: str, call: Any, outputs: Any) -> None:
    folder = _folder()
    if folder is None:
        return
    with suppress(OSError, ValueError, pickle.PickleError, jax.errors.JaxRuntimeError):
        body = pickle.dumps((serialize_executable.serialize(call), outputs))
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(hashlib.sha256(body).digest() + body)
        os.replace(file.name, folder / key)
        _trim(folder)


def _trim(folder: Path) -> None:
    """Remove the kernels that were used least recently, down to the cap."""
    size = 0
    for file in sorted(folder.iterdir(), key=lambda file: -file.stat().st_mtime):
        size += file.stat().st_size
        if size > _MOST_BYTES:
            file.unlink()
