"""The values that a search may try, and the score of each."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from mse import _revision
from mse._community.procedures import under
from mse._community.run import run_of
from mse._procedures.base import Procedure
from mse._results.run import Run
from mse._runner import Runner
from mse._settings import several
from mse._simulation import Simulation
from spm import InputError
from spm._shared.batch import Record

Point = tuple[int, ...]  # each parameter's place on its grid
_MOST_VALUES = 10**6


class Grid(NamedTuple):
    name: str
    low: float
    high: float
    step: float
    whole: bool

    @property
    def last(self) -> int:
        return math.ceil((self.high - self.low) / self.step - 1e-9)

    def value(self, place: int) -> float:
        value = float(f"{min(self.low + place * self.step, self.high):.12g}")
        return int(value) if self.whole else value


def grid(procedure: Procedure, name: str, bounds: Any) -> Grid:
    """From (low, high) or (low, high, step). The step is by default a hundredth or less."""
    ends = several(bounds, f"the range of {name}")
    if len(ends) not in (2, 3) or ends[0] >= ends[1] or min(ends[2:], default=1) <= 0:
        raise InputError(
            f"The range of {name} must be its lowest and highest value, and if you wish a step,"
            f" such as (0.1, 2, 0.01), not {bounds!r}."
        )
    (low, high, *step), whole = ends, procedure._whole(name)
    if whole and any(end % 1 for end in ends):
        raise InputError(f"{name} takes whole numbers. Give its range in whole numbers.")
    usual = 1.0 if whole else 10.0 ** math.floor(math.log10((high - low) / 100) + 0.5)
    found = Grid(name, low, high, step[0] if step else usual, whole)
    if found.last > _MOST_VALUES:
        raise InputError(f"The range of {name} has over a million steps. Give a larger step.")
    # A user's function may count with a parameter, so whole steps stay whole.
    return found._replace(whole=whole or (bool(step) and not any(end % 1 for end in ends)))


class Candidates:
    """Scores each point once, over the years of one term."""

    def __init__(
        self,
        runner: Runner,
        simulation: Simulation,
        procedure: Procedure,
        ranges: Mapping[str, Any],
        years: tuple[int, int],
        needs: Collection[str] = (),
    ) -> None:
        """A trial in a checkpoint is run again if it lacks one of the scores in `needs`."""
        self._needs = set(needs)
        if not isinstance(ranges, Mapping) or not ranges:
            raise InputError(
                "Give the range of each parameter by its name, such as {'multiplier': (0.1, 2)}."
            )
        self.runner, self.simulation, self._base, self._years = runner, simulation, procedure, years
        self.grids = [grid(procedure, str(name), bounds) for name, bounds in ranges.items()]
        self.scores: dict[Point, dict[str, float]] = {}  # empty for one that raised an error
        self.errors: dict[Point, str] = {}
        self.kept: dict[Point, Run] = {}  # those that would take long to run again
        for corner in ((0,) * len(self.grids), tuple(grid.last for grid in self.grids)):
            under(self.procedure(corner), simulation)._prepare(simulation)

    def values(self, point: Point) -> dict[str, float]:
        return {grid.name: grid.value(at) for grid, at in zip(self.grids, point, strict=True)}

    def procedure(self, point: Point) -> Procedure:
        return self._base.replace(**self.values(point))

    def _key(self, procedure: Procedure) -> str:
        return self.runner.key(self.simulation, procedure, self._years)

    def _holds(self, record: Record, procedure: Procedure) -> bool:
        same = _revision.is_current(record) or _revision.same_scores(self.simulation, procedure)
        return same and self._needs <= record["scores"].keys()

    def score(self, points: Sequence[Point], report: Callable[[int, int], None] | None) -> None:
        new: dict[Point, Procedure] = {}
        for point in points:
            if point in self.scores:
                continue
            try:
                procedure = self.procedure(point)
            except InputError as error:  # values that do not go together
                self.scores[point], self.errors[point] = {}, str(error)
                continue
            record = self.runner.recall(self._key(procedure))
            if record and self._holds(record, procedure):
                self.scores[point] = record["scores"]
            else:
                self.scores[point], new[point] = {}, procedure  # keeps the trials in order
        order, named = list(new), {str(self.values(point)): new[point] for point in new}
        for place, paths in self.runner.runs(self.simulation, named, report):
            point = order[place]
            if isinstance(paths, str):
                self.scores[point], self.errors[point] = {}, paths
                continue
            run = run_of("tuned", new[point], self.simulation, paths)
            self.scores[point] = run._scores(*self._years)
            record = {"status": "done", "scores": self.scores[point]} | _revision.STAMP
            self.runner.save([(self._key(run.procedure), record)])
            if run.procedure._chunk_size and len(points) == 1:
                self.kept[point] = run
