"""A nearly linear objective under convex constraints, solved as a series of linear objectives."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, floats
from ...functions.differences import typical_lengths
from ..check.feasibility import is_feasible, violation
from ..check.stationarity import check_smooth
from ..scaled import ScaledProblem
from ..solver import Solution
from ..terms import Linear
from .base import Reduction, Solve

_MOST_SOLVES = 60
_FEW_VARIABLES = 30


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


def _gradient_is_wrong(scaled: ScaledProblem, point: Array) -> bool:
    """Whether the objective's change over a short move in every variable lies outside what its gradients allow."""
    lengths = typical_lengths(point, scaled.lower, scaled.upper, 1.0)
    inward = np.where(scaled.upper - point > point - scaled.lower, 1.0, -1.0)
    move = 1e-4 * inward * lengths * np.random.default_rng(0).random(scaled.size)
    value, gradient = scaled.objective.evaluate(point)
    moved_value, moved_gradient = scaled.objective.evaluate(point + move)
    misfit = abs(moved_value - value - (gradient + moved_gradient) @ move / 2)
    bend = abs((moved_gradient - gradient) @ move)
    return bool(misfit > 0.6 * bend + 1e-3 * np.abs(gradient) @ np.abs(move) + 1e-9 * abs(value))


def _confirmed(scaled: ScaledProblem, point: Array, found: Solution) -> Solution:
    """The answer at a point where the tangent gains nothing, which rests on the gradient alone until values agree."""
    if scaled.size <= _FEW_VARIABLES:
        fault = check_smooth(scaled, point).fault
    elif _gradient_is_wrong(scaled, point):
        fault = "the gradient of the objective disagrees with its values"
    elif not scaled.objective.evaluate(point)[1].any():
        fault = "the objective is level at this point, so its tangent cannot show a minimum"
    else:
        fault = None
    return replace(found, status="failed", optimality=None, message=fault) if fault else found


@dataclass(frozen=True)
class Linearisation(Reduction):
    """Simplicial decomposition: optimise the tangent, then take the best mixture of the points found so far.

    How much the tangent could still gain, by the check's own bound, is the stationarity residual.
    """

    def _tangent(self, scaled: ScaledProblem, gradient: Array, solve: Solve) -> Solution:
        slopes = gradient * scaled.objective.unit / scaled.scale
        terms = [Linear(name, slopes[block.span]) for name, block in scaled.blocks.items()]
        return solve(replace(self.problem, objective=terms, gap=0.1 * self.problem.gap))

    def run(self, solve: Solve) -> Solution:
        scaled = ScaledProblem(self.problem)
        point = scaled.start
        points = np.empty((0, scaled.size))
        weights = np.empty(0)
        residual = np.inf
        for _ in range(_MOST_SOLVES):
            value, gradient = scaled.objective.evaluate(point)
            if not np.isfinite(np.append(gradient, value)).all():
                return Solution("failed", message="the objective or its gradient is not finite at a feasible point")
            found = self._tangent(scaled, gradient, solve)
            if found.status != "optimal" or found.bound is None:
                return found
            if len(points):
                gain = gradient @ point - found.bound / scaled.objective.unit
                residual = max(float(gain), 0.0) / max(abs(value), scaled.floor, 1e-300)
            if residual <= self.problem.gap and is_feasible(scaled, point):
                stationary = replace(
                    found,
                    values=scaled.values(point),
                    objective=scaled.objective.in_user_units(value),
                    optimality="local",
                    gap=None,
                    bound=None,
                    stationarity=residual,
                    max_violation=violation(scaled, point),
                )
                return _confirmed(scaled, point, stationary)
            points = np.vstack([points, scaled.point(found.values)])
            weights = _best_mixture(scaled, points, np.append(weights, 0.0)) if len(weights) else np.ones(1)
            points = points[weights > 1e-12]
            weights = weights[weights > 1e-12]
            point = weights @ points
        message = f"after {_MOST_SOLVES} linear solves the point is not stationary: its residual is {residual:.2g}"
        return Solution("failed", message=message)
