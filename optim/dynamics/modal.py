"""Linear structures in modal form: the oscillator, a list of modes, the cantilever and the shear building."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError
from ..reliability.quadrature import panels
from .frequency_grid import Grid
from .transfer import Poles


class _ComplexModes(NamedTuple):
    """The poles, and the matrix that turns weights of the undamped modes into residues."""

    poles: Array
    residues: Array


@dataclass(frozen=True)
class Modes:
    """q̈ + damping @ q̇ + omega² q = −participation · a, with displacements ``shapes @ q`` relative to the ground.

    Parameters
    ----------
    omega
        The undamped natural frequencies, in rad/s.
    damping
        The modal damping matrix in 1/s, or its diagonal 2ζω.
    participation
        How strongly the ground acceleration ``a`` drives each mode.
    shapes
        The mode shapes, with a row a degree of freedom and a column a mode.
    influence
        How far each degree of freedom moves with a unit move of the ground; ``None`` where that is unknown.
    shears
        Storey shears in N per unit of each mode, a row a storey from the base up, where they are known.
    """

    omega: Array
    damping: Array
    participation: Array
    shapes: Array
    influence: Array | None = None
    shears: Array | None = None

    @cached_property
    def _complex_modes(self) -> _ComplexModes:
        return self._uncoupled() if self.damping.ndim == 1 else self._coupled()

    def _uncoupled(self) -> _ComplexModes:
        decay = self.damping / 2
        root = np.sqrt(decay**2 - self.omega**2 + 0j)
        critically_damped = np.abs(root) < 1e-5 * self.omega
        root = np.where(critically_damped, 1e-5j * self.omega, root)
        residues = np.diag(-self.participation / (2 * root))
        return _ComplexModes(np.append(root - decay, -root - decay), np.hstack([residues, -residues]))

    def _coupled(self) -> _ComplexModes:
        count = len(self.omega)
        scale = np.diag(self.omega)
        # The state is (ωq, q̇), which keeps the matrix balanced however far apart the frequencies are.
        poles, vectors = np.linalg.eig(np.block([[0 * scale, scale], [-scale, -self.damping]]))
        driven = np.linalg.solve(vectors, np.append(np.zeros(count), -self.participation))
        return _ComplexModes(poles + 0j, vectors[:count] / self.omega[:, None] * driven + 0j)

    @property
    def poles(self) -> Array:
        """The complex frequencies −ζω ± iω√(1 − ζ²), in rad/s."""
        return self._complex_modes.poles

    def of_modes(self, weights: Array) -> Poles:
        """The transfer function of ``weights @ q``.

        Parameters
        ----------
        weights
            The load effect per unit of each mode.
        """
        return Poles(self.poles, weights @ self._complex_modes.residues)

    def transfer(self, displacements: ArrayLike, accelerations: ArrayLike | None = None) -> Poles:
        """The transfer function of a weighted sum of relative displacements and absolute accelerations.

        Parameters
        ----------
        displacements, accelerations
            The load effect per m, and per m/s², of each degree of freedom.
        """
        of_displacements = self.of_modes(floats(displacements) @ self.shapes)
        if accelerations is None:
            return of_displacements
        weights = floats(accelerations)
        of_velocities = self.of_modes(weights @ self.shapes).residues * self.poles
        of_ground = np.nan if self.influence is None else weights @ self.influence
        residues = of_displacements.residues + of_velocities * self.poles
        return Poles(self.poles, residues, direct=float(of_ground + of_velocities.sum().real))

    def varied(self, stiffness: float, damping: float) -> Self:
        """The same structure, stiffer or more damped.

        Parameters
        ----------
        stiffness, damping
            Factors on all stiffness, and on all damping ratios.
        """
        root = np.sqrt(stiffness)
        shears = None if self.shears is None else self.shears * stiffness
        return replace(self, omega=self.omega * root, damping=self.damping * damping * root, shears=shears)


def damping_matrix(modes: Modes) -> Array:
    """The whole modal damping matrix in 1/s, also where the modes hold only its diagonal."""
    return modes.damping if modes.damping.ndim == 2 else np.diag(modes.damping)


def refuse_undamped(modes: Modes, band: Array) -> None:
    """Refuse an undamped mode inside a band in rad/s, since its response has no largest value."""
    poles = modes.poles
    undamped = -poles.real < 1e-7 * np.abs(poles)
    inside = (poles.imag >= band[0]) & (poles.imag <= band[1])
    if (undamped & inside).any():
        hertz = poles.imag[undamped & inside].min() / (2 * np.pi)
        raise InputError(f"the mode at {hertz:.4g} Hz is undamped and lies in the band, so its response has no limit")


def oscillator(frequency_hz: float, damping: float, stiffness: float | None = None) -> Modes:
    """One mass on a spring.

    Parameters
    ----------
    frequency_hz
        The natural frequency, in Hz.
    damping
        The damping ratio: 5% is 0.05.
    stiffness
        The spring's stiffness, in N/m. With it, the structure's shear is the spring's force.
    """
    omega = floats([2 * np.pi * frequency_hz])
    shears = None if stiffness is None else floats([[stiffness]])
    return Modes(omega, 2 * damping * omega, np.ones(1), np.ones((1, 1)), np.ones(1), shears)


def mode_list(frequencies_hz: ArrayLike, static_gains: ArrayLike, damping: ArrayLike) -> Modes:
    """One load effect, with H = Σ static_gain ωₙ² / (ωₙ² − ω² + 2i ζ ωₙ ω).

    Parameters
    ----------
    frequencies_hz
        The natural frequencies, in Hz.
    static_gains
        Each mode's part of the load effect under a steady ground acceleration of 1 m/s².
    damping
        One damping ratio, or one for each mode.
    """
    omega = 2 * np.pi * floats(frequencies_hz)
    participation = -floats(static_gains) * omega**2
    return Modes(omega, 2 * floats(damping) * omega, participation, np.ones((1, len(omega))))


def cantilever(*, height: float, mass_per_length: float, rigidity: float, damping: ArrayLike, modes: int) -> Modes:
    """The first modes of a uniform Euler–Bernoulli cantilever, seen at its tip.

    Parameters
    ----------
    height
        Its length, in m.
    mass_per_length
        In kg/m.
    rigidity
        The flexural rigidity EI, in N·m².
    damping
        One damping ratio, or one for each mode.
    modes
        How many modes to keep.
    """
    signs = (-1.0) ** np.arange(modes)
    asymptotes = (np.arange(modes) + 0.5) * np.pi
    roots = asymptotes
    for _ in range(60):  # cos · cosh = −1, written so that the iteration contracts
        roots = asymptotes + signs * np.arcsin(2 * np.exp(-roots) / (1 + np.exp(-2 * roots)))
    small = np.exp(-roots)
    sigma = (1 - small**2 - 2 * small * np.sin(roots)) / (1 + small**2 + 2 * small * np.cos(roots))
    omega = roots**2 * np.sqrt(rigidity / mass_per_length) / height**2
    participation = 2 * sigma / roots
    base_shears = mass_per_length * height * participation * omega**2
    return Modes(omega, 2 * floats(damping) * omega, participation, 2 * signs[None], np.ones(1), base_shears[None])


def chain_matrix(storeys: ArrayLike) -> Array:
    """The stiffness or damping matrix of springs or dashpots between floors, listed from the base up."""
    below = floats(storeys)
    above = np.append(below[1:], 0)
    return floats(np.diag(below + above) - np.diag(below[1:], 1) - np.diag(below[1:], -1))


def storey_drifts(floors: Array) -> Array:
    """Each floor's row less that of the floor below it; the ground's is zero."""
    return np.diff(floors, axis=0, prepend=0.0)


def shear_building(masses: ArrayLike, stiffnesses: ArrayLike, damping: ArrayLike, dashpots: ArrayLike = 0.0) -> Modes:
    """Every mode of a building with rigid floors. Lists run from the base up.

    Parameters
    ----------
    masses
        Of the floors, in kg.
    stiffnesses
        Of the storeys, in N/m.
    damping
        One damping ratio, or one for each mode.
    dashpots
        Added between the floors, in N·s/m.
    """
    root = np.sqrt(floats(masses))
    squares, vectors = np.linalg.eigh(chain_matrix(stiffnesses) / np.outer(root, root))
    omega = np.sqrt(squares)
    shapes = vectors / root[:, None]
    drifts = storey_drifts(shapes)
    modal_damping = 2 * floats(damping) * omega
    if np.any(dashpots):
        modal_damping = np.diag(modal_damping) + drifts.T * dashpots @ drifts
    shears = floats(stiffnesses)[:, None] * drifts
    return Modes(omega, modal_damping, root @ vectors, shapes, np.ones(len(root)), shears)


@lru_cache(maxsize=32)
def filtered_noise_moments(*filters: tuple[float, float]) -> tuple[float, float, float]:
    """The first three spectral moments of white noise of two-sided density one, through oscillators in series.

    Each filter is a frequency in Hz and a damping ratio. With one, the second moment is that of its velocity.
    """
    transfers = [oscillator(*each).transfer([1.0]) for each in filters]
    centres, half_widths = np.concatenate([each.resonances for each in transfers], axis=1)
    top = 4 * np.hypot(centres, half_widths).max()
    near = Grid.graded([0, top], centres, half_widths, fineness=2).edges
    far = top * 1.5 ** np.arange(1, 60)
    omega, weights = panels(np.append(near, far))
    weights = 2 * weights
    for frequency_hz, damping in filters:
        natural = 2 * np.pi * frequency_hz
        weights /= (natural**2 - omega**2) ** 2 + (2 * damping * natural * omega) ** 2
    return float(weights.sum()), float(weights @ omega), float(weights @ omega**2)
