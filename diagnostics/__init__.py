"""Checks of a fit: residuals, refits, profiles, a self-test, and the seven ICES criteria."""

import _spm_jax

_spm_jax.require("spm")

from diagnostics._acceptance import Acceptance, check
from diagnostics._criteria import Criterion
from diagnostics._drift import ParameterPeels, parameter_peels
from diagnostics._hindcast import Hindcast, hindcast
from diagnostics._influence import Influence, influence
from diagnostics._information import Information, aic
from diagnostics._peels import Peel
from diagnostics._process import ProcessResiduals, process_residuals
from diagnostics._profile import Profile, profile
from diagnostics._residuals import Residuals, SeriesResiduals, residuals
from diagnostics._restarts import Restart, StartValues, start_values
from diagnostics._retrospective import Retrospective, retrospective
from diagnostics._runs import RunsTest, SeriesRuns, runs_test
from diagnostics._self_test import SelfTest, self_test

__all__ = [
    "Acceptance",
    "Criterion",
    "Hindcast",
    "Influence",
    "Information",
    "ParameterPeels",
    "Peel",
    "ProcessResiduals",
    "Profile",
    "Residuals",
    "Restart",
    "Retrospective",
    "RunsTest",
    "SelfTest",
    "SeriesResiduals",
    "SeriesRuns",
    "StartValues",
    "aic",
    "check",
    "hindcast",
    "influence",
    "parameter_peels",
    "process_residuals",
    "profile",
    "residuals",
    "retrospective",
    "runs_test",
    "self_test",
    "start_values",
]
