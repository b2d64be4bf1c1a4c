"""What a heading says its column holds, word by word, and which of its words are unknown."""

import re
from functools import lru_cache
from typing import NamedTuple

from spm._readers.columns import vocabulary as known
from spm._readers.layout import names

REMOVALS = ("catch", "landings", "discards")
ADVICE = ("advice", "advice_landings", "advice_discards")

_STEMS = re.compile(
    r"(bycatch|index(?:es)?|indices?|indeksi?|[cl]pue|surveys?|catch(?:es)?|landings?"
    r"|discard(?:s|ed)?|biomass[ea]?|effort)"
)
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")
_TAIL = r"(?:0?2[.,]?5|0?5|10|90|95|97[.,]?5)"  # of a distribution
_QUANTILE = re.compile(
    rf"(?<![^\W\d_])[qplu][ _.]?0?[.]?{_TAIL}(?!\d)|(?<![\d.]){_TAIL} ?%"
    r"|(?<!\d)(?<!\d\.)(?:2[.,]5|97[.,]5|025|975)(?![\d.]|\s?[a-z])"
)
_UNIT = r"( in)?( (t|kt|kg|tonnes|tons))?"
_ADVICE = {
    "advice_landings": re.compile(rf"(advice|advised) landings{_UNIT}"),
    "advice_discards": re.compile(rf"(advice|advised) discards{_UNIT}"),
    "advice": re.compile(rf"(advice|advised catch|catch advice){_UNIT}"),
}
_SERIES = known.CATCH | known.LANDINGS | known.DISCARDS | known.INDEX | known.BIOMASS | known.EFFORT
_QUALIFIERS = {
    "error": known.ERROR | known.PERHAPS_ERROR | known.SELDOM_ERROR,
    "bound": known.BOUND | known.PERHAPS_BOUND | known.SELDOM_BOUND | {"pct"},
    "count": known.OF_SAMPLING | known.OF_EFFORT | {"n"},
}
_ARRANGING = re.compile(r"stock|effort|month|quarter|value|numbers?|(mean )?length\b.*|time ?[cie]")
_NEUTRAL = known.FILLERS | known.TOTAL | {"rate", "rates"}


class Meaning(NamedTuple):
    """`kind` is one of `REMOVALS` or `ADVICE`, or else:

    index: It says so. biomass: It names what an index measures. effort. total: Of something.
    error, bound: Of another column. other: Known to be no series of the stock; `what` says what.
    unfit: Never taken unasked. The empty text: Unknown.
    """

    kind: str
    what: str = ""
    words: frozenset[str] = frozenset()  # those that say something
    labels: tuple[str, ...] = ()  # known words that tell it from others of its kind
    unknown: tuple[str, ...] = ()
    perhaps: str = ""  # error, bound or count: what it is of another column, if the values agree

    @property
    def plain(self) -> bool:
        return not self.labels and not self.unknown

    @property
    def stem(self) -> frozenset[str]:
        """The words of the series that it is perhaps about."""
        if not self.perhaps:
            return self.words
        return self.words - _QUALIFIERS[self.perhaps] - known.OF_INTERVALS - {"80", "90", "95"}


def _tokens(heading: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    text = re.sub(r"(?<![^\W\d_])([a-z])\.([a-z])(?![^\W\d_])", r"\1\2", text)  # S.E.
    text = re.sub(r"\bobs ?([cie])(?![^\W\d_])", r"obs\1", text.replace("_", " "))
    text = _QUANTILE.sub(" pct ", text).replace("%", " percent ").replace("/", " over ")
    text = names.words(re.sub(r"\bby[- ]catch", "bycatch", text))
    text = re.sub(r"\bsd (?=[23]\d\b)|\bby (quarter|month)\b", "", text)  # a Baltic subdivision
    text = re.sub(
        r"\b(over|per|por|par|pro|by|calendar) (year|yr|y|a|annum|ano|an|jahr)\b", "", text
    )
    text = re.sub(r"\b(live|wet|round|whole) weight\b|\bhigh(?= seas\b)", "", text)
    return _STEMS.sub(r" \1 ", text).split()


def _without_rate(tokens: list[str]) -> tuple[list[str], bool]:
    """The words but for a unit such as kg per hour, and whether there is one."""
    for i, token in enumerate(tokens[:-1]):
        end = i + 1
        while end < len(tokens) and (tokens[end] in known.DENOMINATORS or tokens[end].isdecimal()):
            end += 1
        measured = any(word in known.DENOMINATORS for word in tokens[i + 1 : end])
        if token in known.PER or (measured and token in known.MASS["kg"] | {"over"}):
            start = i - 1 if i and tokens[i - 1] in ("n", "no") else i
            return tokens[:start] + tokens[max(end, i + 2) :], True
    return tokens, False


def _kind(said: set[str], rate: bool) -> tuple[str, str]:
    """From the words of a heading that is not that of errors or bounds."""
    for what, words in known.OTHERS.items():
        if said & words:
            return "other", what
    if said & known.EFFORT:
        return "effort", "effort"
    removals = [
        kind
        for kind, words in zip(
            REMOVALS[::-1], (known.DISCARDS, known.LANDINGS, known.CATCH), strict=True
        )
        if said & words
    ]
    relative = rate or bool(said & {"rate", "rates"})
    if "discards" in removals and (relative or said & (known.UNFIT | known.INDEX)):
        return "other", "a rate of discarding"
    if removals and not said & {"mean", "average"}:
        said = said - {"weight"}
    if said & known.UNFIT or (removals and said & known.INDEX and not relative):
        return "unfit", ""
    if said & known.INDEX or (removals and relative):
        return "index", ""
    if said & known.OTHER_REMOVALS:
        return "other", "removals beside the catch"
    if len(removals) > 1 and "discards" in removals and "discarded" not in said:
        return (removals[1] if said & known.WITHOUT else "catch"), ""
    if removals:
        return removals[0], ""
    if said - _NEUTRAL == {"f"} or (said & known.YIELD and relative and not rate):
        return "other", "fishing mortality or effort"
    if said & known.OF_SAMPLING or said == {"n"}:
        return "other", "a count of samples"
    if said & known.OF_EFFORT:
        return "effort", "effort"
    if said & known.BIOMASS or rate:
        return "biomass", ""
    if said & known.YIELD or (said & known.TOTAL and said <= _NEUTRAL):
        return "total", ""
    return "", ""


def _about(said: set[str]) -> tuple[str, bool]:
    """Whether the words speak of errors or bounds, and whether they can mean nothing else."""
    bare = said <= _QUALIFIERS["error"] | _QUALIFIERS["bound"] | known.OF_INTERVALS | _NEUTRAL
    for kind, sure, likely in (
        ("error", known.ERROR, known.PERHAPS_ERROR),
        ("bound", known.BOUND, known.PERHAPS_BOUND | {"pct", "min", "max"}),
    ):
        if said & sure or (bare and said & likely):
            return kind, True
    found = [kind for kind, words in _QUALIFIERS.items() if (said - {"de"}) & words]
    return (found[0] if found else ""), False


@lru_cache(maxsize=4096)
def of(heading: str) -> Meaning:
    heading = heading[:200]
    for kind, pattern in _ADVICE.items():
        if names.says(pattern, heading):
            return Meaning(kind, "advice")
    tokens, rate = _without_rate(_tokens(heading))
    said = {token for token in tokens if not token.isdecimal()} - {"over"}
    about, sure = _about(said)
    if not about and known.SELDOM_BOUND & {*tokens} - said:  # figures, as in index_95
        about = "bound"
    if sure:
        return Meaning(about, "errors" if about == "error" else "a bound")
    kind, what = _kind(said, rate)
    if about == "count" and kind != "index":
        about = ""
    # Brackets hold a unit or a remark, whose unknown words do not make it another series.
    outside = _tokens(_BRACKETS.sub(" ", heading)) or tokens
    telling = [
        token
        for token in tokens
        if token not in _NEUTRAL | {"over", "weight"}
        and not re.fullmatch(r"1?000+", token)
        and (token in outside or token in known.LABELS | _SERIES | _QUALIFIERS.get(about, set()))
    ]
    others = [token for token in telling if token not in _SERIES]
    labels = [
        token
        for token in others
        if token in known.LABELS | known.VERSIONS or token.isdecimal() or len(token) == 1
    ]
    unknown = [token for token in others if token not in labels]
    return Meaning(kind, what, frozenset(telling), tuple(labels), tuple(unknown), about)


def mass(heading: str) -> str:
    """The unit of mass that a heading names, if any."""
    tokens = _tokens(heading)
    found = next((unit for unit, words in known.MASS.items() if words & {*tokens}), "")
    thousands = {"000", "1000", "thousand", "thousands"} & {*tokens}
    return "kt" if found == "t" and thousands else found


def is_code(word: str, heading: str) -> bool:
    """Whether a word is written like the code of a survey or a country, as in CPUE_JPN."""
    return len(word) <= 8 and word.upper() in heading


def is_known(cell: object) -> bool:
    """Whether a cell reads like the heading of a column that we look for."""
    if not isinstance(cell, str) or len(cell.split()) > 4:
        return False
    patterns = (names.TIME, names.DATE, names.LENGTH, _ARRANGING)
    return of(cell).kind in (*REMOVALS, "index") or any(
        names.says(pattern, cell) for pattern in patterns
    )
