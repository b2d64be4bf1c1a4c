"""The [procedures] of a management strategy evaluation."""

from collections.abc import Mapping
from typing import Any

import mse
import spm
from assessment._config import document, sections
from assessment._config.arguments import called, kind_of, names_of, required, without
from assessment._config.config import _rule
from assessment._config.document import Section
from hcr import Scenario
from hcr._shared.empirical import SETTINGS
from mse._shared import choice
from spm import InputError
from spm._shared.batch import model_changes

_PROCEDURES: dict[str, Any] = {
    "empirical": mse.Empirical,
    "refit": mse.Refit,
    "shortcut": mse.Shortcut,
    "true_fmsy": mse.TrueFmsy,
    "escapement": mse.Escapement,
    "community": mse.CommunityRule,
    "by_stock": mse.ByStock,
}


def laid_over(section: Section, base: spm.Model | None) -> spm.Model | None:
    """Its [model] and [priors] laid over `base`, if it has any."""
    if not section.values.keys() & {"model", "priors"}:
        return base
    return sections.model(section.table("model"), section.table("priors"), base)


def _fallback(fallbacks: Section, label: str) -> spm.Model | mse.LastFit:
    if fallbacks.values[label] is True:
        with fallbacks.blamed():
            return mse.FALLBACKS[choice(label, "fallback", mse.FALLBACKS)]
    section = fallbacks.table(label)
    if "last_fit" in section.values:
        settings = section.only(("last_fit",)).table("last_fit").only(names_of(mse.LastFit))
        with settings.blamed():
            return mse.LastFit(**settings.values)
    model = laid_over(section.only(("model", "priors", "last_fit")), None)
    with section.blamed():
        if model is None or not model_changes(model):
            raise InputError("This fallback changes nothing. Give it a model or priors of its own.")
    return model


def _fallbacks(section: Section) -> Any:
    given = section.values.get("fallbacks", False)
    if isinstance(given, bool):
        return spm.FALLBACKS if given else ()
    if isinstance(given, Mapping):
        return {label: _fallback(section.table("fallbacks"), label) for label in given}
    with section.blamed():
        if given == "all":
            return mse.FALLBACKS
        if not isinstance(given, list):
            raise InputError(
                'fallbacks must be true, false, "all", a list of names or tables by label, not'
                f" {given!r}."
            )
        return {name: mse.FALLBACKS[choice(name, "fallback", mse.FALLBACKS)] for name in given}


def _by_stock(section: Section, base: spm.Model | None) -> mse.ByStock:
    stocks = section.only(("kind", "stocks", "others")).table("stocks")
    named = {name: procedure(stocks.table(name), base) for name in stocks.values}
    others = procedure(section.table("others"), base) if "others" in section.values else None
    with section.blamed():
        return mse.ByStock(named, others)


def procedure(section: Section, base: spm.Model | None) -> mse.Procedure:
    kind = kind_of(section, "kind", _PROCEDURES)
    made: mse.Procedure
    if kind is mse.ByStock:
        return _by_stock(section, base)
    if kind in (mse.Escapement, mse.CommunityRule):
        made = called(kind, section, "kind")
        return made
    keys = ["kind", *names_of(kind), *(["priors"] if kind is mse.Refit else [])]
    if kind is mse.Empirical:
        required(section, "rule")
        keys += SETTINGS
    elif kind is not mse.TrueFmsy:
        keys += names_of(Scenario, ("name",))
    given = without(section.only(keys), "kind", "priors")
    if kind in (mse.Refit, mse.Shortcut):  # "off" takes away a field that the rule's name brings
        given |= _rule({name: given[name] for name in given.keys() & names_of(Scenario)})
        if "rule" in given:
            given["rule"] = _rule(given["rule"])
    if kind is mse.Refit:
        given |= {"model": laid_over(section, base), "fallbacks": _fallbacks(section)}
    with section.blamed():
        made = kind(**given)
    return made


def tables(top: Section) -> Section:
    """The file's own, or those of the file that it names, which several files may share."""
    if isinstance(top.values.get("procedures"), str):
        top = document.load(top.path("procedures")).only(("procedures",))
    found = top.table("procedures")
    with top.blamed():
        if not found.values:
            raise InputError("There is no procedure. Give each a table, as in [procedures.rfb].")
    return found
