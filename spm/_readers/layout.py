"""Which column of which table plays which part."""

from collections.abc import Mapping
from typing import NamedTuple

from spm._errors import InputError
from spm._readers import limits, names
from spm._readers.choice import ERROR_KINDS, Choice, listed, option
from spm._readers.columns import Clock
from spm._readers.parts import Column, Parts, Series
from spm._readers.sheet import Table
from spm._stock import timed


class Layout(NamedTuple):
    clocks: list[Clock | None]  # of each table
    catch: list[Series]  # one for each table that holds some of it
    indices: list[Series]
    effort: list[Series]
    covariate: list[Series]
    remarks: list[str]


def _owners(
    parts: Parts, name: str, series: list[Series], indices: list[Series]
) -> list[tuple[Series, Column]]:
    """Each series that the column `name` is plainly about."""
    pairs = []
    for column in parts.find(name):
        beside = [own for own in series if own.column.table == column.table] or series
        said = f" {names.words(parts.title(column))} "
        owners = [own for own in beside if f" {names.words(own.name)} " in said]
        owners = owners or [own for own in beside if own in indices]
        if len(owners) != 1:
            raise InputError(
                f"Cannot tell whose errors are in column {parts.shown([column])}. Give them as"
                f" SERIES={name} (in Python or TOML, by the series' name)."
            )
        pairs.append((owners[0], column))
    return pairs


def _give_errors(parts: Parts, totals: Mapping[str, list[Series]], indices: list[Series]) -> None:
    series = [*(own for some in totals.values() for own in some), *indices]
    pairs: list[tuple[str, Series, Column]] = []
    for kind in ERROR_KINDS:
        given = getattr(parts.choice, kind) or ()
        for key in given if isinstance(given, Mapping) else listed(given):
            if not isinstance(given, Mapping):
                if not any(parts.is_called(i, key) for i in parts.of_errors):
                    pairs += [(kind, *pair) for pair in _owners(parts, key, series, indices)]
                continue
            owners = totals.get(key.lower()) or [
                own
                for own in series
                if names.same(key, own.name) or names.same(key, parts.title(own.column))
            ]
            if not owners:
                raise InputError(
                    f"{option(kind)} names {key!r}, which is not among the series read:"
                    f" {', '.join(own.name for own in series)}."
                )
            found = parts.find(given[key])
            for own in owners:
                beside = [column for column in found if column.table == own.column.table]
                pairs.append((kind, own, (beside or found)[0]))
    for i, kind in parts.of_errors.items():
        for own in series:
            heading = parts.tables[own.column.table].header[own.column.place]
            if (place := parts.all[i].find(heading)) is not None:
                pairs.append((kind, own, Column(i, place)))
    for kind, own, column in pairs:
        if own.errors or "sd_factor" in own.companions:
            raise InputError(f"The series {own.name!r} has two columns of errors. Give one.")
        own.errors = kind, column
        parts.all[column.table].left.pop(column.place, None)


def of(tables: list[Table], choice: Choice) -> Layout:
    parts = Parts(tables, choice)
    timings = choice.indices if isinstance(choice.indices, Mapping) else {}
    indices = []
    for name in listed(choice.indices):
        for column in parts.find(name):
            indices.append(parts.take(column, "part", "sd_factor"))
            indices[-1].timing = timings.get(name)
    covariate = [parts.take(own) for name in listed(choice.covariate) for own in parts.find(name)]
    effort = parts.totals(choice.effort)
    catch = parts.totals(choice.catch) or parts.guess_catch()
    if choice.indices is None:
        covariate = covariate or [parts.take(own) for own in parts.labelled(names.COVARIATE)]
        indices = [parts.take(own, "part", "sd_factor") for own in parts.guess_indices(catch)]
    if not effort and choice.indices is None:
        effort = parts.guess_effort(alone=not indices)
    if not indices and not effort:
        raise InputError(
            "There is no index column. Add a survey or CPUE series, as in year,catch,index, or give"
            " its file too."
        )
    if len(covariate) > 1:
        raise InputError(
            f"There are several covariates: {parts.shown(own.column for own in covariate)}. Name"
            " one as TABLE:COLUMN."
        )
    limits.check(len(indices), limits.MOST_INDICES, "indices", "Choose some with --index.")
    parts.check_twins(indices)
    parts.name_indices(indices)
    _give_errors(parts, {"catch": catch, "effort": effort}, indices)
    for series in (*catch, *indices, *effort, *covariate):
        own = parts.all[series.column.table]
        if series.timing is not None and series.companions.keys() & {"time", "part"}:
            other = series.companions.get("time", series.companions.get("part", 0))
            raise InputError(
                f"Index {series.name!r} has both a timing and the column {own.listed([other])}."
                " Give only one."
            )
        timed([], series.timing or 0.0, series.name)
        if parts.clocks[series.column.table] is None and "time" not in series.companions:
            beside = [other for other in catch if other.column.table == series.column.table]
            if not beside or "time" not in beside[0].companions:
                raise own.doubt("time", range(len(own.table.header)))
            series.companions["time"] = beside[0].companions["time"]
    return Layout(parts.clocks, catch, indices, effort, covariate, parts.unused())
