"""Sample accelerograms from a power spectral density."""

import numpy as np

from ..arrays import Array, floats


def sample_motions(
    edges: Array, psd: Array, *, duration: float, dt: float, count: int, seed: int, focus: float = 0.0
) -> Array:
    """Stationary motions of shape ``(count, samples)``, as sums of harmonics with random phases.

    Each has exactly the spectrum's energy as its mean square.

    Parameters
    ----------
    edges, psd
        Cells in rad/s, and the one-sided density on each.
    focus
        A frequency in rad/s on which a harmonic must fall, such as a narrow peak's. The duration is stretched by less
        than one cycle of it.
    """
    cumulative = np.append(0, np.cumsum(psd * np.diff(edges)))
    cycles = focus * duration / (2 * np.pi)
    stretch = np.ceil(cycles) / cycles if cycles >= 5 else 1.0
    samples = max(round(duration * stretch / dt), 4)
    lines = np.arange(1, (samples + 1) // 2)
    borders = np.concatenate([[0], (lines[:-1] + 0.5) * 2 * np.pi / (samples * dt), [np.inf]])
    amplitudes = np.sqrt(np.diff(np.interp(borders, edges, cumulative)) / 2) * samples
    phases = floats([np.random.default_rng([seed, number]).random(len(lines)) for number in range(count)])
    return floats(np.fft.irfft(np.pad(amplitudes * np.exp(2j * np.pi * phases), ((0, 0), (1, 0))), samples))
