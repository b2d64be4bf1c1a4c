"""Projections of a fit or a posterior under a given F, a given catch, or a rule."""

import _spm_jax

_spm_jax.require("spm")

from forecast._kobe import KobeMatrix, kobe_matrix
from forecast._projection import Projection, project
from forecast._simulation import Simulation, simulate

__all__ = ["KobeMatrix", "Projection", "Simulation", "kobe_matrix", "project", "simulate"]
