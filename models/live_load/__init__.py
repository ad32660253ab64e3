"""Gravity and lateral capacity under live load and earthquake (Rosenblueth 1971, eqs. 17 to 27)."""

from .model import LiveLoad

__all__ = ["LiveLoad"]
