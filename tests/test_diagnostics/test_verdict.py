"""The three grades, other optima, the reviewer's decisions, and the test of rho."""

import dataclasses
import json
import math
import re
import shutil
import subprocess
import sys
import types

import numpy as np
import pandas as pd
import pytest
from support import DATA, FAILING, ROOT, SHARED, invoke, needs_shared

import assessment
import diagnostics
import hcr
import spm
from assessment._report import page as _report
from diagnostics._peels.cut import rows_without
from diagnostics._verdict import criteria, guidance
from spm._simulation.continuation import Continuation

ALBACORE = DATA / "albacore.csv"
REASONS = {4: "Rho is within chance <b>& $x^$", 6: "=The interval is known to be wide"}


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(_report, "figures", lambda *_: {"biomass": b"", "catch_fit": b""})


def unwrapped(printed):
    return " ".join(str(printed).split())


@pytest.mark.parametrize(
    ("p", "graded", "strict"),
    [
        (0.051, "pass", "pass"),
        (0.05, "marginal", "marginal"),
        (0.01, "marginal", "fail"),
        (0.0056, "marginal", "fail"),
        (0.05 / 9, "fail", "fail"),
        (math.nan, "marginal", "marginal"),
    ],
)
def test_residuals_are_graded_by_the_number_of_tests(p, graded, strict):
    series = {
        name: diagnostics.SeriesResiduals(name, np.arange(3.0), np.ones(3), 0.5, own, 0.5)
        for name, own in (("catch", p), ("index1", 0.5), ("index2", 0.5))
    }
    found = criteria.residuals(diagnostics.Residuals(series))
    assert (found.graded, found.strict) == (graded, strict)


def peeled(rho, outside=(0, 0), converged=5, peels=5):
    """A retrospective in which that many peels end outside the intervals of B and of F."""
    rows = [
        {"peel": k + 1, "inside_BBmsy": k >= outside[0], "inside_FFmsy": k >= outside[1]}
        for k in range(converged)
    ]
    made = [types.SimpleNamespace(years=k + 1, converged=k < converged) for k in range(peels)]
    return types.SimpleNamespace(peels=made, _rows=rows, rho={"BBmsy": 0.0, "FFmsy": rho}, notes=())


@pytest.mark.parametrize(
    ("found", "graded", "short_lived", "strict"),
    [
        (peeled(0.2), "pass", "pass", "pass"),
        (peeled(-0.15, (2, 2)), "pass", "pass", "fail"),
        (peeled(0.0, (0, 3)), "marginal", "marginal", "fail"),
        (peeled(0.25), "marginal", "pass", "fail"),
        (peeled(0.25, (5, 0)), "marginal", "marginal", "fail"),
        (peeled(0.25, (0, 3)), "fail", "marginal", "fail"),
        (peeled(0.4), "marginal", "marginal", "fail"),
        (peeled(0.41), "fail", "marginal", "fail"),
        (peeled(-0.31), "fail", "marginal", "fail"),
        (peeled(-0.45), "fail", "fail", "fail"),
        (peeled(math.nan), "fail", "fail", "fail"),
        (peeled(0.0, converged=4), "marginal", "marginal", "fail"),
        (peeled(0.0, converged=2), "fail", "fail", "fail"),
        (peeled(0.0, converged=3, peels=3), "marginal", "marginal", "fail"),
        (peeled(0.0, converged=2, peels=2), "fail", "fail", "fail"),
    ],
)
def test_the_grades_of_the_retrospective(found, graded, short_lived, strict):
    usual = criteria.retrospective(found, False)
    assert (usual.graded, usual.strict) == (graded, strict)
    assert criteria.retrospective(found, True).graded == short_lived


def test_four_peels_are_said_to_be_at_best_marginal(healthy_fit):
    criterion = diagnostics.check(healthy_fit, peels=4, restarts=1).criteria[3]
    assert criterion.verdict == "marginal"
    assert "4 peels were chosen" in criterion.evidence


def test_where_the_readings_differ_both_are_given(healthy_fit):
    graded, strict = (
        diagnostics.check(healthy_fit, peels=3, restarts=1, grading=grading)
        for grading in ("graded", "strict")
    )
    assert (graded.verdict, strict.verdict) == ("marginal", "rejected")
    for found in (graded, strict):
        assert found.to_dict()["verdicts"] == {"graded": "marginal", "strict": "rejected"}
        assert "spm-jax's own, not ICES's" in unwrapped(found)
    assert "the model is rejected: criterion 4 fails" in unwrapped(graded)


def test_the_readmes_stock_is_accepted_under_any_seed(healthy_fit):
    # The seed reaches criterion 7 alone.
    found = [diagnostics.start_values(healthy_fit, seed=seed) for seed in (0, 7)]
    assert [criteria.start_values(own).graded for own in found] == ["pass"] * 2


@pytest.mark.slow
def test_the_readmes_stock_gets_one_advice_under_twenty_seeds():
    options = {"k": 0.25, "previous_advice": 100}
    found = [assessment.advise(DATA / "simulated.csv", seed=seed, **options) for seed in range(20)]
    assert {(own.assessment.verdict, own.method) for own in found} == {("accepted", "model")}
    assert len({own.advice.catch for own in found}) == 1


def test_restarts_fill_each_stretch_of_each_parameter(albacore_fit):
    table = diagnostics.start_values(albacore_fit, 8, seed=3).table()
    for name in ("K", "n", "sdb"):
        start = np.exp(
            albacore_fit._setup.parameters.start[albacore_fit._setup.parameters.places[name]]
        )
        eighths = np.floor(4 * (np.log10(table[f"start_{name}"] / start) + 1))
        assert sorted(eighths) == list(range(8))


def test_a_rival_is_found_without_luck_and_tabled_with_its_advice(batch):
    result = assessment.assess(batch["s053"], restarts=1, scenarios=[])
    rival = result.acceptance.start_values.rivals[0]
    assert result.acceptance.criteria[6].verdict == "fail"
    names = rival.fit._setup.parameters.estimated
    start = {name: rival.fit.estimates[name].estimate for name in names}
    refitted = diagnostics.start_values(spm.fit(batch["s053"], spm.Model(start=start)), 1)
    objectives = [refitted.base.objective, *(own.fit.objective for own in refitted.optima)]
    assert pytest.approx(rival.fit.objective, abs=1e-4) in objectives

    table = assessment.tables.optima(result)
    assert table["catch"][:2].tolist() == [result.advice.catch, hcr.advise(rival.fit).catch]
    assert table.loc["other 1", "r"] > 10 * table.loc["base", "r"]
    assert result.to_dict()["optima"][1]["counts"] is True
    assert 'id="optima"' in _report.page(result, {})
    assert "other 1" in str(result)


def test_an_optimum_counts_only_if_plausible_and_nearly_as_good(batch):
    rival = diagnostics.start_values(spm.fit(batch["s053"]), 1).rivals[0]
    assert dataclasses.replace(rival, difference=1.99).counts
    worse = dataclasses.replace(rival, difference=2.01)
    absurd = spm.fit(batch["s053"], spm.Model(priors={"r": spm.LogNormal(0.003, 0.01)}))
    for other, why in (
        (worse, "clearly worse"),
        (diagnostics.Optimum(absurd, -1, 1), "implausible"),
    ):
        same = diagnostics.Restart(absurd.status, {}, {}, 0.0, 0.0, True)
        found = criteria.start_values(diagnostics.StartValues(rival.fit, (same,), 0, (other,)))
        assert (found.graded, found.strict) == ("pass", "fail")
        assert why in found.evidence


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "objective", "catch"),
    [
        ("eledone-8c9a", 53.9561, 198),
        ("bsf-nea", 42.2359, 1790.2),
        ("fle-2425", 6.3107, None),
        ("her-noss", -13.2434, 494276),
    ],
)
def test_spicts_optimum_stands_beside_ours(name, objective, catch):
    result = assessment.assess(SHARED / "cases" / "found" / name / "inp.json", restarts=1)
    table = assessment.tables.optima(result)
    (found,) = table.index[abs(table["objective"] - objective) < 1e-3]
    assert catch is None or table.loc[found, "catch"] == pytest.approx(catch, rel=3e-3)


@needs_shared
def test_an_optimum_behind_a_fold_is_reached():
    folder = SHARED / "cases" / "found" / "dgs-black-sea"
    stock = spm.read_stock(folder / "inp.json")
    want = json.loads((folder / "expected.json").read_text())["objective"]
    assert spm.fit(stock).objective == pytest.approx(want, abs=1e-3)
    assert all(spm.fit(spm.shorten(stock, end=end)).converged for end in (2012, 2013, 2014))


@needs_shared
@pytest.mark.slow
def test_the_verdicts_on_stocks_of_known_kind():
    command = [sys.executable, SHARED / "tools" / "check_verdicts.py", SHARED / "verdicts"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_each_doubtful_criterion_says_how_often_and_what_next(albacore_result, batch):
    for criterion in albacore_result.acceptance.criteria:
        doubtful = criterion.verdict != "pass"
        assert bool(criterion.how_often) == bool(criterion.next_step) == doubtful
    opening = _report.page(albacore_result, {}).partition('id="criteria"')[0]
    assert "--retro-test" in opening
    assert "Of correct models" in opening
    first, *others = diagnostics.check(spm.fit(batch[FAILING])).criteria
    assert first.next_step
    assert not any(criterion.next_step for criterion in others)


def test_reports_quote_the_manuals_false_alarms():
    manual = (ROOT / "docs" / "criteria.md").read_text(encoding="utf-8")
    for design, shares in guidance._false_alarms()["graded"]["fail"].items():
        (row,) = re.findall(rf"^\| {design} \| sound \|(.*\+.*)\|$", manual, re.M)
        failing = [float(cell.partition("+")[0]) for cell in row.split("|")]
        assert failing == pytest.approx([100 * share for share in shares], abs=0.55)


@pytest.fixture(scope="module")
def reviewed():
    return assessment.assess(ALBACORE, restarts=2, accept=REASONS)


def test_decisions_change_no_grade_and_make_the_advice_usable(reviewed, albacore_result):
    grades = [[c.verdict for c in own.acceptance.criteria] for own in (reviewed, albacore_result)]
    assert grades[0] == grades[1]
    assert (reviewed.verdict, reviewed.standing) == ("rejected", "accepted by reviewer")
    assert (reviewed.usable, albacore_result.usable) == (True, False)
    assert reviewed.advice.catch == albacore_result.advice.catch


def test_the_reasons_stand_beside_the_advice_in_every_output(reviewed, tmp_path):
    page = reviewed.write(tmp_path).read_text(encoding="utf-8")
    saved = json.loads((tmp_path / "results.json").read_text())
    tables = (
        pd.read_csv(tmp_path / f"tables/{name}.csv") for name in ("scenarios", "advice_by_year")
    )
    compared = assessment.compare({"base": reviewed})
    shown = [reviewed, reviewed.advice, saved["advice"]["caution"], compared]
    shown += [
        saved["scenarios"]["fmsy"]["caution"],
        *(table["review"].iloc[-1] for table in tables),
    ]
    shown += [assessment.plots.biomass(reviewed.fit, reviewed.advice).get_supxlabel()]
    for text in map(unwrapped, shown):
        assert all(reason in text for reason in REASONS.values())
        assert "NOT FOR USE" not in text
    card = page.partition('id="advice"')[2].partition("</section>")[0]
    assert "Rho is within chance &lt;b&gt;&amp;" in card
    assert "NOT FOR USE" not in page
    assert pd.read_csv(tmp_path / "tables/criteria.csv")["accepted_because"][5] == "'" + REASONS[6]


@pytest.mark.parametrize(
    ("accept", "standing", "open_"),
    [({4: "a"}, "marginal", "6"), ({6: "a", 5: "b"}, "rejected", "4")],
)
def test_a_criterion_left_open_still_counts(albacore_fit, accept, standing, open_):
    found = diagnostics.check(albacore_fit, restarts=1, accept=accept)
    assert (found.standing, found.usable) == (standing, False)
    assert f"Neither passed nor accepted: criterion {open_}" in unwrapped(found)
    assert ("NOT FOR USE" in hcr.advise(found.fit, verdict=found).caution) == (open_ == "4")


def test_no_decision_saves_a_failed_or_implausible_fit(batch, albacore):
    everything = dict.fromkeys(range(3, 8), "Fine")
    absurd = spm.fit(albacore, spm.Model(priors={"r": spm.LogNormal(0.003, 0.01)}))
    assert absurd.converged
    for fit in (spm.fit(batch[FAILING]), absurd):
        assert diagnostics.check(fit, restarts=1, accept=everything).standing == "rejected"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--accept", "2=fine"], "Criterion 2 cannot be accepted"),
        (["--accept", "8=fine"], "no criterion '8'"),
        (["--accept", "4"], "has no reason"),
        (["--accept", "4= "], "needs a reason"),
        (["--accept", "4=a", "--accept", "4=b"], "given twice"),
        (["--grading", "strikt"], "Did you mean 'strict'"),
        (["--peels", "1000000"], "at most 100"),
        (["--restarts", "1000000000"], "at most 10,000"),
    ],
)
@pytest.mark.parametrize("command", ["assess", "advise"])
def test_bad_settings_of_the_verdict_are_refused(tmp_path, monkeypatch, command, options, message):
    monkeypatch.setattr(spm, "fit", None)
    run = invoke(command, ALBACORE, "--out", tmp_path, *options)
    assert run.exit_code == 2
    assert message in run.output


def test_a_toml_file_holds_decisions_which_variants_do_not_inherit(tmp_path, no_figures):
    shutil.copy(ALBACORE, tmp_path)
    (tmp_path / "a.toml").write_text(
        '[data]\nfiles = ["albacore.csv"]\n[checks]\nrestarts = 1\ngrading = "strict"\n'
        'accept = { 4 = "From the file" }\n[variants.other]\nmodel.fixed.n = 2\n'
    )
    arguments = ("advise", tmp_path / "a.toml", "--out", tmp_path / "out", "--json", "-q")
    found = json.loads(invoke(*arguments, "--accept", "6=Typed").stdout)
    assert (found["method"], found["model"]["grading"]) == ("model", "strict")
    assert found["advice"] == pytest.approx(19.28, abs=0.005)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in (found["review"], found["methods"]["model"]["remark"], page):
        assert "From the file" in text
        assert "Typed" in text
    assert "accept" not in assessment.read_config(tmp_path / "a.toml").variants["other"]._settings


def test_a_marginal_model_leaves_the_choice_to_the_reviewer(tmp_path, no_figures):
    options = {"k": 0.25, "previous_advice": 20, "restarts": 1}
    decision = assessment.advise(ALBACORE, accept={4: "Chance"}, **options)
    assert decision.method == "rb"
    opening = unwrapped(decision).partition("1. Is the")[0]
    assert "the choice is the reviewer's" in opening
    assert "by the rb rule" in opening
    assert 'give --accept "6=the reason" --interval 1991 1992' in opening
    taken = assessment.advise(ALBACORE, accept=REASONS, interval=(1991, 1992), **options)
    assert f"Catch in 1991 by the model: {taken.advice.catch:.4g}" in opening
    assert 'id="by-model"' in decision.write(tmp_path).read_text(encoding="utf-8")


@needs_shared
def test_the_blonde_ray_is_advised_as_its_benchmark_did(tmp_path, no_figures):
    source = shutil.copy(SHARED / "cases" / "core" / "rjh-9a" / "inp.json", tmp_path)
    decisions = [word for n in range(3, 8) for word in ("--accept", f"{n}=As the benchmark found")]
    found = json.loads(
        invoke("advise", source, "--out", tmp_path / "out", "--json", *decisions).stdout
    )
    assert (found["method"], found["period"]) == ("model", "in 2024")
    assert found["advice"] == pytest.approx(259.6, abs=0.05)


def test_a_resumed_batch_never_mixes_the_gradings(tmp_path, albacore, monkeypatch):
    saved = shutil.copy(ROOT / "tests" / "formats" / "checkpoint-criteria-1.txt", tmp_path)
    options = {"criteria": True, "restarts": 2, "checkpoint": saved}
    monkeypatch.setattr(diagnostics, "check", None)
    with pytest.raises(spm.InputError, match="Cannot resume"):
        assessment.advise_many([albacore], **options)
    row = assessment.advise_many([albacore], grading="strict", **options).loc["albacore"]
    assert (row["verdict"], row["criterion_4"], row["grading"]) == ("rejected", "fail", "strict")


def test_simulated_last_years_join_the_real_earlier_ones(healthy_fit):
    stock, kept = healthy_fit.stock, rows_without(healthy_fit, 5)
    earlier = spm.fit(spm.shorten(stock, end=2020))
    made = [Continuation(healthy_fit, earlier, kept, 0)(place) for place in range(200)]
    for real, new in zip(stock.indices, made[0].indices, strict=True):
        np.testing.assert_array_equal(new.value[:-5], real.value[:-5])
        assert not np.isin(new.value[-5:], real.value).any()
    assert made[0].catch.value[:-5].tolist() == stock.catch.value[:-5].tolist()
    # The first new catch is distributed as the earlier fit predicts it, with its error.
    predicted = hcr.advise(earlier, "current_f").predicted_catch
    logs = np.log([own.catch.value[-5] for own in made])
    sd = math.hypot(predicted.log_sd, earlier.estimates["sdc"].estimate)
    assert logs.mean() == pytest.approx(math.log(predicted.estimate), abs=3 * sd / 200**0.5)
    assert logs.std() == pytest.approx(sd, rel=0.2)


def test_the_test_of_rho_is_seeded_and_changes_no_grade(healthy_fit, tmp_path):
    result = assessment.assess(healthy_fit.stock, peels=2, restarts=1, retro_test=19, scenarios=[])
    found = result.retrospective_test
    runs = found.replicates()["rho_BBmsy"]
    assert (
        found.p["BBmsy"] == (1 + (runs.abs() >= abs(found.retrospective.rho["BBmsy"])).sum()) / 20
    )
    assert runs.nunique() == 19
    assert (
        diagnostics.retrospective_test(healthy_fit, 19, peels=2)
        .replicates()
        .equals(found.replicates())
    )
    assert result.to_dict()["retro_test"]["p_FFmsy"] == found.p["FFmsy"]
    assert found.finding in unwrapped(result)
    assert len(assessment.plots.retrospective_test(found).axes[0].patches) == 60


@pytest.mark.slow
def test_a_pattern_from_rising_catchability_is_more_than_chance(healthy_fit):
    """Most flaws leave no pattern in rho: docs/criteria.md has the test's power."""
    stock = healthy_fit.stock
    risen = [
        spm.Index(one.time, one.value * 3 ** np.clip((one.time - 2020) / 4, 0, 1))
        for one in stock.indices
    ]
    flawed = spm.fit(spm.Stock(stock.catch, risen))
    assert diagnostics.retrospective(flawed).rho["FFmsy"] > 0.2
    assert min(diagnostics.retrospective_test(flawed, 59).p.values()) <= 0.05
    assert min(diagnostics.retrospective_test(healthy_fit, 59).p.values()) > 0.05
