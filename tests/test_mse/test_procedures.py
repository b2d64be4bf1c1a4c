"""Procedures in the loop: the same advice as outside it, on the same random numbers."""

import math
import shutil

import numpy as np
import pytest
from loop_support import LIFE, YEARS, run, share_of_index, simulation, usual
from support import ROOT

import hcr
import mse
import spm
from spm import InputError, ResultError

slow = pytest.mark.slow
RULES = [
    ("rfb", {"multiplier": 0.8}),
    ("chr_short", {"harvest_rate": 0.2, "trigger": 300}),
    pytest.param("rfb", {"r_weight": 0.5, "b_weight": 2, "index_lag": 1}, marks=slow),
    pytest.param("rb", {"advice_interval": 3, "multiplier": 0.9}, marks=slow),
    pytest.param("chr", {"reference_years": [85, 86, 90], "recent_years": 2}, marks=slow),
    pytest.param("1over2", {}, marks=slow),
    pytest.param("2over3", {}, marks=slow),
    pytest.param("slope", {"k1": 2, "k2": 1}, marks=slow),
    pytest.param(
        "escapement", {"b_escapement": 200, "f_cap": 0.4, "natural_mortality": 0.1}, marks=slow
    ),
]


@pytest.mark.parametrize(("rule", "settings"), RULES)
def test_a_rule_advises_as_it_does_for_a_real_stock(rule, settings):
    world = simulation(replicates=3, observation=mse.Observation(lag=1, length_sd=0.02))

    def real(data):
        own, lengths = dict(settings), None
        if rule not in ("chr_short", "escapement"):
            own["previous_advice"] = data.previous_advice
        if rule in ("rfb", "rb", "chr"):
            own["iloss"] = data.memory.setdefault("iloss", data.index.min())
        if rule == "1over2":
            own["istat_years"] = range(81, 101)
        if rule == "rfb":
            lengths = hcr.MeanLengths(data.year, data.mean_length)
            own |= {"lc": world.lc, "linf": LIFE.linf}
        return hcr.empirical_advice(rule, data.history(), lengths, **own).catch

    compiled = run(world, mse.Empirical(rule, **settings))
    stepwise = run(world, mse.Custom(real, advice_interval=compiled.procedure._interval))
    for name in ("advice", "ssb", "index"):
        np.testing.assert_allclose(compiled.series(name), stepwise.series(name), rtol=1e-8)


@slow
def test_a_periodic_buffer_comes_every_third_year():
    rule = mse.Empirical("2over3", advice_interval=1, cap_lower=1, cap_upper=1)
    advice = run(usual(), rule.replace(buffer_when="periodic")).series("advice")[0]
    np.testing.assert_allclose(advice[1:] / advice[:-1], [1, 1, 0.8] * 3)


def test_results_do_not_depend_on_chunks_threads_neighbours_or_the_number_of_replicates():
    many, rule = usual(300), mse.Empirical("chr_short", harvest_rate=0.1)
    both = {"compiled": rule, "python": share_of_index}
    first = mse.evaluate(many, both, workers=1)
    second = mse.evaluate(many, {"other": mse.TrueFmsy()} | both, workers=3, chunk_size=37)
    for name in both:
        np.testing.assert_array_equal(first[name].series("ssb"), second[name].series("ssb"))
    ssb = first["compiled"].series("ssb")
    np.testing.assert_allclose(ssb, first["python"].series("ssb"), rtol=1e-9)
    np.testing.assert_array_equal(run(usual(), rule).series("ssb"), ssb[:20])
    assert len(np.unique(ssb[:, -1])) == 300
    assert not np.isin(run(simulation(seed=2), rule).series("ssb"), ssb).any()


@pytest.mark.parametrize(("on_failure", "instead"), [("previous", 5.0), ("zero", 0.0)])
def test_missing_advice_is_replaced_and_counted(on_failure, instead):
    def patchy(data):
        return None if data.replicate < 4 and data.advice_year == 103 else 5.0

    result = mse.evaluate(usual(), mse.Custom(patchy, on_failure=on_failure))
    assert result["patchy"].series("advice")[:5, 2].tolist() == [instead] * 4 + [5.0]
    counts = result.failures().loc["patchy"]
    assert (counts.decisions, counts.failed, counts.replicates_with_failure) == (200, 4, 0.2)
    assert "no advice in 4 of 200" in result.notes[0]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda data: 1 / (105 - data.advice_year), "ZeroDivisionError.*replicate 0, for 105"),
        (lambda data: -1, "returned -1"),
        (lambda data: math.inf, "returned inf"),
        (lambda data: "12", "returned a str"),
    ],
)
def test_an_error_ends_only_its_own_procedure(function, words):
    result = mse.evaluate(usual(), {"bad": function, "good": share_of_index})
    assert list(result) == ["good"]
    assert result.table()["risk1"].isna().tolist() == [True, False]
    with pytest.raises(ResultError, match=words):
        result["bad"]


def test_the_short_cut_without_errors_fishes_by_the_hockey_stick():
    exact = mse.Shortcut("ices2025", biomass_sd=0, catch_sd=0)
    world = simulation(history="random", replicates=100)
    result = run(world, exact)
    status = result.series("ssb_over_bmsy")[:, :-1]
    wanted = np.minimum(1, status / 0.5) * (status >= 0.3)
    assert (wanted == 0).any() and ((wanted > 0) & (wanted < 1)).any()  # noqa: PT018
    np.testing.assert_allclose(result.series("f_over_fmsy")[:, 1:], wanted, atol=1e-8)

    noisy = run(
        simulation(replicates=2000), exact.replace(rule="fmsy", catch_sd=0.3, fractile=0.35)
    )
    right = run(noisy.simulation, mse.TrueFmsy()).series("catch")[:, 0]
    assert (noisy.series("advice")[:, 0] > right).mean() == pytest.approx(0.35, abs=0.03)


class Killed(BaseException):
    pass


def test_a_killed_run_resumes(tmp_path):
    options, shown = {"checkpoint": tmp_path / "run", "chunk_size": 4, "workers": 1}, []

    def kill(stage, done, total):
        if done >= 8:
            raise Killed

    with pytest.raises(Killed):
        run(usual(), share_of_index, progress=kill, **options)
    resumed = run(usual(), share_of_index, progress=lambda *now: shown.append(now[1]), **options)
    assert shown == [8, 12, 16, 20]
    whole = run(usual(), share_of_index)
    for name in ("ssb", "index", "failed"):
        np.testing.assert_array_equal(resumed.series(name), whole.series(name))
    other = run(usual(), mse.Custom(share_of_index, share=0.2), **options)
    np.testing.assert_allclose(other.series("advice")[:, 0], 2 * whole.series("advice")[:, 0])
    for changed in (simulation(recruitment_sd=0.5), simulation(seed=2)):
        with pytest.raises(InputError, match="Cannot resume"):
            run(changed, share_of_index, **options)


def test_a_checkpoint_of_version_1_resumes(tmp_path):
    path = shutil.copy(ROOT / "tests" / "formats" / "simulation-checkpoint-1.txt", tmp_path)
    shown = []
    found = run(usual(2), mse.Refit(), checkpoint=path, progress=lambda *now: shown.append(now))
    assert shown == [("replicates", 2, 2)]
    assert found.series("estimated_biomass").shape == (2, YEARS)


@slow
def test_a_cluster_gives_the_same_results():
    from distributed import Client, LocalCluster

    def own(data):
        return 0.1 * data.index[-1]

    procedures = [own, mse.Empirical("chr_short", harvest_rate=0.1)]
    refit = mse.Refit(fallbacks=spm.FALLBACKS)
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        remote = mse.evaluate(usual(300), procedures, client=client)
        refitted = run(usual(2), refit, client=client, chunk_size=1)
    np.testing.assert_array_equal(refitted.series("advice"), run(usual(2), refit).series("advice"))
    assert remote.table().equals(mse.evaluate(usual(300), procedures).table())


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mse.Empirical("rbf"), "Did you mean"),
        (lambda: mse.Empirical("rb", f_weight=2), "no effect"),
        (lambda: mse.Empirical("chr", basis="catch"), "no effect"),
        (lambda: mse.Empirical("rfb", discard_percent=10), "cannot be simulated"),
        (lambda: mse.Empirical("chr_short"), "harvest_rate"),
        (lambda: mse.Refit(interval=(2000, 2001)), "time moves on"),
        (lambda: mse.Refit(fractile=35), "below 1"),
        (lambda: mse.Refit(fractile=0.3, fractile_catch=0.2), "Keep one"),
        (lambda: mse.Shortcut("msy_pa"), "cannot emulate"),
        (lambda: mse.Custom(share_of_index, shares=1), "shares"),
        (lambda: run(usual(), "rfb"), "A procedure is"),
        (lambda: run(usual(), mse.Shortcut()), "'it'.*biomass_sd and catch_sd"),
        (lambda: run(usual(), mse.Empirical("rb", earlier_years=30)), "reads back 33 years"),
        (lambda: run(usual(), mse.Empirical("rb", iloss_year=5)), "81 to 100"),
        (lambda: mse.evaluate(usual(), [mse.TrueFmsy()] * 2), "same name"),
        (lambda: run(usual(), mse.TrueFmsy(), terms={"late": (5, 30)}), "at most 10"),
    ],
)
def test_bad_procedures_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize(
    "settings",
    [
        {"rule": "rfb", "multiplier": 0.8},
        pytest.param({"rule": "chr"}, marks=slow),
        pytest.param({"rule": "2over3", "basis": "catch", "cap_basis": "catch"}, marks=slow),
    ],
)
def test_an_empirical_rule_reopens_a_closed_fishery(settings):
    rule = mse.Empirical(**settings)
    world = simulation(replicates=3, observation=mse.Observation(lag=1, length_sd=0.02))
    closed = world.replace(decided_catches=[40, 0, 0])
    advice = run(closed, rule).series("advice")
    assert (advice[:, 3:] > 0).all()
    if "basis" in settings:  # the cap and the buffer, around the last catch
        assert ((advice[:, 3] > 0.63 * 40) & (advice[:, 3] < 0.97 * 40)).all()
    else:
        expected = run(closed, rule.replace(previous_advice=40)).series("advice")
        np.testing.assert_array_equal(advice, expected)


def test_the_short_cut_reopens_a_closed_fishery():
    advice = run(usual(), mse.Shortcut(biomass_sd=0, catch_sd=0)).series("advice")
    closed = advice[:, 0] == 0
    assert closed.any()
    assert advice[closed, 1:].any(1).all()
