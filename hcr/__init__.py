"""Harvest control rules: from a fit, or from an index alone, to catch advice."""

import lazy_loader

import _spm_jax_guard

_spm_jax_guard.require("spm", "forecast")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
