"""CVXPY's part in a smooth Problem: it solves each quadratic program of the series."""

import math
import warnings
from typing import Any

import numpy as np

from optim.arrays import floats
from optim.deadline import check_time, seconds_left
from optim.problem.reductions.convex_steps import QuadraticProgram, QuadraticStep

_MOST_PARAMETERS = 5000
_TIME_LIMIT_OPTIONS = {"CLARABEL": "time_limit", "HIGHS": "time_limit", "OSQP": "time_limit", "SCS": "time_limit_secs"}
_TIGHT: dict[str, dict[str, Any]] = {
    "CLARABEL": {"tol_gap_abs": 1e-13, "tol_gap_rel": 1e-10, "tol_feas": 1e-11, "accept_unknown": True},
    "OSQP": {"eps_abs": 1e-9, "eps_rel": 1e-9},
    "SCS": {"eps": 1e-9},
}


def solve_quietly(program: Any, engine: str, options: dict[str, Any]) -> str:
    """Solve a ``cvxpy.Problem`` in the time that is left. Returns its status, or the words of CVXPY's error."""
    import cvxpy as cp

    if engine in _TIME_LIMIT_OPTIONS and math.isfinite(seconds_left()):
        options = options | {_TIME_LIMIT_OPTIONS[engine]: max(seconds_left(), 1e-3)}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # CVXPY warns of inaccuracy, which the check measures
            program.solve(solver=engine, warm_start=False, **options)
    except (cp.error.SolverError, ValueError, ArithmeticError) as error:
        return str(error)
    return str(program.status)


class _Statement:
    """A quadratic program in CVXPY, from data that are arrays or parameters."""

    def __init__(self, data: dict[str, Any]) -> None:
        import cvxpy as cp

        self.data = data
        self.move = cp.Variable(data["gradient"].shape)
        image = cp.Variable(self.move.shape)
        constraints = [self.move >= data["lower"], self.move <= data["upper"]]
        if "factor" in data:
            constraints.append(image == data["factor"] @ self.move)
        else:
            # Kept apart, the two thin factors leave the program sparse.
            parts = cp.Variable(len(data["right"]))
            constraints += [
                parts == data["right"] @ self.move,
                image == data["root"] * self.move + data["left"] @ parts,
            ]
        cost = data["gradient"] @ self.move + cp.sum_squares(image) / 2
        self.conditions = None
        if "levels" in data:
            shortfall = cp.Variable(data["levels"].shape, nonneg=True)
            self.conditions = data["normals"] @ self.move + shortfall >= data["levels"]
            constraints.append(self.conditions)
            cost += data["penalty"] * cp.sum(shortfall)
        self.program = cp.Problem(cp.Minimize(cost), constraints)


class CvxpySteps:
    """Solves the quadratic programs of one Problem. A small one is compiled once, with its data as parameters."""

    def __init__(self, engine: str) -> None:
        self.engine = engine
        self._compiled: _Statement | None = None

    def _stated(self, program: QuadraticProgram) -> _Statement:
        import cvxpy as cp
        from scipy import sparse

        size = len(program.gradient)
        curvature = program.curvature
        data: dict[str, Any] = {"gradient": program.gradient, "lower": program.lower, "upper": program.upper}
        if len(program.levels):
            # A condition that no step inside the trust region can break need not be far away as well.
            unreachable = -2 * np.abs(program.normals) @ np.maximum(-program.lower, program.upper) - 1
            levels = np.maximum(program.levels, unreachable)
            data |= {"normals": program.normals, "levels": levels, "penalty": floats(program.penalty)}
        if size * (size + len(program.levels)) > _MOST_PARAMETERS:
            if "normals" in data:
                data["normals"] = sparse.csr_array(program.normals)
            if 0 < len(curvature.right) < size / 2:
                return _Statement(data | {"root": curvature.root, "left": curvature.left, "right": curvature.right})
            factor = curvature.root * sparse.eye_array(size, format="csr")
            return _Statement(
                data | {"factor": factor + curvature.left @ curvature.right if curvature.left.size else factor}
            )
        data["factor"] = curvature.root * np.eye(size) + curvature.left @ curvature.right
        if self._compiled is None:
            self._compiled = _Statement({name: cp.Parameter(value.shape) for name, value in data.items()})
        for name, value in data.items():
            self._compiled.data[name].save_value(value)
        return self._compiled

    def __call__(self, program: QuadraticProgram) -> QuadraticStep | None:
        """The solution; ``None`` where CVXPY finds none."""
        check_time()
        stated = self._stated(program)
        status = solve_quietly(stated.program, self.engine, _TIGHT.get(self.engine, {}))
        if not status.startswith(("optimal", "user_limit")) or stated.move.value is None:
            return None
        prices = np.empty(0) if stated.conditions is None else floats(stated.conditions.dual_value)
        if not (np.isfinite(stated.move.value).all() and np.isfinite(prices).all()):
            return None
        return QuadraticStep(np.clip(stated.move.value, program.lower, program.upper), prices)
