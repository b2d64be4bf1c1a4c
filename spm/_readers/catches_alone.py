"""Whether data without an index really are catches alone, or hold one that could not be read."""

import re

from spm._common.errors import InputError
from spm._readers.columns import meaning
from spm._readers.columns import vocabulary as known
from spm._readers.columns.parts import Column, Parts
from spm._readers.record import Record

_UNREAD = re.compile(r"\w+ that are not used|Passed over as numbers below")  # in a remark


def _names_an_index(text: str) -> bool:
    return bool(meaning.of(text).words & (known.INDEX | known.BIOMASS | known.EFFORT))


def _may_be_index(parts: Parts, column: Column) -> bool:
    """Whatever it is set aside as: a heading such as Total may mislead."""
    if _names_an_index(parts.title(column)):
        return True
    cells = set(filter(None, parts.tables[column.table].texts(column.place)))
    return len(cells) > 1 and any(re.search(r"\d", cell) for cell in cells)


def _suspects(found: Record) -> list[str]:
    parts, others = found.parts, found.others((*meaning.REMOVALS, *meaning.ADVICE))
    columns = [column for column in others if _may_be_index(parts, column)]
    suspects = [f"Column {parts.shown([column])} is not read." for column in columns]
    for remark in dict.fromkeys(remark for table in found.tables for remark in table.remarks):
        unread = _UNREAD.match(remark) and not parts.choice.sheet
        if unread or (remark.startswith("Passed over") and _names_an_index(remark)):
            suspects.append(remark)
    return suspects


def check(found: Record) -> None:
    """Refuse a record that lacks an index while one may be there, unless the user says none is."""
    if found.parts.choice.indices is None and (suspects := _suspects(found)):
        raise InputError(
            f"{found.faults['index']} {' '.join(suspects[:5])} If no index is among that, advise"
            " from the catches alone with --index none (in Python, index=False of"
            " hcr.read_history)."
        )
