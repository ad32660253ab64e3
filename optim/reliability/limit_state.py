"""A user's limit state as a function of independent standard normal variables."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError, suggest
from ..functions.autodiff import Dual, partial_of, value_of
from ..functions.calling import argument_names, call_with_derivatives
from .distributions import Distribution, Fixed, as_distribution

Correlation = Mapping[tuple[str, str], float]


def _normal_correlation(first: Distribution, second: Distribution, target: float, pair: str) -> Array:
    """The correlation of two standard normals that gives the variables the target correlation (Nataf)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(32)
    u, v = nodes[:, None, None], nodes[None, :, None]
    weights = np.outer(weights, weights)[..., None] / weights.sum() ** 2

    def standardised(x: Array) -> Array:
        centred = x - (weights * x).sum(axis=(0, 1))
        return floats(centred / np.sqrt((weights * centred**2).sum(axis=(0, 1))))

    one = standardised(first.from_normal(u))

    def reached(rho: Array) -> Array:
        other = standardised(second.from_normal(rho * u + np.sqrt(1 - rho**2) * v))
        return floats((weights * one * other).sum(axis=(0, 1)))

    low, high = floats([-1.0]), floats([1.0])
    least, most = reached(low).max(), reached(high).min()
    if not least < target < most:
        raise InputError(f"the correlation of {pair} is {target:g}; these two can reach {least:.3f} to {most:.3f}")
    for _ in range(45):
        middle = (low + high) / 2
        under = reached(middle) < target
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return low


class LimitState:
    """A function g of random variables and parameters; failure is g < 0.

    Parameters
    ----------
    function
        Takes variables and parameters by name, as arrays.
    variables
        Each a `Distribution`, a frozen SciPy distribution or a number.
    parameters
        Numbers that results report sensitivities to.
    correlation
        Correlation coefficients of pairs of variables, joined by the Nataf model.

    Any parameter, of the function or of a distribution, may be an array with a value for each situation.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        variables: Mapping[str, Any],
        *,
        parameters: Mapping[str, ArrayLike] | None = None,
        correlation: Correlation | None = None,
    ) -> None:
        every = {name: as_distribution(each) for name, each in variables.items()}
        self.function = function
        self.variables = {name: each for name, each in every.items() if not isinstance(each, Fixed)}
        self.constants = {name: each.value for name, each in every.items() if isinstance(each, Fixed)}
        self.parameters = {name: floats(value) for name, value in (parameters or {}).items()}
        given = [*every, *self.parameters]
        takes = argument_names(function)
        for name in takes or ():
            if name not in given:
                raise InputError(f"the limit state takes {name!r}, which is not given; {suggest(name, given)}")
        optional = inspect.signature(function).parameters
        self._passed = [name for name in given if takes is None or name in optional]
        if not self.variables:
            raise InputError("a limit state needs at least one random variable")
        shapes = [each.from_normal(0.0).shape for each in every.values()] + [p.shape for p in self.parameters.values()]
        if any(len(shape) > 1 for shape in shapes) or len(set(shapes) - {(), (1,)}) > 1:
            raise InputError(f"parameters must be numbers or arrays of one length, not of shapes {set(shapes) - {()}}")
        self.single = set(shapes) == {()}
        self.situations = max(shape[0] if shape else 1 for shape in shapes)
        self._mixing = self._cholesky(correlation) if correlation else None

    def _cholesky(self, correlation: Correlation) -> Array:
        names = list(self.variables)
        matrix = np.tile(np.eye(len(names)), (self.situations, 1, 1))
        for (first, second), target in correlation.items():
            for name in (first, second):
                if name not in names or first == second:
                    raise InputError(f"a correlation needs two random variables, not {name!r}; {suggest(name, names)}")
            rho = _normal_correlation(self.variables[first], self.variables[second], target, f"{first} and {second}")
            row, column = names.index(first), names.index(second)
            matrix[:, row, column] = matrix[:, column, row] = rho
        try:
            return floats(np.linalg.cholesky(matrix))
        except np.linalg.LinAlgError:
            raise InputError("the correlations contradict each other: their matrix is not positive definite") from None

    def physical(self, u: Array) -> dict[str, tuple[Array, Array]]:
        """Each variable's value and slope at ``u``, of shape ``(variables, ..., situations)``."""
        mixed = u if self._mixing is None else np.einsum("sij,j...s->i...s", self._mixing, u)
        return {name: each.transform(row) for (name, each), row in zip(self.variables.items(), mixed, strict=True)}

    def _call(self, arguments: Mapping[str, Any]) -> Any:
        known = self.constants | self.parameters | dict(arguments)
        return call_with_derivatives(self.function, {name: known[name] for name in self._passed})

    def value(self, u: Array) -> Array:
        """g at ``u``."""
        return np.broadcast_to(self._call({name: x for name, (x, _) in self.physical(u).items()}), u.shape[1:])

    def value_and_gradient(self, u: Array) -> tuple[Array, Array]:
        """g and its gradient in ``u``."""
        result = self._call({name: Dual(x, {name: slope}) for name, (x, slope) in self.physical(u).items()})
        gradient = np.empty(u.shape)
        for index, name in enumerate(self.variables):
            gradient[index] = partial_of(result, name)
        if self._mixing is not None:
            gradient = np.einsum("sij,i...s->j...s", self._mixing, gradient)
        return np.broadcast_to(value_of(result), u.shape[1:]), gradient

    def parameter_slopes(self, u: Array) -> dict[str, Array]:
        """The derivative of g in each parameter at ``u``."""
        seeded = {name: Dual(value, {name: 1.0}) for name, value in self.parameters.items()}
        result = self._call({name: x for name, (x, _) in self.physical(u).items()} | seeded)
        return {name: np.broadcast_to(partial_of(result, name), u.shape[1:]) for name in seeded}
