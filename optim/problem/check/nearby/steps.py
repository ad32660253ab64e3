"""The best step of a quadratic model under linear limits.

In coordinates that make the model's curvature one, it is the point of a polyhedron nearest to the free minimum.
That is a least-squares problem in non-negative multipliers (Lawson and Hanson's least distance programming).
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, floats
from ....deadline import check_time


@dataclass(frozen=True)
class Metric:
    """A positive curvature.

    It is one along each variable when that is measured in its ``widths``, except along ``directions``
    (orthonormal rows, in those same units), where it is ``curvatures``.
    """

    widths: Array
    directions: Array | None = None
    curvatures: Array | None = None

    def _stretched(self, vectors: Array) -> Array:
        if self.directions is None or self.curvatures is None:
            return vectors
        return floats(vectors + (vectors @ self.directions.T * (self.curvatures**-0.5 - 1)) @ self.directions)

    def of_slopes(self, slopes: Array) -> Array:
        """Gradients, a row each, in the coordinates of unit curvature."""
        return self._stretched(slopes * self.widths)

    def to_move(self, step: Array) -> Array:
        """A step in those coordinates as a move of the point."""
        return floats(self._stretched(step) * self.widths)


@dataclass(frozen=True)
class Room:
    """least ≤ change ≤ most, for the change in each row (``jacobian @ move``) and then in each variable."""

    jacobian: Array
    least: Array
    most: Array

    def changes(self, move: Array) -> Array:
        """The change in each row and variable."""
        return floats(np.append(self.jacobian @ move, move))

    def normals(self, limits: Array) -> Array:
        """The gradients of the rows and variables of the given indices."""
        rows, size = self.jacobian.shape
        normals = np.zeros((len(limits), size))
        is_row = limits < rows
        normals[is_row] = self.jacobian[limits[is_row]]
        normals[~is_row, limits[~is_row] - rows] = 1.0
        return normals


@dataclass(frozen=True)
class Step:
    """A move, what the model gains by it, and the multiplier of each limit: positive at its least."""

    move: Array
    gain: float
    prices: Array


def non_negative_fit(columns: Array) -> Array | None:
    """The weights ≥ 0 that bring a sum of columns nearest to (0, …, 0, 1); ``None`` where they were not found."""
    from scipy.optimize import nnls

    check_time()
    target = np.zeros(len(columns))
    target[-1] = 1.0
    try:
        return floats(nnls(columns, target, maxiter=30 * columns.shape[1] + 100)[0])
    except (RuntimeError, ValueError):
        return None


def _nearest(normals: Array, levels: Array, size: float) -> tuple[Array, Array] | None:
    """The shortest vector with normals @ vector ≥ levels, and its multipliers. ``size`` guesses its length."""
    weights = non_negative_fit(np.vstack([normals.T, levels / size]))
    if weights is None or (remainder := 1 - weights @ levels / size) < 1e-13:
        return None
    prices = weights * size / remainder
    return prices @ normals, prices


def best_step(gradient: Array, metric: Metric, room: Room) -> Step | None:
    """The move inside the room that minimises gradient · move + ½ curvature · move²; ``None`` where there is none."""
    pull = metric.of_slopes(gradient)
    step = -pull
    prices = np.zeros(len(room.least))
    considered = np.zeros((2, len(prices)), dtype=bool)
    considered[:, room.least == room.most] = True
    solved = not considered.any()
    while True:
        changes = room.changes(metric.to_move(step))
        broken = np.array([changes < room.least, changes > room.most]) & ~considered
        if solved and not broken.any():
            break
        considered |= broken
        sides, limits = np.nonzero(considered)
        signs = 1.0 - 2.0 * sides
        normals = metric.of_slopes(room.normals(limits)) * signs[:, None]
        norms = np.linalg.norm(normals, axis=1)
        norms[norms == 0] = np.inf
        normals /= norms[:, None]
        levels = np.where(sides, -room.most[limits], room.least[limits]) / norms + normals @ pull
        size = max(float(np.linalg.norm(pull)), float(levels.max()), 1e-300)
        if (found := _nearest(normals, levels, size)) is None:
            return None
        step = found[0] - pull
        prices = floats(np.bincount(limits, signs * found[1] / norms, len(prices)))
        solved = True
    rows = len(room.jacobian)
    move = np.clip(metric.to_move(step), room.least[rows:], room.most[rows:])
    move = np.where(prices[rows:] > 0, room.least[rows:], np.where(prices[rows:] < 0, room.most[rows:], move))
    # Written as a sum of parts that are not negative, the gain loses no digits to a huge cost on a bound.
    pressed = np.where(prices > 0, room.least, np.where(prices < 0, room.most, 0.0))
    return Step(move, float(step @ step / 2 - prices @ pressed), prices)
