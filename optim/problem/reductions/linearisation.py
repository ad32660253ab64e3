"""A nearly linear objective under convex constraints, solved as a series of linear objectives."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, floats
from ..check import TOLERANCE
from ..scaled import ScaledProblem
from ..solver import Solution
from ..terms import Linear
from .base import Reduction, Solve

_MOST_SOLVES = 60


def _best_mixture(scaled: ScaledProblem, points: Array, weights: Array) -> Array:
    """The convex weights of the points that give the least objective, near the given ones."""
    from scipy.optimize import minimize

    def objective(shares: Array) -> tuple[float, Array]:
        value, gradient = scaled.objective.evaluate(np.maximum(shares, 0) @ points)
        return value / scaled.magnitude, points @ gradient / scaled.magnitude

    total = {"type": "eq", "fun": lambda shares: shares.sum() - 1, "jac": np.ones_like}
    bounds = [(0, 1)] * len(points)
    found = minimize(objective, weights, jac=True, method="SLSQP", bounds=bounds, constraints=total, tol=1e-11)
    shares = np.maximum(found.x, 0)
    return floats(shares / shares.sum())


@dataclass(frozen=True)
class Linearisation(Reduction):
    """Simplicial decomposition: maximise the tangent, then take the best mixture of the points found so far.

    How much the tangent could still gain, by the check's own bound, is the stationarity residual.
    """

    def _tangent(self, scaled: ScaledProblem, gradient: Array, solve: Solve) -> Solution:
        slopes = gradient * scaled.objective.unit / scaled.scale
        terms = [Linear(name, slopes[block.span]) for name, block in scaled.blocks.items()]
        return solve(replace(self.problem, objective=terms, gap=0.1 * self.problem.gap))

    def run(self, solve: Solve) -> Solution:
        scaled = ScaledProblem(self.problem)
        point, points, weights, residual = scaled.start, np.empty((0, scaled.size)), np.empty(0), np.inf
        for _ in range(_MOST_SOLVES):
            value, gradient = scaled.objective.evaluate(point)
            found = self._tangent(scaled, gradient, solve)
            if found.status != "optimal" or found.bound is None:
                return found
            if len(points):
                gain = gradient @ point - found.bound / scaled.objective.unit
                residual = max(float(gain), 0.0) / max(abs(value), scaled.floor, 1e-300)
            if residual <= self.problem.gap and (violation := scaled.violation(point)) <= TOLERANCE:
                return replace(
                    found,
                    values=scaled.values(point),
                    objective=scaled.objective.in_user_units(value),
                    optimality="local",
                    gap=None,
                    bound=None,
                    stationarity=residual,
                    max_violation=violation,
                )
            points = np.vstack([points, scaled.point(found.values)])
            weights = _best_mixture(scaled, points, np.append(weights, 0.0)) if len(weights) else np.ones(1)
            points, weights = points[weights > 1e-12], weights[weights > 1e-12]
            point = weights @ points
        message = f"after {_MOST_SOLVES} linear solves the point is not stationary: its residual is {residual:.2g}"
        return Solution("failed", message=message)
