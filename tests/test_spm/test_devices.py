"""The accelerator's path, on the CPU's devices and with Pallas interpreted."""

import logging
import os
import subprocess
import sys
import types

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from support import DATA, FAILING, invoke

import assessment
import hcr
import spm
from spm._batch import cards, device, trial
from spm._engine import lane_sweeps, lanes, loops
from spm._laplace import run
from spm._problem.setup import build

slow = pytest.mark.slow
WAYS = (lane_sweeps.PLAIN, lane_sweeps.INTERPRETED)


def assert_same_answers(got, want):
    want = want.loc[got.index]
    assert got["status"].equals(want["status"])
    np.testing.assert_allclose(got["objective"], want["objective"], atol=1e-6)
    for name in ("tac", "BBmsy_last", "FFmsy_last_log_sd"):
        np.testing.assert_allclose(got[name], want[name], rtol=1e-3)


@pytest.fixture
def notes(caplog):
    cards.note.cache_clear()
    caplog.set_level(logging.WARNING, "spm")
    return caplog


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_a_sweep_over_lanes_is_that_of_each_lane(way, reverse):
    random = np.random.default_rng(0)
    lengths = random.integers(1, 12, 35)
    used = np.arange(12) < lengths[:, None]
    values, shared = random.normal(size=(35, 12)) * used, random.normal(size=12)

    def one(values, length):
        def step(total, entry):
            return total + entry[0] * entry[1] * entry[2], (total, entry[0] / 2)

        return loops.scan(step, 1.0, (values, shared, 3.0), length, reverse=reverse)

    with jax.enable_x64(True), lane_sweeps.traced_as(way):
        last, (before, halves) = jax.vmap(one)(values, lengths)
    terms = 3 * values * shared
    totals = np.cumsum(terms[:, ::-1], 1)[:, ::-1] if reverse else np.cumsum(terms, 1)
    np.testing.assert_allclose(last, 1 + terms.sum(1), atol=1e-12)
    np.testing.assert_allclose(before, (1 + totals - terms) * used, atol=1e-12)
    np.testing.assert_allclose(halves, values / 2)


VIRTUAL_DEVICES = """
import sys, jax, assessment._batch, spm
from spm._batch import cards
stocks = spm.read_stocks(sys.argv[1])
assert len(jax.devices()) == 2
cards.ways = lambda device: (sys.argv[3],)
assessment.advise_many(stocks, backend="vmap").to_pickle(sys.argv[2])
"""


@slow
@pytest.mark.parametrize("way", WAYS)
def test_several_devices_give_the_cpus_answers_on_the_shared_batch(tmp_path, batch, way):
    arguments = [VIRTUAL_DEVICES, DATA / "batch" / "stocks.csv", tmp_path / "table", way]
    two = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    subprocess.run([sys.executable, "-c", *arguments], env=two, check=True)
    got, want = pd.read_pickle(tmp_path / "table"), assessment.advise_many(batch)
    # A search that fails wanders, and round-off can change the way in which it ends.
    assert got["converged"].equals(want["converged"])
    assert_same_answers(got[got["converged"]], want)


@slow
def test_the_advice_comes_from_the_device(batch, monkeypatch):
    stocks = {name: batch[name] for name in ("s001", "s037")}
    want = assessment.advise_many(stocks)
    monkeypatch.setattr("assessment._batch.decide", None)
    assert_same_answers(assessment.advise_many(stocks, backend="vmap"), want)


@slow
def test_threads_take_the_last_stocks_and_other_sizes_wait_their_turn(batch, monkeypatch):
    stocks = {name: batch[name] for name in ("s001", "s002", "s037", FAILING)}
    stocks["long"] = spm.read_input(DATA / "cases" / "sim-long-catch" / "inp.json").stock
    options, handed = {"fallbacks": spm.FALLBACKS, "rule": hcr.WKLIFE_X}, []
    on_thread = device._on_this_thread
    monkeypatch.setattr(device, "few", lambda card: 1)
    monkeypatch.setattr(device, "_on_this_thread", lambda x: handed.append(x.name) or on_thread(x))
    got = assessment.advise_many(stocks, backend="vmap", **options)
    assert_same_answers(got, assessment.advise_many(stocks, **options))
    assert sorted(handed) == ["long", FAILING]


@slow
@pytest.mark.parametrize("case", ["sim-effort-and-survey", "sim-robust", "sim-quarterly-ar"])
def test_an_extension_runs_on_the_device_or_says_that_it_does_not(case, notes):
    given = spm.read_input(DATA / "cases" / case / "inp.json")
    got, want = (
        assessment.advise_many([given.stock], given.model, backend=name, chunk_size=1)
        for name in ("vmap", "threads")
    )
    assert_same_answers(got, want)
    assert ("random season" in notes.text) == (case == "sim-quarterly-ar")


@pytest.mark.filterwarnings("ignore:The Pallas Triton backend is deprecated")
@pytest.mark.parametrize("way", [lane_sweeps.TRITON, lane_sweeps.MOSAIC])
def test_a_round_lowers_for_cuda_with_no_loop_over_steps(albacore_fit, way):
    setup = albacore_fit._setup
    one = lanes.Run(setup.problem, run.task(setup, setup.parameters.start), ())
    card = jax.sharding.AbstractDevice("NVIDIA H100 80GB HBM3", None, "cuda")
    mesh = jax.sharding.AbstractMesh((), (), abstract_device=card)
    with jax.enable_x64(True), lane_sweeps.traced_as(way), jax.sharding.use_abstract_mesh(mesh):
        idle = jax.eval_shape(lanes.idle, one, np.zeros(40, bool))
        traced = jax.jit(lambda *given: lanes.advanced(*given)).trace(idle, np.int32(8))
        text = traced.lower(lowering_platforms=("cuda",)).as_text()
    assert "callback" not in text
    assert text.count("stablehlo.custom_call") >= 5
    assert text.count("stablehlo.while") == 3  # the optimiser's, Newton's, and a matrix's inverse


def test_where_the_fast_kernels_do_not_compile_the_plain_ones_do(notes, monkeypatch):
    def totals(values):
        return jax.vmap(lambda x: loops.recur(jnp.add, 0.0, x, 3)[0])(values)

    monkeypatch.setenv("SPM_CACHE_DIR", "")
    card = cards.Card(jax.devices()[0])
    card.ways = (lane_sweeps.TRITON, lane_sweeps.PLAIN)  # a CPU has no Triton
    assert cards.DeviceFunction(totals)(card, np.ones((2, 3))).tolist() == [3, 3]
    assert "Trying the plain ones" in notes.text


def test_compiled_code_is_kept_between_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("SPM_CACHE_DIR", str(tmp_path))
    given = cards.every()[0], np.arange(4.0), np.array([2])
    assert cards.DeviceFunction(lanes.picked)(*given).tolist() == [2]
    monkeypatch.setattr(cards.DeviceFunction, "compiled", None)
    assert cards.DeviceFunction(lanes.picked)(*given).tolist() == [2]


def pretend_card(memory=60e9):
    client = types.SimpleNamespace(platform_version="1")

    class Device:
        platform, id, device_kind = "gpu", 0, "Pretend"

        def memory_stats(self):
            return {"bytes_limit": memory}

    Device.client = client
    return cards.Card(Device())


def test_the_lanes_fit_the_work_and_the_cards_memory(albacore_fit):
    large, small = pretend_card(), pretend_card(2**29)
    setup = build(albacore_fit.stock, albacore_fit.model, snug=False)
    assert [device.lane_count(small, setup, stocks) for stocks in (10, 10**6)] == [16, 256]
    assert 20_000 < device.lane_count(large, setup, 10**6) < 60e9 / 0.8e6


@pytest.fixture
def card_that(monkeypatch, tmp_path, albacore_fit):
    """A card that gives the CPU's answers times a factor, and takes that long to."""
    monkeypatch.setenv("SPM_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(trial, "_COPIES", 1)
    monkeypatch.setattr(trial, "_STOCKS", 2)
    timed, runs = trial._timed, []

    def make(factor=1.0, seconds=1e-3):
        def on_card(jobs, work, *rest, **more):
            runs.append(len(jobs))
            found = [trial.perform(job, work) for job in jobs]
            yield [(name, record | {"MSY": record["MSY"] * factor}) for name, record in found]

        def pretended(results):
            is_card, records = results.__name__ == "on_card", timed(results)[0]
            return (records, seconds, 0.0) if is_card else (records, 0.01 * len(records), 0.0)

        card = pretend_card()
        monkeypatch.setattr(cards, "every", lambda: (card,))
        monkeypatch.setattr(device, "run", on_card)
        monkeypatch.setattr(trial, "_timed", pretended)
        return runs

    return make


def test_a_card_that_is_right_and_fast_is_chosen_and_remembered(card_that, notes):
    runs = card_that()
    assert trial.chosen("auto", 100) == "threads"
    assert not runs
    assert trial.chosen("auto", 10_000) == trial.chosen("auto", 100, years=50) == "vmap"
    assert "runs on the card" in notes.text
    card_that()  # as in a new process
    assert trial.chosen("auto", 10_000) == "vmap"
    assert len(runs) == 2  # those of one trial


@pytest.mark.parametrize("backend", ["auto", "vmap"])
@pytest.mark.parametrize("factor", [1.01, np.nan])
def test_a_card_that_answers_wrongly_is_passed_over(
    card_that, notes, albacore_fit, backend, factor
):
    card_that(factor)
    assert trial.chosen(backend, 10_000) == "threads"
    assert "answers differ" in notes.text
    table = spm.fit_many([albacore_fit.stock], backend=backend).table()
    assert table["MSY"].item() == albacore_fit.estimates["MSY"].estimate


def test_a_slower_card_is_passed_over_unless_it_is_asked_for(card_that, notes):
    card_that(seconds=50.0)
    assert trial.chosen("auto", 2000) == "threads"
    assert "runs on the CPU" in notes.text
    assert trial.chosen("auto", 20_000) == trial.chosen("vmap", 2000) == "vmap"


def test_a_card_that_crashes_is_passed_over(card_that, notes, monkeypatch):
    card_that()
    monkeypatch.setattr(device, "run", lambda *_, **__: 1 / 0)
    assert trial.chosen("auto", 10_000) == "threads"
    assert "cannot run the fits" in notes.text


@pytest.mark.parametrize(("factor", "code", "words"), [(1, 0, "expected"), (2, 3, "differ")])
def test_the_command_prints_the_trial(card_that, monkeypatch, factor, code, words):
    card_that(factor)
    monkeypatch.setattr("spm._shared.batch.every_card", cards.every)
    result = invoke("devices")
    assert result.exit_code == code
    assert "gpu 0: Pretend" in result.stdout
    assert words in result.stdout


@slow
def test_the_cpus_own_device_passes_the_trial():
    result = invoke("devices")
    assert result.exit_code == 0
    assert "those of the CPU" in result.stdout


@pytest.mark.parametrize("compiler", ["auto", "xla"])
def test_asking_jax_for_cuda_alone_breaks_no_kernel(compiler):
    script = (
        "import numpy as np; from spm._common.kernel import Kernel; from spm._batch import trial;"
        "assert Kernel(lambda x: 2 * x)(np.ones(3)).sum() == 6; trial.chosen('auto', 10**6)"
    )
    settings = {"JAX_PLATFORMS": "cuda", "SPM_COMPILER": compiler}
    subprocess.run([sys.executable, "-c", script], env=os.environ | settings, check=True)
