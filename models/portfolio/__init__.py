"""One alternative for each of many buildings, under a budget."""

from .model import Portfolio

__all__ = ["Portfolio"]
