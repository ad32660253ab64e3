"""A Problem's whole numbers and choices as one vector, and the continuous Problem that a box of them leaves."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array, floats
from ..problem import Problem, bound
from ..terms import Function, Table, Term, Terms, as_terms
from ..variables import Choice, Integer, Real, Variable, spread


@dataclass(frozen=True)
class Box:
    """The least and greatest of each whole number. A choice counts as the index of its option."""

    lower: Array
    upper: Array

    @property
    def is_point(self) -> bool:
        """Whether it fixes every number."""
        return bool((self.lower == self.upper).all())

    def cut(self, index: int, lower: float, upper: float) -> "Box":
        """The part of it in which one number has the given bounds."""
        here = np.arange(len(self.lower)) == index
        return Box(np.where(here, lower, self.lower), np.where(here, upper, self.upper))


def _of_numbers(term: Function) -> Callable[..., Array]:
    """A function of real variables that still hands the user's function its labels and integers."""
    return lambda **named: term.point_function.value(np.hstack([named[name] for name in term.variables]))


class Relaxation:
    """States the Problems in which choices are made, and whole numbers are real inside a box.

    Attributes
    ----------
    box, start
        The whole numbers' own bounds, and their first guess.
    options
        For the position of each choice, the indices of its allowed options.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = bound(problem)
        self._spans: dict[str, slice] = {}
        self.options: dict[int, Array] = {}
        lower: list[float] = []
        upper: list[float] = []
        start: list[float] = []
        for variable in problem.variables:
            first = len(start)
            if isinstance(variable, Choice):
                allowed = [np.flatnonzero(row) for row in variable.mask]
                self.options |= dict(enumerate(allowed, first))
                lower += [each[0] for each in allowed]
                upper += [each[-1] for each in allowed]
                start += [each[0] for each in allowed]
            elif isinstance(variable, Integer):
                lower += variable.bounds.lower.tolist()
                upper += variable.bounds.upper.tolist()
                start += np.round(variable.guess).tolist()
            if len(start) > first:
                self._spans[variable.name] = slice(first, len(start))
        self.box = Box(floats(lower), floats(upper))
        self.start = floats(start)
        self.has_reals = len(self._spans) < len(problem.variables)
        sums = [self.problem.objective, *(each.terms for each in self.problem.constraints)]
        terms = [term for terms in sums for term in as_terms(terms)]
        self.plain_functions = [
            each for each in terms if isinstance(each, Function) and not each.point_function.formula
        ]

    def count(self, *, choices_only: bool = False) -> float:
        """How many combinations there are, of all the numbers or of the choices."""
        counts = np.ones(len(self.start)) if choices_only else self.box.upper - self.box.lower + 1
        for position, options in self.options.items():
            counts[position] = len(options)
        return float(np.exp(min(np.log(counts).sum(), 700)).round())

    def with_choices_made(self) -> Iterator[Box]:
        """A box for each combination of the choices."""
        for picked in itertools.product(*self.options.values()):
            box = self.box
            for position, option in zip(self.options, picked, strict=True):
                box = box.cut(position, option, option)
            yield box

    def every_point(self) -> Iterator[Array]:
        """Each combination of all the numbers."""
        ranges = [np.arange(low, high + 1) for low, high in zip(self.box.lower, self.box.upper, strict=True)]
        return map(floats, itertools.product(*(self.options.get(at, each) for at, each in enumerate(ranges))))

    def is_defined_between_whole_numbers(self) -> bool:
        """Whether the user's functions have values half a step from the start. One that indexes a list has none."""
        half = np.where(self.start < self.box.upper, 0.5, np.where(self.start > self.box.lower, -0.5, 0.0))
        half[list(self.options)] = 0.0
        between = self.start + half
        parts = {name: between[span] for name, span in self._spans.items()}
        parts |= {
            each.name: each.guess
            for each in self.problem.variables
            if isinstance(each, Real) and each.name not in parts
        }
        values = (
            term.point_function.value(np.concatenate([parts[name] for name in term.variables]))
            for term in self.plain_functions
        )
        return all(np.isfinite(value).all() for value in values)

    def numbers(self, values: Mapping[str, Any]) -> Array:
        """The vector of whole numbers, perhaps fractional, in the solution of a relaxed Problem."""
        return floats(np.concatenate([np.atleast_1d(values[name]) for name in self._spans]))

    def as_stated(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The solution of a Problem whose box is a point, with integers and labels."""
        stated = dict(values)
        for variable in self.problem.variables:
            if variable.name in self._spans:
                value = np.round(np.atleast_1d(values[variable.name])).astype(int)
                if isinstance(variable, Choice):
                    value = np.array(variable.options, dtype=object)[value]
                stated[variable.name] = value.tolist()[0] if variable.size is None else value
        return stated

    def _real(self, variable: Variable, box: Box, near: Mapping[str, Any] | None) -> Real:
        start = near[variable.name] if near else None
        if isinstance(variable, Choice):
            made = box.lower[self._spans[variable.name]]
            return Real(variable.name, size=variable.size, lower=made, upper=made)
        lower, upper = variable.bounds
        if span := self._spans.get(variable.name):
            lower, upper = box.lower[span], box.upper[span]
        # A start that is nearly zero would be taken for the variable's size.
        start = variable.guess if start is None else np.where(np.abs(start) < 1e-8 * variable.typical, 0.0, start)
        return Real(variable.name, size=variable.size, lower=lower, upper=upper, scale=variable.typical, start=start)

    def inside(self, box: Box, near: Mapping[str, Any] | None = None) -> Problem:
        """The continuous Problem of a box that makes every choice. Given values ``near``, it has that one start."""
        stated = {variable.name: variable for variable in self.problem.variables}
        reals = {name: self._real(variable, box, near) for name, variable in stated.items()}

        def relaxed(term: Term) -> Term:
            if isinstance(term, Table) and isinstance(choice := stated[term.variable], Choice):
                table = spread(term.values, choice.mask.shape, f"Table on {choice.name!r}")
                return float(table[np.arange(len(table)), box.lower[self._spans[choice.name]].astype(int)].sum())
            if isinstance(term, Function):
                lower, upper = np.hstack([reals[name].bounds for name in term.variables])
                narrowed = term.point_function.narrowed(lower, upper)
                is_discrete = not self._spans.keys().isdisjoint(term.variables)
                source = _of_numbers(term) if is_discrete else term.source
                return replace(term, function=narrowed.value_and_jacobian, point_function=narrowed, source=source)
            return term

        def all_relaxed(terms: Terms) -> list[Term]:
            return [relaxed(term) for term in as_terms(terms)]

        return replace(
            self.problem,
            variables=list(reals.values()),
            objective=all_relaxed(self.problem.objective),
            constraints=[replace(each, terms=all_relaxed(each.terms)) for each in self.problem.constraints],
            starts=1 if near else self.problem.starts,
        )
