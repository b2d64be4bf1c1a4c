"""The Pella-Tomlinson model (Pedersen and Berg 2017): growth, reference points, priors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from spm._engine.form import CORE_FORM, Form
from spm._engine.small import Entry

# The parameter vector holds the logs of these, then those of q and of sdi, padded to equal length,
# then those of the form's own parameters.
M, K, N, SDB, SDF, SDC = range(6)
CORE = 6


class Parameters(NamedTuple):
    log_m: Array
    log_k: Array
    log_n: Array
    log_sdb: Array
    log_sdf: Array
    log_sdc: Array
    log_q: Array
    log_sdi: Array
    extra: dict[str, Array]  # the logs of Form.parameters


def unpack(theta: Array, form: Form = CORE_FORM) -> Parameters:
    end = len(theta) - len(form.parameters)
    middle = (CORE + end) // 2
    return Parameters(
        theta[M],
        theta[K],
        theta[N],
        theta[SDB],
        theta[SDF],
        theta[SDC],
        theta[CORE:middle],
        theta[middle:end],
        {name: theta[place] for place, name in enumerate(form.parameters, end)},
    )


def regimes(p: Parameters, form: Form) -> Parameters:
    """The parameters with every regime's m."""
    later = (p.extra[f"m{k}"] for k in range(2, form.regimes + 1))
    return p._replace(log_m=jnp.stack([p.log_m, *later]))


_SERIES_BELOW = 0.02  # where the closed forms lose digits, seven terms are exact to round-off


def _series(x: Array, coefficient: Callable[[int], float]) -> Array:
    value = jnp.full_like(x, coefficient(6))
    for power in range(5, -1, -1):
        value = value * x + coefficient(power)
    return value


@jax.custom_jvp
def _box_cox(z: Array, p: Array) -> Array:
    """(exp(p z) - 1) / p, smooth through the Fox model's p = 0."""
    near = z * _series(p * z, lambda k: 1 / math.factorial(k + 1))
    far = (jnp.exp(p * z) - 1) * (1 / jnp.where(p == 0, 1, p))
    return jnp.where(abs(p * z) < _SERIES_BELOW, near, far)


def _box_cox_in_p(dp: Array, value: Array, z: Array, p: Array) -> Array:
    near = z * z * _series(p * z, lambda k: (k + 1) / math.factorial(k + 2))
    far = (z * jnp.exp(p * z) - value) * (1 / jnp.where(p == 0, 1, p))
    return dp * jnp.where(abs(p * z) < _SERIES_BELOW, near, far)


def _box_cox_jvp(
    primals: tuple[Array, Array], tangents: tuple[Entry, Entry]
) -> tuple[Array, Array]:
    (z, p), (dz, dp) = primals, tangents
    value, zero = _box_cox(z, p), jax.custom_derivatives.SymbolicZero
    parts = [] if isinstance(dz, zero) else [dz * jnp.exp(p * z)]
    if not isinstance(dp, zero):
        parts.append(_box_cox_in_p(dp, value, z, p))
    return value, sum(parts[1:], parts[0])


_box_cox.defjvp(_box_cox_jvp, symbolic_zeros=True)


def log_bmsy_over_k(log_n: Array) -> Array:
    """log n^(-1/(n-1)), which is -1 for the Fox model."""
    return -1 / _box_cox(jnp.ones_like(log_n), log_n)


def log_r(p: Parameters) -> Array:
    return p.log_m - p.log_k + p.log_n - log_bmsy_over_k(p.log_n)


def growth_rate(p: Parameters, log_biomass: Array) -> Array:
    """Surplus production per unit of biomass and year."""
    return -jnp.exp(log_r(p)) * _box_cox(log_biomass - p.log_k, jnp.exp(p.log_n) - 1)


class ReferencePoints(NamedTuple):
    bmsy: Array
    fmsy: Array
    msy: Array


def reference_points(p: Parameters, stochastic: Array | bool) -> ReferencePoints:
    """Bmsy, Fmsy and MSY. The stochastic ones are approximations and can be negative."""
    m, n = jnp.exp(p.log_m), jnp.exp(p.log_n)
    b = jnp.exp(p.log_k + log_bmsy_over_k(p.log_n))
    # The corrections have a pole at F = 2, which must not reach the deterministic points.
    f = jnp.where(stochastic, m / b, 1.0)
    noise = jnp.where(stochastic, jnp.exp(2 * p.log_sdb), 0.0)
    return ReferencePoints(
        bmsy=b * (1 - (1 + f * (n - 2) / 2) * noise / (f * (2 - f) ** 2)),
        fmsy=m / b - (n - 1) * (1 - f) * noise / (2 - f) ** 2,
        msy=m * (1 - n / 2 * noise / (f * (2 - f))),
    )


# What an observation of a state may be relative to: nothing, K, 1/q of a group, or Bmsy or Fmsy of
# a regime. The last two are eta, and the biomass that F = eta leads to.
ABSOLUTE, OVER_K, TIMES_Q = range(3)
OVER_ETA, OVER_EQUILIBRIUM = 0, 1  # counted from the end of the reference points


def equilibrium(p: Parameters, fmsy: Array) -> tuple[Array, Array]:
    """log B at equilibrium under F = eta, and whether there is one."""
    n = jnp.exp(p.log_n)
    pressure = jnp.exp(p.extra["eta"]) / (n * jnp.where(fmsy > 0, fmsy, 1.0))
    x = -(n - 1) * pressure
    defined, near = (fmsy > 0) & (x > -1), abs(x) < _SERIES_BELOW / 4
    safe = jnp.where(defined & ~near, x, 1.0)
    ratio = jnp.where(near, _series(x, lambda k: (-1) ** k / (k + 1)), jnp.log1p(safe) / safe)
    return p.log_k - pressure * ratio, defined


def offsets(p: Parameters, form: Form, stochastic: Array) -> tuple[Array, Array]:
    """What is added to a state to predict an observation of it, and whether that is defined."""
    bmsy, fmsy, _ = reference_points(regimes(p, form), stochastic)
    points = jnp.concatenate([bmsy, fmsy])
    head = jnp.stack([jnp.zeros(()), -p.log_k])
    values = [head, p.log_q, -jnp.log(jnp.where(points > 0, points, 1.0))]
    defined = [jnp.ones(TIMES_Q + len(p.log_q), bool), points > 0]
    if form.extended:
        log_biomass, exists = equilibrium(p, fmsy[0])
        values.append(-jnp.stack([p.extra["eta"], log_biomass]))
        defined.append(jnp.stack([jnp.array(True), exists]))
    return jnp.concatenate(values), jnp.concatenate(defined)


# Whose sd an observation of a state has: none but its factor, an sdi, or after those, the
# stationary sd of log F, of the factor on m, or of the season's deviations.
STATIONARY_F, STATIONARY_GROWTH, STATIONARY_DEVIATION = range(3)


def point_log_sds(p: Parameters, form: Form) -> Array:
    parts = [jnp.zeros(1), p.log_sdi]
    if form.extended:
        logs = dict.fromkeys(("sdm", "psi", "sdar"), jnp.zeros(())) | p.extra
        stationary = (
            p.log_sdf - 0.5 * (math.log(2) + logs["delta"]),
            logs["sdm"] - 0.5 * (math.log(2) + logs["psi"]),
            logs["sdar"],
        )
        parts.append(jnp.stack(stationary))
    return jnp.concatenate(parts)


# What may carry a normal prior: the parameters, then these, then log alpha for each sdi, then log r
# of each later regime.
LOG_R, LOG_BETA, BMSY_OVER_K, LOG_RC, LOG_ALPHA = range(5)


def prior_quantities(theta: Array, form: Form = CORE_FORM) -> Array:
    p = unpack(theta, form)
    derived = [log_r(p), p.log_sdc - p.log_sdf, jnp.exp(log_bmsy_over_k(p.log_n))]
    derived.append(derived[LOG_R] + math.log(2) - p.log_n)  # twice the deterministic Fmsy
    later = [log_r(regimes(p, form))[1:]] if form.regimes > 1 else []
    return jnp.concatenate([theta, jnp.stack(derived), p.log_sdi - p.log_sdb, *later])


class Derived(NamedTuple):
    """Functions of the parameters that results report."""

    quantities: Array  # prior_quantities
    stochastic: Array  # Bmsy, Fmsy and MSY of the first regime, then those of each later one
    deterministic: Array


def derived(theta: Array, form: Form = CORE_FORM) -> Derived:
    each = regimes(unpack(theta, form), form)
    points = (jnp.stack(reference_points(each, kind), 1).ravel() for kind in (True, False))
    return Derived(prior_quantities(theta, form), *points)
