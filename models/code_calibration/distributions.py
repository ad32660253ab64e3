"""Distributions that are made from others: by category, as the largest of many values, and as a list of outcomes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.reliability import Distribution, Fixed
from optim.reliability.distributions import log_hazard, log_hazard_slope, normal_of_log_hazard

MOST_OUTCOMES = 100
_FARTHEST = 7.0  # values of a discrete variable beyond this standard normal value count as the last one within it


class Part(NamedTuple):
    """What holds in some of the situations."""

    rows: Array
    value: Any


def gathered(parts: Sequence[Part]) -> Array:
    """The parts' arrays as one, over all the situations."""
    whole = np.empty(sum(len(part.rows) for part in parts))
    for rows, values in parts:
        whole[rows] = values
    return whole


def joined(parts: Sequence[Part]) -> Distribution:
    """In each situation, the distribution of the part that has it."""
    distributions: list[Distribution] = [part.value for part in parts]
    if len(parts) == 1:
        return distributions[0]
    if all(isinstance(each, Fixed) for each in distributions):
        return Fixed(gathered([Part(rows, fixed.value) for rows, fixed in parts]))
    if len({each.discrete for each in distributions if not isinstance(each, Fixed)}) > 1:
        raise InputError("its options must not be discrete in one category and continuous in another")
    return _Joined(parts)


class _Joined(Distribution):
    def __init__(self, parts: Sequence[Part]) -> None:
        self.discrete = any(part.value.discrete for part in parts)
        self._parts = parts
        self._situations = sum(len(part.rows) for part in parts)

    def transform(self, u: Array) -> tuple[Array, Array]:
        u = u + np.zeros(self._situations)
        x = np.empty(u.shape)
        slope = np.empty(u.shape)
        for rows, distribution in self._parts:
            x[..., rows], slope[..., rows] = distribution.transform(u[..., rows])
        return x, slope

    def to_normal(self, x: ArrayLike) -> Array:
        x = floats(x) + np.zeros(self._situations)
        u = np.empty(x.shape)
        for rows, distribution in self._parts:
            u[..., rows] = distribution.to_normal(x[..., rows])
        return u

    def take(self, rows: Array) -> Distribution:
        taken = []
        for part in self._parts:
            place_in_part = np.full(self._situations, -1)
            place_in_part[part.rows] = np.arange(len(part.rows))
            places = place_in_part[rows]
            if (here := np.flatnonzero(places >= 0)).size:
                taken.append(Part(here, part.value.take(places[here])))
        return _Joined(taken)


class Largest(Distribution):
    """The largest of ``count`` independent values, F^count, with a count for each situation.

    A count need not be whole. Where it is zero, so is the value.
    """

    def __init__(self, one: Distribution, count: Array) -> None:
        self._one = one
        self._count = count
        self._present = count > 0
        self._log_count = np.log(np.where(self._present, count, 1.0))

    def transform(self, u: Array) -> tuple[Array, Array]:
        of_all = log_hazard(u)
        of_one = of_all - self._log_count
        u_of_one = normal_of_log_hazard(of_one)
        x, slope = self._one.transform(u_of_one)
        slope = slope * log_hazard_slope(u, of_all) / log_hazard_slope(u_of_one, of_one)
        return x * self._present, slope * self._present

    def to_normal(self, x: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):  # outside the support
            u = normal_of_log_hazard(log_hazard(self._one.to_normal(x)) + self._log_count)
        return np.where(self._present, u, Fixed(0.0).to_normal(x))

    def take(self, rows: Array) -> Distribution:
        return self if len(self._count) == 1 else Largest(self._one.take(rows), self._count[rows])


class Value(NamedTuple):
    """What a discrete variable is in each situation, with some probability."""

    probability: float
    value: Fixed


def values_of(discrete: Distribution) -> list[Value]:
    """The values of a discrete variable, from the least. It stops once there are more than `MOST_OUTCOMES`."""
    values: list[Value] = []
    low = -np.inf
    while low < np.inf and len(values) <= MOST_OUTCOMES:
        just_above = max(low, -_FARTHEST) + 1e-4  # SciPy rounds a discrete tail through 1 − p
        value = discrete.from_normal(just_above)
        high = max(float(discrete.to_normal(value).min()), just_above)
        high = high if high < _FARTHEST else np.inf
        probability = special.ndtr(high) - special.ndtr(low) if low < 0 else special.ndtr(-low) - special.ndtr(-high)
        values.append(Value(float(probability), Fixed(value)))
        low = high
    return values
