"""SciPy's ``linprog``, ``milp`` and SLSQP."""

from importlib import import_module

import numpy as np

from optim.arrays import Array
from optim.problem import Attempt, Problem, ScaledProblem, Solver
from optim.problem.discrete import linear_rows
from optim.problem.linear_program import solve_linear_program
from optim.problem.solver import DISCRETE
from optim.problem.starts import best_of_starts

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
        return best_of_starts(problem, lambda start: _slsqp(problem, start))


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


def _slsqp(problem: ScaledProblem, start: Array) -> Attempt:
    from scipy.optimize import Bounds, minimize

    equal = problem.row_lower == problem.row_upper
    floors, ceilings = (np.flatnonzero(np.isfinite(side) & ~equal) for side in (problem.row_lower, problem.row_upper))

    def conditions(kind: str, rows: Array, signs: Array) -> dict[str, object]:
        bounds = np.where(signs > 0, problem.row_lower[rows], problem.row_upper[rows])
        return {
            "type": kind,
            "fun": lambda point: signs * (problem.evaluate_rows(point)[0][rows] - bounds),
            "jac": lambda point: signs[:, None] * problem.evaluate_rows(point)[1][rows],
        }

    groups = [
        ("eq", np.flatnonzero(equal), np.ones(equal.sum())),
        ("ineq", np.append(floors, ceilings), np.repeat([1.0, -1.0], [len(floors), len(ceilings)])),
    ]
    # The first step is as long as the gradient, and the stopping test is absolute: so each round measures the
    # objective against its own value, and one that ends far lower, or not quite feasible, is run again.
    point, size, smooth = start, 0.0, "smooth" in problem.features
    for _ in range(4):
        reached = max(abs(problem.objective.value(point)), problem.floor) / problem.magnitude
        if size and not (smooth and 0 < reached < 0.1 * size) and not 1e-9 < problem.violation(point) < 1e-3:
            break
        size = reached if smooth and 0 < reached < np.inf else 1.0
        found = minimize(
            lambda at, size=size: tuple(part / size for part in problem.objective.evaluate(problem.tidy(at))),
            point,
            jac=True,
            method="SLSQP",
            bounds=Bounds(problem.lower, problem.upper),
            constraints=[conditions(*group) for group in groups if len(group[1])],
            options={"ftol": (1e-13 if smooth else 1e-12) * problem.magnitude, "maxiter": 2000},
        )
        point = problem.tidy(found.x)

    multipliers = np.zeros(len(problem.rows))
    if "multipliers" in found:
        rows, signs = (np.concatenate([group[part] for group in groups]) for part in (1, 2))
        np.add.at(multipliers, rows, size * signs * found.multipliers)
    slow = f"SLSQP is slow with over {_SLOW_SIZE} variables; the solver dual, cvxpy or pyomo is far faster here"
    return Attempt(point, multipliers, message=found.message, warnings=(slow,) if problem.size > _SLOW_SIZE else ())
