"""Transfer functions from ground acceleration to one load effect."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..deadline import check_time

_TERMS_AT_ONCE = 100_000
_MOST_PEAKS = 200


class Resonances(NamedTuple):
    """The frequency and half-width of each peak of a transfer function, in rad/s."""

    centres: Array
    half_widths: Array


class Instant(NamedTuple):
    """The complex amplitudes of a load effect and of its rate of change, for each frequency of the motion."""

    value: Array
    speed: Array


def _power_of_two(at_least: int) -> int:
    return int(2 ** np.ceil(np.log2(at_least)))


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
    def resonances(self) -> Resonances:
        """Its peaks."""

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
        """H at complex frequencies s."""
        step = _TERMS_AT_ONCE // len(self.poles) + 1
        chunks = np.split(s.ravel(), range(step, s.size, step))
        sums = [(1 / (chunk[:, None] - self.poles)) @ self.residues for chunk in chunks]
        return np.asarray(np.concatenate(sums).reshape(s.shape) + self.direct)

    def response(self, omega: ArrayLike) -> Array:
        return self._at(1j * floats(omega))

    @property
    def resonances(self) -> Resonances:
        upper = self.poles[self.poles.imag >= 0]
        return Resonances(upper.imag, -upper.real)

    def history(self, acceleration: Array, dt: float) -> Array:
        # An exponential window stops a lightly damped response from wrapping round the FFT.
        count = len(acceleration)
        size = _power_of_two(2 * count)
        decay = 8 / (size * dt)
        window = np.exp(-decay * dt * np.arange(count))
        s = decay + 2j * np.pi * np.fft.rfftfreq(size, dt)
        spectrum = self._at(s) * np.fft.rfft(acceleration * window, size)
        return floats(np.fft.irfft(spectrum)[:count] / window)

    def evolving(self, omega: Array, dt: float, envelope: Array) -> Iterator[Instant]:
        """What H and iωH become at each instant after the first, for an enveloped motion and a start from rest.

        The envelope is linear between its values at steps of ``dt``, and each step is integrated exactly.
        """
        rates = self.poles[:, None] - 1j * omega
        growth = np.expm1(rates * dt)
        carried = growth + 1
        from_level = growth / rates
        from_rise = (growth / (rates * dt) - 1) / rates
        outputs = np.array([self.residues, self.residues * self.poles])
        states = np.zeros(rates.shape, dtype=complex)
        for before, level in pairwise(envelope):
            check_time()
            rise = level - before
            states *= carried
            states += before * from_level + rise * from_rise
            value, speed = outputs @ states
            speed += level * self.residues.sum() + self.direct * (rise / dt + 1j * omega * level)
            yield Instant(value + self.direct * level, speed)


def along(first: Poles, second: Poles, angle: float, size: float = 1.0) -> Poles:
    """The transfer function for a motion at an angle in radians, from those for motions along two axes.

    The angle turns from the first axis towards the second, and ``size`` multiplies the motion.
    """
    on_first = size * np.cos(angle)
    on_second = size * np.sin(angle)
    residues = on_first * first.residues + on_second * second.residues
    return Poles(first.poles, residues, on_first * first.direct + on_second * second.direct)


@dataclass(frozen=True)
class Tabulated(Transfer):
    """A frequency response at points, with amplitude and phase linear between them."""

    omega: Array
    amplitude: Array
    phase: Array | None

    def response(self, omega: ArrayLike) -> Array:
        amplitude = np.interp(floats(omega), self.omega, self.amplitude)
        phase = 0.0 if self.phase is None else np.interp(floats(omega), self.omega, np.unwrap(self.phase))
        return np.asarray(amplitude * np.exp(1j * phase))

    def _peaks(self) -> Array:
        """The positions of the tallest local peaks."""
        inner = self.amplitude[1:-1]
        peaks = 1 + np.flatnonzero((inner > self.amplitude[:-2]) & (inner >= self.amplitude[2:]))
        return np.asarray(peaks[np.argsort(-self.amplitude[peaks])][:_MOST_PEAKS])

    def _reach(self, peak: int) -> float:
        """How far it is from a peak to the nearest point of under half its power."""
        low = self.amplitude < self.amplitude[peak] / np.sqrt(2)
        return float(np.abs(self.omega[low] - self.omega[peak]).min(initial=self.omega[-1]))

    @property
    def resonances(self) -> Resonances:
        peaks = self._peaks()
        return Resonances(self.omega[peaks], floats([self._reach(peak) for peak in peaks]) / 2)

    def coarse_peaks(self) -> Array:
        """The frequencies of tall peaks that have too few points to fix their height."""
        peaks = self._peaks()
        neighbours = np.minimum(self.amplitude[peaks - 1], self.amplitude[peaks + 1])
        tall = self.amplitude[peaks] > 0.1 * self.amplitude.max()
        sharp = neighbours < 0.9 * self.amplitude[peaks]
        return floats(self.omega[peaks[tall & sharp]])

    def history(self, acceleration: Array, dt: float) -> Array | None:
        if self.phase is None:
            return None
        size = _power_of_two(4 * len(acceleration))
        omega = 2 * np.pi * np.fft.rfftfreq(size, dt)
        response = self.response(omega) * (omega <= self.omega[-1])
        return floats(np.fft.irfft(response * np.fft.rfft(acceleration, size))[: len(acceleration)])
