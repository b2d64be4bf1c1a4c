"""The TOML files of `spm escapement` and `spm fmsy`, each of which gives one result."""

import hcr
import mse
from assessment._config import operating
from assessment._config.arguments import called, names_of
from assessment._config.document import Section
from spm import InputError


def escapement(top: Section) -> hcr.EscapementAdvice:
    keys = {"cohorts": operating.KEYS["cohorts"], "escapement": names_of(hcr.escapement_advice)[1:]}
    cohorts = operating.cohorts(top.only(keys, keys).table("cohorts"))
    section = top.table("escapement").only(keys["escapement"], keys)
    advice: hcr.EscapementAdvice = called(hcr.escapement_advice, section, cohorts=cohorts)
    return advice


def _curve(section: Section, life: mse.LifeHistory) -> mse.Recruitment | None:
    given = section.values
    section.only(("steepness", "kind", "a", "b", "surveys", "catchability_ratio"))
    if given.keys() <= {"steepness"}:
        return None
    ways = [given.keys() & keys for keys in ({"steepness"}, {"a", "b"}, {"surveys"})]
    if sum(map(bool, ways)) != 1 or ways[0] or ("catchability_ratio" in given and ways[1]):
        with section.blamed():
            raise InputError(
                "Give one of these: a steepness; a kind with a and b; or the file of surveys, with"
                " any kind and catchability_ratio."
            )
    curve: mse.Recruitment
    if "surveys" in given:
        source = section.path("surveys")
        curve = called(mse.fit_recruitment, section, "surveys", source=source, age=life.first_age)
    else:
        curve = called(mse.Recruitment, section)
    return curve


def proxies(top: Section) -> mse.Proxies:
    top.only(("life_history", "recruitment", "group"), operating.KEYS)
    life, section = operating.life_history(top.table("life_history")), top.table("recruitment")
    curve, steepness = _curve(section, life), section.values.get("steepness")
    with top.blamed():
        return mse.fmsy_proxies(life, curve, steepness=steepness, group=top.get("group", str))
