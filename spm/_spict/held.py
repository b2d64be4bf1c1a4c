"""The values at which SPiCT holds the parameters whose phase is -1."""

import math
from collections.abc import Collection

import numpy as np

from spm._data.series import DOUBT
from spm._data.stock import Stock
from spm._model.settings import Model, family

START_OF_SDM = 1e-8
M_WHERE_GROWTH_VARIES = 1.0  # SPiCT puts it in place of any that the list gives


def _values(stock: Stock, model: Model) -> dict[str, float]:
    from spm._problem import parameters  # which brings JAX, and a table needs neither

    arranged = parameters.arrange(stock, model)
    return {name: math.exp(arranged.start[place]) for name, place in arranged.places.items()}


def _with_spicts_starts(stock: Stock, model: Model) -> Model:
    """Where the list gives none and SPiCT's differs from ours, which is chosen for the search."""
    given = {*map(family, model.start)}
    capacity = model.start.get("K", 4 * float(np.nanmax(stock.catch.value)))
    starts = {"K": capacity}
    if stock.indices:  # every q starts from the first index
        starts["q"] = float(np.nanmax(stock.indices[0].value)) / capacity
    if model.varying_growth:
        starts["sdm"] = START_OF_SDM
    lacking = {name: value for name, value in starts.items() if name not in given}
    return model.replace(start={**model.start, **lacking})


def fixed(stock: Stock, model: Model, held: Collection[str]) -> dict[str, float]:
    """The parameters of the `held` families. What SPiCT would do otherwise leaves a remark."""
    if not held:
        return {}
    values = _values(stock, _with_spicts_starts(stock, model))
    values = {name: value for name, value in values.items() if family(name) in held}
    given = {*map(family, model.start)}
    given |= {"m"} if "r" in given else set()
    remarks = []
    for kind in dict.fromkeys(map(family, values)):
        shown = ", ".join(f"{value:.6g}" for name, value in values.items() if family(name) == kind)
        if kind == "m" and model.varying_growth:
            if not math.isclose(values["m"], M_WHERE_GROWTH_VARIES):
                remarks.append(
                    f"{DOUBT}m is held at {shown}, but with timevaryinggrowth SPiCT holds it at 1"
                    " whatever ini says, so its results will differ. For the same model in both,"
                    " remove the phase and give logm a tight prior."
                )
        elif kind == "m" and "m" not in given:
            remarks.append(
                f"m is held at {shown}, a guess from the data, since ini has neither logm nor logr."
                " SPiCT's guess can differ: give the value in ini."
            )
        elif kind == "m" and model.regimes and "m" in model.start:
            remarks.append(
                f"{DOUBT}m is held at {shown}, but SPiCT replaces one logm for several regimes by"
                " a guess from the data, so its results will differ. Give one for each regime."
            )
        elif kind in ("K", "q", "qf", "sdm") and kind not in given:
            doubt = " SPiCT's can differ: give the value in ini." if kind == "qf" else ""
            remarks.append(
                f"{kind} is held at {shown}, its default start, since ini gives none.{doubt}"
            )
    stock._remarked(remarks)
    return values
