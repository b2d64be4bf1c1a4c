"""Proper, weak priors for whatever the model leaves without one."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from spm._laplace.result import Fit
from spm._model.priors import Bounds, LogNormal
from spm._model.settings import family, quantity_of
from spm._problem import penalties
from spm._problem.parameters import _STARTS
from spm._problem.setup import Setup, build

_SD, _SCALE_SD = 1.5, 2.0  # of the log
_YEARS_OF_CATCH = 10.0  # K's median, in mean annual catches
_USUAL_F = 0.2
_MEDIANS = _STARTS | {"sdi": 0.2}
_PROCESS_NOISE = LogNormal(0.1, 1.0)  # 95% under 0.7; far beyond, the reference points fail
_FIRST_STATES = {"bkfrac": (0.8, 2.0), "F": (_USUAL_F, 2.5)}


def _own(setup: Setup) -> dict[str, penalties.Active]:
    """The stabilising priors, with their sd of 10, help an optimiser but bound nothing."""
    return {
        name: entry
        for name, entry in setup.priors.items()
        if entry.origin != "stabilising" and not _is_open(entry.prior)
    }


def _is_open(prior: Any) -> bool:
    """Between two bounds a flat prior is proper. Beyond just one, it is not."""
    return isinstance(prior, Bounds) and not (prior.lower and prior.upper)


def _lacking(fit: Fit) -> list[str]:
    """The parameters that need a prior, until the priors hold every direction.

    So with a prior on r, K gets one and m does not; and with one on alpha, sdb and not sdi.
    """
    parameters = fit._setup.parameters.released()
    slopes, places = (
        fit._outcome.derived_jacobian.quantities,
        penalties.quantity_places(parameters),
    )

    def rank(names: list[str]) -> int:
        rows = slopes[[places[name] for name in names]] * parameters.free
        return int(np.linalg.matrix_rank(rows, tol=1e-8)) if names else 0

    held = [quantity_of(name) for name in _own(fit._setup)]
    held, lacking = [name for name in held if name in places], []
    for name in sorted(parameters.estimated, key=lambda name: {"n": 0, "K": 1}.get(name, 2)):
        if rank([*held, name]) > rank(held):
            held.append(name)
            lacking.append(name)
    return lacking


def _mean_rate(series: Any) -> float:
    rows, start, end = series._intervals
    return float(series.value[rows].sum() / (end - start).sum())


def choose(fit: Fit) -> dict[str, LogNormal]:
    """The weak priors by name. Those on K, m and q follow the units of the data."""
    setup, stock, present = fit._setup, fit.stock, _own(fit._setup)
    catch = _mean_rate(stock.catch)
    capacity = fit.model.fixed.get("K") or getattr(
        fit.model.priors.get("K"), "median", _YEARS_OF_CATCH * catch
    )
    levels: dict[str, list[float]] = {}
    for index, group in zip(stock.indices, setup.parameters.q_groups, strict=True):
        levels.setdefault(f"q{group + 1}", []).extend(np.log(index._observed.value))

    def weak(name: str) -> LogNormal:
        if name == "sdb":
            return _PROCESS_NOISE
        if name in levels:
            return LogNormal(math.exp(np.mean(levels[name])) / (capacity / 2), _SCALE_SD)
        if stock.effort and name == "qf":
            return LogNormal(_USUAL_F / _mean_rate(stock.effort), _SCALE_SD)
        if stock.covariate and family(name) in ("m", "covariate_effect"):
            # The effect is on the uncentred covariate, so m is that at a covariate of zero.
            mean, sd = np.nanmean(stock.covariate.value), np.nanstd(stock.covariate.value) or 1.0
            effect = name == "covariate_effect"
            return (
                LogNormal(1.0, 1 / sd) if effect else LogNormal(catch, math.hypot(_SD, mean / sd))
            )
        return LogNormal((_MEDIANS | {"K": capacity, "m": catch})[family(name)], _SD)

    return {name: weak(name) for name in _lacking(fit)} | {
        name: LogNormal(*shape, time=setup.grid.start if name == "F" else None)
        for name, shape in _FIRST_STATES.items()
        if name not in present and fit.model.fishing != "mean_reverting"  # which has its own
    }


def added(fit: Fit, weak: Mapping[str, LogNormal]) -> Setup:
    """The fit's setup with the weak priors, each in place of any stabilising one."""
    model = fit.model.replace(priors={**fit.model.priors, **weak})
    setup = build(fit.stock, model, room=fit._setup.room, horizon=fit._setup.horizon)
    priors = {
        name: entry._replace(origin="weak") if name in weak else entry
        for name, entry in setup.priors.items()
    }
    return dataclasses.replace(setup, priors=priors, parameters=fit._setup.parameters.released())
