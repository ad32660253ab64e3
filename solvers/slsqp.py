"""SciPy's SLSQP, run in rounds with its variables or its objective scaled afresh for each."""

import numpy as np

from optim.arrays import Array, floats
from optim.problem import Attempt, ScaledProblem
from optim.problem.duality import dual_bound

_MOST_ROUNDS = 60
_STEPS_A_ROUND = 4


def _round(
    problem: ScaledProblem, start: Array, steps: int, *, lengths: Array | float = 1.0, size: float = 1.0
) -> tuple[Array, Array, str]:
    """The point, multipliers and message of one run, on point / ``lengths`` and objective / ``size``."""
    from scipy.optimize import Bounds, minimize

    equal = problem.row_lower == problem.row_upper
    floors, ceilings = (np.flatnonzero(np.isfinite(side) & ~equal) for side in (problem.row_lower, problem.row_upper))

    def objective(at: Array) -> tuple[float, Array]:
        value, gradient = problem.objective.evaluate(problem.tidy(at * lengths))
        return value / size, gradient * lengths / size

    def conditions(kind: str, rows: Array, signs: Array) -> dict[str, object]:
        bounds = np.where(signs > 0, problem.row_lower[rows], problem.row_upper[rows])
        return {
            "type": kind,
            "fun": lambda at: signs * (problem.evaluate_rows(at * lengths)[0][rows] - bounds),
            "jac": lambda at: signs[:, None] * problem.evaluate_rows(at * lengths)[1][rows] * lengths,
        }

    groups = [
        ("eq", np.flatnonzero(equal), np.ones(equal.sum())),
        ("ineq", np.append(floors, ceilings), np.repeat([1.0, -1.0], [len(floors), len(ceilings)])),
    ]
    found = minimize(
        objective,
        start / lengths,
        jac=True,
        method="SLSQP",
        bounds=Bounds(problem.lower / lengths, problem.upper / lengths),
        constraints=[conditions(*group) for group in groups if len(group[1])],
        options={"ftol": (1e-13 if "smooth" in problem.features else 1e-12) * problem.magnitude, "maxiter": steps},
    )
    multipliers = np.zeros(len(problem.rows))
    if "multipliers" in found:
        rows, signs = (np.concatenate([group[part] for group in groups]) for part in (1, 2))
        np.add.at(multipliers, rows, size * signs * found.multipliers)
    return problem.tidy(found.x * lengths), multipliers, found.message


def search(problem: ScaledProblem, start: Array) -> Attempt:
    """A local search.

    The first step is as long as the gradient, and the stopping test is absolute. So each round measures the
    objective against its own value, and one that ends far lower, or not quite feasible, is run again.
    """
    point, size, smooth = start, 0.0, "smooth" in problem.features
    for _ in range(4):
        reached = max(abs(problem.objective.value(point)), problem.floor) / problem.magnitude
        if size and not (smooth and 0 < reached < 0.1 * size) and not 1e-9 < problem.violation(point) < 1e-3:
            break
        size = reached if smooth and 0 < reached < np.inf else 1.0
        point, multipliers, message = _round(problem, point, 2000, size=size)
    return Attempt(point, multipliers, message=message)


def _unit_curvature(problem: ScaledProblem, point: Array, prices: Array) -> Array:
    """For each variable, the length along which the Lagrangian has a curvature of one."""
    curvature = 3 / (1 + np.abs(point))  # damps the steps on a nearly linear Problem, where they would diverge
    for row, price in zip([problem.objective, *problem.rows], [1.0, *prices], strict=True):
        for logs in row.logs:
            curvature[logs.span] += price * np.abs(logs.weights) / (logs.reference + point[logs.span]) ** 2
    return floats(1 / np.sqrt(curvature))


def solve_log_sums(problem: ScaledProblem) -> Attempt:
    """The optimum of a convex Problem with log-sums.

    SLSQP starts from a unit Hessian, and would need thousands of steps to learn that of a sharp spectrum. The true
    one is diagonal, so short rounds on variables scaled by it take nearly Newton's steps. A plain search follows
    where they fail.
    """
    point, prices = problem.start, np.ones(len(problem.rows))
    for _ in range(_MOST_ROUNDS):
        lengths = _unit_curvature(problem, point, prices)
        point, multipliers, _ = _round(problem, point, _STEPS_A_ROUND, lengths=lengths)
        value = problem.objective.value(point)
        gap = abs(value - dual_bound(problem, multipliers, point))
        if problem.violation(point) <= 1e-7 and gap <= 0.05 * problem.gap * abs(value):
            return Attempt(point, multipliers, message="SLSQP closed the duality gap")
        prices = np.clip(np.abs(multipliers), prices / 10, prices * 100)
    return search(problem, problem.start)
