"""Whole numbers and choices under a nonlinear Problem: branch and bound over continuous ones."""

import heapq
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array, floats
from ..check import TOLERANCE
from ..problem import Problem
from ..scaled import ScaledProblem
from ..solver import Solution
from ..terms import Smooth, Table, Term, Terms, as_terms, names_in
from ..variables import Choice, Integer, Real, Variable, spread
from .base import Reduction, Solve

_MOST_NODES = 5000

Box = Mapping[str, tuple[Array, Array]]


def _with_choices_made(problem: Problem, picks: Mapping[str, Array]) -> Problem:
    """The Problem with each choice held at the option of the given index."""
    known = {variable.name: variable for variable in problem.variables}

    def held(term: Term) -> Term:
        if isinstance(term, Table) and isinstance(choice := known[term.variable], Choice):
            table = spread(term.values, choice.mask.shape, f"Table on {choice.name!r}")
            return float(table[np.arange(len(table)), picks[choice.name]].sum())
        if not (isinstance(term, Smooth) and picks.keys() & set(names_in(term))):
            return term
        names = names_in(term)
        whole = np.concatenate([picks.get(name, np.full(known[name].size or 1, np.nan)) for name in names])
        free, function = np.isnan(whole), term.function
        if not free.any():
            return float(function(whole.astype(float))[0])

        def of_the_rest(rest: Array) -> tuple[float, Array]:
            arguments = whole.copy()
            arguments[free] = rest
            value, gradient = function(arguments)
            return value, floats(gradient)[free]

        return Smooth([name for name in names if name not in picks], of_the_rest)

    def all_held(terms: Terms) -> list[Term]:
        return [held(term) for term in as_terms(terms)]

    return replace(
        problem,
        variables=[each for each in problem.variables if each.name not in picks] or [Real("none", lower=0, upper=0)],
        objective=all_held(problem.objective),
        constraints=[replace(each, terms=all_held(each.terms)) for each in problem.constraints],
    )


def _relaxed(problem: Problem, box: Box, near: Mapping[str, Any] | None) -> Problem:
    """The Problem with whole numbers made real inside a box, started from a parent's solution."""

    def real(variable: Variable) -> Variable:
        if isinstance(variable, Choice):
            return variable
        lower, upper = box.get(variable.name, (variable.lower, variable.upper))
        start = near[variable.name] if near else variable.start
        return Real(variable.name, size=variable.size, lower=lower, upper=upper, scale=variable.scale, start=start)

    return replace(problem, variables=[real(each) for each in problem.variables], starts=1 if near else problem.starts)


@dataclass(frozen=True)
class Branching(Reduction):
    """Tries every combination of choices, and branches on whole numbers. It is as local as its nodes are."""

    def _picks(self) -> Iterator[dict[str, Array]]:
        choices = [each for each in self.problem.variables if isinstance(each, Choice)]
        ways = [itertools.product(*map(np.flatnonzero, each.mask)) for each in choices]
        for picked in itertools.product(*ways):
            yield {each.name: np.array(indices) for each, indices in zip(choices, picked, strict=True)}

    def _root(self) -> Box:
        return {
            each.name: (
                np.ceil(spread(each.lower, each.size or 1, each.name) - 1e-9),
                np.floor(spread(each.upper, each.size or 1, each.name) + 1e-9),
            )
            for each in self.problem.variables
            if isinstance(each, Integer)
        }

    def specimen(self) -> Problem:
        return _relaxed(_with_choices_made(self.problem, next(self._picks())), self._root(), None)

    def run(self, solve: Solve) -> Solution:
        choices = [each for each in self.problem.variables if isinstance(each, Choice)]
        if sum(np.log(each.mask.sum(axis=1)).sum() for each in choices) > np.log(_MOST_NODES):
            return Solution("failed", message=f"the choices have more than {_MOST_NODES} combinations to solve")
        sign = 1.0 if self.problem.sense == "minimise" else -1.0
        order = itertools.count()
        nodes: list[tuple[float, int, dict[str, Array], Box, Mapping[str, Any] | None]] = [
            (-np.inf, next(order), picks, self._root(), None) for picks in self._picks()
        ]
        best, least, local = Solution("failed", message="no choice or whole number is feasible"), np.inf, False
        while nodes and nodes[0][0] < least:
            bound, number, picks, box, near = heapq.heappop(nodes)
            if number > 2 * _MOST_NODES:
                return Solution("failed", message=f"branch and bound did not end in {_MOST_NODES} nodes")
            node = _relaxed(_with_choices_made(self.problem, picks), box, near)
            found = solve(node)
            if found.status != "optimal" and (found.max_violation is None or found.max_violation > TOLERANCE):
                if (scaled := ScaledProblem(node)).violation(scaled.start) <= TOLERANCE:
                    return found
                local = True  # no feasible point was found here, which is not a proof that there is none
                continue
            local = local or found.optimality != "global"
            if found.status == "optimal":
                bound = sign * found.objective
            if bound >= least:
                continue
            if children := _children(box, found.values):
                for child in children:
                    heapq.heappush(nodes, (bound, next(order), picks, child, found.values))
            elif found.status != "optimal":
                return found
            else:
                best, least = self._named(found, picks), bound
        return replace(best, optimality="local", gap=None, bound=None) if local and least < np.inf else best

    def _named(self, found: Solution, picks: Mapping[str, Array]) -> Solution:
        values = {}
        for each in self.problem.variables:
            if isinstance(each, Choice):
                value = np.array(each.options, dtype=object)[picks[each.name]]
            else:
                value = np.atleast_1d(found.values[each.name])
                value = np.round(value).astype(int) if isinstance(each, Integer) else value
            values[each.name] = value.tolist()[0] if each.size is None else value
        return replace(found, values=values)


def _children(box: Box, values: Mapping[str, Any]) -> list[Box]:
    """The box split at its most fractional free element; nothing where every element is fixed."""
    free = [
        (abs(value - round(value)), name, index, value)
        for name, (lower, upper) in box.items()
        for index, value in enumerate(np.atleast_1d(values[name]).tolist())
        if lower[index] < upper[index]
    ]
    if not free:
        return []
    fraction, name, index, value = max(free)
    lower, upper = box[name]
    cuts = [(lower[index], np.floor(value)), (np.ceil(value), upper[index])]
    if fraction < 1e-6:
        cuts = [(round(value), round(value)), (lower[index], round(value) - 1), (round(value) + 1, upper[index])]
    at = np.arange(len(lower)) == index
    return [{**box, name: (np.where(at, low, lower), np.where(at, high, upper))} for low, high in cuts if low <= high]
