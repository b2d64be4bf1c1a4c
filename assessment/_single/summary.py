"""The yearly summary for an advice sheet."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

import spm
from spm import InputError
from spm._common.display import frame
from spm._common.periods import SAME_TIME
from spm._shared.data import year_starts, yearly_totals
from spm._shared.fits import grid_of, require

if TYPE_CHECKING:
    import pandas as pd


def summary(result: Any) -> "pd.DataFrame":
    """A row for each year of an assessment or a fit: catch, B/Bmsy and F/Fmsy with 95% intervals.

    B/Bmsy is that at the start of the year, and F/Fmsy that in its middle, without any season. So
    the year after the last catch has only B/Bmsy. A catch is blank unless all its year is known.

    Args:
        result: From `assessment.assess`.

    Returns:
        A DataFrame.

    Example:
        >>> import assessment, spm
        >>> from assessment import tables
        >>> result = assessment.assess(spm.example("simulated"))
        >>> table = tables.summary(result)
    """
    fit = getattr(result, "fit", result)
    if not isinstance(fit, spm.Fit):
        raise InputError(f"Give an assessment or a fit, not a {type(result).__name__}.")
    require(fit, "summary")
    starts = year_starts(fit.stock)
    columns: dict[str, Any] = {"year": np.floor(starts + SAME_TIME).astype(int)}
    columns |= {"start": starts} if abs(starts[0] - columns["year"][0]) > SAME_TIME else {}
    columns["catch"] = yearly_totals(fit.stock.catch, starts)
    for name, times in (("BBmsy", starts), ("FFmsy", starts + 0.5)):
        path = fit.trajectory(name)
        points = np.clip(grid_of(fit).nearest(times), 0, len(path.time) - 1)
        inside = (times > path.time[0] - SAME_TIME) & (times < fit.stock.end + SAME_TIME)
        for suffix, values in (("", path.estimate), ("_lower", path.lower), ("_upper", path.upper)):
            columns[name + suffix] = np.where(inside, values[points], math.nan)
    return frame(columns, "year")
