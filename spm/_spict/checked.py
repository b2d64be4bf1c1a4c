"""An input list that has been through SPiCT's check.inp, or is part of one of its fits.

That adds over a hundred fields. Most are worked out afresh whenever SPiCT fits the list. Those that
it keeps, and that change its result, are read or refused here.
"""

import dataclasses
import json
import math
from collections.abc import Iterator
from typing import Any

from spm._common.errors import InputError, number
from spm._common.periods import SAME_TIME
from spm._data.series import DOUBT
from spm._model.settings import PARAMETERS, STATE_PRIORS
from spm._readers.formats.rfile import SAVED_OBJECTIVE
from spm._spict import held as spict_held
from spm._spict import read as spict
from spm._spict.settings import each_index, listed, single, spict_name

_PARAMETERS = {spict_name(name) for name in PARAMETERS}
_TIMED = {spict_name(name) for name in STATE_PRIORS}

# Settings that we lack, each with the value at which it changes nothing.
_NEUTRAL: dict[str, Any] = {"simple": 0, "btype": "lamperti", "scriptname": "spict"}
_NEUTRAL |= {"logmcovspar": 0.5, "start.in.first.data.point": 1}
# Those of SPiCT's forecast and advice, which a scenario states here.
_OF_MANAGEMENT: dict[str, Any] = {"ffac": 1, "ffacvec": 1, "fcon": 0, "fconvec": 0}
_OF_MANAGEMENT |= {"manFractiles": 0.5, "manSafeguardB": 0, "manfacs": None}
_OF_MANAGEMENT |= dict.fromkeys(
    ("manBreakpointB", "manEvalBreakpointB", "manLimitB", "manEvalLimitB"), 0
)
_SAME = 1e-6  # SPiCT adds 1e-8 to its factors

# Worked out from the other fields, or of use only to SPiCT's reports, simulations and optimiser.
_PASSED_OVER = """
    RE aspic bias.correct bias.correct.control do.sd.report dt dtcp dtep dtpredc dtpredcinds
    dtpredcnsteps dtprede dtpredeinds dtpredensteps dtprediind ic ie ii iiin indCpred indest
    indfirstobs indlastobs indpred iqin ir isc isdf isdiin ise isi isspinup lastCatchObs likprof
    logmcovariatein logmcovflag manstart map mapqf mapsde matrixpriors maxfac meyermillar minfac nc
    ne nindex nindexseq nobsC nobsCp nobsE nobsEp nobsI noms nphases nq nqf ns nsde nsdf nsdi
    nseries obsIin obsidC obsidE obsidI obsidsrt obssrt omega onealpha onesdi optim.method
    osar.conditional osar.method osar.parallel osar.subset osar.trace parlist priorsuseflags ranges
    reportRel reportall residFlag seasonindex seasonindex2 seasons sim.comm.cpue sim.fit
    sim.random.effects splinemat splinematfine splineorder stdevfacIin time timeCpred timeEpred
    timens timeobssrt timepredc timeprede timepredi timerange timerangeObs true
"""
_KNOWN = {*_PASSED_OVER.split(), *_NEUTRAL, *_OF_MANAGEMENT, *spict.FIELDS, *spict.NO_BEARING}


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _leaves(entry)
    elif value is not None:
        yield value


def _is(value: Any, neutral: Any) -> bool:
    if isinstance(value, int | float) and isinstance(neutral, int | float):
        return neutral - _SAME < value < neutral + _SAME
    return bool(value == neutral)


def _require(key: str, value: Any, neutral: Any, cure: str) -> None:
    for entry in _leaves(value):
        if not _is(entry, neutral):
            shown = f"{entry:.6g}" if isinstance(entry, float) else repr(entry)
            supported = "it is not" if neutral is None else f"only {neutral!r} is"
            raise InputError(
                f"The SPiCT setting {key} is {shown}, but {supported} supported. {cure}"
            )


def _part(inp: dict[str, Any], key: str) -> dict[str, Any]:
    return inp[key] if isinstance(inp.get(key), dict) else {}


def _refuse_other_models(inp: dict[str, Any]) -> None:
    season_type, growth = single(inp.get("seasontype")), single(inp.get("timevaryinggrowth"))
    neutral = dict(_NEUTRAL)
    if season_type == 2:
        neutral["omega"] = 2 * math.pi
    if not inp.get("logmcovariate") and single(_part(inp, "ini").get("mu")):
        neutral["logmcovariatein"] = 0
    cure = "Remove it to fit the model without it."
    for key, value in neutral.items():
        _require(key, inp.get(key), value, cure)
    if not growth:
        _require("ini.logmre", _part(inp, "ini").get("logmre"), 0, cure)
    states = {"logB": True, "logF": True, "logmre": growth}
    states |= {"logu": season_type == 2, "SARvec": season_type == 3}
    for state in (name for name, in_use in states.items() if in_use):
        held = single(_part(inp, "phases").get(state)) == -1
        if held or state not in listed(inp.get("RE", state)):
            raise InputError(
                f"The SPiCT setting {'phases' if held else 'RE'} says that {state} is not a random"
                f" effect, which is not supported. {cure}"
            )


def _refuse_management(inp: dict[str, Any]) -> None:
    cure = (
        "It belongs to a management scenario: give the list of the fit itself (fit$inp), or remove"
        " it, and state the scenario with --rule or --scenario."
    )
    for key, neutral in _OF_MANAGEMENT.items():
        value = inp.get(key)
        if key == "manSafeguardB" and isinstance(value, dict):
            value = value.get("limitB")  # without which the probability has no use
        _require(key, value, neutral, cure)


def _timing(inp: dict[str, Any]) -> dict[str, Any]:
    """Lists of SPiCT before 1.3 have the management times under other names."""
    timing = {}
    if not inp.get("maninterval") and inp.get("timepredc") and inp.get("dtpredc"):
        start, length = (number(single(inp[key]), key) for key in ("timepredc", "dtpredc"))
        timing["maninterval"] = [start, start + length]
    if not inp.get("maneval") and inp.get("timepredi"):
        timing["maneval"] = inp["timepredi"]
    return timing


def _without_filled_starts(ini: dict[str, Any], phases: dict[str, Any]) -> dict[str, Any]:
    """check.inp starts varying growth at values from which our search does not recover."""
    filled = {"logm": spict_held.M_WHERE_GROWTH_VARIES, "logsdm": spict_held.START_OF_SDM}
    held = {key.replace("logr", "logm") for key, phase in phases.items() if single(phase) == -1}
    return {
        key: value
        for key, value in ini.items()
        if key in held or key not in filled or not _is(single(value), math.log(filled[key]))
    }


def _given(inp: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in inp.items() if key in spict.FIELDS} | _timing(inp)
    if single(inp.get("seasontype")) in (0, None):
        kept |= {"seasontype": None, "nseasons": 1, "splineorder": None}
    if not any(listed(values) for values in each_index(kept.get("obsI") or [])):
        kept |= dict.fromkeys(("obsI", "timeI", "stdevfacI", "mapq", "mapsdi", "robflagi", "iuse"))
    elif isinstance(kept.get("robflagi"), list):  # padded to one for each index
        kept["robflagi"] = kept["robflagi"][: len({*map(str, listed(kept.get("mapsdi")))})]
    for name, known in (("ini", _PARAMETERS), ("phases", {*_PARAMETERS, "logr"})):
        if isinstance(kept.get(name), dict):
            kept[name] = {
                key: value
                for key, value in kept[name].items()
                if key in known and value not in (None, [])
            }
    if single(inp.get("timevaryinggrowth")) and _part(kept, "ini"):
        kept["ini"] = _without_filled_starts(kept["ini"], _part(kept, "phases"))
    if isinstance(kept.get("priors"), dict):  # those on states end with their place on the grid
        kept["priors"] = {
            key: listed(prior)[:4] if key in _TIMED else prior
            for key, prior in kept["priors"].items()
            if prior
        }
    return kept


def _moved_priors(inp: dict[str, Any]) -> Iterator[str]:
    """SPiCT goes by a prior's place on the grid, which it does not renew after an edit."""
    grid = listed(inp.get("time") or [])
    for key, prior in _part(inp, "priors").items():
        if grid and key in _TIMED and len(listed(prior)) == 5 and prior[2] == 1:
            time, place = prior[3], int(number(prior[4], f"The last entry of the prior {key}"))
            if not (1 <= place <= len(grid) and _is(grid[place - 1], time)):
                yield (
                    f"{DOUBT}The prior {key} is applied at its time, {time:g}. SPiCT goes by its"
                    " fifth entry, which points elsewhere, so its results will differ. Remove that"
                    " entry."
                )


def _remarks(inp: dict[str, Any], given: spict.Input) -> Iterator[str]:
    yield (
        "The list has been through check.inp, whose derived fields are passed over. It has also"
        " removed any zero catch, which is then read as a gap, and not as a closure."
    )
    yield from (text for text in given.stock._remarks if "has no such parameter" not in text)
    yield from _moved_priors(inp)
    observed = single(inp.get("lastCatchObs"))
    if isinstance(observed, float | int) and observed < given.stock.catch.time[-1] + SAME_TIME:
        yield (
            f"The catches from {observed:g} on were added after check.inp, as a scenario's"
            " intermediate catch is. They are read as data."
        )
    if single(inp.get("bias.correct")):
        yield "The setting bias.correct is not used: no estimate is corrected for bias."
    if unknown := [key for key in inp if key not in _KNOWN]:
        yield f"These fields are not those of SPiCT 1.3.9, and are not used: {', '.join(unknown)}."


def parse(text: str, name: str, unit: str | None) -> spict.Input:
    """Any input list as JSON, whether or not it has been checked."""
    try:
        inp = json.loads(text) if '"scriptname"' in text else None
    except (ValueError, RecursionError):
        inp = None
    if not isinstance(inp, dict) or "scriptname" not in inp:
        return spict.parse(text, name, unit)
    try:
        _refuse_other_models(inp)
        _refuse_management(inp)
    except RecursionError:
        raise InputError("The JSON is nested too deeply to be SPiCT's input list.") from None
    objective = single(inp.pop(SAVED_OBJECTIVE, None))
    given = spict.from_list(_given(inp), name, unit)
    remarks = list(_remarks(inp, given))
    if isinstance(objective, float):
        remarks.insert(
            0,
            "The file holds a whole fit of SPiCT's. Its data and settings are read, to be fitted"
            f" again; its objective is {objective:.6f}.",
        )
        given = dataclasses.replace(given, saved_objective=objective)
    vars(given.stock)["_remarks"] = tuple(remarks)
    return given
