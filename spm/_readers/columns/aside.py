"""Setting aside the columns that are known to be no series of the stock."""

import itertools

from spm._readers.choice import option
from spm._readers.columns import evidence, meaning
from spm._readers.columns import vocabulary as known
from spm._readers.columns.parts import BY_HEADING, Aside, Column, Parts
from spm._readers.layout import names

_WHAT = {"error": "the errors", "bound": "a bound", "count": "the size of the sample"}
_BORNE_OUT = {
    "error": "its heading and its small values say so",
    "bound": "its heading says so, and it keeps to one side",
    "count": "its heading says so, and its values are whole",
}
_MOST_STRAY = 2  # cells beside a sheet's table. In a text file they may be displaced data
_MOST_COMPARED = 15  # columns of a table, among which bounds are sought by their values alone


def _bears_out(parts: Parts, column: Column, series: Column) -> bool:
    """Whether the values agree that a column is about a series, as its heading suggests."""
    said, (values, other) = parts.meaning(column), parts.values(column, series)
    if said.perhaps == "count":
        return evidence.is_whole(values) and (
            not evidence.is_whole(other) or bool(evidence.unlike_an_index(values))
        )
    if "std" in said.words and said.words & known.RATE:  # more often a standardised CPUE
        last = names.words(parts.title(column)).endswith("std")
        return last and evidence.share(values, other)[0] < 0.35 and not evidence.is_scaled(values)
    if said.perhaps == "error":
        return evidence.may_be_errors(values, other)
    return (
        evidence.may_be_bound(values, other) if is_likely(said) else evidence.follows(values, other)
    )


def is_likely(said: meaning.Meaning) -> bool:
    """Whether a heading is more often that of errors or bounds than that of a series."""
    return bool(said.words & (known.PERHAPS_ERROR | known.PERHAPS_BOUND | {"pct"}))


def _about(parts: Parts, column: Column, series: Column) -> None:
    kind = parts.meaning(column).perhaps
    parts.aside[column] = Aside(f"{_WHAT[kind]} of {parts.title(series)!r}", _BORNE_OUT[kind])


def by_heading(parts: Parts) -> None:
    """Those that say what they are, or that bear a series' own name and a word such as Low."""
    by_words: dict[frozenset[str], list[Column]] = {}
    for column in parts.numeric:
        by_words.setdefault(parts.meaning(column).words, []).append(column)
    plain = [
        other
        for other in parts.numeric
        if parts.meaning(other).kind == "index" and parts.meaning(other).plain
    ]
    for column in parts.left():
        said, table = parts.meaning(column), parts.tables[column.table]
        if table.split and len(table.label) > 1 and meaning.of(table.label).kind == "other":
            said = meaning.of(table.label)
        if said.kind in ("other", "error", "bound"):
            parts.aside[column] = Aside(said.what, BY_HEADING)
            _doubt_named_index(parts, column)
        elif not parts.heading(column) and _is_stray(parts, column):
            parts.aside[column] = Aside("a stray cell", "it has no heading, and hardly any value")
        elif said.perhaps and said.stem != said.words:
            named = sorted(
                by_words.get(said.stem, []), key=lambda other: other.table != column.table
            )
            if not named and len(plain) == 1 and said.stem <= known.INDEX and not is_likely(said):
                named = plain
            if named and _bears_out(parts, column, named[0]):
                _about(parts, column, named[0])


def _is_stray(parts: Parts, column: Column) -> bool:
    texts = parts.tables[column.table].texts(column.place)
    return (
        len(texts) > 2 * _MOST_STRAY
        and sum(map(bool, texts)) <= _MOST_STRAY
        and not parts.tables[column.table].separator
    )


def _doubt_named_index(parts: Parts, column: Column) -> None:
    """A heading such as Cap Breton survey may be that of an index after all."""
    said = parts.meaning(column)
    rest = said.words - known.INDEX - known.BIOMASS
    unsure = rest & known.AMBIGUOUS or len(said.unknown) > 1
    if (
        said.kind == "other"
        and said.words & known.INDEX
        and unsure
        and parts.choice.indices is None
    ):
        parts.doubt(
            f"column {parts.shown([column])} is set aside as {said.what}, but may be an index. Name"
            f" each index with {option('indices')}."
        )


def by_values(parts: Parts, candidates: list[Column]) -> None:
    """Among would-be indices, the bounds and counts that their headings do not make plain."""
    for column in candidates:
        said = parts.meaning(column)
        counted = said.perhaps == "count" and said.words & (known.OF_SAMPLING | known.OF_EFFORT)
        if counted and evidence.is_whole(*parts.values(column)):
            parts.aside[column] = Aside("a count of samples or of effort", _BORNE_OUT["count"])
    for _, group in itertools.groupby(candidates, lambda column: column.table):
        columns = [column for column in group if column not in parts.aside]
        unclear = [other for other in columns if not parts.meaning(other).plain]
        if not 2 <= len(unclear) <= len(columns) <= _MOST_COMPARED:
            continue
        values = dict(zip(columns, parts.values(*columns), strict=True))
        for (low, high), series in itertools.product(itertools.permutations(unclear, 2), columns):
            if not {low, series, high} & parts.aside.keys() and evidence.brackets(
                values[low], values[series], values[high]
            ):
                what = f"a bound of {parts.title(series)!r}"
                parts.aside[low] = parts.aside[high] = Aside(what, "the two lie evenly about it")


def as_likely(parts: Parts, column: Column, others: list[Column]) -> Column | None:
    """Sets a column aside if its heading suggests errors or a bound, and one of `others` fits."""
    for series in others:
        if not is_likely(parts.meaning(series)) and _bears_out(parts, column, series):
            _about(parts, column, series)
            return series
    return None
