"""The one catch that every command takes, and the landings and discards that it is made of."""

import re
from collections.abc import Sequence

from spm._common.errors import InputError
from spm._readers.choice import option
from spm._readers.columns import evidence, meaning
from spm._readers.columns.parts import BY_HEADING, BY_TABLE, Aside, Column, Parts, Series
from spm._readers.layout import names

_OF_TABLES = {"catch": re.compile("(catch|landing).*"), "discards": re.compile("discard.*")}
_LEAST_LANDED = 0.1  # of the catch; a smaller share speaks of another unit
_ROUNDING = 1.02


def unclear(parts: Parts, among: Sequence[Column]) -> InputError:
    if not among:
        return InputError("There is no catch column. Add one, as in year,catch,index.")
    return InputError(
        f"Cannot tell which column holds the catch, among {parts.shown(among)}. Name it with"
        f" {option('catch')}; A+B adds columns up. Name any index with --index."
    )


def _adds_up(parts: Parts, total: Column, terms: Sequence[Column]) -> bool:
    if not terms:
        return False
    whole, *others = parts.values(total, *terms)
    return evidence.adds_up(whole, others)


def _set_aside_terms(parts: Parts, total: Column, terms: Sequence[Column]) -> bool:
    if len(terms) < 2 or not _adds_up(parts, total, terms):
        return False
    aside = Aside(f"a part of {parts.title(total)!r}", "the parts add up to it")
    parts.aside.update(dict.fromkeys(terms, aside))
    return True


def _whole(parts: Parts, found: list[Column]) -> list[Column]:
    """Among the columns of one kind, that of the whole stock: one in each table that has it."""
    found = [column for column in found if not parts.is_empty(column)] or found
    if len({names.words(parts.title(column)) for column in found}) <= 1:
        return found
    plain = [column for column in found if parts.meaning(column).plain]
    for total in plain or found[:50]:
        if _set_aside_terms(parts, total, [other for other in found if other != total]):
            return [total]
    if len(plain) != 1:
        raise unclear(parts, found)
    for other in (column for column in found if column not in plain):
        part, whole = parts.values(other, plain[0])
        if evidence.share(part, whole)[1] > _ROUNDING or ((part > 0) & ~(whole > 0)).any():
            parts.doubt(
                f"column {parts.shown(plain)} is read, but {parts.shown([other])} is larger in"
                f" some years. Name the catch with {option('catch')}."
            )
        parts.aside[other] = Aside(f"a part of {parts.title(plain[0])!r}", BY_HEADING)
    return plain


def _of_kind(parts: Parts, kind: str) -> list[Column]:
    """The columns whose headings say so, or else those of a table that has the name."""
    found = parts.left(kind)
    if found or kind not in _OF_TABLES or (kind == "catch" and parts.left("landings")):
        return found
    kinds = ("", "total", "biomass", "unfit")
    found = [
        other for other in parts.labelled(_OF_TABLES[kind]) if parts.meaning(other).kind in kinds
    ]
    for total in found[:50]:
        if _set_aside_terms(parts, total, [other for other in found if other != total]):
            return [total]
    if len({names.words(parts.title(column)) for column in found}) > 1:
        raise unclear(parts, found)
    return found


def _take(parts: Parts, columns: list[Column]) -> list[Series]:
    return [
        parts.take_total(
            column, BY_HEADING if parts.meaning(column).kind in meaning.REMOVALS else BY_TABLE
        )
        for column in columns
    ]


def _check_against_terms(parts: Parts, catch: Column) -> None:
    """A catch is taken beside its landings or discards only as far as the values bear that out."""
    terms = parts.left("landings", "discards")
    if not terms or _adds_up(parts, catch, terms):
        return
    for term in terms:
        usual, largest = evidence.share(*parts.values(term, catch))
        if parts.meaning(term).kind == "landings" and parts.meaning(term).plain:
            if usual > _ROUNDING or (usual < _LEAST_LANDED and len(terms) == 1):
                raise unclear(parts, [catch, term])
            discards = [term for term in terms if parts.meaning(term).kind == "discards"]
            if discards and evidence.is_multiple(*parts.values(term, catch)) and usual == 1:
                parts.doubt(
                    f"column {parts.shown([catch])} is read as the catch, but it equals the"
                    f" landings without {parts.shown(discards)}. Name it with {option('catch')}."
                )
        if largest > _ROUNDING:
            parts.doubt(
                f"column {parts.shown([catch])} is read as the catch, but {parts.shown([term])} is"
                f" larger in some years. Name it with {option('catch')}."
            )


def _add_discards(parts: Parts, landings: list[Series], discards: list[Column]) -> None:
    columns = [*(series.column for series in landings), *discards]
    labels = {
        parts.meaning(column).labels + parts.meaning(column).unknown for column in columns
    }  # the same fleet, or none
    units = {meaning.mass(parts.heading(column)) for column in columns} - {""}
    tables = [{column.table for column in some} for some in (columns[: len(landings)], discards)]
    matched = len(columns) == 2 or (tables[0] == tables[1] and len(columns) == 2 * len(tables[0]))
    if len(labels) > 1 or len(units) > 1 or not matched:
        raise unclear(parts, columns)
    parts.add(landings, discards, BY_HEADING)
    for series in landings:
        series.needs_all = True
        series.reason = "the landings and the discards make up the catch"


def guess(parts: Parts) -> list[Series]:
    """The column of the catch, or else the landings plus any discards. Empty without either."""
    if found := _whole(parts, _of_kind(parts, "catch")):
        if not parts.meaning(found[0]).plain and parts.meaning(found[0]).kind == "catch":
            rivals = parts.left("landings")
            if rivals and not _adds_up(parts, found[0], parts.left("landings", "discards")):
                raise unclear(parts, [*found, *rivals])
        catch = _take(parts, found)
        _check_against_terms(parts, found[0])
        return catch
    landings = _take(parts, _whole(parts, _of_kind(parts, "landings")))
    discards = [other for other in _of_kind(parts, "discards") if not parts.is_empty(other)]
    if landings and discards:
        _add_discards(parts, landings, _whole(parts, discards))
    return landings


def explain_others(parts: Parts, catch: list[Series]) -> None:
    """Sets aside the columns that the catch is the sum of, and those that repeat it."""
    for series in catch:
        for total in parts.left("total", ""):
            if series.added and _adds_up(parts, total, series.columns):
                parts.aside[total] = Aside("the catch again", "it is the sum of the same terms")
        if not series.added:
            beside = [
                column
                for column in parts.left("", *meaning.REMOVALS)
                if column.table == series.column.table and not parts.meaning(column).plain
            ]
            # All of them, or all but one, which may be an index of unknown name.
            for spared in (None, *beside[:30]):
                if _set_aside_terms(
                    parts, series.column, [column for column in beside if column != spared]
                ):
                    break


def check_rivals(parts: Parts, catch: list[Series], unknown: list[Column]) -> None:
    """A catch that was guessed must not be just one of several. `unknown` are unexplained."""
    first, said = catch[0].column, parts.meaning(catch[0].column)
    totals = [column for column in parts.left("total") if not parts.is_empty(column)]
    totals = [column for column in totals if not _adds_up(parts, column, [first])]
    qualified = said.kind in meaning.REMOVALS and not said.plain
    if qualified and parts.heading(first) != parts.title(first):
        qualified = parts.tables[first.table].split  # a file's name may well hold the stock's
    if (totals and (qualified or said.kind == "landings")) or (
        qualified and said.labels and unknown
    ):
        raise unclear(parts, [*catch[0].columns, *totals, *unknown])
    if qualified and unknown and evidence.is_stepped(*parts.values(first)):  # like a quota
        raise unclear(parts, [first, *unknown])
    if totals:
        why = f"{parts.shown(totals)} may be the whole of it"
    elif qualified and (said.unknown or not all(map(str.isdecimal, said.labels))):
        why = f"{' '.join((*said.labels, *said.unknown))!r} may make it a part, or something else"
    elif larger := [column for column in unknown if _holds(parts, column, first)]:
        why = f"{parts.shown(larger)} looks like a total that holds it"
    elif said.kind == "landings" and (
        smaller := [column for column in unknown if _may_be_discards(parts, column, catch[0])]
    ):
        why = f"{parts.shown(smaller)} moves with it, as discards would"
    else:
        return
    parts.doubt(
        f"column {parts.shown([first])} is read as the catch, but {why}. Name the catch with"
        f" {option('catch')}."
    )


def _may_be_discards(parts: Parts, column: Column, landings: Series) -> bool:
    if landings.added or column not in parts.left():
        return False
    amounts, landed = parts.values(column, landings.column)
    return evidence.follows(amounts, landed) and evidence.share(amounts, landed)[0] < 1


def _holds(parts: Parts, total: Column, catch: Column) -> bool:
    whole, part = parts.values(total, catch)
    return evidence.follows(whole, part) and 0.5 < evidence.share(part, whole)[0] < 1


def components(parts: Parts, catch: list[Series]) -> dict[str, list[Series]]:
    """The landings and the discards, whether or not the catch is their sum."""
    found = {}
    terms = [term for series in catch for term in (series, *series.added)]
    for kind in ("landings", "discards"):
        within = [term for term in terms if parts.meaning(term.column).kind == kind]
        if catch and catch[0].needs_all:
            within = catch if kind == "landings" else [series.added[0] for series in catch]
        beside = [column for column in parts.left(kind) if parts.meaning(column).plain]
        if len(within) == len(catch) > 0 and not beside:
            found[kind] = [
                Series(column.column, column.name, column.reason, column.companions)
                for column in within
            ]
        elif len({names.words(parts.title(column)) for column in beside}) == 1:
            found[kind] = _take(parts, beside)
        for column in parts.left(kind):
            parts.aside[column] = Aside(kind, BY_HEADING)
    return found
