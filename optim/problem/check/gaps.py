"""What the gap between an objective and its bound is measured against."""

import numpy as np

from ...arrays import Array
from ..flat.matrices import entries
from ..scaled import ScaledProblem
from .program import ROUNDING

_CANCELLED = 1e-3


def _least_stake(problem: ScaledProblem, point: Array) -> float:
    """The least cost of moving a variable by as much as the terms of a row that holds it, or by one whole number."""
    rows, columns, values = entries(problem.matrix)
    row_sizes = (abs(problem.matrix) @ np.abs(point))[rows]
    moves = np.where(problem.integer, 1.0, np.inf)
    np.minimum.at(moves, columns, np.where(row_sizes > 0, row_sizes / np.abs(values), np.inf))
    stakes = np.abs(problem.objective.linear) * np.where(np.isfinite(moves), moves, 0.0)
    return float(stakes[stakes > 0].min()) if stakes.any() else 0.0


def reference(problem: ScaledProblem, point: Array, value: float) -> float:
    """The objective's size at a point, in scaled units.

    A constant in it excuses nothing. Where its terms cancel, a thousandth of them takes its place. Where
    they are all zero, it is so small that the gap allows only for the rounding of the rows.
    """
    objective = problem.objective
    linear = float(objective.linear @ point)
    terms = float(np.abs(objective.linear) @ np.abs(point)) + abs(value - linear)
    size = min(abs(value), abs(value + objective.offset / objective.unit))
    least = _CANCELLED * terms or ROUNDING / problem.gap * _least_stake(problem, point)
    return max(size, problem.floor, least)
