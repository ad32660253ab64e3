"""The best design for the user's own limit states."""

from .model import ReliabilityDesign

__all__ = ["ReliabilityDesign"]
