"""The sections of a design-intensity case."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from optim.arrays import floats
from optim.functions.autodiff import value_of
from optim.inputs import Spec
from optim.inputs.fields import (
    BY_SHAPE,
    ONE,
    RISING,
    TABLE,
    Dispersion,
    NonNegative,
    NonNegatives,
    Positive,
    same_length,
)
from optim.inputs.random_variables import PositiveRandom
from optim.inputs.structures import Ground


class FilteredGround(Ground):
    """The soil as a filter of white noise, whose density grows with the square of the intensity."""

    psd_level: Positive | None = None
    """G of eq. 27: the white noise's two-sided spectral density per unit of intensity squared, in SI units.

    It is needed by the published formulation, and for a loss that goes with an acceleration or a spectral value.
    """


class Proportional(Spec):
    """A lognormal resistance whose median is ``margin`` times the expected peak response at the design intensity."""

    kind: Literal["proportional"] = "proportional"
    margin: Positive
    """The median resistance over the expected peak response at the design intensity."""
    dispersion: Dispersion = 0.0
    """The standard deviation of the logarithm of the resistance."""


def _resistance_kind(value: object) -> str:
    kind = value.get("kind") if isinstance(value, dict) else getattr(value, "kind", None)
    return "<proportional>" if kind == "proportional" else "<random>"


Resistance = Annotated[
    Annotated[Proportional, Tag("<proportional>")] | Annotated[PositiveRandom, Tag("<random>")],
    Discriminator(_resistance_kind),
]


class PowerProtection(Spec):
    """coefficient · intensity^exponent."""

    kind: Literal["power"] = "power"
    coefficient: NonNegative
    """The cost of protection against an intensity of one, as a share of the unprotected building's cost."""
    exponent: Positive
    """The power of the intensity with which that cost grows."""

    def cost(self, intensity: Any) -> Any:
        """The cost of protection against an intensity."""
        return self.coefficient * intensity**self.exponent


class TableProtection(Spec):
    """Costs at intensities, linear between them. The design stays within the table."""

    kind: Literal["table"] = "table"
    intensities: Annotated[NonNegatives, RISING, Field(min_length=2)]
    """Design intensities, rising, in the hazard's unit."""
    costs: NonNegatives
    """The cost of protection against each, as a share of the unprotected building's cost."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(intensities=self.intensities, costs=self.costs)
        return self

    def cost(self, intensity: Any) -> Any:
        """The cost of protection against an intensity."""
        corners = floats(self.intensities)
        costs = floats(self.costs)
        piece = np.clip(corners.searchsorted(value_of(intensity)) - 1, 0, len(corners) - 2)
        share_of_piece = (intensity - corners[piece]) / np.diff(corners)[piece]
        return costs[piece] + share_of_piece * np.diff(costs)[piece]


Protection = Annotated[PowerProtection | TableProtection, Field(discriminator="kind")]
LossMeasure = Literal[
    "failure", "intensity", "peak-acceleration", "spectral-displacement", "spectral-velocity", "spectral-acceleration"
]


class Cost(Spec):
    """Costs as shares of the unprotected building's."""

    protection: Annotated[Annotated[NonNegative, ONE] | Annotated[Protection, TABLE], BY_SHAPE]
    """The cost of protection: a share for each unit of design intensity, a power law, or a table."""
    loss: NonNegative
    """The loss in a failure, as a share, for each unit of loss_measure (eq. 31)."""
    loss_measure: LossMeasure | None = None
    """What the loss is proportional to, in SI units. By default failure; as published, spectral-velocity."""
    discount_factor: Positive | None = None
    """In place of a rate of discount, one factor on the whole life's loss, as in the paper."""
    lifetime_loss: NonNegative = 0.0
    """What a first failure costs beyond the building's remaining worth, as a share of its cost when new."""

    @cached_property
    def protection_curve(self) -> PowerProtection | TableProtection:
        """The protection cost in any of its forms."""
        if isinstance(self.protection, Spec):
            return self.protection
        return PowerProtection(coefficient=self.protection, exponent=1.0)
