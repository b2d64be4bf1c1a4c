"""The TOML file, and the commands that write, check and run it."""

import dataclasses
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, ROOT, invoke
from writing import CATCH, CSV, assert_albacore, lines, written

import assessment
import hcr
import spm
from assessment._config import document, sections
from assessment._config.config import KEYS

DATA_TABLE = '[data]\nfiles = "albacore.csv"\n'
HOSTILE = ["<script>", "=1+1", "$x^$"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copy(DATA / "albacore.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def config(folder, text):
    return assessment.read_config(written(folder, text, "a.toml"))


def test_a_file_of_version_1_means_what_it_meant():
    base = assessment.read_config(ROOT / "tests/formats/assessment-1.toml")
    given = base.read()
    assert (given.stock.name, given.stock.catch.unit) == ("Simulated", "t")
    assert [index.time[-1] % 1 for index in given.stock.indices] == [0, 0.5]
    priors = {"r": spm.LogNormal(0.5, 0.5), "alpha": None, "BBmsy": spm.LogNormal(1, 2, time=1990)}
    assert given.model == spm.Model(step=0.125, fixed={"n": 2}, priors=priors)
    assert given.interval == (2026, 2027)
    assert [*map(hcr.scenario, base._settings["scenarios"])] == [
        hcr.RULES["fmsy"],
        hcr.Scenario("half of F", f_factor=0.5),
    ]
    free, short = (variant.read() for variant in base.variants.values())
    del priors["r"]
    assert free.model == spm.Model(step=0.125, priors=priors | {"r": None})
    assert (short.stock.start, len(short.stock.indices), short.model) == (1990, 1, given.model)


def test_every_field_of_a_model_can_be_set(folder):
    model = spm.Model(
        **{"fixed": {"n": 2}, "start": {"K": 200}, "step": 0.125, "stabilise": False},
        **{"reference_points": "deterministic", "q_groups": [1], "sdi_groups": [1], "seasons": 4},
        **{"season_type": "oscillator", "harmonics": 2, "robust": ["catch"], "grid": "soft"},
        **{"fishing": "mean_reverting", "f_bias_correction": True, "sdf_split": 1980},
        **{"spin_up": 3, "regimes": [1975, 1980], "regime_groups": [1, 2, 1]},
    )
    values = {name: own for name, own in model.to_dict().items() if name != "priors"}
    assert {*values} == {*sections.MODEL_KEYS} == {f.name for f in dataclasses.fields(model)[1:]}
    table = "".join(f"{name} = {document.value(own)}\n" for name, own in values.items())
    assert config(folder, f"{DATA_TABLE}[model]\n{table}").read().model == model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[modle]", r"a\.toml: Unknown key 'modle'\. Did you mean 'model'"),
        ("[model]\nsetp = 1", r"a\.toml, \[model\]: Unknown key 'setp'\. Did you mean 'step'"),
        ("cacth = 'c'", r"\[data\]: .*Did you mean 'catch'"),
        ("rule = 'fmsy'", r"'rule' belongs in \[advice\]"),
        ("[[scenarios]]\nname = 'a'", r"'scenarios' belongs in \[advice\]"),
        ("[model.priors]", r"'priors' belongs in \[priors\]"),
        ("[model.fixed]\nN = 2", "Did you mean 'n'"),
        ("[priors]\nbkfrc = 'off'", r"\[priors\]: .*Did you mean 'bkfrac'"),
        ("[priors]\nr = { meadian = 1, sd = 1 }", r"\[priors\.r\]: .*Did you mean 'median'"),
        ("[priors]\nr = [0.3, 0.5]", "Write it as r = { median = "),
        ("[priors]\nr = { median = -1, sd = 1 }", r"\[priors\.r\]: A prior's median must be above"),
        ("[priors]\nB = { median = 1, sd = 1 }", "needs the time"),
        ("[advice]\nrule = 'ices2052'", "Did you mean 'ices202"),
        ("[[advice.scenarios]]\nname = 'a'\nffactor = 1", "Did you mean 'f_factor'"),
        ("[checks]\nrestarts = 2.5", "whole number"),
        ("[checks]\nshort_lived = 'yes'", "true or false"),
        ("[variants.a.model]\nsesons = 4", r"\[variants\.a\.model\]: .*Did you mean 'seasons'"),
        ("[variants.a]\nprior.r = 'off'", r"\[variants\.a\]: .*Did you mean 'priors'"),
        ("[posterior]\ndraw = 5", r"\[posterior\]: .*Did you mean 'draws'"),
        ("[posterior]\nmethod = 'exakt'", r"\[posterior\]: .*Did you mean 'exact'"),
        ("[variants.base]", "name of its own"),
        ("[variants]\na = 1", "must be a table"),
        ("name = ray", "not valid TOML.*line 3"),
    ],
)
def test_a_bad_setting_is_refused_with_its_place(folder, text, message):
    with pytest.raises(spm.InputError, match=message):
        config(folder, DATA_TABLE + text)


def test_a_newer_or_empty_file_is_refused(folder):
    with pytest.raises(spm.InputError, match=r"format version 2.*Upgrade"):
        config(folder, "format_version = 2\n[new]")
    with pytest.raises(spm.InputError, match="There are no data"):
        config(folder, "format_version = 1")


VALUES = st.recursive(
    st.booleans() | st.floats(-3, 3000) | st.sampled_from(["off", "", "index", "n"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["n", "index", "name", "sd"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize("table", ["data", "model", "priors", "advice", "checks", "posterior"])
@given(data=st.data())
def test_any_value_is_read_or_refused(tmp_path_factory, table, data):
    folder = tmp_path_factory.getbasetemp()
    written(folder, CSV, "albacore.csv")
    for key in KEYS[table]:
        line = f"[variants.a]\n{table}.{key} = {document.value(data.draw(VALUES))}"
        try:
            outcome = config(folder, DATA_TABLE + line).variants["a"].read().stock.catch.value[-1]
        except spm.InputError as error:
            outcome = "a.toml" in str(error)
        assert outcome in (True, *CATCH)


def test_init_writes_a_file_that_reads_the_same_data_from_anywhere(folder, monkeypatch):
    written(folder, lines('year;Landings;"a ""b"" \\";price', "{y};{c};{i};1"), "odd.csv")
    assert invoke("init", "odd.csv", "--index", 'a "b" \\', "-o", "runs/odd.toml").exit_code == 0
    assert "exists" in invoke("init", "albacore.csv", "-o", "runs/odd.toml").output
    assert 'catch = "Landings"' in (folder / "runs/odd.toml").read_text()
    monkeypatch.chdir("/")
    base = assessment.read_config(folder / "runs/odd.toml")
    assert_albacore(base.read().stock)
    assert base.read().model == spm.Model()
    assert base.variants["schaefer"].read().model == spm.Model(fixed={"n": 2})


def test_each_commented_setting_of_init_is_valid(folder):
    invoke("init", "albacore.csv")
    text = (folder / "albacore.toml").read_text()
    settings = re.findall(r"^# (\w+ = .*)$", text, re.MULTILINE)
    assert {line.split()[0] for line in settings} >= {*sections.MODEL_KEYS}
    for line in settings:
        assert len(config(folder, text.replace(f"\n# {line}", f"\n{line}")).variants) == 3


def test_options_override_the_file(folder):
    text = "[advice]\nrule = 'fmsy'\nscenarios = []\n[checks]\nrestarts = 1\npeels = 1\nseed = 4\n"
    config(folder, DATA_TABLE + text + "[variants.s]\nmodel.fixed.n = 2")
    assert (
        invoke(
            "assess", "a.toml", "--variant", "s", "--seed", 0, "--step", 0.25, "--save", "s.spm"
        ).exit_code
        == 0
    )
    assert spm.load("s.spm").model == spm.Model(fixed={"n": 2}, step=0.25)
    settings = json.loads((folder / "report/results.json").read_text())["settings"]
    assert (settings["model"]["fixed"], settings["model"]["step"]) == ({"n": 2}, 0.25)
    assert (settings["rule"]["name"], settings["restarts"], settings["seed"]) == ("fmsy", 1, 0)
    assert (settings["file"], settings["variant"]) == ("a.toml, albacore.csv", "s")
    assert "Did you mean 's'" in invoke("assess", "a.toml", "--variant", "S").output


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("albacore.csv", False),
        ("albacore.csv --posterior", {}),
        ("albacore.csv --posterior-method exact", {"method": "exact"}),
        ("a.toml", {"chains": 2, "draws": 50}),
        ("a.toml --draws 99", {"chains": 2, "draws": 99}),
        ("a.toml --no-posterior", False),
        ("a.toml --variant more", {"chains": 2, "warmup": 900}),
        ("a.toml --variant none", False),
    ],
)
def test_the_posterior_is_asked_for_by_flag_or_table(folder, monkeypatch, options, expected):
    def stop(given, posterior, **settings):
        raise spm.InputError(repr(posterior))

    variants = "more.posterior = { warmup = 900, draws = 'off' }\nnone.posterior = 'off'"
    config(folder, f"{DATA_TABLE}[posterior]\nchains = 2\ndraws = 50\n[variants]\n{variants}")
    monkeypatch.setattr(assessment, "assess", stop)
    assert invoke("assess", *options.split()).output.endswith(f" {expected!r}\n")


@pytest.mark.slow
def test_a_posterior_is_reported_and_saved(folder):
    config(folder, f"{DATA_TABLE}[checks]\nrestarts = 1\n[posterior]\nchains = 2\nwarmup = 20")
    assert invoke("assess", "a.toml", "--draws", 20, "--save", "p.spm").exit_code == 0
    posterior = spm.load("p.spm")
    reported = json.loads((folder / "report/results.json").read_text())["posterior"]
    assert posterior.to_dict()["estimates"] == reported["estimates"]
    assert hcr.advise(posterior).catch == pytest.approx(reported["advice"]["catch"], rel=1e-6)


@pytest.mark.slow
def test_an_exploration_goes_with_its_report(folder):
    line = ["assess", "albacore.csv", "--restarts", 1]
    assert "The options compared" in invoke(*line, "--explore").output
    assert len(pd.read_csv("report/explore/tables/comparison.csv")) > 3
    assert "--explore tries" in invoke(*line).output
    assert not (folder / "report/explore").exists()


def test_compare_gives_each_variant_its_own_result_and_keeps_text_as_text(folder, albacore_fit):
    table = pd.read_csv(DATA / "batch/stocks.csv")
    table[table["stock"] == "s010"].to_csv("failing.csv", index=False)
    text = f"""{DATA_TABLE}name = "<script>"\ncatch_unit = "$x^$"\n[checks]\nrestarts = 1\npeels = 1
        [variants."<script>"]\nmodel.fixed.n = 2\ndescription = "=1+1"
        [variants."=1+1"]\ndata.years = [1970, 1989]
        [variants."$x^$"]\ndata.files = "failing.csv" """
    config(folder, text)
    assert invoke("compare", "a.toml", "-q").exit_code == 0
    found = pd.read_csv("comparison/tables/comparison.csv", index_col="run")
    assert found.index.tolist() == ["base", "<script>", "'=1+1", "$x^$"]
    schaefer = spm.fit(albacore_fit.stock, spm.Model(fixed={"n": 2}))
    for name, fit in (("base", albacore_fit), ("<script>", schaefer)):
        expected = [fit.objective, fit.estimates["BBmsy_last"].upper, hcr.advise(fit).catch]
        assert [*found.loc[name, ["objective", "BBmsy_upper", "catch"]]] == pytest.approx(expected)
    assert found["data"].tolist() == [1, 1, 2, 3]
    assert [*found.loc["<script>", ["description", "changes"]]] == ["'=1+1", "model.fixed.n = 2"]
    assert (found.loc["$x^$", "verdict"], np.isnan(found.loc["$x^$", "catch"])) == (
        "rejected",
        True,
    )
    assert "<script" not in (folder / "comparison/report.html").read_text()
    assert "\n=" not in (folder / "comparison/tables/summaries.csv").read_text()
    assert json.loads((folder / "comparison/results.json").read_text())["format_version"] == 1


def test_compare_refuses_a_bad_variant_before_it_fits_any(folder, monkeypatch):
    config(folder, DATA_TABLE + "[variants.a]\n[variants.b]\nmodel.fixed.q2 = 1")
    monkeypatch.setattr(spm, "fit", lambda *_: pytest.fail("fitted"))
    assert "[variants.b]: The model has a setting for q2" in invoke("compare", "a.toml").output
    assert not (folder / "comparison").exists()


def test_check_shows_what_was_read_and_replaces_only_its_own_plot(folder):
    gaps = CSV.replace("61.89", "NA").replace("78.98", "0").replace("55.59", "-1")
    written(folder, gaps.replace("index", "$x^$"), "gaps.csv")
    for _ in range(2):
        shown = " ".join(invoke("check", "gaps.csv", "--index", "$x^$=0.5").output.split())
        assert "$x^$ 20 3 1970.5 1989.5 0.5" in shown
    for told in (
        "missing at 1967.5",
        "zero at 1968.5",
        "negative at 1969.5",
        "Plot: gaps-data.png",
    ):
        assert told in shown
    assert (folder / "gaps-data.png").read_bytes().startswith(b"\x89PNG")
    written(folder, "mine", "mine.png")
    assert invoke("check", "gaps.csv", "--plot", "mine.png").exit_code == 2
    assert (folder / "mine.png").read_text() == "mine"
    assert json.loads(invoke("check", "albacore.csv", "--json").output)["catch"]["value"] == CATCH


@pytest.mark.slow
@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_name_stays_text_in_every_output(folder, name):
    written(folder, lines(f"year,{name}c,{name}", "{y},{c},{i}"), "odd.csv")
    options = ["--name", name, "--unit", name, "--catch", f"{name}c", "--index", name]
    assert invoke("init", "odd.csv", *options).exit_code == 0
    assert invoke("check", "odd.toml").exit_code == 0
    assert invoke("compare", "odd.toml", "--variant", "base", "--reports").exit_code == 0
    assert invoke("advise", "odd.toml", "--k", 0.25, "--previous-advice", 20).exit_code == 0
    pages, tables = list(folder.rglob("*.html")), list(folder.rglob("tables/*.csv"))
    assert (len(pages), len(tables) > 25) == (4, True)
    assert not any("<script" in page.read_text() for page in pages)
    for table in tables:
        cells = pd.read_csv(table, header=None, dtype=str).to_numpy().ravel()
        assert not any(str(cell).startswith("=") for cell in cells)
