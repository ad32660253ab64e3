"""CVXPY, with Clarabel for conic Problems and HiGHS for linear and integer ones."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from optim.arrays import Array, floats
from optim.deadline import seconds_left
from optim.errors import InputError, UnsupportedProblem, suggest
from optim.problem import Attempt, Choice, Problem, ScaledProblem, Solver
from optim.problem.check.nearby.evaluations import Evaluations
from optim.problem.flat.assembly import Sum
from optim.problem.reductions.convex_steps import by_convex_steps
from optim.problem.rounds import in_rounds
from optim.problem.solver import DISCRETE
from optim.problem.starts import best_of_starts

from .cvxpy_steps import CvxpySteps, solve_quietly
from .highs import cost_gain, highs_options


@dataclass(frozen=True)
class _Side:
    """A CVXPY constraint, the rows that it bounds, and the sign that turns its dual values into their multipliers."""

    constraint: Any
    rows: Array
    sign: float


class _Translation:
    """A scaled Problem as CVXPY variables and constraints. A sparse matrix stays sparse."""

    def __init__(self, problem: ScaledProblem) -> None:
        import cvxpy as cp

        self.problem = problem
        self.constraints: list[Any] = []
        self.sides: list[_Side] = []
        parts = []
        for name, block in problem.blocks.items():
            bounds = [problem.lower[block.span], problem.upper[block.span]]
            part = cp.Variable(
                len(block.positions), name, integer=bool(problem.integer[block.span].any()), bounds=bounds
            )
            if isinstance(block.variable, Choice):
                self.constraints.append(cp.sum(cp.reshape(part, block.variable.mask.shape, order="C"), axis=1) == 1)
            parts.append(part)
        self.point = cp.hstack(parts)
        self.objective = problem.objective.linear @ self.point
        if problem.assembly.objective.logs:
            self.objective += self._logs(problem.assembly.objective) / problem.objective.unit
        for total in problem.assembly.constraints:
            self._add(total)
        self.constraints += [side.constraint for side in self.sides]

    def _logs(self, total: Sum) -> Any:
        """A sum's log-sums, in the user's units."""
        import cvxpy as cp

        # Written with the scaled variable alone in each cone, which Clarabel solves far more surely than log1p(z / r).
        parts = []
        for logs in total.logs:
            reference = logs.reference / self.problem.scale[logs.span]
            parts.append(logs.weights @ (cp.log(reference + self.point[logs.span]) - np.log(reference)))
        return sum(parts)

    def _add(self, total: Sum) -> None:
        problem = self.problem
        rows = np.arange(total.rows.start, total.rows.stop)
        lower = problem.row_lower
        upper = problem.row_upper

        def values(chosen: Array) -> Any:
            linear = problem.matrix[chosen] @ self.point
            return linear + self._logs(total) * (1 / problem.row_unit[chosen]) if total.logs else linear

        is_equality = lower[rows] == upper[rows]
        if len(chosen := rows[is_equality]):
            self.sides.append(_Side(values(chosen) == lower[chosen], chosen, -1.0))
        if len(chosen := rows[np.isfinite(lower[rows]) & ~is_equality]):
            self.sides.append(_Side(values(chosen) >= lower[chosen], chosen, 1.0))
        if len(chosen := rows[np.isfinite(upper[rows]) & ~is_equality]):
            self.sides.append(_Side(values(chosen) <= upper[chosen], chosen, -1.0))

    def multipliers(self) -> Array:
        """The rows' multipliers, once the program is solved."""
        multipliers = np.zeros(len(self.problem.row_lower))
        for side in self.sides:
            if side.constraint.dual_value is not None:
                multipliers[side.rows] += side.sign * floats(side.constraint.dual_value)
        return multipliers


class CvxpySolver(Solver):
    """Convex Problems, and smooth ones as a series of them. ``cvxpy:NAME`` picks any solver that CVXPY has."""

    name = "cvxpy"
    summary = "HiGHS for linear and integer Problems, Clarabel for the rest; cvxpy:NAME for another"
    features = frozenset({"integer", "choice", "log-sum", "smooth"})
    has_engines = True

    def refusal(self, problem: Problem) -> str | None:
        if "smooth" in problem.features and problem.features & DISCRETE:
            return "it does not take smooth evaluators together with whole numbers"
        if "smooth" in problem.features and (self.engine or "").upper() in ("SCIPY", "GLPK", "GLPK_MI", "CBC", "GLOP"):
            return f"{self.engine} takes linear Problems only"
        return super().refusal(problem)

    def preference(self, problem: Problem) -> int:
        return 8 if "smooth" in problem.features else 20

    def load(self, problem: Problem) -> None:
        cvxpy = import_module("cvxpy")
        if self.engine and self.engine.upper() not in (engines := cvxpy.installed_solvers()):
            raise InputError(f"CVXPY has no solver {self.engine!r} installed; {suggest(self.engine, engines)}")

    def export(self, problem: Problem) -> Any:
        """The Problem as a ``cvxpy.Problem`` in the user's units."""
        import cvxpy as cp

        smooth = "it has smooth evaluators, which `solve` gives to CVXPY as a series of convex Problems"
        if reason := smooth if "smooth" in problem.features else self.refusal(problem):
            raise UnsupportedProblem(f"CVXPY cannot express this Problem: {reason}")
        plain = ScaledProblem(problem, scaled=False)
        made = _Translation(plain)
        value = plain.objective.offset + plain.objective.unit * made.objective
        return cp.Problem((cp.Minimize if problem.sense == "minimise" else cp.Maximize)(value), made.constraints)

    def run(self, problem: ScaledProblem) -> Attempt:
        engine = (self.engine or ("CLARABEL" if problem.features & {"log-sum", "smooth"} else "HIGHS")).upper()
        if "smooth" not in problem.features:
            return self._convex(problem, engine)
        steps = CvxpySteps(engine)

        def search(start: Array) -> Attempt:
            return in_rounds(problem, Evaluations(problem), start, lambda frame: by_convex_steps(frame, steps))

        return best_of_starts(problem, search)

    def _convex(self, problem: ScaledProblem, engine: str) -> Attempt:
        import cvxpy as cp

        made = _Translation(problem)
        gain = cost_gain(problem)
        program = cp.Problem(cp.Minimize(gain * made.objective), made.constraints)
        for options in _settings(engine, problem):
            status = solve_quietly(program, engine, options)
            if "cannot solve" in status or "not MIP-capable" in status:
                raise UnsupportedProblem(f"{self.label} cannot take this Problem; plain cvxpy can")
            is_settled = status in ("optimal", "infeasible", "unbounded") or _is_feasible(problem, made.point.value)
            if is_settled or not seconds_left():
                break
        if made.point.value is None:
            return Attempt(None, message=program.status or f"{engine} failed")
        if problem.features & DISCRETE:
            bound = getattr(program.solver_stats.extra_stats, "mip_dual_bound", None)
            return Attempt(made.point.value, bound=None if bound is None else bound / gain, message=status)
        return Attempt(made.point.value, made.multipliers() / gain, message=status)


def _is_feasible(problem: ScaledProblem, point: Any) -> bool:
    return point is not None and problem.violation(problem.tidy(point)) < 1e-8


def _settings(engine: str, problem: ScaledProblem) -> list[dict[str, Any]]:
    """Options to try in turn. On sharp spectra Clarabel stalls with one length of step, and not with another."""
    if engine != "CLARABEL":
        return [{"HIGHS": highs_options(problem), "SCS": {"eps": 1e-9}}.get(engine, {})]
    tight = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-10, "max_iter": 400, "accept_unknown": True}
    patient = tight | {"min_switch_step_length": 1e-3, "min_terminate_step_length": 1e-7, "max_iter": 1000}
    return [tight | {"max_step_fraction": 0.8}, *(patient | {"max_step_fraction": step} for step in (0.9, 0.6))]
