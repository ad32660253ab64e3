"""Structural and soil dynamics: pure functions of arrays, usable without any Model."""

from .eigen import from_matrices
from .ground_motion import Crust, Fault, finite_fault, point_source
from .modal import Modes, cantilever, mode_list, oscillator, shear_building
from .response_spectra import response_spectrum
from .site_response import Layer, SoilCurves, site_response
from .soils import RandomSoil
from .synthesis import sample_motions
from .time_history import HystereticBuilding, time_histories

__all__ = [
    "Crust",
    "Fault",
    "HystereticBuilding",
    "Layer",
    "Modes",
    "RandomSoil",
    "SoilCurves",
    "cantilever",
    "finite_fault",
    "from_matrices",
    "mode_list",
    "oscillator",
    "point_source",
    "response_spectrum",
    "sample_motions",
    "shear_building",
    "site_response",
    "time_histories",
]
