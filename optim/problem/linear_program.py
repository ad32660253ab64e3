"""The continuous linear part of a Problem through ``scipy.optimize.linprog``."""

import numpy as np

from .discrete import linear_rows
from .scaled import ScaledProblem
from .solver import Attempt


def solve_linear_program(problem: ScaledProblem) -> Attempt:
    """Solve with whole numbers relaxed."""
    from scipy import sparse
    from scipy.optimize import linprog

    matrix, lower, upper = linear_rows(problem)
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    found = linprog(
        problem.objective.linear,
        A_ub=sparse.vstack([matrix[above], -matrix[below]]),
        b_ub=np.append(upper[above], -lower[below]),
        A_eq=matrix[equal],
        b_eq=lower[equal],
        bounds=np.column_stack([problem.lower, problem.upper]),
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10, "presolve": False},
    )
    if not found.success:
        return Attempt(None, message=found.message)
    multipliers = np.zeros(len(lower))
    multipliers[equal] = found.eqlin.marginals
    multipliers[above] += found.ineqlin.marginals[: above.sum()]
    multipliers[below] -= found.ineqlin.marginals[above.sum() :]
    return Attempt(found.x, multipliers[: len(problem.rows)], message=found.message)
