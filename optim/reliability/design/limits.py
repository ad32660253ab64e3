"""A limit state as a function of the design as well as of the random variables."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, floats
from ...functions.batches import BatchFunction
from ..distributions import Distribution, Fixed
from ..limit_state import LimitState
from ..nataf import Correlation
from ..normal_space import FARTHEST_INDEX
from ..systems import Series
from .space import DesignSpace

_NUDGE = 1e-5  # the step, in a design variable's coordinate, of a central difference
_ROUGH_SLOPE = 2e-3
_LEAST_SCALE = 0.02


class Varying(NamedTuple):
    """A random variable: the design variables that its parameters use, and its distribution given their values."""

    uses: Collection[str]
    distribution: Callable[[Mapping[str, Any]], Distribution]


class Sloped(NamedTuple):
    """A value, and its derivative in each design variable."""

    value: float
    slope: Array


def _with_correlated(names: Collection[str], correlation: Correlation) -> set[str]:
    """The names, and all that a chain of correlations joins to them."""
    joined = set(names)
    while more := {name for pair in correlation if joined & set(pair) for name in pair} - joined:
        joined |= more
    return joined


class DesignLimit:
    """g(design, X), where the design may also set the parameters of X. Failure is g < 0.

    It holds only the variables that it needs, so that its work does not grow with those of other limit states.

    Parameters
    ----------
    function
        The user's function. It counts the calls.
    space
        All the design variables.
    variables
        All the random variables.
    correlation
        The correlation coefficients of pairs of them.
    is_formula
        Whether it is a formula, which costs next to nothing to call.

    Attributes
    ----------
    takes
        The names of the function's arguments.
    places
        Where the design variables that it depends on lie among all of them.
    space
        Those design variables. Every design that a method takes holds only these.
    """

    def __init__(
        self,
        function: BatchFunction,
        space: DesignSpace,
        variables: Mapping[str, Varying],
        correlation: Correlation,
        *,
        is_formula: bool,
    ) -> None:
        self.function = function
        self.takes = set(function.names([*space.names, *variables]))
        self.is_formula = is_formula
        needed = _with_correlated(self.takes, correlation)
        self.variables = {name: each for name, each in variables.items() if name in needed}
        self.correlation = {pair: value for pair, value in correlation.items() if pair[0] in needed}
        used = self.takes.union(*(each.uses for each in self.variables.values()))
        self.places = np.array([place for place, name in enumerate(space.names) if name in used], dtype=int)
        self.space = space.part(self.places)

    @cached_property
    def random_names(self) -> list[str]:
        """The variables that are not fixed, in the order of the rows of ``u``."""
        return list(self.at(self.space.middle).variables)

    def at(self, design: Array) -> LimitState:
        """The limit state of one design; or of several, a column each, as its situations."""
        return _limit_state(self, design)


class DesignSystem:
    """The series system of some limit states, which fails where any of them does. It is used as a `DesignLimit` is."""

    def __init__(self, limits: Mapping[str, DesignLimit], space: DesignSpace) -> None:
        self.places = np.unique(np.concatenate([limit.places for limit in limits.values()]))
        self.space = space.part(self.places)
        self.function = Series(**{name: limit.function for name, limit in limits.items()})
        self.variables = {name: each for limit in limits.values() for name, each in limit.variables.items()}
        self.correlation = {pair: value for limit in limits.values() for pair, value in limit.correlation.items()}

    def at(self, design: Array) -> LimitState:
        """The system's limit state at one design."""
        return _limit_state(self, design)


def _limit_state(limit: DesignLimit | DesignSystem, design: Array) -> LimitState:
    named = limit.space.named(design)
    constants = {name: Fixed(value) for name, value in named.items()}
    variables = {name: each.distribution(named) for name, each in limit.variables.items()}
    return LimitState(limit.function, constants | variables, correlation=limit.correlation)


class HeldFractiles:
    """A limit state as a function of the design alone, with each random variable held at one fractile.

    Parameters
    ----------
    limit
        The limit state.
    limit_state
        It, at the design where the fractiles were found.
    u
        Their point in standard normal space, as a column.
    """

    def __init__(self, limit: DesignLimit, limit_state: LimitState, u: Array) -> None:
        self.limit = limit
        physical = limit_state.physical(u)
        self._values = limit_state.constants | {name: x.item() for name, (x, _) in physical.items()}
        self._spreads = {name: spread.item() for name, (_, spread) in physical.items()}
        self._normals: dict[str, Array] = {}
        for name, variable in limit.variables.items():
            if variable.uses and name in limit.takes:
                normal = limit_state.variables[name].to_normal(self._values[name]) if name in physical else 0.0
                self._normals[name] = floats(np.clip(normal, -FARTHEST_INDEX, FARTHEST_INDEX))

    def _moving(self, designs: Array) -> dict[str, Array]:
        """The arguments that change with the design, for designs in columns."""
        named = self.limit.space.named(designs)
        moving = {name: values for name, values in named.items() if name in self.limit.takes}
        for name, normal in self._normals.items():
            moving[name] = self.limit.variables[name].distribution(named).from_normal(normal)
        return moving

    def values(self, designs: Array) -> Array:
        """g for designs in columns; NaN where it is not defined."""
        values = self.limit.function.values(self._values | self._moving(designs))
        return floats(np.broadcast_to(values, designs.shape[1]))

    def sloped(self, design: Array) -> Sloped:
        """g and its slope at one design, by central differences inside the bounds."""
        space = self.limit.space
        count = len(design)
        nudges = np.diag(_NUDGE * space.lengths(design))
        ahead = np.minimum(design[:, None] + nudges, space.upper[:, None])
        behind = np.maximum(design[:, None] - nudges, space.lower[:, None])
        designs = np.hstack([ahead, behind, design[:, None]])
        values = self.values(designs) if self.limit.is_formula else self._linearised_values(designs)
        widths = np.diag(ahead - behind)
        return Sloped(float(values[-1]), (values[:count] - values[count:-1]) / np.where(widths > 0, widths, np.inf))

    def _linearised_values(self, designs: Array) -> Array:
        """g at the last design, and to first order in its own arguments at the others.

        Its slopes in the random variables are known from the search, so one in a mean takes no further call. But
        where noise blurs them, they are taken again over a step more like those of the design.
        """
        moving = self._moving(designs)
        arguments = self._values | {name: values[-1] for name, values in moving.items()}
        known_scales = self._spreads | self.limit.space.named(self.limit.space.lengths(designs[:, -1]))
        scales = {name: known_scales.get(name) or abs(arguments[name]) or 1.0 for name in moving}
        if self.limit.function.slope_error > _ROUGH_SLOPE:
            scales = {name: max(scale, _LEAST_SCALE * abs(arguments[name])) for name, scale in scales.items()}
        value, partials = self.limit.function.value_and_slopes(arguments, scales)
        changes = [partials[name] * (values - values[-1]) for name, values in moving.items()]
        return floats(value + sum(changes, start=np.zeros(designs.shape[1])))
