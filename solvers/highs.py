"""Settings for HiGHS, which three of the back ends call."""

import math
from typing import Any

import numpy as np

from optim.deadline import seconds_left
from optim.problem import ScaledProblem
from optim.problem.check.simplex import WIDE_RANGE
from optim.problem.flat.matrices import is_sparse
from optim.problem.solver import DISCRETE

# Over whole numbers with no bound, branching need never end.
_MOST_UNBOUNDED_NODES = 200_000


def cost_gain(problem: ScaledProblem) -> float:
    """What to multiply the objective by. HiGHS's tolerances are absolute, so small integer costs are made large."""
    if not problem.features & DISCRETE:
        return 1.0
    largest = float(abs(problem.objective.linear).max())
    return max(1e3 / largest, 1.0) if largest else 1.0


def wants_presolve(problem: ScaledProblem) -> bool:
    """Presolve takes quadratic time on a few long dense rows, and gains nothing there."""
    return problem.size < 1000 or is_sparse(problem.matrix) or len(problem.row_lower) > 20


def highs_options(problem: ScaledProblem) -> dict[str, Any]:
    """Options under HiGHS's own names."""
    options: dict[str, Any] = WIDE_RANGE | {"presolve": "on" if wants_presolve(problem) else "off"}
    if seconds_left() < math.inf:
        options["time_limit"] = seconds_left()
    if np.isinf(problem.upper - problem.lower)[problem.integer].any():
        options["mip_max_nodes"] = _MOST_UNBOUNDED_NODES
    if problem.features & DISCRETE:
        return options | {"mip_rel_gap": problem.gap / 2, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-9}
    return options | {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
