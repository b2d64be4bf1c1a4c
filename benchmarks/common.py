"""What the benchmarks share: processes held to a number of cores, the peer, and the table."""

import json
import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
DATA = HERE.parent / "validation_data"


def held(cores: int, **environment: str) -> dict[str, Any]:
    """The settings of a process on that many cores. Only Linux can hold it to them."""

    def pin() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    return {
        "env": os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | environment,
        "preexec_fn": pin if hasattr(os, "sched_setaffinity") else None,
    }


def run(command: Sequence[Any], cores: int = 1, **environment: str) -> tuple[float, str]:
    """A new process's seconds and last line of output."""
    start, words = time.perf_counter(), [str(part) for part in command]
    done = subprocess.run(words, capture_output=True, text=True, **held(cores, **environment))
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start, "".join(done.stdout.strip().splitlines()[-1:])


def call(
    function: Callable[..., Any], *arguments: Any, cores: int = 1, **environment: str
) -> tuple[float, Any]:
    """Run a function of the calling script in a new process, which `serve` answers."""
    command = [
        sys.executable,
        sys.argv[0],
        "--call",
        function.__name__,
        json.dumps(arguments, default=str),
    ]
    seconds, line = run(command, cores, **environment)
    return seconds, json.loads(line)


def serve(names: dict[str, Any]) -> None:
    if sys.argv[1:2] == ["--call"]:
        print(json.dumps(names[sys.argv[2]](*json.loads(sys.argv[3]))))
    else:
        names["main"]()


def seconds_of(work: Callable[[], object], repeats: int) -> list[float]:
    """After one call to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return times[1:]


def peak_megabytes() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def has_spict() -> bool:
    probe = ["Rscript", "-e", "library(spict); library(jsonlite)"]
    found = (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )
    print(
        f"Python {platform.python_version()}, JAX {metadata.version('jax')}, {platform.machine()}"
    )
    if not found:
        print("SPiCT (with jsonlite) is not installed in R, so there is no ratio to it.")
    return found
