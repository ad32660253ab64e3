"""The modes of failure of a design and their present costs. Capacities may carry derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.functions.autodiff import value_of
from optim.modelling.price import Price
from optim.reliability.discounting import renewals
from optim.reliability.lattice import Lattice

from .sections import Capacity, DamageState, Load, Loss
from .streams import Earthquakes, Stream, under_gravity

Action = Literal["gravity", "lateral"]
_ALMOST_ONE = 1 - 1e-16  # keeps the rate of a certain failure finite


class Mode(NamedTuple):
    """One way to fail.

    ``weight`` is the discounted probability that a structure ends this way, and ``loss`` the same times the loss.
    ``probability`` is for the first year, or for the one trial of a mode that acts ``at_once``.
    """

    weight: Any
    loss: Any
    probability: Any
    at_once: bool = False


class Outcome(NamedTuple):
    """A design's initial cost, the present cost of each mode and damage state, and the largest sum of weights."""

    initial_cost: Any
    modes: dict[str, Mode]
    losses: dict[str, Any]
    worst_sum: float

    @property
    def price(self) -> Price:
        """The Price. A mode's failure rate is the Poisson rate that has its first year's probability."""
        rates = {
            name: -np.log1p(-np.minimum(mode.probability, _ALMOST_ONE))
            for name, mode in self.modes.items()
            if not mode.at_once
        }
        return Price(initial_cost=self.initial_cost, expected_loss=sum(self.losses.values()), failure_rate=rates)


class _Tables(NamedTuple):
    """What is kept between designs, with the response integrated out.

    ``modes`` holds each mode's weight, loss and probability, by node of gravity capacity and then of lateral capacity.
    ``thresholds`` holds the weight of each share of a capacity at which damage comes, by node of that capacity.
    """

    modes: dict[str, Array]
    thresholds: dict[tuple[Action, float], Array]


@dataclass(frozen=True)
class Risks:
    """Rosenblueth's (1971) eqs. 19, 21, 24, 25 and 27, as one sum over modes."""

    load: Load
    capacity: Capacity
    loss: Loss
    states: Sequence[DamageState]
    earthquakes: Earthquakes | None
    discount_rate: float
    modes_compete: bool

    def outcome(self, initial_cost: Any, gravity: Any, lateral: Any) -> Outcome:
        """The outcome for nominal capacities. The lateral one is ``None`` where there are no earthquakes."""
        gravity_nodes = self._gravity_lattice(gravity)
        lateral_nodes = self._lateral_lattice(lateral)
        tables = self._tables(gravity_nodes, lateral_nodes)
        probabilities: dict[Action, Any] = {
            "gravity": gravity_nodes.weights(gravity) if self.load.transitions().size else None,
            "lateral": lateral_nodes.weights(lateral) if lateral_nodes else None,
        }

        modes = self._modes_at_once(gravity)
        for name, table in tables.modes.items():
            by_gravity = (table * probabilities["lateral"]).sum(axis=2) if table.shape[2] > 1 else table[..., 0]
            mean = (by_gravity * probabilities["gravity"]).sum(axis=1) if table.shape[1] > 1 else by_gravity[:, 0]
            modes[name] = Mode(weight=mean[0], loss=mean[1], probability=mean[2])

        # The modes that act at once are summed apart from those that come in time.
        losses: dict[str, Any] = {}
        sums = []
        for at_once in (True, False):
            group = {name: mode for name, mode in modes.items() if mode.at_once == at_once}
            sums.append(sum(mode.weight for mode in group.values()))
            structures = renewals(sums[-1])
            losses |= {name: (initial_cost * mode.weight + mode.loss) * structures for name, mode in group.items()}

        for action in probabilities:
            counts = []
            for share in self._shares(action):
                chances = []
                if (action, share) in tables.thresholds:
                    chances.append((tables.thresholds[action, share] * probabilities[action]).sum())
                if action == "gravity" and self._heaviest_proof_load:
                    chances.append(self._breaks_under(self._heaviest_proof_load, share * gravity))
                counts.append(sum(chance * renewals(chance) for chance in chances))
                sums += chances
            for state, (reached, passed) in zip(self._states(action), pairwise(counts), strict=True):  # eq. 15
                losses[state.name] = losses.get(state.name, 0.0) + state.loss * (reached - passed)
        return Outcome(initial_cost, modes, losses, max(float(value_of(each)) for each in sums))

    @property
    def least_lateral_capacity(self) -> float:
        """G(W₁), the lateral capacity that is used up by the greatest load that is certain to have acted."""
        return float(self.capacity.used_up(self.load.survived / self.load.empty))

    def _modes_at_once(self, gravity: Any) -> dict[str, Mode]:
        """Failing under each proof load, having survived the one before (eqs. 17 to 19)."""
        modes = {}
        broken_before = 0.0
        for name, proof in self.load.proof_loads().items():
            broken = self._breaks_under(proof.load, gravity)
            weight = broken - broken_before
            broken_before = broken
            modes[name] = Mode(weight, weight * self.loss.with_live_load(proof.live_load), weight, at_once=True)
        return modes

    def _breaks_under(self, load: float, capacity: Any) -> Any:
        return special.ndtr(np.log(load / capacity) / self.capacity.gravity_dispersion)

    @cached_property
    def _heaviest_proof_load(self) -> float:
        return max((proof.load for proof in self.load.proof_loads().values()), default=0.0)

    def _states(self, action: Action) -> list[DamageState]:
        return [state for state in self.states if getattr(state, f"{action}_share")]

    def _shares(self, action: Action) -> list[float]:
        """The thresholds of the damage states under one action, and then of collapse; nothing without such states."""
        shares = [getattr(state, f"{action}_share") for state in self._states(action)]
        return [*shares, 1.0] if shares else []

    def _gravity_lattice(self, gravity: Any) -> Lattice:
        breaks = tuple(np.concatenate([self.load.transitions() / share for share in self._shares("gravity") or [1]]))
        median = gravity if breaks else 1.0  # with no later overloads, one table serves every gravity capacity
        return Lattice.around(median, self.capacity.gravity_dispersion, floor=self._heaviest_proof_load, breaks=breaks)

    def _lateral_lattice(self, lateral: Any) -> Lattice | None:
        if lateral is None or self.capacity.lateral_dispersion is None:
            return None
        floor = self.least_lateral_capacity
        near_floor = tuple(floor * (1 + 4.0 ** np.arange(-4, 0)))
        return Lattice.around(lateral, self.capacity.lateral_dispersion, floor=floor, breaks=near_floor)

    def _streams(self, action: Action, nodes: Lattice | None, share: float) -> dict[str, Stream]:
        if nodes and action == "gravity":
            return under_gravity(self.load, self.loss, share * nodes.capacities)
        if nodes and self.earthquakes:
            return self.earthquakes.streams(self.load, self.loss, self.capacity, nodes.capacities, share)
        return {}

    @cached_property
    def _tables(self) -> Any:
        return lru_cache(maxsize=64)(self._tabulate)

    def _tabulate(self, gravity: Lattice, lateral: Lattice | None) -> _Tables:
        lattices: dict[Action, Lattice | None] = {"gravity": gravity, "lateral": lateral}
        thresholds = {}
        for action, nodes in lattices.items():
            for share in self._shares(action):
                if streams := list(self._streams(action, nodes, share).values()):
                    rate = sum(stream.rate for stream in streams)
                    weights = streams[0].probabilities * rate / (rate + self.discount_rate)
                    thresholds[action, share] = weights.sum(axis=-1)
        return _Tables(self._mode_tables(gravity, lateral), thresholds)

    def _mode_tables(self, gravity: Lattice, lateral: Lattice | None) -> dict[str, Array]:
        # Every array gets the same axes: gravity capacity, lateral capacity, response.
        streams = {
            name: Stream(stream.rate[:, None], stream.loss[:, None], stream.probabilities)
            for name, stream in self._streams("gravity", gravity, 1.0).items()
        }
        seismic = self._streams("lateral", lateral, 1.0)
        streams |= {
            name: Stream(each.rate[None], each.loss[None], each.probabilities) for name, each in seismic.items()
        }

        tables = {}
        for name, stream in streams.items():
            ending_rate = stream.rate
            probabilities = stream.probabilities
            if self.modes_compete:
                ending_rate = floats(sum(each.rate for each in streams.values()))
                probabilities = list(streams.values())[-1].probabilities
            weights = probabilities * stream.rate / (self.discount_rate + ending_rate)
            first_year = -np.expm1(-stream.rate) * stream.probabilities
            means = [each.sum(axis=-1) for each in (weights, weights * stream.loss, first_year)]
            tables[name] = floats(np.broadcast_arrays(*means))
        return tables
