"""Each extension's objective, gradient and variances against a dense calculation."""

import jax
import numpy as np
import pytest
from dense_model import Dense

import spm
from spm._laplace import run
from spm._problem import smoothing

YEARS = 2000 + np.arange(6.0)
CORE = {"K": 300, "n": 1.6, "sdb": 0.12, "sdc": 0.1, "q1": 0.03, "sdi1": 0.15}
PLAIN = CORE | {"m": 35, "sdf": 0.25}
SPLINE = {"phi1": 1.5, "phi2": 1.3, "phi3": 0.7}
FORMS = {
    "spline, regimes, covariate, mean-reverting F, split sdf, spin-up, soft grid": (
        {"seasons": 4, "regimes": [2003], "fishing": "mean_reverting", "sdf_split": 2002.5}
        | {"f_bias_correction": True, "grid": "soft", "spin_up": 0.5},
        CORE
        | SPLINE
        | {"m1": 35, "m2": 25, "sdf1": 0.25, "sdf2": 0.4, "delta": 0.3, "eta": 0.15}
        | {"covariate_effect": 1.2},
    ),
    "effort, robust errors, varying growth, two seasons": (
        {"seasons": 2, "robust": ["catch", "effort", "indices"], "varying_growth": True},
        PLAIN
        | {"phi1": 1.4, "qf": 0.01, "sde": 0.15, "sdm": 0.2, "psi": 0.3}
        | {"robust_odds": 9, "robust_excess": 3},
    ),
    "two oscillators": (
        {"seasons": 4, "season_type": "oscillator", "harmonics": 2},
        PLAIN | {"sdu1": 0.1, "sdu2": 0.05, "lambda": 0.2},
    ),
    "seasonal deviations": (
        {"seasons": 4, "season_type": "spline_ar"},
        PLAIN | SPLINE | {"sdar": 0.15, "ar_odds": 1.5},
    ),
}


def small_stock(medians):
    random = np.random.default_rng(0)
    time = np.r_[2000, 2001 + np.arange(20) / 4]
    duration = np.diff([*time, 2006])
    pattern = 0.3 * np.sin(2 * np.pi * time) + 0.1 * random.normal(size=len(time))
    catch = spm.Catch(
        time, (24 + 2 * (time - 2000)) * duration * np.exp(pattern), duration=duration
    )
    seen = YEARS + np.array([0.5, 0.4, 0.52, 0.3, 0.5, 0.9])
    index = spm.Index(seen, [7.6, 7.0, 11.5, 6.1, 5.2, 4.9], sd_factor=np.linspace(0.8, 1.3, 6))
    effort = spm.Effort(YEARS[1:], [12, 14, 9, 19, 22]) if "qf" in medians else None
    covariate = None
    if "covariate_effect" in medians:
        covariate = spm.Covariate(YEARS, [0.3, -0.8, 0.0, 1.1, 0.4, -0.5])
    return spm.Stock(catch, index, effort=effort, covariate=covariate)


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize(
    "form", [pytest.param(name, marks=[pytest.mark.slow] * (i > 0)) for i, name in enumerate(FORMS)]
)
def test_extension_agrees_with_dense_autodiff(form):
    settings, medians = FORMS[form]
    priors = {name: spm.LogNormal(median, 0.3) for name, median in medians.items()}
    priors |= {"alpha": None, "beta": None, "bkfrac": spm.LogNormal(0.8, 0.3)}
    stock, step = small_stock(medians), 1 / 8
    fit = spm.fit(stock, spm.Model(priors=priors, step=step, stabilise=False, **settings))
    time = np.arange(2000 - fit.model.spin_up, 2007 + 2.5 * step, step)  # to the management's end
    if fit.model.grid == "soft":
        time = np.union1d(time, stock.indices[0].time)
    covariate = smoothing.smoothed(stock.covariate)(time[:-2]) if stock.covariate else 0.0
    dense = Dense(stock, fit.model, time, medians, covariate)
    laplace, places = dense.laplace(), [fit._setup.parameters.places[name] for name in medians]

    def solved(theta, point):
        """From the engine's states as a start, by Newton's method on the dense density."""
        known = [x[: fit._setup.problem.length] for x in point.latent.states]
        known = [np.pad(x, (0, dense.points - len(x)), "edge") for x in known]
        u = np.concatenate(
            [*known[: dense.paths], *(x[:: dense.lags] for x in known[dense.paths :][:1])]
        )
        for _ in range(8):
            (objective, (u, inverse)), gradient = laplace(theta, u)
        return objective, gradient, u, inverse

    # Away from the optimum, where the gradient is not zero.
    padded, data = fit._outcome.theta.copy(), slice(fit._setup.length)
    padded[places] += np.random.default_rng(1).uniform(-0.2, 0.2, len(places))
    point = run.evaluate(fit._setup, padded)
    objective, gradient, _, inverse = solved(padded[places], point)
    assert point.objective == pytest.approx(float(objective), abs=1e-7)
    np.testing.assert_allclose(point.gradient[places], gradient, atol=5e-5)
    assert abs(gradient).max() > 1
    for k, variance in enumerate(
        np.diag(inverse)[: dense.paths * dense.points].reshape(dense.paths, -1)
    ):
        np.testing.assert_allclose(point.covariance[k][k][data], variance[data], rtol=1e-4)

    # The delta method for F/Fmsy, which reads the season's mean and each step's m.
    theta = fit._outcome.theta[places]
    _, _, u, inverse = solved(theta, fit._outcome.point)
    by_state, by_theta = jax.jit(jax.jacfwd(dense.log_ffmsy, (0, 1)))(u, theta)
    slopes = by_theta - by_state @ inverse @ jax.jit(jax.jacfwd(jax.grad(dense.joint), 1))(u, theta)
    covariance = fit.covariance().loc[list(medians), list(medians)].to_numpy()
    variance = np.diag(by_state @ inverse @ by_state.T + slopes @ covariance @ slopes.T)
    found = fit.trajectory("FFmsy")
    np.testing.assert_allclose(np.log(found.estimate), dense.log_ffmsy(u, theta)[data], atol=1e-6)
    np.testing.assert_allclose(found.log_sd, np.sqrt(variance)[data], rtol=1e-4)
