"""Correlated variables as functions of independent standard normal ones, by the Nataf model."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError, suggest
from .distributions import Distribution, Normal

Correlation = Mapping[tuple[str, str], float]

_SLACK = 1e-9


def _standardised(x: Array, weights: Array) -> Array:
    """Values on a grid of two axes, shifted and scaled to a mean of zero and a variance of one."""
    centred = x - (weights * x).sum(axis=(0, 1))
    return floats(centred / np.sqrt((weights * centred**2).sum(axis=(0, 1))))


def _normal_correlation(first: Distribution, second: Distribution, target: float, pair: str) -> Array:
    """The correlation of two standard normals that gives the variables the target correlation, in each situation."""
    if target == 0 or (isinstance(first, Normal) and isinstance(second, Normal)):
        return floats([target])
    if first.discrete or second.discrete:  # Gauss's rule is poor on steps
        nodes = np.linspace(-6, 6, 200)
        weights = np.exp(-(nodes**2) / 2)
    else:
        nodes, weights = np.polynomial.hermite_e.hermegauss(32)
    shared = nodes[:, None, None]
    own = nodes[None, :, None]
    weights = np.outer(weights, weights)[..., None] / weights.sum() ** 2
    standard_first = _standardised(first.from_normal(shared), weights)

    def reached(rho: Array) -> Array:
        standard_second = _standardised(second.from_normal(rho * shared + np.sqrt(1 - rho**2) * own), weights)
        return floats((weights * standard_first * standard_second).sum(axis=(0, 1)))

    low = floats([-1.0])
    high = floats([1.0])
    least = reached(low).max()
    most = reached(high).min()
    if not least - _SLACK <= target <= most + _SLACK:
        raise InputError(f"the correlation of {pair} is {target:g}; these two can reach {least:.3f} to {most:.3f}")
    if abs(target) == 1:
        return floats([target])
    for _ in range(45):
        middle = (low + high) / 2
        is_under = reached(middle) < target
        low = np.where(is_under, middle, low)
        high = np.where(is_under, high, middle)
    return low


def _checked_pairs(correlation: Correlation, names: list[str]) -> dict[tuple[str, str], float]:
    pairs: dict[tuple[str, str], float] = {}
    if not isinstance(correlation, Mapping):
        raise InputError("correlation must map pairs of names to coefficients, as in {('G', 'Q'): 0.3}")
    for pair, target in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"a correlation needs a pair of names, as in ('G', 'Q'), not {pair!r}")
        first, second = pair
        for name in pair:
            if name not in names or first == second:
                raise InputError(f"a correlation needs two random variables, not {name!r}; {suggest(str(name), names)}")
        if not isinstance(target, Real) or not -1 <= float(target) <= 1:
            raise InputError(f"the correlation of {first} and {second} is {target!r}; it must be from -1 to 1")
        if pairs.get((second, first), target) != target:
            both = f"{pairs[second, first]:g} and {target:g}"
            raise InputError(f"the correlation of {first} and {second} is given twice, as {both}")
        pairs[pair] = float(target)
    return pairs


def _lower_root(matrix: Array) -> Array:
    """Cholesky's factor of each matrix. A variable that earlier ones determine gets a column of zeros."""
    root = np.zeros(matrix.shape)
    for column in range(matrix.shape[-1]):
        rest = matrix[:, column:, column] - np.einsum("sik,sk->si", root[:, column:], root[:, column])
        pivot = rest[:, :1]
        root[:, column:, column] = np.where(pivot > _SLACK, rest / np.sqrt(np.maximum(pivot, _SLACK)), 0.0)
    if not np.allclose(root @ root.mT, matrix, rtol=0, atol=1e-6):
        raise InputError("the correlations contradict each other: their matrix is not positive definite")
    return root


def mixing_matrices(variables: Mapping[str, Distribution], correlation: Correlation) -> Array:
    """The matrices L for which L u is normal with the right correlations, where u is independent standard normal.

    Their shape is ``(situations, variables, variables)``, with one situation where all have the same.
    """
    names = list(variables)
    coefficients = {
        (first, second): _normal_correlation(variables[first], variables[second], target, f"{first} and {second}")
        for (first, second), target in _checked_pairs(correlation, names).items()
    }
    situations = max(len(rho) for rho in coefficients.values())
    matrix = np.tile(np.eye(len(names)), (situations, 1, 1))
    for (first, second), rho in coefficients.items():
        matrix[:, names.index(first), names.index(second)] = rho
        matrix[:, names.index(second), names.index(first)] = rho
    return _lower_root(matrix)
