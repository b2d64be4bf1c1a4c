"""`spm rule`, its report, and the saved reference values."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import hcr
from assessment import write_rule_report
from spm import InputError

SERIES = "year,catch,index\n2018,700,5\n2019,700,8\n2020,700,10\n2021,700,12\n2022,700,12\n"
RFB = "rule rfb d.csv --lengths l.csv --linf 50 --k 0.25 --previous-advice 800 --json"
SAVING = "rule rb d.csv --previous-advice 800 --references r.json --json"


@pytest.fixture
def small(files):
    (files / "d.csv").write_text(SERIES + "2023,700,15\n")
    (files / "l.csv").write_text("year,length,numbers\n2023,18,1\n2023,22,6\n2023,32,4\n")


def test_json_holds_the_unrounded_advice(small, shell, files):
    before = set(files.iterdir())
    assert shell("rule rb d.csv --previous-advice 800 --json")["advice"] == pytest.approx(560)
    assert shell(RFB)["advice"] == pytest.approx(800 * 1.35 * 26 / 29 * 0.9, rel=1e-14)
    assert shell("rule 1over2 d.csv --previous-advice 800 --json")["advice"] == pytest.approx(1000)
    assert set(files.iterdir()) == before


def test_the_table_is_printed_and_the_report_keeps_a_users_text_as_text(shell, files):
    line = "rule chr d.csv --lengths l.csv --linf 50 --k 0.35 --previous-advice 800"
    printed = " ".join(shell(line, "--name", "<b>x</b>", "--unit", r"<i>$\t$").split())
    for row in ("b: biomass safeguard 0.85", "lifted, as b < 1", "previous advice -60%"):
        assert row in printed
    page = (files / "report-chr/report.html").read_text()
    assert "<b>x" not in page
    assert "<i>" not in page
    assert "&lt;b&gt;x" in page
    assert page.count("data:image/png") == len(list(files.glob("report-chr/figures/*.png"))) == 5
    results = json.loads((files / "report-chr/results.json").read_text())
    assert round(results["advice"]) == 320
    assert hcr.read_references("report-chr/references_used.json").to_dict() == results["references"]


@pytest.mark.parametrize(
    ("rule", "settings"),
    [
        ("slope", {"k1": 1, "k2": 1, "previous_advice": 9}),
        ("chr_short", {"harvest_rate": 0.2}),
        ("escapement", {"b_escapement": 5, "f_cap": 1, "natural_mortality": 0.2}),
    ],
)
def test_a_report_needs_no_catches(tmp_path, rule, settings):
    history = hcr.History(range(2018, 2024), [5, 6, 7, None, 8, 9])
    advice = hcr.empirical_advice(rule, history, **settings)
    assert write_rule_report(advice, tmp_path).read_text().count("data:image/png") == 2
    assert pd.read_csv(tmp_path / "tables/advice.csv")["step"].tolist() == [*advice.table().index]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SERIES + "2023,700,\n", "no value for 2023"),
        (SERIES + "2023,,\n", "no value for 2023"),
        (SERIES + "2022,700,9\n", "d.csv: The year 2022 occurs twice, in line 6 and line 7"),
        (SERIES + "2023.5,700,9\n", "whole years"),
        (SERIES + "2023,700\n", "2 cells in line 7"),
        (SERIES + "2023,700,many\n", "line 7"),
        (SERIES + "2023,-1,9\n", "d.csv: The catch in 2023 is -1"),
        ("year,catch,index\n2022,1,2\n2023,1,2\n", "Too few index years"),
        ("year,survey,cpue\n2023,1,2\n", "Choose among 'survey', 'cpue' with --index"),
        ("year,catch\n2023,1\n", "no index column"),
        ("year,catch,catch_duration,index\n2023,1,0.5,2\n", "yearly catches"),
        ("year,catch,index\n", "no rows"),
    ],
)
def test_bad_data_give_a_message_and_no_report(files, shell, content, message):
    (files / "d.csv").write_text(content)
    assert message in shell("rule rb d.csv --previous-advice 800", code=2)
    assert not (files / "report-rb").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rb d.csv --linf 50", "--linf (in Python, linf=) has no effect on the rb rule"),
        ("rb d.csv --length-unit cm", "no effect"),
        ("rb d.csv --reset-references", "no effect"),
        ("2over3 d.csv --references r.json", "no effect"),
        ("1over2 d.csv --istat-years 2020-2015", "Write it as in"),
        ("rfb d.csv --lengths l.csv --linf 50 --k 0.32", "k is 0.32"),
        ("rb absent.csv", "absent.csv: The file cannot be read"),
    ],
)
def test_bad_options_are_refused(shell, line, message):
    assert message in shell(f"rule {line}", code=2)


def test_years_are_read_as_ranges_and_lists(shell):
    found = shell("rule 1over2 d.csv --istat-years 2012,2015-2017 --json")
    assert found["components"]["istat_years"] == [2012, 2015, 2016, 2017]


def test_columns_are_found_by_their_names():
    headings = ["Year", "Landings (t)", "Discards", "Catch advice", "Survey", "Remarks"]
    history = hcr.read_history(
        pd.DataFrame([[2023, 70, 30, 120, 5, "new vessel"]], columns=headings)
    )
    assert (history.catch[0], history.advice[0], history.index[0]) == (100, 120, 5)
    assert "Columns that are not used: 'Remarks'." in history.notes


def test_iloss_stays_with_its_year_until_it_is_reset(small, files, shell):
    assert shell(SAVING)["components"]["trigger"] == 7
    (files / "d.csv").write_text(SERIES.replace(",5\n", ",6\n") + "2023,700,15\n2024,700,3\n")
    parts = shell(SAVING)["components"]
    assert (parts["iloss_year"], parts["trigger"]) == (2018, pytest.approx(8.4))
    assert "differs from the saved" in shell(f"{SAVING} --trigger 2", code=2)
    assert "of the stock 'd', not 'other'" in shell(f"{SAVING} --name other", code=2)
    assert "not the first advice" in shell("rule rb d.csv --references r.json", code=2)
    assert shell(f"{SAVING} --reset-references")["components"]["iloss_year"] == 2024
    assert hcr.read_references("r.json").values["iloss_year"] == 2024


def test_lc_and_reference_years_stay_while_the_target_follows_a_revised_index(files):
    table, lengths = pd.read_csv("d.csv"), pd.read_csv("l.csv")

    def advise(table, lengths, **settings):
        data = hcr.read_history(table), lengths if lengths is None else hcr.read_lengths(lengths)
        return hcr.empirical_advice("chr", *data, previous_advice=800, **settings)

    first = advise(table.query("year < 2022"), lengths.query("year < 2022"), linf=50)
    first.references.write("r.json")
    saved = hcr.read_references("r.json")
    assert saved == first.references == pickle.loads(pickle.dumps(saved))
    table, lengths = table.assign(index=2 * table["index"]), lengths.query("length > 25")
    later = advise(table, lengths, references=saved).components
    assert (later["lc"], later["reference_years"]) == (22, [2018, 2019, 2020, 2021])
    assert later["harvest_rate"] == pytest.approx(first.components["harvest_rate"] / 2)
    assert advise(table, None, references=saved).components["harvest_rate"] == later["harvest_rate"]
    assert advise(table, lengths, linf=50).components["lc"] == 26
    with pytest.raises(InputError, match=r"--linf.*differs"):
        advise(table, lengths, references=saved, linf=55)


def test_one_rule_cannot_override_the_trigger_that_another_fixed(shell):
    shell(SAVING)
    line = "rule 1over2 d.csv --references r.json --trigger 3"
    assert "differs from the saved" in shell(line, code=2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "Upgrade spm-jax"),
        ("}", "", "cannot be read as reference values"),
        ("spm-jax references", "notes", "another kind of file"),
        ('"iloss_year"', '"multiplier"', "not a reference value"),
        ('"trigger_buffer"', '"trigger"', "has no effect"),
        ("1.4", "null", "not a reference value"),
        ("1.4", "-1", "above 0"),
        ('"values"', '"value"', "their values"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left_alone(files, shell, old, new, message):
    shell(SAVING)
    content = (files / "r.json").read_text().replace(old, new)
    (files / "r.json").write_text(content)
    assert message in shell(SAVING, code=2)
    assert message in shell(f"{SAVING} --reset-references", code=2)
    assert (files / "r.json").read_text() == content


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    old = hcr.References("a", 2020, {"lc": 20})
    old.write(tmp_path / "r.json")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(InputError, match="No space left"):
        hcr.References("a", 2020, {"lc": 30}).write(tmp_path / "r.json")
    assert [hcr.read_references(path) for path in tmp_path.iterdir()] == [old]
