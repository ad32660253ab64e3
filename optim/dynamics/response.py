"""A load effect under a random ground motion: how its spectral moments depend on the motion's spectrum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats
from .frequency_grid import Grid
from .transfer import Poles, Resonances, Transfer

#: What a unit of the motion's variance adds to some measure of the response, as a function of frequency in rad/s.
Gain = Callable[[Array], Array]

_FREQUENCIES_AT_ONCE = 2000


class Modulation(NamedTuple):
    """The factor on a motion that builds up and dies away: its values from time zero, at steps of ``dt`` seconds."""

    values: Array
    dt: float

    @property
    def times(self) -> Array:
        """The time of each value, in s."""
        return self.dt * np.arange(len(self.values))


@dataclass(frozen=True)
class Response:
    """A load effect: stationary, or from rest under a modulated motion.

    Parameters
    ----------
    transfers
        One for each component of the motion. The components are uncorrelated, and all have the same spectrum.
    modulation
        ``None`` for a stationary motion.
    """

    transfers: Sequence[Transfer]
    modulation: Modulation | None = None

    @property
    def resonances(self) -> Resonances:
        """The structure's, which all components share."""
        return self.transfers[0].resonances

    def stationary_gain(self, omega: Array) -> Array:
        """|H|², summed over the components."""
        return floats(sum(each.gain(omega) for each in self.transfers))

    def gains(self, omega: Array) -> Array:
        """What multiplies the spectrum in the zeroth, first and second moment: shape (3, instants, frequencies)."""
        if self.modulation is None:
            gain = self.stationary_gain(omega)
            return floats([[gain], [gain * omega], [gain * omega**2]])
        found = np.zeros((3, len(self.modulation.values) - 1, len(omega)))
        for transfer in self.transfers:
            assert isinstance(transfer, Poles)
            steps = transfer.evolving(omega, self.modulation.dt, self.modulation.values)
            for instant, step in enumerate(steps):
                value = np.abs(step.value)
                speed = np.abs(step.speed)
                found[:, instant] += (value * value, value * speed, speed * speed)
        return found

    def moments(self, grid: Grid, psd: Array) -> Array:
        """The three moments at each instant, as a batch of one case: shape (3, 1, instants)."""
        return floats(self.gains(grid.omega) @ (psd * grid.widths))[:, None]

    def gain_of(self, weights: Array) -> Gain:
        """The gain of a sum of the moments, with weights of shape (3, instants)."""
        instants = int(np.flatnonzero(weights.any(axis=0)).max(initial=0)) + 1
        early = self
        if self.modulation is not None:
            early = replace(self, modulation=Modulation(self.modulation.values[: instants + 1], self.modulation.dt))

        def gain(omega: Array) -> Array:
            chunks = np.split(omega, range(_FREQUENCIES_AT_ONCE, len(omega), _FREQUENCIES_AT_ONCE))
            return np.concatenate([np.tensordot(weights[:, :instants], early.gains(chunk), 2) for chunk in chunks])

        return gain

    def variance_gain(self, moments: Array) -> Gain:
        """The gain of the variance at the instant at which those moments make it greatest."""
        weights = np.zeros((3, moments.shape[-1]))
        weights[0, moments[0, 0].argmax()] = 1.0
        return self.gain_of(weights)
