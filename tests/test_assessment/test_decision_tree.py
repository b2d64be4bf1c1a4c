"""Each branch of the decision tree."""

import dataclasses
import json

import pandas as pd
import pytest
from support import DATA

import hcr
import spm
from assessment import advise
from assessment._report import page as _report
from assessment._single import assess
from assessment._tree import sources
from spm import InputError

ALBACORE, ACCEPTED = DATA / "albacore.csv", DATA / "cases/sim-variance-priors/inp.json"
LARGE = hcr.Lengths([1988, 1988, 1989, 1989], [20, 40, 20, 40], [5, 5, 6, 4])
SURVEY = hcr.History.from_stock(spm.read_input(ACCEPTED).stock, "index1")
SMALL = hcr.Lengths([1989, 1989], [20, 24], [5, 5])


@pytest.fixture(scope="module")
def rejected():
    return advise(ALBACORE, lengths=LARGE, linf=50, k=0.25, previous_advice=20)


@pytest.fixture(scope="module")
def accepted():
    return advise(ACCEPTED, history=SURVEY, k=0.25, previous_advice=150, advice_year=2026)


@pytest.fixture
def fitted(rejected, monkeypatch):
    """Reuses albacore's assessment, which no empirical setting changes.

    Lists the calls' options.
    """
    calls = []
    monkeypatch.setattr(assess, "assess", lambda *_, **o: calls.append(o) or rejected.assessment)
    return calls


def test_an_accepted_model_gives_fractile_advice_and_fixes_nothing(accepted, tmp_path):
    assert (accepted.method, accepted.references) == ("model", None)
    assert [step.answer for step in accepted.path] == ["yes"]
    direct = hcr.advise(accepted.assessment.fit, hcr.ICES_2025, interval=(2026, 2027))
    assert accepted.to_dict()["advice"] == direct.catch
    assert accepted.methods["rb"].years == (2026, 2027)
    page = accepted.write(tmp_path).read_text()
    assert "by the model and the rule ices2025" in page
    assert "NOT FOR USE" not in page
    assert (tmp_path / "model/report.html").exists()


def test_a_marginal_model_is_used_only_on_request(accepted, monkeypatch):
    checks = accepted.assessment.acceptance
    criteria = (*checks.criteria[:6], dataclasses.replace(checks.criteria[6], verdict="marginal"))
    marginal = dataclasses.replace(
        accepted.assessment, acceptance=dataclasses.replace(checks, criteria=criteria)
    )
    monkeypatch.setattr(assess, "assess", lambda *_, **__: marginal)
    decision = advise(ACCEPTED, history=SURVEY, k=0.25)
    assert decision.method == "rb"
    assert "--accept-marginal" in decision.path[0].reason
    assert advise(ACCEPTED, history=SURVEY, k=0.25, accept_marginal=True).method == "model"


def test_an_accepted_model_whose_rule_fails_is_not_replaced(accepted, monkeypatch):
    result = accepted.assessment
    stuck = dataclasses.replace(result, _outcomes={result.rule: "No F takes that catch."})
    monkeypatch.setattr(assess, "assess", lambda *_, **__: stuck)
    assert "No advice. No F takes that catch." in repr(advise(ACCEPTED, history=SURVEY, k=0.25))


def test_a_rejected_model_falls_back_on_rfb(rejected):
    index = pd.read_csv(ALBACORE)["index"].to_numpy()
    r, b = index[-2:].mean() / index[-5:-2].mean(), index[-1] / (1.4 * index.min())
    assert (rejected.assessment.verdict, rejected.method) == ("rejected", "rfb")
    assert rejected.advice.catch == pytest.approx(20 * r * (28 / 27.5) * b * 0.9)
    assert rejected.methods["rb"].catch == pytest.approx(20 * r * b * 0.5)
    assert set(rejected.unavailable) == {"chr", "1over2"}


@pytest.mark.parametrize(
    ("k", "lengths", "more", "rule", "multiplier"),
    [
        (0.1999, LARGE, {}, "rfb", 0.95),
        (0.2, LARGE, {}, "rfb", 0.9),
        (0.3199, LARGE, {}, "rfb", 0.9),
        (0.32, LARGE, {}, "chr", 0.5),
        (0.4499, LARGE, {}, "chr", 0.5),
        (0.45, LARGE, {}, "1over2", 1),
        (0.2, None, {}, "rb", 0.5),
        (0.32, None, {}, "rb", 0.5),
        (0.45, None, {}, "1over2", 1),
        (None, None, {}, "rb", 0.5),
        (None, None, {"short_lived": True}, "1over2", 1),
        (0.45, None, {"harvest_rate": 0.2}, "chr_short", 1),
        (0.32, None, {"reference_years": [1980]}, "chr", 0.5),
        (0.32, SMALL, {}, "rb", 0.5),
        (0.32, SMALL, {"multiplier": 1}, "rb", 0.5),
        (0.2, SMALL, {"lc": 25}, "rb", 0.5),
        (0.2, LARGE, {"multiplier": 0.7, "accept_marginal": True}, "rfb", 0.7),
    ],
)
def test_k_and_the_data_choose_the_rule(fitted, k, lengths, more, rule, multiplier):
    decision = advise(ALBACORE, k=k, lengths=lengths, linf=lengths and 50, **more)
    assert (decision.method, decision.advice.components["multiplier"]) == (rule, multiplier)
    assert f"{rule} applies" in decision.path[-1].reason
    assert decision.table().query("chosen").index.tolist() == [rule]
    assert fitted[0]["short_lived"] == (rule in ("1over2", "chr_short"))


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"linf": 50}, "k is not given"), ({"linf": 500, "k": 0.2}, "same unit")],
)
def test_a_users_slip_gives_no_advice_rather_than_rb(fitted, settings, reason):
    decision = advise(ALBACORE, lengths=LARGE, **settings)
    assert (decision.method, decision.to_dict()["advice"]) == (None, None)
    assert reason in decision.path[-1].reason


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k": 0.2, "lengths": LARGE}, "needs a reference length"),
        ({"k": 0.2, "short_lived": True}, "declared short-lived"),
        ({"k": 0.2, "harvest_rate": 0.2}, "no effect on the rb rule"),
        ({"k": 0.5, "iloss_year": 1980}, "no effect on the 1over2 rule"),
        ({"k": -1}, "above 0"),
        ({"lengths": "l.csv"}, "hcr.read_lengths"),
        ({"references": hcr.References("cod", 1980, {})}, "of the stock 'cod'"),
    ],
)
def test_bad_settings_are_refused_before_the_fit(fitted, settings, message):
    with pytest.raises(InputError, match=message):
        advise(ALBACORE, **settings)
    assert not fitted


def test_data_too_few_for_the_model_go_to_a_rule_or_to_no_advice(files, shell):
    (files / "d.csv").write_text("year,index\n2021,8\n2022,12\n2023,11\n")
    found = shell("advise d.csv --k 0.6 --previous-advice 800 --json")
    assert (found["method"], found["advice"]) == ("1over2", pytest.approx(880))
    assert found["path"][0]["question"] == "Can the production model be fitted?"
    assert "No advice. Too few index years" in shell("advise d.csv --k 0.2 -q", code=3)
    assert "No advice" in (files / "report/report.html").read_text()


def test_the_command_marks_the_rejected_model_and_keeps_references(
    fitted, files, shell, monkeypatch
):
    monkeypatch.setattr(_report, "files", lambda *_: {})  # the model's own report is slow to draw
    line = "advise albacore.csv --k 0.25 --previous-advice 20"
    printed = shell(line)
    for shown in (
        printed,
        *((files / "report" / name).read_text() for name in ("report.html", "tables/methods.csv")),
        json.loads((files / "report/results.json").read_text())["methods"]["model"]["remark"],
    ):
        assert "NOT FOR USE AS ADVICE" in shown
    assert "saved in albacore.references.json" in printed
    with (files / "albacore.csv").open("a") as file:
        file.write("1990,20,11\n")
    found = shell(f"{line} --out next --json")
    assert found["methods"]["rb"]["result"]["components"]["iloss_year"] == 1989


def test_the_model_gets_the_same_catch_as_the_rule_and_no_advice_column(files):
    table = pd.read_csv("d.csv").rename(columns={"catch": "landings"})
    table.assign(discards=10, advice=900).to_csv("d.csv", index=False)
    data = sources.of_file("d.csv")
    assert data.model.stock.catch.value.tolist() == (table["landings"] + 10).tolist()
    assert data.history.catch.tolist() == (table["landings"] + 10).tolist()
    assert [index.name for index in data.model.stock.indices] == ["index"]


def test_among_several_indices_the_rules_need_one_chosen(files):
    table = pd.read_csv("d.csv")
    table.assign(cpue=table["index"] * 2).to_csv("d.csv", index=False)
    assert "--rule-index" in sources.of_file("d.csv").history
    data = sources.of_file("d.csv", rule_index="cpue")
    assert len(data.model.stock.indices) == 2
    assert data.history.index.tolist() == (table["index"] * 2).tolist()
    stock = spm.read_stock("d.csv", indices={"index": 0.75, "cpue": 0.5})
    assert hcr.History.from_stock(stock, "cpue").table().equals(data.history.table())


def test_the_rules_get_yearly_sums_of_quarterly_catches(files):
    rows = [
        f"{year},{quarter},{year - 2000 + quarter},{year - 1990 if quarter == 3 else ''}"
        for year in range(2001, 2011)
        for quarter in (1, 2, 3, 4)
    ]
    (files / "q.csv").write_text("\n".join(["year,quarter,catch,index", *rows[:-1]]))
    model, history, _ = sources.of_file("q.csv")
    assert len(model.stock.catch.value) == 39
    assert history.index.tolist() == list(range(11, 21))
    assert history.table()["catch"].dropna().to_dict() == {
        2000 + n: 4 * n + 10 for n in range(1, 10)
    }
    assert "only part of 2010" in " ".join(history.notes)


def test_a_stock_with_effort_alone_has_a_model_and_no_rule():
    model, history, _ = sources.of_file(DATA / "cases/sim-effort-only/inp.json")
    assert model.stock.effort and "the stock has none" in history  # noqa: PT018
