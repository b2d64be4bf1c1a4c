"""The scenarios of `hcr` as rules to apply year after year."""

from collections.abc import Mapping
from typing import Any

import hcr
from hcr._shared.scenarios import TIMING, given_fields
from spm import InputError


def tuned(rule: Any, fractile: float | None, changes: Mapping[str, Any]) -> hcr.Scenario:
    scenario = hcr.scenario(rule).replace(**changes, fractile=fractile)
    for name in given_fields(scenario).keys() & TIMING:
        raise InputError(
            f"The rule {scenario.name!r} sets {name}, but in a simulation the time moves on. Leave"
            " it out: advice_interval and the lag of the model's Observation set the timing."
        )
    return scenario
