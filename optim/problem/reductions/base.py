"""What every reduction offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..problem import Problem
from ..solver import Solution

Solve = Callable[[Problem], Solution]


@dataclass(frozen=True)
class Reduction(ABC):
    """A way to solve ``problem`` through simpler ones."""

    problem: Problem

    def specimen(self) -> Problem:
        """A Problem of the kind that the solver will be given. By default, one with a linear objective."""
        return replace(self.problem, objective=0.0)

    @abstractmethod
    def run(self, solve: Solve) -> Solution:
        """Solve the Problem, given a function that solves and checks the simpler ones."""
