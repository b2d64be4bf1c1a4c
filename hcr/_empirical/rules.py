"""One record for each empirical rule. Advice, its table and the closed loop all read it here.

Compiled code calls these functions, so the compile cache's key covers this file.
"""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from hcr._engine import empirical as engine
from hcr._engine.arrays import Array

SLOW, MEDIUM, FAST = 0.2, 0.32, 0.45  # the values of k at which the guidance changes

# Groups of settings. settings.py says what each one means.
OF_LENGTHS = (
    "linf", "lc", "lc_years", "lc_method", "lc_bin", "mean_bin", "exclude_lc", "lref", "m_over_k",
    "f_over_m",
)  # fmt: skip
_OF_EVERY_RULE = ("advice_year", "discard_percent", "index_lag", "advice_interval")
_OF_CAP = ("previous_advice", "mean_catch_years", "cap", "cap_lower", "cap_upper")
_OF_INDEX = {
    "trend": ("recent_years", "earlier_years"),
    "mean": ("recent_years",),
    "slope": ("slope_years",),
    "last": (),
}
_OF_TRIGGER = {
    "iloss": ("trigger", "b_weight", "iloss", "iloss_year", "trigger_buffer"),
    "istat": ("trigger", "b_weight", "istat_years"),
    "optional": ("trigger", "b_weight"),
    None: (),
}


@dataclass(frozen=True, kw_only=True)
class Rule:
    """What sets one rule apart from the others.

    Attributes:
        function: Its arithmetic. Beside `index` and `tuning`, it names the inputs that it wants:
            the `catch` to multiply, the `previous` advice for the cap, the length ratio `f`, the
            `trigger`, and the target harvest `rate`.
        index: What it reads of the index: a recent and an earlier mean, the recent mean, the
            slope of the log, or the last value.
        terms: The factors of its formula in the advice table; none if it is not a product.
        further_settings: Those beyond the ones that the other fields imply.
        required: The settings that have no generic value.
        generic: Its values of settings where there is no simulation of the stock.
        generic_if_slow: Those that differ where k is under `SLOW`.
        has_generic: Whether its generic values are a tested rule, from which a departure is told.
        k_range: The growth rates that it is for: from the first, to under the second.
        trigger: Where Itrigger comes from, unless it is given.
        capped: Whether it has a stability clause.
        cap_before_b: Whether the safeguard can cut deeper than that.
        lengths: What it needs lengths for: the ratio f, or to choose the years of its target.
        in_year: Whether its advice follows the survey at once, with no intermediate year.
        first_catches: On first use it starts from the mean of this many last catches.
        reminder: A note on all its advice.
        without_k: A note on what is assumed if k is not given.
    """

    function: Callable[..., engine.Steps]
    index: Literal["trend", "mean", "slope", "last"]
    terms: tuple[str, ...]
    further_settings: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    generic: Mapping[str, Any] = field(default_factory=dict)
    generic_if_slow: Mapping[str, Any] = field(default_factory=dict)
    has_generic: bool = True
    k_range: tuple[float, float] | None = None
    trigger: Literal["iloss", "istat", "optional"] | None = None
    capped: bool = True
    cap_before_b: bool = False
    lengths: Literal["ratio", "target"] | None = None
    in_year: bool = False
    first_catches: int = 3
    reminder: str = ""
    without_k: str = ""

    @functools.cached_property
    def inputs(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.function).parameters)

    @functools.cached_property
    def settings(self) -> frozenset[str]:
        """All that have an effect on it."""
        names = {*_OF_EVERY_RULE, *_OF_INDEX[self.index], *_OF_TRIGGER[self.trigger]}
        if self.k_range:
            names.add("k")
        if self.capped:
            names.update(_OF_CAP)
        if self.lengths:
            names.update(OF_LENGTHS)
        if "rate" in self.inputs:
            names.add("harvest_rate")
        if "m" in self.terms:
            names.add("multiplier")
        return frozenset({*names, *self.further_settings, *self.required})

    def windows(self, tuning: engine.Tuning) -> tuple[int, ...]:
        """The lengths of the adjoining runs of index years that it reads, the latest first."""
        return tuple(getattr(tuning, name) for name in _OF_INDEX[self.index]) or (1,)

    def needs_lengths(self, settings: Mapping[str, Any]) -> bool:
        if self.lengths == "target":
            return not settings.keys() & {"reference_years", "harvest_rate"}
        return self.lengths == "ratio"

    def advise(self, available: Mapping[str, Array]) -> engine.Steps:
        return self.function(*(available[name] for name in self.inputs))


RULES = {
    "rfb": Rule(
        function=engine.rfb,
        index="trend",
        terms=("A", "r", "f", "b", "m"),
        further_settings=("r_weight", "f_weight"),
        generic={"advice_interval": 2, "multiplier": 0.9},
        generic_if_slow={"multiplier": 0.95},
        k_range=(0, MEDIUM),
        trigger="iloss",
        lengths="ratio",
        without_k=(
            "k is not given. It is taken to be under 0.32, where the generic multiplier is 0.90."
        ),
    ),
    "rb": Rule(
        function=engine.rb,
        index="trend",
        terms=("A", "r", "b", "m"),
        further_settings=("r_weight",),
        generic={"advice_interval": 2, "multiplier": 0.5},
        k_range=(0, FAST),
        trigger="iloss",
        reminder="rb is a last resort: it cuts the advice each time unless the index doubles.",
        without_k="k is not given. The stock is taken not to be short-lived.",
    ),
    "chr": Rule(
        function=engine.constant_harvest_rate,
        index="mean",
        terms=("I", "H", "b", "m"),
        further_settings=("discard_survival_percent", "reference_years", "harvest_rate_multiplier"),
        generic={"recent_years": 1, "multiplier": 0.5},
        k_range=(MEDIUM, FAST),
        trigger="iloss",
        lengths="target",
        without_k="k is not given. The generic chr rule is tested for k from 0.32 to under 0.45.",
    ),
    "1over2": Rule(
        function=engine.one_over_two,
        index="trend",
        terms=("A", "r", "b", "m"),
        generic={
            "recent_years": 1,
            "earlier_years": 2,
            "cap": "always",
            "cap_lower": 0.2,
            "cap_upper": 1.8,
        },
        k_range=(FAST, math.inf),
        trigger="istat",
        cap_before_b=True,
        in_year=True,
        first_catches=2,
        reminder="1-over-2 is provisional: it has no target, and lowers the advice over time.",
    ),
    "chr_short": Rule(
        function=engine.constant_harvest_rate,
        index="mean",
        terms=("I", "H", "b", "m"),
        required=("harvest_rate",),
        generic={"recent_years": 1},
        k_range=(FAST, math.inf),
        trigger="optional",
        capped=False,
        in_year=True,
    ),
    "2over3": Rule(
        function=engine.two_over_three,
        index="trend",
        terms=("A", "r", "buffer", "m"),
        further_settings=("buffer", "buffer_before_cap"),
        generic={"advice_interval": 2, "cap": "always", "cap_lower": 0.8, "buffer": 0.8},
        reminder="ICES has replaced 2-over-3 with rfb, chr and rb. It is here for comparison.",
    ),
    "slope": Rule(
        function=engine.slope,
        index="slope",
        terms=("A", "r", "m"),
        further_settings=("gamma",),
        required=("k1", "k2"),
        generic={"cap": "off"},
        has_generic=False,
        reminder="The slope rule is not an ICES rule. Test its parameters by simulation.",
    ),
    "escapement": Rule(
        function=engine.escapement_of_index,
        index="last",
        terms=(),
        required=("b_escapement", "f_cap", "natural_mortality"),
        capped=False,
        in_year=True,
        reminder="The index is taken as the absolute biomass, in the unit of the catch.",
    ),
}
EMPIRICAL_RULES = tuple(RULES)
TREE_RULES = ("rfb", "chr", "rb", "chr_short", "1over2")  # those of the decision tree


def using(setting: str) -> tuple[str, ...]:
    """The rules on which a setting has an effect."""
    return tuple(name for name, rule in RULES.items() if setting in rule.settings)
