"""A fit as named, unpadded values, and back. Nothing here may depend on the engine's layout."""

import math
from typing import Any

import numpy as np

from spm._batch.fits import _NoFit
from spm._common.display import plain
from spm._common.errors import InputError
from spm._data.series import Catch, Covariate, Effort, Index
from spm._data.stock import Stock
from spm._engine.quasi_newton import Curvature
from spm._engine.search import CONVERGED_GRADIENT, Phase
from spm._laplace import run
from spm._laplace.result import Fit
from spm._laplace.status import Status
from spm._model.priors import KINDS
from spm._model.settings import Model
from spm._problem.setup import Room, Setup, build
from spm._saved.archive import require

_DISTRIBUTIONS = {kind.__name__: kind for kind in KINDS}


def state_names(setup: Setup) -> list[str]:
    form = setup.form
    names = {0: "log_B", 1: "log_F"} | dict.fromkeys(form.growth_states, "log_m_factor")
    for k, first in enumerate(form.harmonic_states, 1):
        names |= {first: f"oscillator{k}", first + 1: f"oscillator{k}_partner"}
    names |= {place: f"deviation_lag{k}" for k, place in enumerate(form.deviation_states)}
    return [names[place] for place in range(form.states)]


def _times(setup: Setup) -> np.ndarray:
    return setup.grid.time(np.arange(int(setup.problem.length)))


def record(fit: Fit) -> dict[str, Any]:
    if isinstance(fit, _NoFit):
        return {"status": fit.status.to_dict()}
    setup, outcome = fit._setup, fit._outcome
    times = _times(setup)
    states = zip(state_names(setup), outcome.point.latent.states, strict=True)
    content = {
        "status": fit.status,
        "attempts": fit._attempts,
        "data": fit.stock.to_dict() | {"remarks": fit.stock._remarks},
        "model": fit.model,
        "horizon": setup.horizon,
        "log_parameters": {name: outcome.theta[at] for name, at in setup.parameters.places.items()},
        "states": {"time": times} | {name: values[: len(times)] for name, values in states},
    }
    if fit.converged:
        covariance = {"parameters": setup.parameters.estimated, "matrix": fit._delta.covariance}
        content |= {
            "objective": fit.objective,
            "covariance": covariance,
            "estimates": fit.estimates,
        }
    return plain(content)


def _stock(data: dict[str, Any]) -> Stock:
    indices = tuple(Index(**index) for index in data["indices"])
    effort = data["effort"] and Effort(**data["effort"])
    # A peel of the retrospective analysis may have emptied a series, which keeps its place.
    stock = Stock(
        # Files that list no closures are from fits that took all zeros at the end for unknown.
        Catch(**data["catch"])._with_closures(data.get("closures", ())),
        [index for index in indices if (index.value > 0).any()],
        effort=effort if effort and (effort.value > 0).any() else None,
        covariate=data["covariate"] and Covariate(**data["covariate"]),
        name=data["name"],
    )
    return stock._changed(indices=indices, effort=effort, _remarks=tuple(map(str, data["remarks"])))


def _model(fields: dict[str, Any]) -> Model:
    def prior(distribution: str, **values: float) -> Any:
        return _DISTRIBUTIONS[distribution](**values)

    priors = {name: one and prior(**one) for name, one in fields["priors"].items()}
    return Model().replace(**fields | {"priors": priors})


def _built(content: dict[str, Any]) -> Setup:
    stock, model, horizon = _stock(content["data"]), _model(content["model"]), content["horizon"]
    require(stock.end <= horizon < stock.end + 500, "horizon")
    try:
        return build(stock, model, horizon=horizon)
    except InputError:  # a peel may leave a regime without data
        return build(stock, model, horizon=horizon, room=Room())


def _curvature(setup: Setup, saved: dict[str, Any], found: Curvature) -> Curvature:
    """The saved covariance, whose inverse must be the Hessian but for its differences' noise."""
    parameters = setup.parameters
    require(sorted(saved["parameters"]) == sorted(parameters.estimated), "covariance")
    places = [parameters.places[name] for name in saved["parameters"]]
    block, inverse = np.ix_(places, places), np.eye(len(parameters.free))
    inverse[block] = np.array(saved["matrix"], float).reshape(len(places), len(places))
    matrix = np.linalg.inv(inverse)
    scale = np.sqrt(abs(np.diag(matrix)))
    require(
        (abs(matrix - found.matrix) <= 0.02 * np.outer(scale, scale) + 2e-4).all(), "covariance"
    )
    return Curvature(matrix, inverse)


def restored(content: dict[str, Any]) -> Fit:
    status = Status(**content["status"])
    if not status.converged and "data" not in content:
        return _NoFit(status)
    setup, logs = _built(content), content["log_parameters"]
    require(logs.keys() == setup.parameters.places.keys(), "set of parameters")
    theta = setup.parameters.start.copy()
    for name, place in setup.parameters.places.items():
        if setup.parameters.free[place] == 0 and name not in setup.parameters.idle:
            require(math.isclose(theta[place], logs[name], abs_tol=1e-9), f"value of {name}")
        theta[place] = logs[name]
    times = _times(setup)
    require(np.allclose(content["states"]["time"], times, rtol=0, atol=1e-6), "grid")
    states = np.array([content["states"][name] for name in state_names(setup)], float)
    latent = setup.latent(states) if np.isfinite(states).all() else None
    outcome = run.descend(setup, theta, latent, steps=0, hessian=status.converged)
    outcome = outcome._replace(phase=np.int32(Phase[status.code.upper()]))
    attempts = tuple(
        attempt | {"objective": math.nan if attempt["objective"] is None else attempt["objective"]}
        for attempt in content["attempts"]
    )
    if not status.converged:
        failed = Fit(setup, outcome, attempts)
        vars(failed)["status"] = status
        return failed

    point = outcome.point
    require(
        math.isclose(point.objective, content["objective"], rel_tol=1e-8, abs_tol=1e-5), "objective"
    )
    require(abs(point.gradient).max() < 2 * CONVERGED_GRADIENT, "optimum")
    require(abs(np.array(point.latent.states)[:, : len(times)] - states).max() < 1e-4, "states")
    curvature = _curvature(setup.holding(theta), content["covariance"], outcome.curvature)
    fit = Fit(setup, outcome._replace(curvature=curvature), attempts)
    for name, saved in content["estimates"].items():
        found, wanted = fit.estimates[name], np.array([saved["estimate"], saved["log_sd"]], float)
        same = np.isclose([found.estimate, found.log_sd], wanted, [1e-4, 1e-2], [0, 1e-6])
        require((same | np.isnan(wanted)).all(), f"estimate of {name}")
    return fit
