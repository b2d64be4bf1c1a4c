"""The model's extensions: which states and parameters they add, and the data that they read.

Each form is compiled once. The core model has a form of its own, which pays for no extension.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax

from spm._engine.small import Tensor

BIOMASS, FISHING = 0, 1  # the first two states, log B and log F without its season
SPLINE_COEFFICIENTS = 3  # beside the first, which is zero


@jax.tree_util.register_static
@dataclass(frozen=True)
class Form:
    """What of a model shapes the compiled code.

    Every `extended` form has the extensions that add no state: a seasonal spline, regimes, a
    covariate, mean-reverting F and a second sdf. Data turn them on and off.
    """

    extended: bool = False
    regimes: int = 1  # places for m
    effort: int = 0  # accumulators of effort, which follow those of the catch
    robust: bool = False
    growth: bool = False  # a state for the log factor on m
    harmonics: int = 0  # a pair of states for each
    lags: int = 0  # a state for the season's current deviation, and one for each earlier one

    @property
    def growth_states(self) -> range:
        return range(2, 2 + self.growth)

    @property
    def harmonic_states(self) -> range:
        """The first state of each pair."""
        return range(2 + self.growth, 2 + self.growth + 2 * self.harmonics, 2)

    @property
    def deviation_states(self) -> range:
        return range(self.states - self.lags, self.states)

    @property
    def season_states(self) -> tuple[int, ...]:
        """The states that add to log F."""
        return (*self.harmonic_states, *self.deviation_states[:1])

    @property
    def states(self) -> int:
        return 2 + self.growth + 2 * self.harmonics + self.lags

    @property
    def parameters(self) -> tuple[str, ...]:
        """What follows the core model's in the parameter vector. All are held as logs."""
        if not self.extended:
            return ()
        return (
            *(f"m{k}" for k in range(2, self.regimes + 1)),
            *(f"phi{k + 1}" for k in range(SPLINE_COEFFICIENTS)),
            *("sdf2", "delta", "eta", "covariate_effect"),
            *(("qf", "sde") if self.effort else ()),
            *(("robust_odds", "robust_excess") if self.robust else ()),
            *(("sdm", "psi") if self.growth else ()),
            *(f"sdu{k + 1}" for k in range(self.harmonics)),
            *(("lambda",) if self.harmonics else ()),
            *(("sdar", "ar_odds") if self.lags else ()),
        )


CORE_FORM = Form()


class Calendar(NamedTuple):
    """What an extended model knows of each grid point in advance."""

    form: Form
    next_step: Tensor  # the following step's Δ, which scales the drift of log F
    spline: tuple[Tensor, ...]  # the weight of each log phi in the season
    regime: Tensor  # from 0
    covariate: Tensor
    late: Tensor  # 1 where sdf2 holds
    turn: Tensor  # 1 where the next step has a new seasonal deviation
    reverting: Tensor  # 1 where log F is drawn towards log eta
    corrected: Tensor  # 1 where log F loses half its variance, so that the mean of F stays level


def form_of(calendar: Calendar | None) -> Form:
    return CORE_FORM if calendar is None else calendar.form
