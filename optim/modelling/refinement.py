"""Takes a Model through its series of Problems to its optimum, and solves the inner cases that it needs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..deadline import check_time
from ..errors import ConvergenceError, InputError
from ..problem import Constraint, Problem, ScaledProblem, Solution, Solver
from ..problem.binding import Binder
from ..problem.routing import Route
from ..problem.terms import names_in
from ..problem.variables import Variable
from .model import Model

_SLACK = 1e-6  # by which a design may miss a constraint, in the scaled units of a solver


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
    return _converge(subject, lambda problem: route.solve(problem.with_constraints(*constraints)))


def _converge(subject: Model | Problem, solve: Callable[[Problem], Solution]) -> Solved:
    if isinstance(subject, Problem):
        return Solved(subject, solve(subject))
    problem = subject.problem()
    for _ in range(subject.most_refinements):
        check_time()
        solution = solve(problem)
        offer = subject.recover if solution.status == "failed" else subject.refine
        finer = offer(problem, solution)
        if finer is None:
            return Solved(problem, solution)
        problem = finer
    message = f"the answer still moved after {subject.most_refinements} refinements"
    return Solved(problem, Solution("failed", message=message))


def solve_inner(
    subject: Model | Problem, what: str, *, constrained: bool = True, absent: Sequence[Variable] = ()
) -> Solved:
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
        A constraint that names none of its variables is left out, and so is one that names a variable which is
        neither its own nor ``absent``.
    absent
        Variables of the outer design that the inner case lacks, each held by its bounds at the value that stands
        for its absence. A budget on two parts then limits the one part that is left.

    Raises
    ------
    ConvergenceError
        Where there is no optimum. ``partial`` is the Solution.
    """
    request = _request.get()
    if not constrained:
        request = replace(request, constraints=())
    route = Route(request.solver, or_another=True)
    with obeying(request):
        solved = _converge(subject, lambda problem: route.solve(_constrained(problem, request.constraints, absent)))
    if solved.solution.status != "optimal":
        raise ConvergenceError(f"{what}: {solved.solution.message}", solved.solution)
    return solved


def infeasible(message: str) -> ConvergenceError:
    """What a Model raises where it finds, before any Problem is solved, that no design is allowed."""
    return ConvergenceError(message, Solution("infeasible", message=message))


def broken_constraints(variables: Sequence[Variable], design: Mapping[str, Any]) -> list[str]:
    """The names of the user's constraints on these variables that a design breaks."""
    unconstrained = Problem(variables, 0.0)
    broken = []
    for constraint in _constrained(unconstrained, _request.get().constraints, absent=()).constraints:
        rows = ScaledProblem(unconstrained.with_constraints(constraint))
        if rows.violation(rows.point(design)) > _SLACK:
            broken.append(constraint.name)
    return broken


def _constrained(problem: Problem, constraints: Sequence[Constraint], absent: Sequence[Variable]) -> Problem:
    """An inner Problem with those of the user's constraints that have a meaning in it."""
    own = {variable.name for variable in problem.variables}
    known = own | {variable.name for variable in absent}
    binder = Binder([*problem.variables, *absent])
    kept = []
    needed: set[str] = set()
    for constraint in constraints:
        try:
            names = {name for term in binder.terms(constraint.terms, constraint.name) for name in names_in(term)}
        except InputError:
            continue  # a formula or function of a variable that is not here; the outer solve reports any other fault
        if names & own and names <= known:
            kept.append(constraint)
            needed |= names - own
    if not kept:
        return problem
    held = [variable for variable in absent if variable.name in needed]
    return replace(problem, variables=[*problem.variables, *held], constraints=[*problem.constraints, *kept])
