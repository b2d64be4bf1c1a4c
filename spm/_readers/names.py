"""What a column's name says about its part. Patterns match the whole of `words(name)`."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name in lower case, without accents or punctuation."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare.casefold()))


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def same(name: str, other: str) -> bool:
    return folded(name) == folded(other)


def says(pattern: re.Pattern[str], name: object) -> bool:
    return isinstance(name, str) and bool(pattern.fullmatch(words(name[:200])))


_YEAR = "years?|yrs?|time|ano|anos|anio|anno|annee|an|jahr|jaar|ar|aar|год"
_ERROR = "cv|se|sd|sdev|stdev|std|stderr|var|variance|err|error"
_CATCH = "catch|catches|landings?|capturas?|captures?|desembarques?|debarquements?|fang|fangst"

PLAIN_TIME = re.compile(f"{_YEAR}|date|time ?c")
TIME = re.compile(rf"({_YEAR})\b.*")
DATE = re.compile(r"date|fecha|datum|period|(fishing|calendar|decimal|dec) ?(year|season)")
CATCH = re.compile(
    rf"(total ?)?({_CATCH})\b(?!.*\b(rates?|per|advice|factor|duration|time|{_ERROR})\b).*|obs ?c"
)
ANY_CATCH = re.compile(rf".*({_CATCH}).*")
INDEX = re.compile(r".*(index|indice|indeks|cpue|lpue|survey).*|obs ?i( \d+)?|catch (rate|per .*)")
EFFORT = re.compile(r"(?!.*\bper\b).*(effort|esfuerzo|trips|\bdays\b|\bhooks\b).*|obs ?e")
PLAIN_EFFORT = re.compile(r"((fishing|nominal|total) )?(effort|esfuerzo)\b.*|obs ?e")
COVARIATE = re.compile(r"covariate")
ERROR = re.compile(rf".*\b({_ERROR})\b.*")
BOUND = re.compile(r".*\b(lower|upper|low|upp|lwr|upr|lo|hi|high|ci|lci|uci)\b.*")
NOT_AN_INDEX = re.compile(
    r".*\b(log|ln|time|timing|month|quarter|year|date|weight|factor|discards?|tac|advice|covariate"
    r"|catch(?! (rate|per))|landings?(?! per))\b.*"
)
GENERIC = re.compile(r"|values?|valor|valeur|obs|observed|observation|data|amount|estimate|est")
SERIES = re.compile(
    r"(series|survey|fleet|source|variable|name|type|index|indices|gear|quantity|qname|key)"
    r"( (name|id|code|type))?"
)
LABEL = re.compile(r"(stock|species|zone|area|region|source|fleet|gear)( (name|id|code))?")
STOCK = re.compile(r"(stock|species|zone|area|region)\b.*")
TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|suma|mean|average|avg|media|median)\b.*")

# Columns that place a row within its year, and how many such parts a year has, if that is fixed.
PARTS: dict[re.Pattern[str], int | None] = {
    re.compile(r"(survey )?(month|mon|mes|mois|monat)"): 12,
    re.compile(r"(survey )?(quarter|qtr|q|trimestre|quartal)"): 4,
    re.compile(r"half( year)?|semester|semestre"): 2,
    re.compile(r"(survey )?timing"): 1,
    re.compile(r"season"): None,
}


def is_part(name: str) -> bool:
    return any(says(pattern, name) for pattern in PARTS)


def is_known(name: object) -> bool:
    """Whether a cell reads like the name of a column that we look for."""
    return (
        isinstance(name, str)
        and len(name.split()) <= 4
        and any(says(pattern, name) for pattern in (TIME, DATE, CATCH, INDEX, _OTHER))
    )


_OTHER = re.compile(r"stock|effort|month|quarter|value|numbers?|(mean )?length\b.*|time ?[cie]")
