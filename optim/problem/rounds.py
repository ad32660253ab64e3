"""A local search in rounds, each in units that are chosen afresh at its own start.

Libraries start from a unit curvature and stop on absolute tests, so they work only where everything is of order one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array, floats
from ..functions.differences import typical_lengths
from .scaled import ScaledProblem
from .solver import Attempt

_MOST_ROUNDS = 5
_MOST_SHAKES = 2
_MOST_IDLE_STEPS = 20
_FEASIBLE = 1e-7


def finite_or_zero(values: Array) -> Array:
    """The values, with zero for any that is NaN or infinite."""
    return np.where(np.isfinite(values), values, 0.0)


class Functions(Protocol):
    """The objective and then the rows, at a scaled point."""

    def values(self, point: Array) -> Array:
        """Their values."""

    def slopes(self, point: Array) -> Array:
        """Their gradients, a row each."""


class Frame:
    """A smooth Problem in units in which its variables and slopes are of order one at ``start``.

    Entry 0 of the values and slopes is the objective, less its value at the start. Where a function is not
    defined, the values are NaN.
    """

    def __init__(self, problem: ScaledProblem, functions: Functions, point: Array) -> None:
        self.problem = problem
        self._functions = functions
        slopes = np.abs(finite_or_zero(functions.slopes(point)))
        values = finite_or_zero(functions.values(point))
        self._lengths = _lengths(problem, point, values, slopes)
        sizes = (slopes * self._lengths).max(axis=1)
        # Near a minimum the slope is small, and the value is the better guess of the curvature.
        sizes[0] = max(sizes[0], abs(values[0]) / problem.magnitude)
        misses = np.maximum(problem.row_lower - values[1:], values[1:] - problem.row_upper)
        sizes[1:] = np.maximum(sizes[1:], 0.01 * misses)
        self.sizes = np.where(sizes > 1e-200, sizes, 1.0)
        self._origin = np.append(values[0], np.zeros(len(misses)))
        self.start = point / self._lengths
        self.lower = problem.lower / self._lengths
        self.upper = problem.upper / self._lengths
        self.row_lower = problem.row_lower / self.sizes[1:]
        self.row_upper = problem.row_upper / self.sizes[1:]
        self._least_violation = np.inf
        self._idle_steps = 0
        self._last_slopes: tuple[bytes, Array] | None = None

    def point(self, at: Array) -> Array:
        """The Problem's scaled point, inside its bounds."""
        return floats(np.minimum(np.maximum(at * self._lengths, self.problem.lower), self.problem.upper))

    def values(self, at: Array) -> Array:
        """The objective, and then each row."""
        if math.isfinite(at.sum()):
            values = (self._functions.values(self.point(at)) - self._origin) / self.sizes
            if math.isfinite(values.sum()):
                return floats(values)
        return np.full(len(self.sizes), np.nan)

    def slopes(self, at: Array) -> Array:
        """Their gradients. One that is not finite is given as zero."""
        if self._last_slopes is None or self._last_slopes[0] != at.tobytes():
            slopes = self._functions.slopes(self.point(finite_or_zero(at))) * self._lengths / self.sizes[:, None]
            self._last_slopes = at.tobytes(), finite_or_zero(slopes)
        return self._last_slopes[1].copy()

    def is_hopeless(self, at: Array) -> bool:
        """Whether a search has stayed far from feasible, and come no nearer for many steps. Ask once a step."""
        rows = self.values(at)[1:]
        violation = np.maximum(self.row_lower - rows, rows - self.row_upper).max(initial=0.0)
        self._idle_steps += 1
        if violation < 0.99 * self._least_violation:
            self._least_violation = violation
            self._idle_steps = 0
        return self._least_violation > 1e-3 and self._idle_steps > _MOST_IDLE_STEPS


def _lengths(problem: ScaledProblem, point: Array, values: Array, slopes: Array) -> Array:
    """Each variable's size or scale, cut short where the objective would change a hundredfold over it."""
    widths = problem.upper - problem.lower
    lengths = np.minimum(np.maximum(np.abs(point), 1.0), np.where(widths > 0, widths, 1.0))
    if values[0]:
        steep = 100 * abs(values[0]) / np.maximum(slopes[0], 1e-300)
        lengths = np.minimum(lengths, np.maximum(steep, np.maximum(np.abs(point), 1e-14)))
    # Powers of two change no digit, so a point on a bound stays on it.
    return floats(np.exp2(np.round(np.log2(lengths))))


@dataclass(frozen=True)
class Ending:
    """Where a library stopped, in its frame, and its own account of why."""

    at: Array
    message: str


def rank(problem: ScaledProblem, point: Array | None) -> tuple[float, float]:
    """An order of scaled points: the less violation the better, and among feasible ones the lower objective."""
    if point is None or not np.isfinite(point).all() or not np.isfinite(value := problem.objective.value(point)):
        return np.inf, np.inf
    violation = problem.violation(point) if len(problem.row_lower) else 0.0
    return max(violation, _FEASIBLE), value


def _shaken(problem: ScaledProblem, point: Array, count: int) -> Array:
    """A point moved at random, farther at each count. Where a violation is level, no gradient leads away."""
    lengths = typical_lengths(point, problem.lower, problem.upper, 1.0)
    moved = point + 0.02 * 5**count * lengths * np.random.default_rng(count).uniform(-1, 1, len(point))
    reflected = np.where((moved < problem.lower) | (moved > problem.upper), 2 * point - moved, moved)
    return floats(np.clip(reflected, problem.lower, problem.upper))


def in_rounds(problem: ScaledProblem, functions: Functions, start: Array, run: Callable[[Frame], Ending]) -> Attempt:
    """Run a library from a scaled point, and again for as long as it ends infeasible or far below its units."""
    point = start
    best = start
    best_rank = rank(problem, start)
    message = ""
    shakes = 0
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS if (problem.lower < problem.upper).any() else 0):
            if np.isfinite(functions.values(point)).all():
                frame = Frame(problem, functions, point)
                ending = run(frame)
                message = ending.message
                ended = frame.point(ending.at) if np.isfinite(frame.values(ending.at)).all() else point
                violation, value = ended_rank = rank(problem, ended)
                if ended_rank <= best_rank:
                    best = ended
                    best_rank = ended_rank
                is_far_below = max(abs(value), problem.floor) < 1e-3 * frame.sizes[0]
                if violation <= _FEASIBLE and (not is_far_below or np.allclose(ending.at, frame.start)):
                    break
                if violation <= max(0.5 * rank(problem, point)[0], 1e-4):
                    point = ended
                    continue
            # It is stuck. Other starts, where there are any, do what a shake would.
            if problem.starts > 1 or shakes == _MOST_SHAKES:
                break
            shakes += 1
            point = _shaken(problem, point, shakes)
    return Attempt(best, message=message)
