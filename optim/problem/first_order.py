"""Whether a point is a local minimum of a smooth Problem, judged from its evaluators alone."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, floats
from .scaled import ScaledProblem

_ACTIVE = 1e-6
_PROBE = 1e-5
_MOST_PROBED = 200


@dataclass(frozen=True)
class Stationarity:
    """The relative residual of the first-order conditions, their multipliers, and whether a way down remains."""

    residual: float
    multipliers: Array
    saddle: bool


def _probes(problem: ScaledProblem, point: Array, steps: Array) -> Array:
    """The point moved a little either way along each variable, inside the bounds: (2, size, size)."""
    moves = np.diag(steps)
    return floats(np.clip([point + moves, point - moves], problem.lower, problem.upper))


def _most_concave(hessian: Array, held: Array, reference: float) -> Array | None:
    """The direction that keeps the binding constraints in which the Lagrangian seems to curve down, if any."""
    free = np.eye(len(hessian))
    if len(held):
        _, singular, directions = np.linalg.svd(held / np.linalg.norm(held, axis=1, keepdims=True))
        free = directions[int((singular > 1e-8).sum()) :]
    if not len(free):
        return None
    curvatures, directions = np.linalg.eigh(free @ (hessian + hessian.T) @ free.T / 2)
    return floats(directions[:, 0] @ free) if curvatures[0] < -1e-3 * reference else None


def _falls_along(problem: ScaledProblem, point: Array, direction: Array, multipliers: Array, reference: float) -> bool:
    """Confirms concavity by values. Across a kink, differences of gradients can suggest it falsely."""

    def lagrangian(at: Array) -> float:
        return problem.objective.value(at) - float(multipliers @ problem.evaluate_rows(at)[0])

    moved = np.abs(direction) > 1e-9
    room = np.minimum(point - problem.lower, problem.upper - point)[moved] / np.abs(direction[moved])
    length = min(0.01, float(room.min()))
    ahead, here, behind = (lagrangian(problem.tidy(point + side * length * direction)) for side in (1, 0, -1))
    return ahead + behind - 2 * here < -max(1e-4 * length**2, 1e-12) * reference


def stationarity(problem: ScaledProblem, point: Array) -> Stationarity:
    """Test the first- and second-order conditions.

    The gradient may be any average of gradients within 1e-5 of the point. So a minimum at a kink passes, and so
    does one whose objective is zero, where no relative measure of a single gradient could.
    """
    from scipy.optimize import nnls

    value, gradient = problem.objective.evaluate(point)
    values, jacobian = problem.evaluate_rows(point)
    typical = np.maximum(np.abs(point), 1.0)
    near = _ACTIVE * problem.magnitude
    signs = [(row, 1.0) for row in np.flatnonzero(values - problem.row_lower <= near)]
    signs += [(row, -1.0) for row in np.flatnonzero(problem.row_upper - values <= near)]
    identity = np.eye(problem.size)
    normals = np.vstack(
        [
            *(sign * jacobian[row] for row, sign in signs),
            identity[point - problem.lower <= _ACTIVE * typical],
            -identity[problem.upper - point <= _ACTIVE * typical],
        ]
    )
    probes = _probes(problem, point, _PROBE * typical) if problem.size <= _MOST_PROBED else np.empty((2, 0, 0))
    nearby = floats([[problem.objective.evaluate(probe)[1] for probe in side] for side in probes])
    gradients = np.vstack([gradient, nearby.reshape(-1, problem.size)])
    if not (np.isfinite(gradients).all() and np.isfinite(normals).all()):
        return Stationarity(np.inf, np.zeros(len(values)), False)

    reference = max(abs(value), problem.floor, float(np.abs(gradients * typical).max())) or 1.0
    lengths = np.maximum(np.linalg.norm(normals * typical, axis=1), 1e-300)
    for sampled in (gradients[:1], gradients):
        columns = np.vstack([sampled * typical / reference, -normals * typical / lengths[:, None]]).T
        sums_to_one = np.arange(columns.shape[1]) < len(sampled)
        target = np.append(np.zeros(problem.size), 1.0)
        weights = nnls(np.vstack([columns, sums_to_one]), target, maxiter=30 * columns.shape[1])[0]
        weights /= weights[sums_to_one].sum()
        residual = float(np.abs(columns @ weights).max())
        if residual <= 1e-6:
            break
    weights[weights < 1e-10] = 0.0
    prices = weights[~sums_to_one] * reference / lengths
    multipliers = np.zeros(len(values))
    for (row, sign), price in zip(signs, prices, strict=False):
        multipliers[row] += sign * price

    if not probes.size:
        return Stationarity(residual, multipliers, False)
    for row in np.flatnonzero(multipliers):
        nearby -= multipliers[row] * floats([[problem.rows[row].evaluate(at)[1] for at in side] for side in probes])
    widths = np.maximum(np.diag(probes[0] - probes[1]), 1e-300)
    hessian = (nearby[0] - nearby[1]) / widths[:, None] * np.outer(typical, typical)
    held = (normals * typical)[lengths > 1e-300]
    direction = _most_concave(hessian, held, reference)
    saddle = direction is not None and _falls_along(problem, point, direction * typical, multipliers, reference)
    return Stationarity(residual, multipliers, saddle)
