"""A Problem whose stepped factors are whole numbers of steps, but whose user speaks of the factors themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from optim.arrays import Array, floats
from optim.problem import Constraint, Linear, Problem, Real, Smooth
from optim.problem.binding import Binder
from optim.problem.problem import described
from optim.problem.terms import Function, Term, names_in


@dataclass(frozen=True, eq=False)
class SteppedProblem(Problem):
    """Constraints that are added to it are in the factors' own units, and are restated in ``steps``."""

    steps: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    def with_constraints(self, *constraints: Constraint) -> Self:
        in_own_units = {each.name: self._in_own_unit(each) for each in self.variables if isinstance(each, Real)}
        binder = Binder(list(in_own_units.values()))
        restated = []
        for constraint in constraints:
            terms = binder.terms(constraint.terms, described(constraint))
            for term in terms:
                if isinstance(term, Function):
                    start = np.array([in_own_units[name].start for name in term.variables])
                    term.point_function.require_defined(start)
            restated.append(replace(constraint, terms=[self._in_steps(term) for term in terms]))
        return super().with_constraints(*restated)

    def _in_own_unit(self, variable: Real) -> Real:
        step = self.steps.get(variable.name, 1.0)
        sizes = {key: getattr(variable, key) * step for key in ("lower", "upper", "scale", "start")}
        return Real(variable.name, **sizes)

    def _in_steps(self, term: Term) -> Term:
        if isinstance(term, Linear):
            coefficients: Any = term.coefficients if hasattr(term.coefficients, "shape") else floats(term.coefficients)
            return Linear(term.variable, coefficients * self.steps.get(term.variable, 1.0))
        if not isinstance(term, Smooth):
            return term
        steps = floats([self.steps.get(name, 1.0) for name in names_in(term)])

        def of_counts(counts: Array) -> tuple[Any, Array]:
            value, gradient = term.function(counts * steps)
            return value, floats(gradient) * steps

        return Smooth(term.variables, of_counts)
