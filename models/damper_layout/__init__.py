"""The number of dampers in each storey that makes the simulated life-cycle cost least."""

from .model import DamperLayout

__all__ = ["DamperLayout"]
