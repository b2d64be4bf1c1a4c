"""What the production operating model takes from a fit: its form, its calendar and its data."""

import math

import numpy as np

from spm import Fit, Index, InputError, ResultError, Stock
from spm._errors import unknown
from spm._series import SAME_TIME

_RECENT = 3  # years; an index with no value in them is taken to have ended


def check(fit: Fit) -> None:
    fit._require("operating model")
    if not fit.plausible:
        why = " ".join(flag.message for flag in fit.flags if flag.implausible)
        raise ResultError(f"An implausible fit cannot be an operating model. {why}")
    uncarried = {
        "seasons": fit.seasons > 1,
        "varying_growth": fit.model.varying_growth,
        "a covariate": fit.stock.covariate,
        "effort": fit.stock.effort,
        "robust errors": fit.model.robust,
    }
    if names := [name for name, used in uncarried.items() if used]:
        raise InputError(
            f"The fit has {' and '.join(names)}, which the production operating model does not"
            " simulate. Condition it on a fit without, or use an AgeModel or a SeasonalModel."
        )


def past_years(stock: Stock) -> np.ndarray:
    """The start of each year of data. Years turn where the catches end, and the last ends them."""
    end = stock.catch._intervals.end[-1]
    start = end + math.ceil(stock.end - end - SAME_TIME)
    years = (start - np.arange(math.ceil(start - stock.start - SAME_TIME), 0, -1)).round(9)
    return years if (years % 1).any() else years.astype(int)


def place(years: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The year that each time is in. An index taken just as management starts is in the last."""
    return np.minimum(np.floor(time - years[0] + SAME_TIME).astype(int), len(years) - 1)


def yearly_catch(stock: Stock, years: np.ndarray) -> np.ndarray:
    """NaN for a year that the catches do not cover exactly."""
    catch = stock.catch
    start, end = years[:, None] - SAME_TIME, years[:, None] + 1 + SAME_TIME
    inside = (catch.time >= start) & (catch.time + catch.duration <= end) & (catch.value >= 0)
    covered = abs(np.where(inside, catch.duration, 0).sum(1) - 1) < 1e-3
    if not covered.any():
        raise InputError("An operating model needs the catch of at least one whole year.")
    return np.where(covered, np.where(inside, catch.value, 0).sum(1), np.nan)


def yearly_index(index: Index, years: np.ndarray) -> np.ndarray:
    """The last value of each year."""
    seen, values = index._observed, np.full(len(years), np.nan)
    for row, value in zip(place(years, seen.time), seen.value, strict=True):
        values[row] = value
    return values


def timing(index: Index, years: np.ndarray) -> float:
    """The time in the year of its last value."""
    time = index._observed.time[-1:]
    return max(0.0, round(float(time[0] - years[place(years, time)[0]]), 9))


def carried_on(stock: Stock, names: tuple[str, ...] | None) -> list[str]:
    last = {index.name: index._observed.time[-1] for index in stock.indices}
    for name in set(names or ()) - last.keys():
        raise unknown("index in surveys:", name, last)
    recent = [name for name, time in last.items() if time > max(last.values()) - _RECENT]
    return list(names or recent)
