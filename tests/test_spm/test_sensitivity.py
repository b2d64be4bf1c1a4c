"""What the advice from a posterior rests on, and the posterior under the other kinds of prior."""

import functools
import json
import signal
import threading

import numpy as np
import pytest
import small_model
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from small_model import NO_DEFAULTS, QUICK, informed_fit, quick_posterior

import hcr
import spm
from spm import Bounds, InverseGamma, LogNormal
from spm._engine import bounds
from spm._engine.flow import Points
from spm._laplace import run
from spm._posterior import reweighting, sampler, unbounded
from spm._posterior.sampled import Sampled, Weighted
from spm._posterior.sensitivity import Variants
from spm._problem.penalties import Active

EVEN = (np.arange(4000) + 0.5) / 4000


def of_draws(prior, values, origin="default"):
    """The sensitivity of the 35% quantile of the very quantity that the prior is on."""
    priors = {"x": (Active(prior, origin), reweighting.of_prior(prior, values))}
    return Variants(priors, np.zeros(len(values), bool), "").sensitivity(
        "The advice",
        np.quantile(values, 0.35),
        lambda weights: Weighted._by(values, weights).quantile(0.35),
    )


def normal_posterior(mean, sd, observed):
    """After one observation of the log, with an sd of 1."""
    precision = 1 + sd**-2
    return stats.lognorm(precision**-0.5, scale=np.exp((observed + mean * sd**-2) / precision))


@pytest.mark.parametrize(("sd", "leans"), [(1.5, True), (10, False)])
def test_reweighting_gives_the_conjugate_normals_answers(sd, leans):
    found = of_draws(LogNormal(1, sd), normal_posterior(0, sd, 1).ppf(EVEN))
    changed = {
        "tighter": (0, sd / 2**0.5),
        "wider": (0, sd * 2**0.5),
        "lowered": (-sd / 2, sd),
        "raised": (sd / 2, sd),
    }
    for way, prior in changed.items():
        wanted = normal_posterior(*prior, 1).ppf(0.35)
        assert found.table().loc["x", way] == pytest.approx(wanted, rel=0.002), way
    assert [flag.code for flag in found.flags] == (["catch_leans_on_prior"] if leans else [])


def test_reweighting_gives_the_conjugate_inverse_gammas_answers():
    def sd_after(shape, scale, probability):  # six residuals, whose squares add up to 0.06
        return stats.invgamma.ppf(probability, shape + 3, scale=scale + 0.03) ** 0.5

    found = of_draws(InverseGamma(4, 0.02), sd_after(4, 0.02, EVEN)).table().loc["x"]
    changed = {"tighter": (8, 0.04), "wider": (2, 0.01), "raised": (4, 0.02 * np.exp(0.25))}
    for way, prior in changed.items():
        assert found[way] == pytest.approx(sd_after(*prior, 0.35), rel=0.002), way


def test_a_bound_is_moved_inwards():
    found = of_draws(Bounds(lower=1), 1 + EVEN, "given").table().loc["x"]
    assert found["raised"] == pytest.approx(1.1 + 0.35 * 0.9, rel=0.001)
    assert found[["tighter", "wider", "lowered"]].isna().all()


def test_weights_that_rest_on_a_few_draws_are_called_unreliable():
    found = of_draws(LogNormal(1, 0.5), normal_posterior(0, 0.5, 15).ppf(EVEN), "given")
    row = found.table().loc["x"]
    assert row["unreliable"].startswith("tighter, wider")
    assert row["pareto_k"] > 0.7
    assert "roughly" in found.flags[0].message
    assert found.flags[1].code == "influence_unreliable"


def test_smoothing_keeps_a_pareto_tail_and_tames_an_outlier():
    truth = stats.genpareto.ppf(EVEN, 0.5)
    own = reweighting.Reweighting.of(np.log(truth))
    assert own.pareto_k == pytest.approx(0.5, abs=0.03)
    assert own.weights == pytest.approx(truth / truth.sum(), rel=0.05)
    spiked = reweighting.Reweighting.of(np.log(np.append(truth[:-1], 20 * truth[-1])))
    assert spiked.weights[-1] < 1.5 * own.weights[-1]


@given(st.integers(0, 1000), st.floats(0.01, 0.99))
def test_equal_weights_are_no_weights(seed, probability):
    random = np.random.default_rng(seed)
    draws, kept = random.lognormal(size=60), random.random(60) < 0.7
    draws[:3] = np.nan
    own, wanted = Weighted._by(draws, 0.3 * kept), Sampled._of(draws[kept], "")
    assert own.quantile(probability) == pytest.approx(wanted.quantile(probability))
    assert own.probability_below(1) == pytest.approx(wanted.probability_below(1))
    assert (own.estimate, own.log_sd) == pytest.approx((wanted.estimate, wanted.log_sd))


def test_draws_that_fail_criterion_5_are_counted_and_left_out(monkeypatch):
    # The two catches come from different paths, and at 4,000 differ by 0.5% from that alone.
    monkeypatch.setattr("forecast._sampled.forecaster.USUAL_PATHS", 120_000)
    sound = quick_posterior()
    parameters = sound._arrays["parameters"].copy()
    parameters[1, :, sound._settings["parameters"].index("n")] = np.log(0.1)  # Bmsy/K is 0.077
    mixed = spm.Posterior(sound.fit, sound._settings, sound._arrays | {"parameters": parameters})
    first = spm.Posterior(sound.fit, sound._settings, {k: a[:1] for k, a in sound._arrays.items()})
    advice = hcr.advise(mixed)
    found = advice.sensitivity
    assert found.failing_share == mixed.to_dict()["failing_share"] == 0.5
    assert found.catch_without_failing == pytest.approx(hcr.advise(first).catch, rel=0.003)
    assert abs(advice.catch / found.catch_without_failing - 1) > 0.01
    assert "50.0% of the draws fail criterion 5" in " ".join(repr(advice).split())
    assert "draws_fail_criterion_5" in {flag.code for flag in mixed.flags}


def test_every_prior_in_force_has_its_influence_on_the_advice():
    posterior = quick_posterior()
    found = hcr.advise(posterior).sensitivity
    assert set(found.influence) == set(posterior.priors().index)
    assert found.influence["n"] == 0  # it is fixed
    assert 0 < max(found.influence.values()) < 0.02
    assert found.failing_share == 0
    assert not found.flags
    assert (
        json.loads(json.dumps(found.to_dict(), allow_nan=False))["priors"]["K"]["origin"] == "weak"
    )
    assert hcr.advise(posterior.fit).sensitivity is None


@given(st.floats(0.2, 3), st.floats(1.05, 9), st.floats(0.01, 0.99), st.integers(0, 2))
def test_the_unbounded_coordinates_keep_the_density(lower, width, share, open_end):
    ends = np.log([lower, lower * width])
    theta = np.tile([1.0, 2.0, ends[0] + share * np.log(width)], (2, 1))
    theta[1, 2] += 1e-9
    if open_end < 2:
        ends[open_end] = (-bounds.OPEN, bounds.OPEN)[open_end]
    place, value, slope = unbounded.points_of(Points(theta, theta[:, 2] ** 2, 2 * theta), ends)
    assert bounds.inside(place, ends)[0] == pytest.approx(theta, abs=1e-12)
    stretch = place[1, 2] - place[0, 2]
    assert (value[1] - value[0]) / stretch == pytest.approx(slope[0, 2], abs=1e-3)
    jacobian = 1e-9 / stretch * -(np.expm1(ends[0] - ends[1]) ** -1)
    assert value[0] == pytest.approx(theta[0, 2] ** 2 - np.log(jacobian), abs=1e-3)


def test_an_n_that_the_fit_holds_on_a_bound_is_sampled_within_it(tmp_path):
    base = informed_fit()
    fixed = {name: base.estimates[name].estimate for name in base.covariance().index}
    fit = spm.fit(
        base.stock, spm.Model(step=0.25, fixed=fixed, priors={"n_bounds": Bounds(2.1, 3)})
    )
    assert fit.estimates["n"].log_sd == 0
    posterior = spm.sample(fit, **QUICK)
    n, logs = posterior.estimates["n"], np.linspace(np.log(2.1), np.log(3), 100)
    thetas = np.where(posterior._setup.parameters.free, logs[:, None], fit._outcome.theta)
    costs = np.array([run.evaluate(posterior._setup, theta).objective for theta in thetas])
    mass = integrate.cumulative_trapezoid(np.exp(costs[0] - costs), initial=0)
    ranks = np.interp(np.log(n.draws[:, ::2].ravel()), logs, mass / mass[-1])
    assert stats.kstest(ranks, "uniform").pvalue > 0.001
    assert n.draws.min() > 2.1
    expected = run.evaluate(posterior._setup, posterior._quantities.theta[7]).objective
    assert posterior._arrays["objective"][0, 7] == pytest.approx(expected, abs=1e-4)
    loaded = spm.load(spm.save(posterior, tmp_path / "draws.spm"))
    assert loaded.estimates["n"].estimate == n.estimate


def test_the_draws_use_deterministic_reference_points_if_n_is_fixed_below_one():
    model = informed_fit().model.replace(fixed={"n": 0.9})
    posterior = spm.sample(
        spm.fit(informed_fit().stock, model), **QUICK | {"draws": 20, "warmup": 20}
    )
    draws = {name: own.draws for name, own in posterior.estimates.items()}
    assert draws["Bmsy"] == pytest.approx(draws["K"] * 0.9**10)
    assert draws["BBmsy_last"] == pytest.approx(draws["B_last"] / draws["Bmsy"])
    assert draws["FFmsy_last"] == pytest.approx(draws["F_last"] * draws["Bmsy"] / draws["m"])
    assert "deterministic reference points" in " ".join(hcr.advise(posterior).assumptions)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_does_not_wait_for_a_busy_chain(monkeypatch):
    let_go, waited, first = threading.Event(), [], threading.Lock()

    def busy(*arguments):
        if first.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        waited.append(not let_go.wait(30))
        raise InterruptedError

    monkeypatch.setattr(sampler, "_walk", busy)
    with pytest.raises(KeyboardInterrupt):
        spm.sample(informed_fit(), **QUICK)
    assert not waited
    let_go.set()


@pytest.mark.slow
def test_prior_draws_follow_scipys_inverse_gamma_and_keep_to_the_bounds():
    variances = {"sdb": InverseGamma(4, 0.01), "sdi1": InverseGamma(2, 0.01)}
    priors = NO_DEFAULTS | variances | {"n": LogNormal(2, 1), "n_bounds": Bounds(1.5, 6)}
    model = spm.Model(step=0.25, priors=priors, stabilise=False)
    posterior = spm.sample(spm.fit(small_model.well_informed(), model), **QUICK | {"draws": 20})
    drawn = posterior.to_arviz().prior
    for name, prior in variances.items():
        wanted = stats.invgamma(prior.shape, scale=prior.scale)
        assert stats.kstest(drawn[name].values.ravel() ** 2, wanted.cdf).pvalue > 0.001, name
    wanted = stats.truncnorm(np.log(1.5 / 2), np.log(6 / 2))
    assert stats.kstest(np.log(drawn["n"].values.ravel() / 2), wanted.cdf).pvalue > 0.001


@functools.cache
def albacore_advice(stock, **priors):
    return hcr.advise(spm.sample(spm.fit(stock, spm.Model(priors=priors)), progress=False))


@pytest.mark.slow
def test_albacores_advice_is_said_to_lean_on_n_as_a_rerun_shows(albacore):
    advice = albacore_advice(albacore)
    found = advice.sensitivity
    assert next(iter(found.influence)) == "n"
    assert "leans on the default prior on n" in advice.flags[0].message
    assert "weak prior" not in repr(advice)
    assert found.failing_share == pytest.approx(0.29, abs=0.04)
    tighter = albacore_advice(albacore, n=LogNormal(2, 2**0.5))
    assert found.table().loc["n", "tighter"] == pytest.approx(tighter.catch, rel=0.07)
    passing = albacore_advice(albacore, n_bounds=Bounds(0.1372, 34.6))
    assert found.catch_without_failing == pytest.approx(passing.catch, rel=0.07)
    assert passing.sensitivity.failing_share == 0
