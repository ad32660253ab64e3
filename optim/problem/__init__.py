"""Problems, and what a solver or Model of your own needs to work with them."""

from .problem import Constraint, Problem
from .result import Chart, Findings, Result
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
