"""SPiCT's input list, out and in again; and the yearly summary."""

import dataclasses
import json
import math
import shutil
import subprocess

import numpy as np
import pytest
from support import DATA, SHARED, invoke
from writing import CATCH, YEARS, assert_albacore, written

import spm
from assessment import tables
from spm._problem import setup

CASES = [*sorted(DATA.glob("cases/*/inp.json")), *sorted(SHARED.glob("cases/*/*/inp.json"))]
pytestmark = pytest.mark.filterwarnings("ignore:SPiCT")


def assert_same_problem(one, other):
    """All that the engine is given, so the same objective from the same start."""
    import jax

    first, second = (setup.build(own.stock, own.model) for own in (one, other))
    for own in ("places", "q_groups", "sdi_groups", "form"):
        assert getattr(first.parameters, own) == getattr(second.parameters, own)
    leaves = [
        jax.tree.leaves(
            (s.problem, s.parameters.start, s.parameters.free, s.cold_states(s.parameters.start))
        )
        for s in (first, second)
    ]
    for a, b in zip(*leaves, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-12, atol=1e-12)
    assert (one.interval, one.report_at) == (other.interval, other.report_at)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.parent.name)
def test_every_case_comes_back_as_it_went(tmp_path, path):
    given = spm.read_input(path)
    for name in ("inp.json", "inp.rds"):
        back = spm.read_input(spm.export_spict(given, tmp_path / name))
        assert_same_problem(given, back)
        assert back.stock.table().equals(given.stock.table())


MODELS = [
    {"priors": {"q2": spm.LogNormal(1, 1), "alpha": None, "n": None}, "stabilise": False},
    {"priors": {"BmsyB0": spm.Normal(0.4, 0.1), "B": spm.LogNormal(99, 1, time=2000.01)}},
    {"start": {"r": 0.4, "bkfrac": 0.7, "q1": 0.2}, "fixed": {"sdi": 0.3}, "step": 0.25},
    {"q_groups": [1, 1], "sdi_groups": [2, 1], "robust": ["catch", "index2"]},
    {"seasons": 2, "season_type": "oscillator", "harmonics": 2, "fixed": {"lambda": 0.2}},
    {"fishing": "mean_reverting", "f_bias_correction": True, "sdf_split": 2005, "spin_up": 2},
    {"regimes": [2000, 2010], "regime_groups": [1, 2, 1], "start": {"m2": 90}, "grid": "soft"},
    {"varying_growth": True, "priors": {"psi": None}, "reference_points": "deterministic"},
]


@pytest.mark.parametrize("settings", MODELS)
def test_every_setting_of_a_model_is_exported(tmp_path, settings):
    assert {key for own in MODELS for key in own} == {f.name for f in dataclasses.fields(spm.Model)}
    stock = spm.read_stock(DATA / "simulated.csv")
    if "varying_growth" in settings:
        covariate = spm.Covariate(stock.catch.time, np.sin(stock.catch.time))
        stock = spm.Stock(stock.catch, stock.indices, covariate=covariate)
    given = spm.Input(stock, spm.Model(**settings), (2026, 2028), 2029)
    assert_same_problem(given, spm.read_input(spm.export_spict(given, tmp_path / "inp.rds")))


@pytest.mark.parametrize(
    "settings",
    [
        {"fixed": {"q1": 0.2}},
        {"sdi_groups": [1, 1], "robust": ["index1"]},
        {"regimes": [2000], "priors": {"r": spm.LogNormal(0.3, 1)}},
        {"fishing": "mean_reverting", "priors": {"eta": spm.LogNormal(0.3, 1)}},
        {"sdf_split": 2000, "priors": {"sdf2": spm.LogNormal(0.3, 1)}},
    ],
)
def test_what_spict_cannot_state_is_refused(tmp_path, settings):
    with pytest.raises(spm.InputError, match="cannot say"):
        spm.export_spict(
            spm.read_stock(DATA / "simulated.csv"), tmp_path / "i.rds", spm.Model(**settings)
        )
    assert not list(tmp_path.iterdir())


def test_the_command_warns_of_spicts_faults_and_keeps_other_files(tmp_path):
    data = written(tmp_path, (DATA / "albacore.csv").read_text().replace("28.5", ""))
    line = ["export", data, "--fix", "n=2", "--out", tmp_path / "inp.json"]
    assert "stretch the catch from 1968" in invoke(*line).output
    inp = json.loads((tmp_path / "inp.json").read_text())
    assert (inp["ini"], inp["phases"]) == ({"logn": [math.log(2)]}, {"logn": -1})
    assert [invoke(*line, *more).exit_code for more in ([], ["--force"])] == [2, 0]


def test_unequal_intervals_are_exported_without_their_gaps(tmp_path, albacore):
    catch = spm.Catch(
        [1967, 1968, 1969, 1970, 1971, 1971.5, 1972],
        [None, 2, 0, 4, 5, 6, 7],
        duration=[1] * 4 + [0.5] * 3,
    )
    path = spm.export_spict(spm.Stock(catch, albacore.indices), tmp_path / "inp.json")
    inp = json.loads(path.read_text())
    assert (inp["obsC"], inp["dtc"]) == ([2, 4, 5, 6, 7], [2, 1, 0.5, 0.5, 0.5])


def in_r(folder, script):
    found = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", f"if (!require(spict, quietly = TRUE)) quit(status = 9); {script}"],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    if not found or found.returncode == 9:
        pytest.skip("R with SPiCT is not installed")
    assert found.returncode == 0, found.stderr
    return found.stdout


@pytest.mark.slow
def test_spict_fits_the_export_to_our_objective(tmp_path, albacore):
    fit = spm.fit(albacore, spm.Model(fixed={"n": 2}, priors={"r": spm.LogNormal(0.3, 0.5)}))
    spm.export_spict(fit, tmp_path / "inp.rds")
    printed = in_r(tmp_path, 'cat("", fit.spict(readRDS("inp.rds"))$opt$objective)')
    assert float(printed.split()[-1]) == pytest.approx(fit.objective, abs=1e-5)


@pytest.mark.slow
def test_files_that_r_wrote_are_read(tmp_path):
    script = """
        inp <- pol$albacore; inp$timeC <- 1967:1989
        table <- data.frame(year = inp$timeC, catch = inp$obsC, index = inp$obsI, f = factor("a"))
        saveRDS(inp, "a.rds"); saveRDS(inp, "b.rds", compress = "xz", version = 2)
        saveRDS(inp, "c.rds", ascii = TRUE); saveRDS(table, "d.rds")
        f <- function(x) x; save(inp, table, f, file = "e.RData", compress = "bzip2")
        saveRDS(check.inp(inp), "f.rds"); saveRDS(fit.spict(inp)$inp, "g.rds")
        write.table(table, "h.txt"); write.csv2(table, "i.csv")
        table$year <- as.Date(paste0(table$year, "-01-01")); saveRDS(table, "j.rds")
        save(pol, file = "pol.RData")
    """
    in_r(tmp_path, script)
    plain = spm.read_input(DATA / "albacore.csv")
    paths = list(tmp_path.glob("?.*"))
    assert len(paths) == 10
    for path in paths:
        given = spm.read_input(path)
        assert_albacore(given.stock)
        assert spm.fit(given.stock, given.model).objective == pytest.approx(2.06549, abs=1e-5)
    with pytest.raises(spm.InputError, match=r"'pol\$albacore'.*--sheet"):
        spm.read_input(tmp_path / "pol.RData")
    assert_same_problem(plain, spm.read_input(tmp_path / "pol.RData", sheet="pol$albacore"))


def test_an_r_file_cut_short_is_refused(tmp_path, albacore):
    import gzip

    whole = gzip.decompress(spm.export_spict(albacore, tmp_path / "inp.rds").read_bytes())
    assert_albacore(spm.read_stock(written(tmp_path, whole, "inp.rds")))
    for size in range(8, len(whole), 13):
        with pytest.raises(spm.InputError, match="damaged"):
            spm.read_stock(written(tmp_path, whole[:size], "inp.rds"))


def test_the_summary_has_a_row_for_each_year(albacore_fit):
    summary = tables.summary(albacore_fit)
    assert summary.index.tolist() == [*YEARS, 1990]
    assert summary["catch"].tolist()[:-1] == CATCH
    assert summary.loc[1990].notna().tolist() == [False, True, True, True, False, False, False]
    for name, shift in (("BBmsy", 0), ("FFmsy", 0.5)):
        found = albacore_fit.trajectory(name).at(1980 + shift)
        assert summary.loc[1980, name : f"{name}_upper"].tolist() == [
            found.estimate,
            found.lower,
            found.upper,
        ]


def test_the_summary_adds_up_parts_of_years_and_leaves_gaps_blank(albacore):
    time = np.arange(1967, 1990, 0.5)
    halves = np.where(time == 1970.5, np.nan, np.repeat(CATCH, 2) / 2)
    found = tables.summary(spm.fit(spm.Stock(spm.Catch(time, halves), albacore.indices)))["catch"]
    np.testing.assert_allclose(found[:-1], np.where(np.equal(YEARS, 1970), np.nan, CATCH))
    later = spm.Stock(spm.Catch(np.add(YEARS, 0.5), CATCH), albacore.indices)
    found = tables.summary(spm.fit(later))
    assert found.loc[1967, ["start", "catch"]].tolist() == [1967.5, 15.9]
