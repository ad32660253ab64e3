"""Nonlinear time histories of shear buildings, many at once."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Array, floats
from ..errors import InputError


@dataclass(frozen=True, kw_only=True)
class HystereticBuilding:
    """Trilinear storeys with kinematic hardening, and Maxwell oil dampers, in SI units.

    Each array has the storeys, from the base up, on its last axis, and may have a row for each history.

    Parameters
    ----------
    stiffnesses, second_stiffnesses, third_stiffnesses
        The slopes before the first yield, between the two, and after the second.
    damping
        The first mode's damping ratio, on the tangent stiffness; one number, or a column.
    damper_stiffnesses, damper_coefficients, relief_forces
        The brace and the dashpot in series, and the force past which the dashpot's slope is ``relief_ratio`` of itself.
    """

    masses: ArrayLike
    stiffnesses: ArrayLike
    second_stiffnesses: ArrayLike
    first_yields: ArrayLike
    second_yields: ArrayLike
    damping: ArrayLike
    third_stiffnesses: ArrayLike = 0.0
    damper_stiffnesses: ArrayLike = 0.0
    damper_coefficients: ArrayLike = 0.0
    relief_forces: ArrayLike = 0.0
    relief_ratio: ArrayLike = 0.02


@dataclass(frozen=True)
class Peaks:
    """Each history's peak storey drifts in m and absolute floor accelerations in m/s², and the step that it took.

    A history that diverged has infinite peaks.
    """

    drifts: Array
    accelerations: Array
    steps: Array


def _spread(building: HystereticBuilding, count: int) -> dict[str, Array]:
    given = {each.name: floats(getattr(building, each.name)) for each in fields(building)}
    try:
        shape = np.broadcast_shapes((count, 1), *(value.shape for value in given.values()))
    except ValueError:
        shape = ()
    if len(shape) != 2 or shape[0] != count:
        raise InputError("the building's arrays must have one value a storey, and one row or a row a history")
    b = {key: np.broadcast_to(value, shape) for key, value in given.items()}
    for key, value in b.items():
        positive = key in ("masses", "stiffnesses", "second_stiffnesses", "first_yields")
        if not (np.isfinite(value) & (value > 0 if positive else value >= 0)).all():
            raise InputError(f"the building's {key} must be finite and {'positive' if positive else 'not negative'}")
    softening = (b["second_stiffnesses"] <= b["stiffnesses"]) & (b["third_stiffnesses"] <= b["second_stiffnesses"])
    if not (softening & (b["first_yields"] <= b["second_yields"])).all():
        raise InputError("each storey's stiffnesses must not rise, and its yield forces must not fall")
    return b


def _first_frequency(masses: Array, stiffnesses: Array) -> Array:
    """From the flexibility matrix, whose largest eigenvalue is 1 / ω²."""
    flexibility, floors = (1 / stiffnesses).cumsum(axis=1), np.arange(masses.shape[1])
    root = np.sqrt(masses)
    matrices = flexibility[:, np.minimum.outer(floors, floors)] * root[:, None] * root[..., None]
    return floats(1 / np.sqrt(np.linalg.eigvalsh(matrices)[:, -1]))


def _highest_square(masses: Array, stiffnesses: Array) -> Array:
    """Gershgorin's bound on ω²."""
    return floats((2 * (stiffnesses + np.pad(stiffnesses[:, 1:], ((0, 0), (0, 1)))) / masses).max(axis=1))


def time_histories(
    building: HystereticBuilding,
    motions: Sequence[ArrayLike],
    dt: ArrayLike,
    *,
    step: float | None = None,
    threads: int | None = None,
) -> Peaks:
    """The peak response to each ground acceleration, in m/s² at steps of ``dt`` (one, or one for each).

    Parameters
    ----------
    step
        The longest step to take. By default each history takes one that is accurate for its own building: at most
        1/250 of the first period and 1/15 of the shortest. A step that would be unstable is always shortened.
    threads
        By default, one for each core.

    Notes
    -----
    A history's result does not depend on the others. It ends with its motion, so append zeros to follow the
    free vibration.
    """
    from . import kernels as k

    grounds = [floats(motion) for motion in motions]
    if not grounds or any(each.ndim != 1 or len(each) < 2 for each in grounds) or not np.min(dt) > 0:
        raise InputError("motions must be a list of rows of accelerations, with a positive time step")
    b, dt = _spread(building, len(grounds)), np.broadcast_to(dt, len(grounds))
    first = _first_frequency(b["masses"], b["stiffnesses"])
    viscosity = 2 * b["damping"] / first[:, None]
    highest = np.sqrt(_highest_square(b["masses"], b["stiffnesses"] + b["damper_stiffnesses"]))
    stable = 1 / np.maximum(highest, 1.7 * _highest_square(b["masses"], viscosity * b["stiffnesses"]))
    longest = np.minimum(stable, step or 2 * np.pi * np.minimum(1 / (250 * first), 1 / (15 * highest)))
    substeps = np.ceil(dt / longest - 1e-9)
    if (substeps * [len(each) for each in grounds]).max() > 100 * limits.STEPS:
        raise InputError(
            f"the building is so stiff that a history needs over {100 * limits.STEPS:,} steps; are its units SI?"
        )
    steps = (dt / substeps)[:, None]

    fitted = b["damper_coefficients"] > 0
    relaxation = steps * b["damper_stiffnesses"] / (2 * np.where(fitted, b["damper_coefficients"], np.inf))
    first_yield = b["first_yields"] / b["stiffnesses"]
    constants = {
        k.STEP: steps + 0 * first_yield,
        k.INVERSE_MASS: 1 / b["masses"],
        k.FIRST_STIFFNESS: b["stiffnesses"] - b["second_stiffnesses"],
        k.FIRST_YIELD: first_yield,
        k.SECOND_STIFFNESS: b["second_stiffnesses"] - b["third_stiffnesses"],
        k.SECOND_YIELD: first_yield + (b["second_yields"] - b["first_yields"]) / b["second_stiffnesses"],
        k.LAST_STIFFNESS: b["third_stiffnesses"],
        k.VISCOSITY: viscosity,
        k.BRACE: b["damper_stiffnesses"] * fitted,
        k.RELIEF: b["relief_forces"] * (1 + relaxation),
        k.BEFORE_RELIEF: 1 / (1 + relaxation),
        k.AFTER_RELIEF: b["relief_ratio"] / np.maximum(b["relief_ratio"] + relaxation, 1e-300),
    }
    lengths = np.array([len(each) for each in grounds])
    peaks = np.empty((2, *first_yield.shape))

    def run(block: Array) -> None:
        lanes = np.resize(block, k.LANES)
        work = np.zeros((first_yield.shape[1] + 1, k.ROW))
        for offset, values in constants.items():
            work[:-1, offset : offset + k.LANES] = values[lanes].T
        ground = np.zeros((lengths[block].max(), k.LANES))
        for lane, history in enumerate(block):
            ground[: lengths[history], lane] = grounds[history]
        work[0, k.DRIFT_ACCELERATION : k.DRIFT_ACCELERATION + k.LANES] = -ground[0]
        work[0, k.VELOCITY : k.VELOCITY + k.LANES] = -ground[0] * steps[lanes, 0] / 2
        done = 0
        for end in np.unique(lengths[block]):  # each history's peaks are read off where its own motion ends
            k.step_buildings(work.ravel(), ground[done:end], int(substeps[block[0]]))
            done, ended = end - 1, np.flatnonzero(lengths[block] == end)
            sound = np.isfinite(work[:-1, k.VELOCITY + ended]).all(axis=0)
            for index, offset in enumerate((k.PEAK_DRIFT, k.PEAK_ACCELERATION)):
                peaks[index, block[ended]] = np.where(sound, work[:-1, offset + ended], np.inf).T

    order = np.lexsort((lengths, substeps))
    groups = np.split(order, np.flatnonzero(np.diff(substeps[order])) + 1)
    blocks = [group[start : start + k.LANES] for group in groups for start in range(0, len(group), k.LANES)]
    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        list(pool.map(run, blocks))
    return Peaks(peaks[0], peaks[1], steps[:, 0])
