"""Which columns are indices and which is the effort, where no option says so."""

import itertools
import re

from spm._common.errors import InputError
from spm._readers import limits
from spm._readers.choice import listed, option
from spm._readers.columns import aside, evidence, meaning
from spm._readers.columns import vocabulary as known
from spm._readers.columns.parts import BY_HEADING, BY_TABLE, Column, Parts, Series
from spm._readers.layout import names

_NAME_IT = f"If it is one, name it with {option('indices')}."
_NAME_EACH = f"Name each index with {option('indices')}."


def unclear(parts: Parts, among: list[Column]) -> InputError:
    sheets = any(not table.separator for table in parts.tables[1:])
    return InputError(
        f"Cannot tell which columns are indices of biomass, among {parts.shown(among)}. Name each"
        f" with {option('indices')}{' or choose sheets with --sheet' if sheets else ''}. For catch"
        " and effort alone, give --effort COLUMN --index none (indices=[])."
    )


class Absent(InputError):
    """There is no index, and no effort."""


def absent(parts: Parts, taken: dict[str, list[Series]]) -> InputError:
    """That there is no index, with what there is instead."""
    others = dict.fromkeys(parts.left("total"), "a total")
    others |= {
        series.column: part for part in ("discards", "advice") for series in taken.get(part, [])
    }
    others |= {column: why.what for column, why in parts.aside.items()}
    told = "; ".join(
        f"{parts.shown([column])} is {what}" for column, what in [*others.items()][:10]
    )
    return Absent(
        f"There is no index column{told and ': '}{told}. Add a survey or CPUE series, as in"
        " year,catch,index, or give its file too."
        + (
            f" Or are some of these indices? Name each with {option('indices')}, or an effort with"
            " --effort."
            if others
            else ""
        )
    )


def _holds_indices(parts: Parts, column: Column, catch: list[Series]) -> bool:
    """Whether a table's name, or its column of series' names, says that it holds indices."""
    table = parts.tables[column.table]
    beside = [candidate for candidate in parts.numeric if candidate.table == column.table]
    if any(series.column.table == column.table for series in catch) or any(
        parts.meaning(column).kind == "index" for column in beside
    ):
        return False
    return bool(table.where) and any(
        re.search("index|indices|cpue|lpue|survey|fleet", text, re.IGNORECASE)
        for text in (table.topic, table.label)
    )


def _without_likely_errors(parts: Parts, found: list[Column]) -> list[Column]:
    """A heading such as Survey SE, with no series of just that name: errors, or the south-east?"""
    for column in found:
        said = parts.meaning(column)
        if not aside.is_likely(said):
            continue
        standardised = "std" in said.words and said.kind == "index"
        if len(found) == 1:
            if not (standardised and said.words & known.RATE):
                parts.doubt(
                    f"column {parts.shown(found)} is read as the index, but its heading may mean"
                    f" errors or a bound. {_NAME_IT}"
                )
            continue
        others = [candidate for candidate in found if candidate != column]
        rivals = standardised or any(parts.meaning(column).labels for column in others)
        if rivals or (series := aside.as_likely(parts, column, others)) is None:
            raise unclear(parts, found)
        parts.doubt(
            f"column {parts.shown([column])} is set aside as {parts.aside[column].what}, but may be"
            f" an index like {parts.shown([series])}. {_NAME_EACH}"
        )
    return [column for column in found if column not in parts.aside]


def _look_at_lone(parts: Parts, column: Column, by_table: bool) -> None:
    said, shown = parts.meaning(column), parts.shown([column])
    unknown = not said.kind and not by_table
    if not unknown and not said.unknown:
        return
    odd = evidence.unlike_an_index(*parts.values(column))
    if unknown:
        parts.doubt(
            f"column {shown} is read as the index only because no other is left"
            f"{odd and f', and its values {odd}'}. {_NAME_IT}"
        )
    elif odd:
        parts.doubt(f"column {shown} is read as the index, but its values {odd}. {_NAME_IT}")
    elif not said.kind and not parts.tables[column.table].split and _is_strange(parts, column):
        parts.doubt(f"column {shown} is read as the index only by its table's name. {_NAME_IT}")


def _is_strange(parts: Parts, column: Column) -> bool:
    title = parts.title(column)
    return not all(meaning.is_code(word, title) for word in parts.meaning(column).unknown)


def _compare(parts: Parts, one: Column, other: Column, found: list[Column]) -> str:
    """Why `one` may be about `other`, and no index of its own. Refuses what is plainly so."""
    first, second = parts.meaning(one), parts.meaning(other)
    beside = one.table == other.table
    if not beside and not (
        parts.tables[one.table].split and parts.title(one) != parts.title(other)
    ):
        return ""
    more = first.words - second.words
    if first.words - known.VERSIONS == second.words - known.VERSIONS and more:
        raise unclear(parts, found)
    if second.words and second.words < first.words and (more & {*first.unknown} or first.perhaps):
        raise unclear(parts, found)
    if not first.kind and second.kind and beside:
        raise unclear(parts, found)
    values = parts.values(one, other)
    if one > other and first.words == second.words:
        if evidence.follows(*values) and not evidence.is_multiple(*values):
            raise unclear(parts, found)
        return f"has nearly the heading of {parts.shown([other])}"
    if one > other and evidence.is_multiple(*values):
        return f"is {parts.shown([other])} in another unit"
    if first.unknown and not second.unknown and evidence.keeps_near(*values):
        return f"keeps near {parts.shown([other])} as a bound or an error would"
    return ""


def _look_at_several(parts: Parts, found: list[Column]) -> None:
    whys: dict[Column, str] = {}
    for one, other in itertools.permutations(found, 2):
        if why := _compare(parts, one, other, found):
            whys.setdefault(one, why)
    for column in found:
        said = parts.meaning(column)
        if said.words & known.VERSIONS and not all(
            parts.meaning(c).words & known.VERSIONS for c in found
        ):
            whys.setdefault(column, "may be another version of one of them")
        if said.unknown or not said.kind or not all(map(str.isdecimal, said.labels)):
            if odd := evidence.unlike_an_index(*parts.values(column)):
                if _is_strange(parts, column) and not parts.tables[column.table].split:
                    raise unclear(parts, found)
                whys.setdefault(column, f"has values that {odd}")
            elif _is_strange(parts, column) and not _is_a_surveys_name(parts, column):
                whys.setdefault(column, "has a heading that does not say which survey or fleet")
    if whys:
        told = "; ".join(f"{parts.shown([column])} {why}" for column, why in [*whys.items()][:5])
        parts.doubt(f"{len(found)} columns are read as indices, but {told}. {_NAME_EACH}")


def _is_a_surveys_name(parts: Parts, column: Column) -> bool:
    """Whether a long table lists it under a heading such as survey."""
    table = parts.tables[column.table]
    return table.split and bool(re.search("survey|index|indices", table.topic, re.IGNORECASE))


def guess(parts: Parts, catch: list[Series], with_effort: bool) -> list[Series]:
    found = parts.left("index", "biomass", "unfit", "")
    found = [column for column in found if not parts.is_empty(column)] or found
    if len(found) <= limits.MOST_INDICES:
        aside.by_values(parts, found)
        found = _without_likely_errors(
            parts, [column for column in found if column not in parts.aside]
        )
    kinds = {column: parts.meaning(column).kind for column in found}
    by_table = [
        column
        for column in found
        if kinds[column] in ("biomass", "") and _holds_indices(parts, column, catch)
    ]
    said = [column for column in found if kinds[column] == "index" or column in by_table]
    lone = len(found) == 1 and kinds[found[0]] != "unfit" and names.words(parts.title(found[0]))
    if found and not said and not lone and with_effort:
        parts.doubt(
            f"no index is read beside the effort, though {parts.shown(found)} may hold one. Name"
            f" each with {option('indices')}, or give --index none (indices=[])."
        )
        return []
    if said != found and not lone:
        raise unclear(parts, found)
    limits.check(len(found), limits.MOST_INDICES, "indices", "Choose some with --index.")
    if lone:
        _look_at_lone(parts, found[0], bool(by_table))
    else:
        _look_at_several(parts, found)
    reasons = dict.fromkeys(by_table, BY_TABLE) | {
        column: BY_HEADING for column in found if kinds[column]
    }
    return [
        parts.take(column, reasons.get(column, "no other column is left"), "part", "sd_factor")
        for column in found
    ]


def guess_effort(parts: Parts, alone: bool) -> list[Series]:
    """Effort beside a CPUE may be what that was made from, so it must be asked for."""
    efforts = parts.left("effort")
    plain = [series for series in efforts if names.says(names.PLAIN_EFFORT, parts.title(series))]
    found = [
        column
        for column in plain or parts.labelled(re.compile("effort.*"))
        if alone
        or parts.sole[column.table] == column.place
        or names.same(parts.title(column), "obsE")
    ]
    if len(found) == 1:
        return [parts.take_total(found[0], BY_HEADING if plain else BY_TABLE)]
    return []


def check_twins(parts: Parts, indices: list[Series]) -> None:
    """A table that repeats the headings of the CPUE's may hold their errors, under any name."""
    tables = {
        series.column.table for series in indices if not parts.tables[series.column.table].split
    }
    plain = {i for i in tables if meaning.of(parts.tables[i].label).kind == "index"}
    named = [
        spelling
        for name in listed(parts.choice.indices)
        for spelling in (name, name.rpartition(":")[0])
    ]
    for i in sorted(parts.repeating & tables - plain):
        label = parts.tables[i].label
        suspect = plain or re.match("se|cv|sd|std|.*err", label, re.IGNORECASE)
        if suspect and len(tables) > 1 and not any(parts.is_called(i, name) for name in named):
            raise InputError(
                f"Cannot tell whether {label!r}, which repeats another table's headings, holds"
                f" indices or their errors. Name it with {option('log_se')}, --cv or --se; or"
                f" name each index as in --index '{label}:HEADING'."
            )


def give_names(parts: Parts, indices: list[Series]) -> None:
    titles = [series.name for series in indices]
    for series in indices:
        table = parts.tables[series.column.table]
        if table.split or titles.count(series.name) > 1:
            only = sum(candidate.column.table == series.column.table for candidate in indices) == 1
            series.name = table.label if only else f"{table.label}:{series.name}"
