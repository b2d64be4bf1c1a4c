"""How far a catch rests on each prior, and on draws with an absurd production curve."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spm._common.display import Printable, figure, frame, plain
from spm._laplace.status import Flag
from spm._model.priors import Bounds
from spm._model.settings import family
from spm._posterior.reweighting import BOUND_SHIFT, CHANGES, Reweighting
from spm._problem.penalties import Active

if TYPE_CHECKING:
    import pandas as pd

CURVE_LIMITS = (0.1, 0.9)  # of Bmsy/K, by ICES's criterion 5
MATERIAL = 0.1  # a relative change in the catch
_MOST_FAILING = 0.05  # of the draws
_WORDS = {
    "tighter": "twice its weight",
    "wider": "half its weight",
    "lowered": "it half an sd lower",
    "raised": "it half an sd higher",
}
_WORDS_OF_BOUNDS = {
    "lowered": f"the upper one {1 - 1 / BOUND_SHIFT:.0%} lower",
    "raised": f"the lower one {BOUND_SHIFT - 1:.0%} higher",
}


def _relative(changed: float, base: float) -> float:
    """Any catch in place of none counts as a change of 100%."""
    return abs(changed - base) / (base or changed) if changed != base else 0.0


class _OfPrior(NamedTuple):
    name: str
    active: Active
    catches: dict[str, float]  # under each change that could be made
    weights: Mapping[str, Reweighting]
    influence: float

    @property
    def label(self) -> str:
        if isinstance(self.active.prior, Bounds):
            return "bounds on n"
        if self.name == "ngamma":
            return "gamma prior on log n"
        return f"{self.active.origin} prior on {self.name}"

    @property
    def unreliable(self) -> list[str]:
        return [
            way
            for way, reweighting in self.weights.items()
            if not reweighting.reliable or math.isnan(self.catches[way])
        ]

    def cure(self, for_n: str) -> str:
        if self.active.origin == "given":
            return "Check that choice against what is known of the stock, and report others too."
        if self.name == "n":
            return (
                "The data say little about n. From what is known of the stock, give it a tighter"
                f" prior, {for_n}."
            )
        noise = {"alpha": "sdi and sdb", "beta": "sdc and sdf"}.get(family(self.name))
        return f"Give {noise or self.name} a prior from what is known of the stock."


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Printable):
    """What a catch from a posterior rests on. docs/posterior.md gives the method.

    Attributes:
        catch: From all the draws as they are.
        failing_share: The share of draws that fail criterion 5, with Bmsy/K outside 0.1 to 0.9.
        catch_without_failing: From the other draws; NaN if they give none.
    """

    catch: float
    failing_share: float
    catch_without_failing: float
    _priors: tuple[_OfPrior, ...]  # the most influential first
    _passing: Reweighting
    _subject: str
    _warning: str

    @property
    def influence(self) -> dict[str, float]:
        """By prior, the largest relative change in the catch. The most influential comes first."""
        return {prior.name: prior.influence for prior in self._priors}

    @property
    def _driver(self) -> str:
        """The prior that moves the catch most, if any does so materially."""
        return next((prior.label for prior in self._priors if prior.influence > MATERIAL), "")

    @property
    def _cure_for_n(self) -> str:
        if "n_bounds" in self.influence:
            return "narrow its bounds, or fix it"
        return (
            'bound it (as with --prior n_bounds=1,4, or priors={"n_bounds": spm.Bounds(1, 4)}), or'
            " fix it (--fix n=2)"
        )

    def _leaning(self) -> list[Flag]:
        if not (leaning := [prior for prior in self._priors if prior.influence > MATERIAL]):
            return []
        first, *others = leaning
        known = {way: catch for way, catch in first.catches.items() if not math.isnan(catch)}
        words = _WORDS_OF_BOUNDS if isinstance(first.active.prior, Bounds) else _WORDS
        ends = dict.fromkeys(pick(known, key=known.__getitem__) for pick in (min, max))
        outcomes = " and ".join(
            f"{'roughly ' if way in first.unreliable else ''}{figure(known[way], 3)} with"
            f" {words[way]}"
            for way in ends
        )
        message = (
            f"{self._subject} leans on the {first.label} ({first.active.prior._text}): in place of"
            f" {figure(self.catch, 3)} it would be {outcomes}. {first.cure(self._cure_for_n)}"
        )
        if others:
            listed = ", ".join(f"the {prior.label} ({prior.influence:.0%})" for prior in others)
            message += f" It also moves with {listed}."
        return [Flag("catch_leans_on_prior", message)]

    def _unknown(self) -> list[Flag]:
        """One change of four has a long tail of weights whenever the data say nothing."""
        if not (
            lost := [f"the {prior.label}" for prior in self._priors if len(prior.unreliable) > 1]
        ):
            return []
        message = (
            f"The draws cannot show the whole influence of {', '.join(lost)}: a few would take most"
            " of the weight. Either the data pull against that prior, or there are too few draws."
            " Change it and sample again."
        )
        return [Flag("influence_unreliable", message)]

    @property
    def _about_failing(self) -> str:
        rule = f"criterion 5 (Bmsy/K outside {CURVE_LIMITS[0]} to {CURVE_LIMITS[1]})"
        if not self.failing_share:
            return f"No draw fails {rule}."
        opening = f"{self.failing_share:.1%} of the draws fail {rule}."
        if math.isnan(self.catch_without_failing):
            return f"{opening} Without them there is no catch to give."
        without = figure(self.catch_without_failing, 3)
        return (
            f"{opening} {self._subject} would be {'' if self._passing.reliable else 'roughly '}"
            f"{without} without them, in place of {figure(self.catch, 3)}."
        )

    def _failing(self) -> list[Flag]:
        moved = _relative(self.catch_without_failing, self.catch) > MATERIAL
        if self.failing_share < _MOST_FAILING and not moved:
            return []
        cure = f"To rule them out, give n another prior, {self._cure_for_n}."
        message = f"{self._about_failing} {cure}"
        return [Flag("draws_fail_criterion_5", message)]

    @property
    def flags(self) -> tuple[Flag, ...]:
        """What must be said beside the catch."""
        return (*self._leaning(), *self._unknown(), *self._failing())

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "quantity": prior.name,
                "prior": prior.active.prior._text,
                "origin": prior.active.origin,
            }
            | {way: prior.catches.get(way, math.nan) for way in CHANGES}
            | {
                "influence": prior.influence,
                "effective_draws": min(w.effective_draws for w in prior.weights.values()),
                "pareto_k": float(np.fmax.reduce([w.pareto_k for w in prior.weights.values()])),
                "unreliable": ", ".join(prior.unreliable),
            }
            for prior in self._priors
        ]

    def table(self) -> "pd.DataFrame":
        """For each prior, the catch with it changed in four ways, and the worst of the weights."""
        table = frame(self._rows() or {"quantity": []}, "quantity")
        return table.assign(warning=self._warning) if self._warning else table

    def _for_reading(self) -> "pd.DataFrame":
        """The table, with a star on each catch whose weights are unreliable."""
        rows = self._rows()
        for row, prior in zip(rows, self._priors, strict=True):
            for way in CHANGES:
                row[way] = figure(row[way], 3) + ("*" if way in prior.unreliable else "")
            row["influence"] = "-" if math.isnan(prior.influence) else f"{prior.influence:.0%}"
            row["effective_draws"] = round(row["effective_draws"])
            del row["unreliable"], row["pareto_k"]
        return frame(rows or {"quantity": []}, "quantity")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(
            {
                "catch": self.catch,
                "priors": {row.pop("quantity"): row for row in self._rows()},
                "failing_share": self.failing_share,
                "catch_without_failing": self.catch_without_failing,
                "flags": self.flags,
                "warning": self._warning,
            }
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        heading = f"{self._subject}, {figure(self.catch)}, with each prior changed. {self._warning}"
        told = [flag.message for flag in self.flags]
        if any(prior.unreliable for prior in self._priors):
            told.insert(0, "A star marks a catch whose weights are unreliable.")
        if not self._failing():
            told.append(self._about_failing)
        return [heading.strip(), self._for_reading(), *told]


class Variants(NamedTuple):
    """All the reweightings of one posterior, which serve any catch."""

    priors: Mapping[str, tuple[Active, Mapping[str, Reweighting]]]
    failing: np.ndarray  # whether each draw fails criterion 5
    warning: str

    def sensitivity(
        self, subject: str, catch: float, under: Callable[[np.ndarray], float]
    ) -> Sensitivity:
        """`under` gives the catch for weights on the draws, or NaN if there is none."""

        def changed(reweighting: Reweighting) -> float:
            if not reweighting.weights.any():
                return math.nan
            return (
                catch
                if np.ptp(reweighting.weights) < 1e-9 * reweighting.weights.max()
                else under(reweighting.weights)
            )

        priors = []
        for name, (active, weights) in self.priors.items():
            catches = {way: changed(reweighting) for way, reweighting in weights.items()}
            influence = np.fmax.reduce([_relative(value, catch) for value in catches.values()])
            priors.append(_OfPrior(name, active, catches, weights, float(influence)))
        priors.sort(key=lambda prior: -np.nan_to_num(prior.influence))
        passing, share = Reweighting.keeping(~self.failing), float(self.failing.mean())
        return Sensitivity(
            catch, share, changed(passing), tuple(priors), passing, subject, self.warning
        )
