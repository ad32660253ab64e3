"""The ground motion that is worst for a linear structure (Abbas and Manohar 2005)."""

from .model import CriticalExcitation

__all__ = ["CriticalExcitation"]
