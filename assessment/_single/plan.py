"""What an assessment is asked for, checked before anything is fitted."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import hcr
from diagnostics import _settings
from hcr import Scenario
from hcr._shared.scenarios import TIMING
from spm import InputError
from spm._common.errors import unknown
from spm._shared.model import Options

Rule: TypeAlias = Scenario | str | Mapping[str, Any]

MOST_SCENARIOS = 1000
RHO_REPLICATES = 199
DEFAULT_SCENARIOS = (
    "median",
    "fmsy",
    "current_f",
    "current_catch",
    "reduce_f",
    "increase_f",
    "no_fishing",
)


def _timed(rule: Rule, shared: Mapping[str, Any]) -> Scenario:
    """A scenario with the assessment's timing, unless it has an interval of its own."""
    scenario = hcr.scenario(rule)
    if scenario.interval not in (None, shared.get("interval")):
        if "intermediate_catch" in shared and scenario.intermediate_catch is None:
            raise InputError(
                f"Scenario {scenario.name!r} has its own interval, so the assessment's intermediate"
                " catch may not fit it. Give it its own intermediate_catch, or the same interval."
            )
        return scenario
    return scenario.replace(
        **{name: value for name, value in shared.items() if getattr(scenario, name) is None}
    )


def timed_scenarios(
    rule: Rule, scenarios: Sequence[Rule] | None, shared: Mapping[str, Any]
) -> tuple[Scenario, Scenario, list[Scenario]]:
    if isinstance(scenarios, str | Mapping | Scenario):
        scenarios = [scenarios]
    if scenarios is not None and len(scenarios := list(scenarios)) > MOST_SCENARIOS:
        raise InputError(
            f"There are {len(scenarios):,} scenarios, over the limit of {MOST_SCENARIOS:,}. Give"
            " fewer."
        )
    main = _timed(rule, shared)
    beside = hcr.ICES_2022.replace(**{name: getattr(main, name) for name in TIMING})
    if scenarios is None:
        scenarios = [name for name in DEFAULT_SCENARIOS if name != main.name]
    listed = [_timed(scenario, shared) for scenario in scenarios]
    names = [scenario.name for scenario in listed]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two scenarios are named {name!r}. Give each its own name.")
    return main, beside, listed


def checks(
    short_lived: object = False,
    peels: object = 5,
    restarts: object = 30,
    seed: object = 0,
    grading: object = "graded",
    accept: object = None,
) -> dict[str, Any]:
    """The keywords for `diagnostics.check`."""
    found = {
        "short_lived": _settings.short_lived(short_lived),
        "peels": _settings.peels(peels),
        "restarts": _settings.restarts(restarts),
        "seed": _settings.seed(seed),
        "grading": _settings.grading(grading),
    }
    reasons = _settings.decisions(accept)
    return found | {"accept": reasons} if reasons else found


def rho_replicates(retro_test: object) -> int:
    """How many runs the test of rho takes; 0 if it is not wanted."""
    if isinstance(retro_test, bool):
        return RHO_REPLICATES if retro_test else 0
    return _settings.replicates(retro_test, _settings.FEWEST_RHO_REPLICATES)


def sampling(posterior: Any, seed: int) -> dict[str, Any] | None:
    """The keywords for `spm.sample`, from the argument of `assess`."""
    if posterior is False or posterior is None:
        return None
    if not (posterior is True or isinstance(posterior, Mapping)):
        raise InputError(
            "posterior must be True, False or a dictionary of the settings of spm.sample, not"
            f" {posterior!r}."
        )
    given = {} if posterior is True else dict(posterior)
    for name in given.keys() - set(Options._fields):
        raise unknown("setting of the posterior", name, Options._fields)
    return Options(**{"seed": seed} | given).checked()._asdict()  # type: ignore[arg-type]
