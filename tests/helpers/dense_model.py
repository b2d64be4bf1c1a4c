"""The extended model as one dense function of all states, sharing no code with the engine."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm
from scipy.interpolate import BSpline


def cyclic_spline(share, seasons):
    """The weight of each coefficient at those shares of the year."""
    degree = {2: 1, 4: 2}[seasons]
    bump = BSpline.basis_element(np.arange(degree + 2), extrapolate=False)
    return np.array(
        [np.nan_to_num(bump((share * seasons - k + degree) % seasons)) for k in range(seasons)]
    )


class Dense:
    """`time` is the grid with two more points, and `medians` those of every parameter's prior."""

    def __init__(self, stock, model, time, medians, covariate=0.0):
        self.stock, self.model, self.medians = stock, model, medians
        self.time, self.steps, self.covariate = time[:-2], np.diff(time), covariate
        self.points, self.names = len(self.time), list(medians)
        self.pairs = model.harmonics * (model.season_type == "oscillator")
        self.lags = model.seasons * (model.season_type == "spline_ar")
        self.deviations = -(-self.points // self.lags) if self.lags else 0
        self.paths = 2 + model.varying_growth + 2 * self.pairs

    def split(self, u):
        paths = u[: self.paths * self.points].reshape(self.paths, -1)
        z = paths[2] if self.model.varying_growth else 0.0
        return paths[0], paths[1], z, paths[self.paths - 2 * self.pairs :], u[paths.size :]

    def season(self, u, theta):
        *_, turning, deviations = self.split(u)
        if self.pairs or self.model.seasons == 1:
            return turning[::2].sum(0)
        logs = [theta[self.names.index(f"phi{k}")] for k in range(1, self.model.seasons)]
        share = np.floor(self.time % 1 / self.model.step + 1e-9) * self.model.step
        spline = jnp.array([0.0, *logs]) @ cyclic_spline(share, self.model.seasons)
        return spline + (deviations[np.arange(self.points) // self.lags] if self.lags else 0)

    def m(self, u, p):
        m = p["m"] if "m" in p else jnp.where(self.time < self.model.regimes[0], p["m1"], p["m2"])
        return m * jnp.exp(self.split(u)[2]) * p.get("covariate_effect", 1.0) ** self.covariate

    def log_ffmsy(self, u, theta):
        """Without the season, which is averaged over the whole grid."""
        p = dict(zip(self.names, jnp.exp(theta), strict=True))
        plain = self.m(u, p) / (p["K"] * p["n"] ** (-1 / (p["n"] - 1)))
        fmsy = plain - (p["n"] - 1) * (1 - plain) * p["sdb"] ** 2 / (2 - plain) ** 2
        return self.split(u)[1] + jnp.log(jnp.exp(self.season(u, theta)).mean() / fmsy)

    def _observed(self, p, name, value, predicted, sd):
        usual = norm.logpdf(np.log(value), predicted, sd)
        if name not in self.model.robust:
            return usual.sum()
        share = p["robust_odds"] / (1 + p["robust_odds"])
        wide = norm.pdf(np.log(value), predicted, sd * (1 + p["robust_excess"]))
        return jnp.log(share * jnp.exp(usual) + (1 - share) * wide).sum()

    def _summed(self, series, rate):
        start, end = series.time[:, None], (series.time + series.duration)[:, None]
        inside = (self.time > start - 1e-9) & (self.time < end - 1e-9)
        return jnp.log(inside @ (rate * self.steps[:-1]))

    def _fishing(self, p, f):
        model, here, following = self.model, self.steps[:-2], self.steps[1:-1]
        sd = p["sdf"] if "sdf" in p else p["sdf1"]
        sds = sd if "sdf" in p else jnp.where(self.time[1:] >= model.sdf_split, p["sdf2"], sd)
        mean, first = f[:-1] - model.f_bias_correction * following * sds**2 / 2, 0.0
        if model.fishing == "mean_reverting":
            mean += following * p["delta"] * (jnp.log(p["eta"]) - f[:-1])
            first = norm.logpdf(f[0], jnp.log(p["eta"]), sd / jnp.sqrt(2 * p["delta"]))
        return norm.logpdf(f[1:], mean, sds * here**0.5).sum() + first

    def _further_states(self, p, u):
        (_, _, z, turning, deviations), here, total = self.split(u), self.steps[:-2], 0.0
        if self.model.varying_growth:
            total += norm.logpdf(z[0], 0, p["sdm"] / jnp.sqrt(2 * p["psi"]))
            total += norm.logpdf(z[1:], z[:-1] * (1 - p["psi"] * here), p["sdm"] * here**0.5).sum()
        for j in range(1, self.pairs + 1):
            point, damping = turning[2 * j - 2] + 1j * turning[2 * j - 1], p["lambda"]
            noise = point[1:] - point[:-1] * jnp.exp((2j * np.pi * j - damping) * here)
            sd = p[f"sdu{j}"] * jnp.sqrt((1 - jnp.exp(-2 * damping * here)) / (2 * damping))
            total += norm.logpdf(jnp.array([noise.real, noise.imag]), 0, sd).sum()
        if self.lags:
            apart = abs(np.subtract.outer(*[np.arange(self.deviations)] * 2))
            kept = p["ar_odds"] / (1 + p["ar_odds"])
            covariance = p["sdar"] ** 2 * (apart % self.lags == 0) * kept ** (apart / self.lags)
            total += jax.scipy.stats.multivariate_normal.logpdf(
                deviations, 0 * deviations, covariance
            )
        return total

    def joint(self, u, theta):
        """Minus the log density of states, data and priors."""
        p, stock = dict(zip(self.names, jnp.exp(theta), strict=True)), self.stock
        (b, f, *_), n, here = self.split(u), p["n"], self.steps[:-2]
        rate = jnp.exp(f + self.season(u, theta))
        r = n ** (n / (n - 1)) * self.m(u, p) / p["K"]
        drift = r / (n - 1) * (1 - (jnp.exp(b) / p["K"]) ** (n - 1)) - rate - p["sdb"] ** 2 / 2
        total = norm.logpdf(b[1:], b[:-1] + here * drift[:-1], p["sdb"] * here**0.5).sum()
        total += self._fishing(p, f) + self._further_states(p, u)
        caught = self._summed(stock.catch, rate * jnp.exp(b))
        total += self._observed(p, "catch", stock.catch.value, caught, p["sdc"])
        index = stock.indices[0]
        seen = b[abs(self.time - index.time[:, None]).argmin(1)] + jnp.log(p["q1"])
        total += self._observed(p, "indices", index.value, seen, p["sdi1"] * index.sd_factor)
        if stock.effort:
            spent = self._summed(stock.effort, rate / p["qf"])
            total += self._observed(p, "effort", stock.effort.value, spent, p["sde"])
        total += norm.logpdf(b[0] - jnp.log(p["K"]), np.log(0.8), 0.3)
        return -total - norm.logpdf(theta, np.log(list(self.medians.values())), 0.3).sum()

    def laplace(self):
        """A function of (states near the mode, parameters): all that the engine gives there."""

        def objective(theta, mode):
            # At the mode, one Newton step has the mode's own derivative.
            hessian = jax.hessian(self.joint)
            u = mode - jnp.linalg.solve(hessian(mode, theta), jax.grad(self.joint)(mode, theta))
            matrix = hessian(u, theta)
            constant = len(u) / 2 * np.log(2 * np.pi)
            value = self.joint(u, theta) + 0.5 * jnp.linalg.slogdet(matrix)[1] - constant
            return value, (u, jnp.linalg.inv(matrix))

        return jax.jit(jax.value_and_grad(objective, has_aux=True))
