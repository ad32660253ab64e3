"""Multistart, shared by the solvers that search locally."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, floats
from .rounds import rank
from .scaled import ScaledProblem
from .solver import Attempt

_SCREENED_PER_START = 4


def scattered(problem: ScaledProblem, count: int) -> Array:
    """Points spread over the bounds; by ratio where a positive range spans decades."""
    shares = (np.random.default_rng(0).random((count, problem.size)).argsort(axis=0) + 0.5) / count
    reach = 3 * np.maximum(np.abs(problem.start), 1)
    low = np.where(np.isfinite(problem.lower), problem.lower, problem.start - reach)
    high = np.where(np.isfinite(problem.upper), problem.upper, problem.start + reach)
    wide = (low > 0) & (high > 30 * low)
    near_low = np.maximum(low, problem.start / 10)
    near_high = np.minimum(high, problem.start * 10)
    by_ratio = near_low * (np.where(wide, near_high, 1) / np.where(wide, near_low, 1)) ** shares
    return floats(np.where(wide, by_ratio, low + shares * (high - low)))


def best_of_starts(problem: ScaledProblem, search: Callable[[Array], Attempt]) -> Attempt:
    """The best of local searches from the stated start and from the most promising of scattered points."""
    starts = [problem.start]
    if problem.starts > 1 and (problem.lower < problem.upper).any():
        candidates = scattered(problem, _SCREENED_PER_START * problem.starts)
        starts += sorted(candidates, key=lambda point: rank(problem, point))[: problem.starts - 1]
    attempts = [search(start) for start in starts]
    return attempts[0] if len(attempts) == 1 else min(attempts, key=lambda each: rank(problem, each.point))
