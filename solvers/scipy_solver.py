"""SciPy's ``linprog``, ``milp`` and SLSQP."""

from dataclasses import replace
from importlib import import_module

from optim.problem import Attempt, Problem, ScaledProblem, Solver
from optim.problem.discrete import linear_rows
from optim.problem.linear_program import solve_linear_program
from optim.problem.solver import DISCRETE
from optim.problem.starts import best_of_starts

from . import slsqp
from .highs import cost_gain, wants_presolve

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
            return solve_linear_program(problem)
        if problem.features <= DISCRETE:
            return _integer_program(problem)
        if "smooth" in problem.features:
            attempt = best_of_starts(problem, lambda start: slsqp.search(problem, start))
        else:
            attempt = slsqp.solve_log_sums(problem)
        slow = f"SLSQP is slow with over {_SLOW_SIZE} variables; the solver dual, cvxpy or pyomo is far faster here"
        return replace(attempt, warnings=(slow,)) if problem.size > _SLOW_SIZE else attempt


def _integer_program(problem: ScaledProblem) -> Attempt:
    from scipy.optimize import Bounds, LinearConstraint, milp

    gain = cost_gain(problem)
    matrix, lower, upper = linear_rows(problem)
    found = milp(
        gain * problem.objective.linear,
        integrality=problem.integer,
        bounds=Bounds(problem.lower, problem.upper),
        constraints=LinearConstraint(matrix, lower, upper) if len(lower) else None,
        options={"mip_rel_gap": problem.gap / 2, "presolve": wants_presolve(problem)},
    )
    bound = None if found.x is None else found.mip_dual_bound / gain
    return Attempt(found.x, bound=bound, message=found.message)
