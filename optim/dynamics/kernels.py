"""The inner loops, compiled by Numba and cached. Importing this module imports Numba."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from ..arrays import Array

Function = TypeVar("Function", bound=Callable[..., object])

#: Histories that are stepped together, one in each lane of the processor's vector registers.
LANES = 16

# Where each quantity's lanes start in a storey's row. Constant offsets into one array let the compiler prove that
# nothing overlaps, without which it does not vectorise.
(
    STEP,
    INVERSE_MASS,
    FIRST_STIFFNESS,
    FIRST_YIELD,
    SECOND_STIFFNESS,
    SECOND_YIELD,
    LAST_STIFFNESS,
    VISCOSITY,
    BRACE,
    RELIEF,
    BEFORE_RELIEF,
    AFTER_RELIEF,
    PEAK_DRIFT,
    PEAK_ACCELERATION,
    DRIFT,
    VELOCITY,
    DRIFT_ACCELERATION,
    FIRST_STRETCH,
    SECOND_STRETCH,
    DAMPER,
    SHEAR,
    ACCELERATION,
    ROW,
) = range(0, 23 * LANES, LANES)


def compiled(function: Function) -> Function:
    """The function in machine code, which is kept on disk and releases the interpreter's lock."""
    options = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return cast(Function, numba.njit(**options)(function))


@compiled
def step_buildings(work: Array, ground: Array, substeps: int) -> None:
    """Step shear buildings through ``ground`` of shape (samples, LANES), by central differences in storey drifts.

    ``work`` holds a row for each storey from the base up, and an empty one above. The trilinear spring is a linear
    one beside two elastic-plastic ones. The damper is advanced by the trapezoidal rule, solved in closed form, so that
    it stays stable however soft its relief valve is.
    """
    storeys = len(work) // ROW - 1
    for sample in range(len(ground) - 1):
        before, after = ground[sample], ground[sample + 1]
        for substep in range(1, substeps + 1):
            for storey in range(storeys - 1, -1, -1):
                w = work[storey * ROW :]
                for k in range(LANES):
                    step = w[STEP + k]
                    velocity = w[VELOCITY + k]
                    change = step * velocity
                    drift = w[DRIFT + k] + change

                    first_trial = w[FIRST_STRETCH + k] + change
                    first = min(max(first_trial, -w[FIRST_YIELD + k]), w[FIRST_YIELD + k])
                    second_trial = w[SECOND_STRETCH + k] + change
                    second = min(max(second_trial, -w[SECOND_YIELD + k]), w[SECOND_YIELD + k])
                    k1, k2, k3 = w[FIRST_STIFFNESS + k], w[SECOND_STIFFNESS + k], w[LAST_STIFFNESS + k]
                    tangent = k3 + (k1 if first == first_trial else 0.0) + (k2 if second == second_trial else 0.0)

                    damper_trial = w[DAMPER + k] + w[BRACE + k] * change
                    closed = min(max(damper_trial, -w[RELIEF + k]), w[RELIEF + k])
                    damper = closed * w[BEFORE_RELIEF + k] + (damper_trial - closed) * w[AFTER_RELIEF + k]

                    viscous = w[VISCOSITY + k] * tangent * (velocity + 0.5 * step * w[DRIFT_ACCELERATION + k])
                    shear = k1 * first + k2 * second + k3 * drift + viscous + damper
                    acceleration = (w[ROW + SHEAR + k] - shear) * w[INVERSE_MASS + k]

                    w[DRIFT + k] = drift
                    w[FIRST_STRETCH + k] = first
                    w[SECOND_STRETCH + k] = second
                    w[DAMPER + k] = 2 * damper - damper_trial
                    w[SHEAR + k] = shear
                    w[ACCELERATION + k] = acceleration
                    w[PEAK_DRIFT + k] = max(w[PEAK_DRIFT + k], abs(drift))
                    w[PEAK_ACCELERATION + k] = max(w[PEAK_ACCELERATION + k], abs(acceleration))
                    above = w[ROW + ACCELERATION + k] - acceleration
                    w[ROW + DRIFT_ACCELERATION + k] = above
                    w[ROW + VELOCITY + k] += step * above
            share = substep / substeps
            for k in range(LANES):
                lowest = work[ACCELERATION + k] - (before[k] + share * (after[k] - before[k]))
                work[DRIFT_ACCELERATION + k] = lowest
                work[VELOCITY + k] += work[STEP + k] * lowest


@compiled
def shear_waves(
    spectrum: Array, spacing: float, thickness: Array, density: Array, velocity: Array, wanted: Array
) -> tuple[Array, Array]:
    """The spectra of the surface's acceleration and of the strain in the middle of the wanted layers.

    Frequencies are equally spaced, so each layer's phase factors follow by multiplication, with no exponential.
    """
    count = len(spectrum)
    up = np.ones(count, np.complex128)
    down = np.ones(count, np.complex128)
    strains = np.zeros((len(wanted), count), np.complex128)
    row = 0
    for layer in range(len(thickness) - 1):
        contrast = density[layer] * velocity[layer] / (density[layer + 1] * velocity[layer + 1])
        turn = np.exp(0.5j * spacing * thickness[layer] / velocity[layer])
        back = 1 / turn
        ahead = behind = 1 + 0j
        keep = row < len(wanted) and wanted[row] == layer
        for k in range(count):
            rising, falling = up[k] * ahead, down[k] * behind
            if keep:
                strains[row, k] = rising - falling
            rising, falling = rising * ahead, falling * behind
            total = 0.5 * (rising + falling)
            difference = 0.5 * contrast * (rising - falling)
            up[k], down[k] = total + difference, total - difference
            ahead, behind = ahead * turn, behind * back
        row += keep
    surface = spectrum / up
    per_strain = np.zeros(count, np.complex128)
    for k in range(1, count):
        per_strain[k] = surface[k] * (0.5 / (k * spacing))
    single = np.empty((len(wanted), count), np.complex64)  # enough for a peak strain, and twice as fast to transform
    for row in range(len(wanted)):
        slowness = -1j / velocity[wanted[row]]
        for k in range(count):
            single[row, k] = strains[row, k] * per_strain[k] * slowness
    return surface, single
