"""Which priors are in force, and their form for the engine."""

import math
from typing import NamedTuple

import numpy as np

from spm._engine import bounds, production
from spm._engine.priors import Priors
from spm._engine.terms import HALF_LOG_2PI
from spm._model.priors import LogNormal, Prior
from spm._model.settings import ON_N, STATE_PRIORS, Model, family, quantity_of
from spm._problem.parameters import Parameters, parameter_of, setting

_DEFAULTS = {"n": LogNormal(2, 2), "alpha": LogNormal(1, 2), "beta": LogNormal(1, 2)}
_DEFAULTS |= {"sdm": LogNormal(0.2, 2), "psi": LogNormal(0.01, 2)}
_WIDE_SD = 10.0
_WIDE_LOG_MEDIANS = {"n": 0.6931472, "alpha": 0.0, "beta": 0.0, "bkfrac": -0.2234, "F": -0.2234}
_WIDE_LOG_MEDIANS["sde"] = -0.9162907
# SPiCT's objective holds its wide prior on the effort's sd, at the start value, without any effort.
_ABSENT_EFFORT = (
    HALF_LOG_2PI
    + math.log(_WIDE_SD)
    + 0.5 * ((math.log(0.2) - _WIDE_LOG_MEDIANS["sde"]) / _WIDE_SD) ** 2
)


class Active(NamedTuple):
    prior: Prior
    origin: str  # "given", "default" or "stabilising"


def in_force(model: Model, parameters: Parameters, start: float) -> dict[str, Active]:
    """Every prior by name. The wide one on F holds at the grid's `start`."""
    names = [
        name for name in quantity_places(parameters) if parameter_of(name) not in parameters.idle
    ]
    active = {}
    for name in (*names, "bkfrac", *ON_N, *STATE_PRIORS):
        kind = family(name)
        if setting(model.priors, name):
            active[name] = Active(setting(model.priors, name), "given")
        elif setting(model.priors, name, _DEFAULTS.get(kind)):
            active[name] = Active(_DEFAULTS[kind], "default")
        elif model.stabilise and kind in _WIDE_LOG_MEDIANS:
            median, time = math.exp(_WIDE_LOG_MEDIANS[kind]), start if name == "F" else None
            active[name] = Active(LogNormal(median, _WIDE_SD, time=time), "stabilising")
    return active


def quantity_places(parameters: Parameters) -> dict[str, int]:
    """Where each quantity lies in production.prior_quantities."""
    size, later = len(parameters.start), production.LOG_ALPHA + parameters.groups
    regimes = [name for name in parameters.places if family(name) == "m"]
    derived = {
        f"r{name[1:]}": later + k - 1 if k else production.LOG_R for k, name in enumerate(regimes)
    }
    derived |= {"beta": production.LOG_BETA, "BmsyB0": production.BMSY_OVER_K}
    if parameters.with_rc:
        derived["rc"] = production.LOG_RC
    derived |= {
        f"alpha{group + 1}": production.LOG_ALPHA + group
        for group in sorted(set(parameters.sdi_groups) or {0})
    }
    return parameters.places | {name: size + place for name, place in derived.items()}


def on_parameters(active: dict[str, Active], parameters: Parameters, model: Model) -> Priors:
    places = quantity_places(parameters)
    derived = production.LOG_ALPHA + parameters.groups + parameters.form.regimes - 1
    arrays = Priors.none(len(parameters.start) + derived, len(parameters.start))
    constant = _ABSENT_EFFORT if model.stabilise and "sde" not in active else 0.0
    for name, (prior, _) in active.items():
        if quantity_of(name) in places:  # one on a state is an observation of that state
            constant += prior._enter(arrays, places[quantity_of(name)])
    lower, upper = parameters.log_n_bounds or (-math.inf, math.inf)
    ends = np.array([max(lower, -bounds.OPEN), min(upper, bounds.OPEN)])
    return arrays._replace(log_n_bounds=ends, constant=np.float64(constant))
