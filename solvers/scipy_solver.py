"""SciPy's ``linprog``, ``milp`` and SLSQP."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from optim.problem import Attempt, Problem, ScaledProblem, Solver
from optim.problem.check.feasibility import with_choice_rows
from optim.problem.solver import DISCRETE
from optim.problem.starts import best_of_starts

from . import slsqp
from .highs import cost_gain, highs_options, wants_presolve

_SLOW_SIZE = 200
_MOST_SIZE = 3000


class ScipySolver(Solver):
    """HiGHS for linear and integer Problems; SLSQP for the rest, from several starts where not convex."""

    name = "scipy"
    summary = "linprog, milp, and SLSQP with multistart"
    features = frozenset({"integer", "choice", "log-sum", "smooth"})

    def refusal(self, problem: Problem) -> str | None:
        if problem.features & DISCRETE and "smooth" in problem.features:
            return "it does not take smooth evaluators together with whole numbers"
        size = sum(variable.size or 1 for variable in problem.variables)
        if problem.features & {"log-sum", "smooth"} and size > _MOST_SIZE:
            return f"SLSQP's dense steps would take hours on {size} variables"
        return super().refusal(problem)

    def preference(self, problem: Problem) -> int:
        return 5 if problem.features == {"log-sum"} else 30

    def load(self, problem: Problem) -> None:
        import_module("scipy.optimize")

    def run(self, problem: ScaledProblem) -> Attempt:
        if not problem.features:
            return _linear_program(problem)
        if problem.features <= DISCRETE:
            return _integer_program(problem)
        if "smooth" in problem.features:
            attempt = best_of_starts(problem, lambda start: slsqp.search(problem, start))
        else:
            attempt = slsqp.solve_log_sums(problem)
        slow = f"SLSQP is slow with over {_SLOW_SIZE} variables; the solver dual, cvxpy or pyomo is far faster here"
        return replace(attempt, warnings=(slow,)) if problem.size > _SLOW_SIZE else attempt


@contextmanager
def _options(problem: ScaledProblem) -> Iterator[dict[str, Any]]:
    """HiGHS's options. SciPy hands on those that it does not know, with a warning that is no news to us."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")
        yield highs_options(problem) | {"presolve": wants_presolve(problem)}


def _linear_program(problem: ScaledProblem) -> Attempt:
    from scipy import sparse
    from scipy.optimize import linprog

    matrix = sparse.csr_array(problem.matrix)
    equal = problem.row_lower == problem.row_upper
    capped = np.isfinite(problem.row_upper) & ~equal
    floored = np.isfinite(problem.row_lower) & ~equal
    with _options(problem) as options:
        found = linprog(
            problem.objective.linear,
            A_ub=sparse.vstack([matrix[capped], -matrix[floored]]),
            b_ub=np.append(problem.row_upper[capped], -problem.row_lower[floored]),
            A_eq=matrix[equal],
            b_eq=problem.row_lower[equal],
            bounds=np.column_stack([problem.lower, problem.upper]),
            options=options,
        )
    if not found.success:
        return Attempt(None, message=found.message)
    multipliers = np.zeros(len(equal))
    multipliers[equal] = found.eqlin.marginals
    multipliers[capped] += found.ineqlin.marginals[: capped.sum()]
    multipliers[floored] -= found.ineqlin.marginals[capped.sum() :]
    return Attempt(found.x, multipliers, message=found.message)


def _integer_program(problem: ScaledProblem) -> Attempt:
    from scipy.optimize import Bounds, LinearConstraint, milp

    gain = cost_gain(problem)
    program = with_choice_rows(problem)
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper) if len(program.row_lower) else None
    with _options(problem) as options:
        found = milp(
            gain * program.costs,
            integrality=program.whole,
            bounds=Bounds(program.lower, program.upper),
            constraints=rows,
            options=options,
        )
    bound = None if found.x is None else found.mip_dual_bound / gain
    return Attempt(found.x, bound=bound, message=found.message)
