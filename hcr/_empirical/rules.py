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
BUFFER_YEARS = 3  # a periodic buffer is due again this many years after it was applied

# Groups of settings. settings.py says what each one means.
OF_LENGTHS = (
    "linf", "lc", "lc_years", "lc_method", "lc_bin", "mean_bin", "exclude_lc", "lref", "m_over_k",
    "f_over_m",
)  # fmt: skip
_OF_INDICATOR = (
    "indicator", "length_years", "indicator_reference", "spr", "lmat", "weight_exponent",
)  # fmt: skip
_OF_EVERY_RULE = ("advice_year", "discard_percent", "advice_interval")
_OF_CAP = ("previous_advice", "mean_catch_years", "cap", "cap_lower", "cap_upper")
_OF_INDEX = {
    "trend": ("recent_years", "earlier_years"),
    "mean": ("recent_years",),
    "slope": ("slope_years",),
    "last": (),
    None: (),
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
            slope of the log, the last value, or nothing.
        terms: The factors of its formula in the advice table; none if it is not a product.
        further_settings: Those beyond the ones that the other fields imply.
        required: The settings that have no generic value.
        generic: Its values of settings where there is no simulation of the stock.
        generic_if_slow: Those that differ where k is under `SLOW`.
        generic_without_k: Those that differ where k is not known.
        has_generic: Whether its generic values are a tested rule, from which a departure is told.
        k_range: The growth rates that it is for: from the first, to under the second.
        trigger: Where Itrigger comes from, unless it is given.
        capped: Whether it has a stability clause.
        cap_before_b: Whether the safeguard can cut deeper than that.
        lengths: What it needs lengths for: the ratio f of the last mean length, that of a chosen
            indicator over several years, or to choose the years of its target.
        periodic_buffer: Whether its buffer applies only once in `BUFFER_YEARS`.
        from_catches: Whether it always multiplies the mean of the last catches.
        superseded: Whether later guidance has replaced it, so that it is never suggested.
        in_year: Whether its advice follows the survey at once, with no intermediate year.
        first_catches: On first use it starts from the mean of this many last catches.
        reminder: A note on all its advice.
        without_k: A note on what is assumed if k is not given.
    """

    function: Callable[..., engine.Steps]
    index: Literal["trend", "mean", "slope", "last"] | None
    terms: tuple[str, ...]
    further_settings: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    generic: Mapping[str, Any] = field(default_factory=dict)
    generic_if_slow: Mapping[str, Any] = field(default_factory=dict)
    generic_without_k: Mapping[str, Any] = field(default_factory=dict)
    has_generic: bool = True
    k_range: tuple[float, float] | None = None
    trigger: Literal["iloss", "istat", "optional"] | None = None
    capped: bool = True
    cap_before_b: bool = False
    lengths: Literal["ratio", "indicator", "target"] | None = None
    periodic_buffer: bool = False
    from_catches: bool = False
    superseded: bool = False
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
        if self.index:
            names.add("index_lag")
        if self.k_range:
            names.add("k")
        if self.capped:
            names.update(_OF_CAP)
        if self.lengths:
            names.update(OF_LENGTHS)
        if self.lengths == "indicator":
            names = names.union(_OF_INDICATOR) - {"lref"}  # which is the mean length's alone
        if "buffer" in self.terms:
            names.add("buffer")
        if self.periodic_buffer:
            names.update(("buffer_year", "waive_buffer"))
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
        return self.lengths is not None

    def advise(self, available: Mapping[str, Array]) -> engine.Steps:
        return self.function(*(available[name] for name in self.inputs))


_FOR_RAYS = {"advice_interval": 4, "cap": "always", "indicator": "mean", "length_years": 4}
_TESTED_ON_RAYS = "This rule was tested on two rays (WKLIFE IX, Annex 4). Test it on your stock."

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
        terms=("I", "H", "b", "buffer", "m"),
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
        terms=("A", "r", "b", "buffer", "m"),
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
        terms=("I", "H", "b", "buffer", "m"),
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
        further_settings=("buffer_before_cap",),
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
    "catch_only": Rule(
        function=engine.catch_only,
        index=None,
        terms=("A", "buffer"),
        further_settings=("previous_advice", "mean_catch_years"),
        generic={"buffer": 0.8},
        capped=False,
        periodic_buffer=True,
        reminder=(
            "This is precautionary advice from catches alone, and not MSY advice. Catches do not"
            " show the state of the stock."
        ),
    ),
    "rfb_2019": Rule(
        function=engine.rfb,
        index="trend",
        terms=("A", "r", "f", "b", "m"),
        generic={"advice_interval": 2, "multiplier": 0.9, "cap": "always"},
        generic_if_slow={"multiplier": 0.85},
        generic_without_k={"multiplier": 0.8},
        k_range=(0, math.nextafter(MEDIUM, 1)),
        trigger="iloss",
        lengths="ratio",
        superseded=True,
        reminder="These are the generic values of 2019 (WKLIFE IX), which those of rfb replace.",
        without_k="k is not given. It is taken to be at most 0.32, and the multiplier is 0.80.",
    ),
    "catch_rule": Rule(
        function=engine.rfb,
        index="trend",
        terms=("A", "r", "f", "b"),
        further_settings=("r_weight", "f_weight", "mean_catch_years"),
        generic={"advice_interval": 2, "mean_catch_years": 1},
        has_generic=False,
        trigger="iloss",
        capped=False,
        lengths="ratio",
        from_catches=True,
        reminder="The catch rule of WKLIFE IX is not an ICES rule. Tune it by simulation.",
    ),
    "lbi": Rule(
        function=engine.length_ratio,
        index=None,
        terms=("A", "f", "m"),
        generic=_FOR_RAYS | {"cap_lower": 0.85, "cap_upper": 1.15},
        has_generic=False,
        lengths="indicator",
        reminder=_TESTED_ON_RAYS,
    ),
    "lbi_cpue": Rule(
        function=engine.length_ratio_and_trend,
        index="trend",
        terms=("A", "r", "f", "m"),
        generic=_FOR_RAYS | {"cap_lower": 0.75, "cap_upper": 1.05, "earlier_years": 5},
        has_generic=False,
        lengths="indicator",
        reminder=_TESTED_ON_RAYS,
    ),
}
EMPIRICAL_RULES = tuple(RULES)
TREE_RULES = ("rfb", "chr", "rb", "chr_short", "1over2", "catch_only")  # the decision tree's


def using(setting: str) -> tuple[str, ...]:
    """The rules on which a setting has an effect."""
    return tuple(name for name, rule in RULES.items() if setting in rule.settings)
