"""The front door: from data to a report with catch advice.

`assessment.plots` and `assessment.tables` hold each of the report's figures and tables.
"""

import lazy_loader

import _spm_jax_guard

_spm_jax_guard.require("spm", "forecast", "hcr", "diagnostics", "mse")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
