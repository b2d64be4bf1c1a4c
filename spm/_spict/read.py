"""From SPiCT's input list, as JSON, to a stock and a model."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from spm._common.display import year, years
from spm._common.errors import InputError, count, number, unknown
from spm._data.series import DOUBT, Catch, Covariate, Effort, Index
from spm._data.stock import Stock
from spm._model.settings import Model
from spm._spict.settings import SETTINGS, each_index, listed, model_from, single

_DATA = (
    *("timeC", "obsC", "dtc", "stdevfacC", "catchunit", "timeI", "obsI", "stdevfacI"),
    *("timeE", "obsE", "dte", "stdevfacE", "logmcovariate", "logmcovariatetime", "iuse"),
)
FIELDS = (*_DATA, *SETTINGS, "maninterval", "maneval", "splineorder")
NO_BEARING = (
    "optimiser",
    "optimiser.control",
    "reportmode",
    "getReportCovariance",
    "getJointPrecision",
)


@dataclass(frozen=True)
class Input:
    """What a file holds.

    Attributes:
        stock: The data.
        model: The file's, or else the default one.
        interval: The management interval, if it has one.
        report_at: When states are reported, likewise.
        saved_objective: SPiCT's, if the file is a whole saved fit.
    """

    stock: Stock
    model: Model
    interval: tuple[float, float] | None = None
    report_at: float | None = None
    saved_objective: float | None = None


def _numeric(values: Any) -> Any:
    """jsonlite writes R's NA as "NA" unless told otherwise."""
    return (
        [None if cell in ("NA", "NaN") else cell for cell in values]
        if isinstance(values, list)
        else values
    )


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"The setting {key} is given twice. Keep one.")
        entries[key] = value
    return entries


def _has(inp: dict[str, Any], what: str, time: str, value: str, *others: str) -> bool:
    """Whether a series is there, whole."""
    if not inp.keys() & {time, value, *others}:
        return False
    for key in (time, value):
        if key not in inp:
            raise InputError(f"There is no {key}. The {what} needs both {time} and {value}.")
    return True


def _totals(inp: dict[str, Any], letter: str) -> dict[str, Any]:
    return {
        "time": _numeric(inp[f"time{letter}"]),
        "value": _numeric(inp[f"obs{letter}"]),
        "duration": _numeric(single(inp.get(f"dt{letter.lower()}"))),
        "sd_factor": _numeric(single(inp.get(f"stdevfac{letter}", 1.0))),
    }


def _used(
    flags: list[Any], names: list[str], values: list[Any], times: list[Any], remarks: list[str]
) -> list[Any]:
    """The indices' values with a gap where `iuse` is false. It has a flag for each positive one."""
    if any(flag not in (0, 1) for flag in flags):
        raise InputError(
            "Each of iuse must be TRUE or FALSE. To give index values less weight, use stdevfacI."
        )
    if all(flags):
        return values
    for name, value, time in zip(names, values, times, strict=True):
        Index(_numeric(listed(time)), _numeric(listed(value)), name=name)  # refuses bad cells
    columns = [np.array(_numeric(listed(value)), float) for value in values]
    counts = [int((column > 0).sum()) for column in columns]
    if len(flags) != sum(counts):
        remarks.append(
            f"iuse has no bearing on the result, here or in SPiCT, since it has {len(flags)}"
            f" entries for {sum(counts)} index values."
        )
        return values
    parts = np.split(np.array(flags, bool), np.cumsum(counts)[:-1])
    for name, column, time, used in zip(names, columns, times, parts, strict=True):
        rows = np.flatnonzero(column > 0)[~used]
        column[rows] = np.nan
        if len(rows):
            when = years(np.sort(np.array(_numeric(listed(time)), float)[rows]))
            remarks.append(f"iuse is FALSE for index {name!r} at {when}, which is read as missing.")
    return [column.tolist() for column in columns]


def _indices(inp: dict[str, Any], remarks: list[str]) -> list[Index]:
    values = each_index(inp["obsI"])
    names = (
        list(inp["obsI"])
        if isinstance(inp["obsI"], dict)
        else [f"index{i + 1}" for i in range(len(values))]
    )
    columns = {"timeI": each_index(inp["timeI"]) if "timeI" in inp else []}
    columns["stdevfacI"] = (
        each_index(inp["stdevfacI"]) if "stdevfacI" in inp else [1.0] * len(values)
    )
    for key, column in columns.items():
        if len(column) != len(values):
            raise InputError(
                f"{key} has {len(column)} series and obsI has {len(values)}. Give one for each"
                " index."
            )
        if isinstance(inp.get(key), dict) and set(inp[key]) == set(names):
            columns[key] = [inp[key][name] for name in names]
            if columns[key] != column:
                remarks.append(
                    f"{DOUBT}{key} has the names of obsI in another order, and is paired with it by"
                    " name. SPiCT pairs by position, so its results will differ. Put both in one"
                    " order."
                )
    if "iuse" in inp:
        values = _used(listed(inp["iuse"]), names, values, columns["timeI"], remarks)
    return [
        Index(
            _numeric(listed(time)),
            _numeric(listed(value)),
            sd_factor=_numeric(single(factor)),
            name=name,
        )
        for name, value, time, factor in zip(names, values, *columns.values(), strict=True)
    ]


def _shifted_ends(stock: Stock, whole: list[Index]) -> list[str]:
    """SPiCT's grid and its last state go by all the index values, whether or not they are used."""
    times = np.concatenate([[], *(index._observed.time for index in whole)])
    if stock.start <= times.min(initial=np.inf) and times.max(initial=-np.inf) <= stock.end:
        return []
    return [
        f"Without the values that iuse leaves out, the data run from {year(stock.start)} to"
        f" {year(stock.end)}. SPiCT still counts their times, so its first or last state is at"
        " another time."
    ]


def _stock(inp: dict[str, Any], name: str, unit: str | None) -> Stock:
    if not _has(inp, "catch", "timeC", "obsC"):
        raise InputError("There is no timeC. The catch needs both timeC and obsC.")
    catch = Catch(**_totals(inp, "C"), unit=unit or single(inp.get("catchunit", "")))
    effort = covariate = None
    if _has(inp, "effort", "timeE", "obsE", "dte", "stdevfacE"):
        effort = Effort(**_totals(inp, "E"))
    if _has(inp, "covariate", "logmcovariatetime", "logmcovariate"):
        covariate = Covariate(_numeric(inp["logmcovariatetime"]), _numeric(inp["logmcovariate"]))
    if "obsI" not in inp and (not effort or inp.keys() & {"timeI", "stdevfacI"}):
        raise InputError(
            "There is no index. Give a survey or CPUE series as obsI, with its times as timeI."
        )
    remarks: list[str] = []
    indices = _indices(inp, remarks) if "obsI" in inp else []
    stock = Stock(catch, indices, effort=effort, covariate=covariate, name=name)
    if "iuse" in inp and not all(listed(inp["iuse"])):
        remarks += _shifted_ends(stock, _indices({k: inp[k] for k in inp if k != "iuse"}, []))
    return stock._remarked(remarks)


def _check_spline(order: int, stock: Stock, model: Model) -> None:
    """With two seasons, SPiCT lowers any higher order to 2."""
    from spm._problem.extensions import seasons

    number = seasons(stock, model)
    if number == 1 or model.season_type == "oscillator":
        stock._remarked(["The setting splineorder has no bearing, since there is no spline."])
    elif (order != 3) if number == 4 else (order < 2):
        raise InputError(
            f"The SPiCT setting splineorder is {order}, but with {number} seasons only"
            f" {3 if number == 4 else 2} is supported. Remove it to fit the usual spline."
        )


def parse(text: str, name: str, unit: str | None) -> Input:
    try:
        inp = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"Line {error.lineno}, column {error.colno}, is not valid JSON ({error.msg}). Correct"
            " it, or write the file again."
        ) from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply to be SPiCT's input list.") from None
    if not isinstance(inp, dict):
        raise InputError(
            "SPiCT's input list must be a JSON object, with timeC, obsC, timeI and obsI."
        )
    return from_list(inp, name, unit)


def from_list(inp: dict[str, Any], name: str, unit: str | None) -> Input:
    """From the list as plain dictionaries, lists, numbers and text."""
    inp = {key: value for key, value in inp.items() if value not in (None, [], {})}
    for key in inp:
        if key not in (*FIELDS, *NO_BEARING):
            raise unknown("or unsupported setting", key, FIELDS)
    stock = _stock(inp, name, unit)
    stock._remarked(
        [f"The setting {key} has no bearing on the result." for key in NO_BEARING if key in inp]
    )
    interval = None
    if "maninterval" in inp:
        ends = [number(time, "Each end of maninterval") for time in listed(inp["maninterval"])]
        if len(ends) != 2:
            raise InputError(f"maninterval is {inp['maninterval']!r}. Give its start and its end.")
        interval = (ends[0], ends[1])
    report_at = number(single(inp["maneval"]), "maneval") if "maneval" in inp else None
    model = model_from(inp, stock)
    if "splineorder" in inp:
        _check_spline(count(single(inp["splineorder"]), "splineorder"), stock, model)
    return Input(stock, model, interval, report_at)
