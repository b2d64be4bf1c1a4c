"""Whole assessments against SPiCT's stored answers."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from support import DATA, SHARED, needs_shared

import assessment
import spm

# Each of these compiles a kernel of its own.
OWN = (
    *("sim-long-catch", "sim-spin-up", "sim-effort-and-survey", "sim-effort-only", "sim-robust"),
    *("sim-quarterly-ar", "sim-quarterly-sde", "sim-harmonics", "sim-varying-growth"),
)


def cases():
    for folder in sorted((DATA / "cases").iterdir()):
        yield pytest.param(folder, id=folder.name, marks=[pytest.mark.slow] * (folder.name in OWN))


def assert_quantity(got, want, rows=...):
    """A thousandth, or a hundredth of a standard error; and 2% on the standard error."""
    sd, got_sd = np.array(want["log_sd"]), np.array(got["log_sd"])[rows]
    error = np.log(np.array(got["estimate"])[rows] / want["estimate"])
    assert np.all(abs(error) <= np.maximum(1e-3, 0.01 * sd))
    assert np.all((sd > 3) | (abs(got_sd - sd) <= 0.02 * sd + 1e-4))


def assert_close(got, want):
    pairs = zip(got, want, strict=True) if isinstance(want, list) else [(got, want)]
    for ours, theirs in pairs:
        assert theirs is None or ours == pytest.approx(theirs, rel=0.01, abs=0.01)


@pytest.mark.parametrize("folder", list(cases()))
def test_case_agrees_with_spict(folder):
    want, scenarios = (
        json.loads((folder / f"{name}.json").read_text()) for name in ("expected", "scenarios")
    )
    result = assessment.assess(folder / "inp.json", scenarios=scenarios, restarts=1)
    got = json.loads(json.dumps(result.to_dict(), allow_nan=False))

    assert got["objective"] == pytest.approx(want["objective"], abs=1e-3)
    for name, quantity in want["estimates"].items():
        assert_quantity(got["estimates"][name], quantity)
    if "trajectory" in want:
        rows = [got["trajectory"]["time"].index(time) for time in want["trajectory"]["time"]]
        for name in ("BBmsy", "FFmsy"):
            assert_quantity(got["trajectory"][name], want["trajectory"][name], rows)
    for name, series in want["residuals"].items():
        assert got["residuals"][name]["time"] == pytest.approx(series["time"], abs=1e-3)
        for key in series.keys() - {"time"}:
            assert_close(got["residuals"][name][key], series[key])
    if "retro" in want:
        assert got["retro"]["objectives"] == pytest.approx(want["retro"]["objectives"], abs=1e-3)
        for key in ("rho_BBmsy", "rho_FFmsy"):
            assert_close(got["retro"][key], want["retro"][key])
    for name, mase in want.get("hindcast", {}).get("mase", {}).items():
        assert_close(got["hindcast"]["mase"][name], mase)
    for name, scenario in want["scenarios"].items():
        assert got["scenarios"][name]["catch"] == pytest.approx(scenario["catch"], rel=3e-3)
        for key in scenario.keys() - {"catch"}:
            assert_quantity(got["scenarios"][name][key], scenario[key])


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("kind", ["core", "extended"])
def test_real_stocks_agree_with_spict(kind):
    folders = sorted((SHARED / "cases" / kind).iterdir())
    run = subprocess.run(
        [sys.executable, SHARED / "tools" / "check_cases.py", *folders],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout


@needs_shared
def test_published_fit_with_absurd_growth_is_flagged():
    fit = spm.fit(spm.read_stock(SHARED / "cases" / "core" / "aru-5b6a" / "inp.json"))
    assert fit.estimates["Fmsy"].estimate == pytest.approx(21.614, rel=0.01)
    assert fit.converged
    assert not fit.plausible
    assert "implausible_r" in [flag.code for flag in fit.flags]


@needs_shared
def test_blonde_ray_gives_the_benchmark_meetings_advice():
    folder = SHARED / "cases" / "core" / "rjh-9a"
    published = json.loads((folder / "source.json").read_text())["published"]["management"][
        "scenarios"
    ][3]["results"]
    rule = {"name": "benchmark", "trigger": 0.5, "ramp_zero": 1 / 3, "fractile_catch": 0.35}
    advice = assessment.assess(folder / "inp.json", rule=rule, scenarios=[], restarts=1).advice
    assert advice.projection.interval == (2024, 2025)
    assert advice.catch == pytest.approx(published["est.C"], abs=0.1)
    assert math.isclose(advice.projection.states["B"].estimate, published["est.B"], rel_tol=1e-3)
