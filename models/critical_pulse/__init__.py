"""The double impulse that is worst for a yielding building (Kojima and Takewaki 2015)."""

from .model import CriticalPulse

__all__ = ["CriticalPulse"]
