"""A shear building's response, with exact derivatives in its storeys' stiffnesses and dashpots."""

from typing import Literal

import numpy as np

from ..arrays import Array, floats
from .modal import Modes

Parameter = Literal["stiffness", "damping"]


def frequency_slopes(modes: Modes, parameter: Parameter) -> Array:
    """The derivative of each undamped frequency in each storey's parameter, of shape (modes, storeys)."""
    drifts = np.diff(modes.shapes, axis=0, prepend=0.0)
    return floats(drifts.T**2 / (2 * modes.omega[:, None]) * (parameter == "stiffness"))


class StoreyResponse:
    """The building's response at given frequencies, from which the gain of any load effects follows.

    ``weights`` has a row for each effect, over the floors' displacements or absolute accelerations. The gain is the sum
    of their |H|². ``ratio`` is the modal damping ratio, which stays the same as the stiffnesses change.
    """

    def __init__(self, modes: Modes, ratio: float, omega: Array, *, acceleration: bool) -> None:
        self.modes, self.ratio, self.omega, self.acceleration = modes, ratio, omega, acceleration
        self.damping = modes.damping if modes.damping.ndim == 2 else np.diag(modes.damping)
        diagonal = modes.omega**2 - omega[:, None] ** 2
        identity = np.eye(len(modes.omega))
        if modes.damping.ndim == 1:
            self.flexibility = identity / (diagonal + 1j * omega[:, None] * modes.damping)[..., None]
        else:
            self.flexibility = np.linalg.inv(identity * diagonal[..., None] + 1j * omega[:, None, None] * self.damping)
        self.motion = -self.flexibility @ modes.participation

    def _effects(self, weights: Array) -> tuple[Array, Array]:
        """Each effect's H, and the adjoint: minus its derivative in a modal force."""
        on_modes, factor = weights @ self.modes.shapes, -(self.omega[:, None] ** 2) if self.acceleration else 1.0
        response = factor * (self.motion @ on_modes.T) + self.acceleration * weights.sum(axis=1)
        return response, np.asarray(factor)[..., None] * (on_modes @ self.flexibility)

    def gain(self, weights: Array) -> Array:
        """Σ |H|² at each frequency."""
        return floats((np.abs(self._effects(weights)[0]) ** 2).sum(axis=1))

    def slopes(self, weights: Array, variances: Array, parameter: Parameter) -> tuple[Array, Array]:
        """The derivative of ``gain @ variances`` in each storey's parameter; and that of the gain in frequency."""
        response, adjoint = self._effects(weights)
        pulled, omega = np.einsum("we,wem->wm", response.conj(), adjoint), self.omega[:, None]
        by_stiffness, by_damping = ((variances[:, None] * each * pulled).T @ self.motion for each in (1, 1j * omega))
        if parameter == "stiffness":
            # Modal damping is 2ζ√K in modal coordinates, and the square root's derivative divides by ωₐ + ω_b.
            by_damping = by_stiffness + 2 * self.ratio * by_damping / np.add.outer(self.modes.omega, self.modes.omega)
        drifts = np.diff(self.modes.shapes, axis=0, prepend=0.0)
        in_frequency = -(pulled * (1j * self.motion @ self.damping - 2 * omega * self.motion)).sum(axis=1)
        if self.acceleration:
            in_frequency -= (
                2 * self.omega * (response.conj() * (self.motion @ (weights @ self.modes.shapes).T)).sum(axis=1)
            )
        return -2 * ((drifts @ by_damping) * drifts).sum(axis=1).real, 2 * in_frequency.real
