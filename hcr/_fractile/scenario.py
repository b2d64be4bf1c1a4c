"""What a management scenario asks for."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

from forecast._shared.timing import YearlyRule, checked_catches, checked_interval
from spm import InputError
from spm._common.display import figure, plain, years
from spm._common.errors import count, number, replaced, unknown
from spm._common.names import keywords

if TYPE_CHECKING:
    from forecast._shared.forecasters import DrawnForecaster, Policy

TARGETS = ("f_factor", "f_absolute", "catch_absolute", "catch_factor", "reference_years")
TIMING = ("interval", "report_at", "intermediate_catch", "intermediate_sd_factor")
_STICK = ("trigger", "ramp_zero", "limit", "fractile_biomass", "fractile_f", "evaluate_at")
_ONLY_ONE = "Give only one of them."
_RANGES: dict[str, dict[str, float]] = {
    **{name: {"least": 0} for name in (*TARGETS[:4], "trigger", "ramp_zero", "limit")},
    **{
        name: {"above": 0, "below": 1}
        for name in ("fractile_catch", "fractile_biomass", "fractile_f", "safeguard_probability")
    },
    **{name: {"above": 0} for name in ("safeguard_limit", "intermediate_sd_factor")},
    "report_at": {},
}


@keywords()
@dataclass(frozen=True, repr=False)
class Scenario(YearlyRule):
    """A rule, and the time that it is for. With no other field, it aims at Fmsy.

    Biomass levels are multiples of Bmsy. docs/rules.md gives the calculation.

    Attributes:
        name: For tables and reports.
        f_factor: Multiply the current F by this.
        f_absolute: Fish at this F.
        catch_absolute: Take this catch over the interval.
        catch_factor: Take this multiple of the last year's fitted catch, each year. For part of a
            year, it is that of the same part of the last one.
        reference_years: Bring the biomass to its mean over these years (the Bref rule).
        trigger: Below this biomass the target F falls in a straight line from Fmsy,
        ramp_zero: to zero at this biomass (by default 0).
        limit: Below this biomass F is zero.
        fractile_catch: The advice is this quantile of the predicted catch.
        fractile_biomass: The quantile of B/Bmsy that is held against trigger and limit.
        fractile_f: Lowers F until it is above the target with only this probability.
        evaluate_at: Whether that biomass is read at the "start" or the "end" of the interval.
        safeguard_limit: Lower F until the biomass ends above this,
        safeguard_probability: with this probability (by default 0.95).
        interval: The start and end of management; by default the calendar year after the data.
        report_at: When the states are reported; by default at the interval's end.
        intermediate_catch: The total catch from the last one's end to the interval's start, or a
            list with the catch of each year between them. 0 is a closure.
        intermediate_sd_factor: Multiplies sdc for that catch (by default 1).

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import hcr
        >>> cautious = hcr.Scenario("cautious", trigger=0.5, limit=0.3, fractile_catch=0.2)
    """

    name: str
    _: KW_ONLY
    f_factor: float | None = None
    f_absolute: float | None = None
    catch_absolute: float | None = None
    catch_factor: float | None = None
    reference_years: Sequence[int] | None = None
    trigger: float | None = None
    ramp_zero: float | None = None
    limit: float | None = None
    fractile_catch: float = 0.5
    fractile_biomass: float = 0.5
    fractile_f: float = 0.5
    evaluate_at: Literal["start", "end"] = "start"
    safeguard_limit: float | None = None
    safeguard_probability: float | None = None
    interval: Sequence[float] | None = None
    report_at: float | None = None
    intermediate_catch: float | Sequence[float] | None = None
    intermediate_sd_factor: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A scenario needs a name, not {self.name!r}.")
        try:
            self._check_values()
            self._check_combination()
        except InputError as error:
            raise InputError(f"Scenario {self.name!r}: {error}") from None

    def _check_values(self) -> None:
        given = self._given()
        vars(self).update(
            {name: number(given[name], name, **_RANGES[name]) for name in given.keys() & _RANGES}
        )
        if self.interval is not None:
            vars(self)["interval"] = checked_interval(self.interval)
        if self.intermediate_catch is not None:
            vars(self)["intermediate_catch"] = checked_catches(self.intermediate_catch)
        if self.reference_years is not None:
            chosen = (
                list(self.reference_years)
                if hasattr(self.reference_years, "__iter__")
                else [self.reference_years]
            )
            if not chosen:
                raise InputError("reference_years is empty. Give at least one year.")
            vars(self)["reference_years"] = tuple(
                sorted({count(year, "Each of reference_years", least=0) for year in chosen})
            )
        if self.evaluate_at not in ("start", "end"):
            raise unknown("evaluate_at", self.evaluate_at, ("start", "end"))

    def _check_combination(self) -> None:
        given = self._given()
        targets, stick = ([name for name in names if name in given] for names in (TARGETS, _STICK))
        if len(targets) > 1 or (targets and stick):
            raise InputError(
                f"{' and '.join((targets + stick)[:2])} each set F in their own way. {_ONLY_ONE}"
            )
        needs = {
            "ramp_zero": ("trigger",),
            "fractile_biomass": ("trigger", "limit"),
            "evaluate_at": ("trigger", "limit"),
            "safeguard_probability": ("safeguard_limit",),
        }
        for name, others in needs.items():
            if name in given and not any(given.get(other) for other in others):
                raise InputError(
                    f"{name} has no effect without {' or '.join(others)}. Give both, or neither."
                )
        if self.ramp_zero is not None and self.trigger and self.ramp_zero >= self.trigger:
            raise InputError(
                f"ramp_zero ({self.ramp_zero:g}) must be below the trigger ({self.trigger:g})."
            )

    def _idle(self) -> list[str]:
        """A sentence on each field that the others leave without an effect."""
        given = self._given()
        words = [
            f"The {lower} of {given[lower]:g} has no effect, since F is zero below the {upper} of"
            f" {given[upper]:g}."
            for lower, upper in (("trigger", "limit"), ("limit", "ramp_zero"))
            if 0 < given.get(lower, 0) < given.get(upper, 0)
        ]
        if any(given.get(name) == 0 for name in TARGETS):
            fields = ("fractile_catch", "safeguard_limit")
            words += [f"Without fishing, {name} has no effect." for name in fields if name in given]
        return words

    def _given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self)[1:])
        return {
            field.name: value
            for field, value in values
            if value is not field.default
            and not (isinstance(value, str | float) and value == field.default)
        }

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some fields changed. Fields that contradict each other are refused.

        `fractile` sets the fractile of the catch, and those of biomass and F if the rule has them.
        """
        if (fractile := changes.pop("fractile", None)) is not None:
            if "fractile_catch" in changes:
                raise InputError("fractile and fractile_catch both set that fractile. Keep one.")
            own = self._given().keys() & {"fractile_biomass", "fractile_f"}
            fractile = number(fractile, "The fractile", above=0, below=1)
            changes = dict.fromkeys({"fractile_catch", *own}, fractile) | changes
        setting = [name for name in (*TARGETS, *_STICK) if name in self._given()]
        kept = [name for name in setting if name not in changes]
        try:
            return replaced(self, changes, f"field of scenario {self.name!r}:", "fractile")
        except InputError as error:
            if not kept or _ONLY_ONE not in str(error):
                raise
            raise InputError(
                f"{error} {self.name!r} already has {' and '.join(kept)}, so start a scenario under"
                " another name."
            ) from None

    @property
    def is_catch(self) -> bool:
        """Whether it states a catch, rather than an F or a rule for one."""
        return self.catch_absolute is not None or self.catch_factor is not None

    def _target(self) -> str:
        if self.f_factor is not None:
            return {0.0: "No fishing.", 1.0: "F stays as it is."}.get(
                self.f_factor, f"F is {self.f_factor:g} times the current F."
            )
        if self.f_absolute is not None:
            return f"F is {self.f_absolute:g} a year."
        if self.catch_absolute is not None:
            return f"F is the lowest that takes a catch of {figure(self.catch_absolute, 6)}."
        if self.catch_factor is not None:
            return (
                f"F is the lowest that takes {self.catch_factor:g} times the last year's fitted"
                " catch, on average each year, and season for season in part of a year."
            )
        if self.reference_years is not None:
            return f"F brings the biomass to its mean over {years(self.reference_years)}."
        words = "F is Fmsy"
        if self.trigger:
            words += (
                f", reduced in a line from B = {self.trigger:g} Bmsy to zero at"
                f" {f'{self.ramp_zero:g} Bmsy' if self.ramp_zero else 'B = 0'}"
            )
        if self.limit:
            words += f", and zero below {self.limit:g} Bmsy"
        if self.trigger or self.limit:
            words += (
                f", by the {_quantile(self.fractile_biomass)} of B/Bmsy at the {self.evaluate_at}"
                " of the interval"
            )
        if self.fractile_f != 0.5:
            words += f". The current F/Fmsy is taken at its {_quantile(1 - self.fractile_f)}"
        return words + "."

    @property
    def description(self) -> str:
        """The rule in words."""
        words = [self._target()]
        if self.safeguard_limit:
            words.append(
                f"F is lowered until B ends above {self.safeguard_limit:g} Bmsy with probability"
                f" {self.safeguard_probability or 0.95:g}."
            )
        if self.fractile_catch != 0.5:
            words.append(
                f"The advice is the {_quantile(self.fractile_catch)} of the predicted catch."
            )
        return " ".join([*words, *self._idle()])

    def _policy(self, today: "DrawnForecaster") -> "Policy":
        """The scenario as `forecast.simulate` applies it each year."""
        from hcr._fractile.yearly import policy

        return policy(self, today)

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        from hcr._fractile.named import resets

        return plain({"name": self.name, **self._given()} | resets(self))

    def __repr__(self) -> str:
        fields = "".join(f", {key}={value!r}" for key, value in self._given().items())
        return f"Scenario({self.name!r}{fields})"


def _quantile(fractile: float) -> str:
    return "median" if fractile == 0.5 else f"{100 * fractile:g}% quantile"
