"""A formula as a tree: its value, its exact derivatives, and whether it is linear."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError
from .autodiff import Dual, partial_of, value_of

Operations = Mapping[str, Callable[..., Any]]


def folded(of_two: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """A function of two arguments as one of any number."""
    return lambda *arguments: reduce(of_two, arguments)


OF_ONE = {name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh")}
OF_SEVERAL = {"min": folded(np.minimum), "max": folded(np.maximum), "hypot": folded(np.hypot)}
NUMPY: Operations = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "sum": lambda vector: vector.sum() if hasattr(vector, "sum") else vector,
    **OF_ONE,
    **OF_SEVERAL,
}


@dataclass(frozen=True)
class Number:
    """A constant."""

    value: float


@dataclass(frozen=True)
class Name:
    """An input, or with an index some of its elements."""

    name: str
    index: int | slice | None = None

    def look_up(self, values: Mapping[str, Any]) -> Any:
        """Its value among the named values."""
        whole = values[self.name]
        if self.index is None:
            return whole
        shape = np.shape(value_of(whole))
        if not shape:
            raise InputError(f"the formula takes an element of {self.name!r}, which is no vector")
        if isinstance(self.index, int) and not -shape[0] <= self.index < shape[0]:
            raise InputError(f"the formula takes {self.name}[{self.index}], but the indices are 0 to {shape[0] - 1}")
        return whole[self.index]


@dataclass(frozen=True)
class Operation:
    """An operator or function, by its name in `NUMPY`, applied to expressions."""

    name: str
    arguments: tuple["Expression", ...]


Expression = Number | Name | Operation


def _apply(function: Callable[..., Any], arguments: list[Any]) -> Any:
    try:
        return function(*arguments)
    except ValueError:
        lengths = sorted({np.size(value_of(each)) for each in arguments} - {1})
        if len(lengths) < 2:
            raise
        raise InputError(f"the formula joins vectors of lengths {lengths[0]} and {lengths[-1]}") from None


def evaluate(node: Expression, values: Mapping[str, Any], operations: Operations = NUMPY) -> Any:
    """The value of an expression, given the value of each name and the operations to use."""
    if isinstance(node, Number):
        return np.float64(node.value)
    if isinstance(node, Name):
        return node.look_up(values)
    return _apply(operations[node.name], [evaluate(each, values, operations) for each in node.arguments])


def _degree(node: Expression) -> int:
    """0 for a constant, 1 for a linear expression, and more for any other."""
    if not isinstance(node, Operation):
        return int(isinstance(node, Name))
    degrees = [_degree(each) for each in node.arguments]
    if node.name in ("+", "-", "negative", "positive", "sum") or not any(degrees):
        return max(degrees)
    if node.name == "*":
        return sum(degrees)
    if (node.name == "/" and degrees[1] == 0) or (node.name == "**" and node.arguments[1] == Number(1.0)):
        return degrees[0]
    return 2


def is_linear(node: Expression) -> bool:
    """Whether an expression is a constant plus multiples of its inputs, by the way that it is written."""
    return _degree(node) <= 1


@dataclass(frozen=True)
class _Traced:
    """A node's value, with its arguments that vary and its slope in each, element by element."""

    node: Expression
    value: Array
    inputs: tuple[tuple["_Traced", Any], ...] = ()


def _trace(node: Expression, values: Mapping[str, Array]) -> _Traced:
    if not isinstance(node, Operation):
        return _Traced(node, floats(evaluate(node, values)))
    parts = [_trace(each, values) for each in node.arguments]
    if node.name == "sum":
        return _Traced(node, floats(parts[0].value.sum()), ((parts[0], np.ones(parts[0].value.shape)),))
    varying = [place for place, part in enumerate(parts) if part.inputs or isinstance(part.node, Name)]
    seeded = [Dual(part.value, {place: 1.0}) if place in varying else part.value for place, part in enumerate(parts)]
    result = _apply(NUMPY[node.name], seeded)
    inputs = tuple((parts[place], partial_of(result, place)) for place in varying)
    return _Traced(node, floats(value_of(result)), inputs)


def _pass_back(traced: _Traced, weights: Array, slopes: dict[str, Array]) -> None:
    """Add to the gradient of one number by the chain rule. ``weights`` is its slope in each element of this node."""
    if isinstance(traced.node, Name):
        index = traced.node.index
        slopes[traced.node.name][slice(None) if index is None else index] += weights
    for part, slope in traced.inputs:
        passed = np.where(weights == 0, 0.0, weights * slope)
        _pass_back(part, passed.sum() if part.value.size == 1 else passed, slopes)


def _pass_forward(traced: _Traced, name: str, size: int) -> Any:
    """The sparse Jacobian of a node's elements in those of one name, by the chain rule."""
    from scipy import sparse

    count = traced.value.size
    if isinstance(traced.node, Name) and traced.node.name == name:
        index = traced.node.index
        columns = np.atleast_1d(np.arange(size)[slice(None) if index is None else index])
        return sparse.csr_array((np.ones(count), (np.arange(count), columns)), shape=(count, size))
    jacobian = sparse.csr_array((count, size))
    for part, slope in traced.inputs:
        # One element may feed many, as a scalar does a vector; and many may feed one, as in a sum.
        links = np.arange(max(count, part.value.size) if count and part.value.size else 0)
        places = (links % max(count, 1), links % max(part.value.size, 1))
        local = sparse.csr_array((np.broadcast_to(slope, links.shape), places), shape=(count, part.value.size))
        jacobian += local @ _pass_forward(part, name, size)
    return jacobian


def differentiate(node: Expression, values: Mapping[str, Array]) -> tuple[Array, dict[str, Any]]:
    """An expression's value, and its derivatives in each name: a gradient, or for a vector a sparse Jacobian."""
    with np.errstate(all="ignore"):
        traced = _trace(node, values)
        if traced.value.ndim:
            return traced.value, {name: _pass_forward(traced, name, np.size(each)) for name, each in values.items()}
        slopes = {name: np.zeros(np.size(each)) for name, each in values.items()}
        _pass_back(traced, np.ones(()), slopes)
    return traced.value, slopes
