"""Ctrl-C ends every command within five seconds, with nothing half written."""

import os
import signal
import subprocess
import sys
import time

import pytest
from support import COMMAND, DATA, ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name == "nt", reason="signals of POSIX"),
    pytest.mark.filterwarnings("ignore:os.fork"),
]

ALBACORE, STOCKS = DATA / "albacore.csv", DATA / "batch" / "stocks.csv"
SIMULATION = DATA / "mse" / "albacore.toml"


def started(arguments, folder, **environment):
    return subprocess.Popen(
        [*map(str, arguments)],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as in a terminal
    )


def wait_until(ready, process):
    deadline = time.monotonic() + 600
    while not ready():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def interrupt(process):
    try:
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=5)[1]
    finally:
        process.kill()
    assert process.returncode == 130
    assert errors.endswith("Interrupted.\n")
    assert "Traceback" not in errors


# The command, but it leaves a mark as it hands the fit to a compiler.
MARKING = f"""
import pathlib, sys
sys.path.insert(0, {str(ROOT)!r})
import _spm_jax, jax
from spm._common import kernel

def marking(compile):
    return lambda *arguments: pathlib.Path("compiling").touch() or compile(*arguments)

jax.stages.Lowered.compile = marking(jax.stages.Lowered.compile)
if kernel.compiler() == "llvm":
    from spm._common.native import library
    library._object_file = marking(library._object_file)
_spm_jax.main()
"""


@pytest.mark.parametrize(
    "line",
    [
        ["assess", ALBACORE],
        ["advise", ALBACORE, "--references", "r.json"],
        ["compare", "a.toml"],
        ["batch", STOCKS, "--out", "advice.csv", "--workers", 3],
        ["mse", SIMULATION],
        ["tune", SIMULATION],
    ],
    ids=lambda line: line[0],
)
def test_while_it_compiles(tmp_path, line):
    (tmp_path / "a.toml").write_text(f"[data]\nfiles = ['{ALBACORE}']\n[variants.b]\n")
    with started([sys.executable, "-c", MARKING, *line], tmp_path, SPM_CACHE_DIR="") as process:
        wait_until((tmp_path / "compiling").exists, process)
        time.sleep(0.2)
        interrupt(process)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.toml", "compiling"]


@pytest.mark.parametrize(
    "line", ["check", "init", "export --out inp.rds", "rule rb", "lengths"], ids=str
)
def test_while_a_file_is_slow_to_come(tmp_path, line):
    os.mkfifo(tmp_path / "data.csv")
    with (
        started([*COMMAND, *line.split(), "data.csv"], tmp_path) as process,
        (tmp_path / "data.csv").open("w"),  # which waits for the command to open it
    ):
        interrupt(process)
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_while_threads_run_and_the_checkpoint_stays_whole(tmp_path):
    from spm._batch import checkpoint

    saved = tmp_path / "advice.csv.checkpoint"
    line = ["batch", STOCKS, "--out", "advice.csv", "--criteria", "--workers", 3]
    with started([*COMMAND, *line], tmp_path) as process:
        wait_until(lambda: saved.exists() and saved.read_bytes().count(b"\n") > 1, process)
        interrupt(process)
    assert list(tmp_path.iterdir()) == [saved]
    assert all(map(checkpoint._entry, saved.read_bytes().splitlines(keepends=True)))


WRITING = f"""
import pathlib, sys, time
sys.path.insert(0, {str(ROOT)!r})
from assessment._report import folder as _folder
from spm._common import interrupt as _interrupt

def slowly(moves, move_all=_folder._move_all):
    move_all(moves[:1])
    pathlib.Path("writing").touch()
    time.sleep(1)
    move_all(moves[1:])

_interrupt.end_process_on_ctrl_c()
_folder._move_all = slowly
_folder.replace(pathlib.Path("report"), dict.fromkeys("abc", b"whole"))
time.sleep(60)
"""


def test_a_report_that_is_being_put_in_place_is_finished_first(tmp_path):
    with started([sys.executable, "-c", WRITING], tmp_path) as process:
        wait_until((tmp_path / "writing").exists, process)
        interrupt(process)
    assert sorted(path.name for path in (tmp_path / "report").iterdir()) == [".spm-files", *"abc"]
