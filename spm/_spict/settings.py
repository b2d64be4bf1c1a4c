"""From the settings in SPiCT's input list to a model."""

import collections
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from spm._common.errors import InputError, count, number, unknown
from spm._data.series import DOUBT
from spm._data.stock import Stock
from spm._model.priors import Gamma, LogNormal, Normal, Prior
from spm._model.settings import PARAMETERS, PRIORS, STATE_PRIORS, Model, family
from spm._problem import grid as grids
from spm._spict import held as spict_held

if TYPE_CHECKING:
    from spm._problem.parameters import Parameters

# Each setting that is a choice: our name for it, and for each of its values.
CHOICES: dict[str, tuple[str, dict[Any, Any]]] = {
    "msytype": ("reference_points", {"s": "stochastic", "d": "deterministic"}),
    "stabilise": ("stabilise", {0: False, 1: True}),
    "seasontype": ("season_type", {1: "spline", 2: "oscillator", 3: "spline_ar"}),
    "effortmodel": ("fishing", {"RW": "random_walk", "OU": "mean_reverting"}),
    "efforttype": ("f_bias_correction", {1: False, 2: True}),
    "eulertype": ("grid", {"hard": "regular", "soft": "soft"}),
    "timevaryinggrowth": ("varying_growth", {0: False, 1: True}),
}
SETTINGS = (
    *("priors", "ini", "phases", "dteuler", "mapq", "mapsdi", "nseasons", *CHOICES),
    *("robflagc", "robflagi", "robflage", "nspinup", "sdfsplityear", "MSYregime"),
)
_OTHER_NAMES = {
    "BmsyB0": "BmsyB0",
    "covariate_effect": "mu",
    "robust_odds": "logitpp",
    "robust_excess": "logp1robfac",
    "ar_odds": "logitSARphi",
    "sdar": "logSdSAR",
}
# The parameters that take a prior here, but not in SPiCT.
WITHOUT_PRIOR = (
    *("phi", "sdu", "lambda", "sdar", "ar_odds"),
    *("delta", "eta", "robust_odds", "robust_excess"),
)
_PRIORS = tuple(name for name in PRIORS if name != "n_bounds")


def spict_name(name: str) -> str:
    """SPiCT's name for the log of one of our quantities; BmsyB0 is not logged."""
    return _OTHER_NAMES.get(name, f"log{name}")


def listed(value: Any) -> list[Any]:
    """R has no scalars, so a writer may or may not put brackets round a single value."""
    return value if isinstance(value, list) else [value]


def single(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def each_index(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    nested = isinstance(value, list) and any(isinstance(entry, list) for entry in value)
    return value if nested else [value]


def _section(inp: dict[str, Any], key: str) -> dict[str, Any]:
    section = inp.get(key, {})
    if not isinstance(section, dict):
        raise InputError(f"{key} must be a list with a name for each entry, not {section!r}.")
    return section


def _our_name(key: str, section: str, known: tuple[str, ...]) -> str:
    names = {spict_name(name): name for name in known}
    if key not in names:
        raise unknown(f"entry of {section}", key, names)
    return names[key]


def _exp(value: Any, what: str) -> float:
    logged = number(value, what)
    if abs(logged) > 100:
        raise InputError(
            f"{what} is {logged:g}, but it is on the log scale. Give the log of the value."
        )
    return math.exp(logged)


def _prior(key: str, name: str, entry: Any) -> Prior | None:
    timed = name in STATE_PRIORS
    if not isinstance(entry, list) or len(entry) - timed not in (2, 3):
        form = (
            "[mean, sd, on, time] or [mean, sd, time]" if timed else "[mean, sd] or [mean, sd, on]"
        )
        raise InputError(f"The prior {key} is {entry!r}. Give {form}.")
    on = entry[2] if len(entry) - timed == 3 else 1
    if on not in (0, 1):
        raise InputError(
            f"The prior {key} has {on!r} as its third entry. Give 1 for on, or 0 for off."
        )
    if not on or (timed and entry[2:] == [0]):
        return None
    try:
        if name in ("BmsyB0", "ngamma"):
            return (Normal if name == "BmsyB0" else Gamma)(entry[0], entry[1])
        return LogNormal(_exp(entry[0], "Its mean"), entry[1], time=entry[-1] if timed else None)
    except InputError as error:
        raise InputError(f"The prior {key} is impossible. {error}") from None


def _numbered(name: str, entries: list[Any], counts: dict[str, int], what: str) -> dict[str, Any]:
    """One entry for all parameters of a kind, or one for each."""
    if len(entries) == 1:
        return {name: entries[0]}
    if len(entries) != counts.get(name, 1):
        raise InputError(
            f"{what} has {len(entries)} entries, but the model has {counts.get(name, 1)} of {name}."
            " Give one for each."
        )
    return {f"{name}{i}": entry for i, entry in enumerate(entries, 1)}


def _choice(key: str, value: Any, choices: dict[Any, Any]) -> Any:
    if isinstance(value, list | dict) or value not in choices:
        if isinstance(next(iter(choices)), str):
            raise unknown(key, value, choices)
        raise InputError(f"{key} must be {' or '.join(map(str, choices))}, not {value!r}.")
    return choices[value]


def _no_bearing(stock: Stock, what: str, why: str) -> None:
    stock._remarked([f"{what} has no bearing on the result, since {why}."])


def _arranged(stock: Stock, model: Model) -> "Parameters":
    from spm._problem import parameters  # which brings JAX, and a table needs neither

    return parameters.arrange(stock, model)


def _robust(inp: dict[str, Any], stock: Stock, model: Model) -> list[str]:
    def flags(key: str) -> list[bool]:
        return [_choice(key, flag, {0: False, 1: True}) for flag in listed(inp.get(key, 0))]

    series = ["catch"] if any(flags("robflagc")) else []
    if stock.effort and any(flags("robflage")):
        series.append("effort")
    if any(flags("robflage")) and not stock.effort:
        _no_bearing(stock, "robflage", "there is no effort")
    groups, of_indices = _arranged(stock, model).sdi_groups, flags("robflagi")
    if len(of_indices) not in (1, len(set(groups))):
        raise InputError(
            f"robflagi has {len(of_indices)} entries, but the model has {len(set(groups))} of"
            " sdi. Give one for each."
        )
    chosen = zip(stock.indices, groups, strict=True)
    return series + [index.name for index, group in chosen if of_indices[group % len(of_indices)]]


def _regimes(numbers: list[Any], stock: Stock, model: Model) -> dict[str, Any]:
    """From the regime of each grid point."""
    each = np.array([count(entry, "Each of MSYregime") for entry in numbers])
    changes = np.flatnonzero(np.diff(each)) + 1
    groups = 1 + np.unique(each[[0, *changes]], return_inverse=True)[1]
    return {
        "regimes": grids.of(stock, model).time(changes).tolist(),
        "regime_groups": None if (np.diff(groups) == 1).all() else groups.tolist(),
    }


def _structure(inp: dict[str, Any], stock: Stock) -> Model:
    """The model without its priors and start values."""
    chosen = {
        name: _choice(key, single(inp[key]), choices)
        for key, (name, choices) in CHOICES.items()
        if key in inp
    }
    season_type = chosen.pop("season_type", "spline")
    model = Model(
        step=single(inp.get("dteuler", Model.step)),
        q_groups=listed(inp["mapq"]) if "mapq" in inp else None,
        sdi_groups=listed(inp["mapsdi"]) if "mapsdi" in inp else None,
        seasons=single(inp.get("nseasons")),
        sdf_split=single(inp.get("sdfsplityear")),
        **chosen,
    )
    grids.of(stock, model)  # refuses a mistyped step before JAX loads
    from spm._problem import extensions

    if extensions.seasons(stock, model) > 1:
        pairs = (
            len(listed(_section(inp, "ini").get("logsdu"))) if season_type == "oscillator" else 1
        )
        model = model.replace(season_type=season_type, harmonics=pairs)
    elif season_type != "spline":
        _no_bearing(stock, "seasontype", "the model has one season")
    model = model.replace(
        spin_up=model.step * count(single(inp.get("nspinup", 0)), "nspinup", least=0),
        robust=_robust(inp, stock, model),
    )
    return model.replace(**_regimes(listed(inp.get("MSYregime", 1)), stock, model))


def grid_time(grid: grids.Grid, time: float) -> float:
    """The grid point nearest to a time, unrounded, since SPiCT matches the two to the last bit."""
    point = int(grid.nearest(time))
    return grid.start + point * grid.step if grid.knots is None else float(grid.time(point))


def _off_the_grid(stock: Stock, model: Model) -> Iterator[str]:
    grid = grids.of(stock, model)
    for name, prior in model.priors.items():
        if not isinstance(prior, LogNormal) or prior.time is None:
            continue
        if not grid.start <= prior.time <= stock.end:
            continue  # the fit refuses it
        nearest = grid_time(grid, prior.time)
        if abs(nearest - prior.time) > 1e-9:
            yield (
                f"{DOUBT}The prior {spict_name(name)} is at {prior.time:.12g}, off the grid, and is"
                f" applied at the nearest point, {nearest:.12g}. SPiCT turns such a prior off, so"
                " its results will differ. Give it that time, or turn it off."
            )
        elif nearest != prior.time:
            yield (
                f"The prior {spict_name(name)} is applied at {nearest:.12g}. SPiCT may turn it off,"
                " since its time is on the grid only after rounding."
            )


def _still_in_spict(inp: dict[str, Any], stock: Stock, model: Model) -> Iterator[str]:
    """Start values of parameters that the model lacks, at which SPiCT holds and uses them."""
    ini = {key: listed(value) for key, value in _section(inp, "ini").items() if value is not None}

    def first(key: str, default: float) -> float:
        return _exp(ini[key][0], f"ini.{key}") if ini.get(key) else default

    if model.fishing == "random_walk" and first("logdelta", 0) > 1e-9:
        yield (
            f"{DOUBT}ini.logdelta is not used, since F is a random walk. SPiCT still lets F revert"
            ' at that rate, so its results will differ. Remove it, or set effortmodel to "OU".'
        )
    if not stock.indices and not math.isclose(first("logsdi", 0.2), 0.2, rel_tol=1e-3):
        yield (
            f"{DOUBT}ini.logsdi is not used, since there is no index. In SPiCT it still moves sdb,"
            " through the prior on logalpha, so its results will differ. Remove it."
        )


def _held(entries: list[tuple[str, str, Any]], stock: Stock) -> set[str]:
    """The families of parameters whose phase is -1."""
    phases = {name: number(single(phase), f"phases.{key}") for key, name, phase in entries}
    if "r" in phases:  # which stands for m, and overrides its own
        phases["m"] = phases.pop("r")
    # SPiCT runs as many phases as there are numbers, and a later parameter never gets its turn.
    last = len({1, *(phase for phase in phases.values() if phase > 0)})
    for name, phase in phases.items():
        if name in ("alpha", "beta"):
            if phase == -1:
                remark = (
                    f"phases.{spict_name(name)} fixes nothing, here or in SPiCT: {name} is a ratio"
                    " of parameters. A tight prior would."
                )
                stock._remarked([remark])
        elif phase > last:
            remark = (
                f"{DOUBT}{name} is estimated, but SPiCT never reaches its phase, {phase:g}, and"
                " holds it at its start. Number the phases without a gap, or give -1 to fix it."
            )
            stock._remarked([remark])
    return {name for name, phase in phases.items() if phase == -1}


def model_from(inp: dict[str, Any], stock: Stock) -> Model:
    """The model of a list. A setting that has no effect leaves a remark on the stock."""
    model = _structure(inp, stock)
    stock._remarked([*_still_in_spict(inp, stock, model)])
    places = _arranged(stock, model).places
    counts = collections.Counter(map(family, places))
    counts.update(alpha=counts["sdi"] or 1, r=counts["m"])

    def entries(section: str, known: tuple[str, ...]) -> list[tuple[str, str, Any]]:
        kept = []
        for key, value in _section(inp, section).items():
            name = _our_name(key, section, known)
            if section == "priors" and not any(_prior(key, name, e) for e in each_index(value)):
                if counts[name] > 0 or name not in PARAMETERS:
                    kept.append((key, name, value))
            elif name in PARAMETERS and not counts[name]:
                if not any(f"{section}.{key} " in doubt for doubt in stock.doubts):
                    _no_bearing(stock, f"{section}.{key}", "the model has no such parameter")
            elif section == "priors" and model.regimes and key in ("logr", "logm", "mu"):
                _no_bearing(stock, f"priors.{key}", "SPiCT ignores it where there are regimes")
            elif section == "priors" and name in WITHOUT_PRIOR:
                why = f"SPiCT has no such prior. For one here, give {name} a prior in the model"
                _no_bearing(stock, f"priors.{key}", why)
            else:
                kept.append((key, name, value))
        return kept

    priors = {
        numbered: _prior(key, name, entry)
        for key, name, value in entries("priors", _PRIORS)
        for numbered, entry in _numbered(
            name, each_index(value), counts, f"The prior {key}"
        ).items()
    }
    start = {
        numbered: _exp(entry, f"ini.{key}")
        for key, name, value in entries("ini", (*PARAMETERS, "r", "bkfrac"))
        for numbered, entry in _numbered(name, listed(value), counts, f"ini.{key}").items()
    }
    if {"m", "r"} <= {*map(family, start)}:
        _no_bearing(stock, "ini.logr", "ini.logm is given too")
        start = {name: value for name, value in start.items() if family(name) != "r"}
    model = model.replace(priors=priors, start=start)
    stock._remarked([*_off_the_grid(stock, model)])

    held = _held(entries("phases", (*PARAMETERS, "r", "alpha", "beta")), stock)
    fixed = spict_held.fixed(stock, model, held)
    held |= {"r"} if "m" in held else set()
    return model.replace(
        fixed=fixed,
        start={name: value for name, value in start.items() if family(name) not in held},
    )
