"""Readers and writers of engineers' files."""

from .catalogues import read_catalogue
from .fragility_models import read_fragility
from .hazard_curves import read_hazard_curves
from .matrices import read_matrix
from .records import read_record, write_at2, write_plain

__all__ = [
    "read_catalogue",
    "read_fragility",
    "read_hazard_curves",
    "read_matrix",
    "read_record",
    "write_at2",
    "write_plain",
]
