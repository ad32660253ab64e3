"""The last two stages in a case: the building, and its loss."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ... import reliability
from ...arrays import Array, floats
from ...dynamics import HystereticBuilding, time_histories
from ...dynamics.soils import lognormal_factors
from ..fields import (
    RISING,
    Count,
    Dispersion,
    Name,
    NonNegative,
    NonNegatives,
    Positive,
    Positives,
    Share,
    refuse,
    same_length,
)
from ..spec import Spec

Days = Annotated[tuple[NonNegative, NonNegative, NonNegative], RISING]


class Dampers(Spec):
    """Each storey's Maxwell model with ``count`` dampers in it. Other counts scale it in proportion."""

    count: Count
    stiffnesses: Positives
    coefficients: Positives
    relief_forces: Positives
    relief_ratio: Share = 0.02
    cov: NonNegative = 0.05


class Building(Spec):
    """The mean building, in SI units, and the spread of its lognormal properties.

    Parameters
    ----------
    hardening
        The stiffness after the second yield, as a share of the first.
    storey_correlation
        Between the logarithms of a property in different storeys.
    collapse_drift
        The drift ratio past which a sample counts as collapsed.
    """

    masses: Annotated[Positives, Field(max_length=300)]
    stiffnesses: Positives
    second_stiffnesses: Positives
    first_yields: Positives
    second_yields: Positives
    hardening: Share = 0.0
    damping: NonNegative
    storey_height: Positive = 4.0
    mass_cov: NonNegative = 0.0
    stiffness_cov: NonNegative = 0.0
    strength_cov: NonNegative = 0.0
    damping_cov: NonNegative = 0.0
    storey_correlation: Share = 0.0
    collapse_drift: Positive = 0.2
    dampers: Dampers | None = None

    @model_validator(mode="after")
    def _matched(self) -> Self:
        lists = {key: value for key, value in self if isinstance(value, tuple)}
        same_length(
            **lists, **{f"dampers.{key}": value for key, value in self.dampers or () if isinstance(value, tuple)}
        )
        first, second = floats(self.stiffnesses), floats(self.second_stiffnesses)
        refuse(
            (
                (second > first).any() or (second < self.hardening * first).any(),
                "second_stiffnesses must lie between hardening × stiffnesses and stiffnesses",
            ),
            (np.less(self.second_yields, self.first_yields).any(), "second_yields must not be less than first_yields"),
        )
        return self

    def sample(self, streams: Sequence[np.random.Generator], layouts: Array) -> HystereticBuilding:
        """A random building for each stream, with each layout of dampers: layout by layout, then stream by stream."""
        storeys, dampers = len(self.masses), self.dampers
        normals = np.tile([random.standard_normal((7, storeys + 1)) for random in streams], (len(layouts), 1, 1))
        mixed = (
            np.sqrt(self.storey_correlation) * normals[..., :1]
            + np.sqrt(1 - self.storey_correlation) * normals[..., 1:]
        )
        covs = floats([self.mass_cov, self.stiffness_cov, self.strength_cov, *[dampers.cov if dampers else 0.0] * 3])
        mass, stiffness, strength, *of_dampers = lognormal_factors(covs[:, None], mixed[:, :6]).swapaxes(0, 1)
        fitted = {}
        if dampers:
            shares = np.repeat(layouts, len(streams), axis=0) / dampers.count
            fitted = {
                "damper_stiffnesses": shares * of_dampers[0] * dampers.stiffnesses,
                "damper_coefficients": shares * of_dampers[1] * dampers.coefficients,
                "relief_forces": shares * of_dampers[2] * dampers.relief_forces,
                "relief_ratio": dampers.relief_ratio,
            }
        return HystereticBuilding(
            masses=mass * self.masses,
            stiffnesses=stiffness * self.stiffnesses,
            second_stiffnesses=stiffness * self.second_stiffnesses,
            third_stiffnesses=stiffness * (self.hardening * floats(self.stiffnesses)),
            first_yields=strength * self.first_yields,
            second_yields=strength * self.second_yields,
            damping=self.damping * lognormal_factors(self.damping_cov, normals[:, 6, :1]),
            **fitted,
        )

    def respond(
        self,
        motions: Sequence[Array],
        dts: Sequence[float],
        layouts: Array,
        streams: Sequence[np.random.Generator],
        threads: int,
    ) -> tuple[Array, Array]:
        """Peak drift ratios and accelerations, of shape (layouts, samples, storeys)."""
        peaks = time_histories(
            self.sample(streams, layouts), [*motions] * len(layouts), [*dts] * len(layouts), threads=threads
        )
        shape = (len(layouts), len(motions), -1)
        return peaks.drifts.reshape(shape) / self.storey_height, peaks.accelerations.reshape(shape)


class Component(Spec):
    """The keys of `optim.reliability.Component`."""

    value: Positive
    demand: Literal["drift", "acceleration"]
    medians: Annotated[Positives, RISING]
    dispersion: Dispersion
    cost_ratios: NonNegatives
    role: Literal["structure", "nonstructural", "contents"] = "nonstructural"

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(medians=self.medians, cost_ratios=self.cost_ratios)
        return self


class Business(Spec):
    """The keys of `optim.reliability.Business`."""

    daily_earnings: NonNegative
    damage_factors: Annotated[Positives, RISING]
    recovery_days: tuple[Days, ...]
    replacement_days: NonNegative
    moving_days: Days | None = None
    monthly_rent: NonNegative = 0.0

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(damage_factors=self.damage_factors, recovery_days=self.recovery_days)
        return self


class Loss(Spec):
    """The keys of `optim.reliability.BuildingLoss`."""

    components: Annotated[dict[Name, Component], Field(min_length=1)]
    markup: Positive = 1.0
    reparable_limit: Share = 0.6
    business: Business | None = None

    @cached_property
    def rules(self) -> reliability.BuildingLoss:
        return reliability.BuildingLoss(
            components=[reliability.Component(**dict(each)) for each in self.components.values()],
            markup=self.markup,
            reparable_limit=self.reparable_limit,
            business=reliability.Business(**dict(self.business)) if self.business else None,
        )
