"""The [sheet] table of a TOML file."""

from collections.abc import Mapping
from typing import Any

from assessment._config.document import Section, is_off
from assessment._sheet.settings import NAMES, Settings
from hcr._empirical.rules import TREE_RULES, using
from hcr._shared.empirical import SETTINGS, checked_values

OF_RULES = tuple(name for name in SETTINGS if {*using(name)} & {*TREE_RULES} and name not in NAMES)
KEYS = (*NAMES, "lengths", "length_unit", "rule_index", *OF_RULES)


def read(section: Section, base: Mapping[str, Any]) -> dict[str, Any]:
    """The table laid over `base`, as the keywords that `spm sheet` takes."""
    given = {name: value for name, value in section.values.items() if not is_off(value)}
    with section.blamed():
        for name in given.keys() & {"lengths", "discards"}:
            if name == "lengths" or not isinstance(given[name], Mapping):
                given[name] = section.path(name)
        for name in given.keys() & {"length_unit", "rule_index"}:
            section.get(name, str)
        Settings(**{name: given[name] for name in given.keys() & NAMES})
        checked_values({name: given[name] for name in given.keys() & OF_RULES})
    if is_off(section.values.get("cap")):  # which is one of its values
        given["cap"] = "off"
    return {name: value for name, value in base.items() if name not in section.values} | given
