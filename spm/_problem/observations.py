"""A stock's observations, and the priors on states, as the engine's padded arrays."""

from typing import Any, NamedTuple

import numpy as np

from spm._common.display import year
from spm._common.errors import InputError
from spm._common.periods import SAME_TIME
from spm._data.series import Catch, Effort
from spm._data.stock import Stock
from spm._engine import production
from spm._engine.form import BIOMASS, FISHING, Form
from spm._engine.places import Catches
from spm._engine.terms import Points
from spm._model.priors import LogNormal
from spm._model.settings import Model
from spm._problem import calendar, closures, extensions
from spm._problem.grid import Grid, spin_up_steps
from spm._problem.parameters import Parameters
from spm._problem.penalties import Active

_SPUN_UP = 10  # steps, after which a mean-reverting F has brought the biomass near equilibrium
_EQUILIBRIUM_SD = 0.2


def padded(values: Any, size: int, kind: type = float) -> Any:
    array: np.ndarray = np.zeros(size, kind)
    array[: len(values)] = values
    return array


class Spans(NamedTuple):
    """The observations of a series over intervals."""

    value: np.ndarray
    log_factor: np.ndarray
    first: np.ndarray  # step
    after: np.ndarray  # the step after the last
    lane: np.ndarray  # accumulator

    @property
    def lanes(self) -> int:
        return int(self.lane.max(initial=0)) + 1


def spans(series: Catch | Effort, grid: Grid) -> Spans:
    rows, start, end = series._intervals
    first, after = grid.steps(start, end)
    if (after <= first).any():
        raise InputError(
            f"The {series._kind} interval from {year(start[(after <= first).argmax()])} is shorter"
            f" than the Euler step (dteuler) of {grid.step:g} years. Give a smaller step."
        )
    # Neighbours share a step where they meet off the grid, and then need an accumulator each.
    lane = np.zeros(len(first), int)
    for i in np.flatnonzero(first[1:] < after[:-1]) + 1:
        busy = set(lane[:i][after[:i] > first[i]])
        lane[i] = min(set(range(len(busy) + 1)) - busy)
    return Spans(np.log(series.value[rows]), np.log(series.sd_factor[rows]), first, after, lane)


def catches(series: list[Spans], lanes: tuple[int, int], steps: int, size: int) -> Catches:
    """The catches and any effort, which have that many `lanes`."""
    shifted = (spans._replace(lane=spans.lane + k * lanes[0]) for k, spans in enumerate(series))
    value, log_factor, first, after, lane = map(np.concatenate, zip(*shifted, strict=True))
    owner = np.full((sum(lanes), steps), size - 1)
    closes = np.zeros(owner.shape)
    for i, (row, start, end) in enumerate(
        zip(lane.tolist(), first.tolist(), after.tolist(), strict=True)
    ):
        owner[row, start:end] = i
    closes[lane, after - 1] = 1
    return Catches(
        value=padded(value, size),
        log_factor=padded(log_factor, size),
        weight=padded(np.ones(len(value)), size),
        last_step=padded(lane * steps + after - 1, size, int),
        owner=owner,
        closes=closes,
    )


class Snapshots(NamedTuple):
    """Observations of one state at one grid point."""

    value: Any
    log_factor: Any
    state: Any
    point: Any
    offset: Any  # into production.offsets
    group: Any = 0  # into production.point_log_sds


def _of_indices(stock: Stock, grid: Grid, parameters: Parameters) -> list[Snapshots]:
    return [
        Snapshots(
            np.log(index._observed.value),
            np.log(index._observed.sd_factor),
            BIOMASS,
            grid.nearest(index._observed.time),
            production.TIMES_Q + q,
            1 + sdi,
        )
        for index, q, sdi in zip(
            stock.indices, parameters.q_groups, parameters.sdi_groups, strict=True
        )
    ]


def _of_prior(
    name: str, prior: LogNormal, stock: Stock, model: Model, grid: Grid, parameters: Parameters
) -> Snapshots:
    time = grid.start if prior.time is None else prior.time
    if not grid.start - SAME_TIME <= time <= stock.end + SAME_TIME:
        raise InputError(
            f"The prior on {name} is at {year(time)}, outside the data. Give a time from"
            f" {year(grid.start)} to {year(stock.end)}."
        )
    if name.startswith("F") and not closures.fished(stock, grid, grid.nearest(time)):
        raise InputError(
            f"The prior on {name} is at {year(time)}, when the catch is zero and so is F. Give an"
            " earlier time, or leave the prior out."
        )
    offset = production.OVER_K if name == "bkfrac" else production.ABSOLUTE
    if name.endswith("msy"):
        offset = production.TIMES_Q + parameters.groups + int(calendar.regime_at(model, time))
        offset += parameters.form.regimes * (name == "FFmsy")
    state = FISHING if name.startswith("F") else BIOMASS
    return Snapshots(np.log(prior.median), np.log(prior.sd), state, grid.nearest(time), offset)


def _of_first_states(model: Model, form: Form, groups: int) -> list[Snapshots]:
    """Each state that reverts to a mean starts from its stationary distribution."""
    offset, sd = production.TIMES_Q + groups + 2 * form.regimes, 1 + groups
    rows = [
        Snapshots(0.0, 0.0, k, 0, production.ABSOLUTE, sd + kind)
        for states, kind in (
            (form.growth_states, production.STATIONARY_GROWTH),
            (form.deviation_states, production.STATIONARY_DEVIATION),
        )
        for k in states
    ]
    if model.fishing == "mean_reverting":
        rows.append(
            Snapshots(
                0.0, 0.0, FISHING, 0, offset + production.OVER_ETA, sd + production.STATIONARY_F
            )
        )
        if spin_up_steps(model) >= _SPUN_UP and not model.priors.get("bkfrac"):
            level = offset + production.OVER_EQUILIBRIUM
            rows.append(Snapshots(0.0, np.log(_EQUILIBRIUM_SD), BIOMASS, 0, level))
    return rows


def snapshots(
    stock: Stock, model: Model, grid: Grid, parameters: Parameters, priors: dict[str, Active]
) -> Snapshots:
    """The observed index values in order, then the priors on states."""
    rows = _of_indices(stock, grid, parameters)
    for name, (prior, _) in priors.items():
        if isinstance(prior, LogNormal) and (name == "bkfrac" or prior.time is not None):
            rows.append(_of_prior(name, prior, stock, model, grid, parameters))
    rows += _of_first_states(model, parameters.form, parameters.groups)
    columns = (np.array(np.broadcast_arrays(*row)).reshape(len(row), -1) for row in rows)
    return Snapshots(*np.concatenate([np.empty((len(Snapshots._fields), 0)), *columns], axis=1))


def points(rows: Snapshots, steps: int, size: int) -> Points:
    return Points(
        value=padded(rows.value, size),
        log_factor=padded(rows.log_factor, size),
        weight=padded(np.ones(len(rows.value)), size),
        position=padded(rows.state * steps + rows.point, size, int),
        offset=padded(rows.offset, size, int),
        group=padded(rows.group, size, int),
    )


def robust(stock: Stock, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Which observations over intervals have robust errors, and which index values."""
    chosen = extensions.robust(stock, model)
    totals = [len(series._intervals.rows) for series in stock._totals]
    indices = np.array([len(index._observed.time) for index in stock.indices], int)
    return np.repeat(chosen[: len(totals)], totals), np.repeat(chosen.indices, indices)
