"""Digests of our own code, which tell one checkout from another of the same version."""

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path

from _spm_jax_guard import PACKAGES, ROOT

# The code that each package adds to a kernel: its `_engine`, and the modules that this imports or
# that shape the compiled code.
ARRAY_CODE = {
    "spm": ("spm._engine", "spm._common.kernel", "spm._common.native", "spm._common.xla"),
    "forecast": ("forecast._engine",),
    "hcr": ("hcr._engine", "hcr._empirical.rules"),
    "mse": ("mse._engine",),
}


def files(module: str) -> list[Path]:
    """A module's file, or those of a package at any depth."""
    path = ROOT.joinpath(*module.split("."))
    return list(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]


def _digest(modules: Iterable[str]) -> str | None:
    """None if a file cannot be read. Line endings, which vary by system, do not count."""
    found = {file.relative_to(ROOT).as_posix(): file for m in modules for file in files(m)}
    digest = hashlib.sha256()
    try:
        for name in sorted(found):
            digest.update(name.encode() + b"\0" + found[name].read_bytes().replace(b"\r\n", b"\n"))
    except OSError:
        return None
    return digest.hexdigest()


_AT_IMPORT = {package: _digest(modules) for package, modules in ARRAY_CODE.items()}


def array_code(package: str) -> str | None:
    """The digest of a package's array code, or None if its files have changed since the import.

    Modules are imported on first use, so after a `git pull` under an open notebook no digest
    describes the code in memory.
    """
    digest = _AT_IMPORT.get(package)
    return digest if digest and digest == _digest(ARRAY_CODE[package]) else None


@functools.cache
def checkout() -> str:
    """A short digest of all the packages."""
    return hashlib.sha256(repr((_digest(PACKAGES), _AT_IMPORT)).encode()).hexdigest()[:12]
