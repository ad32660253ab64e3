"""A shear building's response, with exact derivatives in its storeys' stiffnesses and dashpots."""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array, floats
from .modal import Modes, damping_matrix, storey_drifts

Parameter = Literal["stiffness", "damping"]


class FloorSum(NamedTuple):
    """Load effects whose variances are added: a row of ``weights`` for each, over the floors.

    The weights are on displacements, or on absolute accelerations.
    """

    weights: Array
    of_accelerations: bool = False


class Slopes(NamedTuple):
    """The derivative of a variance in each storey's parameter, and that of the gain at each frequency in it."""

    by_storey: Array
    by_frequency: Array


def frequency_slopes(modes: Modes, parameter: Parameter) -> Array:
    """The derivative of each undamped frequency in each storey's parameter, of shape (modes, storeys)."""
    if parameter == "damping":
        return np.zeros(modes.shapes.shape)
    return floats(storey_drifts(modes.shapes).T ** 2 / (2 * modes.omega[:, None]))


class StoreyResponse:
    """The building's response at given frequencies, from which the gain of any load effects follows.

    Parameters
    ----------
    modes
        The building.
    ratio
        Its modal damping ratio, which stays the same as the stiffnesses change.
    omega
        The frequencies of the motion, in rad/s.
    """

    def __init__(self, modes: Modes, ratio: float, omega: Array) -> None:
        self.modes = modes
        self.ratio = ratio
        self.omega = omega[:, None]
        self.coupled = modes.damping.ndim == 2
        self.damping = damping_matrix(modes)
        undamped = modes.omega**2 - self.omega**2
        if self.coupled:
            diagonal = np.eye(len(modes.omega)) * undamped[..., None]
            self.flexibility = np.linalg.inv(diagonal + 1j * self.omega[..., None] * self.damping)
        else:
            self.flexibility = 1 / (undamped + 1j * self.omega * modes.damping)
        self.motion = self._deflection(-modes.participation)

    def _deflection(self, forces: Array) -> Array:
        """The modes' amplitudes under modal forces, a row a frequency."""
        if self.coupled:
            return np.asarray((self.flexibility @ forces[..., None])[..., 0])
        return np.asarray(self.flexibility * forces)

    def _transfers(self, effects: FloorSum) -> Array:
        """H, with a row a frequency and a column an effect."""
        displacements = self.motion @ (effects.weights @ self.modes.shapes).T
        if effects.of_accelerations:
            return np.asarray(effects.weights.sum(axis=1) - self.omega**2 * displacements)
        return np.asarray(displacements)

    def gain(self, effects: FloorSum) -> Array:
        """Σ |H|² at each frequency."""
        return floats((np.abs(self._transfers(effects)) ** 2).sum(axis=1))

    def slopes(self, effects: FloorSum, energies: Array, parameter: Parameter) -> Slopes:
        """The derivatives of ``gain @ energies``, by the adjoint method."""
        pull = self._transfers(effects).conj() @ (effects.weights @ self.modes.shapes)
        adjoint = self._deflection(-(self.omega**2) * pull if effects.of_accelerations else pull)
        weighted = energies[:, None] * adjoint

        # The variance's derivatives in the modal matrices, but for a factor of −2.
        by_matrix = (1j * self.omega * weighted).T @ self.motion
        if parameter == "stiffness":
            # Modal damping is 2ζ√K in modal coordinates, and the square root's derivative divides by ωₐ + ω_b.
            through_damping = 2 * self.ratio * by_matrix / np.add.outer(self.modes.omega, self.modes.omega)
            by_matrix = weighted.T @ self.motion + through_damping
        drifts = storey_drifts(self.modes.shapes)
        by_storey = -2 * ((drifts @ by_matrix) * drifts).sum(axis=1).real

        force_slopes = 1j * self.motion @ self.damping - 2 * self.omega * self.motion
        by_frequency = -adjoint * force_slopes
        if effects.of_accelerations:
            by_frequency -= 2 * self.omega * pull * self.motion
        return Slopes(by_storey, 2 * by_frequency.sum(axis=1).real)
