"""What every hazard curve can do, and the one rule by which anything is integrated over it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError
from ..functions.autodiff import chain, value_of
from .quadrature import normal_density, panels

# A rate is greatest at a weak resistance, so the panels reach further down than up.
_NORMAL_EDGES = np.linspace(-12, 8, 21)
_BISECTIONS = 60


class Nodes(NamedTuple):
    """The nodes of an integral over a hazard curve, on the last axis of each array."""

    offset: Array
    width: Array
    log_rate: Array
    slope: Array


class Hazard(ABC):
    """A hazard curve: the annual rate at which each level of shaking is exceeded.

    A subclass gives `log_curve` and `design_range`. Its ``kinks`` are the logarithms of the levels at which its
    slope jumps. Levels are in any one unit, such as g.
    """

    kinks: Array = np.empty(0)

    @abstractmethod
    def log_curve(self, log_level: Array) -> tuple[Array, Array]:
        """ln(rate) and its derivative in ln(level)."""

    @property
    @abstractmethod
    def design_range(self) -> tuple[float, float]:
        """Levels that enclose any sensible design."""

    def outline(self) -> Array:
        """The ln(levels) between which the curve is as good as straight on logarithmic axes."""
        first, last = np.log(self.design_range)
        return np.union1d(self.kinks, np.linspace(first, last, 2001))

    def rate(self, level: ArrayLike) -> Array:
        """The annual rate of exceeding a level."""
        log_rate, _ = self.log_curve(np.log(floats(level)))
        return floats(np.exp(log_rate))

    def log_rate(self, log_level: Any) -> Any:
        """ln(rate), carrying derivatives along."""
        return chain(log_level, *self.log_curve(value_of(log_level)))

    def return_period(self, level: ArrayLike) -> Array:
        """The mean number of years between exceedances of a level."""
        return 1 / np.maximum(self.rate(level), 1e-300)

    def level(self, rate: ArrayLike) -> Array:
        """The level that is exceeded at an annual rate."""
        target = np.log(floats(rate))
        first, last = np.log(self.design_range)
        low = np.full(target.shape, first - 30)
        high = np.full(target.shape, last + 30)
        most, _ = self.log_curve(low)
        if (target > most).any():
            raise InputError(f"no level is exceeded {np.max(rate):g} times a year; the most is {np.exp(most.max()):g}")
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_low = self.log_curve(middle)[0] >= target
            low = np.where(too_low, middle, low)
            high = np.where(too_low, high, middle)
        return floats(np.exp(low))

    def nodes(self, centre: Array, spread: ArrayLike, edges: Array, *, order: int = 6, split: bool = True) -> Nodes:
        """The hazard integral: Gauss–Legendre nodes at ln(level) = centre + spread · offset.

        Parameters
        ----------
        centre
            In ln(level), of shape (..., m). The m centres of the last axis share their offsets, so that their rates
            can be added node by node.
        spread
            What a unit of offset is in ln(level): one number, or of shape (..., 1).
        edges
            The offsets that bound the panels, rising.
        order
            The number of nodes in a panel.
        split
            Whether the panels are split further at the curve's kinks, which keeps the rule exact there.

        Returns
        -------
        Nodes
            ``offset`` and ``width`` of shape (..., 1, n), and ln(rate) and its slope, of shape (..., m, n).
        """
        centre = centre[..., None]
        spread = floats(spread)[..., None]
        kinks = ((self.kinks if split else np.empty(0)) - centre) / spread
        offset, width = panels(_with_breaks(edges, kinks.reshape(*kinks.shape[:-2], 1, -1)), order)
        return Nodes(offset, width, *self.log_curve(centre + spread * offset))

    def events(self, low: float, high: float, width: float, kinks: ArrayLike = ()) -> tuple[Array, Array]:
        """Earthquakes above the level ``low`` as discrete classes: ln(level), and the annual rate of each.

        The classes are nodes on panels at most ``width`` wide in ln(level), with further edges at ``kinks``. All
        that passes the level ``high`` is counted there.
        """
        first, last = np.log([low, high])
        even = np.linspace(first, last, int((last - first) / width) + 2)
        nodes = self.nodes(np.zeros(1), 1.0, np.union1d(even, np.clip(kinks, first, last)))
        rates = np.exp(nodes.log_rate) * -nodes.slope * nodes.width
        return np.append(nodes.offset, last), np.append(rates, self.rate(high))

    def scattered(self, log_median: Array, dispersion: Array) -> tuple[Array, Array, Array]:
        """ln(rate) and its slope at the nodes of lognormal resistances, and the nodes' probabilities (last axis)."""
        nodes = self.nodes(log_median[..., None], np.maximum(dispersion, 1e-9)[..., None], _NORMAL_EDGES)
        probability = nodes.width * normal_density(nodes.offset)
        return nodes.log_rate[..., 0, :], nodes.slope[..., 0, :], probability[..., 0, :]

    def failure_rate(self, median: ArrayLike, dispersion: ArrayLike) -> Array:
        """The mean annual rate at which shaking exceeds a lognormal resistance."""
        log_rate, _, probability = self.scattered(*np.broadcast_arrays(np.log(floats(median)), floats(dispersion)))
        return floats((np.exp(log_rate) * probability).sum(axis=-1))

    def leaning(self, what: str, probability: Callable[[Array], Array]) -> list[str]:
        """Warnings where the rate of an outcome, with this probability at each ln(level), rests on extrapolation."""
        return []


def _with_breaks(edges: Array, breaks: Array) -> Array:
    """The edges with each row of breaks sorted in. A break outside them gives a panel of no width."""
    first, last = edges[0], edges[-1]
    inside = ((breaks > first) & (breaks < last)).any(axis=tuple(range(breaks.ndim - 1)))
    joined = np.empty((*breaks.shape[:-1], len(edges) + inside.sum()))
    joined[..., : len(edges)] = edges
    joined[..., len(edges) :] = np.minimum(np.maximum(breaks[..., inside], first), last)
    joined.sort()
    return joined
