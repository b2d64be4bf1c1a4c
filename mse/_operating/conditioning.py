"""What the production operating model takes from a fit: its form, its calendar and its data."""

import math

import numpy as np

from mse._lanes import Draws
from mse._operating.uncertainty import LARGEST_SD
from spm import Catch, Effort, Fit, Index, InputError, ResultError, Stock
from spm._common.errors import unknown
from spm._common.periods import SAME_TIME
from spm._shared.data import end_of, intervals_of, observed_part, yearly_totals
from spm._shared.fits import parameters_of, require, robust_series, spline_weights

_RECENT = 3  # years; an index with no value in them is taken to have ended


def check(fit: Fit) -> None:
    require(fit, "operating model")
    if not fit.plausible:
        why = " ".join(flag.message for flag in fit.flags if flag.implausible)
        raise ResultError(f"An implausible fit cannot be an operating model. {why}")
    uncarried = {
        "a random season": fit.model.season_type != "spline",
        "varying_growth": fit.model.varying_growth,
        "a covariate": fit.stock.covariate,
    }
    if names := [name for name, used in uncarried.items() if used]:
        raise InputError(
            f"The fit has {' and '.join(names)}, which the production operating model does not"
            " simulate. Condition it on a fit without, or use an AgeModel or a SeasonalModel."
        )


def catches_end(stock: Stock) -> float:
    """A closure is a known catch too."""
    return float(end_of(stock.catch))


def past_years(stock: Stock) -> np.ndarray:
    """The start of each year of data. Years turn where the catches end, and the last ends them."""
    end = catches_end(stock)
    start = end + math.ceil(stock.end - end - SAME_TIME)
    years = (start - np.arange(math.ceil(start - stock.start - SAME_TIME), 0, -1)).round(9)
    return years if (years % 1).any() else years.astype(int)


def place(years: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The year that each time is in. An index taken just as management starts is in the last."""
    return np.minimum(np.floor(time - years[0] + SAME_TIME).astype(int), len(years) - 1)


def yearly_catch(stock: Stock, years: np.ndarray) -> np.ndarray:
    catch = yearly_totals(stock.catch, years)
    if np.isnan(catch).all():
        raise InputError("An operating model needs the catch of at least one whole year.")
    return catch


def future_factor(series: Catch | Effort | Index) -> float:
    """The latest sd_factor. In a year's total, the errors of its seasons partly cancel."""
    last = np.flatnonzero(series.value > 0)[-1]
    share = 1.0 if isinstance(series, Index) else min(series.duration[last], 1.0)
    return float(series.sd_factor[last] * math.sqrt(share))


def error_sds(fit: Fit, theta: np.ndarray, draws: Draws, years: int) -> dict[str, np.ndarray]:
    """Those of the future catch, effort, and index1 onwards, with any outliers among them."""
    stock, parameters = fit.stock, parameters_of(fit)
    robust = robust_series(stock, fit.model)
    series: dict[str, tuple[Catch | Effort | Index, str, bool]] = {
        f"index{place + 1}": (
            index,
            f"sdi{parameters.sdi_groups[place] + 1}",
            robust.indices[place],
        )
        for place, index in enumerate(stock.indices)
    }
    series["catch"] = (stock.catch, "sdc", robust.catch)
    if stock.effort:
        series["effort"] = (stock.effort, "sde", robust.effort)

    def value(name: str) -> np.ndarray:
        return np.exp(theta[parameters.places[name]])

    found = {}
    for purpose, (observed, name, mixed) in series.items():
        found[purpose] = sd = value(name) * future_factor(observed)
        if mixed:
            outlier = draws.uniform(f"{purpose} outlier", years) < 1 / (1 + value("robust_odds"))
            wider = np.minimum(sd * (1 + value("robust_excess")), LARGEST_SD)
            found[purpose] = np.where(outlier, wider, sd)
    return found


def season(fit: Fit, theta: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The spline's factors on exp(f), as [times, replicates]."""
    places = parameters_of(fit).places
    weights = spline_weights(times, fit.model.step, fit.seasons)
    logs = theta[[places[f"phi{k}"] for k in range(1, fit.seasons)]]
    return np.asarray(np.exp(weights[: len(logs)].T @ logs))


def effort_goes_on(stock: Stock) -> bool:
    return bool(stock.effort and intervals_of(stock.effort).end[-1] > stock.end - _RECENT)


def yearly_index(index: Index, years: np.ndarray) -> np.ndarray:
    """The last value of each year."""
    seen, values = observed_part(index), np.full(len(years), np.nan)
    for row, value in zip(place(years, seen.time), seen.value, strict=True):
        values[row] = value
    return values


def timing(index: Index, years: np.ndarray) -> float:
    """The time in the year of its last value."""
    time = observed_part(index).time[-1:]
    return max(0.0, round(float(time[0] - years[place(years, time)[0]]), 9))


def carried_on(stock: Stock, names: tuple[str, ...] | None) -> list[str]:
    last = {index.name: observed_part(index).time[-1] for index in stock.indices}
    for name in set(names or ()) - last.keys():
        raise unknown("index in surveys:", name, last)
    recent = [name for name, time in last.items() if time > max(last.values()) - _RECENT]
    return list(names or recent)
