"""A function, formula or `Smooth` term as a function of the flat vector of variables."""

from typing import Any

import numpy as np

from ...arrays import Array, floats
from ...deadline import check_time
from ...errors import InputError
from ...functions.calling import NamedFunction, Undefined
from ...functions.points import Memory
from ..terms import Function, Smooth, names_in
from ..variables import Choice, numbers
from .layout import Layout


class Curve:
    """One nonlinear term, in the user's units. Where its function raises an exception, its value is NaN.

    Attributes
    ----------
    point_function
        The user's function or formula; ``None`` for a `Smooth`, whose gradient was supplied.
    columns
        For each number that the function takes, its position in the flat vector.
    shape
        That of its value: ``()``, or ``(rows,)``.
    """

    def __init__(self, term: Smooth, layout: Layout, owner: str) -> None:
        self.term = term
        self.owner = owner
        self.point_function = term.point_function if isinstance(term, Function) else None
        self._size = layout.size
        self._blocks = [layout.blocks[name] for name in names_in(term)]
        columns = []
        for block in self._blocks:
            stride = len(block.variable.options) if isinstance(block.variable, Choice) else 1
            columns.append(block.positions[::stride])
        self.columns = np.concatenate(columns)
        is_choice = [isinstance(block.variable, Choice) for block in self._blocks]
        self._has_slope = ~np.repeat(is_choice, [len(each) for each in columns])
        self._call_supplied = NamedFunction(lambda x: term.function(x), ["x"], owner)
        self._answers = Memory()
        self._fault: Undefined | None = None
        self._start = np.where(layout.integer, np.round(layout.start), layout.start)
        self.shape: tuple[int, ...] = ()
        self.shape = self.value(self._start).shape
        self._fault_at_start = self._fault

    def arguments(self, flat: Array) -> Array:
        """The numbers that the function takes."""
        if self._has_slope.all():
            return floats(flat[self.columns])
        return floats(np.concatenate([block.numbers(flat) for block in self._blocks]))

    def require_defined_at_start(self) -> None:
        """Raise an InputError, with the point and the user's traceback, where the function fails at the start."""
        if self.point_function:
            self.point_function.require_defined(self.arguments(self._start))
        elif self._fault_at_start:
            raise self._fault_at_start

    def value(self, flat: Array) -> Array:
        """The value alone, which spares a plain function its differences."""
        check_time()
        if self.point_function:
            return self.point_function.value(self.arguments(flat))
        return self._answers.recall(self.arguments(flat), self._supplied)[..., 0]

    def value_and_jacobian(self, flat: Array) -> tuple[Array, Array]:
        """The value, and its derivative in every entry of the flat vector."""
        check_time()
        if self.point_function:
            value, slopes = self.point_function.value_and_jacobian(self.arguments(flat))
        else:
            answer = self._answers.recall(self.arguments(flat), self._supplied)
            value = answer[..., 0]
            slopes = answer[..., 1:]
        jacobian = np.zeros((*value.shape, self._size))
        jacobian[..., self.columns] = np.where(self._has_slope, slopes, 0.0)
        return value, jacobian

    def _supplied(self, arguments: Array) -> Array:
        """A `Smooth` term's value, with its gradient behind it along the last axis."""
        try:
            answer = self._call_supplied({"x": arguments})
        except Undefined as fault:
            self._fault = fault
            return np.full((*self.shape, 1 + len(arguments)), np.nan)
        return self._joined(answer, len(arguments))

    def _joined(self, answer: Any, count: int) -> Array:
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise InputError(
                f"{self.owner}: a Smooth term's function must return its value and its gradient, not {answer!r:.60}; "
                "without a gradient, give the plain function in place of the Smooth"
            )
        value = numbers(answer[0], f"the value of a Smooth term in {self.owner}")
        gradient = numbers(answer[1], f"the gradient of a Smooth term in {self.owner}")
        if value.size == 1 and gradient.ndim < 2:
            value = value.reshape(())
        joined = np.empty((*value.shape, 1 + count))
        joined[..., 0] = value
        try:
            joined[..., 1:] = gradient
        except ValueError:
            raise InputError(
                f"{self.owner}: the gradient of a Smooth term has shape {gradient.shape}, "
                f"but its variables need {(*value.shape, count)}"
            ) from None
        return joined
