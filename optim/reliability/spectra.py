"""One-sided power spectral densities, per rad/s, on cells of frequency."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError


def spectral_moment(omega: Array, psd: Array, widths: Array, order: int) -> float:
    """∫ ω^order S dω, from the mid-points and widths of cells in rad/s."""
    return float((omega**order * psd) @ widths)


def zero_crossing_rate(zeroth: ArrayLike, second: ArrayLike) -> Array:
    """The mean number of up-crossings of zero a second, from two spectral moments (Rice's formula)."""
    return floats(np.sqrt(floats(second) / zeroth) / (2 * np.pi))


def entropy_rate(psd: Array, widths: Array, reference: float) -> float:
    """The gain in entropy rate over white noise of density ``reference`` (Abbas and Manohar 2005, eq. 10)."""
    return float(np.log1p(psd / reference) @ widths / (2 * widths.sum()))


def kanai_tajimi(omega: ArrayLike, frequency_hz: float, damping: float) -> Array:
    """The shape of the Kanai–Tajimi spectrum, equal to one at zero frequency."""
    ratio = (floats(omega) / (2 * np.pi * frequency_hz)) ** 2
    return floats((1 + 4 * damping**2 * ratio) / ((1 - ratio) ** 2 + 4 * damping**2 * ratio))


def strong_motion_window(acceleration: Array) -> slice:
    """The samples between 5% and 95% of the Arias intensity."""
    build_up = np.cumsum(acceleration**2)
    if not build_up[-1] > 0:
        raise InputError("the record is zero throughout")
    first, last = np.searchsorted(build_up, [0.05 * build_up[-1], 0.95 * build_up[-1]])
    return slice(int(first), int(last) + 1)


def banded_periodogram(samples: Array, dt: float, edges: Array) -> Array:
    """The untapered periodogram, averaged over the bands between ``edges`` in rad/s.

    Each Fourier line stands for the cell around it and is shared between the bands that the cell overlaps. So no
    band is empty, and the bands together keep the mean square.
    """
    count = len(samples)
    power = np.abs(np.fft.rfft(samples)) ** 2 / count**2
    power[1 : (count + 1) // 2] *= 2
    line_edges = np.clip((np.arange(len(power) + 1) - 0.5) * 2 * np.pi / (count * dt), 0, np.pi / dt)
    return floats(np.diff(np.interp(edges, line_edges, np.append(0, power.cumsum()))) / np.diff(edges))
