"""Turns the formulas and plain functions that a user states into the terms that solvers take."""

from collections.abc import Sequence
from functools import cached_property
from numbers import Real as Number
from typing import Any

import numpy as np

from ..errors import InputError
from ..functions.formulas import Formula
from ..functions.points import Argument, PointFunction
from .terms import Constants, Function, Linear, Term, Terms, as_terms
from .variables import Choice, Integer, Variable


def _argument(variable: Variable) -> Argument:
    size = variable.size or 1
    if isinstance(variable, Choice):
        last = np.full(size, len(variable.options) - 1.0)
        return Argument(variable.name, variable.size, np.zeros(size), last, np.ones(size), list(variable.options))
    whole = isinstance(variable, Integer)
    return Argument(variable.name, variable.size, *variable.bounds, variable.typical, whole=whole)


class Binder:
    """Binds terms to one set of variables."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._variables = variables

    @cached_property
    def _arguments(self) -> list[Argument]:
        return [_argument(variable) for variable in self._variables]

    @cached_property
    def _sizes(self) -> dict[str, int | None]:
        return {each.name: each.size for each in self._variables if not isinstance(each, Choice)}

    def terms(self, stated: Terms, owner: str) -> list[Term]:
        """The terms of an objective or constraint, which messages call ``owner``."""
        return [term for each in as_terms(stated) for term in self._bound(each, owner)]

    def function(self, source: Any, owner: str) -> Function:
        """A formula or Python function as a term, with no memory of earlier calls."""
        made = PointFunction(source, self._arguments, owner)
        return Function(made.names, made.value_and_jacobian, point_function=made, source=source)

    def _bound(self, stated: Any, owner: str) -> list[Term]:
        if isinstance(stated, Number):
            return [float(stated)]
        if isinstance(stated, Term):
            return [stated]
        if isinstance(stated, str):
            try:
                stated = Formula(stated)
            except InputError as error:
                raise InputError(f"{owner}: {error}") from None
        if not callable(stated):
            raise InputError(
                f"{owner} holds {stated!r:.60}, which is not a term; "
                "give a formula, a function, a number, or a Linear, LogSum, Table or Smooth"
            )
        function = self.function(stated, owner)
        formula = function.point_function.formula
        if formula and (form := formula.linear_form(self._sizes)):
            constant = Constants(np.asarray(form.constant)) if np.ndim(form.constant) else float(form.constant)
            return [constant, *(Linear(name, each) for name, each in form.coefficients.items())]
        if not function.variables:
            raise InputError(f"{owner} is a function of no variable; name its arguments after the variables")
        return [function]
