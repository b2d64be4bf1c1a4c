"""Refits to a series without its last years."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spm import Fit, InputError, Status, _fit, _optimum, _setup
from spm._model import STATE_PRIORS
from spm._series import SAME_TIME


@dataclass(frozen=True, eq=False)
class Peel:
    """A refit without the last `years`. It has no `fit` if too few data are left."""

    years: int
    status: Status
    fit: Fit | None = None

    @property
    def converged(self) -> bool:
        return self.status.converged

    @property
    def objective(self) -> float:
        return self.fit.objective if self.fit else math.nan


def refit(
    base: Fit,
    years: int,
    catches: np.ndarray,
    indices: Sequence[np.ndarray],
    effort: np.ndarray | None,
    until: float | None = None,
) -> Peel:
    """Fit the rows that are kept, from the default starts and from the base fit's estimates."""
    try:
        stock = base.stock._part(catches, indices, effort)
        # A prior on a later state is later information too.
        later = [
            name
            for name in STATE_PRIORS
            if (getattr(base.model.priors.get(name), "time", None) or -math.inf)
            > stock.end + SAME_TIME
        ]
        priors = {**base.model.priors, **dict.fromkeys(later)}
        model = base.model.replace(priors=priors, seasons=base.seasons)
        setup = _setup.build(stock, model, room=base._setup.room, until=until)
    except InputError as error:
        return Peel(years, Status("too_few_data", str(error)))
    theta = np.where(setup.parameters.free > 0, base._outcome.theta, setup.parameters.start)
    latent = base._outcome.point.latent if setup.room == base._setup.room else None
    fit = _fit.of_attempts(setup, _optimum.search(setup, _optimum.Earlier(theta, latent)))
    return Peel(years, fit.status, fit)
