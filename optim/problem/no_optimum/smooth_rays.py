"""Evidence that a smooth Problem is unbounded: a feasible ray on which the objective keeps falling."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ..check.nearby.evaluations import Evaluations
from ..check.nearby.steps import Metric, Room, best_step
from ..scaled import ScaledProblem

_RUNG = 4.0
_FARTHEST = 1e60
_MOST_AXES = 50


def _is_feasible(evaluations: Evaluations, point: Array, values: Array) -> bool:
    """Whether the rows hold, to the rounding of their own terms."""
    problem = evaluations.problem
    terms = 1e-14 * (abs(problem.matrix) @ np.abs(point)) + 1e-9 * np.abs(values[1:])
    return bool((evaluations.violations(values) <= terms).all())


def _falls_for_ever(evaluations: Evaluations, origin: Array, direction: Array) -> bool:
    """Whether the objective falls at each fourfold stride out to 1e60, and in the end by no less than before."""
    first = last = evaluations.values(origin)[0]
    falls: list[float] = []
    stride = max(float(np.abs(origin[direction != 0]).max()), 1.0)
    while stride < _FARTHEST:
        point = evaluations.problem.tidy(origin + stride * direction)
        values = evaluations.values(point)
        if not np.isfinite(values[0]):
            # An exponential overflows long before the end of the ray.
            return len(falls) > 3 and falls[-1] > 1e30 * max(abs(first), falls[0])
        if not values[0] < last or not _is_feasible(evaluations, point, values):
            return False
        falls.append(last - values[0])
        last = values[0]
        stride *= _RUNG
    return len(falls) > 10 and falls[-1] >= 0.999 * falls[-10]


def _directions(evaluations: Evaluations, origin: Array, reached: Array) -> Iterator[Array]:
    """Where the solver was heading, straight downhill and along each axis, turned to pass the linear limits."""
    problem = evaluations.problem
    slopes = evaluations.slopes(origin)
    if not np.isfinite(slopes).all():
        return
    linear = np.array([not (row.smooth or row.logs) for row in problem.rows], dtype=bool)
    has_floor = np.isfinite(np.append(problem.row_lower[linear], problem.lower))
    has_ceiling = np.isfinite(np.append(problem.row_upper[linear], problem.upper))
    cone = Room(slopes[1:][linear], np.where(has_floor, 0.0, -np.inf), np.where(has_ceiling, 0.0, np.inf))
    guesses = [reached - problem.start, -slopes[0]]
    for index in np.argsort(-np.abs(slopes[0]))[:_MOST_AXES]:
        axis = 1.0 * (np.arange(problem.size) == index)
        guesses += [axis, -axis]
    for guess in guesses:
        step = best_step(-guess, Metric(np.ones(problem.size)), cone)
        if step and (longest := np.abs(step.move).max()) > 1e-9 * np.abs(guess).max():
            yield step.move / longest
            yield np.round(step.move / longest, 2)


def falling_ray(scaled: ScaledProblem, point: Array | None) -> bool:
    """Whether such a ray is found from the start, or from the scaled point at which a solver gave up."""
    if np.isfinite(scaled.lower).all() and np.isfinite(scaled.upper).all():
        return False
    evaluations = Evaluations(scaled)
    reached = scaled.start if point is None or not np.isfinite(point).all() else scaled.tidy(point)
    with np.errstate(all="ignore"):
        for origin in (scaled.tidy(scaled.start), reached):
            values = evaluations.values(origin)
            if not (np.isfinite(values).all() and _is_feasible(evaluations, origin, values)):
                continue
            if any(_falls_for_ever(evaluations, origin, each) for each in _directions(evaluations, origin, reached)):
                return True
    return False
