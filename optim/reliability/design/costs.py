"""The total cost of a design: what it costs to build, and the present value of what it is expected to lose."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...arrays import Array, floats
from ...functions.batches import BatchFunction
from ..quadrature import normal_density
from .limits import Sloped
from .space import DesignSpace

#: The name by which a loss refers to the initial cost.
COST = "cost"

_CHORD = 0.3  # the change of a coordinate over which the cost's scale is measured


class CostParts(NamedTuple):
    """The cost of building one design, and the present value of its expected losses."""

    initial: float
    expected_loss: float


@dataclass(frozen=True, eq=False)
class Costs:
    """initial + (Σ loss · probability + obsolescence rate · its loss) · annuity, under systematic rebuilding.

    Parameters
    ----------
    space
        The design variables.
    initial
        The cost of building, as a function of them.
    losses
        What each limit state's failure costs, as a function of them and of ``cost``.
    annuity
        The present value of one unit a year, in years.
    obsolescence_rate, obsolescence_loss
        How many times a year the structure is replaced though it has not failed, and what that costs.
    """

    space: DesignSpace
    initial: BatchFunction
    losses: Mapping[str, BatchFunction] = field(default_factory=dict)
    annuity: float = 0.0
    obsolescence_rate: float = 0.0
    obsolescence_loss: BatchFunction | None = None

    def _rates(self, indices: Mapping[str, Any]) -> list[tuple[BatchFunction, Any]]:
        """Each loss, with how many times a year it is suffered."""
        rates = [(loss, special.ndtr(-indices[name])) for name, loss in self.losses.items()]
        return [*rates, (self.obsolescence_loss, self.obsolescence_rate)] if self.obsolescence_loss else rates

    def initial_cost(self, designs: Array) -> Array:
        """The cost of building one design, or each of several in columns."""
        return floats(np.broadcast_to(self.initial.values(self.space.named(designs)), designs.shape[1:]))

    def expected_loss(self, designs: Array, indices: Mapping[str, Any]) -> Array:
        """The present value of the losses, given the index of each limit state that has one."""
        arguments = self.space.named(designs) | {COST: self.initial_cost(designs)}
        yearly = sum((rate * loss.values(arguments) for loss, rate in self._rates(indices)), start=0.0)
        return floats(np.broadcast_to(self.annuity * yearly, designs.shape[1:]))

    def parts(self, design: Array, indices: Mapping[str, float]) -> CostParts:
        """Both parts of one design's cost."""
        return CostParts(self.initial_cost(design).item(), self.expected_loss(design, indices).item())

    def require_defined(self, design: Array) -> None:
        """Raise the error of the first function that has no value at a design."""
        arguments = self.space.named(design)
        if not np.isfinite(initial := self.initial_cost(design)):
            raise self.initial.fault(arguments)
        for loss in filter(None, [*self.losses.values(), self.obsolescence_loss]):
            if not np.isfinite(loss.values(arguments | {COST: initial})):
                raise loss.fault(arguments | {COST: initial})

    def total(self, design: Array, indices: Mapping[str, Sloped]) -> Sloped:
        """The total cost of one design and its slope, given the index and its slope for each limit state's loss."""
        arguments: dict[str, Any] = self.space.named(design)
        scales: dict[str, Any] = self.space.named(self.space.lengths(design))
        initial, partials = self.initial.value_and_slopes(arguments, scales)
        initial_slope = floats(list(partials.values()))
        arguments[COST] = initial
        scales[COST] = np.abs(initial) or 1.0

        total = float(initial)
        slope = initial_slope
        rates = self._rates({name: index.value for name, index in indices.items()})
        rate_slopes = [-normal_density(floats(indices[name].value)) * indices[name].slope for name in self.losses]
        for (function, rate), rate_slope in zip(rates, [*rate_slopes, 0.0], strict=False):
            loss, partials = function.value_and_slopes(arguments, scales)
            loss_slope = floats([partials[name] for name in self.space.names]) + partials[COST] * initial_slope
            total += self.annuity * float(rate * loss)
            slope = slope + self.annuity * (rate * loss_slope + rate_slope * loss)
        return Sloped(total, slope)

    def scale(self, design: Array) -> float:
        """How much the initial cost changes as each coordinate in turn changes by one. Tolerances are shares of it."""
        changes = _CHORD * np.vstack([np.eye(len(design)), -np.eye(len(design))])
        neighbours = self.space.moved(design, changes).T
        rises = np.abs(self.initial_cost(neighbours) - self.initial_cost(design))
        rises = np.where(np.isfinite(rises), rises, 0.0)
        return float(rises.reshape(2, -1).max(axis=0).sum() / _CHORD)
