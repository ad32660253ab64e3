"""A primal-dual interior-point method whose linear systems have one unknown for each constraint.

It is Mehrotra's predictor-corrector. A log-sum row stands for one cone an element, so the central path keeps its slack
that many times further from its bound. Without that the iterates jam against the curved boundary.
"""

from dataclasses import replace

import numpy as np

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.problem import Attempt

from .separable import Separable

_MOST_STEPS = 600
_FAR = 1e3


def _with_slacks(problem: Separable) -> Separable:
    """The same Problem with a bounded variable for each row, so that every row equals zero."""
    count = len(problem.row_lower)
    zeros = np.zeros(count)
    return replace(
        problem,
        costs=np.append(problem.costs, zeros),
        gains=np.append(problem.gains, zeros),
        matrix=np.hstack([problem.matrix, -np.eye(count)]),
        weights=np.hstack([problem.weights, np.zeros((count, count))]),
        reference=np.append(problem.reference, zeros + 1),
        lower=np.append(problem.lower, problem.row_lower),
        upper=np.append(problem.upper, problem.row_upper),
    )


def _solve(matrix: Array, right: Array) -> Array:
    """A small symmetric system, equilibrated, and by least squares in case rows are dependent."""
    if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
        raise np.linalg.LinAlgError  # LAPACK would say so on standard output
    scale = 1 / np.sqrt(np.maximum(np.diag(matrix), 1e-300))
    return floats(scale * np.linalg.lstsq(matrix * np.outer(scale, scale), scale * right, rcond=1e-15)[0])


class _Path:
    """The iterate. ``room`` is the distance to each bound and ``prices`` its multiplier: lower bounds, then upper."""

    def __init__(self, problem: Separable, start: Array) -> None:
        self.problem = p = _with_slacks(problem)
        self.moves = p.lower < p.upper
        self.logged = np.flatnonzero(p.gains + p.weights.sum(axis=0))
        self.bounded = np.isfinite([p.lower, p.upper]) & self.moves
        self.signs = floats([[1.0], [-1.0]]) * self.bounded
        self.shares = self.bounded * np.append(np.ones(len(start)), np.maximum((p.weights > 0).sum(axis=1), 1))

        self.point = np.append(start, np.zeros(len(problem.row_lower)))
        self.point[len(start) :] = self._rows(self.point)
        typical = np.append(np.maximum(np.abs(start), 1.0), 1 + np.abs(problem.matrix) @ np.abs(start))
        margin = 0.1 * np.minimum(typical, p.upper - p.lower)
        self.point = np.clip(self.point, p.lower + margin, p.upper - margin)
        self.room = self.first_room = np.where(self.bounded, [self.point - p.lower, p.upper - self.point], 1.0)
        self.first_level = max(float(np.abs(p.costs * typical).max()), float(p.gains.max()), 1e-3)
        self.prices = self.shares * self.first_level / self.room
        self.multipliers = np.where(p.weights.any(axis=1), self.prices[0, len(start) :], 0.0)

    def _logs(self, point: Array) -> tuple[Array, Array]:
        """The logarithms and their derivatives."""
        logs, slopes = np.zeros((2, len(point)))
        part = point[self.logged]
        reference = self.problem.reference[self.logged]
        logs[self.logged] = np.log1p(part / reference)
        slopes[self.logged] = 1 / (part + reference)
        return logs, slopes

    def _rows(self, point: Array) -> Array:
        return floats(self.problem.matrix @ point + self.problem.weights @ self._logs(point)[0])

    def error(self) -> float:
        """The larger of the relative infeasibility and duality gap. It also linearises the Problem for `advance`."""
        p = self.problem
        logs, slopes = self._logs(self.point)
        self.jacobian = p.matrix + p.weights * slopes
        self.curvature = (p.gains + self.multipliers @ p.weights) * slopes**2
        self.primal = -(p.matrix @ self.point + p.weights @ logs)
        self.dual = (
            p.costs - p.gains * slopes - self.multipliers @ self.jacobian - (self.signs * self.prices).sum(axis=0)
        )
        size = max(abs(float(p.costs @ self.point - p.gains @ logs)), 1e-3)
        gap = (self.room * self.prices).sum() + np.abs(self.dual * self.moves) @ (1 + np.abs(self.point))
        infeasibility = np.abs(self.primal) / (1 + np.abs(p.matrix) @ np.abs(self.point))
        return float(max(gap / size, 10 * infeasibility.max(initial=0.0)))

    def advance(self) -> None:
        """One predictor-corrector step."""
        # A variable that is far from every bound would swamp the system, as one with no bound would.
        free = np.where(self.bounded, self.room, np.inf).min(axis=0) > _FAR * (1 + np.abs(self.point))
        ease = self.moves / (self.curvature + (self.prices / self.room).sum(axis=0) + 1e-9 * free)
        normal = (self.jacobian * ease) @ self.jacobian.T

        def direction(wanted: Array) -> tuple[Array, Array, Array, float]:
            pull = (self.signs * wanted / self.room).sum(axis=0) - self.dual
            multipliers = _solve(normal, self.primal - self.jacobian @ (ease * pull))
            point = ease * (multipliers @ self.jacobian + pull)
            prices = (wanted - self.signs * self.prices * point) / self.room
            shrink = max((-self.signs * point / self.room).max(), (-prices / (self.prices + ~self.bounded)).max())
            return point, multipliers, prices, 1 / max(float(shrink), 1e-9)

        products = self.room * self.prices
        point, _, prices, reach = direction(-products)
        length = min(reach, 1.0)
        level = max((1 - length) ** 2, 1e-3) * products.sum() / max(self.shares.sum(), 1.0)
        point, multipliers, prices, reach = direction(
            level * self.shares - products - length * self.signs * point * prices
        )
        length = min(0.95 * reach, 1.0)
        self.point = self.point + length * point
        self.room = self.room + length * self.signs * point
        self.prices = self.prices + length * prices
        self.multipliers = self.multipliers + length * multipliers

    def on_bounds(self) -> Array:
        """The point with the variables that are heading for a bound put on it, if the rest can make up for that."""
        p = self.problem
        heading = (self.room / self.first_room) ** 2 < 1e3 * self.room * self.prices / self.first_level
        point = np.where(heading[0], p.lower, np.where(heading[1], p.upper, self.point))
        jacobian = self.jacobian
        ease = (self.moves & ~heading[0] & ~heading[1]) * self.room.min(axis=0) ** 2
        point = point + ease * (_solve((jacobian * ease) @ jacobian.T, -self._rows(point)) @ jacobian)
        point = np.clip(point, p.lower, p.upper)
        feasible = np.abs(self._rows(point)) <= 1e-10 * (1 + np.abs(p.matrix) @ np.abs(point))
        no_worse = p.costs @ (point - self.point) <= 1e-9 * abs(p.costs @ self.point)
        return floats(point if feasible.all() and no_worse and not p.gains.any() else self.point)


def interior_point(problem: Separable, start: Array) -> Attempt:
    """The best iterate found. Where it is not near an optimum, the Problem is likely infeasible or unbounded."""
    path = _Path(problem, start)
    best = Attempt(None)
    least = np.inf
    idle_steps = 0
    for _ in range(_MOST_STEPS):
        check_time()
        error = path.error()
        if not error < 1e30 or np.abs(path.multipliers).max(initial=0.0) > 1e14 * path.first_level:
            break
        idle_steps = 0 if error < least else idle_steps + 1
        if error < least:
            least = error
            best = Attempt((path.on_bounds() if error < 1e-10 else path.point)[: len(start)], path.multipliers)
        if error < 1e-10 or (idle_steps > 5 and least < 1e-7):
            break
        try:
            path.advance()
        except np.linalg.LinAlgError:
            break
    return best if least < 1e-6 else replace(best, message="no convergence: it may be infeasible or unbounded")
