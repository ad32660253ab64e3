"""CVXPY, with Clarabel for conic Problems and HiGHS for linear and integer ones."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np

from optim.errors import InputError, UnsupportedProblem, suggest
from optim.problem import Attempt, Choice, Problem, ScaledProblem, Solver
from optim.problem.scaled import Row
from optim.problem.solver import DISCRETE

from .highs import cost_gain, highs_options


class _Translation:
    """A scaled Problem as CVXPY variables and constraints."""

    def __init__(self, problem: ScaledProblem) -> None:
        import cvxpy as cp

        self.problem = problem
        self.constraints: list[Any] = []
        self.sides: list[tuple[int, float, Any]] = []
        parts = []
        for name, block in problem.blocks.items():
            lower, upper = problem.lower[block.span], problem.upper[block.span]
            part = cp.Variable(len(lower), name, integer=bool(problem.integer[block.span].any()), bounds=[lower, upper])
            if isinstance(block.variable, Choice):
                self.constraints.append(cp.sum(cp.reshape(part, block.variable.mask.shape, order="C"), axis=1) == 1)
            parts.append(part)
        self.point = cp.hstack(parts)
        for index, row in enumerate(problem.rows):
            value = self.expression(row)
            if row.lower == row.upper:
                self.sides.append((index, -1.0, value == row.lower))
                continue
            if np.isfinite(row.lower):
                self.sides.append((index, 1.0, value >= row.lower))
            if np.isfinite(row.upper):
                self.sides.append((index, -1.0, value <= row.upper))
        self.constraints += [constraint for _, _, constraint in self.sides]

    def expression(self, row: Row) -> Any:
        import cvxpy as cp

        # Written with the scaled variable alone in each cone, which Clarabel solves far more surely than log1p(z / r).
        logs = (
            each.weights @ (cp.log(each.reference + self.point[each.span]) - np.log(each.reference))
            for each in row.logs
        )
        return sum(logs, start=row.linear @ self.point)


class CvxpySolver(Solver):
    """Convex Problems through CVXPY. ``cvxpy:NAME`` picks any solver that CVXPY has."""

    name = "cvxpy"
    summary = "Clarabel for conic Problems, HiGHS for linear and integer ones; cvxpy:NAME for another"
    features = frozenset({"integer", "choice", "log-sum"})
    has_engines = True

    def preference(self, problem: Problem) -> int:
        return 20

    def load(self, problem: Problem) -> None:
        cvxpy = import_module("cvxpy")
        if self.engine and self.engine.upper() not in (engines := cvxpy.installed_solvers()):
            raise InputError(f"CVXPY has no solver {self.engine!r} installed; {suggest(self.engine, engines)}")

    def export(self, problem: Problem) -> Any:
        """The Problem as a ``cvxpy.Problem`` in the user's units."""
        import cvxpy as cp

        if reason := self.refusal(problem):
            raise UnsupportedProblem(f"CVXPY cannot express this Problem: {reason}")
        plain = ScaledProblem(problem, scaled=False)
        made = _Translation(plain)
        value = plain.objective.offset + plain.objective.unit * made.expression(plain.objective)
        return cp.Problem((cp.Minimize if problem.sense == "minimise" else cp.Maximize)(value), made.constraints)

    def run(self, problem: ScaledProblem) -> Attempt:
        import cvxpy as cp

        made = _Translation(problem)
        whole = bool(problem.features & DISCRETE)
        gain = cost_gain(problem)
        program = cp.Problem(cp.Minimize(gain * made.expression(problem.objective)), made.constraints)
        engine = (self.engine or ("CLARABEL" if "log-sum" in problem.features else "HIGHS")).upper()
        for options in _settings(engine, problem):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # CVXPY warns of inaccuracy, which the check measures
                    program.solve(solver=engine, warm_start=False, **options)
            except cp.error.SolverError as error:
                if "cannot solve" in str(error) or "not MIP-capable" in str(error):
                    raise UnsupportedProblem(f"{self.label} cannot take this Problem; plain cvxpy can") from error
            if program.status in ("optimal", "infeasible", "unbounded") or _is_feasible(problem, made.point.value):
                break
        if made.point.value is None:
            return Attempt(None, message=program.status or f"{engine} failed")
        if whole:
            bound = getattr(program.solver_stats.extra_stats, "mip_dual_bound", None)
            return Attempt(made.point.value, bound=None if bound is None else bound / gain, message=program.status)
        multipliers = np.zeros(len(problem.rows))
        for index, sign, constraint in made.sides:
            multipliers[index] += sign * float(constraint.dual_value or 0.0)
        return Attempt(made.point.value, multipliers, message=program.status)


def _is_feasible(problem: ScaledProblem, point: Any) -> bool:
    return point is not None and problem.violation(problem.tidy(point)) < 1e-8


def _settings(engine: str, problem: ScaledProblem) -> list[dict[str, Any]]:
    """Options to try in turn. On sharp spectra Clarabel stalls with one length of step, and not with another."""
    if engine != "CLARABEL":
        return [{"HIGHS": highs_options(problem), "SCS": {"eps": 1e-9}}.get(engine, {})]
    tight = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-10, "max_iter": 400, "accept_unknown": True}
    patient = tight | {"min_switch_step_length": 1e-3, "min_terminate_step_length": 1e-7, "max_iter": 1000}
    return [tight | {"max_step_fraction": 0.8}, *(patient | {"max_step_fraction": step} for step in (0.9, 0.6))]
