"""Each refit from the one before: in arrays while all is well, and by the full search if not."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse._engine import loop
from mse._engine.refits import Proposal, Warm
from mse._procedures.base import Replicates, Stage
from mse._procedures.stepwise import Advise, Known, Rounds, without_estimates
from mse._procedures.template import Shared
from mse._procedures.warm import OnDevice, OnThread
from spm import Fit
from spm._engine.quasi_newton import Curvature
from spm._laplace.refit import as_start, states_carried_on
from spm._shared.batch import Start
from spm._shared.fits import Earlier, Setup, build_setup, outcome_of, setup_of

ALL_CORES = "all cores"  # in place of a backend, for the fits that a card leaves to the host


class Continued(NamedTuple):
    """A start from the last assessment: its estimates, their Hessian, and its states."""

    fit: Fit
    sound: Fit  # the last that did not rest on the priors of a `LastFit`
    cold: bool = False  # whether to search as `spm.fit` does instead

    def for_setup(self, setup: Setup) -> Earlier | None:
        if self.cold:
            return None
        start = Start.of_fit(self.fit).for_setup(setup)
        old = setup_of(self.fit)
        same = (setup.grid[:2], setup.form) == (old.grid[:2], old.form) and setup.grid.knots is None
        if not same or old.grid.knots is not None or setup.length < old.length:
            return start
        return start._replace(latent=states_carried_on(self.fit, setup))


class WarmRounds(Rounds):
    """The arrays and the host each keep a replicate's last fit, and hand it to the other."""

    def __init__(
        self,
        advise: Advise,
        stage: Stage,
        replicates: Replicates,
        last: Setup,
        shared: Callable[[int], Shared | None],
        usual: np.ndarray,
        years: int,
    ) -> None:
        """`last` is the last year's setup. Only `usual` replicates have its pattern of data."""
        super().__init__(advise, stage, replicates)
        self._last, self._shared, self._usual, self._years = last, shared, usual, years
        theta = last.parameters.start
        unit = Curvature(*[np.eye(len(theta))] * 2)
        blank = Warm(theta, last.cold_states(theta), unit, np.int32(last.length))
        self._arrays = (OnDevice if stage.backend == "vmap" else OnThread)(stage, replicates, blank)
        self._host = ALL_CORES if stage.backend == "vmap" else "threads"
        self._ready = np.zeros(len(usual), bool)  # whether the arrays have the last fit
        self._fitted_for = np.full(len(usual), -1)  # its row, if only they have it
        self._proposal: Proposal | None = None

    def year(self, now: int, advice: np.ndarray, noise: loop.Noise, due: bool) -> loop.Year:
        simulated = not self._stage.monitoring.only_real(now + 1 - self._stage.monitoring.past)
        shared = self._shared(now + 1) if due and simulated and self._ready.any() else None
        template = shared.template if shared else None
        year, self._proposal = self._arrays.refitted(now, advice, noise, template, self._ready)
        return year

    def advice(self, now: int, known: Known) -> np.ndarray:
        advised, left = without_estimates(np.zeros(len(self._ready))), np.arange(len(self._ready))
        if self._proposal:
            sound, catch, *status = self._proposal
            advised[:3], left = (catch / self._years, *status), left[~sound]
            self._fitted_for[sound] = now
        if len(left):
            self._to_host(left[self._fitted_for[left] >= 0], known)
            advised[:, left] = self._advised(now, known, left, self._host)
            self._to_arrays(left[self._usual[left]])
        return advised

    def _to_host(self, lanes: np.ndarray, known: Known) -> None:
        for lane, warm in zip(lanes, self._arrays.last(lanes), strict=True):
            data = known.data(self._stage.monitoring, self._fitted_for[lane], lane, {})
            setup = build_setup(data.stock(), self._last.model)
            states = tuple(x[: setup.length] for x in warm.latent.states)
            fit = as_start(setup, warm.theta, states, warm.curvature)
            self._memories[lane]["start"] = Continued(fit, fit)
        self._fitted_for[lanes] = -1

    def _warm(self, start: Continued) -> Warm | None:
        """None for the fit of a fallback, whose next refit is the host's."""
        setup, outcome = setup_of(start.fit), outcome_of(start.fit)
        if setup.model != self._last.model or setup.grid != self._last.grid:
            return None
        states = tuple(x[: setup.length] for x in outcome.point.latent.states)
        latent = self._last.latent(states)
        return Warm(outcome.theta, latent, outcome.curvature, np.int32(setup.length))

    def _to_arrays(self, lanes: np.ndarray) -> None:
        starts = [self._memories[lane].get("start") for lane in lanes]
        distinct = {id(start): start for start in starts}  # replicates share a fit to real data
        warm = {key: start and self._warm(start) for key, start in distinct.items()}
        each = [warm[id(start)] for start in starts]
        self._ready[lanes] = [one is not None for one in each]
        self._arrays.restart(lanes[self._ready[lanes]], [one for one in each if one])

    def close(self) -> None:
        self._arrays.close()
