"""Invented files of the kinds that were once misread, each with its right value or its refusal."""

import json

import numpy as np
import pandas as pd
import pytest
from support import DATA, invoke

import hcr
import spm
from assessment._tree import sources
from spm._readers.choice import Choice

FAULTS = DATA / "faults"
PLAIN = pd.read_csv(FAULTS / "discards-left-out/data.csv")  # most cases dress these 30 years
SHORT = pd.read_csv(FAULTS / "batch-name-case/data.csv")  # and the others these 12
TOTAL = PLAIN["landings"] + PLAIN["discards"]


def files(case):
    return sorted((FAULTS / case).glob("*.csv"))


def run(*line):
    result = invoke(*line, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("case", "table", "catch", "told"),
    [
        ("discards-left-out", PLAIN, TOTAL, "'landings' plus 'discards' is read as the catch"),
        ("index-lookalike-columns", PLAIN, PLAIN["landings"], "'IndexSE' as the errors of 'index'"),
        ("survey-file-hauls", PLAIN, PLAIN["landings"], "'Hauls' of survey.csv as a count"),
        ("marked-last-row", PLAIN, PLAIN["landings"], "footnote marks"),
        ("two-row-header", PLAIN, PLAIN["landings"], "'Biomass index Low' as a bound"),
        ("two-row-header-catch", PLAIN, TOTAL, "'Landings UK' as a part of 'Landings Total'"),
        ("footnoted-year", SHORT, SHORT["catch"], "as in '2022 (prelim.)'"),
        ("thousands-commas", SHORT, SHORT["catch"], "1,040 is read as 1040"),
        ("years-across-star", SHORT, SHORT["catch"], "run across"),
    ],
)
def test_a_case_gives_its_true_series_to_the_model_and_the_rules(case, table, catch, told):
    stock, history = spm.read_stock(files(case)), hcr.read_history(files(case))
    (index,) = stock.indices
    assert stock.catch.time.tolist() == history.year.tolist() == table["year"].tolist()
    assert stock.catch.value.tolist() == history.catch.tolist() == catch.tolist()
    assert index.value.tolist() == history.index.tolist() == table["index"].tolist()
    assert told in " ".join(stock.notes)
    assert stock.doubts == history.doubts == ()


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        ("catch-limit", {"indices": "Survey"}, "among 'Total', 'Catch limit'.*--catch"),
        ("catch-per-day", {}, "among 'Yield'.*--catch"),
        ("long-table-fleet", {}, "'Catch trawl'.*'Gillnet'.*--catch.*--index"),
        ("long-table-over-limit", {}, "102 series, over the limit of 100"),
        ("only-other-column", {}, "no index column: 'Total' is a total"),
        ("split-year-typo", {}, "line 6: '2004/04' does not fit"),
        ("standardised-cpue", {}, "among 'Nominal CPUE', 'Std CPUE'.*--index"),
        ("thousands-points", {}, "line 3: '1.040' is ambiguous.*--decimal"),
    ],
)
def test_a_case_is_refused_with_its_cure(case, options, message):
    with pytest.raises(spm.InputError, match=message):
        spm.read_stock(files(case), **options)
    if not options:
        assert invoke("rule", "rb", *files(case), "--json").exit_code == 2


@pytest.mark.parametrize(
    ("case", "options", "advice"),
    [
        ("catch-per-day", ["--catch", "Yield"], 526.1),
        ("marked-last-row", [], 526.1),
        ("standardised-cpue", ["--index", "Std CPUE"], 526.1),
        ("two-row-header", ["--index", "Biomass index"], 526.1),
        ("two-row-header-catch", ["--index", "Survey index"], 700.2),
        ("catch-sum-blank-term", ["--catch", "trawl+net", "--index", "index"], 35),
    ],
)
def test_the_rule_gives_the_right_advice(case, options, advice):
    found = run("rule", "rb", *files(case), *options)
    assert (found["advice"], found["years"]) == (pytest.approx(advice, abs=0.05), [2026, 2027])
    assert found["doubts"] == []


def test_the_decimal_mark_cures_a_column_without_spoiling_the_next():
    stock = spm.read_stock(files("thousands-points"), decimal=",")
    assert stock.catch.value.tolist() == SHORT["catch"].tolist()
    assert stock.indices[0].value.tolist() == SHORT["index"].tolist()
    assert (
        "has 971 at 2011 and 1.04 at 2012"
        in spm.read_stock(files("thousands-points"), decimal=".").doubts[0]
    )


def test_a_blank_term_counts_as_zero_in_the_rules_too():
    found = run("rule", "rb", *files("sum-blank-term"), "--catch", "FR+UK")
    assert found["components"]["reference_catch_years"] == [2022, 2023, 2024]
    assert found["components"]["reference_catch"] == pytest.approx((607 + 199 + 623 + 611) / 3)
    assert any("counts as zero" in note for note in found["notes"])


def test_a_stock_spelt_in_two_ways_is_one_with_a_doubt():
    (stock,) = spm.read_stocks(files("batch-name-case")).values()
    assert stock.catch.value.tolist() == SHORT["catch"].tolist()
    assert "'dab' and 'Dab' are read as one stock" in stock.doubts[0]
    spaced = SHORT.assign(stock=["dab 4"] * 6 + ["dab\xa04"] * 6)
    assert list(spm.read_stocks(spaced)) == ["dab 4"]
    twice = spm.read_stocks(pd.concat([SHORT.assign(stock="dab"), SHORT.assign(stock="Dab")]))
    assert ["two stocks" in own.doubts[0] for own in twice.values()] == [True, True]


def test_lengths_by_year_across_are_read():
    lengths = hcr.read_lengths(files("lengths-wide"))
    table = pd.read_csv(files("lengths-wide")[0], index_col="length")
    assert (lengths.year.tolist(), lengths.length.tolist()) == ([*map(int, table)], [*table.index])
    np.testing.assert_array_equal(lengths.numbers, table.T)


@pytest.mark.parametrize("rule_index", [None, "survey_a", "survey_b"])
def test_the_rules_index_does_not_change_the_model(rule_index):
    path = FAULTS / "advise-discards/two_surveys.csv"
    table = pd.read_csv(path)
    for indices in (None, {"survey_a": 0.5, "survey_b": 0.75}, {"survey_a": 0.5}):
        model, history, _ = sources.of_file(path, Choice(indices=indices), rule_index)
        assert model.stock.to_dict() == spm.read_stock(path, indices=indices).to_dict()
        assert model.stock.catch.value.tolist() == (table["landings"] + table["discards"]).tolist()
        if rule_index:
            assert history.catch.tolist() == model.stock.catch.value.tolist()
            assert history.index.tolist() == table[rule_index].tolist()


def test_errors_weight_a_catch_of_landings_and_discards():
    table = pd.read_csv(FAULTS / "advise-discards/stock.csv").assign(e=np.linspace(0.1, 0.4, 30))
    model, *_ = sources.of_file(table, Choice(indices={"index": 0.5}, log_se={"catch": "e"}))
    assert model.stock.catch.sd_factor == pytest.approx(table["e"] / 0.25)


@pytest.mark.parametrize(("part", "column"), [("effort", "effort"), ("covariate", "temp")])
@pytest.mark.parametrize("indices", [None, {"index": 0.5}])
def test_naming_an_index_keeps_the_other_tables(part, column, indices):
    paths = [FAULTS / "index-option-drops-tables" / f"{name}.csv" for name in ("stock", part)]
    model, *_ = sources.of_file(paths, Choice(indices=indices))
    for stock in (spm.read_stock(paths, indices=indices), model.stock):
        assert getattr(stock, part).value.tolist() == pd.read_csv(paths[1])[column].tolist()


def test_where_and_years_reach_the_lengths(tmp_path, monkeypatch):
    monkeypatch.chdir(FAULTS / "lengths-ignore-where-and-years")
    rfb = ["rule", "rfb", "--linf", 50, "--k", 0.25, "--previous-advice", 100]
    found = run(*rfb, "zones.csv", "--where", "zone=8c", "--lengths", "lengths.csv")
    assert (found["advice"], found["doubts"]) == (pytest.approx(105.97, abs=0.005), [])
    line = ["history.csv", "--years", 2017, 2022, "--lengths", "mean_lengths.csv", "--lc", 20]
    assert run(*rfb, *line)["advice"] == pytest.approx(115.0, abs=0.05)

    pd.read_csv("lengths.csv").rename(columns={"zone": "area"}).to_csv(
        tmp_path / "l.csv", index=False
    )
    line = [*rfb, "zones.csv", "--where", "zone=8c", "--lengths", tmp_path / "l.csv"]
    assert "column 'area' has such values" in run(*line)["doubts"][0]
    found = run(*line, "--where", "area=8c")
    assert (found["advice"], found["doubts"]) == (pytest.approx(105.97, abs=0.005), [])
    assert "Unknown column 'aera'" in invoke(*line, "--where", "aera=8c").output
