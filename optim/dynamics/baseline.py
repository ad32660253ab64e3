"""Baseline correction: accelerograms after which the ground is at rest, where it began."""

import numpy as np

from ..arrays import Array, floats

_FEWEST_TERMS = 8
_MOST_TERMS = 400
_MOST_ENTRIES = 20_000_000


def integrated(histories: Array, dt: float) -> Array:
    """The running integral along the last axis by the trapezoidal rule, from zero."""
    found = np.zeros(histories.shape)
    found[..., 1:] = np.cumsum(histories[..., 1:] + histories[..., :-1], axis=-1) * dt / 2
    return found


def baseline_corrected(motions: Array, dt: float, *, corner: float, envelope: Array) -> Array:
    """The motions with a slow correction that leaves no final velocity or displacement.

    The correction is the envelope times a sum of slow cosines, c. It makes ∫ c² dt + corner⁴ ∫ displacement² dt
    least, which away from the ends is a high-pass filter with the gain 1 / (1 + (corner / ω)⁴) and no shift of phase.
    Each motion is then scaled back to the energy that it had.

    Parameters
    ----------
    motions
        Accelerations in m/s², a row a motion.
    dt
        The time step, in s.
    corner
        The frequency below which the motion is taken out, in rad/s.
    envelope
        The factor by which the motions build up and die away, at each sample.
    """
    samples = motions.shape[1]
    wanted = _FEWEST_TERMS + int(4 * corner * samples * dt / np.pi)
    terms = min(wanted, _MOST_TERMS, samples, max(_MOST_ENTRIES // samples, 2))
    cosines = np.cos(np.outer(np.arange(terms), np.pi * (np.arange(samples) + 0.5) / samples))
    shapes = cosines * envelope / envelope.max()
    shape_velocities = integrated(shapes, dt)
    shape_displacements = integrated(shape_velocities, dt)
    velocities = integrated(motions, dt)
    displacements = integrated(velocities, dt)

    # Least squares, with the two end conditions held by Lagrange multipliers.
    curvature = cosines @ cosines.T + corner**4 * shape_displacements @ shape_displacements.T
    slopes = corner**4 * shape_displacements @ displacements.T
    ends = np.array([shape_velocities[:, -1], shape_displacements[:, -1]])
    misses = np.array([velocities[:, -1], displacements[:, -1]])
    free = np.linalg.solve(curvature, slopes)
    by_end = np.linalg.solve(curvature, ends.T)
    multipliers = np.linalg.lstsq(ends @ by_end, misses - ends @ free)[0]
    corrected = motions - (free + by_end @ multipliers).T @ shapes

    kept = np.linalg.norm(corrected, axis=1) / np.maximum(np.linalg.norm(motions, axis=1), 1e-300)
    return floats(corrected / np.maximum(kept, 1e-3)[:, None])
