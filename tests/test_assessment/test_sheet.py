"""The advice sheet on a simulated stock, and its TAF folder."""

import csv
import dataclasses
import json
import shutil
import xml.etree.ElementTree as ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, invoke, run_r_scripts

import assessment
import hcr
import spm
from assessment._sheet import xml

QUICK = {"restarts": 1, "peels": 3, "accept": {4: "Three peels will do"}}
NAMED = {"stock_code": "sim.27.4", "contact": "a@example.org"}
TYPED = ["--restarts", 1, "--peels", 3, "--quiet"]


@pytest.fixture(autouse=True)
def without_the_models_figures(monkeypatch):
    monkeypatch.setattr(
        "assessment._report.page.figures", lambda *_: {"biomass": b"", "catch_fit": b""}
    )


@pytest.fixture(scope="module")
def stock(healthy_fit):
    return healthy_fit.stock


@pytest.fixture(scope="module")
def sheet(stock):
    return assessment.sheet(stock, fitted_to="catch", discard_percent=10, tac=90, **NAMED, **QUICK)


@pytest.fixture
def spreadsheet(tmp_path, monkeypatch):
    """Landings and discards, whose last three rates are 10%, 20% and 30%."""
    table = pd.read_csv(DATA / "simulated.csv")
    rate = np.append(np.full(len(table) - 3, 0.05), [0.1, 0.2, 0.3])
    catch = table.pop("catch")
    table.assign(landings=catch * (1 - rate), discards=catch * rate).round(3).to_csv(
        tmp_path / "ray.csv", index=False
    )
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_advice_is_for_two_years_after_the_last_catch(sheet, healthy_fit):
    advice = hcr.advise(healthy_fit, interval=(2026, 2027))
    assert (sheet.advice_year, sheet.catch) == (2026, pytest.approx(advice.catch))
    row = sheet.scenario_rows[0]
    assert row["landings"] + row["discards"] == pytest.approx(row["catch"])
    assert row["tac_change"] == pytest.approx(100 * (advice.catch / 90 - 1))
    assert "% advice change" not in sheet.catch_scenarios()
    assert sheet.interim_values["catch"] == pytest.approx(advice.intermediate["fitted_catch"][0])


def test_the_summary_has_geometric_means_of_f_and_one_more_year_of_b(sheet, healthy_fit):
    table, path = sheet.summary().set_index("Year"), healthy_fit.trajectory("FFmsy")
    in_2000 = path.upper[(path.time >= 2000) & (path.time < 2001)]
    assert table.loc[2000, "FFmsy_high"] == pytest.approx(np.exp(np.log(in_2000).mean()))
    assert table.loc[2025, "BBmsy"] == healthy_fit.trajectory("BBmsy").at(2025).estimate
    assert table.loc[2025, ["FFmsy", "Catches"]].isna().all()


def test_the_sheet_is_in_tonnes_whatever_the_unit(sheet, stock):
    catch = spm.Catch(stock.catch.time, stock.catch.value / 1000, unit="1000 t")
    settings = {"fitted_to": "catch", "discard_percent": 10, "tac": 0.09}
    other = assessment.sheet(spm.Stock(catch, stock.indices), **settings, **QUICK)
    pd.testing.assert_frame_equal(other.catch_scenarios(), sheet.catch_scenarios())


def test_an_assumed_interim_catch_and_a_closure(stock):
    assumed = assessment.sheet(stock, intermediate_catch=40, **QUICK)
    assert assumed.interim().set_index("Variable").loc["Catch (2025)", "Value"] == "40"
    catch = spm.Catch(np.append(stock.catch.time, 2025), np.append(stock.catch.value, 0))
    closed = assessment.sheet(spm.Stock(catch, stock.indices), **QUICK)
    assert (closed.advice_year, closed.summary_rows[-2]["FFmsy"]) == (2027, 0)
    assert closed.interim_values["catch"] == closed.interim_values["FFmsy"] == 0
    assert closed.catch > 0


@pytest.mark.parametrize(
    ("option", "basis"), [([], "catch"), (["--catch", "landings"], "landings")]
)
def test_discards_in_the_data_give_a_mean_of_ratios(spreadsheet, option, basis):
    done = invoke("sheet", "ray.csv", *option, *TYPED, "--rule-index", "index1", "--accept", "4=ok")
    results = json.loads((spreadsheet / "sheet/results.json").read_text())
    assert done.exit_code == 0
    assert (results["fitted_to"], results["discard_percent"]) == (basis, pytest.approx(20, 1e-3))
    last = results["summary_rows"][-2]
    assert last["discards"] / (last["landings"] + last["discards"]) == pytest.approx(0.3, 1e-3)


def test_discards_are_found_beside_several_indices(spreadsheet):
    assert assessment.sheet("ray.csv", **QUICK).discard_percent == pytest.approx(20, 1e-3)
    with pytest.raises(spm.InputError, match="fitted to the catch"):
        assessment.sheet("ray.csv", fitted_to="landings")


def test_a_model_that_is_not_accepted_gets_marked_tables_the_rules_table_and_no_xml(
    sheet, albacore, tmp_path
):
    sheet.write(tmp_path)
    assert len(list(tmp_path.glob("*.xml"))) == 2
    rejected = assessment.sheet(albacore, previous_advice=20, restarts=1, **NAMED)
    rejected.write(tmp_path)
    assert not list(tmp_path.glob("*.xml"))
    for name in ("interim", "catch_scenarios", "summary", "catch_scenarios_unrounded"):
        assert pd.read_csv(tmp_path / f"{name}.csv")["Use"].str.startswith("NOT FOR USE").all()
    rule = hcr.empirical_advice("rb", hcr.History.from_stock(albacore), previous_advice=20)
    assert rejected.rule["catch"] == rule.catch
    assert len(pd.read_csv(tmp_path / "empirical_rule.csv")) == len(rule.table())
    with pytest.raises(spm.ResultError, match="it is rejected"):
        rejected.sag_xml()


def test_a_rule_starts_from_the_total_catch_where_the_model_has_landings(albacore):
    found = assessment.sheet(albacore, fitted_to="landings", discard_percent=20, restarts=1)
    mean = albacore.catch.value[-3:].mean()
    assert found.decision.advice.components["previous_catch"] == pytest.approx(mean / 0.8)


def test_too_few_data_for_a_model_give_the_rules_table_alone():
    history = hcr.History(range(2019, 2024), [3, 4, 5, 4, 5])
    found = assessment.sheet(history, previous_advice=100)
    assert (found.rule["name"], found.catch, found.usable) == ("rb", None, False)


def test_a_users_text_stays_text(stock, tmp_path):
    text = "=a&b<i>/../../x"
    options = QUICK | {"accept": {4: text}, "scenarios": [{"name": text, "f_factor": 0.5}]}
    found = assessment.sheet(stock, stock_code=text, contact=text, model_name=text, **options)
    found.write(tmp_path / "deep" / "sheet")
    files = sorted(tmp_path.rglob("*.xml"))
    assert [file.parent.name for file in files] == ["sheet"] * 2
    sag, asd = (ElementTree.parse(file) for file in files)
    assert sag.findtext("StockCode") == sag.findtext("ModelName") == asd.findtext("contact") == text
    assert asd.findall("Scenarios_Rows")[1].findtext("CS_Label") == text
    assert "<i>" not in (files[0].parent / "report.html").read_text(encoding="utf-8")
    with (files[0].parent / "catch_scenarios.csv").open(encoding="utf-8-sig") as file:
        _, _, row = csv.reader(file)
    assert row[0] == f"'{text}"
    assert row[-1][0] in "+-"
    assert text in (files[0].parent / "notes.csv").read_text(encoding="utf-8-sig")


@given(st.text(max_size=300))
def test_no_stock_code_names_a_file_outside_the_folder(code):
    name = xml.safe_name(code)
    assert name[0].isalnum()
    assert not {"/", "\\", ":"} & {*name}
    assert ".." not in name


def test_there_is_no_xml_without_rho(sheet):
    without = dataclasses.replace(sheet, retro={"BBmsy": None, "FFmsy": None, "peels": 0})
    with pytest.raises(spm.ResultError, match="requires Mohn's rho"):
        without.asd_xml()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"discard_percent": 8}, "fitted to catch or to landings"),
        ({"fitted_to": "landings"}, "needs the discards"),
        ({"fitted_to": "landing"}, "Did you mean 'landings'"),
        ({"fitted_to": "catch", "discards": {2024: 5}}, "no discards for 2022, 2023"),
        ({"fitted_to": "catch", "discards": {2024: 5000}}, "more than the catch"),
        ({"fitted_to": "catch", "discards": {2030: 5}}, "but no catch"),
        ({"stock_code": "a"}, "need a contact"),
        ({"purpose": "Bench"}, "which need --stock-code"),
        ({"stock_code": "a\0", "contact": "b"}, "XML cannot hold"),
        ({"interval": (2026, 2028)}, "one whole year"),
        ({"tac": -1}, "at least 0"),
        ({"accept_marginal": True}, "reviewer's reasons"),
    ],
)
def test_a_bad_setting_is_refused_before_the_fit(stock, monkeypatch, settings, message):
    monkeypatch.setattr(spm, "fit", None)
    with pytest.raises(spm.InputError, match=message):
        assessment.sheet(stock, **settings)


def test_a_future_year_and_an_unknown_unit_are_refused(stock):
    time, catch, index = stock.catch.time, stock.catch.value, stock.indices[0].value
    with pytest.raises(spm.InputError, match="in the future"):
        assessment.sheet(spm.Stock.from_arrays(time + 500, catch, index), **NAMED)
    with pytest.raises(spm.InputError, match="in tonnes"):
        assessment.sheet(spm.Stock.from_arrays(time, catch, index, catch_unit="fish"))


@pytest.fixture
def scaffolded(spreadsheet):
    typed = ["--stock-code", "sim/27", "--contact", "a@example.org", "--accept", "4=ok"]
    assert invoke("init", "ray.csv", "--taf", *typed).exit_code == 0
    folder = spreadsheet / "2025_sim_27_assessment"
    settings = folder / "assessment.toml"
    settings.write_text(settings.read_text().replace("[checks]", "[checks]\npeels=3\nrestarts=1"))
    return folder


def test_each_step_of_a_taf_folder_writes_its_own_folder_from_the_last(scaffolded):
    def contents():
        return {path: path.read_bytes() for path in scaffolded.rglob("*") if path.is_file()}

    settings = scaffolded / "assessment.toml"
    assert "Run data.R first" in invoke("taf", "model", settings).stderr
    for step in ("data", "model", "output", "report"):
        before = contents()
        assert invoke("taf", step, settings, "--quiet").exit_code == 0
        changed = contents().items() - before.items()
        assert {path.relative_to(scaffolded).parts[0] for path, _ in changed} == {step}
    assert invoke("sheet", settings, "--quiet").exit_code == 0
    for name in ("output/sim_27_2025.xml", "output/summary.csv", "report/catch_scenarios.csv"):
        direct = scaffolded.parent / "sheet" / name.partition("/")[2]
        assert (scaffolded / name).read_bytes() == direct.read_bytes()
    before = contents()
    assert "exists" in invoke("init", "ray.csv", "--taf", "--stock-code", "sim/27").stderr
    assert contents() == before


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_scripts_of_a_taf_folder_run_in_r_and_stop_on_a_failure(scaffolded):
    assert run_r_scripts(scaffolded, "output") == [1]
    assert run_r_scripts(scaffolded, "data", "model", "output", "report") == [0] * 4
    assert (scaffolded / "output/sim_27_2025_ASD.xml").exists()
