"""A projection under one factor on F."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from forecast._normal.forecaster import Forecaster
from forecast._sampled.forecaster import forecaster
from forecast._timing import intermediate_years
from spm import Estimate, Fit, InputError, Posterior, ResultError, Trajectory
from spm._common.display import Printable, figure, frame, period, plain
from spm._common.errors import number, unknown
from spm._common.names import Named, keywords
from spm._shared.fits import setup_of

if TYPE_CHECKING:
    import pandas as pd

_STATES = ("B", "F", "BBmsy", "FFmsy")
_INTERMEDIATE = ("start", "end", "assumed_catch", "fitted_catch", "F", "FFmsy", "B", "BBmsy")


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Printable):
    """The stock's future if F is multiplied by `f_factor` as management starts.

    After a closure, the F that is multiplied is the one at which the fishery closed.

    Attributes:
        f_factor: That multiple.
    """

    _forecaster: Forecaster
    f_factor: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.catch.estimate + self.catch.log_sd + self.states["B"].log_sd):
            raise ResultError(
                f"The projection with {figure(self.f_factor)} times the current F is numerically"
                " unstable. Give a lower F, or a smaller Euler step."
            )

    @property
    def interval(self) -> tuple[float, float]:
        """The management interval."""
        made = self._forecaster
        return made.label(made.start), made.label(made.end)

    @property
    def report_at(self) -> float:
        """The time of `states`: the end of the interval, unless another was asked for."""
        return self._forecaster.label(self._forecaster.report)

    @property
    def catch(self) -> Estimate:
        """The predicted catch over the whole interval."""
        return self._forecaster.catch(self.f_factor)

    @property
    def states(self) -> dict[str, Estimate]:
        """B, F, BBmsy and FFmsy at `report_at`."""
        made = self._forecaster
        return Named(
            {name: made.estimate(name, self.f_factor, made.report) for name in _STATES}, "state"
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What must be read beside the result."""
        made = self._forecaster
        if made.overdraft(self.f_factor) > 0:
            return (
                *made.notes,
                "At this F a year's catch is more than the stock's biomass and production together,"
                " so it cannot be taken: the model's sum of F B counts more fish than die.",
            )
        if self.f_factor * made.current_f * made.fit.model.step <= 1:
            return made.notes
        return (
            *made.notes,
            (
                "At this F one Euler step catches more than the whole stock, so the catch is too"
                " high. Fit with a smaller step."
            ),
        )

    def trajectory(self, name: str) -> Trajectory:
        """B, F, BBmsy or FFmsy from the end of the data on."""
        if name not in _STATES:
            raise unknown("trajectory", name, _STATES)
        made = self._forecaster
        values = [made.estimate(name, self.f_factor, point) for point in range(len(made.time))]
        columns = np.array([made.time, [q.estimate for q in values], [q.log_sd for q in values]])
        if made.updated:
            known = made.updated.trajectory(name)
            between = np.array([known.time, known.estimate, known.log_sd])[
                :, setup_of(made.fit).length - 1 : -1
            ]
            columns = np.concatenate([between, columns], axis=1)
        return Trajectory(name, *columns)

    def _years(self) -> list[dict[str, float]]:
        made, rows = self._forecaster, []
        for start, end in itertools.pairwise(made.years):
            catch = made.estimate("yearly", self.f_factor, end)
            row = {
                "start": made.label(start),
                "end": made.label(end),
                "catch": catch.estimate,
                "lower": catch.lower,
                "upper": catch.upper,
            }
            rows.append(
                row
                | {
                    name: made.estimate(name, self.f_factor, end).estimate
                    for name in ("BBmsy", "FFmsy")
                }
            )
        return rows

    def table(self) -> "pd.DataFrame":
        """Each year's catch with its 95% interval, and the status at its end."""
        return frame(self._years())

    def _intermediate(self) -> list[dict[str, float]]:
        made, rows = self._forecaster, []
        years = intermediate_years(made.fit.stock, made.fit.model.step, made.asked[0])
        for start, end, assumed in made.assumed or [(*when, math.nan) for when in years]:
            steps = np.array(made.setup.grid.steps(start, end)) - made.origin
            first, after = steps.clip(max=made.start).tolist()
            row = {"start": start, "end": end, "assumed_catch": assumed}
            # Off the grid, a closure's period can include a step of the catch beside it.
            row["fitted_catch"] = 0.0 if assumed == 0 else made.caught_before(first, after)
            row |= {name: made.before(name, (first + after) // 2) for name in ("F", "FFmsy")}
            rows.append(row | {name: made.before(name, after) for name in ("B", "BBmsy")})
        return rows

    @property
    def intermediate(self) -> "pd.DataFrame":
        """The years between the catches and management: each one's assumed and fitted catch.

        F and FFmsy are those of its middle, without any season, and B and BBmsy those of its end.
        One total for several years has one row. `assumed_catch` is NaN if none was given.
        """
        return frame(self._intermediate() or {name: [] for name in _INTERMEDIATE})

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        head = {
            "interval": self.interval,
            "report_at": self.report_at,
            "f_factor": self.f_factor,
            "predicted_catch": self.catch,
        }
        tables = {"years": self._years(), "intermediate": self._intermediate()}
        return plain(head | self.states | tables | {"notes": self.notes})

    def _parts(self) -> "list[str | pd.DataFrame]":
        basis = "F before the closure" if self._forecaster.closed else "current F"
        factor = figure(self.f_factor, 3)
        heading = f"Projection {period(*self.interval)}, with {factor} times the {basis}"
        return [heading, self.table(), *self.notes, *map(str, self._forecaster.fit.flags)]


@keywords()
def project(
    fit: Fit | Posterior,
    *,
    f_factor: float | None = None,
    f_absolute: float | None = None,
    catch_absolute: float | None = None,
    interval: Sequence[float] | None = None,
    report_at: float | None = None,
    intermediate_catch: float | Sequence[float] | None = None,
    intermediate_sd_factor: float | None = None,
) -> Projection:
    """Project a fit under a factor on F, an F, or a catch; by default, at the current F.

    Args:
        fit: A converged fit; or a posterior, which is projected by simulation.
        f_factor: This multiple of the current F.
        f_absolute: Or this F.
        catch_absolute: Or this catch, over the whole interval.
        interval: With `report_at`, `intermediate_catch` and `intermediate_sd_factor`, as in
            `hcr.Scenario`.

    Returns:
        The states and catches to come, with their intervals.

    Raises:
        ResultError: If the fit did not converge.
        InputError: If the settings contradict each other, or the catch cannot be taken.

    Example:
        >>> import forecast, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> table = forecast.project(fit, f_factor=0.75, interval=(2025, 2028)).table()
    """
    if sum(target is not None for target in (f_factor, f_absolute, catch_absolute)) > 1:
        raise InputError("Give only one of f_factor, f_absolute and catch_absolute.")
    made = forecaster(fit, interval, report_at, intermediate_catch, intermediate_sd_factor)
    if catch_absolute is not None:
        return Projection(
            made, made.factor_for_catch(number(catch_absolute, "catch_absolute", least=0))
        )
    if f_absolute is not None:
        return Projection(made, number(f_absolute, "f_absolute", least=0) / made.current_f)
    f_factor = number(1 if f_factor is None else f_factor, "f_factor", least=0)
    return Projection(made, made.multiple(f_factor))
