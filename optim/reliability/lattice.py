"""Expectations over a lognormal capacity on nodes that stay put as its median moves.

Only the weights then depend on the design. So whatever is computed at the nodes can be kept between evaluations,
and derivatives are exact even where the capacity is truncated.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Array, floats
from ..functions.autodiff import value_of
from .quadrature import panels

_PANEL = 1.25  # in dispersions
_BLOCK = 2  # panels by which the window moves
_BELOW = 9  # dispersions that the window covers under the median
_ABOVE = 7  # and over it


@dataclass(frozen=True)
class Lattice:
    """A window of nodes for a capacity that is known to exceed ``floor``, with panel edges at ``breaks``."""

    dispersion: float
    block: int
    floor: float
    breaks: tuple[float, ...]

    @classmethod
    def around(cls, median: Any, dispersion: float, *, floor: float, breaks: tuple[float, ...]) -> Self:
        """The window that covers a capacity of this median."""
        centre = np.log(max(float(value_of(median)), floor))
        return cls(dispersion, int(centre // (_BLOCK * _PANEL * dispersion)), floor, breaks)

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        steps = np.arange(-np.ceil(_BELOW / _PANEL), _BLOCK + np.ceil(_ABOVE / _PANEL) + 1)
        edges = (self.block * _BLOCK + steps) * _PANEL * self.dispersion
        low = max(edges[0], np.log(self.floor) if self.floor else -np.inf)
        breaks = floats(self.breaks)
        every_edge = np.append(edges, np.log(breaks[breaks > 0]))
        return panels(np.unique(np.clip(every_edge, low, edges[-1])))

    @property
    def capacities(self) -> Array:
        """The nodes, in the capacity's unit."""
        return np.exp(self._rule[0])

    def weights(self, median: Any) -> Any:
        """The nodes' probabilities, carrying derivatives in the median along."""
        logs, widths = self._rule
        density = widths * np.exp(-0.5 * ((logs - np.log(median)) / self.dispersion) ** 2)
        return density / density.sum()
