"""Exact first derivatives of NumPy expressions, in forward mode."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from ..arrays import Array, floats

_ROOT_2PI = np.sqrt(2 * np.pi)

# For each function, its derivative in each argument, given the result and the arguments.
_RULES: dict[Any, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda r, a, b: 1.0, lambda r, a, b: 1.0),
    np.subtract: (lambda r, a, b: 1.0, lambda r, a, b: -1.0),
    np.multiply: (lambda r, a, b: b, lambda r, a, b: a),
    np.true_divide: (lambda r, a, b: 1 / b, lambda r, a, b: -r / b),
    np.power: (lambda r, a, b: b * a ** (b - 1.0), lambda r, a, b: r * np.log(np.where(a == 0, 1.0, a))),
    np.maximum: (lambda r, a, b: 1.0 * (a >= b), lambda r, a, b: 1.0 * (a < b)),
    np.minimum: (lambda r, a, b: 1.0 * (a <= b), lambda r, a, b: 1.0 * (a > b)),
    np.hypot: (lambda r, a, b: a / r, lambda r, a, b: b / r),
    np.negative: (lambda r, a: -1.0,),
    np.positive: (lambda r, a: 1.0,),
    np.absolute: (lambda r, a: np.sign(a),),
    np.square: (lambda r, a: 2 * a,),
    np.sqrt: (lambda r, a: 0.5 / r,),
    np.exp: (lambda r, a: r,),
    np.expm1: (lambda r, a: r + 1,),
    np.log: (lambda r, a: 1 / a,),
    np.log10: (lambda r, a: 1 / (a * np.log(10)),),
    np.log1p: (lambda r, a: 1 / (1 + a),),
    np.sin: (lambda r, a: np.cos(a),),
    np.cos: (lambda r, a: -np.sin(a),),
    np.tan: (lambda r, a: 1 + r * r,),
    np.tanh: (lambda r, a: 1 - r * r,),
    special.expit: (lambda r, a: r * (1 - r),),
    special.ndtr: (lambda r, a: np.exp(-a * a / 2) / _ROOT_2PI,),
    special.log_ndtr: (lambda r, a: np.exp(-a * a / 2 - r) / _ROOT_2PI,),
}


class Dual(NDArrayOperatorsMixin):
    """A value with its partial derivatives by input. Arithmetic and NumPy's elementary functions carry them along."""

    __slots__ = ("partials", "value")

    def __init__(self, value: Any, partials: dict[Hashable, Any]) -> None:
        self.value = value
        self.partials = partials

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or function not in _RULES:
            return NotImplemented
        values = [value_of(each) for each in inputs]
        result = function(*values)
        partials: dict[Hashable, Any] = {}
        for each, rule in zip(inputs, _RULES[function], strict=True):
            if isinstance(each, Dual):
                factor = rule(result, *values)
                unit = isinstance(factor, float) and factor == 1.0
                for key, partial in each.partials.items():
                    term = partial if unit else factor * partial
                    partials[key] = partials[key] + term if key in partials else term
        return Dual(result, partials)

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise TypeError("this NumPy function would drop the derivatives")

    def __getitem__(self, index: Any) -> "Dual":
        return self._each(lambda array: array[index])

    def sum(self, axis: int | None = None) -> "Dual":
        """The sum over an axis, or over all."""
        return self._each(lambda array: array.sum(axis=axis))

    def _each(self, linear: Callable[[Array], Any]) -> "Dual":
        value = floats(self.value)
        return Dual(linear(value), {key: linear(np.broadcast_to(p, value.shape)) for key, p in self.partials.items()})


def value_of(number: Any) -> Any:
    """The value of a number that may be a `Dual`."""
    return number.value if isinstance(number, Dual) else number


def partial_of(number: Any, key: Hashable) -> Any:
    """One partial derivative of a number that may be a `Dual`."""
    return number.partials.get(key, 0.0) if isinstance(number, Dual) else 0.0


def chain(argument: Any, value: Any, slope: Any) -> Any:
    """A function's result, given its value and slope at an argument that may be a `Dual`."""
    if not isinstance(argument, Dual):
        return value
    return Dual(value, {key: slope * partial for key, partial in argument.partials.items()})


def with_gradient(function: Callable[..., Any], point: Sequence[float] | Array) -> tuple[float, Array]:
    """A scalar function's value and gradient."""
    result = function(*(Dual(np.float64(value), {index: 1.0}) for index, value in enumerate(point)))
    return float(value_of(result)), floats([partial_of(result, index) for index in range(len(point))])
