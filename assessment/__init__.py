"""The front door: from data to a report with catch advice.

`assessment.plots` and `assessment.tables` hold each of the report's figures and tables.
"""

import importlib
from types import ModuleType

import _spm_jax

_spm_jax.require("spm", "forecast", "hcr", "diagnostics", "mse")

from assessment import tables
from assessment._assess import assess
from assessment._compare import Comparison, compare
from assessment._config.config import Config, read_config
from assessment._decision import Decision
from assessment._explore import explore
from assessment._many import advise_many
from assessment._mse_report import write_mse_report
from assessment._result import Assessment
from assessment._rule_report import write_rule_report
from assessment._tree import advise

__all__ = [
    "Assessment",
    "Comparison",
    "Config",
    "Decision",
    "advise",
    "advise_many",
    "assess",
    "compare",
    "explore",
    "plots",
    "read_config",
    "tables",
    "write_mse_report",
    "write_rule_report",
]


def __getattr__(name: str) -> ModuleType:
    if name == "plots":  # on first use, since Matplotlib is slow to import
        return importlib.import_module("assessment.plots")
    raise AttributeError(f"module 'assessment' has no attribute {name!r}")
