"""Kobe probabilities from a fit, and their mixture over runs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import DATA, invoke

import assessment
import spm
from spm._shared.posterior import final_draws

QUICK = {"restarts": 1, "peels": 3, "accept": {3: "ok", 4: "ok"}, "scenarios": []}


@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(0.05, 2), st.floats(-0.995, 0.995))
def test_the_quadrants_are_those_of_a_bivariate_normal(b, f, sd, correlation):
    status = spm.Kobe(0, spm.Estimate(np.exp(b), sd), spm.Estimate(np.exp(f), 0.5), correlation)
    covariance = np.array([[sd**2, -correlation * sd / 2], [-correlation * sd / 2, 0.25]])
    green = stats.multivariate_normal([-b, f], covariance, seed=0).cdf([0, 0])
    assert status.probabilities["green"] == pytest.approx(green, abs=1e-4)
    assert sum(status.probabilities.values()) == pytest.approx(1)


def test_the_correlation_is_that_of_draws_from_the_fit(healthy_fit):
    drawn = final_draws(healthy_fit, 4000, np.random.default_rng(0))
    readings = drawn.readings(healthy_fit._setup)
    logs = np.log([drawn.value(name, readings) for name in ("BBmsy", "FFmsy")])
    assert healthy_fit.kobe(2025).correlation == pytest.approx(np.corrcoef(logs)[0, 1], abs=0.05)
    with pytest.raises(spm.InputError, match="outside the data"):
        healthy_fit.kobe(2030)


@pytest.fixture(scope="module")
def runs(healthy_fit):
    return {
        name: assessment.assess(healthy_fit.stock, spm.Model(fixed={"n": n}), **QUICK)
        for name, n in (("schaefer", 2), ("fox", 1))
    }


@pytest.mark.parametrize("names", [["a"], ["a", "b"]])
def test_one_run_or_the_same_twice_is_that_run(runs, names):
    run = runs["fox"]
    pooled = assessment.compare(dict.fromkeys(names, run)).ensemble()
    assert pooled.catch == pytest.approx(run.advice.catch)
    assert pooled.probabilities == pytest.approx(run.fit.kobe().probabilities)
    assert pooled.table().loc["BBmsy", "upper"] == pytest.approx(run.fit.kobe().BBmsy.upper)


def test_a_quantile_solves_the_weighted_mixture_and_a_rejected_run_is_left_out(
    runs, albacore_result
):
    pooled = assessment.compare(runs | {"other": albacore_result}).ensemble({"fox": 3})
    assert pooled.weights == {"schaefer": 0.25, "fox": 0.75}
    assert "left out: other" in pooled.notes[0]
    below = [run.advice.predicted_catch.probability_below(pooled.catch) for run in runs.values()]
    assert np.dot(below, [0.25, 0.75]) == pytest.approx(0.35)
    with pytest.raises(spm.ResultError, match="no run with a weight is accepted"):
        assessment.compare({"other": albacore_result}).ensemble()


def test_catches_of_different_years_are_not_pooled(runs, healthy_fit):
    later = assessment.assess(healthy_fit.stock, interval=(2026, 2027), **QUICK)
    pooled = assessment.compare(runs | {"later": later}).ensemble()
    assert pooled.catch is None
    assert "not pooled" in pooled.notes[0]


def test_the_command_weights_the_variants(tmp_path):
    checks = 'checks = { restarts = 1, peels = 3, accept = { 3 = "ok", 4 = "ok" } }'
    (tmp_path / "a.toml").write_text(
        f"data.files = [{str(DATA / 'simulated.csv')!r}]\n{checks}\n"
        f"[variants.fox]\nweight = 4\nmodel.fixed.n = 1\n{checks}\n"
    )
    typed = ["compare", tmp_path / "a.toml", "--out", tmp_path / "out", "--quiet"]
    assert "base 33%, fox 67%" in invoke(*typed, "--weight", "base=2").stdout
    assert "fox 67%" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Did you mean 'fox'" in invoke(*typed, "--weight", "foz=2").stderr
