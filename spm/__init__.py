"""Data, the Pella-Tomlinson state-space model, and its fit by the Laplace approximation."""

import lazy_loader

import _spm_jax_guard
from spm._common import fork as _fork  # noqa: F401  (each notes how things stand at import)
from spm._common import source as _source  # noqa: F401

__version__ = "0.1.0"

# Each name of __init__.pyi is imported on first use, so reading a file does not wait for JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_spm_jax_guard.warn_of_hidden()
