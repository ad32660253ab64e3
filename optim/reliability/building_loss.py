"""From a building's peak response to its owner's loss (Takahashi, Der Kiureghian and Ang 2002, section 3.4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from .fragility import LognormalFragility

_DAYS_A_MONTH = 30


@dataclass(frozen=True, kw_only=True)
class Component:
    """A kind of component, whose ``value`` is spread equally over the storeys.

    Parameters
    ----------
    demand
        What its lognormal fragility curves depend on: the storey's drift ratio, or its floor's acceleration in g.
    cost_ratios
        The cost of each damaged state, as a share of the value.
    role
        One storey of the structure in its worst state condemns the building. Contents carry no markup.
    """

    value: float
    demand: Literal["drift", "acceleration"]
    medians: Sequence[float]
    dispersion: float
    cost_ratios: Sequence[float]
    role: Literal["structure", "nonstructural", "contents"] = "nonstructural"


def lost_days(recovery_days: ArrayLike) -> Array:
    """The area above a recovery curve that reaches 30%, 60% and 100% on the given days."""
    return floats(np.diff(floats(recovery_days), prepend=0.0) @ [0.85, 0.55, 0.2])


@dataclass(frozen=True, kw_only=True)
class Business:
    """Earnings lost while the building recovers, or the cost of moving to a rented office where that is less.

    Parameters
    ----------
    damage_factors, recovery_days
        The upper end of each class of damage, and the days to 30%, 60% and 100% of function in it.
    moving_days
        The same days after a move.
    """

    daily_earnings: float
    damage_factors: Sequence[float]
    recovery_days: Sequence[Sequence[float]]
    replacement_days: float
    moving_days: Sequence[float] | None = None
    monthly_rent: float = 0.0

    def losses(self) -> Array:
        """The loss with no damage, in each class, and where the building is replaced (Table 3.23)."""
        staying = self.daily_earnings * np.append(lost_days(self.recovery_days), self.replacement_days)
        if self.moving_days is not None:
            rent = (
                self.monthly_rent * np.append(floats(self.recovery_days)[:, -1], self.replacement_days) / _DAYS_A_MONTH
            )
            staying = np.minimum(staying, self.daily_earnings * lost_days(self.moving_days) + rent)
        return np.append(0.0, staying)


@dataclass(frozen=True, kw_only=True)
class BuildingLoss:
    """Repairs, contents and lost business. Past ``reparable_limit`` of all value, everything is replaced."""

    components: Sequence[Component]
    markup: float = 1.0
    reparable_limit: float = 0.6
    business: Business | None = None

    def cost(
        self, drift_ratios: Array, accelerations_g: Array, fractiles: Array, collapsed: ArrayLike = False
    ) -> tuple[Array, Array]:
        """The loss, and whether the building is replaced.

        The responses have the storeys on their last axis. ``fractiles`` are uniform random numbers that pick the
        damage states, of shape (..., components, storeys).
        """
        repairs, worth, replaced = floats(0.0), 0.0, np.asarray(collapsed)
        for index, component in enumerate(self.components):
            demand = drift_ratios if component.demand == "drift" else accelerations_g
            exceedance = LognormalFragility(component.medians, component.dispersion).exceedance(demand)
            states = (fractiles[..., index, :, None] < exceedance).sum(axis=-1)
            value = component.value * (1.0 if component.role == "contents" else self.markup)
            repairs, worth = (
                repairs + value * np.append(0.0, component.cost_ratios)[states].mean(axis=-1),
                worth + value,
            )
            if component.role == "structure":
                replaced = replaced | (states == len(component.medians)).any(axis=-1)
        replaced = replaced | (repairs > self.reparable_limit * worth)
        cost = np.where(replaced, worth, repairs)
        if self.business:
            classes = np.append(0.0, self.business.damage_factors[:-1]).searchsorted(repairs / worth)
            cost = cost + self.business.losses()[np.where(replaced, -1, classes)]
        return cost, replaced
