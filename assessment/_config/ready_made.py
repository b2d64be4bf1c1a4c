"""The ready-made priors as a TOML file and --prior write them."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import spm
from assessment._config import document
from spm import InputError
from spm._common.errors import unknown
from spm._shared.model import Prior, family, from_mean

# Each word, with the quantities that it is for.
_FOR = {
    "resilience": ("r", "rc"),
    "range": ("r", "rc"),
    "life_history": ("r", "rc"),
    "taxon": ("n", "ngamma"),
    "fishing": ("bkfrac",),
}
WORDS = (*_FOR, "taxon-gamma", "mean")


def _life_history(given: Any) -> Prior:
    known = inspect.signature(spm.r_from_life_history).parameters
    if not isinstance(given, Mapping) or "natural_mortality" not in given:
        raise InputError(
            f"A life history needs natural_mortality, and may have {', '.join(known)}."
        )
    for key in given.keys() - known.keys():
        raise unknown("key of a life history:", key, known)
    return spm.r_from_life_history(**given)


def of_table(name: str, given: Mapping[str, Any]) -> Prior | None:
    """The prior that a table describes; None if it is no ready-made one."""
    if given.keys() == {"mean", "sd"} and name != "BmsyB0":
        return from_mean(**given)
    word = next((key for key in given if key in _FOR), None)
    if word is None:
        return None
    if family(name) not in _FOR[word]:
        raise InputError(f"{word} gives a prior on {_FOR[word][0]}, not on {name}. Put it there.")
    for key in given.keys() - ({word, "gamma"} if word == "taxon" else {word}):
        raise InputError(f"{key} has no effect beside {word}. Leave it out.")
    value = given[word]
    if word == "range":
        if not isinstance(value, list) or len(value) != 2:
            raise InputError(f"The range is {value!r}. Give the lowest r and the highest.")
        return spm.r_from_range(*value)
    if word == "taxon":
        return spm.n_from_taxon(value, gamma=given.get("gamma", name == "ngamma"))
    if word == "life_history":
        return _life_history(value)
    return spm.r_from_resilience(value) if word == "resilience" else spm.initial_depletion(value)


def typed(name: str, word: str, text: str) -> Prior | None:
    """From NAME=WORD:TEXT."""
    given: dict[str, Any] = {word: text}
    if word in ("range", "mean"):
        try:
            first, second = map(float, text.split(","))
        except ValueError:
            raise InputError(f"Give two numbers, as in {name}={word}:0.2,0.4.") from None
        given = {"range": [first, second]} if word == "range" else {"mean": first, "sd": second}
    elif word == "taxon-gamma":
        given = {"taxon": text, "gamma": True}
    elif word == "life_history":
        given = {word: document.load(Path(text)).values}
    if (prior := of_table(name, given)) is None:
        raise InputError(f"Give its two numbers alone, as in {name}=0.4,0.1.")
    return prior
