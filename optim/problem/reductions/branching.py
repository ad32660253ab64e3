"""Whole numbers and choices under a nonlinear Problem: branch and bound over continuous ones.

The bound of a box is a proof only where its Problem is convex. Otherwise the answer is local, and that word is
earned at the end: no change of one whole number by one, or of one choice, may improve on it.
"""

import heapq
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array
from ...deadline import check_time
from ..check.feasibility import TOLERANCE
from ..incumbent import keeping, offer
from ..problem import Problem
from ..solver import Solution
from .base import Reduction, Solve
from .relaxation import Box, Relaxation

_MOST_NODES = 5000
_FEW_POINTS = 1000
_FEW_SOLVES = 200
_MOST_PAIRED = 10
_MOST_UNSOLVED = 50
#: Past this, doubles hold too few fractions to branch on.
_LARGEST = 1e14

Values = Mapping[str, Any]


@dataclass(frozen=True, order=True)
class _Node:
    """A box that is still to be solved, with its parent's objective and solution. The newest of equals comes first."""

    bound: float
    age: int
    box: Box = field(compare=False)
    near: Values | None = field(compare=False)


@dataclass(frozen=True)
class Branching(Reduction):
    """Tries every combination of choices, and branches on whole numbers."""

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.problem)

    def specimen(self) -> Problem:
        return self._relaxation.inside(next(self._relaxation.with_choices_made()))

    def run(self, solve: Solve) -> Solution:
        try:
            return _Search(self._relaxation, solve).run()
        except _Unsolved as stop:
            return Solution("failed", message=str(stop))


class _Unsolved(Exception):
    """The search cannot go on, for the reason that it gives."""


def _is_feasible(found: Solution) -> bool:
    return bool(found.values) and found.max_violation is not None and found.max_violation <= TOLERANCE


class _Search:
    """One run. Objectives are signed so that less is better."""

    def __init__(self, relaxation: Relaxation, solve: Solve) -> None:
        self.relaxation = relaxation
        self.solve = solve
        self.sign = 1.0 if relaxation.problem.sense == "minimise" else -1.0
        self.solved: dict[bytes, Solution] = {}
        self.best: Solution | None = None
        #: A bound on all that has been searched or set aside; −∞ once any of it lacks a proof.
        self.proven = np.inf
        self.unsolved = 0
        self.warnings: tuple[str, ...] = ()

    def _order(self, found: Solution | None) -> tuple[float, float]:
        """Feasible solutions by their objective, and then the others by their violation."""
        if found is None or found.max_violation is None or not found.values or np.isnan(found.objective):
            return np.inf, np.inf
        return (0.0, self.sign * found.objective) if _is_feasible(found) else (found.max_violation, np.inf)

    def _is_better(self, objective: float) -> bool:
        """Whether a signed objective beats the best by more than rounding."""
        least = self._order(self.best)[1]
        return objective < (least - 1e-9 * abs(least) if np.isfinite(least) else least)

    def _set_aside(self, found: Solution, *, is_exact: bool = False) -> None:
        """Note the bound on a box that is searched no further."""
        if found.status == "optimal" and (found.optimality == "global" or is_exact):
            self.proven = min(self.proven, self.sign * (found.objective if found.bound is None else found.bound))
        elif not is_exact:
            self.proven = -np.inf

    def _inside(self, box: Box, near: Values | None) -> Solution:
        check_time()
        with keeping(None):  # the points of a relaxed Problem are not the user's
            return self.solve(self.relaxation.inside(box, near))

    def _at(self, numbers: Array, near: Values | None) -> Solution:
        """The solution with every whole number fixed. It becomes the best if it is."""
        key = (numbers + 0.0).tobytes()
        if key not in self.solved:
            found = self.solved[key] = self._inside(Box(numbers, numbers), near)
            if self._order(found) < self._order(self.best):
                self.best = found
                offer(self.relaxation.as_stated(found.values))
        return self.solved[key]

    def _branch_and_bound(self) -> None:
        nodes = [_Node(-np.inf, age, box, None) for age, box in enumerate(self.relaxation.with_choices_made())]
        ages = itertools.count(-1, -1)
        for _ in range(_MOST_NODES):
            if not nodes or not self._is_better(nodes[0].bound):
                self.proven = min([self.proven, *(node.bound for node in nodes)])
                return
            node = heapq.heappop(nodes)
            for child in self._expanded(node):
                heapq.heappush(nodes, replace(child, age=next(ages)))
        self.proven = -np.inf
        self.warnings = (f"branch and bound was stopped after {_MOST_NODES} nodes; a better design may lie far off",)

    def _expanded(self, node: _Node) -> list[_Node]:
        """Solve a node, and return the parts of it that could still hold a better solution."""
        if node.box.is_point:
            self._set_aside(self._at(node.box.lower, node.near), is_exact=not self.relaxation.has_reals)
            return []
        found = self._inside(node.box, node.near)
        bound = self.sign * found.objective if found.status == "optimal" else node.bound
        if not _is_feasible(found) or not self._is_better(bound):
            self._set_aside(found)
            return []
        if found.optimality != "global":
            self.proven = -np.inf
        numbers = self.relaxation.numbers(found.values)
        self.unsolved += found.status != "optimal"
        if np.abs(numbers).max() > _LARGEST or self.unsolved > _MOST_UNSOLVED:
            raise _Unsolved(found.message or "the whole numbers grow without limit")
        if self._order(self.best)[0]:
            self._at(np.round(numbers), found.values)
        return [_Node(bound, 0, box, found.values) for box in _parts(node.box, numbers)]

    def _moves(self, numbers: Array, *, paired: bool) -> Iterator[Array]:
        """Changes of one choice, or of one whole number by one, and if ``paired`` of two."""
        options = self.relaxation.options
        axes = np.eye(len(numbers))
        for position, allowed in options.items():
            yield from ((option - numbers[position]) * axes[position] for option in allowed)
        steps = [sign * axis for position, axis in enumerate(axes) if position not in options for sign in (1, -1)]
        yield from steps
        if paired and len(steps) <= 2 * _MOST_PAIRED:
            yield from (first + second for first, second in itertools.combinations(steps, 2))

    def _improves(self, numbers: Array) -> bool:
        """Whether these numbers lie inside their bounds, and give a new best."""
        box = self.relaxation.box
        before = self.best
        if np.abs(numbers).max() > _LARGEST or len(self.solved) > 3 * _MOST_NODES:
            raise _Unsolved("the whole numbers were still improving when the search was stopped")
        if ((numbers >= box.lower) & (numbers <= box.upper)).all():
            self._at(numbers, before.values if before else None)
        return self.best is not before

    def _descend(self, *, paired: bool) -> None:
        """Move to better neighbours until there is none, with strides that double while they gain."""
        choices = list(self.relaxation.options)
        before = None
        while self.best is not None and self.best is not before:
            before = self.best
            numbers = np.round(self.relaxation.numbers(before.values))
            for move in self._moves(numbers, paired=paired):
                if self._improves(numbers + move):
                    stride = 2
                    while not move[choices].any() and self._improves(numbers + stride * move):
                        stride *= 2
                    break

    def _try_every_point(self) -> None:
        for numbers in self.relaxation.every_point():
            self._set_aside(self._at(numbers, None), is_exact=not self.relaxation.has_reals)

    def run(self) -> Solution:
        relaxation = self.relaxation
        can_relax = relaxation.is_defined_between_whole_numbers()
        can_branch = can_relax and relaxation.count(choices_only=True) <= _MOST_NODES
        # A plain function may round its argument, and then a relaxed Problem would bound nothing.
        few = (0 if can_relax else _FEW_SOLVES) if relaxation.has_reals else _FEW_POINTS
        if relaxation.plain_functions and relaxation.count() <= few:
            self._try_every_point()
            return self._answer()
        if can_branch:
            self._branch_and_bound()
        else:
            self.proven = -np.inf
            reason = "the choices have too many combinations" if can_relax else "a function takes whole numbers only"
            self.warnings = (f"{reason}, so only neighbours were searched; a better design may lie far off",)
        if self.best is None:
            self._at(relaxation.start, None)
        if self.proven == -np.inf:
            self._descend(paired=not can_branch)
        return self._answer()

    def _answer(self) -> Solution:
        best = self.best
        if best is None or not _is_feasible(best):
            return Solution("failed", message="no feasible choice or whole number was found")
        best = replace(best, values=self.relaxation.as_stated(best.values), warnings=best.warnings + self.warnings)
        if best.status != "optimal":
            return best
        least = self.sign * best.objective
        bound = min(self.proven, least)
        gap = (least - bound) / max(abs(least), self.relaxation.problem.scale or 1e-300)
        if gap <= self.relaxation.problem.gap:
            return replace(best, optimality="global", gap=gap, bound=self.sign * bound)
        return replace(best, optimality="local", gap=None, bound=None)


def _parts(box: Box, numbers: Array) -> list[Box]:
    """The box split at its most fractional free number, with the part nearest to that number last."""
    fractions = np.where(box.lower < box.upper, np.abs(numbers - np.round(numbers)), -1.0)
    index = int(fractions.argmax())
    lower, upper = box.lower[index], box.upper[index]
    nearest = np.round(numbers[index])
    if fractions[index] < 1e-6:
        ranges = [(lower, nearest - 1), (nearest + 1, upper), (nearest, nearest)]
    elif nearest > numbers[index]:
        ranges = [(lower, nearest - 1), (nearest, upper)]
    else:
        ranges = [(nearest + 1, upper), (lower, nearest)]
    return [box.cut(index, least, most) for least, most in ranges if least <= most]
