"""What identifies the files and libraries that a result rests on."""

import functools
import hashlib
import os
import platform
from importlib import metadata
from pathlib import Path

import spm


def describe_file(path: str | os.PathLike[str]) -> dict[str, str]:
    return {"file": Path(path).name, "sha256": hashlib.sha256(Path(path).read_bytes()).hexdigest()}


_version = functools.cache(metadata.version)


def versions() -> dict[str, str]:
    libraries = {
        name: _version(name) for name in ("jax", "jaxlib", "numpy", "scipy", "optax", "numpyro")
    }
    return {"spm-jax": spm.__version__, "python": platform.python_version(), **libraries}
