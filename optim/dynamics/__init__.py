"""Structural and soil dynamics: pure functions of arrays, usable without any Model."""

from .eigen import from_matrices
from .modal import Modes, cantilever, mode_list, oscillator, shear_building
from .synthesis import sample_motions

__all__ = ["Modes", "cantilever", "from_matrices", "mode_list", "oscillator", "sample_motions", "shear_building"]
