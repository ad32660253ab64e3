"""Seismic zones, and a design coefficient for each, for the sites of a hazard file."""

from .model import Zoning

__all__ = ["Zoning"]
