"""Yearly CVs or standard errors as factors on a series' standard deviation."""

import numpy as np

from spm._display import years
from spm._errors import InputError

_WORDS = {"cv": "CVs", "se": "standard errors", "log_se": "standard errors of the log"}
_LARGEST = 3.0  # a typical CV or log sd; above it the column is in other units


def factors(
    kind: str,
    errors: np.ndarray,
    value: np.ndarray,
    time: np.ndarray,
    seen: np.ndarray,
    column: str,
    series: str,
) -> tuple[np.ndarray, list[str]]:
    """The sd of each log value over their mean, and what to tell the user.

    The model estimates the level of the errors itself, so only their ratios count.
    """
    known, found = seen & (errors > 0), np.ones(len(value))
    if not seen.any():
        return found, []
    if not known.any():
        raise InputError(
            f"Column {column} has no positive value where {series!r} is observed. Fill it in, or"
            " leave it out."
        )
    relative = errors[known] / (value[known] if kind == "se" else 100 if "%" in column else 1)
    if np.median(relative) > _LARGEST:
        raise InputError(
            f"Column {column} is read as {_WORDS[kind]}, which makes a typical error"
            f" {np.median(relative):.0%} of {series!r}. Give CVs as fractions, and standard errors"
            " in the series' own unit with --se."
        )
    log_sd = relative if kind == "log_se" else np.sqrt(np.log1p(relative**2))
    found[known] = log_sd / log_sd.mean()
    remarks = [
        f"Column {column} is read as the {_WORDS[kind]} of {series!r}, and gives it sd factors"
        f" from {found[known].min():.2g} to {found[known].max():.2g}, with a mean of 1."
    ]
    if (lacking := seen & ~known).any():
        remarks.append(
            f"It has no positive value at {years(np.sort(time[lacking]))}, where the factor is 1."
        )
    return found, remarks
