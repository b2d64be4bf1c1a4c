"""The scenarios of `hcr` as rules to apply year after year."""

from collections.abc import Mapping
from typing import Any

import hcr
from hcr._shared.scenarios import TIMING, given_fields
from spm import InputError
from spm._common.errors import number


def tuned(rule: Any, fractile: float | None, changes: Mapping[str, Any]) -> hcr.Scenario:
    scenario = hcr.scenario(rule)
    if fractile is not None:
        fractile = number(fractile, "The fractile", above=0, below=1)
        if "fractile_catch" in changes:
            raise InputError("fractile and fractile_catch both set that fractile. Keep one.")
        others = given_fields(scenario).keys() & {"fractile_biomass", "fractile_f"}
        scenario = scenario.replace(**dict.fromkeys({"fractile_catch", *others}, fractile))
    scenario = scenario.replace(**changes)
    for name in given_fields(scenario).keys() & TIMING:
        raise InputError(
            f"The rule {scenario.name!r} sets {name}, but in a simulation the time moves on. Leave"
            " it out: advice_interval and the lag of the model's Observation set the timing."
        )
    return scenario
