"""Advice from catches alone, and the buffer of the other rules."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from loop_support import run, simulation
from support import DATA, invoke
from writing import xlsx

import assessment
import hcr
import mse
from spm import InputError

YEARS, CATCHES = range(2018, 2023), [100, 120, 90, 110, 95]
ALONE = hcr.History(YEARS, catch=CATCHES)
WITH_INDEX = hcr.History(YEARS, [3, 2, 4, 3, 9], CATCHES)


def table(folder, **columns):
    rows = zip(YEARS, CATCHES, *columns.values(), strict=True)
    lines = [["year", "catch", *columns], *rows]
    (path := folder / "stock.csv").write_text("\n".join(",".join(map(str, x)) for x in lines))
    return path


def test_the_command_advises_and_says_that_it_is_not_msy_advice(tmp_path):
    done = invoke("advise", table(tmp_path), "--out", tmp_path / "report")
    assert done.exit_code == 0
    results = json.loads((tmp_path / "report" / "results.json").read_text())
    assert (results["method"], results["advice"]) == ("catch_only", pytest.approx(78.666667))
    assert "not MSY advice" in done.stdout
    assert "not MSY advice" in (tmp_path / "report" / "report.html").read_text()


def test_the_references_carry_the_buffer_from_year_to_year():
    references, previous, found = None, {}, []
    for more in range(7):
        history = hcr.History(range(2018, 2023 + more), catch=CATCHES + [80] * more)
        advice = hcr.empirical_advice("catch_only", history, references=references, **previous)
        references = advice.references
        again = hcr.empirical_advice("catch_only", history, references=references, **previous)
        assert (again.catch, again.references) == (advice.catch, references)
        previous = {"previous_advice": advice.catch}
        found.append(advice.catch)
    assert found == pytest.approx(np.mean(CATCHES[-3:]) * 0.8 ** np.array([1, 1, 1, 2, 2, 2, 3]))
    assert references.values == {"buffer_year": 2030}


def test_a_first_use_for_another_year_is_buffered_all_the_same():
    first = hcr.empirical_advice("catch_only", ALONE)
    later = hcr.empirical_advice("catch_only", ALONE, references=first.references, advice_year=2025)
    assert (later.catch, later.references.values) == (first.catch, {"buffer_year": 2025})


def test_a_waiver_is_stated_and_takes_back_the_same_years_buffer(tmp_path):
    path, saved = table(tmp_path), tmp_path / "stock.references.json"
    invoke("advise", path, "--out", tmp_path / "report")
    assert hcr.read_references(saved).values == {"buffer_year": 2024}
    done = invoke("advise", path, "--out", tmp_path / "report", "--waive-buffer", "Effort <halved>")
    assert "by the catch_only rule: 98" in done.stdout
    assert "Effort &lt;halved&gt;" in (tmp_path / "report" / "report.html").read_text()
    assert hcr.read_references(saved).values == {}


def test_a_buffer_after_the_advice_is_refused():
    with pytest.raises(InputError, match="last applied for 2030"):
        hcr.empirical_advice("catch_only", ALONE, previous_advice=80, buffer_year=2030)


@pytest.mark.parametrize(
    "columns",
    [
        {"index": [""] * 5},
        {"survey": ["none"] * 5},
        {"x": [f"{value} kg/h" for value in range(1, 6)]},
        {"TAC": [150, 150, 140, 140, 130]},
        {"recruitment": [5, 3, 4, 6, 2]},
        {"Cap Breton survey": [5, 3, 4, 6, 2]},
    ],
    ids=str,
)
def test_an_index_that_is_not_read_never_leads_there(tmp_path, columns):
    path = table(tmp_path, **columns)
    done = invoke("advise", path, "--out", tmp_path / "report", "--json")
    assert done.exit_code == 2
    assert not (tmp_path / "report").exists()
    told = invoke("advise", path, "--index", "none", "--out", tmp_path / "report", "--json")
    assert json.loads(told.stdout)["method"] == "catch_only"
    assert np.isnan(hcr.read_history(path, index=False).index).all()


def test_a_sheet_that_is_not_read_never_leads_there(tmp_path):
    sheets = {"catch": [["year", "catch"], *map(list, zip(YEARS, CATCHES, strict=True))]}
    (path := tmp_path / "stock.xlsx").write_bytes(xlsx(sheets | {"b": [["kg/h"], [3.0], [4.0]]}))
    with pytest.raises(InputError, match=r"Sheets that are not used: 'b'.*--index none"):
        assessment.advise(path)


def test_past_advice_and_a_name_are_no_index(tmp_path):
    path = table(tmp_path, advice=[150, 150, 140, 140, 130], species=["pollack"] * 5)
    assert assessment.advise(path).method == "catch_only"


def test_the_tree_leaves_a_stock_with_an_index_to_the_other_rules():
    decision = assessment.advise(DATA / "rules" / "flatfish.csv", peels=1, restarts=1)
    assert "catch_only" not in decision.table().index
    with pytest.raises(InputError, match=r"no index column, and the rb rule reads one"):
        hcr.empirical_advice("rb", ALONE)


@pytest.mark.parametrize(
    ("rule", "settings"),
    [("1over2", {}), ("chr", {"harvest_rate": 50}), ("chr_short", {"harvest_rate": 50})],
)
@given(buffer=st.floats(0.1, 0.99))
def test_a_buffer_comes_after_the_cap(rule, settings, buffer):
    plain = hcr.empirical_advice(rule, WITH_INDEX, **settings)
    buffered = hcr.empirical_advice(rule, WITH_INDEX, buffer=buffer, **settings)
    assert plain.cap_applied == (rule != "chr_short")
    assert buffered.catch == pytest.approx(buffer * plain.catch)
    assert f"ICES tested the {rule} rule without a buffer." in buffered.notes
    assert not plain.table().index.str.contains("buffer").any()


def test_the_loop_cuts_the_mean_catch_every_third_year():
    small = simulation()
    start = small._outset.past.reported[-3:, :20].mean(0)
    advice = run(small, mse.Empirical("catch_only")).series("advice")
    np.testing.assert_allclose(advice, np.outer(start, 0.8 ** (1 + np.arange(10) // 3)))


def test_the_loop_buffers_1over2_every_third_year():
    level = {"cap_lower": 1, "cap_upper": 1, "b_weight": 0}
    rule = mse.Empirical("1over2", buffer=0.8, buffer_when="periodic", **level)
    advice = run(simulation(), rule).series("advice")
    np.testing.assert_allclose(advice / advice[:, :1], [0.8 ** (np.arange(10) // 3)] * 20)
    with pytest.raises(InputError, match="no effect without a buffer"):
        mse.Empirical("1over2", buffer_when="periodic")
