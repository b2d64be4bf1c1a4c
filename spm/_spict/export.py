"""A stock and a model as SPiCT's input list."""

import json
import math
import os
import tempfile
import warnings
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from spm._common import atomic, guard
from spm._common.display import plain, year, years
from spm._common.errors import InputError, number
from spm._common.names import keywords
from spm._common.periods import SAME_TIME
from spm._data.series import Catch, in_words
from spm._data.stock import Stock
from spm._laplace.result import Fit
from spm._model.priors import Gamma, LogNormal, Normal, Prior
from spm._model.settings import STATE_PRIORS, Model, family
from spm._problem import calendar, extensions
from spm._problem.parameters import setting
from spm._problem.penalties import quantity_places
from spm._problem.setup import Setup, build
from spm._spict.held import M_WHERE_GROWTH_VARIES
from spm._spict.read import Input
from spm._spict.settings import CHOICES, WITHOUT_PRIOR, grid_time, spict_name

_LISTED = ("q", "sdi")  # SPiCT takes a prior for each of these, and one for all others


def _beyond(what: str, cure: str) -> InputError:
    return InputError(f"SPiCT's input list cannot say {what}. {cure}")


def _data(stock: Stock) -> dict[str, Any]:
    inp: dict[str, Any] = {}
    for letter, series in zip("CE", stock._totals, strict=False):
        rows, start, end = series._intervals
        durations = np.unique(series.duration)
        if len(durations) > 1:  # the intervals as they are fitted, and then any closure
            closed = series._closed_intervals if isinstance(series, Catch) else []
            lengths = [*(end - start), *(last - first for first, last in closed)]
            kept = [*rows, *np.flatnonzero(series._closed)] if closed else rows
            series, durations = series._rows(np.array(kept)), np.round(lengths, 12)
        inp |= {f"time{letter}": series.time, f"obs{letter}": series.value}
        inp[f"dt{letter.lower()}"] = durations
        if (series.sd_factor[series.value > 0] != 1).any():
            inp[f"stdevfac{letter}"] = np.where(series.sd_factor > 0, series.sd_factor, 1.0)
    if stock.catch.unit:
        inp["catchunit"] = stock.catch.unit
    if stock.indices:
        inp["timeI"] = {index.name: index.time for index in stock.indices}
        inp["obsI"] = {index.name: index.value for index in stock.indices}
    if any((index._observed.sd_factor != 1).any() for index in stock.indices):
        inp["stdevfacI"] = {
            index.name: np.where(index.sd_factor > 0, index.sd_factor, 1.0)
            for index in stock.indices
        }
    if stock.covariate:
        known = np.isfinite(stock.covariate.value)
        inp["logmcovariatetime"] = stock.covariate.time[known]
        inp["logmcovariate"] = stock.covariate.value[known]
    return inp


def _robust(setup: Setup) -> dict[str, Any]:
    flags, groups = extensions.robust(setup.stock, setup.model), setup.parameters.sdi_groups
    by_group = dict(zip(groups, flags.indices, strict=True))
    if any(by_group[group] != flag for group, flag in zip(groups, flags.indices, strict=True)):
        raise _beyond(
            "that only some of the indices that share an sdi are robust", "Make all robust."
        )
    given = {"robflagc": [flags.catch], "robflage": [flags.effort]}
    given["robflagi"] = [by_group[group] for group in sorted(by_group)]
    return {key: [*map(int, entry)] for key, entry in given.items() if any(entry)}


def _structure(setup: Setup, until: float) -> dict[str, Any]:
    model, default = setup.model, Model()
    inp: dict[str, Any] = {
        key: next(theirs for theirs, ours in choices.items() if ours == getattr(model, name))
        for key, (name, choices) in CHOICES.items()
        if getattr(model, name) != getattr(default, name)
    }
    others = {
        "dteuler": model.step,
        "nseasons": model.seasons,
        "mapq": model.q_groups,
        "mapsdi": model.sdi_groups,
        "sdfsplityear": model.sdf_split,
        "nspinup": round(model.spin_up / model.step),
    }
    inp |= {key: entry for key, entry in others.items() if entry} | _robust(setup)
    if model.regimes:  # one for each point of SPiCT's grid, which runs on to the forecast's end
        times = setup.grid.time(np.arange(1 + setup.grid.nearest(until)))
        inp["MSYregime"] = 1 + calendar.regime_at(model, times)
    return inp


def _by_family(names: Iterable[str]) -> dict[str, list[str]]:
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(family(name), []).append(name)
    return families


def _entry(name: str, prior: Prior | None) -> list[float]:
    if prior is None:
        return [0, 1, 0, 0] if name in STATE_PRIORS else [0, 1, 0]
    if isinstance(prior, LogNormal):
        return [
            math.log(prior.median),
            prior.sd,
            1,
            *([prior.time] if prior.time is not None else []),
        ]
    return [*(getattr(prior, field) for field in prior.__match_args__), 1]


def _priors(setup: Setup) -> dict[str, Any]:
    model, priors = setup.model, {}
    families = _by_family(quantity_places(setup.parameters))
    if model.priors.get("n_bounds"):
        raise _beyond("bounds on n", "Leave them out, or give n a prior or ngamma.")
    for name, given in model.priors.items():
        if not isinstance(given, LogNormal | Normal | Gamma | None):
            raise _beyond(
                f"the prior {given._short()} on {name}", "Give a log-normal one, or leave it out."
            )
    for kind in dict.fromkeys(
        family(name) for name in model.priors if name not in ("n_bounds", "rc")
    ):
        entries = []
        for name in families.get(kind, [kind]):
            active = setup.priors.get(name)
            prior = active.prior if active and active.origin != "stabilising" else None
            if isinstance(prior, LogNormal) and prior.time is not None:
                on_grid = grid_time(setup.grid, prior.time)
                prior = LogNormal(prior.median, prior.sd, time=on_grid)
            entries.append(_entry(name, prior))
        if model.regimes and kind in ("r", "m", "covariate_effect") and any(e[2] for e in entries):
            raise _beyond(f"a prior on {kind} where there are regimes", "Leave out the prior.")
        if kind in WITHOUT_PRIOR and any(entry[2] for entry in entries):
            raise _beyond(f"a prior on {kind}", "Leave out the prior, or fix the parameter.")
        alike = all(entry == entries[0] for entry in entries)
        if not alike and kind not in _LISTED:
            raise _beyond(f"a different prior on each {kind}", f"Give one prior, on {kind}.")
        priors[spict_name(kind)] = entries if kind in _LISTED and len(entries) > 1 else entries[0]
    return priors


def _values(setup: Setup) -> dict[str, Any]:
    """Start values, and the phases that hold parameters at them."""
    model, parameters = setup.model, setup.parameters
    started = {"m" if family(name) == "r" else family(name) for name in model.start}
    started |= {"sdu"} if model.harmonics > 1 else set()  # their number is that of the harmonics
    started |= {"qf"} if model.regimes and setup.stock.effort else set()
    if model.varying_growth and setting(model.fixed, "m") not in (None, M_WHERE_GROWTH_VARIES):
        raise _beyond(
            "a fixed m with varying growth, where SPiCT holds m at 1", "Give m a tight prior."
        )
    ini, phases = {}, {}
    for kind, names in _by_family(parameters.places).items():
        held = [setting(model.fixed, name) is not None for name in names]
        if any(held) and not all(held):
            raise _beyond(f"that only some of {', '.join(names)} are fixed", "Use a tight prior.")
        if any(held) or kind in started:
            ini[spict_name(kind)] = parameters.start[[parameters.places[name] for name in names]]
        if any(held):
            phases[spict_name(kind)] = -1
    if model.regimes:  # SPiCT's own start has one for each regime, which stops its fit
        ini.setdefault("logqf", np.zeros(1))
    if "bkfrac" in model.start:
        ini["logbkfrac"] = np.log([model.start["bkfrac"]])
    return {"ini": ini, "phases": phases}


def _cautions(setup: Setup) -> list[str]:
    """Where SPiCT 1.3.9 will not fit the very model that the list states."""
    cautions = []
    _, start, end = setup.stock.catch._intervals
    if (gaps := start[1:] > end[:-1] + SAME_TIME).any():
        cautions.append(
            f"SPiCT will stretch the catch from {years(start[:-1][gaps])} over the gap after it."
        )
    if abs(setup.grid.time(setup.grid.holding(start[-1])) - start[-1]) > SAME_TIME:
        cautions.append("SPiCT may cut a step from the last catch, which starts off its grid.")
    if closures := setup.stock.catch._closures:
        cautions.append(
            f"SPiCT will treat the zero catch {in_words(closures)} as not observed, and not as a"
            " closure."
        )
    if setup.model.priors.get("FFmsy"):
        cautions.append("SPiCT will count the prior on FFmsy twice.")
    return cautions


def _without_rc(model: Model) -> Model:
    """At a fixed n, a prior on rc = 2r/n is one on r."""
    if not isinstance(rc := model.priors.get("rc"), LogNormal):
        return model
    if "n" not in model.fixed or model.priors.get("r"):
        raise _beyond("a prior on rc = 2r/n", "Fix n, or give a plain prior on r alone.")
    on_r = LogNormal(rc.median * model.fixed["n"] / 2, rc.sd)
    return model.replace(priors={**model.priors, "rc": None, "r": on_r})


def input_list(given: Input) -> tuple[dict[str, Any], list[str]]:
    """The list in plain types, and what to tell of it."""
    setup = build(given.stock, _without_rc(given.model))
    timing: dict[str, Any] = {}
    if given.interval is not None:
        timing["maninterval"] = [number(end, "Each end of the interval") for end in given.interval]
        start, end = timing["maninterval"]
        if start < given.stock.end - SAME_TIME or end - start < given.model.step - SAME_TIME:
            raise InputError(
                f"The interval from {year(start)} to {year(end)} must start at or after the end of"
                f" the data, {year(given.stock.end)}, and last at least one step. SPiCT would"
                " replace it by another."
            )
    if given.report_at is not None:
        timing["maneval"] = number(given.report_at, "report_at")
    until = max(timing.get("maninterval", [setup.horizon])[-1], timing.get("maneval", -math.inf))
    inp = _data(given.stock) | _structure(setup, min(until, setup.horizon + 200)) | timing
    inp |= {"priors": _priors(setup)} | _values(setup)
    return plain(
        {k: entry for k, entry in inp.items() if not isinstance(entry, dict) or entry}
    ), _cautions(setup)


def _for_r(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_r(entry) for key, entry in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], list):
        return [_for_r(entry) for entry in value]
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    from rdata.missing import R_FLOAT_NA

    return np.array(
        [R_FLOAT_NA if entry is None else entry for entry in np.atleast_1d(value)], float
    )


def _rds(inp: dict[str, Any]) -> bytes:
    import pandas as pd
    import rdata

    objects = _for_r(inp)
    if "MSYregime" in inp:
        levels = [str(k) for k in range(1, max(inp["MSYregime"]) + 1)]
        objects["MSYregime"] = pd.Categorical([*map(str, inp["MSYregime"])], levels)
    with tempfile.TemporaryDirectory() as folder:
        rdata.write_rds(Path(folder) / "inp.rds", objects)
        return (Path(folder) / "inp.rds").read_bytes()


@keywords(fit="source")
def export_spict(
    source: Stock | Input | Fit, path: str | os.PathLike[str], model: Model | None = None
) -> Path:
    """Write SPiCT's input list: as .rds for `fit.spict(readRDS(path))` in R, or as .json.

    `source` is a stock with its `model`, or an input or a fit, which have their own. It warns where
    SPiCT is known to fit something else, and refuses a model that the list cannot state. It
    replaces no file but an input list.

    Args:
        source: A stock, an input or a fit. Also named `fit`.
        path: It ends in .rds or .json.
        model: That of a stock.

    Returns:
        The path.

    Raises:
        InputError: If SPiCT cannot state the model, or another kind of file is in the way.

    Example:
        >>> import spm
        >>> stock = spm.example("simulated")
        >>> path = spm.export_spict(stock, "inp.rds")
    """
    if isinstance(source, Stock) and isinstance(model, Model | None):
        given = Input(source, model or Model())
    elif isinstance(source, Input | Fit) and model is None:
        given = source if isinstance(source, Input) else Input(source.stock, source.model)
    else:
        raise InputError("Give a spm.Stock with a spm.Model, or a spm.Input or spm.Fit alone.")
    return write(given, path, _INPUT_LIST)


def _is_input_list(start: bytes) -> bool:
    with suppress(zlib.error):
        start = zlib.decompressobj(wbits=31).decompress(start, len(start) * 100)  # gzip, as .rds is
    return b"obsC" in start


_INPUT_LIST = guard.Kind("an input list of SPiCT's", _is_input_list)


def write(given: Input, path: str | os.PathLike[str], replaces: guard.Kind) -> Path:
    suffix = Path(path).suffix.lower()
    if suffix not in (".rds", ".json"):
        raise InputError(f"The name {path} must end in .rds or .json.")
    inp, cautions = input_list(given)
    content = _rds(inp) if suffix == ".rds" else json.dumps(inp).encode()
    written = atomic.write(path, content, replaces)
    for caution in cautions:
        warnings.warn(f"{caution} Its results will differ from ours.", stacklevel=4)
    return written
