"""The sections of a design-intensity case."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from optim.arrays import Array, floats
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
    """``psd_level`` is G of eq. 27: the two-sided density per unit of intensity squared, in SI units."""

    psd_level: Positive | None = None


class Proportional(Spec):
    """A lognormal resistance whose median is ``margin`` times the expected peak response at the design intensity."""

    kind: Literal["proportional"] = "proportional"
    margin: Positive
    dispersion: Dispersion = 0.0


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
    exponent: Positive

    def cost(self, intensity: Array) -> tuple[Array, Array]:
        """The cost and its derivative."""
        value = self.coefficient * intensity**self.exponent
        return value, self.exponent * value / intensity


class TableProtection(Spec):
    """Costs at intensities, linear between them. The design stays within the table."""

    kind: Literal["table"] = "table"
    intensities: Annotated[NonNegatives, RISING, Field(min_length=2)]
    costs: NonNegatives

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(intensities=self.intensities, costs=self.costs)
        return self

    def cost(self, intensity: Array) -> tuple[Array, Array]:
        """The cost and its derivative."""
        slopes = np.diff(self.costs) / np.diff(self.intensities)
        piece = np.clip(np.searchsorted(self.intensities, intensity) - 1, 0, len(slopes) - 1)
        return floats(np.interp(intensity, self.intensities, self.costs)), slopes[piece]


Protection = Annotated[PowerProtection | TableProtection, Field(discriminator="kind")]
LossMeasure = Literal[
    "failure", "intensity", "peak-acceleration", "spectral-displacement", "spectral-velocity", "spectral-acceleration"
]


class Cost(Spec):
    """Costs as shares of the unprotected building's. ``loss`` is per unit of ``loss_measure`` (eq. 31)."""

    protection: Annotated[Annotated[NonNegative, ONE] | Annotated[Protection, TABLE], BY_SHAPE]
    loss: NonNegative
    loss_measure: LossMeasure | None = None
    discount_factor: Positive | None = None
    lifetime_loss: NonNegative = 0.0

    @cached_property
    def protection_curve(self) -> PowerProtection | TableProtection:
        """The protection cost in any of its forms."""
        if isinstance(self.protection, Spec):
            return self.protection
        return PowerProtection(coefficient=self.protection, exponent=1.0)
