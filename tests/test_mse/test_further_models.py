"""The operating models by age and season and by length, and the rules that came with them."""

import functools

import jax
import numpy as np
import pytest
from loop_support import run, share_of_index, simulation
from scipy import stats
from support import DATA, invoke

import hcr
import mse
from assessment._config import simulation as config
from mse._engine import classes
from spm import InputError


@functools.cache
def example(name):
    return config.read(DATA / "mse" / f"{name}.toml").simulation(False).model


def small(model, years=10, **changes):
    return mse.Simulation(model.replace(**changes), replicates=20, years=years)


EXACT = {"numbers_sd": None, "exploitation_sd": None, "smoothing": 0}
PAST = {"past_catch": 1e5 * (2 + np.sin(range(15))), "past_ssb": 1e5 * (3 + np.cos(range(15)))}


def test_the_loops_escapement_is_the_real_advice():
    model = example("escapement")
    stock = model.cohorts.replace(recruits=dict.fromkeys(range(2000, 2018), 4e7), pattern_f=1.4)
    for f_cap in (0.5, 9):
        rule = {"b_escapement": 200_000, "f_cap": f_cap}
        found = run(small(model, cohorts=stock, **EXACT), mse.Escapement(**rule))
        advice = hcr.escapement_advice(stock, **rule)
        assert advice.cap_applied == (f_cap == 0.5)
        np.testing.assert_allclose(found.series("advice")[:, 0], advice.catch, rtol=1e-8)
        np.testing.assert_allclose(found.series("ssb")[:, 0], advice.ssb)


def test_without_errors_the_loop_leaves_bescapement():
    steady = small(example("escapement"), recruits=[126531266], **EXACT)
    found = run(steady, mse.Escapement(b_escapement=200_000, f_cap=9))
    np.testing.assert_allclose(found.series("ssb")[:, 3:], 200_000, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("escapement", {"recruits": [1e8], "breakpoint": 170_000, **EXACT}),
        ("rays/cuckoo", {"recruitment_sd": 0, "selectivity_sd": 0, "past_catch": 500}),
    ],
)
def test_the_true_fmsy_leads_to_the_equilibrium_that_was_worked_out(name, changes):
    steady = small(example(name), 200, **changes)
    best, less = (run(steady, mse.TrueFmsy(multiplier)) for multiplier in (1, 0.9))
    for ratio in ("ssb_over_bmsy", "catch_over_msy"):
        np.testing.assert_allclose(best.series(ratio)[:, -1], 1, rtol=1e-3)
    assert (less.series("catch_over_msy")[:, -1] < 1).all()


@pytest.mark.parametrize(("name", "changes"), [("escapement", PAST), ("rays/cuckoo", {})])
def test_every_kind_of_procedure_runs_and_resumes(name, changes, tmp_path):
    setting = small(example(name), **changes).replace(replicates=4)
    procedures = {
        "rule": mse.Empirical("1over2"),
        "short-cut": mse.Shortcut(biomass_sd=0.2, catch_sd=0.2),
        "own": mse.Custom(share_of_index, share=0.05),
        "refit": mse.Refit(fallbacks=mse.FALLBACKS),
    }
    first, again = (mse.evaluate(setting, procedures, checkpoint=tmp_path / "c") for _ in "12")
    assert not first.errors
    assert first.to_dict() == again.to_dict()
    for found in first.values():
        taken = found.series("f") < setting.model.implementation.max_f
        assert taken.any()
        np.testing.assert_allclose(
            found.series("catch")[taken], found.series("advice")[taken], rtol=1e-7
        )


def test_a_cohort_model_without_a_past_says_what_a_rule_on_data_needs():
    with pytest.raises(InputError, match="Give the model its past_catch and past_ssb"):
        run(small(example("escapement")), mse.Empirical("1over2"))
    with pytest.raises(InputError, match="needs a CohortModel"):
        run(simulation(), mse.Escapement(b_escapement=1, f_cap=1))


def test_the_errors_of_the_pattern_have_their_correlation():
    correlation = 0.6 + 0.4 * np.eye(12)
    model = example("escapement").replace(exploitation_correlation=correlation)
    logs = np.log(model._blurred(small(model)._draws, "any", 40)[1][:, :3])
    cells = np.moveaxis(logs, (1, 2), (0, 1)).reshape(12, -1)
    np.testing.assert_allclose(np.corrcoef(cells), correlation, atol=0.04)
    np.testing.assert_allclose(cells.std(1), np.ravel(model.exploitation_sd[:3]), rtol=0.04)


def test_the_sample_follows_poissons_distribution():
    chance = (np.arange(4000) + 0.5) / 4000
    for mean in (0, 0.01, 1, 5.99, 6, 9, 300):
        with jax.enable_x64(True):
            ours = np.array(classes.poisson(mean + 0 * chance, stats.norm.ppf(chance), chance))
        exact = stats.poisson.ppf(chance, mean)
        assert abs(ours - exact).max() <= (mean >= 6)
        assert (ours != exact).mean() < 0.005


def test_a_large_sample_gives_the_indicators_of_the_whole_catch():
    calm = {"recruitment_sd": 0, "selectivity_sd": 0, "sample_share": 1, "unfished_years": 0}
    setting = small(example("rays/cuckoo"), **calm)
    model, past = setting.model, setting._outset.past
    at = model.at_length().query("sex == 'female'")
    numbers = model._equilibrium(np.zeros(1))["numbers"][: len(at), 0]
    fishing = past.f[0, 0] * at["selectivity"]
    total = fishing + at["natural_mortality"]
    caught = numbers * fishing / total * -np.expm1(-total)
    lengths = hcr.Lengths([1] * len(at), at["length"], caught)
    wanted = hcr.length_indicators(lengths, lc=setting.lc).table().iloc[0]
    assert past.length[0, :20].mean() == pytest.approx(wanted["mean_length"], rel=2e-4)
    assert past.largest[0, :20].mean() == pytest.approx(wanted["lmax5"], rel=2e-4)


@pytest.mark.parametrize(
    ("rule", "settings"),
    [
        ("lbi", {"spr": 0.4, "cap": "off"}),
        ("lbi_cpue", {"length_years": 3, "cap": "off"}),
        ("catch_rule", {"mean_catch_years": 3, "r_weight": 1.4, "b_weight": 0}),
        ("rfb_2019", {"b_weight": 0}),
    ],
)
def test_the_loop_gives_the_advice_of_the_real_rule(rule, settings):
    setting = small(example("rays/cuckoo"))
    traits = setting.model._traits
    of_rule = {"linf": traits["linf"], "lc": setting.lc, **settings}
    if rule.startswith("lbi"):
        of_rule["m_over_k"] = traits["m_over_k"]
        of_rule |= {name: traits[name] for name in ("lmat", "weight_exponent") if "spr" in settings}
    of_rule |= {"k": traits["k"]} if rule == "rfb_2019" else {}

    def by_hand(data):
        lengths = hcr.MeanLengths(data.year, data.mean_length)
        previous = {} if rule == "catch_rule" else {"previous_advice": data.previous_advice}
        return hcr.empirical_advice(rule, data.history(), lengths, **of_rule, **previous).catch

    interval = 4 if rule.startswith("lbi") else 2
    ours = run(setting, mse.Empirical(rule, **settings)).series("advice")
    np.testing.assert_allclose(
        ours, run(setting, mse.Custom(by_hand, advice_interval=interval)).series("advice")
    )


def test_a_delay_lets_the_last_catch_stand():
    found = run(small(example("rays/cuckoo")), mse.Empirical("lbi", delay=3))
    advice = found.series("advice")
    np.testing.assert_allclose(advice[:, :3], 700)
    assert (np.flatnonzero(np.diff(advice[0]) != 0) == [2, 6]).all()
    assert found.failures["decisions"] == 2 * 20


def test_the_fitnesses_of_the_catch_rule():
    setting = simulation(history="lognormal")
    found = run(setting, mse.Empirical("catch_rule"))
    points, start = setting.model.reference_points, setting._outset.past.ssb[-1, :20]
    ssb = found.series("ssb_over_bmsy") * points["Bmsy"]
    assert found.fitness("bmsy") == pytest.approx(-np.square(ssb - points["Bmsy"]).sum())
    rise = (ssb < points["Blim"]).mean() / (start < points["Blim"]).mean()
    assert found.fitness("status_quo") == pytest.approx(-rise * np.square(ssb.T - start).sum())
    tuned = mse.optimise(setting, found.procedure, {"mean_catch_years": (1, 5)}, fitness="bmsy")
    each = [run(setting, found.procedure.replace(mean_catch_years=n)) for n in range(1, 6)]
    assert tuned.fitness == pytest.approx(max(one.fitness("bmsy") for one in each))


def test_the_lognormal_history_has_its_two_spreads():
    setting = simulation(history="lognormal", replicates=1000, data_years=100)
    logs = np.log(setting._outset.past.f / setting.model.reference_points["Fmsy"])
    assert logs.mean(0).std() == pytest.approx(1, abs=0.06)
    assert logs.std(0).mean() == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("name", "before", "after", "words"),
    [
        ("rays/cuckoo", "= 0.292", "= -0.292", "[female]: natural_mortality must be above 0"),
        ("rays/cuckoo", "female = 6", "female = 0.1", "do not replace themselves"),
        ("rays/cuckoo", "lmat = 56.9", "lmat = 569", "[male]: lmat (569) must be below linf"),
        ("rays/cuckoo", "past_catch = 700", "", "The key 'past_catch' is missing"),
        ("rays/cuckoo", "[male]", "[life_history]", "[life_history] has no effect"),
        ("escapement", "= 92000", "= 92000000", "Give all in one unit"),
        ("escapement", "0.272, 0.394]", "0.272]", "numbers_sd has 3 ages"),
    ],
)
def test_an_impossible_file_gets_one_message(name, before, after, words, tmp_path):
    text = (DATA / "mse" / f"{name}.toml").read_text()
    assert before in text
    text = text.replace('"procedures.toml"', '{ it.kind = "true_fmsy" }')
    (path := tmp_path / "stock.toml").write_text(text.replace(before, after))
    done = invoke("mse", path, "--out", tmp_path / "report")
    assert (done.exit_code, done.stderr.count("\n")) == (2, 1)
    assert words in done.stderr


def test_elasticities_know_what_is_only_a_scale():
    rays, sprat = (example(name).elasticities() for name in ("rays/cuckoo", "escapement"))
    assert list(rays["density_dependence"]) == pytest.approx([0, -1, -1, -1, -1], abs=1e-3)
    assert sprat.loc["B0", "weight"] == sprat.loc["B0", "recruits"] == 1


def test_several_files_run_with_one_command(tmp_path):
    (tmp_path / "rules.toml").write_text('[procedures.it]\nkind = "true_fmsy"')
    for name, k in (("slow", 0.2), ("fast", 0.4)):
        (tmp_path / f"{name}.toml").write_text(
            f'procedures = "rules.toml"\nlife_history = {{ linf = 40, k = {k}, l50 = 24 }}\n'
            'operating_model.kind = "age"\nsimulation = { replicates = 20, years = 10 }'
        )
    files, out = [tmp_path / "slow.toml", tmp_path / "fast.toml"], tmp_path / "out"
    assert invoke("mse", *files, "--out", out).exit_code == 0
    assert all((out / name / "report.html").exists() for name in ("slow", "fast", "."))
    rows = (out / "tables" / "statistics.csv").read_text("utf-8-sig").splitlines()
    assert [row.partition(",")[0] for row in rows] == ["file", *["slow"] * 3, *["fast"] * 3]
    assert not list(tmp_path.glob("*.checkpoint"))
    assert "a name of its own" in invoke("mse", files[0], files[0], "--out", out).stderr


def test_converged_only_drops_a_replicate_for_every_procedure():
    study = config.read(DATA / "mse" / "wklife9" / "s02.toml")
    rules = {name: study.procedures[name] for name in ("true Fmsy", "MSY35")}
    result = mse.evaluate(study.simulation(False).replace(replicates=12, years=3), rules)
    kept = ~result["MSY35"].series("unconverged").any(1)
    assert 2 <= kept.sum() < 12
    assert (result.converged == kept).all()
    wanted = result["true Fmsy"].series("catch")[kept].mean()
    assert result.table(converged_only=True)["mean_catch"]["true Fmsy"] == pytest.approx(wanted)
