"""The problem that all replicates share in one year, for refits that are array code."""

import math
from typing import NamedTuple

import numpy as np

import hcr
from forecast._shared.forecasters import timetable, timing
from hcr._shared.advice import in_arrays
from mse._engine.refits import Plausible, Template
from mse._operating.base import Monitoring
from mse._procedures.stepwise import Known
from spm import InputError, Model
from spm._common.periods import SAME_TIME
from spm._shared.data import intervals_of
from spm._shared.fits import PLAUSIBLE, Room, Setup, build_setup

WARM_STEPS, TOLERANCE = 100, 1e-7


class Shared(NamedTuple):
    setup: Setup
    template: Template


def stand_in(known: Known, years: int) -> Known:
    """The first replicate's past, and then that many years of ordinary values."""

    def longer(past: np.ndarray, value: float) -> np.ndarray:
        return np.concatenate([past[..., :1], np.full((years, *past.shape[1:-1], 1), value)])

    catch = longer(known.catch, float(np.nanmean(known.catch[:, 0])))
    rest = (longer(past, 1.0) for past in (known.indices, known.effort, known.length))
    return Known._make((catch, *rest, *known[4:]))


def is_like(known: Known, other: Known) -> np.ndarray:
    """For each replicate, whether its past has values in the same years as the stand-in's."""
    catch, indices = (
        (a > 0) == (b[: len(a)] > 0) for a, b in zip(known[:2], other[:2], strict=True)
    )
    return np.asarray(catch.all(0) & indices.all((0, 1)))


def _rows(times: np.ndarray, year: np.ndarray, first: int) -> np.ndarray:
    """Of each time in `year`, or -1 for one before the row `first`."""
    rows = np.searchsorted(year, times + SAME_TIME) - 1
    return np.where(rows >= first, rows, -1)


def shared(
    known: Known,
    seen: Monitoring,
    now: int,
    model: Model,
    rule: hcr.Scenario,
    years: int,
    room: Room | None,
) -> Shared | None:
    """For advice over that many `years` from row `now`; None unless the model is the core one."""
    data, start = known.data(seen, now, 0, {}), float(seen.year[now])
    try:
        stock = data.stock()
        setup = build_setup(stock, model, room=room)
        times = timing(stock, model.step, (start, start + years), None, None, None)
    except InputError:
        return None
    grid, problem, real = setup.grid, setup.problem, seen.stock
    on_grid = np.allclose(grid.time(grid.nearest(seen.year)), seen.year, rtol=0, atol=SAME_TIME)
    if problem.extension or grid.knots is not None or setup.room.accumulators > 1 or not on_grid:
        return None

    first = seen.past if real else 0
    catch_row, index_row = np.full(setup.room.catches, -1), np.full(setup.room.points, -1)
    _, starts, ends = intervals_of(stock.catch)
    catch_row[: len(starts)] = _rows(starts, seen.year, first)
    filled = 0
    for place, (index, when) in enumerate(zip(stock.indices, seen.surveys.values(), strict=True)):
        used = index.value > 0
        rows = _rows(index.time[used] - when, seen.year, first)
        rows = np.where(rows >= 0, rows * len(stock.indices) + place, -1)
        index_row[filled : filled + len(rows)], filled = rows, filled + len(rows)

    # A real value at the very end of the past can pass for a simulated one.
    simulated = (
        (problem.catches, catch_row, known.catch),
        (problem.points, index_row, known.indices),
    )
    for observed, rows, values in simulated:
        with np.errstate(all="ignore"):
            rows[np.log(values.ravel()[rows]) != observed.value] = -1

    carries_on = ends[-1] > stock.end - model.step / 2
    before = stock.catch.value[stock.catch.time < seen.year[seen.past] - SAME_TIME]
    meets = (abs(ends - seen.year[seen.past]) < SAME_TIME).any()
    table = timetable(grid, setup.length - 1, times)
    template = Template(
        problem,
        setup.parameters.free,
        catch_row,
        index_row,
        seen.past,
        carries_on * 1.0 * (np.arange(setup.room.steps) >= grid.nearest(ends[-1])),
        bool(meets and before[-1] > 0),
        WARM_STEPS,
        TOLERANCE,
        Plausible(*(np.array([math.log(low), math.log(high)]) for low, high in PLAUSIBLE)),
        in_arrays(rule),
        (table.schedule, table.start, table.end),
    )
    return Shared(setup, template)
