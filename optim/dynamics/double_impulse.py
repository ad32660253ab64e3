"""The response of a yielding building to two opposite jumps of the ground's velocity."""

import numpy as np

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError
from .modal import shear_building
from .time_history import HystereticBuilding, time_histories

_FREE_PERIODS = 3
_MOST_PERIODS_YIELDING = 100
_HISTORIES_AT_ONCE = 32


class DoubleImpulse:
    """The ground acceleration V δ(t) − V δ(t − t₀), on one building (Kojima and Takewaki 2015).

    Parameters
    ----------
    building
        With one value a storey in each of its arrays.
    velocity
        The size V of each jump, in m/s.

    Attributes
    ----------
    first_period, shortest_period
        Of the elastic building, in s. The shortest counts the dampers' braces.
    yield_drifts
        The drift at which each storey first yields, in m.
    dt
        The time step, in s.
    followed
        How long the building is followed after the second jump, in s.
    """

    def __init__(self, building: HystereticBuilding, velocity: float) -> None:
        self.building = building
        self.velocity = velocity
        masses = floats(building.masses)
        stiffnesses = floats(building.stiffnesses)
        strengths = floats(building.first_yields)
        with np.errstate(invalid="ignore", divide="ignore"):
            bare = shear_building(masses, stiffnesses, 0.0)
            braced = shear_building(masses, stiffnesses + building.damper_stiffnesses, 0.0)
        if not braced.omega[-1] < 1e4 * bare.omega[0]:
            raise InputError("the building's longest period is over 10,000 times its shortest; are its units SI?")
        self.first_period = float(2 * np.pi / bare.omega[0])
        self.shortest_period = float(2 * np.pi / braced.omega[-1])
        self.yield_drifts = strengths / stiffnesses
        self.dt = float(np.clip(self.shortest_period / 40, self.first_period / 4000, self.first_period / 1000))

        # A storey yields for at most as long as its strength takes to stop the floors above it, after both jumps.
        masses_above = masses[::-1].cumsum()[::-1]
        yielding = float(2 * velocity * (masses_above / strengths).max())
        if yielding > _MOST_PERIODS_YIELDING * self.first_period:
            raise InputError(
                f"at a velocity of {velocity:g} a storey could yield for {yielding:.3g} s, which is over "
                f"{_MOST_PERIODS_YIELDING} periods; is velocity in m/s, and are first_yields in N?"
            )
        self.followed = yielding + _FREE_PERIODS * self.first_period

    def _motion(self, interval: float, followed: float) -> Array:
        """Each jump is one sample high. The second is shared between the two samples about its time."""
        whole, part = divmod(interval / self.dt, 1)
        motion = np.zeros(int(whole + followed / self.dt) + 3)
        motion[1] = 1.0
        motion[1 + int(whole)] -= 1 - part
        motion[2 + int(whole)] -= part
        return motion * self.velocity / self.dt

    def drifts(self, intervals: Array, *, followed: float | None = None) -> Array:
        """Each storey's largest absolute drift in m, with a row for each interval in s."""
        found = []
        for batch in np.split(intervals, range(_HISTORIES_AT_ONCE, len(intervals), _HISTORIES_AT_ONCE)):
            check_time()
            motions = [self._motion(interval, followed or self.followed) for interval in batch]
            found.append(time_histories(self.building, motions, self.dt, step=self.dt).drifts)
        return np.concatenate(found)

    def ductilities(self, intervals: Array, *, followed: float | None = None) -> Array:
        """For each interval in s, the greatest of the storeys' drifts over their first-yield drifts."""
        return floats((self.drifts(intervals, followed=followed) / self.yield_drifts).max(axis=1))
