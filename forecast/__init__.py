"""Projections of a fit or a posterior under a given F, a given catch, or a rule."""

import lazy_loader

import _spm_jax_guard

_spm_jax_guard.require("spm")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
