"""Data, the Pella-Tomlinson state-space model, and its fit by the Laplace approximation."""

import _spm_jax
from spm._batch.fits import Fits, fit_many
from spm._batch.jobs import FALLBACKS
from spm._errors import InputError, ResultError, SpmError
from spm._estimate import Estimate, Trajectory
from spm._export import export_spict
from spm._fit import Fit, fit
from spm._model import Model
from spm._posterior.result import Posterior
from spm._posterior.sampler import sample
from spm._priors import Gamma, LogNormal, Normal
from spm._readers import read_input, read_stock
from spm._readers.long import read_stocks
from spm._readers.spict import Input
from spm._reshape import annual, shorten
from spm._saved import load, save
from spm._series import Catch, Covariate, Effort, Index
from spm._simulate import Simulation, simulate
from spm._status import Flag, Status
from spm._stock import Stock

__version__ = "0.1.0"
__all__ = [
    "FALLBACKS",
    "Catch",
    "Covariate",
    "Effort",
    "Estimate",
    "Fit",
    "Fits",
    "Flag",
    "Gamma",
    "Index",
    "Input",
    "InputError",
    "LogNormal",
    "Model",
    "Normal",
    "Posterior",
    "ResultError",
    "Simulation",
    "SpmError",
    "Status",
    "Stock",
    "Trajectory",
    "annual",
    "export_spict",
    "fit",
    "fit_many",
    "load",
    "read_input",
    "read_stock",
    "read_stocks",
    "sample",
    "save",
    "shorten",
    "simulate",
]

_spm_jax.warn_of_hidden()
