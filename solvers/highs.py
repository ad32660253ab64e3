"""Settings for HiGHS, which three of the back ends call."""

from typing import Any

from optim.problem import ScaledProblem
from optim.problem.solver import DISCRETE


def cost_gain(problem: ScaledProblem) -> float:
    """What to multiply the objective by: HiGHS's gap is partly absolute, so integer costs are handed over large."""
    return 1e3 * problem.size if problem.features & DISCRETE else 1.0


def wants_presolve(problem: ScaledProblem) -> bool:
    """Presolve takes quadratic time on a few long dense rows, and gains nothing there."""
    return problem.size < 1000


def highs_options(problem: ScaledProblem) -> dict[str, Any]:
    """Options under HiGHS's own names."""
    presolve = {"presolve": "on" if wants_presolve(problem) else "off"}
    if problem.features & DISCRETE:
        return presolve | {"mip_rel_gap": problem.gap / 2, "mip_feasibility_tolerance": 1e-9}
    return presolve | {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
