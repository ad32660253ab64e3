"""The Problem of a layout: make the greatest of some standard deviations least, with a fixed total."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from optim.arrays import Array
from optim.dynamics.frequency_grid import MovingGrid
from optim.problem import Constraint, Linear, Problem, Real, Smooth

from .case import Case
from .worst_case import Deviations, worst_case


def shares_variable(case: Case, start: Array) -> Real:
    """Each storey's part, as a multiple of an equal part."""
    return Real("shares", size=case.storeys, lower=case.min_share, upper=case.max_share or case.storeys, start=start)


def layout_problem(
    case: Case, deviations: Callable[[Array], Deviations], start: Array, *, starts: int = 1, context: object = None
) -> Problem:
    """The Problem in the storeys' shares, for any function that gives the watched responses of a layout."""

    @lru_cache(maxsize=4 * case.storeys)
    def remembered(key: bytes) -> Deviations:
        return deviations(np.frombuffer(key))

    def deviation(row: int) -> Smooth:
        def evaluate(shares: Array) -> tuple[float, Array]:
            found = remembered(shares.tobytes())
            return found.values[row], found.gradients[row]

        return Smooth(["shares"], evaluate)

    shares = shares_variable(case, start)
    constraints = [Constraint("total", Linear("shares", case.equal_part), lower=case.amount, upper=case.amount)]
    if case.max_drift:
        first_drift = len(case.watched) - case.storeys
        constraints += [
            Constraint(f"max_drift in storey {storey + 1}", deviation(first_drift + storey), upper=case.max_drift)
            for storey in range(case.storeys)
        ]
    if len(case.responses) == 1:
        return Problem([shares], deviation(0), constraints, starts=starts, context=context)

    typical = remembered(start.tobytes()).values.max()
    greatest = Real("greatest", lower=0, scale=typical)
    constraints += [
        Constraint(f"storey {storey + 1}", [deviation(storey), Linear("greatest", -1)], upper=0, scale=typical)
        for storey in range(case.storeys)
    ]
    return Problem([shares, greatest], Linear("greatest"), constraints, starts=starts, context=context)


def robust_problem(case: Case, start: Array, moving: MovingGrid) -> Problem:
    """The Problem in which each layout meets its own worst spectra. Its context is the grid."""
    return layout_problem(
        case, lambda shares: worst_case(case, shares, case.watched, moving).deviations, start, context=moving
    )
