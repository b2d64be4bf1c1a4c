"""Likelihood profiles in one or two parameters."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from spm import Fit, InputError
from spm._common.display import Plottable, figure, frame, plain
from spm._common.errors import count, number, unknown
from spm._common.names import keywords
from spm._common.progress import Progress
from spm._laplace import held
from spm._shared.fits import SAME_OBJECTIVE, require

if TYPE_CHECKING:
    import pandas as pd

RISE_95 = (NormalDist().inv_cdf(0.975) ** 2 / 2, -math.log(0.05))  # in one parameter, and in two
_MOST_POINTS = 2500
_SAME_LOG = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Plottable):
    """The lowest objective at each of the `values` of one or two quantities.

    `objective` has an axis for each quantity, and NaN where the search found no optimum.

    Attributes:
        base: The fit to all the data.
        values: Those that were tried, by quantity.
        objective: The lowest at each.
    """

    _FIGURE = "profile"

    base: Fit
    values: Mapping[str, np.ndarray]
    objective: np.ndarray

    @property
    def rise(self) -> np.ndarray:
        """The objective less the base fit's."""
        return self.objective - self.base.objective

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of a profile in one quantity.

        An end beyond the profile is NaN, unless the profile stops at a bound on n.
        """
        if len(self.values) != 1:
            raise InputError("Only a profile in one quantity has an interval.")
        ((name, values),) = self.values.items()
        centre = math.log(self.base.estimates[name].estimate)
        # The root of the rise is nearly straight in the log, so it interpolates well.
        away, root = np.log(values) - centre, np.sqrt(np.maximum(self.rise, 0))
        ends = []
        for side in (-1, 1):
            beyond = np.flatnonzero(side * away > _SAME_LOG)[::side]
            x, y = np.append(0, away[beyond]), np.append(0, root[beyond])
            first = int(np.argmax(~(y < math.sqrt(RISE_95[0]))))
            pair = slice(first - 1, first + 1)
            ends.append(np.interp(math.sqrt(RISE_95[0]), y[pair], x[pair]) if first else math.nan)
            ends[-1] += 0 * y[first]
            bound = held.log_range(self.base, name)[side > 0] - centre
            if not first and abs(x[-1] - bound) < _SAME_LOG:
                ends[-1] = bound
        return math.exp(centre + ends[0]), math.exp(centre + ends[1])

    @property
    def notes(self) -> tuple[str, ...]:
        """What must be read beside the result."""
        notes = []
        if lost := int(np.isnan(self.objective).sum()):
            notes.append(f"No optimum was found at {lost} of {self.objective.size} points.")
        if (lowest := np.nanmin(self.rise, initial=0)) < -SAME_OBJECTIVE:
            notes.append(
                f"The profile falls {-lowest:.3g} below the fit, which is a local optimum."
            )
        return tuple(notes)

    def table(self) -> "pd.DataFrame":
        """A row for each point: the values held, the objective, and its rise."""
        grids = np.meshgrid(*self.values.values(), indexing="ij")
        columns = dict(zip(self.values, grids, strict=True))
        columns |= {"objective": self.objective, "rise": self.rise}
        return frame({name: column.ravel() for name, column in columns.items()})

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        interval = {"interval": self.interval} if len(self.values) == 1 else {}
        return plain(
            {"values": self.values, "objective": self.objective, "notes": self.notes} | interval
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        heading = f"Profile of {' and '.join(self.values)}"
        if len(self.values) == 1:
            low, high = ("beyond it" if math.isnan(end) else figure(end) for end in self.interval)
            heading += f": the 95% interval runs from {low} to {high}"
        return [heading, self.table(), *self.notes]


def _log_values(fit: Fit, name: str, given: Any, points: int) -> np.ndarray:
    lower, upper = held.log_range(fit, name)
    if given is None:
        centre = math.log(fit.estimates[name].estimate)
        reach = held.reach(fit, name)
        return centre + np.linspace(max(-reach, lower - centre), min(reach, upper - centre), points)
    if np.ndim(given) != 1 or not len(given):
        raise InputError(f"The values of {name} must be a list of numbers, not {given!r}.")
    logs = np.log(np.unique([number(value, f"Each value of {name}", above=0) for value in given]))
    if logs[0] < lower - _SAME_LOG or logs[-1] > upper + _SAME_LOG:
        raise InputError(
            f"The values of n run from {math.exp(logs[0]):g} to {math.exp(logs[-1]):g}, beyond the"
            " model's n_bounds. Give values within them, or fit without them."
        )
    return logs


@keywords()
def profile(
    fit: Fit,
    quantities: str | Sequence[str] | Mapping[str, Sequence[float] | None],
    *,
    points: int | None = None,
    progress: Progress | None = None,
) -> Profile:
    """Hold one or two quantities at each of a range of values, and fit the other parameters.

    Args:
        fit: A converged fit.
        quantities: Any estimated parameter, r, alpha1... or beta; two of them; or a dictionary
            with the values to try for each.
        points: The number of values where none are given: 21, or 11 each for two quantities. They
            span 3.5 standard errors each way, and at most a factor of 12.
        progress: A function of the stage, the items done and their total.

    Returns:
        The objective at each value, and the 95% `interval`.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If a quantity is unknown or fixed.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> interval = diagnostics.profile(fit, "K").interval
    """
    require(fit, "profile")
    if not isinstance(quantities, Mapping):
        many = isinstance(quantities, Sequence) and not isinstance(quantities, str)
        quantities = dict.fromkeys(quantities if many else [quantities])  # type: ignore[list-item]
    known = held.quantities(fit)
    for name in quantities.keys() - known:
        raise unknown("estimated quantity", name, known)
    if len(quantities) not in (1, 2):
        raise InputError(f"A profile takes one or two quantities, not {len(quantities)}.")
    if held.move_as_one(fit, quantities):
        raise InputError(f"In this model {' and '.join(quantities)} move as one. Profile just one.")
    points = count((21, 11)[len(quantities) - 1] if points is None else points, "points", least=3)
    if points ** len(quantities) > _MOST_POINTS:
        raise InputError(f"A profile has at most {_MOST_POINTS} points. Ask for fewer.")
    axes = {name: _log_values(fit, name, given, points) for name, given in quantities.items()}

    objective = held.walk(fit, list(axes), np.array([*itertools.product(*axes.values())]), progress)
    values = {name: np.exp(logs) for name, logs in axes.items()}
    return Profile(fit, values, objective.reshape([len(logs) for logs in axes.values()]))
