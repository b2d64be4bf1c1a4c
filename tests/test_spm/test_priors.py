"""Inverse-gamma priors on variances, and bounds on n, in the Laplace fit and all that uses it."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from support import DATA, FAILING, invoke

import assessment
import diagnostics
import hcr
import spm
from assessment._command import options
from spm import Bounds, InverseGamma, LogNormal
from spm._laplace import run as _run
from spm._problem.setup import build

BOTH = {"sdb": InverseGamma(4, 0.01), "n_bounds": Bounds(1, 4)}


def bounded(stock, lower=None, upper=None, **model):
    return spm.fit(stock, spm.Model(priors={"n_bounds": Bounds(lower, upper)}, **model))


def of_log_sd(prior, sd):
    """SciPy's log density of the variance, with the Jacobian from log sd."""
    return stats.invgamma.logpdf(sd**2, prior.shape, scale=prior.scale) + math.log(2 * sd**2)


@pytest.fixture(scope="module")
def held(albacore):
    """Albacore's own n is 0.69."""
    return bounded(albacore, 1.2, 4)


@pytest.fixture(scope="module")
def both(albacore):
    return spm.fit(albacore, spm.Model(priors=BOTH))


@pytest.mark.parametrize(
    "prior",
    [LogNormal(2, 0.5), spm.Normal(0.5, 0.05), spm.Gamma(3, 4), InverseGamma(4, 0.01)],
)
def test_each_density_is_of_the_log_and_moves_by_its_sds(prior):
    logs = np.linspace(-8, 8, 40001)
    densities = [np.exp(own._log_density(logs)) for own in (prior, prior._moved(0.5))]
    assert integrate.trapezoid(densities, logs) == pytest.approx([1, 1], rel=1e-4)
    mean, moved = integrate.trapezoid(densities * logs, logs)
    sd = integrate.trapezoid(densities[0] * (logs - mean) ** 2, logs) ** 0.5
    assert (moved - mean) / sd == pytest.approx(0.5, abs=0.1)


@given(st.sampled_from(["sdb", "sdf", "sdc", "sdi"]), st.floats(0.001, 50), st.floats(0.0001, 1))
def test_an_inverse_gamma_adds_scipys_density_to_the_objective(albacore_fit, name, shape, scale):
    prior, base = InverseGamma(shape, scale), albacore_fit
    setup = build(base.stock, spm.Model(priors={name: prior}))
    point = _run.evaluate(setup, base._outcome.theta, base._outcome.point.latent)
    sd = base.estimates[name.replace("sdi", "sdi1")].estimate
    assert base.objective - point.objective == pytest.approx(of_log_sd(prior, sd), abs=1e-6)


def test_the_estimate_under_an_inverse_gamma_is_the_mode_of_the_profile(albacore):
    prior, schaefer = InverseGamma(4, 0.01), {"n": 2}

    def cost(log_sd):
        fit = spm.fit(albacore, spm.Model(fixed=schaefer | {"sdb": math.exp(log_sd)}))
        return fit.objective - of_log_sd(prior, math.exp(log_sd))

    best = optimize.minimize_scalar(cost, bounds=(-4, -2), options={"xatol": 1e-4})
    fit = spm.fit(albacore, spm.Model(fixed=schaefer, priors={"sdb": prior}))
    assert fit.objective == pytest.approx(best.fun, abs=1e-6)
    assert fit.estimates["sdb"].estimate == pytest.approx(math.exp(best.x), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sde", "sdf2"])
def test_the_sds_of_extensions_take_an_inverse_gamma(albacore, name):
    catch, prior = albacore.catch, InverseGamma(3, 0.05)
    effort = spm.Effort(catch.time, catch.value / albacore.indices[0].value)
    stock, model = spm.Stock(catch, effort=effort), spm.Model(sdf_split=1980, stabilise=False)
    base, other = (
        spm.fit(stock, model.replace(fixed={"n": 2, name: 0.15}, priors=priors))
        for priors in ({}, {name: prior})
    )
    assert base.objective - other.objective == pytest.approx(of_log_sd(prior, 0.15), abs=1e-6)


def test_an_n_on_its_bound_is_the_fit_with_n_fixed_there(albacore, held):
    fixed = spm.fit(albacore, spm.Model(fixed={"n": 1.2}))
    assert held.converged
    assert held.plausible
    assert held.largest_gradient < 1e-3
    assert [flag.code for flag in held.flags] == ["n_at_bound"]
    assert "lower bound, 1.2" in held.flags[0].message
    assert held.objective == pytest.approx(fixed.objective, abs=1e-7)
    columns = ["estimate", "log_sd"]
    assert held.table()[columns].to_numpy() == pytest.approx(fixed.table()[columns], rel=1e-3)
    for timing in ({}, {"interval": (1991, 1992), "intermediate_catch": 24}):
        wanted = hcr.advise(fixed, **timing).catch
        assert hcr.advise(held, **timing).catch == pytest.approx(
            wanted, rel=0.01 if timing else 1e-3
        )


def test_bounds_that_are_not_met_change_nothing(albacore, albacore_fit):
    fit = bounded(albacore, 0.1, 10)
    assert fit.objective == pytest.approx(albacore_fit.objective, abs=1e-8)
    assert fit.covariance().to_numpy() == pytest.approx(albacore_fit.covariance(), abs=1e-3)
    assert fit.flags == albacore_fit.flags


@settings(max_examples=12)
@given(st.integers(0, 15), st.floats(0.3, 3), st.floats(1.05, 2))
def test_a_bounded_fit_is_a_minimum_within_its_bounds(batch, number, lower, width):
    fit = bounded(list(batch.values())[number], lower, lower * width)
    n = math.exp(fit._outcome.theta[2])
    assert lower * (1 - 1e-12) <= n <= lower * width * (1 + 1e-12)
    if fit.converged:
        for other in {max(lower, n / 1.02), min(lower * width, n * 1.02)}:
            beside = spm.fit(fit.stock, spm.Model(fixed={"n": other}))
            assert not beside.objective < fit.objective - 1e-6


def test_an_upper_bound_rescues_a_fit_whose_n_runs_away(batch):
    fit = bounded(batch[FAILING], upper=3)
    assert fit.estimates["n"].estimate == pytest.approx(3)
    assert "upper bound" in " ".join(map(str, fit.flags))


def test_a_start_on_a_bound_leaves_it(albacore, albacore_fit):
    fit = bounded(albacore, 0.5, 2, start={"n": 2})
    assert fit.attempts()["objective"][0] == pytest.approx(albacore_fit.objective, abs=1e-6)


def test_restarts_and_peels_keep_within_the_bounds(held):
    found = diagnostics.start_values(held, 10)
    assert found.n_same >= 5
    assert len({run.start["n"] for run in found.restarts}) > 2
    for run in found.restarts:
        assert 1.2 <= run.start["n"] <= 4
        assert 1.2 - 1e-9 < run.estimates.get("n", 2) < 4 + 1e-9
    for peel in diagnostics.retrospective(held, 2).peels:
        assert 1.2 - 1e-9 < peel.fit.estimates["n"].estimate < 4 + 1e-9


def test_leaving_out_an_observation_can_move_n_off_its_bound(albacore):
    changes = diagnostics.influence(bounded(albacore, 0.7, step=0.25)).table()
    assert (changes["status"] == "converged").all()
    assert changes["n"].min() == pytest.approx(0, abs=1e-12)
    assert changes["n"].max() > 0.05


def test_a_profile_of_n_stops_at_its_bounds(albacore, held):
    found = diagnostics.profile(held, "n", points=5)
    assert found.values["n"][[0, -1]] == pytest.approx([1.2, 4])
    last = spm.fit(albacore, spm.Model(fixed={"n": 4}))
    assert found.objective[[0, -1]] == pytest.approx([held.objective, last.objective], abs=1e-5)
    assert found.interval[0] == pytest.approx(1.2)
    with pytest.raises(spm.InputError, match="beyond the model's n_bounds"):
        diagnostics.profile(held, {"n": [1, 2]})


@pytest.mark.parametrize(("name", "value"), [("sdb", 0.08), ("K", 150.0)])
def test_a_profile_keeps_the_new_priors(both, name, value):
    fixed = spm.fit(both.stock, both.model.replace(fixed={name: value}))
    found = diagnostics.profile(both, {name: [value]})
    assert found.objective[0] == pytest.approx(fixed.objective, abs=1e-5)


def test_the_table_and_the_plot_show_them(both):
    table = both.priors()
    assert table.loc["sdb", "prior"] == "InverseGamma(4, 0.01) on its square"
    assert table.loc["n_bounds", ["prior", "estimate"]].tolist() == ["from 1 to 4", 1]
    panels = {axes.get_title("left"): axes for axes in assessment.plots.priors(both).axes}
    assert {line.get_xdata()[0] for line in panels["n"].lines} == {1, 4}
    sd, density = panels["sdb"].collections[0].get_paths()[0].vertices.T
    assert sd[density.argmax()] == pytest.approx(0.05, rel=0.02)


def test_they_are_saved_and_loaded(tmp_path, albacore, both):
    for fit in (both, bounded(albacore, upper=3)):
        loaded = spm.load(spm.save(fit, tmp_path / "fit.spm"))
        assert (loaded.model, loaded.flags) == (fit.model, fit.flags)
        assert hcr.advise(loaded).catch == pytest.approx(hcr.advise(fit).catch, rel=1e-6)


@pytest.mark.parametrize("backend", ["threads", pytest.param("vmap", marks=pytest.mark.slow)])
def test_a_batch_gives_the_single_fits_advice(both, backend):
    table = assessment.advise_many({"one": both.stock}, both.model, backend=backend)
    assert table.loc["one", "tac"] == pytest.approx(hcr.advise(both).catch, rel=1e-4)
    assert "n_at_bound" in table.loc["one", "flags"]
    first = spm.fit_many({"one": both.stock}, both.model)
    again = spm.fit_many({"one": both.stock}, both.model, start_from=first)["one"]
    assert again.estimates["K"].log_sd == pytest.approx(both.estimates["K"].log_sd, rel=1e-3)


def from_toml(folder, text):
    path = folder / "stock.toml"
    files = json.dumps(str(DATA / "albacore.csv"))
    path.write_text(f"format_version = 1\n[data]\nfiles = [{files}]\n[priors]\n{text}")
    return assessment.read_config(path).read().model


def from_options(*priors):
    return options.model(spm.Model(), priors, None, None, None, False)


def test_python_toml_and_the_command_say_the_same(tmp_path):
    text = "sdb = { shape = 4, scale = 0.01 }\nn_bounds = { lower = 1, upper = 4 }"
    typed = from_options("sdb=invgamma:4,0.01", "n_bounds=1,4")
    assert from_toml(tmp_path, text) == typed == spm.Model(priors=BOTH)
    one_sided = spm.Model(priors={"n_bounds": Bounds(lower=1)})
    assert from_toml(tmp_path, "n_bounds = { lower = 1 }") == from_options("n_bounds=1,inf")
    assert from_options("n_bounds=1,inf") == one_sided
    assert from_options("n_bounds=0,4").priors["n_bounds"] == Bounds(upper=4)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"priors": {"K": InverseGamma(4, 1)}}, "Only an sd"),
        ({"priors": {"n": Bounds(1, 4)}}, "under the name n_bounds"),
        ({"priors": {"n_bounds": (1, 4)}}, r"spm\.Bounds\(lower, upper\)"),
        ({"priors": BOTH, "fixed": {"n": 0.9}}, "fixed at 0.9, but n_bounds keep it from 1 to 4"),
        ({"priors": BOTH, "start": {"n": 5}}, "started at 5"),
        ({"priors": {"n_bounds": Bounds(upper=1), "ngamma": spm.Gamma(2, 2)}}, "only n above 1"),
    ],
)
def test_a_model_that_cannot_work_is_refused(model, message):
    with pytest.raises(spm.InputError, match=message):
        spm.Model(**model)


@pytest.mark.parametrize(
    ("option", "toml", "message"),
    [
        ("n_bounds=4,1", "n_bounds = { lower = 4, upper = 1 }", "Give the lower first"),
        ("n_bounds=-1,4", "n_bounds = { lower = -1 }", "lower bound must be at least"),
        ("n_bounds=0,inf", "n_bounds = {}", "need a lower end"),
        ("n_bounds=1", "n_bounds = [1, 4]", "Write it as .*1.*4"),
        ("sdb=invgamma:4,0", "sdb = { shape = 4, scale = 0 }", "scale must be above 0"),
        ("sdb=invgamma:4", "sdb = { shape = 4 }", r"Write it as .*4.*0\.01"),
        ("sdb=gamma:4,1", "sdb = { shape = 4, rate = 1 }", "invgamma|Unknown key 'rate'"),
        ("K=invgamma:4,1", "K = { shape = 4, scale = 1 }", "Only an sd"),
    ],
)
def test_bad_text_is_refused(tmp_path, option, toml, message):
    with pytest.raises(spm.InputError, match=message):
        from_options(option)
    with pytest.raises(spm.InputError, match=message):
        from_toml(tmp_path, toml)


@pytest.mark.parametrize(("name", "words"), [("sdb", "InverseGamma"), ("n_bounds", "bounds")])
def test_the_export_to_spict_refuses_them(tmp_path, albacore, name, words):
    with pytest.raises(spm.InputError, match=words):
        spm.export_spict(albacore, tmp_path / "inp.json", spm.Model(priors={name: BOTH[name]}))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_report_with_them_can_be_repeated(tmp_path, monkeypatch, both):
    from assessment._report import page as _report

    typed = ("--prior", "sdb=invgamma:4,0.01", "--prior", "n_bounds=1,4")
    invoke("assess", DATA / "albacore.csv", *typed, "--out", tmp_path / "report", "--quiet")
    monkeypatch.chdir(tmp_path / "report")
    catch = json.loads((tmp_path / "report" / "results.json").read_text())["advice"]["catch"]
    script = _report._script(assessment.assess(both.stock, both.model))
    exec(script, names := {})
    assert names["result"].fit.model == both.model
    assert names["result"].advice.catch == pytest.approx(catch, rel=1e-6)
