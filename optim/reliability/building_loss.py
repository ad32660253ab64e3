"""From a building's peak response to its owner's loss (Takahashi, Der Kiureghian and Ang 2002, section 3.4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from .fragility import LognormalFragility

_DAYS_A_MONTH = 30

# The mean share of function that is lost while a building recovers to 30%, from there to 60%, and from there to 100%.
_FUNCTION_LOST = (0.85, 0.55, 0.2)


@dataclass(frozen=True, kw_only=True)
class Component:
    """A kind of component, such as the frame or the partitions.

    Parameters
    ----------
    value
        Its value in the whole building, in money. It is spread equally over the storeys.
    demand
        What damages it: the storey's ``"drift"`` ratio, or its floor's ``"acceleration"`` in g.
    medians
        The median demand at which each damage state is reached, from the lightest to the worst.
    dispersion
        The standard deviation of the logarithm of that demand.
    cost_ratios
        The cost of each damage state, as a share of the value.
    role
        One storey of the ``"structure"`` in its worst state condemns the building. ``"contents"`` carry no markup.
    """

    value: float
    demand: Literal["drift", "acceleration"]
    medians: Sequence[float]
    dispersion: float
    cost_ratios: Sequence[float]
    role: Literal["structure", "nonstructural", "contents"] = "nonstructural"


def _lost_days(recovery_days: ArrayLike) -> Array:
    """The area above a recovery curve that reaches 30%, 60% and 100% on the given days."""
    return floats(np.diff(floats(recovery_days), prepend=0.0) @ _FUNCTION_LOST)


@dataclass(frozen=True, kw_only=True)
class Business:
    """Earnings lost while the building recovers, or the cost of moving to a rented office where that is less.

    Parameters
    ----------
    daily_earnings
        What the undamaged building earns, in money a day.
    damage_factors
        The upper end of each class of damage, as the cost of repairs over the whole value.
    recovery_days
        For each class, the days until 30%, 60% and 100% of function are restored.
    replacement_days
        The days of earnings that are lost where the building is replaced.
    moving_days
        The days until 30%, 60% and 100% of function after a move. Without them the owner never moves.
    monthly_rent
        The rent of the other office, in money for 30 days.
    """

    daily_earnings: float
    damage_factors: Sequence[float]
    recovery_days: Sequence[Sequence[float]]
    replacement_days: float
    moving_days: Sequence[float] | None = None
    monthly_rent: float = 0.0

    def losses(self) -> Array:
        """The money lost with no damage, in each class, and where the building is replaced (Table 3.23)."""
        losses = self.daily_earnings * np.append(_lost_days(self.recovery_days), self.replacement_days)
        if self.moving_days is not None:
            days_away = np.append(floats(self.recovery_days)[:, -1], self.replacement_days)
            rent = self.monthly_rent * days_away / _DAYS_A_MONTH
            losses = np.minimum(losses, self.daily_earnings * _lost_days(self.moving_days) + rent)
        return np.append(0.0, losses)


@dataclass(frozen=True, kw_only=True)
class BuildingLoss:
    """The cost of one earthquake: repairs, contents and lost business.

    Parameters
    ----------
    components
        All that can be damaged.
    markup
        The factor on the value of all but contents, for overheads and discounts.
    reparable_limit
        Where repairs would cost more than this share of the whole value, everything is replaced.
    business
        The earnings that are lost. By default none are.
    """

    components: Sequence[Component]
    markup: float = 1.0
    reparable_limit: float = 0.6
    business: Business | None = None

    def cost(
        self, drift_ratios: Array, accelerations_g: Array, fractiles: Array, collapsed: ArrayLike = False
    ) -> tuple[Array, Array]:
        """The loss in money, and whether the building is replaced.

        Parameters
        ----------
        drift_ratios, accelerations_g
            Each storey's peak drift ratio, and its floor's peak acceleration in g, with the storeys on the last axis.
        fractiles
            Uniform random numbers that pick the damage states, of shape (..., components, storeys).
        collapsed
            Where the building has collapsed, and so is replaced.
        """
        repairs = floats(0.0)
        whole_value = 0.0
        replaced = np.asarray(collapsed)
        for index, component in enumerate(self.components):
            demand = drift_ratios if component.demand == "drift" else accelerations_g
            exceedance = LognormalFragility(component.medians, component.dispersion).exceedance(demand)
            states = (fractiles[..., index, :, None] < exceedance).sum(axis=-1)
            cost_ratios = np.append(0.0, component.cost_ratios)[states]
            value = component.value * (1.0 if component.role == "contents" else self.markup)
            repairs = repairs + value * cost_ratios.mean(axis=-1)
            whole_value += value
            if component.role == "structure":
                in_worst_state = states == len(component.medians)
                replaced = replaced | in_worst_state.any(axis=-1)
        replaced = replaced | (repairs > self.reparable_limit * whole_value)
        cost = np.where(replaced, whole_value, repairs)
        if self.business:
            lower_ends = np.append(0.0, self.business.damage_factors[:-1])
            damage_class = lower_ends.searchsorted(repairs / whole_value)
            cost = cost + self.business.losses()[np.where(replaced, -1, damage_class)]
        return cost, replaced
