"""Problems, and what a solver or Model of your own needs to work with them."""

from importlib import import_module
from typing import Any

from .problem import Constraint, Problem
from .scaled import ScaledProblem
from .solver import Attempt, Solution, Solver
from .terms import Linear, LogSum, Smooth, Table
from .variables import Choice, Integer, Real

__all__ = [
    "Attempt",
    "Chart",
    "Choice",
    "Constraint",
    "Findings",
    "Integer",
    "Linear",
    "LogSum",
    "Problem",
    "Real",
    "Result",
    "ScaledProblem",
    "Smooth",
    "Solution",
    "Solver",
    "Table",
]

_MOVED_UP = {"Chart": "modelling.findings", "Findings": "modelling.findings", "Result": "results.result"}


def __getattr__(name: str) -> Any:
    """The names that live in a higher room, and can be imported from here too."""
    if name not in _MOVED_UP:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"optim.{_MOVED_UP[name]}"), name)
