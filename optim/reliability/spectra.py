"""One-sided power spectral densities, per rad/s, on cells of frequency."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError


def spectral_moment(omega: Array, psd: Array, widths: Array, order: int) -> float:
    """∫ ω^order S dω.

    Parameters
    ----------
    omega, widths
        The mid-points and widths of cells of frequency, in rad/s.
    psd
        The one-sided density on each cell, per rad/s.
    order
        The power of ω. Zero gives the mean square.
    """
    return float((omega**order * psd) @ widths)


def zero_crossing_rate(zeroth: ArrayLike, second: ArrayLike) -> Array:
    """The mean number of up-crossings of zero a second (Rice's formula).

    Parameters
    ----------
    zeroth, second
        The spectral moments ∫ S dω and ∫ ω² S dω, with ω in rad/s.
    """
    return floats(np.sqrt(floats(second) / zeroth) / (2 * np.pi))


def entropy_rate(psd: Array, widths: Array, reference: float) -> float:
    """The gain in entropy rate over white noise (Abbas and Manohar 2005, eq. 10).

    Parameters
    ----------
    psd
        The one-sided density on each cell of frequency, in m²/s³.
    widths
        The cells' widths, in rad/s.
    reference
        The density of the white noise, in m²/s³.
    """
    return float(np.log1p(psd / reference) @ widths / (2 * widths.sum()))


def kanai_tajimi(omega: ArrayLike, frequency_hz: float, damping: float) -> Array:
    """The shape of the Kanai–Tajimi spectrum, equal to one at zero frequency.

    Parameters
    ----------
    omega
        The frequencies at which it is wanted, in rad/s.
    frequency_hz
        The ground's natural frequency, in Hz.
    damping
        The ground's damping ratio.
    """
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
    power_below = np.interp(edges, line_edges, np.append(0, power.cumsum()))
    return floats(np.diff(power_below) / np.diff(edges))
