"""A header of several rows, as one name for each column."""

from collections import Counter
from typing import Any

from spm._readers.columns import meaning, vocabulary
from spm._readers.layout import cells, names
from spm._readers.layout.body import Line, count_values, trimmed

_MOST_ROWS = 2  # below the header
_LONGEST = 6  # words of a heading; a title has more


def _texts(row: list[Any]) -> list[str]:
    return [cells.heading(cell) for cell in trimmed(row)]


def _is_time(text: str) -> bool:
    return names.says(names.TIME, text) or names.says(names.DATE, text) or names.is_part(text)


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    """The upper row with each heading repeated over the columns that it spans."""
    spread: list[str] = []
    for text, below in zip(upper, lower, strict=True):
        spans = spread and below and not _is_time(below) and not _is_time(spread[-1])
        spread.append(text or (spread[-1] if spans else ""))
    return spread


def _says_the_same(whole: str, part: str) -> bool:
    one, other = meaning.of(whole), meaning.of(part)
    more = one.words - other.words
    alike = (one.kind, one.perhaps) == (other.kind, other.perhaps)
    return alike and not more & {*one.unknown, *vocabulary.VERSIONS}


def _two(upper: list[str], lower: list[str], main: list[str]) -> list[tuple[str, str, str]]:
    """Each column's name, and its upper and lower heading.

    The `main` row's heading stands alone where the other, such as a unit, adds nothing to it.
    """
    width = max(len(upper), len(lower))
    from_above = main is upper
    upper, lower = ([*row, *[""] * (width - len(row))] for row in (upper, lower))
    upper = _spread(upper, lower)
    counts = Counter(map(names.folded, upper if from_above else lower))
    named = []
    for top, bottom in zip(upper, lower, strict=True):
        both = " ".join(dict.fromkeys(filter(None, (top, bottom))))
        label = top if from_above else bottom
        told = meaning.of(label).kind
        # Under Catch, the heading Landings says all. Under Advice it does not.
        enough = _says_the_same(both, label) or (
            not from_above
            and told in meaning.REMOVALS
            and meaning.of(both).kind in (*meaning.REMOVALS, "unfit")
        )
        alone = label and counts[names.folded(label)] == 1 and (enough or _is_time(label))
        named.append((label if alone else both, top, bottom))
    return named


def _is_upper(row: list[str], header: list[str]) -> bool:
    """Whether the line above a header names groups of its columns, and is not a title."""
    if len(row) > len(header) or any(len(text.split()) > _LONGEST for text in row):
        return False
    said = [meaning.of(text).kind for text in row[1:] if text]
    incomplete = len(set(header)) < len(header) or not all(header)
    return bool(said) and (incomplete or (any(said) and (not row[0] or _is_time(row[0]))))


def _is_lower(row: list[str]) -> bool:
    """Whether a line below a header has headings or units, and is not a remark."""
    if row[0].startswith("#") or any(len(text.split()) > _LONGEST for text in row):
        return False
    return len(row) > 1 and not all(cells.is_gap(text) or not names.words(text) for text in row)


def joined(
    header: list[str], above: list[Line], below: list[Line]
) -> tuple[list[str], dict[int, tuple[str, ...]], list[Line]]:
    """The columns' names, the other names that each goes by, and the lines that changed any."""
    aliases: dict[int, tuple[str, ...]] = {}
    used = []
    for line in [*below[:_MOST_ROWS], *above]:
        row = _texts(line[1])
        if not row or count_values(line[1]):
            continue
        if line in above:
            named = _two(row, header, header) if _is_upper(row, header) else []
        else:
            named = _two(header, row, header) if _is_lower(row) else []
        if not named or [name for name, _, _ in named] == header:
            continue
        used.append(line)
        header = [name for name, _, _ in named]
        for place, (name, *others) in enumerate(named):
            aliases[place] = (
                *aliases.get(place, ()),
                *(other for other in others if other not in ("", name)),
            )
    return header, aliases, used
