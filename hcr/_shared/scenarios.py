"""The fields and names of scenarios. This does not load JAX."""

from typing import Any

from hcr._fractile.advice_year import hint as advice_year_hint
from hcr._fractile.named import label, lost_protection
from hcr._fractile.scenario import TARGETS, TIMING, Scenario

__all__ = ["TARGETS", "TIMING", "advice_year_hint", "label", "lost_protection"]


def given_fields(scenario: Scenario) -> dict[str, Any]:
    """Those that differ from their defaults."""
    return scenario._given()
