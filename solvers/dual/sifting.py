"""Keeps a large linear program's time linear in its size.

An interior-point method needs ever more steps as a grid is refined. So neighbouring variables are first tied together
in blocks. That small program's multipliers settle most variables on a bound, and only the doubtful ones are solved for.
"""

from dataclasses import replace

import numpy as np

from optim.arrays import Array
from optim.problem import Attempt

from .interior import interior_point
from .separable import Separable

_SMALL = 3000
_BLOCK = 16


def _around(problem: Separable, base: Array, costs: Array, matrix: Array, upper: Array) -> Separable:
    """The program in moves away from ``base``, which go from zero to ``upper``."""
    zeros = np.zeros(len(costs))
    used = problem.matrix @ base
    row_bounds = problem.row_lower - used, problem.row_upper - used
    return Separable(costs, zeros, matrix, 0 * matrix, zeros + 1, zeros, upper, *row_bounds)


def _coarse_multipliers(problem: Separable) -> Array | None:
    firsts = np.arange(0, len(problem.costs), _BLOCK)
    costs, matrix = (np.add.reduceat(each, firsts, axis=-1) for each in (problem.costs, problem.matrix))
    upper = np.minimum.reduceat(problem.upper - problem.lower, firsts)
    found = sift(_around(problem, problem.lower, costs, matrix, upper), np.minimum(upper / 2, 1))
    return None if found.message else found.multipliers


def sift(problem: Separable, start: Array) -> Attempt:
    """Solve a Problem; a large linear one through smaller ones."""
    linear = not (problem.gains.any() or problem.weights.any())
    large = linear and len(start) > _SMALL and np.isfinite(problem.lower).all()
    if not large or (multipliers := _coarse_multipliers(problem)) is None:
        return interior_point(problem, start)
    sizes = np.abs(problem.costs) + np.abs(multipliers) @ np.abs(problem.matrix) + 1e-300
    reduced = (problem.costs - multipliers @ problem.matrix) / sizes
    raised = (reduced < 0) & np.isfinite(problem.upper)
    doubt = np.where(raised, -reduced, reduced)
    working = doubt <= np.quantile(doubt, 2 / _BLOCK)
    while working.mean() < 0.5:
        point = np.where(raised & ~working, problem.upper, problem.lower)
        room = (problem.upper - problem.lower)[working]
        found = sift(
            _around(problem, point, problem.costs[working], problem.matrix[:, working], room), np.minimum(room / 2, 1)
        )
        if found.message or found.point is None or found.multipliers is None:
            break
        reduced = (problem.costs - found.multipliers @ problem.matrix) / sizes
        misplaced = ~working & (np.where(raised, -reduced, reduced) < -1e-9)
        if not misplaced.any():
            point[working] += found.point
            return replace(found, point=point)
        working |= misplaced
    return interior_point(problem, start)
