"""Checks of a fit: residuals, refits, profiles, a self-test, and the seven ICES criteria."""

import lazy_loader

import _spm_jax_guard

_spm_jax_guard.require("spm")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
