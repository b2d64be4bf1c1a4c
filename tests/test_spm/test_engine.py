"""The O(steps) engine against dense calculations that share no code with it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.scipy.stats import norm

import spm
from spm._engine import production, quasi_newton, small, sweeps
from spm._laplace import run
from spm._problem import setup

STEP, YEARS = 0.25, 8
POINTS = 4 * YEARS + 1
CATCH = np.array([21.0, 30, 38, np.nan, 41, 33, 27, 24])
INDEX = np.array([9.1, 8.6, 7.0, 6.6, 4.9, 4.6, 4.9, 5.6])
FACTOR = np.linspace(0.7, 1.4, YEARS)
NAMES = ("m", "K", "n", "sdb", "sdf", "sdc", "q1", "sdi1")
MEDIANS = np.array([35, 300, 1.6, 0.12, 0.25, 0.1, 0.03, 0.15])


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def bmsy(theta):
    m, K, n, sdb = jnp.exp(theta[:4])
    plain = K * n ** (-1 / (n - 1))
    f = m / plain
    return plain * (1 - (1 + f * (n - 2) / 2) * sdb**2 / (f * (2 - f) ** 2))


def joint(u, theta):
    b, f = u[:POINTS], u[POINTS:]
    m, K, n, sdb, sdf, sdc, q, sdi = jnp.exp(theta)
    growth = n ** (n / (n - 1)) / (n - 1) * m / K * (1 - (jnp.exp(b) / K) ** (n - 1))
    drift = growth - jnp.exp(f) - sdb**2 / 2
    caught, seen = (jnp.exp(b + f)[:-1] * STEP).reshape(YEARS, 4).sum(1), np.isfinite(CATCH)
    return -(
        norm.logpdf(b[1:], (b + STEP * drift)[:-1], sdb * STEP**0.5).sum()
        + norm.logpdf(f[1:], f[:-1], sdf * STEP**0.5).sum()
        + norm.logpdf(np.log(CATCH[seen]), jnp.log(caught)[seen], sdc * FACTOR[seen]).sum()
        + norm.logpdf(np.log(INDEX), jnp.log(q) + b[2::4], sdi).sum()
        + norm.logpdf(theta, np.log(MEDIANS), 0.4).sum()
        + norm.logpdf(b[0] - jnp.log(K), np.log(0.8), 0.3)
        + norm.logpdf(b[20] - jnp.log(bmsy(theta)), 0, 0.5)
    )


@jax.jit
def newton(u, theta):
    return u - jnp.linalg.solve(jax.hessian(joint)(u, theta), jax.grad(joint)(u, theta))


@jax.jit
@jax.value_and_grad
def dense_objective(theta, mode):
    u = newton(mode, theta)  # at the mode, one Newton step has the mode's own derivative
    return (
        joint(u, theta)
        + 0.5 * jnp.linalg.slogdet(jax.hessian(joint)(u, theta))[1]
        - POINTS * jnp.log(2 * jnp.pi)
    )


def dense_mode(theta, u):
    for _ in range(6):
        u = newton(u, theta)
    return u


@pytest.fixture(scope="module")
def small_fit():
    years = 2000 + np.arange(YEARS)
    stock = spm.Stock(spm.Catch(years, CATCH, sd_factor=FACTOR), spm.Index(years + 0.5, INDEX))
    priors = {name: spm.LogNormal(median, 0.4) for name, median in zip(NAMES, MEDIANS, strict=True)}
    priors |= {
        "alpha": None,
        "beta": None,
        "bkfrac": spm.LogNormal(0.8, 0.3),
        "BBmsy": spm.LogNormal(1, 0.5, time=2005),
    }
    return spm.fit(stock, spm.Model(priors=priors, step=STEP, stabilise=False))


def places(fit):
    return [fit._setup.parameters.places[name] for name in NAMES]


def states(point):
    return np.concatenate([x[:POINTS] for x in point.latent.states])


@given(shift=st.lists(st.floats(-0.4, 0.4), min_size=8, max_size=8))
def test_objective_gradient_and_state_covariance_agree_with_dense_autodiff(small_fit, shift):
    theta, padded = np.log(MEDIANS) + shift, small_fit._outcome.theta.copy()
    padded[places(small_fit)] = theta
    point = run.evaluate(small_fit._setup, padded)
    mode = dense_mode(theta, states(point))
    objective, gradient = dense_objective(theta, mode)
    inverse = np.linalg.inv(jax.hessian(joint)(mode, theta))

    np.testing.assert_allclose(states(point), mode, atol=1e-8)
    assert point.objective == pytest.approx(float(objective), abs=1e-8)
    np.testing.assert_allclose(point.gradient[places(small_fit)], gradient, atol=2e-5)
    (bb,), (fb, ff) = point.covariance
    np.testing.assert_allclose(np.r_[bb[:POINTS], ff[:POINTS]], np.diag(inverse), rtol=2e-5)
    np.testing.assert_allclose(fb[:POINTS], np.diag(inverse, POINTS), atol=1e-6)


def test_standard_errors_agree_with_the_dense_delta_method(small_fit):
    theta = small_fit._outcome.theta[places(small_fit)]
    mode = dense_mode(theta, states(small_fit._outcome.point))
    up, down = (
        [dense_objective(at, dense_mode(at, mode))[1] for at in theta + h * np.eye(8)]
        for h in (1e-4, -1e-4)
    )
    covariance = np.linalg.inv((np.array(up) - np.array(down)) / 2e-4)
    np.testing.assert_allclose(small_fit.covariance(), covariance, atol=1e-6)

    slopes = jax.jacfwd(newton, 1)(mode, theta)[:POINTS] - jax.grad(lambda t: jnp.log(bmsy(t)))(
        theta
    )
    own = np.diag(np.linalg.inv(jax.hessian(joint)(mode, theta)))[:POINTS]
    want = np.sqrt(own + np.einsum("ip,pq,iq->i", slopes, covariance, slopes))
    np.testing.assert_allclose(small_fit.trajectory("BBmsy").log_sd, want, rtol=1e-5)


@pytest.mark.parametrize(("size", "sums"), [(1, 0), (2, 1), (3, 2)])
def test_sweeps_agree_with_a_dense_matrix_in_any_dimensions(size, sums):
    random, steps = np.random.default_rng(size), 7
    moves = 0.5 * random.normal(size=(steps, size, size))
    variance, residual = random.uniform(0.1, 1, (steps, size)), random.normal(size=(steps, size))
    moves[-1], variance[-1], residual[-1] = np.eye(size), 0, 0
    roots, slope = random.normal(size=(steps, size, size)), random.normal(size=(steps, size))
    curvature, shares = roots @ roots.transpose(0, 2, 1), random.normal(size=(steps, sums, size))
    closes = np.array([np.arange(steps) % (lane + 2) == 1 for lane in range(sums)]).reshape(
        sums, steps
    )

    pick = np.eye(steps * size).reshape(steps, size, -1)
    hessian = sum(pick[i].T @ curvature[i] @ pick[i] for i in range(steps))
    gradient = slope.ravel().copy()
    for i in range(steps - 1):
        rows = pick[i + 1] - moves[i] @ pick[i]
        hessian += rows.T @ (rows / variance[i][:, None])
        gradient += rows.T @ (residual[i] / variance[i])
    for lane in range(sums):
        total = 0
        for i in range(steps):
            total = total + shares[i, lane] @ pick[i]
            if closes[lane, i]:
                hessian, total = hessian + 3 * np.outer(total, total), 0

    def columns(array):
        return tuple(jnp.asarray(column) for column in array.T)

    rows = [columns(moves[:, k]) + (0.0,) * sums for k in range(size)]
    rows += [columns(shares[:, k]) + tuple(float(j == k) for j in range(sums)) for k in range(sums)]
    lower = small.symmetric(size, lambda i, j: jnp.asarray(curvature[:, i, j]))
    chain = sweeps.Chain(
        tuple(rows), columns(variance), lower, columns(3.0 * closes.T), columns(1.0 - closes.T)
    )

    @jax.jit
    def sweep():
        load = sweeps.Load(columns(slope), columns(residual))
        factor, solution = sweeps.factor_and_solve(chain, load, steps)
        return (
            solution,
            sweeps.solve(chain, load, factor, steps),
            sweeps.half_log_determinant(chain, factor, steps),
        )

    solution, again, (half_log_det, derivative) = sweep()
    for found in (solution, again):
        np.testing.assert_allclose(
            np.array(found.states).T.ravel(), -np.linalg.solve(hessian, gradient), atol=1e-10
        )
    assert 2 * half_log_det - np.log(variance[:-1]).sum() == pytest.approx(
        np.linalg.slogdet(hessian)[1], abs=1e-10
    )
    variances = 2 * np.array([row[-1] for row in derivative.curvature]).T.ravel()
    np.testing.assert_allclose(variances, np.diag(np.linalg.inv(hessian)), atol=1e-10)


def test_steps_after_the_data_add_nothing(albacore_fit):
    longer = setup.build(albacore_fit.stock, albacore_fit.model, until=2003)
    point = run.evaluate(longer, albacore_fit._outcome.theta)
    assert longer.length > albacore_fit._setup.length
    assert point.objective == pytest.approx(albacore_fit.objective, abs=1e-8)


@pytest.mark.parametrize("log_n", [0.0, 1e-9, -1e-6, 1e-4])
def test_growth_is_smooth_through_the_fox_model(log_n):
    def growth(log_n):
        theta = jnp.zeros(8).at[:3].set(jnp.array([np.log(20), np.log(200), log_n]))
        return production.growth_rate(production.unpack(theta), jnp.log(50.0))

    fox = np.e * 20 / 200 * np.log(4)
    slope = fox * (0.5 - np.log(4) / 2)
    assert growth(log_n) == pytest.approx(fox + slope * log_n, abs=1e-9)
    assert jax.grad(growth)(log_n) == pytest.approx(slope, abs=1e-4)


def test_the_sweep_operator_inverts_and_detects_a_saddle():
    root = np.random.default_rng(0).normal(size=(6, 6))
    matrix = root @ root.T + np.eye(6)
    inverse, positive = quasi_newton.invert(jnp.asarray(matrix))
    np.testing.assert_allclose(inverse, np.linalg.inv(matrix), atol=1e-12)
    assert positive
    shifted = matrix - 1.01 * np.linalg.eigvalsh(matrix)[0] * np.eye(6)
    assert not quasi_newton.invert(jnp.asarray(shifted))[1]


@pytest.mark.slow
def test_catch_intervals_that_share_a_step_each_count_it(albacore):
    time = np.r_[1967.3, albacore.catch.time[1:]]
    catch = spm.Catch(
        time, albacore.catch.value * np.diff([*time, 1990]), duration=np.diff([*time, 1990])
    )
    fit = spm.fit(
        spm.Stock(catch, spm.Index(time, albacore.indices[0].value)), spm.Model(fixed={"sdc": 1e-3})
    )
    rate = fit.trajectory("catch_rate").estimate / 16
    assert [rate[:12].sum(), rate[11:27].sum()] == pytest.approx(catch.value[:2], rel=1e-3)
