"""The design variables, and the coordinates in which steps between designs are measured."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array, floats

_WIDEST_RATIO = 1e3  # the middle and the scan take no positive range to span more than this


class Box(NamedTuple):
    """The least and the greatest value of each design variable."""

    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """Named variables between bounds. A design is an array with a row for each.

    A variable's coordinate is close to its logarithm where it is positive, so that a step of 0.1 is a change of a
    tenth, in whatever unit. A narrow range is stretched to a length of one.

    Parameters
    ----------
    names, lower, upper
        Each variable's name and bounds, in the user's units.
    gaps
        The widest gap between two neighbouring values that it may take; zero where it is continuous.
    """

    names: tuple[str, ...]
    lower: Array
    upper: Array
    gaps: Array

    @cached_property
    def _knee(self) -> Array:
        """The size under which a coordinate is linear, and over which it is logarithmic."""
        nearest_to_zero = np.abs(np.clip(0.0, self.lower, self.upper))
        knee = np.where(nearest_to_zero > 0, nearest_to_zero / 10, (self.upper - self.lower) / 20)
        return np.where(knee > 0, knee, 1.0)

    @cached_property
    def _stretch(self) -> Array:
        length = np.arcsinh(self.upper / self._knee) - np.arcsinh(self.lower / self._knee)
        return np.where(length > 0, np.minimum(length, 1.0), 1.0)

    def coordinates(self, design: Array) -> Array:
        """The coordinates of one design."""
        return floats(np.arcsinh(design / self._knee) / self._stretch)

    def lengths(self, design: Array) -> Array:
        """How much each variable changes for a unit of its coordinate, in the user's units."""
        return floats(np.hypot(design, self._knee) * self._stretch)

    def moved(self, design: Array, change: Array | float) -> Array:
        """The design after a change of its coordinates, kept inside the bounds."""
        coordinates = self.coordinates(design) + np.clip(change, -200, 200)
        return floats(np.clip(self._knee * np.sinh(coordinates * self._stretch), self.lower, self.upper))

    def distances(self, first: Array, second: Array) -> Array:
        """How far apart two designs are along each coordinate."""
        return floats(np.abs(self.coordinates(first) - self.coordinates(second)))

    def around(self, design: Array, radius: float, *, with_neighbours: bool = False) -> Box:
        """The designs within a distance of one; if asked, with at least the next value of each stepped variable."""
        gaps = self.gaps if with_neighbours else 0.0
        lower = np.minimum(self.moved(design, -radius), design - gaps)
        upper = np.maximum(self.moved(design, radius), design + gaps)
        return Box(np.maximum(lower, self.lower), np.minimum(upper, self.upper))

    def at_shares(self, shares: Array) -> Array:
        """The designs at shares of each range, by ratio where it is positive. Both have a column for each design."""
        lower = self.lower[:, None]
        upper = self.upper[:, None]
        positive = lower > 0
        least = np.where(positive, np.maximum(lower, upper / _WIDEST_RATIO), 1.0)
        by_ratio = least * (np.where(positive, upper, 1.0) / least) ** shares
        return floats(np.clip(np.where(positive, by_ratio, lower + shares * (upper - lower)), lower, upper))

    @property
    def middle(self) -> Array:
        """The design in the middle of every range."""
        return self.at_shares(np.full((len(self.names), 1), 0.5))[:, 0]

    def named(self, design: Array) -> dict[str, Array]:
        """The rows of a design, or of several, by name."""
        return dict(zip(self.names, design, strict=True))

    def part(self, places: Array) -> "DesignSpace":
        """The space of the variables at these places."""
        names = tuple(self.names[place] for place in places)
        return DesignSpace(names, self.lower[places], self.upper[places], self.gaps[places])
