"""Fmsy and its proxies."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from loop_support import LIFE
from support import DATA, invoke

import mse
from spm import InputError

SSB = np.linspace(100, 1000, 12)
HOLT = mse.fmsy_proxies(LIFE).recruitment
RICKER = mse.Recruitment("ricker", 0.4 / HOLT.a, 0.0015)


def surveys(curve, noise=1.0, q_ssb=1.0, q_recruits=1.0):
    recruits = np.append(np.nan, curve.recruits(SSB) * noise)
    columns = {"ssb": np.append(SSB, np.nan) * q_ssb, "recruits": recruits * q_recruits}
    return pd.DataFrame({"year": 2000 + np.arange(13)} | columns)


@pytest.mark.parametrize("curve", [HOLT, RICKER], ids=["beverton_holt", "ricker"])
@settings(max_examples=4)
@given(q=st.floats(1e-3, 1e3))
def test_published_fmsy_is_recovered_from_exact_indices(curve, q):
    data = surveys(curve, q_ssb=2 * q, q_recruits=q)
    fitted = mse.fit_recruitment(data, age=1, kind=curve.kind, catchability_ratio=2)
    assert mse.fmsy_proxies(LIFE, fitted).f == pytest.approx(
        mse.fmsy_proxies(LIFE, curve).f, rel=1e-5, nan_ok=True
    )


@pytest.mark.parametrize("curve", [HOLT, RICKER], ids=["beverton_holt", "ricker"])
def test_each_point_meets_its_definition_in_a_stock_that_is_projected(curve):
    at = mse.AgeModel(LIFE).at_age()
    spawning_time = LIFE._a50 % 1

    def settled(f):
        z = (f * at["selectivity"] + at["natural_mortality"]).to_numpy()
        spawning = (at["weight"] * at["maturity"]).to_numpy() * np.exp(-spawning_time * z)
        numbers = np.ones(len(z))
        for _ in range(3000):
            left = numbers * np.exp(-z)
            numbers = np.array([curve.recruits(numbers @ spawning), *left[:-2], left[-2:].sum()])
        catch = (numbers * f * at["selectivity"] / z * -np.expm1(-z)) @ at["weight"]
        return np.array([numbers @ spawning, catch, numbers @ spawning / numbers[0]])

    f, unfished = mse.fmsy_proxies(LIFE, curve).f, settled(0)
    assert settled(f["F40_ssb"])[0] / unfished[0] == pytest.approx(0.4)
    assert settled(f["F40_spr"])[2] / unfished[2] == pytest.approx(0.4)
    assert settled(f["Fmsy"])[1] > max(settled(f["Fmsy"] * x)[1] for x in (0.999, 1.001))


def test_the_limits_of_the_curve_cover_the_truth_about_as_often_as_they_say():
    random, covered = np.random.default_rng(1), 0
    for _ in range(100):
        noise = random.lognormal(0, 0.1, len(SSB))
        low, high = mse.fit_recruitment(surveys(HOLT, noise), age=1)._evidence.a_limits
        covered += low < HOLT.a < high
    assert 89 <= covered <= 99


def test_level_recruitment_and_a_yield_without_a_peak_are_told():
    life = LIFE.replace(natural_mortality=1.5)
    found = mse.fmsy_proxies(life, mse.fit_recruitment(surveys(HOLT).assign(recruits=5.0), age=1))
    assert math.isnan(found.f["Fmsy"])
    assert "does not fall with the SSB" in found.notes[0]
    assert "there is no Fmsy" in found.notes[-1]
    assert json.dumps(found.to_dict(), allow_nan=False)


def test_a_curve_without_an_unfished_biomass_is_refused():
    with pytest.raises(InputError, match="cannot replace itself"):
        mse.fmsy_proxies(LIFE, HOLT.replace(a=100 * HOLT.a))
    with pytest.raises(InputError, match="no unfished biomass"):
        mse.fit_recruitment(surveys(RICKER, SSB**2), age=1, kind="ricker")
    with pytest.raises(InputError, match="in row 4 is not a number above 0"):
        mse.fit_recruitment(surveys(HOLT, 1.0 * (np.arange(12) != 2)), age=1)


def test_the_command_finds_the_examples_true_fmsy_within_its_limits(tmp_path):
    assert invoke("fmsy", DATA / "fmsy" / "pollack.toml", "--out", tmp_path / "out").exit_code == 0
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert results["points"][0]["lower"] < 0.115575 < results["points"][0]["upper"]
    assert len(results["origin"]["files"]) == 2
