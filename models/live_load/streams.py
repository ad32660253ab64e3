"""The failures that come in time, under gravity and in earthquakes, at fixed nodes of capacity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.reliability import Hazard
from optim.reliability.quadrature import normal_density

from .sections import Capacity, Load, Loss, Response

_RESPONSE_EDGES = np.linspace(-10, 7, 15)  # in dispersions of the response
_MOST_KINKS = 60  # a finer table is as good as smooth


class Stream(NamedTuple):
    """A mode's annual rate and loss, by node of capacity and then of response, and the latter's probabilities."""

    rate: Array
    loss: Array
    probabilities: Array


def under_gravity(load: Load, loss: Loss, capacities: Array) -> dict[str, Stream]:
    """The mode of failure under later gravity loads, by its name, where the load has one (eqs. 23 and 26)."""
    overloads = load.overloads(capacities[:, None])
    if overloads is None:
        return {}
    name = "gravity_full" if load.kind == "pulses" else "gravity"
    return {name: Stream(overloads.rate, loss.with_live_load(overloads.live_load), floats(1.0))}


@dataclass(frozen=True)
class Earthquakes:
    """The shaking at the site, and how the structure responds to it."""

    hazard: Hazard
    response: Response

    def streams(self, load: Load, loss: Loss, capacity: Capacity, capacities: Array, share: float) -> dict[str, Stream]:
        """The modes of seismic failure at a share of the spare lateral capacity, by name (eq. 20).

        One set of nodes serves every load, so that the modes' rates can be added.
        """
        by_mode = load.at_earthquakes()
        loads = np.concatenate([each.loads for each in by_mode.values()])
        spare = share * (capacities[:, None] - capacity.used_up(loads / load.empty))
        log_breaking_level = np.log(spare) - self.response.load_exponent * np.log(loads / load.empty)
        nodes = self.hazard.nodes(
            log_breaking_level,
            max(self.response.dispersion, 1e-9),
            _RESPONSE_EDGES,
            order=5,
            split=len(self.hazard.kinks) <= _MOST_KINKS,
        )
        exceedances = np.exp(np.minimum(nodes.log_rate, 300))  # by capacity, load and response
        probabilities = (nodes.width * normal_density(nodes.offset))[:, 0]

        streams = {}
        first = 0
        for name, occupancy in by_mode.items():
            own = exceedances[:, first : first + len(occupancy.loads)]
            first += len(occupancy.loads)
            rate = occupancy.probabilities @ own
            loss_rate = (occupancy.probabilities * loss.with_live_load(occupancy.loads - load.empty)) @ own
            streams[name] = Stream(rate, loss_rate / np.maximum(rate, 1e-300), probabilities)
        return streams
