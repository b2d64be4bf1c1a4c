"""Whether the estimates depend on the start values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from diagnostics import _settings
from diagnostics._starts.optima import Optimum
from spm import Fit, Status
from spm._common.display import Plottable, frame, plain
from spm._common.names import keywords
from spm._common.progress import Progress, tracked
from spm._laplace import optima
from spm._shared.fits import SAME_OBJECTIVE, require

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Restart:
    """One refit.

    Unless it converged, it has no estimates, and NaN for its objective and distance.

    Attributes:
        status: How it ended.
        start: Its start values.
        estimates: Where it ended.
        objective: There.
        distance: The largest difference of a log parameter from the base fit's.
        same: Whether that is the base fit's optimum.
        plausible: Whether its estimates are.
    """

    status: Status
    start: Mapping[str, float]
    estimates: Mapping[str, float]
    objective: float
    distance: float
    same: bool
    plausible: bool = False

    @property
    def converged(self) -> bool:
        """Whether the search ended at an optimum."""
        return self.status.converged


@dataclass(frozen=True, eq=False, repr=False)
class StartValues(Plottable):
    """Refits from evenly spread start values, beside the `base` fit.

    `optima` are all other optima that they or the search's fixed starts reached, the lowest first.

    Attributes:
        base: The fit to all the data.
        restarts: Each refit.
        seed: Of their start values.
        optima: The other optima.
    """

    _FIGURE = "start_values"

    base: Fit
    restarts: tuple[Restart, ...]
    seed: int
    optima: tuple[Optimum, ...] = ()

    @property
    def rivals(self) -> tuple[Optimum, ...]:
        """The other optima that count against the base fit."""
        return tuple(optimum for optimum in self.optima if optimum.counts)

    @property
    def n_converged(self) -> int:
        """How many restarts did."""
        return sum(restart.converged for restart in self.restarts)

    @property
    def n_same(self) -> int:
        """How many reached the base fit's estimates."""
        return sum(restart.same for restart in self.restarts)

    @property
    def better(self) -> Restart | None:
        """The best plausible restart, if its objective is below the base fit's."""
        lower = [
            run
            for run in self.restarts
            if run.plausible and run.objective < self.base.objective - SAME_OBJECTIVE
        ]
        return min(lower, key=lambda run: run.objective, default=None)

    def table(self) -> "pd.DataFrame":
        """A row for each restart: how it ended, and whether at the base fit's optimum."""
        rows = [
            {
                "restart": i,
                "status": run.status.code,
                "objective": run.objective,
                "distance": run.distance,
                "same": run.same,
                "plausible": run.plausible,
            }
            | {name: run.estimates.get(name, math.nan) for name in run.start}
            | {f"start_{name}": value for name, value in run.start.items()}
            for i, run in enumerate(self.restarts, 1)
        ]
        return frame(rows, "restart")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        restarts = [
            vars(run) | {"status": run.status.code, "cause": run.status.cause}
            for run in self.restarts
        ]
        return plain(
            {
                "seed": self.seed,
                "n_converged": self.n_converged,
                "n_same": self.n_same,
                "restarts": restarts,
                "optima": self.optima,
            }
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        heading = (
            f"Start values: {self.n_converged} of {len(self.restarts)} restarts converged,"
            f" {self.n_same} to the base fit's estimates"
        )
        others = [
            f"Another optimum has an objective {optimum.difference:+.3g} from the base fit's."
            f" {optimum.why}"
            for optimum in self.optima
        ]
        return [heading, self.table().loc[:, :"same"], *others]


def _spread(points: int, dimensions: int, seed: int) -> np.ndarray:
    """Points from -1 to 1 by a scrambled Sobol design, which leaves no large part unvisited."""
    from scipy.stats import qmc

    design = qmc.Sobol(dimensions, seed=seed).random_base2(math.ceil(math.log2(points)))
    return 2 * design[:points] - 1


@keywords()
def start_values(
    fit: Fit, restarts: int = 30, *, seed: int = 0, progress: Progress | None = None
) -> StartValues:
    """Refit from `restarts` points, spread evenly within a factor of 10 of the model's starts.

    A set of fixed starts looks for other optima too, so that finding one seldom hangs on `seed`.

    Args:
        fit: A converged fit.
        restarts: How many.
        seed: The same seed gives the same result.
        progress: A function of the stage, the items done and their total.

    Returns:
        Each restart, and any other optima.

    Raises:
        ResultError: If the fit did not converge.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> table = diagnostics.start_values(fit).table()
    """
    require(fit, "check of the start values")
    seed, restarts = _settings.seed(seed), _settings.restarts(restarts)
    points = optima.spread_starts(fit, lambda dimensions: _spread(restarts, dimensions, seed))
    endings = [
        optima.restart(fit, theta) for theta in tracked(list(points), "start values", progress)
    ]
    return StartValues(
        fit,
        tuple(Restart(*ending[1:]) for ending in endings),
        seed,
        tuple(Optimum(*other) for other in optima.others(fit, endings)),
    )
