"""The least strength of a three-storey building whose drift, in a nonlinear time history, keeps a target index.

python -m optim.cases.yielding_building [RECORD]

Without a record, a motion of a magnitude 7 earthquake at 25 km is simulated. The figures are made up.
"""

import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from optim import solve
from optim.arrays import GRAVITY, Array, floats
from optim.dynamics import Crust, HystereticBuilding, point_source, time_histories
from optim.files import read_record
from optim.models import ReliabilityDesign

MASSES = floats([2e5, 2e5, 2e5])  # kg, from the base up
STOREY_HEIGHT = 3.5  # m
YIELD_DRIFT = 0.005 * STOREY_HEIGHT  # m, whatever the strength, as in a steel frame
SHEAR_SHARES = floats([1, 5 / 6, 1 / 2])  # of the base shear, under forces that grow with height
HARDENING = 0.05


def drift_margin(motion: Array, dt: float) -> Callable[..., Array]:
    """The limit state under one record, which is given in m/s² at steps of ``dt`` seconds."""
    shape = motion / np.abs(motion).max()

    def margin(base_shear: ArrayLike, strength: ArrayLike, shaking: ArrayLike, drift_limit: ArrayLike) -> Array:
        """ln of the drift limit over the peak drift ratio. It takes arrays, so that many histories run at once."""
        given = np.broadcast_arrays(base_shear, strength, shaking, drift_limit)
        base_shears, strengths, peaks_in_g, limits = (floats(each).ravel() for each in given)
        nominal = np.outer(base_shears * MASSES.sum() * GRAVITY, SHEAR_SHARES)
        stiffnesses = nominal / YIELD_DRIFT
        yield_forces = nominal * strengths[:, None]
        building = HystereticBuilding(
            masses=MASSES,
            stiffnesses=stiffnesses,
            second_stiffnesses=HARDENING * stiffnesses,
            first_yields=yield_forces,
            second_yields=100 * yield_forces,  # never reached, so the storeys are bilinear
            damping=0.03,
        )
        motions = [peak * GRAVITY * shape for peak in peaks_in_g]
        drifts = time_histories(building, motions, dt, step=dt / 4).drifts.max(axis=1)
        return floats(np.log(limits * STOREY_HEIGHT / drifts)).reshape(given[0].shape)

    return margin


def model(motion: Array, dt: float) -> ReliabilityDesign:
    """The base shear at yield, over the weight, for an index of 2 against the drift limit in this earthquake."""
    return ReliabilityDesign(
        cost="1 + 0.5 * base_shear",
        design={"base_shear": {"min": 0.1, "max": 1.2}},
        variables={
            "strength": {"kind": "lognormal", "mean": 1.1, "cov": 0.1},  # over its nominal value
            "shaking": {"kind": "lognormal", "mean": 0.45, "cov": 0.35},  # the peak ground acceleration, in g
            "drift_limit": {"kind": "lognormal", "mean": 0.025, "cov": 0.2},
        },
        limit_states={"drift": {"formula": drift_margin(motion, dt), "min_index": 2}},
        target_cov=0.05,
    )


def simulated_record() -> tuple[Array, float]:
    """A ground acceleration in m/s², and its time step in s."""
    dt = 0.01
    return point_source(7, 25, crust=Crust(), dt=dt, random=np.random.default_rng(1)), dt


def main(record: str | None = None) -> None:
    """Design for the first channel of a record, and print the answer with its check by sampling."""
    if record is None:
        motion, dt = simulated_record()
    else:
        channel = read_record(record)[0]
        motion, dt = channel.acceleration, channel.dt
    result = solve(model(motion, dt))
    if result.status != "optimal":
        sys.exit(result.message)
    print(f"The base shear at yield is {result.design['base_shear']:.3f} of the weight.")
    print(result.tables["limit_states"].to_string(index=False))
    print(result.tables["importance"].to_string(index=False))
    print(f"It took {result.metrics['calls']:,} time histories.", *result.warnings, sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
