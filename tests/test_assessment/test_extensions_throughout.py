"""Each extension through the report, saved files, the TOML file, batches and the posterior."""

import json
import re

import numpy as np
import pytest
from support import DATA, invoke

import assessment
import diagnostics
import forecast
import hcr
import spm
from assessment._report.page import _script

SHARED_KERNEL = ("sim-quarterly", "sim-regimes", "sim-covariate", "sim-mean-reverting-f")
OWN_KERNEL = (
    *("sim-effort-only", "sim-robust", "sim-varying-growth", "sim-quarterly-ar"),
    "sim-quarterly-sde",
)


def path_of(name):
    return DATA / "cases" / name / "inp.json"


@pytest.mark.parametrize(
    "name", [*SHARED_KERNEL, *(pytest.param(name, marks=pytest.mark.slow) for name in OWN_KERNEL)]
)
def test_an_extended_fit_is_saved_exported_and_described_whole(name, case_fit, tmp_path):
    fit = case_fit(name)
    catch = hcr.advise(fit).catch
    spm.save(fit, tmp_path / "fit.spm")
    assert hcr.advise(spm.load(tmp_path / "fit.spm")).catch == pytest.approx(catch, rel=1e-6)

    spm.export_spict(fit, tmp_path / "inp.json")
    assert invoke("init", tmp_path / "inp.json", "--out", tmp_path / "run.toml").exit_code == 0
    given = assessment.read_config(tmp_path / "run.toml").read()
    table = assessment.advise_many([given.stock], given.model)
    assert table["tac"].item() == pytest.approx(catch, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("sim-quarterly", "season"),
        pytest.param("sim-regimes", "productivity", marks=pytest.mark.slow),
        pytest.param("sim-effort-only", "index_fit", marks=pytest.mark.slow),
    ],
)
def test_the_report_shows_the_extension_and_can_be_repeated(name, shown, tmp_path, monkeypatch):
    result = assessment.assess(path_of(name), scenarios=[], peels=1, restarts=1)
    page = result.write(tmp_path).read_text()
    assert (tmp_path / "figures" / f"{shown}.png").exists()
    assert ("without its season" in page) == (name == "sim-quarterly")
    assert not re.search(r">\s*nan\b", page, re.IGNORECASE)
    monkeypatch.chdir(tmp_path)
    exec(_script(result), again := {})
    saved = json.loads((tmp_path / "results.json").read_text())
    assert again["result"].advice.catch == pytest.approx(saved["advice"]["catch"])


@pytest.mark.slow
@pytest.mark.parametrize("name", [*SHARED_KERNEL[:3], *OWN_KERNEL])
def test_draws_and_simulations_of_an_extension_agree_with_its_fit(name, case_fit, tmp_path):
    """With tight priors at the estimates the posterior is nearly normal, and must match the fit."""
    first = case_fit(name)
    priors = {key: spm.LogNormal(first.estimates[key].estimate, 0.03) for key in first.covariance()}
    fit = spm.fit(first.stock, first.model.replace(priors={**first.model.priors, **priors}))
    draws = spm.sample(fit, draws=250, warmup=60, chains=2, progress=False)
    for key in (key for key in fit.estimates if "_last" in key):
        want, got = fit.estimates[key], draws.estimates[key]
        assert abs(np.log(got.estimate / want.estimate)) < 0.3 * want.log_sd, key
        assert got.log_sd == pytest.approx(want.log_sd, rel=0.2), key
    spm.save(draws, tmp_path / "draws.spm")
    advice = hcr.advise(spm.load(tmp_path / "draws.spm"))
    # Where Fmsy varies, its log sd is over 1, and the draws' own error in the catch is 5%.
    noise = 3 * advice.monte_carlo_error if fit.model.varying_growth else 0
    assert advice.catch == pytest.approx(hcr.advise(fit).catch, rel=0.06, abs=noise)
    at_given_f = [hcr.advise(own, "current_f", fractile_catch=0.35).catch for own in (fit, draws)]
    assert at_given_f[1] == pytest.approx(at_given_f[0], rel=0.03)
    assert advice.predicted_catch.log_sd == pytest.approx(
        hcr.advise(fit).predicted_catch.log_sd, 0.2
    )
    assert len(forecast.simulate(draws, years=2).table()) == 2

    found = diagnostics.self_test(fit, 40, redraw="biomass", progress=False).table()
    assert found.loc["BBmsy_last", "coverage"] > 0.8
    assert np.std(diagnostics.process_residuals(fit).series["B"].value) == pytest.approx(
        1, abs=0.35
    )
