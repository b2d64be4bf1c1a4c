"""What an extended model knows of each grid point in advance: season, regime and covariate."""

import numpy as np

from spm._common.periods import SAME_TIME
from spm._data.stock import Stock
from spm._engine.form import SPLINE_COEFFICIENTS, Calendar, Form
from spm._model.settings import Model
from spm._problem import extensions, smoothing
from spm._problem.grid import Grid


def spline_weights(time: np.ndarray, step: float, seasons: int) -> np.ndarray:
    """The weight of each log phi at the step that holds each time, in a cyclic B-spline."""
    share = np.floor((time + SAME_TIME) % 1 / step) * step
    weights = np.zeros((SPLINE_COEFFICIENTS + 1, len(share)))
    span, u = np.divmod(share * seasons, 1)
    pieces = {1: [], 2: [1 - u, u], 4: [(1 - u) ** 2 / 2, 0.5 + u * (1 - u), u**2 / 2]}[seasons]
    for shift, piece in enumerate(pieces):
        weights[(span.astype(int) + shift) % seasons, np.arange(len(share))] = piece
    return weights[1:]


def regime_at(model: Model, time: np.ndarray | float) -> np.ndarray:
    """Counted from 0."""
    period = np.searchsorted(model.regimes, np.asarray(time) + SAME_TIME)
    return np.array(extensions.regime_groups(model))[period] - 1


def build(
    stock: Stock, model: Model, grid: Grid, form: Form, points: np.ndarray
) -> Calendar | None:
    if not form.extended:
        return None
    time, every = grid.time(points), np.ones(len(points))
    seasons = 1 if form.harmonics else extensions.seasons(stock, model)
    split = np.inf if model.sdf_split is None else model.sdf_split
    return Calendar(
        form,
        next_step=grid.durations(points + 1),
        spline=tuple(spline_weights(time, grid.step, seasons)),
        regime=regime_at(model, time),
        covariate=smoothing.smoothed(stock.covariate)(time) if stock.covariate else 0 * every,
        late=every * (grid.time(points + 1) >= split - SAME_TIME),
        turn=every * ((points + 1) % max(form.lags, 1) == 0),
        reverting=every * (model.fishing == "mean_reverting"),
        corrected=every * model.f_bias_correction,
    )
