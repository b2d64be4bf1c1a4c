"""The sampler, its priors and its checks."""

import json
import pickle
import warnings

import jax
import numpy as np
import pytest
import small_model
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from small_model import NO_DEFAULTS, QUICK, TRUTH, informed_fit, quick_posterior
from support import FAILING

import spm
from spm import LogNormal
from spm._engine import flow
from spm._laplace import run
from spm._posterior import chains, convergence, doubts, paths, sampler, weak


def arviz():
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz
    return arviz


def altered(posterior, **arrays):
    return spm.Posterior(posterior.fit, posterior._settings, posterior._arrays | arrays)


def test_a_well_informed_posterior_is_close_to_the_laplace_fit():
    posterior = quick_posterior()
    for name in ("K", "r", "q1", "sdf", "MSY", "B_last", "BBmsy_last", "FFmsy_last", "bkfrac"):
        drawn, fitted = posterior.estimates[name], posterior.fit.estimates[name]
        assert abs(np.log(drawn.estimate / fitted.estimate)) < 0.5 * fitted.log_sd, name
        assert drawn.log_sd == pytest.approx(fitted.log_sd, rel=0.25), name
    assert list(posterior.estimates) == list(posterior.fit.estimates)
    assert posterior.estimates["n"].draws == pytest.approx(np.full((2, 150), 2.0))
    middle = [source.trajectory("BBmsy").at(2020.5) for source in (posterior, posterior.fit)]
    assert middle[0].upper == pytest.approx(middle[1].upper, rel=0.04)


def test_the_weights_turn_the_laplace_marginal_into_a_particle_filters():
    p, step = TRUTH | {"sdb": 0.1, "sdf": 1.2, "sdc": 0.6, "sdi1": 0.3}, 0.25
    first_b, first_f = LogNormal(0.8, 0.3), LogNormal(0.2, 0.5, time=2000)
    stock, _ = small_model.simulated(TRUTH | {"sdf": 0.4}, 8, step, np.random.default_rng(1))
    priors = NO_DEFAULTS | {"bkfrac": first_b, "F": first_f}
    fit = spm.fit(stock, spm.Model(fixed=p | {"n": 2}, priors=priors, step=step, stabilise=False))
    random = np.random.default_rng(0)
    truth = small_model.log_marginal_likelihood(stock, p, step, first_b, first_f, random)
    anchor, thetas = (
        paths.anchor_at(fit._setup, fit._outcome),
        np.tile(fit._outcome.theta, (1, 400, 1)),
    )
    weights = np.exp(paths.given(fit._setup, anchor, thetas, "exact", random)["log_weight"])
    assert abs(truth + fit.objective) > 0.06
    assert np.log(weights.mean()) == pytest.approx(truth + fit.objective, abs=0.02)


def test_the_sampled_density_is_the_fits_with_the_weak_priors():
    posterior = quick_posterior()
    quantities = posterior._quantities
    for draw in (0, 77, 299):
        theta = quantities.theta[draw]
        expected = run.evaluate(posterior._setup, theta).objective
        assert posterior._arrays["objective"].ravel()[draw] == pytest.approx(expected, abs=1e-4)
    assert set(posterior.weak_priors) == {"K", "m", "q1", "bkfrac", "F"}
    assert set(posterior.priors().query("origin == 'weak'").index) == set(posterior.weak_priors)


def test_the_same_seed_gives_the_same_draws_on_any_number_of_threads(monkeypatch):
    short, seen = QUICK | {"draws": 20, "warmup": 20}, []
    first = spm.sample(informed_fit(), **short | {"progress": lambda *now: seen.append(now)})
    monkeypatch.setattr(sampler, "default_workers", lambda: 1)
    again, other = (spm.sample(informed_fit(), **short, seed=seed) for seed in (0, 1))
    assert again.to_dict() == first.to_dict() != other.to_dict()
    assert seen[0][:2] == ("draws", 0)
    assert seen[-1][1] == seen[-1][2]
    assert not jax.config.jax_enable_x64


@pytest.mark.parametrize(
    ("model", "lacking"),
    [
        ({}, "K m q1 sdb sdf bkfrac F"),
        ({"priors": {"r": LogNormal(0.5, 0.3), "bkfrac": LogNormal(0.9, 0.2)}}, "K q1 sdb sdf F"),
        ({"priors": NO_DEFAULTS, "fixed": {"K": 1000}}, "n m q1 sdb sdf sdc sdi1 bkfrac F"),
        ({"priors": {"sdi": LogNormal(0.05, 0.3), "q": LogNormal(0.02, 1)}}, "K m sdf bkfrac F"),
    ],
)
def test_weak_priors_go_only_where_one_is_lacking(model, lacking):
    fit = spm.fit(small_model.well_informed(), spm.Model(step=0.25, **model))
    assert set(weak.choose(fit)) == set(lacking.split())


def test_kilograms_only_shift_the_density():
    tonnes, kilograms = informed_fit(), informed_fit(1000.0)
    priors = [weak.choose(fit) for fit in (tonnes, kilograms)]
    scales = {"K": 1000, "m": 1000, "q1": 0.001}
    for name, prior in priors[0].items():
        assert priors[1][name].median == pytest.approx(prior.median * scales.get(name, 1))
    setup, shift = weak.added(kilograms, priors[1]), np.zeros(len(tonnes._outcome.theta))
    for name, scale in scales.items():
        shift[setup.parameters.places[name]] = np.log(scale)
    posterior = quick_posterior()
    for theta, objective in zip(
        posterior._quantities.theta[:5], posterior._arrays["objective"][0], strict=False
    ):
        assert run.evaluate(setup, theta + shift).objective == pytest.approx(objective, abs=1e-4)


@pytest.mark.parametrize(("prior_sd", "leans"), [(0.5, True), (10, False)])
def test_influence_is_the_shift_of_a_conjugate_normal(prior_sd, leans):
    sd = (1 + prior_sd**-2) ** -0.5  # with one observation of sd 1
    values = np.exp(sd * stats.norm.ppf((np.arange(4000) + 0.5) / 4000))
    found = doubts.influence(LogNormal(1, prior_sd), values, {"answer": values})
    assert found == pytest.approx(sd / prior_sd, rel=0.01)
    assert bool(doubts.of_priors({"K": found})) == leans


@given(st.integers(0, 1000), st.floats(0, 0.9), st.floats(0, 1))
def test_the_checks_of_mixing_are_arviz_s(seed, memory, offset):
    from scipy.signal import lfilter

    draws = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=(4, 500)))
    draws = np.exp(draws + offset * np.array([[0], [0], [0], [0.3]]))
    own = convergence.mixing(draws)
    assert own.rhat == pytest.approx(float(arviz().rhat(draws)), rel=1e-6)
    assert own.ess_bulk == pytest.approx(float(arviz().ess(draws)), rel=0.1)


@pytest.mark.parametrize("shape", [0.2, 1.0])
def test_pareto_k_finds_the_shape_of_a_tail(shape):
    weights = stats.genpareto.ppf((np.arange(4000) + 0.5) / 4000, shape)
    found = doubts.Weights.of(np.log(weights))
    assert found.pareto_k == pytest.approx(shape, abs=0.05)
    assert found.unreliable == (shape > 0.7)


@given(st.integers(0, 1000))
def test_any_map_is_invertible_and_keeps_the_density(seed):
    random, used = np.random.default_rng(seed), 1.0 * (np.arange(12) < 7)
    bend = jax.tree.map(lambda a: a + random.normal(0, 0.1, a.shape), flow.straight(12, random))
    place = np.tile(random.normal(size=12) * used, (256, 1))
    place[1:8, :7] += 1e-6 * np.eye(7)
    inner = flow.Points(place, 0.5 * (place**2).sum(1), place)
    outer = chains._convert(bend, used, inner, True)
    moves = (outer.place[1:8] - outer.place[0])[:, :7] / 1e-6
    assert outer.value[0] - inner.value[0] == pytest.approx(np.linalg.slogdet(moves)[1], abs=1e-3)
    slopes = (outer.value[1:8] - outer.value[0]) / 1e-6
    assert moves @ outer.slope[0, :7] == pytest.approx(slopes, abs=1e-3)
    for back, first in zip(chains._convert(bend, used, outer, False), inner, strict=True):
        assert back == pytest.approx(first, abs=1e-7)


def test_resampling_follows_the_weights_and_keeps_the_order():
    weights = np.tile([3.0, 0.0, 1.0, 0.0], (2, 25))
    with np.errstate(divide="ignore"):
        chosen = sampler._resampled(np.log(weights), np.random.default_rng(0))
    assert (np.diff(chosen) >= 0).all()
    assert (np.bincount(chosen[1], minlength=100) == weights[1]).all()


def test_a_fault_stands_beside_every_number():
    posterior = quick_posterior()
    posterior = altered(posterior, diverging=np.tile(np.arange(150) < 3, (2, 1)) * 1.0)
    assert not posterior.reliable
    assert "effective size" in posterior.warning
    assert "2.0% divergences" in posterior.warning
    assert {"not_mixed", "divergences"} <= {flag.code for flag in posterior.flags}
    for table in (posterior.table(), posterior.compare(), posterior.priors()):
        assert (table["warning"] == posterior.warning).all()
    for shown in (posterior, posterior.estimates["K"], posterior.trajectory("B").at(2010)):
        assert "UNRELIABLE DRAWS" in repr(shown)
    result = json.loads(json.dumps(posterior.to_dict(), allow_nan=False))
    assert result["estimates"]["MSY"]["warning"] == posterior.warning
    assert result["approximate"]


def test_draws_without_reference_points_are_counted():
    posterior = quick_posterior()
    parameters = posterior._arrays["parameters"].copy()
    parameters[0, :30, posterior._settings["parameters"].index("sdb")] = np.log(3)
    posterior = altered(posterior, parameters=parameters)
    assert posterior.estimates["BBmsy_last"].undefined == pytest.approx(0.1)
    assert np.isfinite(posterior.estimates["BBmsy_last"].upper)
    assert posterior.estimates["K"].undefined == 0
    assert any("30 of 300 draws" in flag.message for flag in posterior.flags)


def test_a_posterior_survives_pickling():
    posterior = quick_posterior()
    assert posterior.to_dict() == pickle.loads(pickle.dumps(posterior)).to_dict()


def test_arviz_gets_named_years_and_each_observations_density():
    posterior = quick_posterior()
    data, stock = posterior.to_arviz(prior=False), posterior.fit.stock
    assert data.posterior["B"].dims == ("chain", "draw", "year")
    assert list(data.posterior["year"]) == list(range(2000, 2051))
    assert "n" not in data.posterior
    assert data.sample_stats["diverging"].dtype == bool
    assert data.observed_data["catch"].sel(catch_year=2003) == stock.catch.value[3]
    predicted = (data.posterior["q1"] * data.posterior["B"]).values[..., :-1]
    sd = data.posterior["sdi1"].values[..., None]
    expected = stats.norm.logpdf(np.log(stock.indices[0].value), np.log(predicted), sd)
    assert data.log_likelihood["indices"].values == pytest.approx(expected)
    errors = np.log(data.posterior_predictive["indices"].values / predicted) / sd
    assert stats.kstest(errors.ravel(), "norm").pvalue > 0.001
    assert np.median(data.posterior_predictive["catch"], (0, 1)) == pytest.approx(
        stock.catch.value, rel=0.15
    )
    with warnings.catch_warnings(action="ignore"):
        assert list(arviz().summary(data, var_names=["K", "r"]).index) == ["K", "r"]
        assert arviz().loo(data, var_name="indices") is not None
        assert np.isfinite(np.asarray(arviz().ess(data, var_names=["B"])["B"])).all()


@pytest.mark.slow
def test_prior_draws_follow_priors_on_functions_of_the_parameters():
    priors = {"r": LogNormal(0.5, 0.2), "bkfrac": LogNormal(0.8, 0.1), "n": LogNormal(2, 0.7)}
    fit = spm.fit(small_model.well_informed(), spm.Model(step=0.25, priors=priors))
    posterior = spm.sample(fit, **QUICK | {"draws": 20})
    data = posterior.to_arviz()
    priors |= {"alpha1": LogNormal(1, 2), "K": posterior.weak_priors["K"]}
    for name, prior in priors.items():
        z = np.log(data.prior[name].values.ravel() / prior.median) / prior.sd
        assert stats.kstest(z, "norm").pvalue > 0.001, name
    first = (data.prior["q1"] * data.prior["B"].isel(year=0)).values
    errors = np.log(data.prior_predictive["indices"].values[..., 0] / first) / data.prior["sdi1"]
    assert stats.kstest(errors.values.ravel(), "norm").pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"draws": 5}, "draws must be at least 20"),
        ({"draws": 10**9}, "draws must be at most 100,000"),
        ({"warmup": 10**9}, "warmup must be at most 100,000"),
        ({"chains": 1000}, "chains must be at most 100"),
        ({"chains": 50, "draws": 10_000}, "400,000 draws in all"),
        ({"chains": 1.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"target_accept": 1}, "below 1"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(spm.InputError, match=message):
        spm.sample(informed_fit(), **options)


def test_only_a_converged_fit_can_be_sampled(batch):
    with pytest.raises(spm.InputError, match="not a Stock"):
        spm.sample(batch[FAILING])
    with pytest.raises(spm.ResultError, match="no posterior"):
        spm.sample(spm.fit(batch[FAILING]))
