"""The peak displacements of oscillators under a piecewise-linear motion. Importing this module imports Numba.

An oscillator's state is one complex number w, with ẇ = pole · w − a. Its displacement is Im w / Im pole. Within a
step the ground's slope is constant, so ẅ is a decaying spiral, and w follows in closed form.
"""

import cmath
import math

import numpy as np

from ..arrays import Array
from .kernels import compiled

#: Oscillators that are stepped together, in the processor's vector registers.
LANES = 32
#: Steps for which one bound on the displacement is kept.
STRETCH = 32

# Where each quantity's lanes start. A complex one has its imaginary parts in the row after its real ones.
STATE, CARRIED, FROM_LEVEL, FROM_SLOPE, POLE, SQUARE = range(0, 12 * LANES, 2 * LANES)
HIGHEST, SHARPEST, SIZE = range(12 * LANES, 15 * LANES, LANES)


@compiled
def _bend(z: complex) -> complex:
    """(eᶻ − 1 − z) / z², without cancellation near zero."""
    if abs(z) > 0.1:
        return (cmath.exp(z) - 1 - z) / (z * z)
    total = 1 + 0j
    for order in range(11, 2, -1):
        total = 1 + total * z / order
    return total / 2


@compiled
def _velocity(time: float, pole: complex, rate: complex, curvature: complex) -> float:
    z = pole * time
    return (rate + time * (1 + z * _bend(z)) * curvature).imag


@compiled
def _peak_within(state: complex, rate: complex, curvature: complex, pole: complex, dt: float) -> float:
    """The largest |Im w| at which the velocity vanishes within a step, from w, ẇ and ẅ at its start.

    Between two zeros of the acceleration the velocity has at most one zero. The response is a line plus a decaying
    wave, so of many cycles only the first and the last can hold its peak.
    """
    half_cycle = math.pi / pole.imag
    first_zero = (-cmath.phase(curvature) % math.pi) / pole.imag
    last = math.ceil((dt - first_zero) / half_cycle)
    peak = 0.0
    piece = 0
    while piece <= last:
        early = max(first_zero + (piece - 1) * half_cycle, 0.0)
        late = min(first_zero + piece * half_cycle, dt)
        rising = _velocity(early, pole, rate, curvature) > 0
        if rising != (_velocity(late, pole, rate, curvature) > 0):
            for _ in range(16):  # the error of the peak is the square of that of its time
                middle = (early + late) / 2
                if (_velocity(middle, pole, rate, curvature) > 0) == rising:
                    early = middle
                else:
                    late = middle
            time = (early + late) / 2
            peak = max(peak, abs((state + time * rate + time * time * _bend(pole * time) * curvature).imag))
        piece = max(piece + 1, last - 3) if piece == 3 else piece + 1
    return peak


@compiled
def _overshoot(pole: complex, dt: float) -> float:
    """How far |Im w| can rise within a step over its value at both ends, per unit of |ẅ|."""
    return min(dt * dt / 8, 2 / abs(pole) ** 2)


@compiled
def _stretch_peak(ground: Array, dt: float, pole: complex, state: complex, peak: float) -> float:
    """``peak``, raised by any higher one between these samples."""
    bend = dt * dt * _bend(pole * dt)
    overshoot = _overshoot(pole, dt)
    for sample in range(len(ground) - 1):
        rate = pole * state - ground[sample]
        curvature = pole * rate - (ground[sample + 1] - ground[sample]) / dt
        after = state + dt * rate + bend * curvature
        margin = (peak - max(abs(state.imag), abs(after.imag))) / overshoot
        if margin <= 0 or margin**2 < curvature.real**2 + curvature.imag**2:
            peak = max(peak, _peak_within(state, rate, curvature, pole, dt))
        state = after
    return peak


@compiled
def _step_lanes(work: Array, ground: Array, dt: float) -> None:
    """Step every lane through these samples, and note the largest |Im w| and |ẅ|² on the way."""
    for sample in range(len(ground) - 1):
        level = ground[sample]
        slope = (ground[sample + 1] - level) / dt
        for k in range(LANES):
            j = k + LANES
            real, imaginary = work[STATE + k], work[STATE + j]
            bend_real = work[SQUARE + k] * real - work[SQUARE + j] * imaginary - work[POLE + k] * level - slope
            bend_imaginary = work[SQUARE + k] * imaginary + work[SQUARE + j] * real - work[POLE + j] * level
            driven_real = work[FROM_LEVEL + k] * level + work[FROM_SLOPE + k] * slope
            driven_imaginary = work[FROM_LEVEL + j] * level + work[FROM_SLOPE + j] * slope
            displacement = driven_imaginary + work[CARRIED + k] * imaginary + work[CARRIED + j] * real
            work[STATE + k] = driven_real + work[CARRIED + k] * real - work[CARRIED + j] * imaginary
            work[STATE + j] = displacement
            work[HIGHEST + k] = max(work[HIGHEST + k], abs(displacement))
            work[SHARPEST + k] = max(work[SHARPEST + k], bend_real * bend_real + bend_imaginary * bend_imaginary)


@compiled
def _at_rest(poles: Array, dt: float) -> Array:
    """The lanes of oscillators at rest, with the coefficients of an exact step."""
    work = np.zeros(SIZE)
    for k, pole in enumerate(poles):
        z = pole * dt
        for row, value in (
            (CARRIED, cmath.exp(z)),
            (FROM_LEVEL, -dt * (1 + z * _bend(z))),
            (FROM_SLOPE, -dt * dt * _bend(z)),
            (POLE, pole),
            (SQUARE, pole * pole),
        ):
            work[row + k] = value.real
            work[row + LANES + k] = value.imag
    return work


@compiled
def peak_displacements(ground: Array, dt: float, poles: Array) -> Array:
    """The largest absolute displacement of up to `LANES` oscillators, from rest.

    A first pass finds the peaks at the samples, and bounds what lies between them in each stretch. Only a stretch whose
    bound is over the peak is searched.
    """
    count = len(poles)
    work = _at_rest(poles, dt)
    overshoots = np.array([_overshoot(pole, dt) for pole in poles])
    stretches = (len(ground) + STRETCH - 2) // STRETCH
    starts = np.empty((stretches, count), np.complex128)
    bounds = np.empty((stretches, count))
    peaks = np.zeros(count)
    for stretch in range(stretches):
        for k in range(count):
            if abs(work[STATE + k]) + abs(work[STATE + LANES + k]) < 1e-40 * peaks[k]:
                work[STATE + k] = work[STATE + LANES + k] = 0.0  # or it would fade into slow subnormal numbers
            starts[stretch, k] = complex(work[STATE + k], work[STATE + LANES + k])
            work[HIGHEST + k] = abs(work[STATE + LANES + k])
            work[SHARPEST + k] = 0.0
        _step_lanes(work, ground[stretch * STRETCH : (stretch + 1) * STRETCH + 1], dt)
        for k in range(count):
            peaks[k] = max(peaks[k], work[HIGHEST + k])
            bounds[stretch, k] = work[HIGHEST + k] + overshoots[k] * math.sqrt(work[SHARPEST + k])
    for stretch in range(stretches):
        for k in range(count):
            if bounds[stretch, k] > peaks[k]:
                samples = ground[stretch * STRETCH : (stretch + 1) * STRETCH + 1]
                peaks[k] = _stretch_peak(samples, dt, poles[k], starts[stretch, k], peaks[k])
    peaks /= poles.imag
    return peaks
