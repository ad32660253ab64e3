"""The ductility against the interval, and its humps."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.dynamics.double_impulse import DoubleImpulse
from optim.errors import ConvergenceError

#: The scan reaches this many first periods.
PERIODS = 3
_MOST_POINTS = 1200


class Hump(NamedTuple):
    """The intervals in s from one valley to the next, with the highest point that the scan found between them."""

    start: float
    end: float
    top: float
    height: float


class Scan:
    """The ductility at equally spaced intervals, and at every time step about the tops that have been looked at.

    Parameters
    ----------
    impulse
        The building and the size of the jumps.
    """

    def __init__(self, impulse: DoubleImpulse) -> None:
        self.impulse = impulse
        last = round(PERIODS * impulse.first_period / impulse.dt)
        spacing = min(impulse.first_period / 100, impulse.shortest_period / 8)
        self._stride = max(round(spacing / impulse.dt), last // _MOST_POINTS, 1)
        self._by_step: dict[int, float] = {}
        self._add(np.append(np.arange(0, last - self._stride // 2, self._stride), last))

    def _add(self, steps: Array) -> None:
        new = np.setdiff1d(steps, list(self._by_step))
        if not len(new):
            return
        ductilities = self.impulse.ductilities(new * self.impulse.dt)
        if not np.isfinite(ductilities).all():
            raise ConvergenceError("a time history of the building diverged")
        self._by_step = dict(sorted([*self._by_step.items(), *zip(new.tolist(), ductilities, strict=True)]))

    @property
    def intervals(self) -> Array:
        """The intervals that have been tried, rising, in s."""
        return floats(list(self._by_step)) * self.impulse.dt

    @property
    def ductilities(self) -> Array:
        """The ductility at each."""
        return floats(list(self._by_step.values()))

    def _between(self, start: float, end: float) -> Hump:
        inside = (self.intervals >= start) & (self.intervals <= end)
        highest = self.ductilities[inside].argmax()
        return Hump(start, end, self.intervals[inside][highest], self.ductilities[inside][highest])

    def humps(self) -> list[Hump]:
        """Every hump, the highest first. A level stretch belongs to the hump before it."""
        changes = np.diff(self.ductilities)
        valleys = 1 + np.flatnonzero((changes[:-1] <= 0) & (changes[1:] > 0))
        borders = self.intervals[[0, *valleys, -1]]
        return sorted((self._between(*ends) for ends in pairwise(borders)), key=lambda hump: -hump.height)

    def sharpened(self, hump: Hump) -> Hump:
        """The hump with its top found to one time step."""
        top = round(hump.top / self.impulse.dt)
        self._add(np.arange(max(top - self._stride, 0), min(top + self._stride, max(self._by_step))))
        return self._between(hump.start, hump.end)
