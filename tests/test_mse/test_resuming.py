"""Checkpoints of an earlier release, empty ones, and Ctrl-C."""

import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from loop_support import run, share_of_index, simulation, usual
from support import COMMAND, DATA, ROOT

import mse

slow = pytest.mark.slow
AGE = ROOT / "tests" / "formats" / "simulation-checkpoint-1.txt"  # its replicate 1 has closures
PRODUCTION = ROOT / "tests" / "formats" / "production-checkpoint-1.txt"


def without(source, last_words, folder):
    """A copy that lacks the records whose key ends so."""
    lines = source.read_text().splitlines(keepends=True)
    (folder / "run").write_text("".join(line for line in lines if f'{last_words}",' not in line))
    return folder / "run"


def test_a_finished_run_of_an_earlier_release_is_kept_and_marked(tmp_path):
    (note,) = mse.evaluate(usual(2), mse.Refit(), checkpoint=shutil.copy(AGE, tmp_path)).notes
    assert "2 replicates are taken from the checkpoint of an earlier release. 1 of them may" in note


@slow
@pytest.mark.parametrize(("lost", "words"), [(":0", "were run again"), (":1", "are taken from")])
def test_an_unfinished_one_ends_as_a_fresh_run_does(lost, words, tmp_path):
    result = mse.evaluate(usual(2), {"it": mse.Refit()}, checkpoint=without(AGE, lost, tmp_path))
    assert any(note.startswith("1 replicates") and words in note for note in result.notes)
    fresh = run(usual(2), mse.Refit()).series("advice")
    np.testing.assert_allclose(result["it"].series("advice"), fresh, rtol=1e-3)


@pytest.mark.parametrize("intermediate", ["f", pytest.param("advice", marks=slow)])
def test_one_of_a_fitted_stock_resumes(albacore_fit, intermediate, tmp_path):
    model = mse.ProductionModel(albacore_fit, observation=mse.Observation(lag=2))
    world, shown = mse.Simulation(model, replicates=4, years=3), []
    rule, path = mse.Refit(intermediate=intermediate), without(PRODUCTION, ":3", tmp_path)
    found = run(world, rule, checkpoint=path, progress=lambda *now: shown.append(now[1]))
    assert shown[0] == (3 if intermediate == "f" else 0)
    np.testing.assert_allclose(found.series("advice"), run(world, rule).series("advice"), rtol=1e-3)


def test_a_checkpoint_without_results_blocks_nothing(tmp_path):
    path = tmp_path / "run"
    for content in ("", AGE.read_text().splitlines(keepends=True)[0]):
        path.write_text(content)
        assert run(simulation(seed=2), share_of_index, checkpoint=path).series("ssb").all()


def test_an_interrupt_waits_for_no_more_than_a_year_of_each_task():
    calls = []

    def slow_but_for_the_first(data):
        if data.replicate:
            calls.append(data.replicate)
            time.sleep(0.2)
        return 1.0

    def interrupt(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(usual(2), slow_but_for_the_first, chunk_size=1, workers=2, progress=interrupt)
    assert len(calls) < usual(2).years


@slow
@pytest.mark.parametrize("command", ["mse", "tune"])
def test_ctrl_c_ends_the_command_and_keeps_what_is_finished(command, tmp_path):
    saved = tmp_path / "out.checkpoint"
    words = [*COMMAND, command, DATA / "mse" / "albacore.toml", "--out", tmp_path / "out"]
    with subprocess.Popen(
        words,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as in a terminal
    ) as process:
        try:
            while not saved.exists() or len(saved.read_bytes().splitlines()) < 2:
                assert process.poll() is None
                time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert process.wait(5) == 130
        finally:
            process.kill()
        assert b"Traceback" not in process.stderr.read()
    assert [path.name for path in tmp_path.iterdir()] == [saved.name]
