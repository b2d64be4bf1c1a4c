"""From a stock and a model to the engine's padded arrays."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spm._common.kernel import compiler
from spm._common.periods import SAME_TIME
from spm._data.stock import Stock
from spm._engine import production
from spm._engine.form import Calendar, Form
from spm._engine.terms import Extension, Latent, Problem
from spm._model.settings import Model
from spm._problem import calendar as calendars
from spm._problem import closures, edges, extensions, observations, penalties
from spm._problem import grid as grids
from spm._problem.grid import Grid
from spm._problem.observations import padded
from spm._problem.parameters import Parameters, arrange

_USUAL_GRID, _LONG_GRID = 712, 1416  # 41 and 85 years of 16 steps, and the spare ones
# The core model also has these, to save padding. Each is compiled together with the size after it.
SNUG_GRIDS = {456: _USUAL_GRID, 1064: _LONG_GRID}
_SPARE_YEARS = 3  # so that an intermediate year fits in the same compiled code


class Room(NamedTuple):
    """The padded sizes. Each different one is compiled once."""

    steps: int = _USUAL_GRID
    accumulators: int = 1  # of the catch
    effort: int = 0  # accumulators

    def larger(self, snug: bool = False) -> "Room":
        """The next of the sizes above, and then a quarter more each time.

        Sizes are odd multiples of 8. A sweep reads some 25 arrays in step, and they evict each
        other from the processor's cache if their length in bytes is a multiple of 4096.
        """
        sizes = sorted([_USUAL_GRID, _LONG_GRID, *(SNUG_GRIDS if snug else ())])
        wanted = next((size for size in sizes if size > self.steps), self.steps * 1.25)
        return self._replace(steps=int(wanted) // 16 * 16 + 8)

    @property
    def catches(self) -> int:
        return self.steps // (2 if self.effort else 4)

    @property
    def points(self) -> int:
        return self.steps // 2


@dataclass(frozen=True)
class Setup:
    """A stock and a model as the engine sees them, with what is needed to label its results."""

    stock: Stock
    model: Model
    grid: Grid
    room: Room
    parameters: Parameters
    priors: dict[str, penalties.Active]
    problem: Problem  # its points are the observed index values in order, then the priors on states
    last: int  # the step of the "last" states
    length: int  # grid points of the data; the problem of a random season runs on to the horizon
    horizon: float  # the end of the default management year, up to which the season is averaged

    @property
    def form(self) -> Form:
        return self.parameters.form

    @property
    def seasons(self) -> int:
        return extensions.seasons(self.stock, self.model)

    def calendar(self, points: np.ndarray) -> Calendar | None:
        """For any grid points, those after the data too."""
        return calendars.build(self.stock, self.model, self.grid, self.form, points)

    def fished(self, points: Any) -> np.ndarray:
        """For any grid points: 0 in a closure, and otherwise 1. F is this times its state."""
        return closures.fished(self.stock, self.grid, np.asarray(points))

    def holding(self, theta: np.ndarray) -> "Setup":
        """The setup without the parameters that `theta` has at the edge of their range."""
        parameters = edges.holding(self.parameters, theta)
        if parameters is self.parameters:
            return self
        return dataclasses.replace(self, parameters=parameters)

    def latent(self, states: "np.ndarray | tuple[np.ndarray, ...]") -> Latent:
        """A start from the states at the first grid points, held level from there."""
        whole = tuple(np.pad(x, (0, self.room.steps - len(x)), mode="edge") for x in states)
        zeros = np.zeros(self.room.steps)
        return Latent(whole, (zeros,) * len(whole), zeros[: self.room.catches])

    def cold_states(self, theta: np.ndarray) -> Latent:
        """Where the search for the mode starts: a level biomass, and the F for the catches."""
        rows, start, end = self.stock.catch._intervals
        depletion = self.model.start.get("bkfrac", 0.5)
        biomass = np.full(self.room.steps, theta[production.K] + np.log(depletion))
        times = self.grid.time(np.arange(self.room.steps))
        log_catch = np.interp(
            times, (start + end) / 2, np.log(self.stock.catch.value[rows] / (end - start))
        )
        zeros = np.zeros(self.room.steps)
        states = (biomass, log_catch - biomass) + (zeros,) * (self.form.states - 2)
        return Latent(states, (zeros,) * len(states), zeros[: self.room.catches])


def build(
    stock: Stock,
    model: Model,
    *,
    room: Room | None = None,
    until: float | None = None,
    horizon: float | None = None,
    snug: bool = True,
) -> Setup:
    """The engine's problem, on a grid that covers the data and the time `until`.

    A variant of an earlier fit's data gives that fit's `room`. It keeps those sizes, and so the
    compiled code, if it fits in them, and it may leave a regime without data. The `snug` sizes
    are only for a compiler that is quick about each.
    """
    grid, form = grids.of(stock, model), extensions.form(stock, model)
    if room is None:
        extensions.check_times(stock, model)
    spans = [observations.spans(series, grid) for series in stock._totals]
    spare = _SPARE_YEARS if room is None else 0
    snug = snug and room is None and not form.extended and compiler() == "llvm"
    room = room or (Room(min(SNUG_GRIDS)) if snug else Room())
    room = room._replace(accumulators=max(room.accumulators, spans[0].lanes))
    if stock.effort:
        room = room._replace(effort=max(room.effort, spans[1].lanes))
        form = dataclasses.replace(form, effort=room.effort)
    parameters = arrange(stock, model, form)
    priors = penalties.in_force(model, parameters, grid.start)
    snapshots = observations.snapshots(stock, model, grid, parameters, priors)

    ends = [span.after.max(initial=0) for span in spans]
    ends += [after for _, after in closures.steps(stock, grid)]
    reach = 0 if until is None else grid.nearest(until)
    length = 1 + int(max(*ends, snapshots.point.max(initial=0), reach))
    horizon = horizon or math.ceil(stock.end - SAME_TIME) + 1
    averaged = max(length, 1 + int(grid.nearest(horizon))) if form.extended else length
    counts = [len(span.value) for span in spans]
    while (
        max(length + spare / model.step, averaged) > room.steps
        or sum(counts) + spare >= room.catches
        or len(snapshots.value) > room.points
    ):
        room = room.larger(snug)

    every, extension = np.arange(room.steps), None
    if calendar := calendars.build(stock, model, grid, form, every):
        robust_catches, robust_points = observations.robust(stock, model)
        extension = Extension(
            calendar,
            effort=padded(np.repeat(range(len(counts)), counts), room.catches),
            robust_catches=padded(robust_catches, room.catches),
            robust_points=padded(robust_points, room.points),
        )
    efforts = list(zip(spans[1].first, spans[1].after, strict=True)) if stock.effort else []
    problem = Problem(
        step=grid.durations(every),
        length=np.int32(averaged if form.season_states else length),
        fishery=closures.fishery(stock, grid, efforts, every),
        catches=observations.catches(
            spans, (room.accumulators, room.effort), room.steps, room.catches
        ),
        points=observations.points(snapshots, room.steps, room.points),
        priors=penalties.on_parameters(priors, parameters, model),
        stochastic=np.bool_(model._reference_kind == "stochastic"),
        extension=extension,
    )
    last = grid.holding(stock._index_times.max(initial=stock._totals_end - model.step))
    return Setup(stock, model, grid, room, parameters, priors, problem, int(last), length, horizon)
