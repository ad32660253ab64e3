"""The factors of a design code that serve a population of structures best."""

from .model import CodeCalibration

__all__ = ["CodeCalibration"]
