"""The empirical rules of `hcr`, in the loop."""

import math
from typing import Any

import numpy as np

from hcr._empirical.rules import RULES, Rule
from hcr._engine import empirical as engine
from hcr._engine.arrays import reaches
from hcr._engine.lengths import reference_length
from hcr._shared.empirical import (
    SETTINGS,
    check_complete,
    checked_settings,
    generic_settings,
    indicator_reference,
    tuning_of,
    words,
)
from mse._engine import rules
from mse._procedures.base import Procedure, last_catch
from mse._settings import choice
from mse._simulation import Simulation
from spm import InputError
from spm._common.display import years
from spm._common.errors import count

_NOT_SIMULATED = {
    "buffer_year": "the buffer is due with the first advice",
    "waive_buffer": "there is no such evidence in a simulation",
    "advice_year": "the lag of the model's Observation sets it",
    **dict.fromkeys(
        ("discard_percent", "discard_survival_percent"), "the operating models have no discards"
    ),
    **dict.fromkeys(
        ("lc", "lc_years", "lc_method", "lc_bin", "mean_bin", "exclude_lc"),
        "the operating model's lc sets the mean length",
    ),
}
_BUFFER_WHEN = ("always", "periodic", "status")


def _through_closures(catches: np.ndarray) -> np.ndarray:
    """With the last catch above zero in the place of each zero."""
    if catches.all():
        return catches
    filled, last = catches.copy(), np.zeros(catches.shape[1])
    for row in filled:
        row[row == 0] = last[row == 0]
        last = np.where(row > 0, row, last)
    return filled


class Empirical(Procedure):
    """A rule of `hcr.empirical_advice`, with its settings and its generic values.

    Its reference values are fixed from the years of data before management, and the last catch
    stands for the advice before the first. k and linf are the operating model's, unless given.
    After a closure it builds on the last advice or catch above zero.

    Args:
        rule: One of `hcr.EMPIRICAL_RULES`.
        basis: What a trend rule multiplies: the previous "advice", as ICES does, or the last known
            "catch".
        cap_basis: Likewise, what the cap's limits are multiples of.
        buffer_when: For a rule with a buffer: "always"; "periodic", at most once in three years,
            which is the default of catch_only; or by an uncertain view of the "status", as in
            Fischer et al. (2021).
        index: The name of the index that it reads; by default the first.
        delay: The years for which the previous advice stands before the rule first gives one.
        on_failure: Where the data define no advice: the "previous" advice, or "zero".
        **settings: Those of `hcr.empirical_advice`.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> rule = mse.Empirical("rfb", multiplier=0.8)
    """

    def __init__(
        self,
        rule: str,
        *,
        basis: str | None = None,
        cap_basis: str | None = None,
        buffer_when: str | None = None,
        index: str | None = None,
        delay: int | None = None,
        on_failure: str = "previous",
        **settings: Any,
    ) -> None:
        for name in settings.keys() & _NOT_SIMULATED:
            raise InputError(f"{name} cannot be simulated: {_NOT_SIMULATED[name]}. Leave it out.")
        self._rule = choice(rule, "empirical rule", tuple(RULES))
        self._given = checked_settings(rule, settings)
        check_complete(rule, self._given)
        if basis is not None and ("catch" not in self._record.inputs or self._record.from_catches):
            raise InputError(f"basis has no effect on the {rule} rule. Leave it out.")
        if buffer_when is not None and "buffer" not in self._record.settings:
            raise InputError(f"buffer_when has no effect on the {rule} rule. Leave it out.")
        every = generic_settings(rule) | self._given
        if buffer_when is not None and "buffer" not in {*self._given, *self._record.generic}:
            raise InputError("buffer_when has no effect without a buffer. Give one, such as 0.8.")
        if index is not None and not self._record.index:
            raise InputError(f"index has no effect on the {rule} rule. Leave it out.")
        if cap_basis is not None and every["cap"] == "off":
            raise InputError("cap_basis has no effect while the cap is off. Leave it out.")
        self._on_catch = [
            value is not None and choice(value, name, ("advice", "catch")) == "catch"
            for name, value in (("basis", basis), ("cap_basis", cap_basis))
        ]
        usual = "periodic" if self._record.periodic_buffer else "always"
        self._buffer_when = choice(
            usual if buffer_when is None else buffer_when, "buffer_when", _BUFFER_WHEN
        )
        self._index, self._delay = index, count(delay or 0, "delay", least=0, most=50)
        of_loop = {
            "basis": basis,
            "cap_basis": cap_basis,
            "buffer_when": buffer_when,
            "index": index,
            "delay": delay,
        }
        super().__init__({"rule": rule, **self._given, **of_loop, "on_failure": on_failure})
        self._interval = every["advice_interval"]

    @property
    def _record(self) -> Rule:
        return RULES[self._rule]

    @property
    def name(self) -> str:
        return self._rule

    @property
    def description(self) -> str:
        shown = {n: v for n, v in self._settings.items() if n not in ("rule", "on_failure")}
        settings = f", with {words(shown)}" if shown else ", as ICES sets it"
        return f"The {self._rule} rule{settings}. {self._timing()}"

    def _whole(self, name: str) -> bool:
        return name == "delay" or (name in SETTINGS and SETTINGS[name].kind is int)

    def _rows(self, simulation: Simulation, setting: str) -> np.ndarray:
        """Which years of data a setting names, as a mask."""
        seen, named = simulation._outset.monitoring, np.atleast_1d(self._given[setting])
        past = np.floor(seen.year[: seen.past])
        if not np.isin(named, past).all():
            raise InputError(
                f"{setting} has {years(np.setdiff1d(named, past))}, but the data before management"
                f" are of {years(past)}. Choose among those."
            )
        return np.isin(past, named)

    def _trigger(self, simulation: Simulation, index: np.ndarray, given: dict[str, Any]) -> Any:
        if "trigger" in given or self._record.trigger in (None, "optional"):
            return given.get("trigger", 0.0)
        if self._record.trigger == "istat":
            chosen = self._rows(simulation, "istat_years") if "istat_years" in given else True
            return engine.istat(index.T, chosen)
        if "iloss_year" in given:
            index = index[self._rows(simulation, "iloss_year")]
        return given["trigger_buffer"] * given.get("iloss", np.fmin.reduce(index))

    def _lref(self, simulation: Simulation, given: dict[str, Any]) -> float:
        if not self._record.needs_lengths(given):
            return math.nan
        if simulation.lc is None:
            for_target = self._record.lengths == "target"
            other = "give reference_years or harvest_rate" if for_target else "rb"
            raise InputError(
                f"The {self._rule} rule needs lengths, which this operating model lacks. Use an"
                f" AgeModel, or {other}."
            )
        if self._record.lengths == "indicator":
            return indicator_reference(simulation.lc, given)
        ratios = {name: given[name] for name in given.keys() & {"m_over_k", "f_over_m"}}
        return float(given.get("lref") or reference_length(simulation.lc, given["linf"], **ratios))

    def _rate(
        self, simulation: Simulation, index: np.ndarray, lref: float, given: dict[str, Any]
    ) -> Any:
        rate, past = given.get("harvest_rate", math.nan), simulation._outset.past
        if "rate" in self._record.inputs and "harvest_rate" not in given:
            if "reference_years" in given:
                chosen = self._rows(simulation, "reference_years")
            else:
                chosen = reaches(past.length, lref).T
            rate = engine.target_harvest_rate(past.reported.T, index.T, chosen)
        return rate * given["harvest_rate_multiplier"]

    def _place(self, simulation: Simulation) -> int:
        """That of its index, among the model's."""
        outset = simulation._outset
        if not (names := list(outset.monitoring.surveys)):
            raise InputError(
                f"The {self._rule} rule reads an index, and the stock has none. Use mse.Refit."
            )
        place = 0 if self._index is None else names.index(choice(self._index, "index", names))
        if np.isnan(outset.noise.index[0, place, 0]):
            raise InputError(
                f"The {self._rule} rule reads the index {names[place]!r}, which is not carried on."
                " Name another with index, or list it in the model's surveys."
            )
        return place

    def _window(self, past: np.ndarray, needed: int, padded: bool = True) -> np.ndarray:
        """The last years of a series. Few sizes occur, so that a search compiles few times."""
        if needed > len(past):
            raise InputError(
                f"The {self._rule} rule reads back {needed} years, but there are {len(past)} years"
                " of data. Give a longer history, or shorter windows."
            )
        size = max(2, 1 << (needed - 1).bit_length()) if padded else needed
        return np.vstack([np.full((size - needed, past.shape[1]), np.nan), past[-needed:]])

    def _length_window(self, simulation: Simulation, given: dict[str, Any]) -> np.ndarray:
        past, lag = simulation._outset.past, simulation._outset.monitoring.lag
        if self._record.lengths != "indicator":
            return self._window(past.length, lag, padded=False)
        if given["indicator"] == "lmax5" and past.largest is None:
            raise InputError("Only a LengthModel has Lmax5%. Use one, or the indicator 'mean'.")
        values = past.largest if given["indicator"] == "lmax5" else past.length
        return self._window(values, lag - 1 + given["length_years"])

    def _prepare(self, simulation: Simulation) -> Any:
        outset, record = simulation._outset, self._record
        seen, past, lanes = outset.monitoring, outset.past, len(outset.points.fmsy)
        last_catch(simulation)  # which refuses a model without data
        traits = simulation.model._traits
        if record.lengths != "indicator":  # the others take M/k to be 1.5, as ICES does
            traits = {name: traits[name] for name in traits.keys() & {"k", "linf"}}
        of_stock = traits | self._given
        given = generic_settings(self._rule, of_stock.get("k")) | of_stock
        tuning = tuning_of(self._rule, of_stock)
        tuning = tuning._replace(index_lag=tuning.index_lag + seen.survey_lag - 1)
        place, index, needed = 0, np.full(past.catch.shape, np.nan), 1
        if record.index:
            place, needed = self._place(simulation), tuning.index_lag + sum(record.windows(tuning))
            index = past.index[:, place]
        window, lref = self._window(index, needed), self._lref(simulation, given)
        weighted = (tuning.r_weight, tuning.f_weight, tuning.b_weight) != (1, 1, 1)
        largest = given.get("indicator") == "lmax5"
        rule = rules.Empirical(
            rules.Form(self._rule, place, self._buffer_when, weighted, seen.lag, largest),
            tuning,
            self._on_catch[0] or record.from_catches,
            self._on_catch[1],
            self._trigger(simulation, index, given) + np.zeros(lanes),
            self._rate(simulation, index, lref, given) + np.zeros(lanes),
            lref,
            given.get("mean_catch_years", 1),
            given.get("length_years", 1),
        )
        chances: Any = ()
        bad = np.zeros((seen.lag, lanes), bool)
        if self._buffer_when == "status":
            both = [
                simulation._draws.uniform(f"status if {truth}", len(seen.year))
                for truth in ("good", "bad")
            ]
            bad = rules.seen_bad(past, outset.points, [u[: seen.past] for u in both])[-seen.lag :]
            chances = tuple(u[seen.past :] for u in both)
        catches = _through_closures(past.reported)
        needed = seen.lag - 1 + (rule.catch_years if record.from_catches else 1)
        known = self._window(catches, needed, padded=record.from_catches)
        recent = (known, self._length_window(simulation, given), bad)
        usual = record.first_catches if record.periodic_buffer else 1
        previous = last_catch(simulation, int(given.get("mean_catch_years", usual)))
        if "previous_advice" in given:
            previous = np.full(lanes, given["previous_advice"])
        start = self._start(simulation, previous, catches)
        memory = rules.Recent(window, *recent, np.full(lanes, -np.inf), start)
        return rule, memory, chances, self._schedule(previous)

    def _start(self, simulation: Simulation, previous: np.ndarray, catches: np.ndarray) -> Any:
        """What the first advice builds on: the user's choice, or the last catch above zero."""
        for name in self._given.keys() & {"previous_advice", "mean_catch_years"}:
            if not previous[: simulation.replicates].all():
                raise InputError(
                    f"With that {name} the catch to start from is zero, and no multiple of it can"
                    " rise again. Give another, or leave it out."
                )
            return previous
        if decided := [catch for catch in simulation._decided if catch]:
            return np.full_like(previous, decided[-1])
        if self._record.periodic_buffer:
            return previous
        return catches[np.flatnonzero(~np.isnan(catches[:, 0]))[-1]]

    def _unrevised(self) -> bool:
        return self._rule != "slope" and self._on_failure != "zero"
