"""Linear structures in modal form: the oscillator, a list of modes, the cantilever and the shear building."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..reliability.quadrature import panels
from .frequency_grid import Grid
from .transfer import Poles


@dataclass(frozen=True)
class Modes:
    """q̈ + damping @ q̇ + omega² q = −participation · a, with displacements ``shapes @ q`` relative to the ground.

    Parameters
    ----------
    damping
        The modal damping matrix in 1/s, or its diagonal 2ζω.
    influence
        How far each degree of freedom moves with a unit move of the ground; ``None`` where that is unknown.
    shears
        Storey shears per unit of each mode, from the base up, where they are known.
    """

    omega: Array
    damping: Array
    participation: Array
    shapes: Array
    influence: Array | None = None
    shears: Array | None = None

    @cached_property
    def _complex_modes(self) -> tuple[Array, Array]:
        """The poles, and the matrix that turns weights of the modes into residues."""
        if self.damping.ndim == 1:
            root = np.sqrt((self.damping / 2) ** 2 - self.omega**2 + 0j)
            root = np.where(np.abs(root) < 1e-5 * self.omega, 1e-5j * self.omega, root)  # critical damping
            residues = np.diag(-self.participation / (2 * root))
            return np.append(root, -root) - np.tile(self.damping / 2, 2), np.hstack([residues, -residues])
        count, scale = len(self.omega), np.diag(self.omega)
        # The state is (ωq, q̇), which keeps the matrix balanced however far apart the frequencies are.
        poles, vectors = np.linalg.eig(np.block([[0 * scale, scale], [-scale, -self.damping]]))
        driven = np.linalg.solve(vectors, np.append(np.zeros(count), -self.participation))
        return poles + 0j, vectors[:count] / self.omega[:, None] * driven + 0j

    @property
    def poles(self) -> Array:
        """The complex frequencies, −ζω ± iω√(1 − ζ²)."""
        return self._complex_modes[0]

    def of_modes(self, weights: Array) -> Poles:
        """The transfer function of ``weights @ q``."""
        return Poles(self.poles, weights @ self._complex_modes[1])

    def transfer(self, displacements: ArrayLike, accelerations: ArrayLike | None = None) -> Poles:
        """The transfer function of a weighted sum of relative displacements and absolute accelerations."""
        found = self.of_modes(floats(displacements) @ self.shapes)
        if accelerations is None:
            return found
        weights = floats(accelerations)
        moving = self.of_modes(weights @ self.shapes).residues * self.poles
        direct = float(weights @ floats(self.influence if self.influence is not None else np.nan) + moving.sum().real)
        return Poles(self.poles, found.residues + moving * self.poles, direct)

    def varied(self, stiffness: float, damping: float) -> Self:
        """The structure with all stiffness, and all damping ratios, multiplied by factors."""
        root = np.sqrt(stiffness)
        shears = None if self.shears is None else self.shears * stiffness
        return replace(self, omega=self.omega * root, damping=self.damping * damping * root, shears=shears)


def oscillator(frequency_hz: float, damping: float, stiffness: float | None = None) -> Modes:
    """One mass on a spring. With ``stiffness`` in N/m, its shear is the spring's force."""
    omega, one = floats([2 * np.pi * frequency_hz]), np.ones(1)
    shears = None if stiffness is None else floats([[stiffness]])
    return Modes(omega, 2 * damping * omega, one, one[None], one, shears)


def mode_list(frequencies_hz: ArrayLike, static_gains: ArrayLike, damping: ArrayLike) -> Modes:
    """One load effect, with H = Σ static_gain ωₙ² / (ωₙ² − ω² + 2i ζ ωₙ ω)."""
    omega = 2 * np.pi * floats(frequencies_hz)
    return Modes(omega, 2 * floats(damping) * omega, -floats(static_gains) * omega**2, np.ones((1, len(omega))))


def cantilever(*, height: float, mass_per_length: float, rigidity: float, damping: ArrayLike, modes: int) -> Modes:
    """The first modes of a uniform Euler–Bernoulli cantilever of flexural rigidity EI, seen at its tip."""
    number = np.arange(modes)
    signs, centres = (-1.0) ** number, (number + 0.5) * np.pi
    roots = centres
    for _ in range(60):  # cos · cosh = −1, written so that the iteration contracts
        roots = centres + signs * np.arcsin(2 * np.exp(-roots) / (1 + np.exp(-2 * roots)))
    small = np.exp(-roots)
    sigma = (1 - small**2 - 2 * small * np.sin(roots)) / (1 + small**2 + 2 * small * np.cos(roots))
    omega = roots**2 * np.sqrt(rigidity / mass_per_length) / height**2
    participation = 2 * sigma / roots
    shears = (mass_per_length * height * participation * omega**2)[None]
    return Modes(omega, 2 * floats(damping) * omega, participation, 2 * signs[None], np.ones(1), shears)


def chain_matrix(storeys: ArrayLike) -> Array:
    """The stiffness or damping matrix of springs or dashpots between floors, listed from the base up."""
    values = floats(storeys)
    return floats(np.diag(values + np.append(values[1:], 0)) - np.diag(values[1:], 1) - np.diag(values[1:], -1))


def shear_building(masses: ArrayLike, stiffnesses: ArrayLike, damping: ArrayLike, dashpots: ArrayLike = 0.0) -> Modes:
    """Every mode of a shear building with modal damping ratios, and dashpots in N·s/m between its floors."""
    root = np.sqrt(floats(masses))
    squares, vectors = np.linalg.eigh(chain_matrix(stiffnesses) / np.outer(root, root))
    omega, shapes = np.sqrt(squares), vectors / root[:, None]
    drifts = np.diff(shapes, axis=0, prepend=0.0)
    modal = 2 * floats(damping) * omega
    if np.any(dashpots):
        modal = np.diag(modal) + drifts.T * dashpots @ drifts
    return Modes(omega, modal, root @ vectors, shapes, np.ones(len(root)), floats(stiffnesses)[:, None] * drifts)


@lru_cache(maxsize=32)
def filtered_noise_moments(*filters: tuple[float, float]) -> tuple[float, float, float]:
    """The first three spectral moments of white noise of two-sided density one, through oscillators in series.

    Each filter is a frequency in Hz and a damping ratio. With one, the second moment is that of its velocity.
    """
    transfers = [oscillator(*each).transfer([1.0]) for each in filters]
    centres, half_widths = np.concatenate([each.resonances for each in transfers], axis=1)
    top = 4 * np.hypot(centres, half_widths).max()
    near = Grid.graded([0, top], centres, half_widths, fineness=2).edges
    omega, weights = panels(np.append(near, top * 1.5 ** np.arange(1, 60)))
    weights = 2 * weights
    for frequency_hz, damping in filters:
        natural = 2 * np.pi * frequency_hz
        weights /= (natural**2 - omega**2) ** 2 + (2 * damping * natural * omega) ** 2
    return float(weights.sum()), float(weights @ omega), float(weights @ omega**2)
