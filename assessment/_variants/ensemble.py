"""A mixture of the accepted runs of one stock. The design is ours, and has no outside reference."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from assessment._single.result import Assessment
from spm import Estimate, InputError, Kobe, ResultError
from spm._common.display import Printable, amount, frame, moment, period, plain
from spm._common.errors import number, unknown
from spm._common.names import Named
from spm._common.periods import SAME_TIME

if TYPE_CHECKING:
    import pandas as pd


def _quantile(parts: list[tuple[float, Estimate]], probability: float) -> float:
    """Of a mixture of log-normals, any of which may be a point. It lies among their own."""
    ends = [estimate.quantile(probability) for _, estimate in parts]
    low, high = min(ends), max(ends)
    if any(map(math.isnan, ends)) or low == high:
        return low if low == high else math.nan
    if sum(weight for weight, estimate in parts if estimate.estimate == 0) >= probability:
        return 0.0
    low, high = math.log(max(low, 1e-300)), math.log(min(high, 1e300))
    for _ in range(70):
        middle = (low + high) / 2
        below = sum(w * estimate.probability_below(math.exp(middle)) for w, estimate in parts)
        low, high = (middle, high) if below < probability else (low, middle)
    return math.exp(high)


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Printable):
    """The result of `Comparison.ensemble`. It pools only relative states and the catch.

    Attributes:
        weights: Of each run that is in it. They add up to 1.
        time: That of the status: the last that all those runs have.
        notes: On the runs and the quantities that are left out.
    """

    weights: Mapping[str, float]
    time: float
    notes: tuple[str, ...]
    _runs: Mapping[str, Assessment]
    _status: Mapping[str, Kobe]
    _pools_catch: bool

    def _parts_of(self, quantity: str) -> list[tuple[float, Estimate]]:
        if quantity not in self._quantities:
            raise unknown("quantity of the ensemble:", quantity, self._quantities)
        parts = []
        for name, weight in self.weights.items():
            advice = self._runs[name].advice
            if quantity == "catch" and advice:
                parts.append((weight, advice.predicted_catch))
            else:
                parts.append((weight, getattr(self._status[name], quantity)))
        return parts

    @property
    def _quantities(self) -> tuple[str, ...]:
        return ("BBmsy", "FFmsy", "catch") if self._pools_catch else ("BBmsy", "FFmsy")

    def quantile(self, quantity: str, probability: float) -> float:
        """Of "BBmsy", "FFmsy", or the "catch" that is predicted under each run's target F."""
        share = number(probability, "A probability", above=0, below=1)
        return _quantile(self._parts_of(quantity), share)

    @property
    def _first(self) -> Assessment:
        return self._runs[next(iter(self.weights))]

    @property
    def catch(self) -> float | None:
        """The rule's fractile of the pooled catch. None if the runs' catches are not alike."""
        return (
            self.quantile("catch", self._first.rule.fractile_catch) if self._pools_catch else None
        )

    @property
    def probabilities(self) -> dict[str, float]:
        """Of the quadrants of the Kobe plot, as in `spm.Kobe`."""
        each = [(w, self._status[name].probabilities) for name, w in self.weights.items()]
        return Named(
            {colour: sum(w * shares[colour] for w, shares in each) for colour in each[0][1]},
            "quadrant",
        )

    def table(self) -> "pd.DataFrame":
        """The median and the 95% interval of each pooled quantity."""
        levels = {"estimate": 0.5, "lower": 0.025, "upper": 0.975}
        rows = [
            {"quantity": name} | {key: self.quantile(name, share) for key, share in levels.items()}
            for name in self._quantities
        ]
        return frame(rows, "quantity")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        names = ("weights", "time", "catch", "probabilities", "notes")
        fields = {name: getattr(self, name) for name in names}
        return plain(fields | {"quantities": self.table().to_dict("index")})

    @property
    def _findings(self) -> list[str]:
        weights = ", ".join(f"{name} {weight:.0%}" for name, weight in self.weights.items())
        shares = ", ".join(f"{colour} {share:.0%}" for colour, share in self.probabilities.items())
        words = [f"Ensemble of the accepted runs: {weights}."]
        words.append(f"Kobe quadrants at {moment(self.time)}: {shares}.")
        if self.catch is not None and (advice := self._first.advice):
            words.append(
                f"The rule's fractile of the pooled catch {period(*advice.projection.interval)} is"
                f" {amount(self.catch, self._first.fit.stock.catch.unit)}. ICES has no guidance on"
                " advice from an ensemble."
            )
        return [*words, *self.notes]

    def _parts(self) -> "list[str | pd.DataFrame]":
        heading, *rest = self._findings
        return [heading, self.table(), *rest]


def checked_weights(given: Any, names: list[str]) -> dict[str, float]:
    """A weight for each run: 1 unless it is given."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"Give the weights by the runs' names, not {given!r}.")
    for name in (given or {}).keys() - names:
        raise unknown("run in the weights:", name, names)
    return {n: number((given or {}).get(n, 1), f"The weight of {n!r}", least=0) for n in names}


def pooled(runs: Mapping[str, Assessment], given: Mapping[str, float] | None) -> Ensemble:
    weights = checked_weights(given, list(runs))
    kept = {name: run for name, run in runs.items() if run.usable and weights[name]}
    if not kept:
        raise ResultError("There is no ensemble, since no run with a weight is accepted.")
    notes = []
    if left := [name for name, run in runs.items() if not run.usable]:
        notes.append(f"Not accepted, and so left out: {', '.join(left)}.")
    times = [run.fit.last_time for run in kept.values()]
    if max(times) > min(times) + SAME_TIME:
        notes.append("The runs end at different times, so the status is that of the earliest end.")
    kinds = {
        (run.advice.projection.interval, run.rule.fractile_catch, run.fit.stock.catch.unit)
        for run in kept.values()
        if run.advice
    }
    if len(kinds) > 1:
        notes.append("The catches differ in their period, fractile or unit, and are not pooled.")
    total = sum(weights[name] for name in kept)
    try:
        status = {name: run.fit.kobe(min(times)) for name, run in kept.items()}
    except InputError:
        raise ResultError("There is no ensemble, since the runs' years do not overlap.") from None
    shares = {name: weights[name] / total for name in kept}
    return Ensemble(shares, min(times), tuple(notes), kept, status, len(kinds) == 1)
