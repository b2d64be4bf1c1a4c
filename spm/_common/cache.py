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
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
import platformdirs

from spm._common import interrupt, source

_MOST_BYTES = 200 * 2**20
_DIGEST_BYTES = 32
_CALLS_INTO = {"forecast": ("spm",), "hcr": ("spm", "forecast"), "mse": ("spm", "forecast", "hcr")}
_COMPILED_IN = ("numpyro", "optax", "llvmlite")
_OF_RANDOM = re.compile("prng|random|threefry|gumbel")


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
def _installed(name: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return None


def _library(name: str) -> str | None:
    """The version in memory, or else the one that an import would bring. Importing takes long."""
    return getattr(sys.modules.get(name), "__version__", None) or _installed(name)


def _random_settings() -> list[tuple[str, str]]:
    """The importing program can choose another generator, which is then compiled in."""
    settings = jax.config.values.items()
    return sorted((name, str(value)) for name, value in settings if _OF_RANDOM.search(name))


def key(function: Callable[..., Any], shapes: str) -> str | None:
    """The name of a kernel's file, or None if we cannot tell which code it would hold."""
    package = function.__module__.partition(".")[0]
    sources = [source.array_code(name) for name in (*_CALLS_INTO.get(package, ()), package)]
    if None in sources:
        return None
    setting = (_machine(), [*map(_library, _COMPILED_IN)], _random_settings())
    parts = (function.__module__, function.__qualname__, shapes, sources, setting)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def load(key: str) -> Any:
    folder = _folder()
    if folder is None:
        return None
    try:
        content = (folder / key).read_bytes()
        body = content[_DIGEST_BYTES:]
        if hashlib.sha256(body).digest() != content[:_DIGEST_BYTES]:
            return None
        kernel = pickle.loads(body)
    except Exception:  # whatever is wrong with the file, compiling again cures it
        return None
    with suppress(OSError):
        (folder / key).touch()
    return kernel


def store(key: str, kernel: Any) -> None:
    folder = _folder()
    if folder is None:
        return
    with suppress(OSError, ValueError, pickle.PickleError, jax.errors.JaxRuntimeError):
        body = pickle.dumps(kernel)
        with interrupt.postponed():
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
