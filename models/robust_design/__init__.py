"""The spread of stiffness or added damping over the storeys that makes the worst-case response least."""

from .model import RobustDesign

__all__ = ["RobustDesign"]
