"""Keeps the best feasible point of a solve, to hand back if its time runs out."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .problem import Problem

Values = Mapping[str, Any]


class Scored(NamedTuple):
    """A feasible point, and its objective as a number to minimise."""

    score: float
    values: Values


class Incumbent:
    """The best of the points that were offered for a Problem.

    Parameters
    ----------
    problem
        The Problem.
    better
        Given a point and a score, that point with whole numbers rounded, where it is feasible and beats the score.
    """

    def __init__(self, problem: Problem, better: Callable[[Values, float], Scored | None]) -> None:
        self.best: Scored | None = None
        self.problem = problem
        self._better = better

    def offer(self, values: Values) -> None:
        """Keep a point if it is feasible and the best so far. One that lacks a variable is passed over."""
        if all(variable.name in values for variable in self.problem.variables):
            self.best = self._better(values, self.best.score if self.best else np.inf) or self.best


_current: ContextVar[Incumbent | None] = ContextVar("incumbent", default=None)


@contextmanager
def keeping(incumbent: Incumbent | None) -> Iterator[None]:
    """Send the points that are offered inside the block to an incumbent."""
    token = _current.set(incumbent)
    try:
        yield
    finally:
        _current.reset(token)


def offer(values: Values) -> None:
    """Offer a point of the Problem that is being solved, by its variables' names."""
    if incumbent := _current.get():
        incumbent.offer(values)


def watcher_of(problem: Problem, named: Callable[[Array], Values]) -> Callable[[Array], None] | None:
    """What to call with each point at which a solver values a Problem's objective; ``None`` where none is kept."""
    incumbent = _current.get()
    if incumbent is None or "smooth" not in problem.features:
        return None
    return lambda point: incumbent.offer(named(point))
