"""Sample accelerograms from a power spectral density."""

from typing import Literal

import numpy as np

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError

Amplitudes = Literal["fixed", "gaussian"]

#: A Gaussian motion is the start of one this many times as long, so that it does not repeat and a narrow band beats.
_LONGER = 8


def sample_motions(
    edges: Array,
    psd: Array,
    *,
    duration: float,
    dt: float,
    count: int,
    seed: int,
    focus: float = 0.0,
    amplitudes: Amplitudes = "fixed",
) -> Array:
    """Stationary ground accelerations in m/s², of shape ``(count, samples)``, as sums of harmonics.

    Parameters
    ----------
    edges
        The edges of cells of frequency, in rad/s.
    psd
        The one-sided density on each cell, in m²/s³.
    duration, dt
        The length of a motion and its time step, in s.
    count
        How many motions.
    seed
        Fixes the random numbers. A motion does not depend on how many others are drawn.
    focus
        A frequency in rad/s on which a harmonic must fall, such as a narrow peak's. The duration is stretched by less
        than one cycle of it.
    amplitudes
        With ``"fixed"`` only the phases are random, and each motion has exactly the spectrum's energy as its mean
        square. With ``"gaussian"`` the motions are true samples of the process, and their energy varies.
    """
    if amplitudes not in ("fixed", "gaussian"):
        raise InputError(f"amplitudes is {amplitudes!r}; it must be 'fixed' or 'gaussian'")
    cycles = focus * duration / (2 * np.pi)
    stretch = np.ceil(cycles) / cycles if cycles >= 5 else 1.0
    samples = max(round(duration * stretch / dt), 4)
    period = samples if amplitudes == "fixed" else _LONGER * samples

    lines = np.arange(1, (period + 1) // 2)
    spacing = 2 * np.pi / (period * dt)
    borders = np.concatenate([[0], (lines[:-1] + 0.5) * spacing, [np.inf]])
    energy_below = np.append(0, np.cumsum(psd * np.diff(edges)))
    energies = np.diff(np.interp(borders, edges, energy_below))

    motions = np.empty((count, samples))
    for number in range(count):
        check_time()
        generator = np.random.default_rng([seed, number])
        phases = 2 * np.pi * generator.random(len(lines))
        drawn = energies if amplitudes == "fixed" else energies * generator.exponential(size=len(lines))
        coefficients = period * np.sqrt(drawn / 2) * np.exp(1j * phases)
        motions[number] = np.fft.irfft(np.append(0, coefficients), period)[:samples]
    return floats(motions)
