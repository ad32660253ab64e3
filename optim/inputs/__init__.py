"""The sections that cases share, and the base that a section of your own builds on."""

from .spec import Spec

__all__ = ["Spec"]
