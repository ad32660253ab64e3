"""SciPy's SLSQP, run in rounds with its variables or its objective scaled afresh for each."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optim.arrays import Array, floats
from optim.problem import Attempt, ScaledProblem
from optim.problem.check.duality import dual_bound
from optim.problem.check.nearby.evaluations import Evaluations
from optim.problem.rounds import Ending, Frame, finite_or_zero, in_rounds

_MOST_ROUNDS = 60
_STEPS_A_ROUND = 4
_TOLERANCE = 1e-11
_UNDEFINED = 1e30


@dataclass(frozen=True)
class _Program:
    """What SLSQP is given. Entry 0 of the values and slopes is the objective, and the rest are the rows."""

    values: Callable[[Array], Array]
    slopes: Callable[[Array], Array]
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    is_hopeless: Callable[[Array], bool] | None = None

    def _conditions(self, kind: str, rows: Array, signs: Array) -> dict[str, object]:
        bounds = np.where(signs > 0, self.row_lower[rows], self.row_upper[rows])
        return {
            "type": kind,
            "fun": lambda at: finite_or_zero(signs * (self.values(at)[1:][rows] - bounds)),
            "jac": lambda at: signs[:, None] * self.slopes(at)[1:][rows],
        }

    def _objective(self, at: Array) -> float:
        """It is huge where the functions are not defined, which makes the line search step back."""
        value = float(self.values(at)[0])
        return _UNDEFINED if math.isnan(value) else value

    def _after_step(self, at: Array) -> None:
        if self.is_hopeless and self.is_hopeless(at):
            raise StopIteration

    def solve(self, start: Array, tolerance: float, steps: int, *, split_equalities: bool = False) -> Attempt:
        """One run."""
        from scipy.optimize import Bounds, minimize

        equal = (self.row_lower == self.row_upper) & (not split_equalities)
        equalities = np.flatnonzero(equal)
        floors = np.flatnonzero(np.isfinite(self.row_lower) & ~equal)
        ceilings = np.flatnonzero(np.isfinite(self.row_upper) & ~equal)
        rows = np.concatenate([equalities, floors, ceilings])
        signs = np.where(np.arange(len(rows)) < len(equalities) + len(floors), 1.0, -1.0)
        kinds = {"eq": slice(len(equalities)), "ineq": slice(len(equalities), None)}
        found = minimize(
            self._objective,
            start,
            jac=lambda at: self.slopes(at)[0],
            method="SLSQP",
            bounds=Bounds(self.lower, self.upper),
            constraints=[self._conditions(kind, rows[at], signs[at]) for kind, at in kinds.items() if len(rows[at])],
            callback=self._after_step if len(rows) else None,
            options={"ftol": tolerance, "maxiter": steps},
        )
        multipliers = np.zeros(len(self.row_lower))
        if "multipliers" in found:
            np.add.at(multipliers, rows, signs * found.multipliers)
        message = "it came no nearer to the constraints" if "StopIteration" in found.message else found.message
        return Attempt(floats(found.x), multipliers, message=message)


def _in_frame(frame: Frame) -> Ending:
    """SLSQP cannot take equalities that repeat each other, or whose gradient is zero, but as inequalities it can."""
    program = _Program(
        frame.values, frame.slopes, frame.lower, frame.upper, frame.row_lower, frame.row_upper, frame.is_hopeless
    )
    steps = 300 + 10 * len(frame.start)
    attempt = program.solve(frame.start, _TOLERANCE, steps)
    if any(words in attempt.message for words in ("Singular matrix C", "More equality", "Rank-deficient")):
        attempt = program.solve(frame.start, _TOLERANCE, steps, split_equalities=True)
    return Ending(frame.start if attempt.point is None else attempt.point, attempt.message)


def search(problem: ScaledProblem, start: Array) -> Attempt:
    """A local search from a scaled point."""
    return in_rounds(problem, Evaluations(problem), start, _in_frame)


def _unit_curvature(problem: ScaledProblem, point: Array, prices: Array) -> Array:
    """For each variable, the length along which the Lagrangian has a curvature of one."""
    curvature = 3 / (1 + np.abs(point))  # damps the steps on a nearly linear Problem, where they would diverge
    for row, price in zip([problem.objective, *problem.rows], [1.0, *prices], strict=True):
        for logs in row.logs:
            curvature[logs.span] += price * np.abs(logs.weights) / (logs.reference + point[logs.span]) ** 2
    return floats(1 / np.sqrt(curvature))


def _convex_round(problem: ScaledProblem, start: Array, lengths: Array, steps: int) -> tuple[Array, Attempt]:
    """The scaled point after one run on point / ``lengths``, and that run."""
    evaluations = Evaluations(problem)
    program = _Program(
        lambda at: evaluations.values(problem.tidy(at * lengths)),
        lambda at: evaluations.slopes(problem.tidy(at * lengths)) * lengths,
        problem.lower / lengths,
        problem.upper / lengths,
        problem.row_lower,
        problem.row_upper,
    )
    attempt = program.solve(start / lengths, 1e-12 * problem.magnitude, steps)
    return start if attempt.point is None else problem.tidy(attempt.point * lengths), attempt


def solve_log_sums(problem: ScaledProblem) -> Attempt:
    """The optimum of a convex Problem with log-sums.

    SLSQP starts from a unit Hessian, and would need thousands of steps to learn that of a sharp spectrum. The true
    one is diagonal, so short rounds on variables scaled by it take nearly Newton's steps. Long plain runs follow
    where they fail.
    """
    point = problem.start
    prices = np.ones(len(problem.rows))
    for _ in range(_MOST_ROUNDS):
        point, run = _convex_round(problem, point, _unit_curvature(problem, point, prices), _STEPS_A_ROUND)
        multipliers = np.zeros(len(prices)) if run.multipliers is None else run.multipliers
        value = problem.objective.value(point)
        gap = abs(value - dual_bound(problem, multipliers, point))
        if problem.violation(point) <= 1e-7 and gap <= 0.05 * problem.gap * abs(value):
            return Attempt(point, multipliers, message="SLSQP closed the duality gap")
        prices = np.clip(np.abs(multipliers), prices / 10, prices * 100)
    point = problem.start
    for _ in range(4):
        point, run = _convex_round(problem, point, np.ones(problem.size), 2000)
        if not 1e-9 < problem.violation(point) < 1e-3:
            break
    return Attempt(point, run.multipliers, message=run.message)
