"""The advice sheet and what goes with it, against SPiCT's values and assessors' published ones."""

import csv
import json
import math
import shutil
import subprocess
import xml.etree.ElementTree as ElementTree

import pandas as pd
import pytest
from support import SHARED, needs_shared, run_r_scripts

import assessment
import diagnostics
import hcr
import spm
from assessment._sheet import tables

pytestmark = needs_shared
ICES = SHARED / "ices"
RAY = ICES / "advice_table" / "rjh-9a_inp.json"
INVENTED = {"discard_percent": 8, "tac": 300, "previous_advice": 231}
ACCEPTED = {4: "As the benchmark did", 6: "Likewise"}


def stored(name):
    return json.loads((ICES / name).read_text())


def rows(name):
    return list(csv.DictReader((ICES / name).read_text().splitlines()))


def ray_sheet(**settings):
    return assessment.sheet(RAY, **INVENTED, accept=ACCEPTED, restarts=2, **settings)


@pytest.fixture(scope="module")
def ray():
    return ray_sheet(fitted_to="landings", stock_code="rjh.27.9a", contact="assessor@example.org")


@pytest.mark.parametrize("basis", ["landings", "catch"])
def test_the_unrounded_sheet_on_both_bases(basis):
    sheet = ray_sheet(fitted_to=basis, all_fractiles=True)
    wanted = stored("advice_table/expected.json")[f"fitted_to_{basis}"]
    for got, want in zip(
        [sheet.interim_values, *sheet.scenario_rows],
        [wanted["interim"], *wanted["scenarios"]],
        strict=True,
    ):
        for key in want.keys() - {"name"}:
            slack = 0.02 if key.endswith("change") else 0
            assert got[key] == pytest.approx(want[key], rel=1e-3, abs=slack), key


def test_the_rounded_scenarios_and_the_summary(ray):
    assert ray.catch_scenarios().to_dict("records") == rows("advice_table/catch_scenarios.csv")
    want = pd.read_csv(ICES / "advice_table/summary.csv").loc[:, :"Landings"]
    pd.testing.assert_frame_equal(ray.summary()[want.columns], want, rtol=1e-3)


@pytest.mark.parametrize("kind", ["sag", "asd"])
def test_the_xml_files(ray, kind):
    text = getattr(ray, f"{kind}_xml")()
    wanted = (ICES / kind / "rjh.27.9a_expected.xml").read_text()
    assert text.splitlines()[:3] == wanted.splitlines()[:3]
    got, want = (list(ElementTree.fromstring(one).iter()) for one in (text, wanted))
    assert [element.tag for element in got] == [element.tag for element in want]
    for ours, theirs in zip(got, want, strict=True):
        if ours.text != theirs.text and ours.tag not in ("contact", "NameSystemProducedFile"):
            assert kind == "sag"
            assert float(ours.text) == pytest.approx(float(theirs.text), rel=1e-3)


@pytest.mark.parametrize("stock", ["rjh-9a", "rjn-9a"])
def test_the_published_tables_of_the_two_rays(stock):
    def scenario(call):
        ramp_zero, trigger = call.get("breakpointB", (None, None))
        fractile = call.get("fractiles", {}).get("catch", 0.5)
        fields = {"f_factor": call.get("ffac"), "trigger": trigger, "ramp_zero": ramp_zero}
        return hcr.Scenario(call["title"], fractile_catch=fractile, **fields)

    scenarios = [*map(scenario, stored("advice_table/scenarios.json"))]
    source = ICES / "advice_table" / f"{stock}_inp.json"
    sheet = assessment.sheet(source, scenarios=scenarios, restarts=1)
    published = rows(f"advice_table/{stock}_published.csv")
    advised = sheet.decision.assessment.scenarios.values()
    for row, advice, want in zip(sheet.scenario_rows[1:], advised, published, strict=True):
        states = advice.projection.states
        got = {"est.C": (row["catch"], 1), "est.perc.dB": (row["biomass_change"], 1)}
        got |= {"est.B.Bmsy": (row["BBmsy"], 2), "est.F.Fmsy": (row["FFmsy"], 2)}
        got["est.perc.dF"] = 100 * (advice.projection.f_factor - 1), 1
        for name, key in (("B", "B"), ("F", "F"), ("B.Bmsy", "BBmsy"), ("F.Fmsy", "FFmsy")):
            digits = 1 if name == "B" else 2
            got.setdefault(f"est.{name}", (states[key].estimate, digits))
            got |= {f"unc.{name}.lo": (states[key].lower, digits)}
            got |= {f"unc.{name}.hi": (states[key].upper, digits)}
        for column, (value, digits) in got.items():
            assert abs(round(value, digits) - float(want[column])) < 1.01 * 10**-digits, column


def test_rounding_is_ices_rounding():
    ours = {"0.00": "0", "+0.00%": "0%", "+0.0000000000000100%": "0%"}
    halves = {"0.245": "0.25", "2.25": "2.3", "205": "+210%", "1.996": "2.0", "0.1996": "0.20"}
    for case in rows("rounding/cases.csv"):
        want = halves.get(case["value"], ours.get(case["icesRound"], case["icesRound"]))
        unit = "%" if case["percent"] == "TRUE" else "ratio"
        assert tables.shown(float(case["value"]), unit) == want


def test_a_retrospective_from_each_peels_own_index(ray):
    fit, wanted = ray.decision.assessment.fit, stored("retro/expected.json")
    for kind, table in (("ordinary", None), ("own_indices", ICES / "retro/peel_indices.csv")):
        found = diagnostics.retrospective(fit, peel_indices=table)
        assert found.rho == pytest.approx(wanted[kind]["rho"], abs=0.01)
        objectives = [peel.objective for peel in found.peels]
        assert objectives == pytest.approx(wanted[kind]["objectives"], abs=1e-3)


def test_kobe_probabilities(ray):
    for want in stored("kobe/expected.json"):
        found = ray.decision.assessment.fit.kobe(want["time"])
        assert found.correlation == pytest.approx(want["correlation"], abs=0.005)
        for colour, share in found.probabilities.items():
            assert share == pytest.approx(want[colour], abs=0.005)


def test_ready_made_priors():
    for row in rows("priors/resilience.csv"):
        prior = spm.r_from_resilience(row["resilience"])
        assert [prior.median, prior.sd] == pytest.approx(
            [float(row["median"]), float(row["log_sd"])], abs=1e-6
        )
    for row in rows("priors/shape_by_taxon.csv"):
        prior = spm.n_from_taxon(row["taxon"])
        assert [math.log(prior.median), prior.sd] == pytest.approx(
            [float(row["log_n"]), float(row["log_sd"])], abs=1e-6
        )
        if row["gamma_shape"]:
            gamma = spm.n_from_taxon(row["taxon"], gamma=True)
            assert [gamma.shape, gamma.rate] == pytest.approx(
                [float(row["gamma_shape"]), float(row["gamma_rate"])], abs=1e-4
            )
    for case in stored("priors/leslie.json"):
        shared = {"plus_group": case["plus_group"], "sd": 0.3}
        ways = [{"recruits_per_female": case["recruits_per_female"]}]
        if "steepness" in case:
            ways.append({key: case[key] for key in ("steepness", "weight", "maturity")})
        for way in ways:
            prior = spm.r_from_life_history(case["M"], **way, **shared)
            assert prior.median == pytest.approx(case["r"], abs=1e-6)


@pytest.mark.parametrize("suffix", ["rds", "RData"])
def test_a_whole_saved_fit_is_fitted_again(suffix):
    want = stored("saved_fit/expected.json")
    result = assessment.assess(ICES / "saved_fit" / f"albacore_fit.{suffix}", restarts=1, peels=1)
    assert result.fit.stock.catch.value.tolist() == want["inp"]["obsC"]
    assert result.saved_objective == pytest.approx(want["objective"])
    assert result.fit.objective == pytest.approx(want["objective"], abs=1e-3)
    for name in ("Bmsy", "Fmsy", "MSY"):
        assert result.fit.estimates[name].estimate == pytest.approx(want[name], rel=1e-3)
    catch = want["scenario_catch_in_RData"]["F=Fsq"]
    assert result.scenarios["current_f"].catch == pytest.approx(catch, rel=3e-3)
    assert "2.709816, and ours 2.7098" in " ".join(str(result).split())


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_worked_stocks_taf_folder_gives_its_sheet(ray, tmp_path):
    from support import COMMAND

    typed = "--taf --stock-code rjh.27.9a --contact assessor@example.org --fitted-to landings"
    typed += " --discard-percent 8 --tac 300 --previous-advice 231 --accept 4=yes --accept 6=yes"
    subprocess.run([*COMMAND, "init", RAY, *typed.split()], cwd=tmp_path, check=True)
    folder = tmp_path / "2023_rjh.27.9a_assessment"
    assert run_r_scripts(folder, "data", "model", "output", "report") == [0] * 4
    assert (folder / "output/rjh.27.9a_2023_ASD.xml").read_text() == ray.asd_xml()
    written = pd.read_csv(folder / "output/catch_scenarios_unrounded.csv")
    pd.testing.assert_frame_equal(written, ray.catch_scenarios(rounded=False), rtol=1e-6)
    assert (folder / "report/catch_scenarios.csv").read_text().splitlines() == (
        (ICES / "advice_table/catch_scenarios.csv").read_text().splitlines()
    )
