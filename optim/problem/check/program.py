"""A linear program as arrays, with the two things that can be verified of it: a point, and a bound.

Every measure here is relative to the terms of one row or one column at the point, so none depends on the units.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...arrays import Array, floats
from ..flat.matrices import Matrix, entries, least_squares, weighted

#: The share of a row's terms by which a point may miss it.
LINEAR_TOLERANCE = 1e-9
#: The share of a sum's terms that is put down to rounding, in the data or in the arithmetic.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Program:
    """Minimise ``costs @ x``, with ``row_lower ≤ matrix @ x ≤ row_upper`` and ``lower ≤ x ≤ upper``.

    Parameters
    ----------
    whole
        Which variables are whole numbers.
    row_scale
        The magnitude that the user stated for each row, or zero.
    row_offset
        The constant that was taken from each row and its bounds, and left its rounding error there.
    curved
        The rows that also hold a log-sum, and so imply no bound on a variable.
    """

    costs: Array
    matrix: Matrix
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    whole: Array
    row_scale: Array | float = field(default=0.0, kw_only=True)
    row_offset: Array | float = field(default=0.0, kw_only=True)
    curved: Array | bool = field(default=False, kw_only=True)

    @cached_property
    def sizes(self) -> Matrix:
        """The matrix without its signs."""
        return abs(self.matrix)

    def within(self, lower: Array, upper: Array) -> Self:
        """The program with other bounds on its variables."""
        other = replace(self, lower=lower, upper=upper)
        vars(other)["sizes"] = self.sizes
        return other

    def movable(self, point: Array) -> Array:
        """The real variables that are off their bounds. The others are exact, and excuse no violation."""
        return np.asarray(~self.whole & (point > self.lower) & (point < self.upper))

    def excess(self, values: Array) -> Array:
        """How far each row's value lies outside its bounds."""
        return floats(np.maximum(np.maximum(self.row_lower - values, values - self.row_upper), 0.0))

    def row_sizes(self, point: Array) -> Array:
        """What each row's violation is measured against: its movable terms, and the rounding of all of them."""
        movable = self.sizes @ np.where(self.movable(point), np.abs(point), 0.0)
        every = self.sizes @ np.abs(point) + np.abs(self.row_offset)
        return floats(np.where(self.row_scale, self.row_scale, movable) + ROUNDING / LINEAR_TOLERANCE * every)

    def violation(self, point: Array) -> float:
        """The largest violation of a row, as a share of its size, and at most 1."""
        return worst_share(self.excess(self.matrix @ point), self.row_sizes(point))

    def moved_onto_rows(self, point: Array) -> Array:
        """The nearest point, in relative terms, that meets the violated rows and keeps the binding ones.

        An element that the move all but wipes out was only noise, and is put exactly at zero or on its bound.
        """
        values = self.matrix @ point
        sizes = self.sizes @ np.abs(point)
        slack = np.minimum(values - self.row_lower, self.row_upper - values)
        rows = np.flatnonzero((slack <= 1e-7 * sizes) & (sizes > 0))
        shortfall = np.clip(values, self.row_lower, self.row_upper) - values
        room = np.minimum(point - self.lower, self.upper - point)
        lengths = np.minimum(np.abs(point), room) * self.movable(point)
        slopes = weighted(self.matrix[rows], 1 / sizes[rows], lengths)
        move = lengths * least_squares(slopes, shortfall[rows] / sizes[rows])
        return self.snapped(np.clip(point + move, self.lower, self.upper), 1e-3 * np.abs(move))

    def snapped(self, point: Array, reach: Array | float) -> Array:
        """The point with each element that lies within ``reach`` of a bound, or of zero, put there."""
        for level in (np.clip(0.0, self.lower, self.upper), self.lower, self.upper):
            point = np.where(np.abs(point - level) <= reach, level, point)
        return point

    def mended(self, point: Array, tolerance: float = LINEAR_TOLERANCE) -> Array | None:
        """A solver's point, rid of its rounding errors until it is feasible; ``None`` where that fails."""
        point = np.clip(point, self.lower, self.upper)
        for reach in (0.0, 1e-12, 1e-9):
            trial = self.snapped(point, reach)
            for _ in range(3):
                if self.violation(trial) <= tolerance:
                    return trial
                trial = self.moved_onto_rows(trial)
        return None

    @cached_property
    def implied_bounds(self) -> tuple[Array, Array]:
        """The variables' lower and upper bounds, with infinite ones replaced by what the rows imply."""
        rows, columns, values = entries(self.matrix)
        lower = self.lower.copy()
        upper = self.upper.copy()
        for _ in range(3):
            was_open = np.isinf(lower).sum() + np.isinf(upper).sum()
            for slopes, limits in ((values, self.row_upper), (-values, -self.row_lower)):
                least = slopes * np.where(slopes > 0, lower[columns], upper[columns])
                reach = _room_beside(rows, least, np.where(self.curved, np.inf, limits)) / slopes
                caps = (slopes > 0) & np.isinf(self.upper[columns])
                floors = (slopes < 0) & np.isinf(self.lower[columns])
                np.minimum.at(upper, columns[caps], reach[caps])
                np.maximum.at(lower, columns[floors], reach[floors])
            if np.isinf(lower).sum() + np.isinf(upper).sum() in (0, was_open):
                break
        return np.minimum(lower, self.upper), np.maximum(upper, self.lower)


def _room_beside(rows: Array, least: Array, limits: Array) -> Array:
    """For each entry, the most that its term can be, where the row's other terms are at their ``least``."""
    endless = np.isinf(least)
    finite = np.where(endless, 0.0, least)
    totals = np.bincount(rows, finite, len(limits))
    rounding = ROUNDING * np.bincount(rows, np.abs(finite), len(limits))
    others_endless = np.bincount(rows, endless, len(limits))[rows] > endless
    return floats(np.where(others_endless, np.inf, (limits - totals + rounding)[rows] + finite))


def worst_share(excess: Array, sizes: Array) -> float:
    """The largest excess as a share of its size, and at most 1. It is infinite where an excess is not finite."""
    if not np.isfinite(excess).all():
        return np.inf
    violated = excess > 0
    return float((excess[violated] / np.fmax(sizes, excess)[violated]).max(initial=0.0))
