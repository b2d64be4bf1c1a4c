"""A rule and an option mean one thing, by whichever way they arrive."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, invoke

import assessment
import hcr
import mse
import spm
from assessment._config.document import value
from assessment._report import page as _report

FAULTS = DATA / "faults"
QUICK = ("--restarts", 1, "--peels", 1, "-q")


@pytest.fixture(scope="module", autouse=True)
def no_figures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_report, "figures", lambda *_: {"biomass": b"", "catch_fit": b""})
        yield


@pytest.fixture(scope="module")
def depleted():
    path = FAULTS / "rule-name-with-field" / "stock.csv"
    return spm.fit(spm.read_stock(path, indices={"index": 0.5}))


def results(folder, *arguments):
    run = invoke(*arguments, "--out", folder / "out")
    assert run.exit_code == 0, run.output
    return json.loads((folder / "out" / "results.json").read_text()), " ".join(run.stdout.split())


def test_a_rules_name_with_a_field_keeps_its_trigger_and_limit(tmp_path, depleted):
    changed = {"name": "ices2025", "fractile_catch": 0.2}
    (tmp_path / "s.json").write_text(json.dumps([changed]))
    toml = FAULTS / "rule-name-with-field" / "run.toml"
    found, printed = results(tmp_path, "assess", toml, "--scenario", tmp_path / "s.json", *QUICK)
    assert found["advice"]["catch"] == found["scenarios"]["ices2025"]["catch"] == 0
    assert "ices2025 (changed: fractile_catch 0.2): 0" in printed
    assert hcr.advise(depleted, changed).catch == 0
    assert assessment.advise_many([depleted.stock], rule=changed)["tac"].tolist() == [0]


@given(
    name=st.sampled_from(list(hcr.RULES)),
    fields=st.fixed_dictionaries(
        {},
        optional={
            "fractile_catch": st.sampled_from([0.2, 0.5]),
            "limit": st.sampled_from([None, 0.4]),
            "trigger": st.sampled_from([None, 0.9]),
            "safeguard_limit": st.just(0.2),
            "interval": st.just((2030, 2031)),
        },
    ),
)
@settings(max_examples=200)
def test_a_dictionary_is_the_rule_with_its_fields_changed(name, fields):
    try:
        wanted = hcr.RULES[name].replace(**fields)
    except spm.InputError:
        with pytest.raises(spm.InputError):
            hcr.scenario({"name": name, **fields})
        return
    assert hcr.scenario({"name": name, **fields}) == wanted
    assert hcr.scenario(json.loads(json.dumps(wanted.to_dict()))) == wanted


def test_a_name_never_passes_for_a_rule_that_it_is_not(depleted):
    with pytest.raises(spm.InputError, match="choose another name"):
        hcr.scenario({"name": "ices2025", "f_factor": 1})
    with pytest.raises(spm.InputError, match="it is not the rule 'ices2025'"):
        hcr.scenario({"name": "ICES 2025", "fractile_catch": 0.2})
    blank = hcr.advise(depleted, hcr.Scenario("ices2025", fractile_catch=0.2))
    assert blank.catch > 0
    assert "not the rule ices2025: it lacks its trigger and limit" in blank.caution
    assert hcr.scenario({"name": "current_catch", "catch_absolute": 5}).catch_factor is None


def test_the_advice_year_goes_before_a_files_interval(tmp_path):
    case = shutil.copytree(FAULTS / "advice-year-checked-list", tmp_path / "case")
    (case / "a.toml").write_text(
        '[data]\nfiles = ["checked.rds"]\n[advice]\ninterval = [2027, 2028]\nreport_at = 2028'
    )
    for name in ("checked.rds", "a.toml"):
        found, _ = results(tmp_path, "advise", case / name, "--advice-year", 2026, "--restarts", 1)
        assert (found["period"], round(found["advice"])) == ("in 2026", 1623)
    rule = {"name": "ices2025", "interval": (2027, 2028)}
    with pytest.raises(spm.InputError, match="has its own interval"):
        assessment.advise(case / "checked.rds", rule=rule, advice_year=2026)


def first_years(decision):
    return {
        own.years[0] if isinstance(own, hcr.EmpiricalAdvice) else own.projection.interval[0]
        for own in decision.methods.values()
    }


def test_the_models_catch_is_split_and_stands_beside_rules_of_its_year(tmp_path):
    stock = spm.read_stock(FAULTS / "discard-percent-model" / "stock.csv", indices={"index": 0.5})
    decision = assessment.advise(stock, discard_percent=20, previous_advice=900, restarts=1)
    found, printed = decision.to_dict(), " ".join(str(decision).split())
    assert [round(found[key]) for key in ("advice", "landings", "discards")] == [1695, 1356, 339]
    assert "landings of 1356 and discards of 339" in printed
    assert "landings of 1356" in decision.write(tmp_path).read_text(encoding="utf-8")
    assert "no part of the model's catch: --previous-advice" in printed
    assert len(decision.methods) > 2
    assert first_years(decision) == {2025}
    assert "ICES advises for 2026" in printed


def test_beside_a_rule_the_model_is_given_for_the_rules_year(albacore, albacore_fit):
    options = {"k": 0.25, "previous_advice": 20, "restarts": 1, "peels": 1}
    decision = assessment.advise(albacore, **options)
    assert (decision.method, first_years(decision), decision.notes) == ("rb", {1991}, ())
    assert decision.methods["model"].catch == hcr.advise(albacore_fit, interval=(1991, 1992)).catch
    apart = assessment.advise(albacore, interval=(1992, 1993), advice_year=1991, **options)
    assert "not comparable" in apart.notes[0]


def test_only_default_advice_for_an_earlier_year_points_to_icess(albacore, albacore_result):
    hint = "give --interval 1991 1992"
    assert hint in " ".join(str(albacore_result).split())
    assert hint in _report.page(albacore_result, {})
    assert hint in " ".join(albacore_result.advice.assumptions)
    assert hint in assessment.advise_many([albacore])["caution"].item()
    chosen = hcr.advise(albacore_result.fit, interval=(1990, 1991))
    assert "ICES advises" not in " ".join(chosen.assumptions)


def test_the_models_options_are_named_where_no_model_is_fitted(tmp_path):
    (tmp_path / "d.csv").write_text("year,index\n2021,8\n2022,12\n2023,11\n")
    options = ("--k", 0.6, "--previous-advice", 800, "--fix", "n=2", "--accept", "4=So")
    _, printed = results(tmp_path, "advise", tmp_path / "d.csv", *options)
    assert "no model is fitted: --accept, the priors and other settings of the model" in printed


@given(
    stock=st.sampled_from(["s001", "s002", "s004", "s007"]),
    name=st.sampled_from(["ices2025", "ices2022_fractiles", "wklife10", "msy_pa", "current_catch"]),
    schaefer=st.booleans(),
    r=st.sampled_from([None, 0.3, 0.6]),
    deterministic=st.booleans(),
    closed=st.booleans(),
)
@settings(max_examples=4)
def test_every_way_in_gives_the_same_catch(
    tmp_path_factory, stock, name, schaefer, r, deterministic, closed
):
    folder, rows = tmp_path_factory.mktemp("ways"), pd.read_csv(DATA / "batch" / "stocks.csv")
    rows = rows[rows["stock"] == stock].dropna(axis=1, how="all")
    rows.loc[rows.index[-1], "catch"] *= not closed
    rows.to_csv(folder / "batch.csv", index=False)
    rows.drop(columns="stock").to_csv(folder / "d.csv", index=False)
    kind = "deterministic" if deterministic else "stochastic"
    fixed, priors = {"n": 2} if schaefer else {}, {"r": spm.LogNormal(r, 0.4)} if r else {}
    model = spm.Model(fixed=fixed, priors=priors, reference_points=kind)
    options = ["--rule", name, *["--fix", "n=2"] * schaefer, *["--deterministic"] * deterministic]
    options += ["--prior", f"r={r},0.4"] if r else []
    (folder / "d.toml").write_text(
        f'[data]\nfiles = ["d.csv"]\n[advice]\nrule = {{ name = "{name}" }}\nscenarios = []\n'
        f'[model]\nfixed = {value(fixed)}\nreference_points = "{kind}"\n[priors]\n'
        + (f"r = {{ median = {r}, sd = 0.4 }}" if r else "")
    )

    fit = spm.fit(spm.read_stock(folder / "d.csv"), model)
    wanted = hcr.advise(fit, name).catch
    invoke("batch", folder / "batch.csv", "--out", folder / "table.csv", "-q", *options)
    loop = mse.Simulation(mse.ProductionModel(fit), replicates=2, years=1)
    invoke("advise", folder / "d.csv", "--out", folder / "tree", *options, *QUICK)
    found = [
        results(folder, "assess", folder / "d.csv", *options, *QUICK)[0]["advice"]["catch"],
        results(folder, "assess", folder / "d.toml", *QUICK)[0]["advice"]["catch"],
        json.loads((folder / "tree/model/results.json").read_text())["advice"]["catch"],
        assessment.advise_many([fit.stock], model, rule=name)["tac"].item(),
        pd.read_csv(folder / "table.csv")["tac"].item(),
        mse.evaluate(loop, {"it": mse.Refit(name)}, progress=False)["it"].first_advice["catch"],
    ]
    np.testing.assert_allclose(found, wanted, rtol=1e-4)
