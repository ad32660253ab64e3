"""Response spectra of accelerograms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError

#: An oscillator whose period is under this share of the time step moves with the ground.
_RIGID = 1e-6
_LONGEST_PERIOD = 1e9


@dataclass(frozen=True)
class ResponseSpectrum:
    """The peak responses of oscillators. Each has a value for each period, and for many motions a row a motion.

    Parameters
    ----------
    periods
        The oscillators' natural periods, in s.
    damping
        Their damping ratio.
    displacement
        The largest absolute displacement relative to the ground, in m.
    pseudo_velocity
        The displacement times ω, in m/s.
    pseudo_acceleration
        The displacement times ω², in m/s².
    """

    periods: Array
    damping: float
    displacement: Array
    pseudo_velocity: Array
    pseudo_acceleration: Array


def _numbers(values: ArrayLike, name: str) -> Array:
    try:
        found = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array of numbers, with rows of one length") from None
    if found.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not {values!r:.60}")
    if not np.abs(found).max(initial=0) <= limits.MAGNITUDE:
        raise InputError(f"{name} holds NaN, infinity or a number over {limits.MAGNITUDE:g}")
    return floats(found)


def _motions(acceleration: ArrayLike | Sequence[ArrayLike]) -> tuple[list[Array], tuple[int, ...]]:
    """Each motion by itself, and the shape in which they were given."""
    if isinstance(acceleration, list | tuple) and acceleration and hasattr(acceleration[0], "__len__"):
        motions = [_numbers(each, "acceleration") for each in acceleration]
        shape: tuple[int, ...] = (len(motions),)
    else:
        stacked = np.atleast_1d(_numbers(acceleration, "acceleration"))  # type: ignore[arg-type]
        shape = stacked.shape[:-1]
        motions = [stacked[place] for place in np.ndindex(shape)]
    if any(each.ndim != 1 or len(each) < 2 for each in motions):
        raise InputError("acceleration must be a row of at least two samples, or such a row for each motion")
    return motions, shape


def _pseudo_accelerations(motion: Array, dt: float, periods: Array, damping: float) -> Array:
    from .oscillator_kernels import LANES, peak_displacements

    found = np.full(len(periods), np.abs(motion).max())
    flexible = np.flatnonzero(periods > _RIGID * dt)
    omega = 2 * np.pi / periods[flexible]
    poles = omega * complex(-damping, np.sqrt(1 - damping**2))
    ground = np.array(motion)  # a writable copy in one piece, which is what the kernel is compiled for
    for first in range(0, len(flexible), LANES):
        check_time()
        lanes = slice(first, first + LANES)
        found[flexible[lanes]] = omega[lanes] ** 2 * peak_displacements(ground, dt, poles[lanes])
    return found


def response_spectrum(
    acceleration: ArrayLike | Sequence[ArrayLike], dt: ArrayLike, periods: ArrayLike, damping: float = 0.05
) -> ResponseSpectrum:
    """The elastic response spectrum of one accelerogram, or of many.

    It is exact for an acceleration that is linear between its samples, and it includes peaks between them. The
    oscillators start from rest and stop with the motion, so append zeros to follow their free vibration.

    Parameters
    ----------
    acceleration
        The ground acceleration in m/s²: one motion, an array with a row a motion, or a list of motions of any lengths.
    dt
        The time step in s: one, or one for each motion.
    periods
        The natural periods, in s. A period of zero gives the peak ground acceleration.
    damping
        The damping ratio, from 0 to under 1: 5% is 0.05.

    Returns
    -------
    ResponseSpectrum
        With ``displacement`` in m, ``pseudo_velocity`` in m/s and ``pseudo_acceleration`` in m/s².
    """
    motions, shape = _motions(acceleration)
    steps = _numbers(dt, "dt")
    periods = _numbers(periods, "periods")
    ratio = _numbers(damping, "damping")
    if steps.shape not in ((), shape) or not (steps > 0).all():
        raise InputError("dt must be a positive time step in seconds, or one for each motion")
    if ((periods < 0) | (periods > _LONGEST_PERIOD)).any():
        raise InputError(f"periods must be from 0 to {_LONGEST_PERIOD:g} seconds")
    if ratio.ndim or not 0 <= ratio < 1:
        raise InputError(f"damping is {damping!r:.60}; it must be one ratio from 0 to under 1, so 5% is 0.05")

    rows = [
        _pseudo_accelerations(motion, float(step), periods.ravel(), float(ratio))
        for motion, step in zip(motions, np.broadcast_to(steps, shape).ravel(), strict=True)
    ]
    peaks = floats(rows).reshape(shape + periods.shape)
    per_radian = periods / (2 * np.pi)
    return ResponseSpectrum(periods, float(ratio), peaks * per_radian**2, peaks * per_radian, peaks)
