"""The design intensity of least total cost (Liu and Neghabat 1972)."""

from .model import DesignIntensity

__all__ = ["DesignIntensity"]
