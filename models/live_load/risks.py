"""The modes of failure of a design and their present costs. Capacities may carry derivatives."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.functions.autodiff import value_of
from optim.reliability.discounting import renewals
from optim.reliability.lattice import Lattice
from optim.reliability.quadrature import normal_nodes

if TYPE_CHECKING:
    from .model import LiveLoad

_RESPONSE_EDGES = np.linspace(-10, 7, 15)
_MOST_KINKS = 60


@dataclass(frozen=True)
class Mode:
    """One way to fail.

    ``weight`` is the discounted probability that a structure ends this way, and ``loss`` the same times the loss.
    ``probability`` is for the first year, or for the one trial of a mode that acts ``at_once``.
    """

    weight: Any
    loss: Any
    probability: float
    at_once: bool = False


@dataclass(frozen=True)
class Outcome:
    """A design's initial cost, the present cost of each mode and damage state, and the largest sum of weights."""

    initial: Any
    modes: dict[str, Mode]
    losses: dict[str, Any]
    worst_sum: float

    @property
    def total(self) -> Any:
        return self.initial + sum(self.losses.values())


@dataclass(frozen=True)
class _Stream:
    """A mode's annual rate and its loss, by node of capacity and then of response, with the latter's weights."""

    rate: Array
    loss: Array
    weights: Array


class Risks:
    """Rosenblueth's eqs. 19, 21, 24, 25 and 27, as one sum over modes."""

    def __init__(self, model: "LiveLoad") -> None:
        self.model, self.load, self.discount = model, model.load, model.continuous_rate
        self._tables = lru_cache(maxsize=64)(self._tabulate)

    def _loss(self, live_load: Any) -> Any:
        return self.model.loss.empty + self.model.loss.per_live_load * live_load

    def _gravity_stream(self, lattice: Lattice, share: float) -> dict[str, _Stream]:
        if (found := self.load.failure_rate(share * lattice.capacities[:, None])) is None:
            return {}
        return {
            "gravity_full" if self.load.kind == "pulses" else "gravity": _Stream(
                found[0], self._loss(found[1]), floats(1.0)
            )
        }

    def _seismic_streams(self, lattice: Lattice, share: float) -> dict[str, _Stream]:
        """Eq. 20. One set of nodes serves every load, so that their rates can be added."""
        assert self.model.hazard and self.model.response
        hazard, response, present = self.model.hazard.curve, self.model.response, self.load.at_earthquakes()
        loads, probabilities = map(np.concatenate, zip(*present.values(), strict=True))
        spare = (lattice.capacities[:, None] - self.model.gravity_demand(loads)) * share
        log_spare = np.log(spare) - response.load_exponent * np.log(loads / self.load.empty)
        spread = max(response.dispersion, 1e-9)
        kinks = (
            hazard.kinks if len(hazard.kinks) <= _MOST_KINKS else np.empty(0)
        )  # so fine a table is as good as smooth
        nodes, weights = normal_nodes(
            _RESPONSE_EDGES, (kinks - log_spare[..., None]).reshape(len(spare), -1) / spread, 5
        )
        rates = probabilities * np.exp(
            np.minimum(hazard.log_curve(log_spare[:, None] + spread * nodes[..., None])[0], 300)
        )
        streams, first = {}, 0
        for name, (group, _) in present.items():
            part, first = rates[..., first : first + len(group)], first + len(group)
            rate = part.sum(axis=-1)
            streams[name] = _Stream(
                rate, part @ self._loss(group - self.load.empty) / np.maximum(rate, 1e-300), weights
            )
        return streams

    def _tabulate(
        self, gravity: Lattice, lateral: Lattice | None
    ) -> tuple[dict[str, Array], dict[tuple[str, float], Array]]:
        """For each mode its weight, loss and first-year probability; and for each damage threshold its weight.

        All are by node of gravity capacity, then of lateral capacity, with the response integrated out.
        """
        by_gravity = self._gravity_stream(gravity, 1.0)
        by_lateral = self._seismic_streams(lateral, 1.0) if lateral else {}

        def aligned(name: str, values: Array) -> Array:
            return values[:, None] if name in by_gravity else values[None]

        streams = by_gravity | by_lateral
        rates = {name: aligned(name, stream.rate) for name, stream in streams.items()}
        exact = self.model.competing_risks == "exact"
        modes = {}
        for name, stream in streams.items():
            weights = next(iter(by_lateral.values())).weights if exact and by_lateral else stream.weights
            part = weights * rates[name] / (self.discount + (sum(rates.values()) if exact else rates[name]))
            first_year = (-np.expm1(-rates[name]) * stream.weights).sum(axis=-1)
            modes[name] = floats(
                np.broadcast_arrays(part.sum(axis=-1), (part * aligned(name, stream.loss)).sum(axis=-1), first_year)
            )

        thresholds = {}
        for action, lattice, make in (
            ("gravity", gravity, self._gravity_stream),
            ("lateral", lateral, self._seismic_streams),
        ):
            for share in self._shares(action):
                if lattice and (found := make(lattice, share)):
                    rate, weights = sum(each.rate for each in found.values()), next(iter(found.values())).weights
                    thresholds[action, share] = (weights * rate / (rate + self.discount)).sum(axis=-1)
        return modes, thresholds

    def _shares(self, action: str) -> list[float]:
        """The thresholds of the damage states under one action, and then of collapse; nothing without such states."""
        shares = [share for state in self.model.states if (share := getattr(state, f"{action}_share"))]
        return [*shares, 1.0] if shares else []

    def _proof(self, load: float, capacity: Any) -> Any:
        return special.ndtr(np.log(load / capacity) / self.model.capacity.gravity_dispersion)

    def _lattices(self, gravity: Any, lateral: Any) -> tuple[Lattice, Lattice | None]:
        capacity, proofs = self.model.capacity, self.load.proof_loads()
        breaks = tuple(np.concatenate([self.load.transitions() / share for share in self._shares("gravity") or [1]]))
        survived = max((load for load, _ in proofs.values()), default=0.0)
        by_gravity = Lattice.around(
            gravity if breaks else 1.0, capacity.gravity_dispersion, floor=survived, breaks=breaks
        )
        if lateral is None or capacity.lateral_dispersion is None:
            return by_gravity, None
        floor = self.model.gravity_demand(self.load.survived)
        near_floor = tuple(floor * (1 + 4.0 ** np.arange(-4, 0)))
        return by_gravity, Lattice.around(lateral, capacity.lateral_dispersion, floor=floor, breaks=near_floor)

    def __call__(self, gravity: Any, lateral: Any = None) -> Outcome:
        """The outcome for nominal capacities."""
        cost = self.model.cost
        initial = (
            cost.fixed + cost.gravity * gravity / self.load.empty + (0 if lateral is None else cost.lateral * lateral)
        )
        modes, below = {}, 0.0
        for name, (load, live_load) in self.load.proof_loads().items():
            failed = self._proof(load, gravity)
            weight, below = failed - below, failed
            modes[name] = Mode(weight, weight * self._loss(live_load), float(value_of(weight)), at_once=True)

        lattices = self._lattices(gravity, lateral)
        tables, thresholds = self._tables(*lattices)
        weights = {"gravity": lattices[0].weights(gravity) if self.load.transitions().size else None}
        weights["lateral"] = lattices[1] and lattices[1].weights(lateral)
        for name, table in tables.items():
            by_gravity = (table * weights["lateral"]).sum(axis=2) if table.shape[2] > 1 else table[..., 0]
            mean = (by_gravity * weights["gravity"]).sum(axis=1) if table.shape[1] > 1 else by_gravity[:, 0]
            modes[name] = Mode(mean[0], mean[1], float(value_of(mean[2])))

        sums = {at_once: sum(m.weight for m in modes.values() if m.at_once == at_once) for at_once in (True, False)}
        losses = {
            name: (initial * mode.weight + mode.loss) * renewals(sums[mode.at_once]) for name, mode in modes.items()
        }
        parts = list(sums.values())
        for action in ("gravity", "lateral"):
            counts = []
            for share in self._shares(action):
                chances = [(thresholds[action, share] * weights[action]).sum()] if (action, share) in thresholds else []
                if action == "gravity" and (proofs := self.load.proof_loads()):
                    chances.append(self._proof(max(proofs.values())[0], share * gravity))
                counts.append(sum(chance * renewals(chance) for chance in chances))
                parts += chances
            states = [state for state in self.model.states if getattr(state, f"{action}_share")]
            for state, reached, passed in zip(states, counts, counts[1:], strict=False):  # eq. 15
                losses[state.name] = losses.get(state.name, 0.0) + state.loss * (reached - passed)
        return Outcome(initial, modes, losses, max(float(value_of(part)) for part in parts))
