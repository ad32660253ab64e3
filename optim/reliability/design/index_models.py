"""A cheap model of a limit state's reliability index, as a function of the design."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...arrays import Array, floats
from ..inverse_form import SpherePoint
from .limits import Sloped
from .space import DesignSpace

_LONG_STEP = 0.4  # curvature learnt further away than this is forgotten
_UNDEFINED_INDEX = -1e3  # turns a solver back from a design at which a formula has no value


@dataclass(frozen=True, eq=False)
class IndexModel:
    """The index near one design. It has the true value and slope there, and a curvature learnt from earlier designs.

    Parameters
    ----------
    places, space
        The design variables that it depends on.
    centre
        Their values where it was measured.
    index, slope
        The index there, and its derivative in each variable's coordinate.
    curvature
        The second derivatives, in those coordinates, that the first-order part lacks.
    formula
        A first-order part to use in place of the straight line: the user's formula at the worst point's fractiles.
    steepness
        Where the index is a radius plus g over its steepness, that steepness; else ``None``.
    point
        The worst point, where inverse FORM gave the index.
    follows_failure
        Whether that point is moved to where g is zero, rather than held at the target.
    """

    places: Array
    space: DesignSpace
    centre: Array
    index: float
    slope: Array
    curvature: Array
    formula: Callable[[Array], Sloped] | None = None
    steepness: float | None = None
    point: SpherePoint | None = None
    follows_failure: bool = True

    @property
    def is_necessary(self) -> bool:
        """Whether every design that meets the target does so in this model too, however far away."""
        return self.formula is not None and not self.follows_failure and not self.curvature.any()

    def _step_to(self, design: Array) -> Array:
        return self.space.coordinates(design) - self.space.coordinates(self.centre)

    def _first_order(self, design: Array) -> Sloped:
        """The index without the curvature, and its slope in the coordinates."""
        if self.formula is None or np.array_equal(design, self.centre):
            return Sloped(self.index + float(self.slope @ self._step_to(design)), self.slope)
        value, slope = self.formula(design)
        if not (np.isfinite(value) and np.isfinite(slope).all()):
            return Sloped(_UNDEFINED_INDEX + float(self.slope @ self._step_to(design)), self.slope)
        return Sloped(value, slope * self.space.lengths(design))

    def __call__(self, design: Array) -> Sloped:
        """The index at the values of its own design variables, and its slope in the user's units."""
        value, slope = self._first_order(design)
        step = self._step_to(design)
        bend = self.curvature @ step
        return Sloped(value + 0.5 * float(step @ bend), (slope + bend) / self.space.lengths(design))

    def unit_in(self, other: "IndexModel") -> float:
        """How many units of another model's margin one of this model's is worth."""
        if self.steepness is None or other.steepness is None:
            return 1.0
        return self.steepness / other.steepness

    def taught_by(self, other: "IndexModel", curvature: Array, shortest_step: float) -> "IndexModel":
        """This model with a curvature that is changed to give the true slope at another design too."""
        step = self._step_to(other.centre)
        length = float(np.abs(step).max(initial=0.0))
        if length > _LONG_STEP:
            curvature = np.zeros_like(curvature)
        if length < shortest_step:
            return replace(self, curvature=curvature)
        missing = other.slope * other.unit_in(self) - self._first_order(other.centre).slope
        return replace(self, curvature=_secant_update(curvature, step, missing))


def _secant_update(curvature: Array, step: Array, change: Array) -> Array:
    """A symmetric matrix near the last that turns the step into the change: rank one if that is safe, else Powell's."""
    error = change - curvature @ step
    along = float(error @ step)
    square = float(step @ step)
    if abs(along) > 0.2 * np.sqrt(square * float(error @ error)):
        return floats(curvature + np.outer(error, error) / along)
    crossed = np.outer(error, step)
    return floats(curvature + (crossed + crossed.T) / square - along * np.outer(step, step) / square**2)


#: A model for each of a limit state's design points, under a number that stays with it from design to design.
Branches = Mapping[int, IndexModel]


class Gauge(Protocol):
    """A way to measure one limit state's index."""

    def measure(self, design: Array, previous: Branches) -> Branches:
        """The models at a design, without curvature. Those of an earlier design, if any, are the warm start."""


def nearest(branches: Branches) -> IndexModel:
    """The model of the design point that is nearest to the origin."""
    return min(branches.values(), key=lambda model: model.index)
