"""The last stage of a simulation: from the building's response to its owner's loss."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ... import reliability
from ..fields import RISING, Dispersion, Name, NonNegative, NonNegatives, Positive, Positives, Share, same_length
from ..spec import Spec

Days = Annotated[tuple[NonNegative, NonNegative, NonNegative], RISING]


class Component(Spec):
    """A kind of component, such as the frame or the partitions."""

    value: Positive
    """Its value in the whole building, in money. It is spread equally over the storeys."""
    demand: Literal["drift", "acceleration"]
    """What damages it: the storey's drift ratio, or its floor's acceleration in g."""
    medians: Annotated[Positives, RISING]
    """The median demand at which each damage state is reached: a drift ratio, or an acceleration in g."""
    dispersion: Dispersion
    """The standard deviation of the logarithm of that demand."""
    cost_ratios: NonNegatives
    """The cost of each damage state, as a share of the value."""
    role: Literal["structure", "nonstructural", "contents"] = "nonstructural"
    """One storey of the structure in its worst state condemns the building. Contents carry no markup."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(medians=self.medians, cost_ratios=self.cost_ratios)
        return self


class Business(Spec):
    """Earnings lost while the building recovers, or the cost of moving to a rented office where that is less."""

    daily_earnings: NonNegative
    """What the undamaged building earns, in money a day."""
    damage_factors: Annotated[Positives, RISING]
    """The upper end of each class of damage, as the cost of repairs over the whole value."""
    recovery_days: tuple[Days, ...]
    """For each class, the days until 30%, 60% and 100% of function are restored."""
    replacement_days: NonNegative
    """The days of earnings that are lost where the building is replaced."""
    moving_days: Days | None = None
    """The days until 30%, 60% and 100% of function after a move. Without them the owner never moves."""
    monthly_rent: NonNegative = 0.0
    """The rent of the other office, in money for 30 days."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(damage_factors=self.damage_factors, recovery_days=self.recovery_days)
        return self


class Loss(Spec):
    """The cost of one earthquake: repairs, contents and lost business."""

    components: Annotated[dict[Name, Component], Field(min_length=1)]
    """All that can be damaged, by name."""
    markup: Positive = 1.0
    """The factor on the value of all but contents, for overheads and discounts."""
    reparable_limit: Share = 0.6
    """Where repairs would cost more than this share of the whole value, everything is replaced."""
    business: Business | None = None
    """The earnings that are lost. By default none are."""

    @cached_property
    def rules(self) -> reliability.BuildingLoss:
        return reliability.BuildingLoss(
            components=[reliability.Component(**dict(each)) for each in self.components.values()],
            markup=self.markup,
            reparable_limit=self.reparable_limit,
            business=reliability.Business(**dict(self.business)) if self.business else None,
        )
