"""Nonlinear time histories of shear buildings, many at once."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError


@dataclass(frozen=True, kw_only=True)
class HystereticBuilding:
    """Trilinear storeys with kinematic hardening, and Maxwell oil dampers, in SI units.

    Each array has the storeys, from the base up, on its last axis, and may have a row for each history.

    Parameters
    ----------
    masses
        Of the floors, in kg.
    stiffnesses, second_stiffnesses, third_stiffnesses
        The slopes before the first yield, between the two, and after the second, in N/m.
    first_yields, second_yields
        The shear forces at which the slope changes, in N.
    damping
        The first mode's damping ratio, on the tangent stiffness; one number, or a column.
    damper_stiffnesses, damper_coefficients
        The brace in N/m, and the dashpot in series with it in N·s/m.
    relief_forces
        The force at which a damper's relief valve opens, in N.
    relief_ratio
        The dashpot's slope past that force, as a share of its coefficient.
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


class _Storeys(NamedTuple):
    """A `HystereticBuilding` whose arrays all have the shape (histories, storeys)."""

    masses: Array
    stiffnesses: Array
    second_stiffnesses: Array
    first_yields: Array
    second_yields: Array
    damping: Array
    third_stiffnesses: Array
    damper_stiffnesses: Array
    damper_coefficients: Array
    relief_forces: Array
    relief_ratio: Array


def _spread(building: HystereticBuilding, count: int) -> _Storeys:
    given = {name: floats(getattr(building, name)) for name in _Storeys._fields}
    try:
        shape = np.broadcast_shapes((count, 1), *(value.shape for value in given.values()))
    except ValueError:
        shape = ()
    if len(shape) != 2 or shape[0] != count:
        raise InputError("the building's arrays must have one value a storey, and one row or a row a history")
    for name, value in given.items():
        positive = name in ("masses", "stiffnesses", "second_stiffnesses", "first_yields")
        if not (np.isfinite(value) & (value > 0 if positive else value >= 0)).all():
            raise InputError(f"the building's {name} must be finite and {'positive' if positive else 'not negative'}")
    storeys = _Storeys(*(np.broadcast_to(value, shape) for value in given.values()))
    if (
        (storeys.second_stiffnesses > storeys.stiffnesses).any()
        or (storeys.third_stiffnesses > storeys.second_stiffnesses).any()
        or (storeys.first_yields > storeys.second_yields).any()
    ):
        raise InputError("each storey's stiffnesses must not rise, and its yield forces must not fall")
    return storeys


def _first_frequency(masses: Array, stiffnesses: Array) -> Array:
    """From the flexibility matrix, whose largest eigenvalue is 1 / ω²."""
    flexibility = (1 / stiffnesses).cumsum(axis=1)
    floors = np.arange(masses.shape[1])
    root = np.sqrt(masses)
    matrices = flexibility[:, np.minimum.outer(floors, floors)] * root[:, None] * root[..., None]
    return floats(1 / np.sqrt(np.linalg.eigvalsh(matrices)[:, -1]))


def _highest_square(masses: Array, stiffnesses: Array) -> Array:
    """Gershgorin's bound on ω²."""
    above = np.pad(stiffnesses[:, 1:], ((0, 0), (0, 1)))
    return floats((2 * (stiffnesses + above) / masses).max(axis=1))


def _longest_steps(storeys: _Storeys, first: Array, viscosity: Array, asked: float | None) -> Array:
    """For each history, the step that was asked for or an accurate one, but never an unstable one."""
    highest = np.sqrt(_highest_square(storeys.masses, storeys.stiffnesses + storeys.damper_stiffnesses))
    fastest_decay = _highest_square(storeys.masses, viscosity * storeys.stiffnesses)
    stable = 1 / np.maximum(highest, 1.7 * fastest_decay)
    accurate = 2 * np.pi * np.minimum(1 / (250 * first), 1 / (15 * highest))
    return floats(np.minimum(stable, asked or accurate))


def _constants(storeys: _Storeys, viscosity: Array, steps: Array) -> dict[int, Array]:
    """What the kernel needs of each storey, by its place in a row. ``steps`` is a column."""
    from . import kernels

    fitted = storeys.damper_coefficients > 0
    relaxation = steps * storeys.damper_stiffnesses / (2 * np.where(fitted, storeys.damper_coefficients, np.inf))
    first_yield = storeys.first_yields / storeys.stiffnesses
    second_stage = (storeys.second_yields - storeys.first_yields) / storeys.second_stiffnesses
    return {
        kernels.STEP: np.broadcast_to(steps, first_yield.shape),
        kernels.INVERSE_MASS: 1 / storeys.masses,
        kernels.FIRST_STIFFNESS: storeys.stiffnesses - storeys.second_stiffnesses,
        kernels.FIRST_YIELD: first_yield,
        kernels.SECOND_STIFFNESS: storeys.second_stiffnesses - storeys.third_stiffnesses,
        kernels.SECOND_YIELD: first_yield + second_stage,
        kernels.LAST_STIFFNESS: storeys.third_stiffnesses,
        kernels.VISCOSITY: viscosity,
        kernels.BRACE: storeys.damper_stiffnesses * fitted,
        kernels.RELIEF: storeys.relief_forces * (1 + relaxation),
        kernels.BEFORE_RELIEF: 1 / (1 + relaxation),
        kernels.AFTER_RELIEF: storeys.relief_ratio / np.maximum(storeys.relief_ratio + relaxation, 1e-300),
    }


def _run_block(block: Array, constants: dict[int, Array], grounds: list[Array], substeps: int, peaks: Peaks) -> None:
    """Step the histories whose numbers are in ``block`` together, and fill in their rows of ``peaks``."""
    from . import kernels

    def lanes(offset: int) -> slice:
        return slice(offset, offset + kernels.LANES)

    filled = np.resize(block, kernels.LANES)
    work = np.zeros((peaks.drifts.shape[1] + 1, kernels.ROW))
    for offset, values in constants.items():
        work[:-1, lanes(offset)] = values[filled].T
    lengths = np.array([len(grounds[history]) for history in block])
    ground = np.zeros((lengths.max(), kernels.LANES))
    for lane, history in enumerate(block):
        ground[: lengths[lane], lane] = grounds[history]
    work[0, lanes(kernels.DRIFT_ACCELERATION)] = -ground[0]
    work[0, lanes(kernels.VELOCITY)] = -ground[0] * peaks.steps[filled] / 2

    start = 0
    for end in np.unique(lengths):  # each history's peaks are read off where its own motion ends
        kernels.step_buildings(work.ravel(), ground[start:end], substeps)
        start = end - 1
        ended = np.flatnonzero(lengths == end)
        sound = np.isfinite(work[:-1, kernels.VELOCITY + ended]).all(axis=0)
        for found, offset in ((peaks.drifts, kernels.PEAK_DRIFT), (peaks.accelerations, kernels.PEAK_ACCELERATION)):
            found[block[ended]] = np.where(sound, work[:-1, offset + ended], np.inf).T


def time_histories(
    building: HystereticBuilding,
    motions: Sequence[ArrayLike],
    dt: ArrayLike,
    *,
    step: float | None = None,
    threads: int | None = None,
) -> Peaks:
    """The peak response of a yielding building to each of many ground motions.

    Parameters
    ----------
    building
        One for all motions, or with a row for each.
    motions
        The ground accelerations, in m/s². They may differ in length.
    dt
        Their time step in s: one, or one for each.
    step
        The longest step to take, in s. By default each history takes one that is accurate for its own building: at
        most 1/250 of the first period and 1/15 of the shortest. A step that would be unstable is always shortened.
    threads
        By default, one for each core.

    Notes
    -----
    A history's result does not depend on the others. It ends with its motion, so append zeros to follow the
    free vibration.
    """
    from .kernels import LANES

    grounds = [floats(motion) for motion in motions]
    if not grounds or any(each.ndim != 1 or len(each) < 2 for each in grounds) or not np.min(dt) > 0:
        raise InputError("motions must be a list of rows of accelerations, with a positive time step")
    lengths = np.array([len(each) for each in grounds])
    dt = np.broadcast_to(dt, len(grounds))
    storeys = _spread(building, len(grounds))
    first = _first_frequency(storeys.masses, storeys.stiffnesses)
    viscosity = 2 * storeys.damping / first[:, None]
    substeps = np.ceil(dt / _longest_steps(storeys, first, viscosity, step) - 1e-9)
    if (substeps * lengths).max() > 100 * limits.STEPS:
        raise InputError(
            f"the building is so stiff that a history needs over {100 * limits.STEPS:,} steps; are its units SI?"
        )
    peaks = Peaks(np.empty(viscosity.shape), np.empty(viscosity.shape), dt / substeps)
    constants = _constants(storeys, viscosity, peaks.steps[:, None])

    # The histories of a block share their number of substeps, and are of like length.
    order = np.lexsort((lengths, substeps))
    groups = np.split(order, np.flatnonzero(np.diff(substeps[order])) + 1)
    blocks = [group[start : start + LANES] for group in groups for start in range(0, len(group), LANES)]
    pool = ThreadPoolExecutor(threads or os.cpu_count())
    try:
        for _ in pool.map(lambda block: _run_block(block, constants, grounds, int(substeps[block[0]]), peaks), blocks):
            check_time()
    finally:
        pool.shutdown(cancel_futures=True)
    return peaks
