"""Each option of `spm mse` and `spm tune`, and each key of their file, acts or is refused."""

import json

import pytest
from support import DATA, ROOT, invoke

import assessment
import diagnostics
import hcr
import mse
import spm
from assessment._config import document, operating
from assessment._config import simulation as config
from assessment._config.arguments import names_of
from spm import InputError
from spm._data.series import DOUBT

slow = pytest.mark.slow
FILE = ROOT / "tests" / "formats" / "simulation-1.toml"
RFB = {"kind": "empirical", "rule": "rfb"}
BASE = {
    "life_history": {"linf": 40, "k": 0.4, "l50": 24},
    "operating_model": {"kind": "age", "data_years": 20},
    "simulation": {"replicates": 20, "years": 10},
    "procedures": {"it": RFB},
}
AGES = len(mse.LifeHistory(**BASE["life_history"])._ages)
# A value for each key, with the other keys of its table that it needs.
CHANGES = {
    "simulation": {
        "replicates": 21,
        "years": 9,
        "seed": 2,
        "decided_catches": [50],
        "terms": {"late": [6, 10]},
    },
    "observation": {
        **dict.fromkeys(("index_sd", "catch_sd", "length_sd", "index_autocorrelation"), 0.4),
        **dict.fromkeys(("index_bias", "catch_bias", "length_bias", "hyperstability"), 0.8),
        **{"index_drift": 0.05, "unreported": 0.2, "lag": 1, "survey_lag": 1},
    },
    "implementation": {"sd": 0.2, "bias": 1.2, "max_f": 0.3},
    "life_history": {
        **{"linf": 42, "k": 0.42, "t0": -0.3, "l50": 22, "weight_a": 0.02, "weight_b": 3.1},
        **{"ssb0": 500, "first_age": 0, "plus_group": 7, "spawning_time": 0.1, "a50": 3},
        **{"natural_mortality": 0.3, "fbar_ages": [1, 4], "name": "Other"},
        **dict.fromkeys(("maturity", "selectivity"), [0, 0.5] + [1] * (AGES - 2)),
    },
    "operating_model": {
        **{"kind": "seasonal", "history": "random", "depletion": [0.3, 0.4], "data_years": 10},
        **{"recruitment": "segmented", "steepness": 0.6, "breakpoint": 0.3, "lc": 30},
        **{"recruitment_sd": 0.3, "recruitment_autocorrelation": 0.5, "bias_correction": True},
        **{"survey_time": 0.5, "catchability": "total", "blim_over_bmsy": 0.6},
        **{"seasons": 2, "advice_season": 2, "effort": [1, 0, 0, 1]},
        **{"surveys": ["survey"], "posterior": True},
    },
}
# Likewise for the models of the other kinds, on their examples.
OF_EXAMPLES = {
    "escapement": {
        **{"breakpoint": 150_000, "blim": 150_000, "recruits": [1e8], "smoothing": 0.5},
        **{"numbers_sd": [0.1] * 4, "exploitation_sd": [[0.1] * 4] * 4, "low_catch": 90_000},
        "exploitation_correlation": [[0.5 + 0.5 * (i == j) for i in range(12)] for j in range(12)],
        **{"past_catch": [2e5] * 2, "past_ssb": [4e5] * 2},
    },
    "rays/cuckoo": {
        **{"recruits_per_female": 7, "density_dependence": 5e-7, "selectivity_l50": 55},
        **{"past_catch": 600, "past_years": 20, "unfished_years": 3, "selectivity_slope": 0.2},
        **{"maturity_slope": 0.2, "selectivity_sd": 0.3, "recruitment_sd": 0.3, "lc": 55},
        **{"recruit_length": 12, "growing_share": 0.8, "sample_share": 0.01, "name": "Other"},
        **{"blim_over_b0": 0.4, "target_over_b0": 0.2},
    },
    "community": {
        **{"f": 0.2, "managed": ["Cod"], "history": [1] * 9, "recruitment_sd": 0.5},
        "blim_over_b0": 0.4,
    },
}


def written(tables, folder):
    path = folder / "study.toml"
    path.write_text("".join(f"{name} = {document.value(x)}\n" for name, x in tables.items()))
    return path


def outcome(tables, folder):
    """What the results show, without their echo of the settings."""
    study = config.read(written(tables, folder))
    result = mse.evaluate(study.simulation(False), study.procedures, terms=study.terms)
    series = [result["it"].series(name).sum() for name in ("index", "estimated_biomass")]
    return repr([result.table(None).to_csv(), series, result.notes, str(result.simulation.model)])


def test_every_key_has_a_case():
    cases = {table: set(keys) for table, keys in CHANGES.items()}
    cases["operating_model"].update(*OF_EXAMPLES.values())
    assert cases == {table: set((config._KEYS | operating.KEYS)[table]) for table in CHANGES}


@slow
@pytest.mark.parametrize("name", OF_EXAMPLES)
def test_every_key_of_a_further_model_changes_the_results(name):
    study = config.read(DATA / "mse" / f"{name}.toml")
    model, rule = study.simulation(False).model, next(iter(study.procedures.values()))
    if name == "escapement":
        model = model.replace(past_catch=[1e5] * 2, past_ssb=[2e5] * 2)

    def shown(model):
        result = mse.evaluate(mse.Simulation(model, replicates=20, years=10), {"it": rule})
        return repr(
            [result.table(None).to_csv(), model.name, result.simulation._outset.past.ssb.sum()]
        )

    for key, value in OF_EXAMPLES[name].items():
        assert shown(model.replace(**{key: value})) != shown(model), key


@slow
@pytest.mark.parametrize("table", CHANGES)
def test_every_key_changes_the_results_or_is_refused(table, tmp_path):
    usual, refused = outcome(BASE, tmp_path), set()
    for key, value in CHANGES[table].items():
        try:
            changed = outcome(BASE | {table: BASE.get(table, {}) | {key: value}}, tmp_path)
        except InputError:
            refused.add(key)
        else:
            assert changed != usual, key
    of_other_kinds = {"seasons", "advice_season", "effort", "surveys", "posterior"}
    assert refused == {"breakpoint", *of_other_kinds} & CHANGES[table].keys()


@slow
def test_every_setting_of_the_short_cut_changes_the_results_or_is_named(tmp_path):
    base = {"kind": "shortcut", "biomass_sd": 0.2, "catch_sd": 0.2}
    changes = dict.fromkeys(("biomass_sd", "f_sd", "catch_sd", "bias", "fractile"), 0.3)
    changes |= {"autocorrelation": 0, "correlation": 0, "advice_interval": 2, "rule": "median"}
    assert changes.keys() == set(names_of(mse.Shortcut))
    changes |= {"trigger": 0.9, "limit": 0.1, "ramp_zero": 0.2, "evaluate_at": "end"}
    usual = outcome(BASE | {"procedures": {"it": base}}, tmp_path)
    for key, value in changes.items():
        assert outcome(BASE | {"procedures": {"it": base | {key: value}}}, tmp_path) != usual, key


def test_settings_that_no_procedure_reads_are_named():
    errors = {"observation": mse.Observation(lag=1), "implementation": mse.Implementation(sd=0.1)}
    model = mse.AgeModel(mse.LifeHistory(**BASE["life_history"]), data_years=20, **errors)
    world = mse.Simulation(model, replicates=20, years=10)
    data, fleet = mse.evaluate(world, mse.TrueFmsy()).notes
    assert data.endswith("no advice: lag.")
    assert fleet.endswith("idle: implementation sd.")
    notes = mse.evaluate(world, mse.Shortcut(biomass_sd=0, catch_sd=0, f_sd=0.2)).notes
    assert "no effect: f_sd" in notes[0]


FITTED = {
    "data": {"files": [str(DATA / "albacore.csv")]},
    "operating_model": {"kind": "production"},
    "procedures": {"it": {"kind": "refit"}},
}
GENETIC = {"method": "genetic", "parameters": {"fractile": [0.1, 0.5]}}


def refit(**settings):
    return {"procedures": {"it": {"kind": "refit", **settings}}}


@pytest.mark.parametrize("command", ["mse", "tune"])
@pytest.mark.parametrize(
    ("tables", "options", "words"),
    [
        ({"simulation": {"replicates": 10**9}}, (), "replicates must be at most 200,000"),
        ({"simulation": {"years": 1000}}, (), "years must be at most 200"),
        ({"simulation": {"terms": {"late": [1, 60]}}}, (), "at most 50"),
        ({"tune": GENETIC | {"population": 10**9}}, (), "population must be at most 10,000"),
        ({"tune": GENETIC | {"generations": 10**9}}, (), "generations must be at most 10,000"),
        ({"tune": GENETIC | {"patience": 10**9}}, (), "patience must be at most 10,000"),
        ({"tune": GENETIC | {"margin": 0.05}}, (), "must be below 0.05"),
        ({"tune": GENETIC | {"rsk": "risk3"}}, (), "Did you mean 'risk'"),
        ({"tune": GENETIC | {"term": "late"}}, (), "Unknown term"),
        (
            {
                "procedures": dict.fromkeys("abcdefghijk", RFB),
                "simulation": {"replicates": 100_000, "years": 200},
            },
            (),
            "11 procedures with 100000 replicates",
        ),
        ({"description": 3}, (), "must be text"),
        ({"checks": {"peel": 3}}, (), "Did you mean 'peels'"),
        ({"checks": {"restarts": 10**9}}, (), "at most"),
        (refit(fallbacks=["last_fitt"]), (), "Did you mean 'last_fit'"),
        (refit(fallbacks="yes"), (), "a list of names"),
        (refit(fallbacks={"same": {}}), (), "changes nothing"),
        (refit(fallbacks={"a": {"last_fit": {}, "priors": {}}}), (), "Unknown key 'priors'"),
        ({"procedures": {"it": RFB}}, ("--chunk-size", 2), "--chunk-size has no effect"),
        ({"procedures": {"it": RFB}}, ("--backend", "vmap"), "--backend vmap has no effect"),
        ({}, ("--backend", "gpu"), "Unknown backend"),
        ({}, ("--workers", 10**6), "at most 1,024"),
        ({}, ("--workers", 2, "--scheduler", "tcp://127.0.0.1:1"), "not a cluster's"),
        ({}, ("--out", FILE / "out"), "is a file"),
    ],
)
def test_a_slip_is_refused_before_anything_is_fitted(
    command, tables, options, words, tmp_path, monkeypatch
):
    monkeypatch.setattr(spm, "fit", lambda *_: pytest.fail("The stock was fitted."))
    path = written(FITTED | {"tune": GENETIC} | tables, tmp_path)
    done = invoke(command, path, "--out", tmp_path / "out", *options)
    assert done.exit_code == 2
    assert words in " ".join(done.output.split())
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("kind", ["refit", "shortcut"])
@pytest.mark.parametrize(
    "fields", [{"limit": "off"}, {"rule": {"name": "ices2025", "limit": "off"}}]
)
def test_a_field_that_is_taken_away_stays_away_in_tuning(kind, fields, tmp_path):
    tables = FITTED | {"procedures": {"it": {"kind": kind, **fields}}}
    trial = config.read(written(tables, tmp_path)).procedures["it"].replace(fractile=0.2)
    assert trial._scenario == hcr.ICES_2025.replace(limit=None, fractile_catch=0.2)


def test_fallbacks_by_name(tmp_path):
    def read(given):
        study = config.read(written(FITTED | refit(fallbacks=given), tmp_path))
        return dict(study.procedures["it"]._work.fallbacks)

    assert read(True) == spm.FALLBACKS
    assert list(read("all").items()) == list(mse.FALLBACKS.items())
    assert list(read(["schaefer", "last_fit"])) == ["schaefer", "last_fit"]
    assert read({"near": {"last_fit": {"sd": 0.2}}, "schaefer": True}) == {
        "near": mse.LastFit(0.2),
        "schaefer": spm.FALLBACKS["schaefer"],
    }


@slow
def test_the_report_opens_with_the_doubts_the_verdict_and_the_made_up_years(albacore, tmp_path):
    doubt = f"{DOUBT}the column <b> may be no index."
    fit = spm.fit(albacore._changed()._remarked([doubt]))
    model = mse.ProductionModel(fit, observation=mse.Observation(lag=2))
    result = mse.evaluate(mse.Simulation(model, replicates=2, years=2), mse.Refit())
    page = assessment.write_mse_report(result, tmp_path).read_text()
    results, checked = json.loads((tmp_path / "results.json").read_text()), diagnostics.check(fit)
    assert results["doubts"] == [doubt]
    assert (
        results["source_fit"].items()
        >= {"verdict": checked.verdict, "reason": checked.reason}.items()
    )
    top = page[page.index("<main>") : page.index('id="statistics"')]
    wanted = ["column &lt;b&gt; may", checked.verdict.upper(), "1990 is made up", "for 1991"]
    assert [top.index(words) for words in wanted] == sorted(top.index(words) for words in wanted)
    assert doubt in str(result)
    with pytest.raises(InputError, match="acceptance must be"):
        assessment.write_mse_report(
            result, tmp_path, acceptance=diagnostics.check(spm.fit(albacore))
        )


@slow
def test_the_checks_and_the_description_of_a_file_reach_the_report(tmp_path):
    tables = FITTED | {"simulation": {"replicates": 2, "years": 1}, "description": "For <WG>"}
    found = []
    for checks in ({}, {"grading": "strict", "accept": {"4": "a new survey"}}):
        done = invoke("mse", written(tables | {"checks": checks}, tmp_path), "-o", tmp_path / "out")
        results = json.loads((tmp_path / "out" / "results.json").read_text())
        found.append(results["source_fit"]["verdict"])
        assert f"operating model is {found[-1].upper()}" in done.output
    assert found == [
        diagnostics.check(spm.fit(spm.read_stock(DATA / "albacore.csv"))).verdict,
        "rejected",
    ]
    assert "a new survey" in results["source_fit"]["review"]
    assert results["description"] == "For <WG>"
    assert "For &lt;WG&gt;" in (tmp_path / "out" / "report.html").read_text()
