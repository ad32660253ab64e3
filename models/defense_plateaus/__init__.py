"""The resistances of least expected cost, for collapse and the damage states before it (Rosenblueth 1971)."""

from .model import DefensePlateaus

__all__ = ["DefensePlateaus"]
