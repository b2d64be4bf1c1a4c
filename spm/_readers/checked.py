"""An input list that has been through SPiCT's check.inp, or is part of one of its fits.

That adds over a hundred fields, which are worked out from the few that a user gave.
"""

import json
from typing import Any

from spm._errors import InputError
from spm._model import PARAMETERS, STATE_PRIORS
from spm._readers import spict
from spm._readers.spict_model import each_index, listed, single, spict_name

_PARAMETERS = {spict_name(name) for name in PARAMETERS}
_TIMED = {spict_name(name) for name in STATE_PRIORS}
# Settings that we lack, each with the value at which it changes nothing.
_NEUTRAL = {"simple": 0, "btype": "lamperti", "logmcovspar": 0.5, "start.in.first.data.point": 1}


def _given(inp: dict[str, Any]) -> dict[str, Any]:
    seasonal = single(inp.get("seasontype")) not in (0, None)
    neutral = _NEUTRAL | (
        {"splineorder": 3 if single(inp.get("nseasons")) == 4 else 2} if seasonal else {}
    )
    for key, value in neutral.items():
        if single(inp.get(key, value)) != value:
            raise InputError(
                f"The SPiCT setting {key} is {single(inp[key])!r}, but only {value!r} is supported."
                " Remove it to fit the model without it."
            )
    kept = {key: own for key, own in inp.items() if key in (*spict._DATA, *spict._SETTINGS)}
    if not seasonal:
        kept |= {"seasontype": None, "nseasons": 1}
    if not any(listed(own) for own in each_index(kept.get("obsI") or [])):
        kept |= dict.fromkeys(("obsI", "timeI", "stdevfacI", "mapq", "mapsdi", "robflagi"))
    elif isinstance(kept.get("robflagi"), list):  # padded to one for each index
        kept["robflagi"] = kept["robflagi"][: len({*map(str, listed(kept.get("mapsdi")))})]
    for name, known in (("ini", _PARAMETERS), ("phases", {*_PARAMETERS, "logr"})):
        if isinstance(kept.get(name), dict):
            kept[name] = {key: own for key, own in kept[name].items() if key in known and own}
    if isinstance(kept.get("priors"), dict):  # those on states end with their place on the grid
        kept["priors"] = {
            key: listed(own)[:4] if key in _TIMED else own
            for key, own in kept["priors"].items()
            if own
        }
    return kept


def parse(text: str, name: str, unit: str | None) -> spict.Input:
    """Any input list as JSON, whether or not it has been checked."""
    try:
        inp = json.loads(text) if '"scriptname"' in text else None
    except (ValueError, RecursionError):
        inp = None
    if not isinstance(inp, dict) or "scriptname" not in inp:
        return spict.parse(text, name, unit)
    given = spict.from_list(_given(inp), name, unit)
    told = [own for own in given.stock._remarks if "has no such parameter" not in own]
    vars(given.stock)["_remarks"] = (
        "The list has been through check.inp, whose derived fields are passed over. It has also"
        " removed any zero catch, which is then read as a gap.",
        *told,
    )
    return given
