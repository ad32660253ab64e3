"""Transfer functions from ground acceleration to one load effect."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats

_CHUNK = 100_000


class Transfer(ABC):
    """A linear structure as seen from one load effect. Frequencies are in rad/s."""

    @abstractmethod
    def response(self, omega: ArrayLike) -> Array:
        """The complex frequency response H(ω)."""

    def gain(self, omega: ArrayLike) -> Array:
        """|H(ω)|²."""
        return floats(np.abs(self.response(omega)) ** 2)

    @property
    @abstractmethod
    def resonances(self) -> tuple[Array, Array]:
        """The frequency and half-width of each peak."""

    @abstractmethod
    def history(self, acceleration: Array, dt: float) -> Array | None:
        """The load effect in time, from rest; ``None`` where the phase is unknown."""


@dataclass(frozen=True)
class Poles(Transfer):
    """H = direct + Σ residue / (iω − pole)."""

    poles: Array
    residues: Array
    direct: float = 0.0

    def _at(self, s: Array) -> Array:
        flat, step = s.ravel(), _CHUNK // len(self.poles) + 1
        parts = [(1 / (flat[k : k + step, None] - self.poles)) @ self.residues for k in range(0, len(flat), step)]
        return np.asarray(np.concatenate(parts).reshape(s.shape) + self.direct)

    def response(self, omega: ArrayLike) -> Array:
        return self._at(1j * floats(omega))

    @property
    def resonances(self) -> tuple[Array, Array]:
        upper = self.poles[self.poles.imag >= 0]
        return upper.imag, -upper.real

    def history(self, acceleration: Array, dt: float) -> Array:
        # An exponential window stops a lightly damped response from wrapping round the FFT.
        count = len(acceleration)
        size = 2 ** int(np.ceil(np.log2(2 * count)))
        decay = 8 / (size * dt)
        window = np.exp(-decay * dt * np.arange(count))
        s = decay + 2j * np.pi * np.fft.rfftfreq(size, dt)
        return floats(np.fft.irfft(self._at(s) * np.fft.rfft(acceleration * window, size))[:count] / window)

    def evolving_gains(self, omega: Array, dt: float, envelope: Array) -> tuple[Array, Array]:
        """What |H|² and ω²|H|² become at each instant after the first, for an enveloped motion and a start from rest.

        The envelope is linear between its values at steps of ``dt``, and each step is integrated exactly.
        """
        rates = self.poles[:, None] - 1j * omega
        growth = np.expm1(rates * dt)
        from_level, from_rise, carried = growth / rates, (growth / (rates * dt) - 1) / rates, growth + 1
        outputs = np.array([self.residues, self.residues * self.poles])
        states = np.zeros(rates.shape, dtype=complex)
        gains = np.empty((2, len(envelope) - 1, len(omega)))
        for step, (level, rise) in enumerate(zip(envelope[1:], np.diff(envelope), strict=True)):
            states *= carried
            states += (level - rise) * from_level + rise * from_rise
            value, speed = outputs @ states
            speed += level * self.residues.sum() + self.direct * (rise / dt + 1j * omega * level)
            gains[:, step] = np.abs([value + self.direct * level, speed]) ** 2
        return gains[0], gains[1]


@dataclass(frozen=True)
class Tabulated(Transfer):
    """A frequency response at points, with amplitude and phase linear between them."""

    omega: Array
    amplitude: Array
    phase: Array | None

    def response(self, omega: ArrayLike) -> Array:
        phase = 0.0 if self.phase is None else np.interp(floats(omega), self.omega, np.unwrap(self.phase))
        return np.asarray(np.interp(floats(omega), self.omega, self.amplitude) * np.exp(1j * phase))

    def _peaks(self) -> tuple[Array, Array]:
        """The index of each local peak, and how far it is to half its power."""
        values = self.amplitude
        peaks = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
        peaks = peaks[np.argsort(-values[peaks])][:200]
        low = [np.abs(self.omega[values < values[k] / np.sqrt(2)] - self.omega[k]) for k in peaks]
        return peaks, floats([distances.min(initial=self.omega[-1]) for distances in low])

    @property
    def resonances(self) -> tuple[Array, Array]:
        peaks, widths = self._peaks()
        return self.omega[peaks], widths / 2

    def coarse_peaks(self) -> Array:
        """The frequencies of tall peaks that have too few points to fix their height."""
        peaks = self._peaks()[0]
        neighbours = np.minimum(self.amplitude[peaks - 1], self.amplitude[peaks + 1])
        tall = self.amplitude[peaks] > 0.1 * self.amplitude.max()
        return floats(self.omega[peaks[tall & (neighbours < 0.9 * self.amplitude[peaks])]])

    def history(self, acceleration: Array, dt: float) -> Array | None:
        if self.phase is None:
            return None
        size = 2 ** int(np.ceil(np.log2(4 * len(acceleration))))
        omega = 2 * np.pi * np.fft.rfftfreq(size, dt)
        response = self.response(omega) * (omega <= self.omega[-1])
        return floats(np.fft.irfft(response * np.fft.rfft(acceleration, size))[: len(acceleration)])
