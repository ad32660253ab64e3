"""The keys of a robust-design case, and the building that each layout makes of them."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import Array
from optim.dynamics.modal import Modes, refuse_undamped, shear_building, storey_drifts
from optim.dynamics.storey_sensitivity import FloorSum, Parameter
from optim.inputs.admissible import Admissible
from optim.inputs.excitation import Excitation
from optim.inputs.fields import NonNegative, Number, Positive, refuse
from optim.inputs.structures import Ground, ShearBuilding
from optim.modelling.model import Model

Objective = Literal["max-drift", "total-drift", "roof-displacement", "roof-acceleration"]

_MOST_STOREYS = 60


class Case(Model):
    """A shear building, an amount to share among its storeys, and what is known of the motion.

    A layout is given by its shares: each storey's part, as a multiple of an equal part.
    """

    model: Literal["robust-design"] = "robust-design"
    allocate: Parameter
    """What is shared among the storeys: their stiffness, or the coefficients of added dashpots."""
    total: Positive | None = None
    """The amount to share, in N/m or N·s/m. By default it is the sum of those in structure."""
    min_share: Annotated[NonNegative, Field(le=1)] = 0.1
    """The least part that a storey gets, as a multiple of an equal part."""
    max_share: Annotated[Number, Field(ge=1)] | None = None
    """The greatest part that a storey gets, as a multiple of an equal part."""
    response: Annotated[Objective, Field(json_schema_extra={"deprecated": True})] = "max-drift"
    """The older name of objective, which counts where that is not given."""
    structure: ShearBuilding
    """The building. What is allocated replaces its own stiffnesses or dashpots."""
    excitation: Excitation
    """What is known of the ground motion."""
    ground: Ground = Field(default_factory=Ground)
    """The ground of the Kanai–Tajimi spectrum for which a second design is tuned, to compare with."""
    objective: Objective | None = None
    """The response whose worst-case standard deviation is made least; "max-drift" by default.

    "max-drift" is the greatest storey drift, each under its own worst motion. "total-drift" is the root of the drifts'
    summed variances under one motion. The roof's acceleration is the absolute one.
    """
    max_drift: Positive | None = None
    """A cap on the worst-case standard deviation of every storey's drift, in m."""
    duration_s: Positive | None = None
    """The duration of the strong motion, in s, for which excitation.design_spectrum is fitted."""
    first_passage: Literal["poisson", "markov"] = "poisson"
    """The formula for a mean peak, by which excitation.design_spectrum is fitted."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(
            (not self.amount, "to allocate damping, give total or structure.dashpots"),
            (
                not self.min_share and (self.allocate == "stiffness" or not self.structure.damping),
                "min_share must be positive for stiffness, or where structure.damping is zero",
            ),
            (self.excitation.frequencies, "the grid follows the design, so excitation.frequencies does not apply"),
            (self.excitation.minor_ratio, "a shear building moves in one direction, so minor_ratio does not apply"),
            (self.excitation.design_spectrum and not self.duration_s, "excitation.design_spectrum needs duration_s"),
            (self.storeys > _MOST_STOREYS, f"structure has over {_MOST_STOREYS} storeys, which is the limit here"),
        )
        refuse_undamped(self.modes(np.ones(self.storeys)), self.excitation.band)
        return self

    @property
    def minimised(self) -> Objective:
        """The objective, under either of its names."""
        return self.objective or self.response

    @property
    def storeys(self) -> int:
        """How many there are."""
        return len(self.structure.masses)

    @property
    def amount(self) -> float:
        """The total that is shared, in N/m or N·s/m."""
        own = self.structure.stiffnesses if self.allocate == "stiffness" else self.structure.dashpots
        return self.total or sum(own or ())

    @property
    def equal_part(self) -> float:
        """What a share of one stands for, in N/m or N·s/m."""
        return self.amount / self.storeys

    @cached_property
    def admissible(self) -> Admissible:
        """The spectra among which the worst is sought."""
        if self.duration_s is None:
            return Admissible(self.excitation)
        return Admissible.of(self.excitation, duration=self.duration_s, assumption=self.first_passage)

    def modes(self, shares: Array) -> Modes:
        """The building with a layout."""
        building = self.structure
        parts = shares * self.equal_part
        if self.allocate == "stiffness":
            return shear_building(building.masses, parts, building.damping, building.dashpots or 0.0)
        return shear_building(building.masses, building.stiffnesses, building.damping, parts)

    @cached_property
    def drifts(self) -> list[FloorSum]:
        """Each storey's drift."""
        return [FloorSum(row[None]) for row in storey_drifts(np.eye(self.storeys))]

    @cached_property
    def responses(self) -> list[FloorSum]:
        """The responses of which the greatest is made least. Each has a worst spectrum of its own."""
        floors = np.eye(self.storeys)
        if self.minimised == "max-drift":
            return self.drifts
        if self.minimised == "total-drift":
            return [FloorSum(storey_drifts(floors))]
        return [FloorSum(floors[-1:], of_accelerations=self.minimised == "roof-acceleration")]

    @property
    def watched(self) -> list[FloorSum]:
        """The responses, followed by the drifts where those are capped and not among them."""
        return self.responses + self.drifts if self.max_drift and self.minimised != "max-drift" else self.responses
