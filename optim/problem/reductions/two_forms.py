"""A function of two linear forms, maximised globally through linear objectives.

The reachable pairs form a convex set in the plane, and the maximum lies on its upper edge. Each linear solve gives a
point of the edge and a line that supports it. Chords between neighbouring points are reachable, and the lines enclose
everything that is: the function's peak on the chords is the answer, and its peak on the lines bounds the gap.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, floats
from ..check.feasibility import TOLERANCE, violation
from ..scaled import ScaledProblem
from ..solver import Solution
from ..terms import Linear, OfTwoForms
from .base import Reduction, Solve

_MOST_SOLVES = 80
_AIMED_GAP = 1e-7


@dataclass(frozen=True)
class _Support:
    """A point of the edge, and the line normal · pair = level that nothing reachable passes."""

    angle: float
    level: float
    pair: Array
    solution: Solution | None

    @property
    def normal(self) -> Array:
        return floats([np.cos(self.angle), np.sin(self.angle)])


@dataclass(frozen=True)
class _Stretch:
    """The edge between two supports: the peak on their chord, its place, and the peak on their lines."""

    right: _Support
    left: _Support
    value: float
    share: float
    bound: float


class _Unsolved(Exception):
    """A linear solve did not pass the check."""


@dataclass(frozen=True)
class EdgeSearch(Reduction):
    """Maximises `OfTwoForms`."""

    term: OfTwoForms

    def run(self, solve: Solve) -> Solution:
        try:
            return _Search(self, solve).run()
        except _Unsolved as stop:
            failed: Solution = stop.args[0]
            return failed


class _Search:
    """One run, in coordinates in which the point of greatest first form is (1, 1)."""

    def __init__(self, reduction: EdgeSearch, solve: Solve) -> None:
        self.problem = reduction.problem
        self.term = reduction.term
        self.solve = solve
        self.forms = floats([self.term.first, self.term.second])
        self.first = self._linear(self.term.first, None)
        self.units = np.maximum(self.forms @ self.first.values[self.term.variable], 1e-300)

    def _linear(self, coefficients: Array, scale: float | None) -> Solution:
        found = self.solve(replace(self.problem, objective=Linear(self.term.variable, coefficients), scale=scale))
        if found.status != "optimal":
            raise _Unsolved(found)
        return found

    def _support(self, angle: float) -> _Support:
        found = self._linear(floats([np.cos(angle), np.sin(angle)]) / self.units @ self.forms, 1.0)
        pair = self.forms @ found.values[self.term.variable] / self.units
        return _Support(angle, found.bound or 0.0, pair, found)

    def _function(self, pairs: Array) -> Array:
        pairs = np.maximum(pairs, 1e-12) * self.units
        return self.term.function(pairs[..., 0].ravel(), pairs[..., 1].ravel()).reshape(pairs.shape[:-1])

    def _gradient(self, pair: Array) -> Array:
        pair = np.maximum(pair, 2e-12)
        steps = 1e-5 * np.diag(pair)
        ahead, behind = self._function(floats([pair + steps, pair - steps]))
        return floats((ahead - behind) / (2e-5 * pair))

    def _peaks(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """The greatest value on each segment and its place, by sampling that closes in on the best."""
        rows = np.arange(len(starts))
        shares = np.tile(np.linspace(0, 1, 33), (len(starts), 1))
        for _ in range(5):
            values = self._function(starts[:, None] + shares[..., None] * (ends - starts)[:, None])
            best = values.argmax(axis=1)
            peak = values[rows, best]
            place = shares[rows, best]
            low, high = (shares[rows, np.clip(best + step, 0, shares.shape[1] - 1)] for step in (-1, 1))
            shares = np.linspace(low, high, 13, axis=1)
        return peak, place

    def _stretch(self, right: _Support, left: _Support) -> _Stretch:
        # Rounding can put the meeting of two nearly parallel lines far away; the edge lies between the two points.
        feet = [each.pair + (each.level - each.normal @ each.pair) * each.normal for each in (right, left)]
        along = floats([-right.normal[1], right.normal[0]])
        reach = (left.level - left.normal @ feet[0]) / np.sin(left.angle - right.angle)
        if left.angle - right.angle < 1.5:
            reach = min(reach, float(np.linalg.norm(feet[1] - feet[0])))
        corner = feet[0] + max(reach, 0.0) * along
        if left.solution is None:
            feet[1] = corner
        values, shares = self._peaks(floats([right.pair, feet[0], corner]), floats([left.pair, corner, feet[1]]))
        return _Stretch(right, left, float(values[0]), float(shares[0]), float(values.max()))

    def _split(self, stretch: _Stretch, follow_gradient: bool) -> list[_Stretch] | None:
        """The stretch in two parts; ``None`` where another solve could not tighten it."""
        right = stretch.right
        left = stretch.left
        if left.solution is None:
            return [self._stretch(right, self._support(np.pi))]
        chord = left.pair - right.pair
        normals = [floats([chord[1], -chord[0]])]
        if follow_gradient:
            normals.insert(0, self._gradient(right.pair + stretch.share * chord))
        for normal in normals:
            angle = float(np.arctan2(normal[1], normal[0]))
            if right.angle + 1e-9 < angle < left.angle - 1e-9:
                middle = self._support(angle)
                return [self._stretch(right, middle), self._stretch(middle, left)]
        return None

    def run(self) -> Solution:
        right = _Support(0.0, (self.first.bound or 0.0) / self.units[0], np.ones(2), self.first)
        top = self._support(np.pi / 2)
        # The first form is positive, which closes the polygon on the left without a solve.
        stretches = [self._stretch(right, top), self._stretch(top, _Support(np.pi, 0.0, top.pair, None))]
        settled: list[_Stretch] = []
        for count in range(_MOST_SOLVES):
            best = max(stretches + settled, key=lambda each: each.value)
            reference = max(abs(best.value), self.problem.scale or 1e-300)
            widest = max(stretches, key=lambda each: each.bound, default=None)
            if widest is None or widest.bound - best.value <= _AIMED_GAP * reference:
                break
            stretches = [each for each in stretches if each is not widest]
            excess = widest.bound - best.value
            parts = self._split(widest, follow_gradient=count % 3 != 2)
            if parts is None:
                settled.append(widest)
            elif (
                excess <= 0.1 * self.problem.gap * reference and max(p.bound for p in parts) > widest.bound - excess / 9
            ):
                settled += parts  # what is left is the linear solves' own gap
            else:
                stretches += parts
        best = max(stretches + settled, key=lambda each: each.value)
        return self._answer(best, max(each.bound for each in stretches + settled))

    def _answer(self, best: _Stretch, bound: float) -> Solution:
        one = best.right.solution or self.first
        other = best.left.solution or one
        values = {name: (1 - best.share) * one.values[name] + best.share * other.values[name] for name in one.values}
        pair = self.forms @ values[self.term.variable] / self.units
        # The linear objective that is tangent to the function has the function's multipliers.
        gradient = self._gradient(pair)
        length = float(np.linalg.norm(gradient))
        tangent = self._support(float(np.arctan2(gradient[1], gradient[0])))
        prices = (tangent.solution or one).multipliers
        value, tangent_value = self._function(floats([pair, tangent.pair])).tolist()
        if tangent.solution and tangent_value >= value:
            values = dict(tangent.solution.values)
            value = tangent_value

        scaled = ScaledProblem(replace(self.problem, objective=0.0))
        missed = violation(scaled, scaled.point(values))
        gap = max(bound - value, 0.0) / max(abs(value), self.problem.scale or 1e-300)
        if not (gap <= self.problem.gap and missed <= TOLERANCE):
            message = f"the search along the edge ended with a gap of {gap:.2g} and a violation of {missed:.2g}"
            return Solution("failed", message=message, warnings=one.warnings)
        return replace(
            one,
            values=values,
            objective=value,
            gap=gap,
            bound=max(bound, value),
            max_violation=missed,
            multipliers={name: length * price for name, price in prices.items()},
        )
