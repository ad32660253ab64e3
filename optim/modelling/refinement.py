"""Takes a Model through its series of Problems to its optimum, and solves the inner cases that it needs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import ConvergenceError
from ..problem import Constraint, Problem, Solution, Solver
from ..problem.routing import Route
from .model import Model

_MOST_REFINEMENTS = 40


class Solved(NamedTuple):
    """The last Problem that a Model stated, and its solution."""

    problem: Problem
    solution: Solution


@dataclass(frozen=True)
class Request:
    """What the user asked of `solve`. Every inner solve obeys it too."""

    solver: str | Solver = "auto"
    constraints: Sequence[Constraint] = ()


_request: ContextVar[Request] = ContextVar("request", default=Request())  # noqa: B039 (it is frozen)


@contextmanager
def obeying(request: Request) -> Iterator[None]:
    """Make the inner solves of this block obey the user's request."""
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


def converge(subject: Model | Problem, route: Route, constraints: Sequence[Constraint]) -> Solved:
    """Solve a Problem; or a Model's Problem, and each finer one that it offers."""
    if isinstance(subject, Problem):
        return Solved(subject, route.solve(subject.with_constraints(*constraints)))
    problem = subject.problem()
    for _ in range(_MOST_REFINEMENTS):
        solution = route.solve(problem.with_constraints(*constraints))
        finer = None if solution.status == "failed" else subject.refine(problem, solution)
        if finer is None:
            return Solved(problem, solution)
        problem = finer
    message = f"the answer still moved after {_MOST_REFINEMENTS} refinements"
    return Solved(problem, Solution("failed", message=message))


def solve_inner(subject: Model | Problem, what: str, *, constrained: bool = True) -> Solved:
    """The optimum of a Model or Problem that another Model needs on the way to its own.

    It runs under the user's time limit, and by the user's solver wherever that can take it.

    Parameters
    ----------
    subject
        The inner case.
    what
        What it is for, in words. A failure's message starts with them.
    constrained
        Whether the user's constraints hold in it. Turn it off where its variables are not the outer design's.

    Raises
    ------
    ConvergenceError
        Where there is no optimum. ``partial`` is the Solution.
    """
    request = _request.get()
    constraints = request.constraints if constrained else ()
    solved = converge(subject, Route(request.solver, or_another=True), constraints)
    if solved.solution.status != "optimal":
        raise ConvergenceError(f"{what}: {solved.solution.message}", solved.solution)
    return solved
