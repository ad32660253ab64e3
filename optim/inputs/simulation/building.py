"""The third stage of a simulation: the building, with its dampers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ...arrays import Array, floats
from ...dynamics import HystereticBuilding, time_histories
from ...dynamics.random_building import RandomBuilding, building_normals
from ..fields import Count, NonNegative, Positive, Positives, Share, refuse, same_length
from ..spec import Spec


class PeakResponse(NamedTuple):
    """Peak drift ratios, and peak floor accelerations in m/s². Both have the shape (layouts, samples, storeys)."""

    drift_ratios: Array
    accelerations: Array


class Dampers(Spec):
    """Each storey's oil dampers, as one brace and one dashpot in series (a Maxwell model)."""

    count: Count
    """The number of dampers in a storey that the lists describe. Other counts scale them in proportion."""
    stiffnesses: Positives
    """The stiffness of each storey's brace, in N/m."""
    coefficients: Positives
    """The coefficient of each storey's dashpot, in N·s/m."""
    relief_forces: Positives
    """The force at which each storey's relief valve opens, in N."""
    relief_ratio: Share = 0.02
    """The dashpot's coefficient after relief, as a share of that before."""
    cov: NonNegative = 0.05
    """The coefficient of variation of each of those three lognormal properties."""


class Building(Spec):
    """The mean shear building, with trilinear storeys listed from the first up, and the scatter of its properties."""

    masses: Annotated[Positives, Field(max_length=300)]
    """The mass of each floor, in kg."""
    stiffnesses: Positives
    """Each storey's elastic stiffness, in N/m."""
    second_stiffnesses: Positives
    """Each storey's stiffness between its first and second yield, in N/m."""
    first_yields: Positives
    """The shear force at which each storey first yields, in N."""
    second_yields: Positives
    """The shear force at each storey's second yield, in N."""
    hardening: Share = 0.0
    """The stiffness after the second yield, as a share of the elastic one."""
    damping: NonNegative
    """The first mode's ratio of critical damping, which acts on the tangent stiffness."""
    storey_height: Positive = 4.0
    """The height of a storey, in m."""
    mass_cov: NonNegative = 0.0
    """The coefficient of variation of the lognormal masses."""
    stiffness_cov: NonNegative = 0.0
    """The coefficient of variation of the lognormal stiffnesses."""
    strength_cov: NonNegative = 0.0
    """The coefficient of variation of the lognormal yield forces."""
    damping_cov: NonNegative = 0.0
    """The coefficient of variation of the lognormal damping ratio."""
    storey_correlation: Share = 0.0
    """The correlation between the logarithms of a property in different storeys."""
    collapse_drift: Positive = 0.2
    """The drift ratio past which a sample counts as collapsed, at the full loss. So does one that diverges."""
    dampers: Dampers | None = None
    """The properties of the dampers that an alternative may have."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        lists = {key: value for key, value in self if isinstance(value, tuple)}
        lists |= {f"dampers.{key}": value for key, value in self.dampers or () if isinstance(value, tuple)}
        same_length(**lists)
        elastic = floats(self.stiffnesses)
        second = floats(self.second_stiffnesses)
        refuse(
            (
                (second > elastic).any() or (second < self.hardening * elastic).any(),
                "second_stiffnesses must lie between hardening × stiffnesses and stiffnesses",
            ),
            (np.less(self.second_yields, self.first_yields).any(), "second_yields must not be less than first_yields"),
        )
        return self

    def mean(self, layouts: Array) -> HystereticBuilding:
        """The mean building with each row of ``layouts``, which counts the dampers in each storey."""
        bare = HystereticBuilding(
            masses=self.masses,
            stiffnesses=self.stiffnesses,
            second_stiffnesses=self.second_stiffnesses,
            third_stiffnesses=self.hardening * floats(self.stiffnesses),
            first_yields=self.first_yields,
            second_yields=self.second_yields,
            damping=self.damping,
        )
        if not self.dampers:
            return bare
        shares = layouts / self.dampers.count
        return replace(
            bare,
            damper_stiffnesses=shares * self.dampers.stiffnesses,
            damper_coefficients=shares * self.dampers.coefficients,
            relief_forces=shares * self.dampers.relief_forces,
            relief_ratio=self.dampers.relief_ratio,
        )

    def sample(self, streams: Sequence[np.random.Generator], layouts: Array) -> HystereticBuilding:
        """A random building for each stream, with each layout of dampers: layout by layout, then stream by stream."""
        scatter = RandomBuilding(
            mass_cov=self.mass_cov,
            stiffness_cov=self.stiffness_cov,
            strength_cov=self.strength_cov,
            damping_cov=self.damping_cov,
            damper_cov=self.dampers.cov if self.dampers else 0.0,
            storey_correlation=self.storey_correlation,
        )
        normals = [building_normals(len(self.masses), random) for random in streams]
        mean = self.mean(np.repeat(layouts, len(streams), axis=0))
        return scatter.sample(mean, floats(normals * len(layouts)))

    def respond(
        self,
        motions: Sequence[Array],
        dts: Sequence[float],
        layouts: Array,
        streams: Sequence[np.random.Generator],
        threads: int,
    ) -> PeakResponse:
        """The peaks of a random building under each motion, with each layout of dampers."""
        buildings = self.sample(streams, layouts)
        peaks = time_histories(buildings, [*motions] * len(layouts), [*dts] * len(layouts), threads=threads)
        shape = (len(layouts), len(motions), -1)
        return PeakResponse(peaks.drifts.reshape(shape) / self.storey_height, peaks.accelerations.reshape(shape))
