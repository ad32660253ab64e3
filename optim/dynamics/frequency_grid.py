"""Cells of frequency, graded towards resonances."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats

_BROAD_CELLS = 48


@dataclass(frozen=True)
class Grid:
    """Cells between ``edges`` in rad/s, each represented by its mid-point."""

    edges: Array

    @cached_property
    def omega(self) -> Array:
        """The mid-points."""
        return floats((self.edges[1:] + self.edges[:-1]) / 2)

    @cached_property
    def widths(self) -> Array:
        """The widths."""
        return np.diff(self.edges)

    @classmethod
    def graded(
        cls, band: ArrayLike, centres: Array, half_widths: Array, *, fineness: float = 16, knots: ArrayLike = ()
    ) -> Self:
        """Cells that are 1 / ``fineness`` of the nearest resonance's half-width, or of the distance to it.

        Each of ``knots`` becomes an edge. All frequencies are in rad/s.
        """
        low, high = floats(band)
        half_widths = np.maximum(half_widths, 1e-7 * high)
        broadest = (high - low) / _BROAD_CELLS * 16 / fineness
        marched = [low]
        while marched[-1] < high:
            nearest = np.maximum(half_widths, np.abs(centres - marched[-1])).min(initial=np.inf)
            marched.append(marched[-1] + min(broadest, nearest / fineness))
        # The last step overshoots, so all are shortened alike to end on the band's edge.
        steps = np.arange(len(marched))
        shortened = np.linspace(0, np.interp(high, marched, steps), len(marched))
        inner = np.interp(shortened, steps, marched)[1:-1]
        knots = np.unique(np.append(np.clip(knots, low, high), [low, high]))
        apart = np.abs(inner - knots[knots.searchsorted(inner)]) > 1e-9 * high
        return cls(np.union1d(inner[apart], knots))

    def split(self, cells: Array, parts: int) -> Self:
        """The grid with the marked cells cut into equal parts."""
        inner = self.edges[:-1][cells, None] + self.widths[cells, None] * np.arange(1, parts) / parts
        return type(self)(np.union1d(self.edges, inner))

    def at(self, values: Array, omega: Array) -> Array:
        """Values that are constant on these cells, at any frequencies."""
        cells = np.clip(self.edges.searchsorted(omega) - 1, 0, len(values) - 1)
        return floats(values[cells])


class Stretched(NamedTuple):
    """A grid, and the derivative of each of its edges in each natural frequency."""

    grid: Grid
    edge_slopes: Array


@dataclass(frozen=True)
class MovingGrid:
    """A grid that stretches with the natural frequencies, as it was laid out for ``anchors``.

    On a fixed grid, a worst-case response would ripple as a resonance slides between mid-points, and an optimiser
    would hide the resonance there.
    """

    edges: Array
    anchors: Array
    band: Array

    @classmethod
    def around(cls, inside: Grid, anchors: Array, half_widths: Array) -> Self:
        """A grid of the band, continued outside it so that it still covers the band when stretched."""
        band = inside.edges[[0, -1]]
        wider = Grid.graded(band * [0.25, 4], anchors, half_widths, fineness=8).edges
        outside = wider[(wider < band[0] * (1 - 1e-6)) | (wider > band[1] * (1 + 1e-6))]
        return cls(np.unique(np.concatenate([[0, 1e6 * band[1]], outside, inside.edges])), anchors, band)

    @cached_property
    def _shares(self) -> Array:
        """The edges as linear combinations of the anchors."""
        far = max(self.edges[-1], 2 * self.anchors[-1])
        places = np.concatenate([[0], self.anchors, [far]])
        at_places = np.eye(len(places))[:, 1:-1]
        at_places[-1, -1] = far / self.anchors[-1]
        return np.column_stack([np.interp(self.edges, places, column) for column in at_places.T])

    def at(self, frequencies: Array) -> Stretched:
        """The grid of the band for other natural frequencies, in rad/s."""
        edges = self._shares @ frequencies
        margin = 1e-9 * self.band[1]
        inside = (edges > self.band[0] + margin) & (edges < self.band[1] - margin)
        grid = Grid(np.concatenate([self.band[:1], edges[inside], self.band[1:]]))
        return Stretched(grid, np.pad(self._shares[inside], ((1, 1), (0, 0))))
