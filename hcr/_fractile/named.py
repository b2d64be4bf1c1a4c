"""The rules that have names."""

from collections.abc import Iterable, Mapping
from typing import Any

from forecast._engine.limits import BLIM, BTRIGGER
from hcr._fractile.scenario import TARGETS, TIMING, Scenario
from spm import InputError
from spm._common.errors import unknown
from spm._common.names import ReadOnly

_PROTECTIONS = ("trigger", "ramp_zero", "limit", "safeguard_limit")

MEDIAN = Scenario("median", trigger=BTRIGGER)
MSY_PA = MEDIAN.replace(name="msy_pa", safeguard_limit=BLIM, safeguard_probability=0.95)
MSY_35 = MEDIAN.replace(name="msy35", fractile_catch=0.35, fractile_biomass=0.35, fractile_f=0.35)
WKLIFE_X = MEDIAN.replace(name="wklife10", fractile_catch=0.35, evaluate_at="end")
ICES_2022 = MEDIAN.replace(name="ices2022", ramp_zero=BLIM, fractile_catch=0.35)
ICES_2022_FRACTILES = MSY_35.replace(name="ices2022_fractiles", ramp_zero=BLIM)
ICES_2025 = MEDIAN.replace(name="ices2025", limit=BLIM, fractile_catch=0.35)
ICES_2025_VULNERABLE = ICES_2025.replace(name="ices2025_vulnerable", fractile_catch=0.15)

RULES: Mapping[str, Scenario] = ReadOnly(
    {
        rule.name: rule
        for rule in (
            ICES_2025,
            ICES_2025_VULNERABLE,
            ICES_2022,
            ICES_2022_FRACTILES,
            WKLIFE_X,
            MSY_35,
            MEDIAN,
            MSY_PA,
            Scenario("fmsy"),
            Scenario("current_f", f_factor=1),
            Scenario("current_catch", catch_factor=1),
            Scenario("reduce_f", f_factor=0.75),
            Scenario("increase_f", f_factor=1.25),
            Scenario("no_fishing", f_factor=0),
        )
    },
    "rule",
)


def bref(years: Iterable[int]) -> Scenario:
    """WKLIFE X's rule that brings the biomass to its mean over `years`.

    It needs no reference point.

    Args:
        years: Those of the reference period.

    Returns:
        The rule, for `advise`.

    Raises:
        InputError: If they are not years.

    Example:
        >>> import hcr, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> advice = hcr.advise(fit, hcr.bref(range(2000, 2010)))
    """
    return Scenario("bref").replace(reference_years=years)


def scenario(given: Scenario | str | Mapping[str, Any]) -> Scenario:
    """A scenario from a rule's name, or from a dictionary of fields.

    A dictionary with a rule's name is that rule, with the other fields changed. Every name, file
    and option becomes a scenario here.

    Args:
        given: A name in `RULES`, a dictionary, or a scenario.

    Returns:
        The scenario.

    Raises:
        InputError: If the name or a field is unknown, or fields contradict each other.

    Example:
        >>> import hcr
        >>> hcr.scenario({"name": "ices2025", "fractile": 0.2}).limit
        0.3
    """
    if isinstance(given, Scenario):
        return given
    if isinstance(given, str):
        if given not in RULES:
            raise unknown("rule", given, RULES)
        return RULES[given]
    if not isinstance(given, Mapping) or "name" not in given:
        raise InputError(
            f"A scenario is a rule's name, or a set of fields that includes a name, not {given!r}."
        )
    blank = Scenario(given["name"])
    if blank.name not in RULES:
        _refuse_near_miss(blank.name, given)
        return blank.replace(**given)
    rule = RULES[blank.name]
    if given.keys() & {*TARGETS}:  # such as current_catch with its amount as catch_absolute
        rule = rule.replace(**dict.fromkeys(TARGETS))
    try:
        return rule.replace(**given)
    except InputError as error:
        if not (fields := ", ".join(rule._given())):
            raise
        raise InputError(
            f"{error} The name {rule.name!r} brings that rule's {fields}: for a rule of your own,"
            " choose another name."
        ) from None


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def _namesake(name: str) -> Scenario | None:
    """The rule that a reader would take the name for, whatever its case and spacing."""
    return next((rule for rule in RULES.values() if _letters(rule.name) == _letters(name)), None)


def _refuse_near_miss(name: str, given: Mapping[str, Any]) -> None:
    """A misspelt rule would be plain Fmsy, unless the fields say how to set F."""
    rule, sets_f = _namesake(name), given.keys() & {*TARGETS, *_PROTECTIONS}
    if rule and rule._given() and not sets_f:
        raise InputError(
            f"The scenario {name!r} would fish at Fmsy, since it is not the rule {rule.name!r}."
            " Spell the rule's name so, or choose a name of your own."
        )


def _changes(given: Scenario) -> dict[str, Any]:
    """The fields, timing aside, in which a scenario differs from the rule whose name it has."""
    if given.name not in RULES:
        return {}
    rule = RULES[given.name]
    fields = [name for name in rule._given() | given._given() if name not in TIMING]
    return {
        name: getattr(given, name) for name in fields if getattr(given, name) != getattr(rule, name)
    }


def resets(given: Scenario) -> dict[str, Any]:
    """The defaults that a dictionary must state, lest the rule's name bring its own values back."""
    return {name: value for name, value in _changes(given).items() if name not in given._given()}


def label(given: Scenario) -> str:
    """The name, which never passes for a rule's own if the rule is changed."""
    changes = ", ".join(
        f"no {name}" if value is None else f"{name} {value}"
        for name, value in _changes(given).items()
    )
    return f"{given.name} (changed: {changes})" if changes else given.name


def lost_protection(given: Scenario) -> str:
    """A warning, if it has a rule's name but does not cut F on a low stock as that rule does."""
    rule = _namesake(given.name)
    lost = [name for name in _PROTECTIONS if getattr(rule, name, 0) and not getattr(given, name)]
    if not rule or not lost:
        return ""
    return f"This is not the rule {rule.name}: it lacks its {' and '.join(lost)}."
