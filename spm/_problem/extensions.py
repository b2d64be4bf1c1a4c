"""Which of the model's extensions a stock and its settings call for."""

from typing import NamedTuple

import numpy as np

from spm._common.display import year
from spm._common.errors import InputError, unknown
from spm._common.periods import SAME_TIME
from spm._data.stock import Stock
from spm._engine.form import CORE_FORM, Form
from spm._model.settings import Model

_FEWEST_REGIMES = 4  # places for m, so that most models share compiled code


class Robust(NamedTuple):
    """Whether each series has robust errors."""

    catch: bool
    effort: bool
    indices: tuple[bool, ...]


def seasons(stock: Stock, model: Model) -> int:
    if model.seasons:
        return model.seasons
    shortest = stock.catch.duration[stock.catch._intervals.rows].min()
    return 4 if shortest <= 0.25 + SAME_TIME else 1


def regime_groups(model: Model) -> tuple[int, ...]:
    """The number of each period's m, from 1."""
    return tuple(model.regime_groups or range(1, len(model.regimes) + 2))


def robust(stock: Stock, model: Model) -> Robust:
    known = ["catch", *["effort"][: bool(stock.effort)], *["indices"][: len(stock.indices)]]
    names = [index.name for index in stock.indices]
    # An index's own name goes before another's place.
    places = {f"index{i + 1}": i for i in range(len(names))} | {n: i for i, n in enumerate(names)}
    for name in model.robust:
        if name not in known and name not in places:
            raise unknown("series in robust:", name, [*known, *places])
        if name in known and name in places:
            raise InputError(
                f"robust names {name!r}, which is also the name of an index. Rename that index."
            )
    chosen = {places[name] for name in model.robust if name in places}
    every = "indices" in model.robust and "indices" in known
    return Robust(
        "catch" in model.robust,
        "effort" in model.robust and "effort" in known,
        tuple(every or i in chosen for i in range(len(names))),
    )


def form(stock: Stock, model: Model) -> Form:
    count, regimes = seasons(stock, model), max(regime_groups(model))
    if count == 1 and model.season_type != "spline":
        raise InputError(
            f"season_type (seasontype) is {model.season_type!r}, but the model has one season. Give"
            " quarterly catches, set seasons (nseasons) to 2 or 4, or leave season_type out."
        )
    if count > 1 and model.step > 1 / count + SAME_TIME:
        raise InputError(
            f"An Euler step (dteuler) of {model.step:g} years cannot resolve {count} seasons. Give"
            " a smaller step, or set seasons (nseasons) to 1."
        )
    if model.priors.get("FFmsy") and (model.varying_growth or stock.covariate):
        raise InputError(
            "A prior on FFmsy cannot be combined with varying_growth or a covariate, which make"
            " Fmsy vary. Put the prior on F instead."
        )
    used = (
        *(count > 1, regimes > 1, stock.effort, stock.covariate, model.robust),
        *(model.varying_growth, model.f_bias_correction, model.sdf_split is not None),
        model.fishing != "random_walk",
    )
    if not any(used):
        return CORE_FORM
    return Form(
        extended=True,
        regimes=max(_FEWEST_REGIMES, regimes),
        effort=int(bool(stock.effort)),
        robust=bool(model.robust),
        growth=model.varying_growth,
        harmonics=model.harmonics * (model.season_type == "oscillator"),
        lags=count * (model.season_type == "spline_ar"),
    )


def check_times(stock: Stock, model: Model) -> None:
    """A change of regime or of sdf needs data on both sides."""
    times = [("A regime starts", time) for time in model.regimes]
    times += [] if model.sdf_split is None else [("sdf_split (sdfsplityear) is", model.sdf_split)]
    for what, time in times:
        if not stock.start + model.step + SAME_TIME < time < stock.end - SAME_TIME:
            raise InputError(
                f"{what} at {year(time)}, which leaves no data on one side of it. Give a time"
                f" between {year(stock.start)} and {year(stock.end)}."
            )
    if stock.covariate:
        known = stock.covariate.time[np.isfinite(stock.covariate.value)]
        if known[0] > stock.end or known[-1] < stock.start:
            raise InputError(
                f"The covariate runs from {year(known[0])} to {year(known[-1])}, outside the data."
                " Give it on the same calendar as the catches."
            )
