"""Takes a Model through its series of Problems to its optimum."""

from collections.abc import Sequence

from ..errors import ConvergenceError
from ..problem import Constraint, Problem, Solution
from ..problem.routing import Route
from .model import Model

_MOST_REFINEMENTS = 40


def converge(model: Model, route: Route, constraints: Sequence[Constraint]) -> tuple[Problem, Solution]:
    """Solve the Model's Problem, and each finer one that it offers."""
    problem = model.problem()
    for _ in range(_MOST_REFINEMENTS):
        solution = route.solve(problem.with_constraints(*constraints))
        finer = None if solution.status == "failed" else model.refine(problem, solution)
        if finer is None:
            return problem, solution
        problem = finer
    return problem, Solution("failed", message=f"the answer still moved after {_MOST_REFINEMENTS} refinements")


def model_optimum(model: Model, what: str) -> tuple[Problem, Solution]:
    """The last Problem and optimal solution of a Model that another needs. Raises `ConvergenceError` without one."""
    problem, solution = converge(model, Route(), ())
    if solution.status != "optimal":
        raise ConvergenceError(f"{what}: {solution.message}", solution)
    return problem, solution
