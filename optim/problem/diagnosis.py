"""Names the constraint that makes a Problem infeasible, and how far it can reach."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from .problem import Constraint, Problem
from .scaled import ScaledProblem
from .solver import Solution
from .terms import LogSum, as_terms

_MOST_TRIED = 12


def _extreme(
    problem: Problem, index: int, sense: Literal["minimise", "maximise"], solve: Callable[[Problem], Solution]
) -> Solution:
    """The least or greatest value of one constraint, under those before it."""
    constraint = problem.constraints[index]
    if sense == "minimise" and any(isinstance(term, LogSum) for term in as_terms(constraint.terms)):
        return Solution("failed")
    earlier = problem.constraints[:index]
    return solve(replace(problem, objective=constraint.terms, constraints=earlier, sense=sense, scale=constraint.scale))


def _message(constraint: Constraint, earlier: list[str], least: Solution, most: Solution, too_high: bool) -> str:
    def shown(value: float, digits: int = 4) -> str:
        return f"{constraint.display(value):.{digits}g}"

    demand = "" if constraint.lower == constraint.upper else "at least " if too_high else "at most "
    if least.status == most.status == "optimal":
        reach = f"{shown(least.objective)} to {shown(most.objective)}"
    else:
        reach = f"up to {shown(most.objective)}" if too_high else f"from {shown(least.objective)} up"
    closest = most if too_high else least
    given = f"given {', '.join(earlier)} and the bounds" if earlier else "within the bounds"
    return (
        f"{constraint.name} must be {demand}{shown(constraint.lower if too_high else constraint.upper, 7)}, but "
        f"{given} its reachable range is {reach} (closest: {shown(closest.objective, 7)})"
        + (", by local search" if closest.optimality == "local" else "")
    )


def diagnose(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution | None:
    """The first constraint that those before it put out of reach; ``None`` where none is shown to be."""
    if len(problem.constraints) > _MOST_TRIED:
        scaled = ScaledProblem(problem)
        values = scaled.evaluate_rows(scaled.start)[0]
        most_violated = np.argsort(np.minimum(values - scaled.row_lower, scaled.row_upper - values), kind="stable")
        problem = replace(problem, constraints=[problem.constraints[index] for index in most_violated])
    for index, constraint in enumerate(problem.constraints[:_MOST_TRIED]):
        least, most = (_extreme(problem, index, sense, solve) for sense in ("minimise", "maximise"))
        for closest, too_high in ((most, True), (least, False)):
            if closest.status != "optimal":
                continue
            reach = closest.objective if closest.bound is None else closest.bound
            miss = constraint.lower - reach if too_high else reach - constraint.upper
            if np.isfinite(miss) and miss > 1e-9 * max(abs(reach), constraint.scale or 0.0):
                earlier = [each.name for each in problem.constraints[:index]]
                message = _message(constraint, earlier, least, most, too_high)
                return Solution(
                    "infeasible",
                    closest.values,
                    closest.objective,
                    multipliers=closest.multipliers,
                    message=message,
                    culprit=constraint.name,
                )
    return None
