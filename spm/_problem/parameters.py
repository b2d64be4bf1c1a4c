"""The parameter vector of a stock and a model: names, places and start values."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spm._common.errors import InputError
from spm._common.periods import SAME_TIME
from spm._data.stock import Stock
from spm._engine.form import Form
from spm._engine.production import CORE, K, M, N
from spm._model.settings import CORE_PARAMETERS, EXTENSION_PARAMETERS, Model, family
from spm._problem import extensions

_FEWEST_GROUPS = 8  # places for q and for sdi, so that most stocks share compiled code
_START_MARGIN = 0.25  # of log n, from a bound
_STARTS = dict.fromkeys(("sdb", "sdf", "sdc", "sde", "sdm", "eta"), 0.2) | {
    "n": 2.0,
    "psi": 0.01,
    "delta": 0.01,
    "phi": 1.0,
    "sdu": 0.1,
    "lambda": 0.1,
    "sdar": np.exp(-2),
    "ar_odds": 1.0,
    "covariate_effect": 1.0,
    "robust_odds": 19.0,
    "robust_excess": 14.0,
}
ABSENT_SDI = 0.2  # without any index, SPiCT's objective still holds the prior on alpha at this


class Parameters(NamedTuple):
    places: dict[str, int]  # m, K, n, sdb, sdf, sdc, q1..., sdi1..., and those of the extensions
    q_groups: tuple[int, ...]  # of each index, from 0
    sdi_groups: tuple[int, ...]
    idle: frozenset[str]  # parameters whose data a peel has removed
    start: np.ndarray  # logs
    free: np.ndarray
    form: Form
    held: dict[str, str]  # at the edge of their range, and what that means
    log_n_bounds: tuple[float, float] | None = None  # only for an n that is not fixed
    with_rc: bool = False  # whether rc = 2r/n has a prior, and so is reported

    @property
    def groups(self) -> int:
        """The places for q, and as many for sdi."""
        return (len(self.start) - CORE - len(self.form.parameters)) // 2

    @property
    def estimated(self) -> list[str]:
        """In the order of the parameter vector."""
        names = [name for name, place in self.places.items() if self.free[place]]
        return sorted(names, key=self.places.__getitem__)

    def released(self) -> "Parameters":
        """With n free again, if it is held on a bound. Other data or starts may move it off."""
        if "n" not in self.held:
            return self
        free = self.free.copy()
        free[N] = 1
        return self._replace(free=free, held={k: v for k, v in self.held.items() if k != "n"})

    def inside(self, theta: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """Parameter vectors with n within its bounds, by `margin` in the log if there is room."""
        if self.log_n_bounds is None:
            return theta
        (lower, upper), moved = self.log_n_bounds, theta.copy()
        margin = min(margin, (upper - lower) / 2)
        moved[..., N] = np.clip(theta[..., N], lower + margin, upper - margin)
        return moved


def setting(settings: Mapping[str, Any], name: str, default: Any = None) -> Any:
    """The setting for q2: its own, or else that for every q."""
    return settings.get(name, settings.get(family(name), default))


def _groups(given: Any, stock: Stock, what: str) -> tuple[int, ...]:
    if given is None:
        return tuple(range(len(stock.indices)))
    if len(given) != len(stock.indices):
        raise InputError(
            f"{what} has {len(given)} entries for {len(stock.indices)} indices. Give one for each"
            " index."
        )
    return tuple(group - 1 for group in given)


def parameter_of(name: str) -> str:
    """The parameter that a quantity goes with: sdi2 for alpha2, and m for r."""
    kind = family(name)
    return {"alpha": "sdi", "r": "m", "rc": "m"}.get(kind, kind) + name[len(kind) :]


def _check_settings(model: Model, places: Mapping[str, int]) -> None:
    priors = [name for name, prior in model.priors.items() if prior or name != family(name)]
    for name in (*priors, *model.fixed, *model.start):
        kind = family(parameter_of(name))
        of_kind = [known for known in places if family(known) == kind]
        if not of_kind and kind in (*EXTENSION_PARAMETERS, "q", "sdi") and name != "alpha":
            raise InputError(
                f"The model has a setting for {name}, but with these data and options it has no"
                " such parameter. Turn on the option that needs it, or remove the setting."
            )
        if name != family(name) and parameter_of(name) not in places:
            cure = "Leave out the number." if of_kind == [kind] else "Correct the number."
            raise InputError(
                f"The model has a setting for {name}, but this stock has only {len(of_kind)}"
                f" {kind}. {cure}"
            )


def _guess_msy(stock: Stock) -> float:
    """The peak of the equilibrium yield curve through the first index, or else the mean catch."""
    rows, start, end = stock.catch._intervals
    rate = stock.catch.value[rows] / stock.catch.duration[rows]
    if not stock.indices:
        return float(rate.mean())
    index = stock.indices[0]._observed
    during = np.searchsorted(start, index.time, side="right") - 1
    paired = (during >= 0) & (index.time < end[during])
    if paired.sum() >= 3:
        level = index.value[paired]
        effort = rate[during[paired]] / level
        x, y = effort - effort.mean(), level - level.mean()
        if x @ y < 0 and (x @ y) ** 2 >= 0.3 * (x @ x) * (y @ y):
            slope = (x @ y) / (x @ x)
            return float(-((level.mean() - slope * effort.mean()) ** 2) / (4 * slope))
    return float(rate.mean())


def log_r_over_yield(log_n: float) -> float:
    """log(r K / m)."""
    return log_n + (log_n / np.expm1(log_n) if log_n else 1.0)


def _extension_places(stock: Stock, model: Model, form: Form, first: int) -> dict[str, int]:
    """Of those of the form's parameters that the model uses."""
    spline = 0 if form.harmonics else extensions.seasons(stock, model) - 1
    regimes, reverting = max(extensions.regime_groups(model)), model.fishing == "mean_reverting"
    used = {f"m{k}": k <= regimes for k in range(2, form.regimes + 1)}
    used |= {f"phi{k}": k <= spline for k in (1, 2, 3)}
    used |= {"sdf2": model.sdf_split is not None, "delta": reverting, "eta": reverting}
    used["covariate_effect"] = bool(stock.covariate)
    return {
        "sdu" if name == "sdu1" and form.harmonics == 1 else name: place
        for place, name in enumerate(form.parameters, first)
        if used.get(name, True)
    }


def _without_data(stock: Stock, model: Model) -> set[str]:
    """The extensions' parameters that a peel leaves nothing to estimate from."""
    groups, end = extensions.regime_groups(model), stock.end - SAME_TIME
    seen = groups[: 1 + sum(time < end for time in model.regimes)]
    idle = {f"m{group}" for group in groups if group not in seen}
    if model.sdf_split is not None and model.sdf_split >= end:
        idle.add("sdf2")
    if stock.effort and not len(stock.effort._intervals.rows):
        idle |= {"qf", "sde"}
    return idle


def _first_n(model: Model) -> float:
    """The usual start, or else one well within the bounds."""
    if not model._n_bounds:
        return _STARTS["n"]
    lower, upper = model._n_bounds._logs
    lower = max(lower, 0.0) if model.priors.get("ngamma") else lower
    margin = min(_START_MARGIN, (upper - lower) / 2)
    return float(np.clip(_STARTS["n"], np.exp(lower + margin), np.exp(upper - margin)))


def arrange(stock: Stock, model: Model, form: Form | None = None) -> Parameters:
    form = form or extensions.form(stock, model)
    q_groups = _groups(model.q_groups, stock, "q_groups (mapq)")
    sdi_groups = _groups(model.sdi_groups, stock, "sdi_groups (mapsdi)")
    room = max(_FEWEST_GROUPS, 1 << max(0, 0, *q_groups, *sdi_groups).bit_length())
    of_extensions = _extension_places(stock, model, form, CORE + 2 * room) if form.extended else {}
    places: dict[str, int] = {}
    for place, name in enumerate(CORE_PARAMETERS):
        later = {
            other: of_extensions.pop(other)
            for other in list(of_extensions)
            if family(other) == name
        }
        places |= {name + ("1" if later else ""): place} | later
    places |= {f"q{group + 1}": CORE + group for group in sorted(set(q_groups))}
    places |= {f"sdi{group + 1}": CORE + room + group for group in sorted(set(sdi_groups))}
    places |= of_extensions
    _check_settings(model, places)

    def given(name: str) -> float | None:
        return setting(model.fixed, name, setting(model.start, name))

    rows = stock.catch._intervals.rows
    capacity = (
        given("K") or 4 * (stock.catch.value / np.maximum(stock.catch.duration, 1))[rows].max()
    )
    defaults = _STARTS | {"m": _guess_msy(stock), "K": capacity, "n": _first_n(model)}
    for index, q, sdi in zip(stock.indices, q_groups, sdi_groups, strict=True):
        if len(index._observed.value):
            defaults.setdefault(f"q{q + 1}", index._observed.value.max() / capacity)
            defaults[f"sdi{sdi + 1}"] = 0.2

    start, free = np.zeros((2, CORE + 2 * room + len(form.parameters)))
    idle = _without_data(stock, model) if form.extended else set()
    for name, place in places.items():
        if name == "qf" and stock.effort and name not in idle:
            r = np.exp(start[M] - start[K] + log_r_over_yield(start[N]))
            defaults[name] = r / np.nanmax(stock.effort.value)
        if default := setting(defaults, name):
            start[place] = np.log(given(name) or default)
            free[place] = setting(model.fixed, name) is None and name not in idle
        else:
            idle.add(name)
    for name, place in places.items():
        if family(name) == "m" and (r := setting(model.start, "r" + name[1:])):
            start[place] = np.log(r) + start[K] - log_r_over_yield(start[N])
    if not stock.indices:
        start[CORE + room] = np.log(ABSENT_SDI)
    bounds = model._n_bounds._logs if model._n_bounds and free[N] else None
    with_rc = bool(model.priors.get("rc"))
    return Parameters(
        places, q_groups, sdi_groups, frozenset(idle), start, free, form, {}, bounds, with_rc
    )
