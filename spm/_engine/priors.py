"""The priors on the parameters, and their cost."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from spm._engine import production
from spm._engine.form import CORE_FORM, Form
from spm._engine.small import Tensor


class Priors(NamedTuple):
    mean: Tensor  # for each of production.prior_quantities
    precision: Tensor  # 0 where there is no prior
    gamma: Tensor  # shape and rate of a gamma density on log n; zeros where there is none
    inverse_gamma: Tensor  # [2, parameters] shape and scale for a parameter's square, or zeros
    log_n_bounds: Tensor  # the optimiser and the sampler keep to them; they are no part of the cost
    constant: Tensor  # every normalising constant

    @classmethod
    def none(cls, quantities: int, parameters: int) -> "Priors":
        """NumPy arrays without any prior, for each one to write itself into."""
        return cls(
            mean=np.zeros(quantities),
            precision=np.zeros(quantities),
            gamma=np.zeros(2),
            inverse_gamma=np.zeros((2, parameters)),
            log_n_bounds=np.zeros(2),
            constant=np.float64(0),
        )


def prior_cost(theta: Array, priors: Priors, form: Form = CORE_FORM) -> Array:
    shape, rate = priors.gamma
    log_n = jnp.where(shape > 0, theta[production.N], 1.0)
    normal = 0.5 * jnp.sum(
        priors.precision * (production.prior_quantities(theta, form) - priors.mean) ** 2
    )
    shapes, scales = priors.inverse_gamma
    log_variance = jnp.where(shapes > 0, 2 * theta, 0.0)
    variances = jnp.sum(shapes * log_variance + scales * jnp.exp(-log_variance))
    return normal + rate * log_n - (shape - 1) * jnp.log(log_n) + variances + priors.constant
