"""Names, and those of the columns that arrange a table. A pattern matches all of `words(name)`."""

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


def squeezed(name: str) -> str:
    """A name without what a typist may vary unawares: case, spaces and invisible signs."""
    return re.sub(r"[\s\u200b-\u200d\u2060\ufeff]", "", folded(name))


def same(name: str, other: str) -> bool:
    return folded(name) == folded(other)


def says(pattern: re.Pattern[str], name: object) -> bool:
    return isinstance(name, str) and bool(pattern.fullmatch(words(name[:200])))


_YEAR = "years?|yrs?|time|ano|anos|anio|anno|annee|an|jahr|jaar|ar|aar|год"

PLAIN_TIME = re.compile(f"{_YEAR}|date|time ?c")
TIME = re.compile(rf"({_YEAR})\b.*")
DATE = re.compile(r"date|fecha|datum|period|(fishing|calendar|decimal|dec) ?(year|season)")
PLAIN_EFFORT = re.compile(r"((fishing|nominal|total) )?(effort|esfuerzo)\b.*|obs ?e")
COVARIATE = re.compile(r"covariates?")
LENGTH = re.compile(
    r"(total |fork )?(length|lengths|len|lngt|lngtclass|size|talla|longitud|longueur|taille|lange"
    r"|laenge|lengde|langd|lengte|lunghezza|comprimento|tl|fl)( ?(class|group|bin|clase|classe))?"
    r"( in)?( (cm|mm))?|l (cm|mm)|cm|mm"
)
MEAN_LENGTH = re.compile(
    r"((mean|average) ?(length|size)|l ?mean|l ?bar|talla media|(longueur|taille) moyenne)"
    r"( in)?( (cm|mm))?"
)
GENERIC = re.compile(r"|values?|valor|valeur|obs|observed|observation|data|amount|estimate|est")
SERIES = re.compile(
    r"(series|survey|fleet|source|variable|name|type|index|indices|gear|quantity|qname|key)"
    r"( (name|id|code|type))?"
)
LABEL = re.compile(r"(stock|species|zone|area|region|source|fleet|gear)( (name|id|code))?")
STOCK = re.compile(r"(stock|species|zone|area|region)\b.*")
ONE_STOCK = re.compile(r"(fish ?)?(stock|species|especie|espece) ?(name|id|code|key|key ?label)?")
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
