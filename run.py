#!/usr/bin/env python3
"""Run spm-jax from a checkout, with nothing installed but Python 3.11 or later.

    python run.py assess validation_data/albacore.csv --out report     any `spm` command
    python run.py test                                                 pytest, with its options
    python run.py docs                                                 the manual, into site/

The first call installs the project in .venv, or in the folder that SPM_VENV names.
"""

import hashlib
import os
import platform
import signal
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def unsupported(system: str, libc: tuple[str, str]) -> bool:
    """Whether JAX has no build for a Python of this `sysconfig.get_platform()`."""
    if system.startswith("linux"):
        too_old = libc[0] == "glibc" and [*map(int, libc[1].split(".")[:2])] < [2, 27]
        return too_old or not system.endswith(("x86_64", "aarch64")) or sys.maxsize < 2**32
    if system.startswith("macosx"):  # a universal Python runs as either
        return platform.machine() != "arm64"
    return system != "win-amd64"


def install(extra: str) -> Path:
    """The environment's Python, after installing whatever pyproject.toml now asks for."""
    folder = Path(os.environ.get("SPM_VENV") or ROOT / ".venv").absolute()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = folder / f"installed{extra}"
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        if unsupported(sysconfig.get_platform(), platform.libc_ver()):
            sys.exit(
                f"spm-jax cannot be installed for this Python ({sysconfig.get_platform()} on"
                f" {platform.machine()}), since JAX has no build for it. It needs 64-bit Python on"
                " Linux (x86-64 or Arm, glibc 2.27 or later), on Windows x64, or on a Mac with"
                " Apple silicon. On such a Mac, install a Python built for arm64."
            )
        print(f"Installing spm-jax in {folder}. This takes a minute or two.", file=sys.stderr)
        if not (python.exists() and any(python.parent.glob("pip*"))):
            venv.create(folder, with_pip=True)
        pip = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        if subprocess.call([*pip, "--editable", f"{ROOT}{extra}"]):
            sys.exit("The installation failed: see pip's message above.")
        stamp.write_text(wanted)
    return python


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"spm-jax needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        pytest = ["-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
        return subprocess.call([str(install("[dev]")), *pytest, *arguments[1:]], cwd=ROOT)
    if arguments == ["docs"]:
        return subprocess.call([str(install("[docs]")), str(ROOT / "docs" / "site" / "build.py")])
    command = [str(install("")), str(ROOT / "_spm_jax.py"), *arguments]
    # Ctrl-C is the command's to handle: subprocess.call would kill it in the middle of a write.
    if os.name != "nt":
        os.execv(command[0], command)
    with subprocess.Popen(command) as process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return process.wait()


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
