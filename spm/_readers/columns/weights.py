"""Yearly CVs or standard errors: whose they are, and the factors that they put on its sd."""

from collections.abc import Mapping

import numpy as np

from spm._common.display import years
from spm._common.errors import InputError
from spm._readers.choice import ERROR_KINDS, listed, option
from spm._readers.columns.parts import Column, Parts, Series
from spm._readers.layout import names

_WORDS = {"cv": "CVs", "se": "standard errors", "log_se": "standard errors of the log"}
_LARGEST = 3.0  # a typical CV or log sd; above it the column is in other units


def _owners(
    parts: Parts, name: str, series: list[Series], indices: list[Series]
) -> list[tuple[Series, Column]]:
    """Each series that the column `name` is plainly about."""
    pairs = []
    for column in parts.find(name):
        beside = [one for one in series if one.column.table == column.table] or series
        said = f" {names.words(parts.title(column))} "
        owners = [column for column in beside if f" {names.words(column.name)} " in said]
        owners = owners or [column for column in beside if column in indices]
        if len(owners) != 1:
            raise InputError(
                f"Cannot tell whose errors are in column {parts.shown([column])}. Give them as"
                f" SERIES={name} (in Python or TOML, by the series' name)."
            )
        pairs.append((owners[0], column))
    return pairs


def give(parts: Parts, totals: Mapping[str, list[Series]], indices: list[Series]) -> None:
    series = [*(column for some in totals.values() for column in some), *indices]
    pairs: list[tuple[str, Series, Column]] = []
    for kind in ERROR_KINDS:
        given = getattr(parts.choice, kind) or ()
        for key in given if isinstance(given, Mapping) else listed(given):
            if not isinstance(given, Mapping):
                if not any(parts.is_called(i, key) for i in parts.of_errors):
                    pairs += [(kind, *pair) for pair in _owners(parts, key, series, indices)]
                continue
            owners = totals.get(key.lower()) or [
                one
                for one in series
                if names.same(key, one.name) or names.same(key, parts.title(one.column))
            ]
            if not owners:
                raise InputError(
                    f"{option(kind)} names {key!r}, which is not among the series read:"
                    f" {', '.join(one.name for one in series)}."
                )
            found = parts.find(given[key])
            for each in owners:
                beside = [column for column in found if column.table == each.column.table]
                pairs.append((kind, each, (beside or found)[0]))
    for i, kind in parts.of_errors.items():
        for each in series:
            heading = parts.tables[each.column.table].header[each.column.place]
            if (place := parts.all[i].find(heading)) is not None:
                pairs.append((kind, each, Column(i, place)))
    for kind, each, column in pairs:
        if each.errors or "sd_factor" in each.companions:
            raise InputError(f"The series {each.name!r} has two columns of errors. Give one.")
        each.errors = kind, column
        parts.all[column.table].left.pop(column.place, None)
        parts.aside.pop(column, None)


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
