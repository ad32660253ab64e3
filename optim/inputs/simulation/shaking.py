"""The first two stages in a case: ground motion and site. Each section is called as a user's function would be."""

from dataclasses import fields
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...arrays import Array
from ...dynamics import Crust, Fault, Layer, RandomSoil, finite_fault, point_source, site_response
from ...dynamics.site_response import SiteMotion
from ...dynamics.soils import Soil
from ..fields import Flag, Name, NonNegative, Number, Positive, refuse
from ..records import WithRecords
from ..spec import Spec

Position = tuple[Annotated[Number, Field(ge=-360, le=360)], Annotated[Number, Field(ge=-90, le=90)]]


def _shared_keys(section: Spec, kind: Any) -> dict[str, Any]:
    """The section's values for the fields of a dataclass of the core."""
    return {each.name: value for each in fields(kind) if (value := getattr(section, each.name, None)) is not None}


class _Synthetic(Spec):
    """The keys of `optim.dynamics.Crust`, and the time step."""

    stress_drop: Positive = Crust.stress_drop
    shear_velocity: Positive = Crust.shear_velocity
    density: Positive = Crust.density
    quality: Positive = Crust.quality
    max_frequency_hz: Positive = Crust.max_frequency_hz
    radiation: Positive = Crust.radiation
    window_factor: Positive = Crust.window_factor
    dt_s: Annotated[Number, Field(ge=1e-4, le=0.05)] = 0.01

    @cached_property
    def crust(self) -> Crust:
        return Crust(**_shared_keys(self, Crust))


class PointSource(_Synthetic):
    """Boore's point source at a distance."""

    kind: Literal["point-source"] = "point-source"
    distance_km: Positive

    def __call__(self, magnitude: float, random: np.random.Generator) -> tuple[Array, float]:
        return point_source(magnitude, self.distance_km, crust=self.crust, dt=self.dt_s, random=random), self.dt_s


class FiniteFault(_Synthetic):
    """The keys of `optim.dynamics.Fault`."""

    kind: Literal["finite-fault"] = "finite-fault"
    origin: Position
    site: Position
    strike_deg: Number
    dip_deg: Annotated[Positive, Field(le=90)]
    top_depth_km: NonNegative
    length_km: Positive
    width_km: Positive
    slip_cov: NonNegative = Fault.slip_cov
    rupture_speed: Annotated[Number, Field(ge=0.1, le=2)] = Fault.rupture_speed
    corner_factor: Positive = Fault.corner_factor
    repeated_triggering: Flag = Fault.repeated_triggering
    trigger_delay: Annotated[NonNegative, Field(le=100)] = Fault.trigger_delay

    @cached_property
    def fault(self) -> Fault:
        return Fault(**_shared_keys(self, Fault))

    def __call__(self, magnitude: float, random: np.random.Generator) -> tuple[Array, float]:
        return finite_fault(magnitude, self.fault, crust=self.crust, dt=self.dt_s, random=random), self.dt_s


class RecordSet(WithRecords):
    """The records of one event, each multiplied by ``scale``."""

    scale: Positive = 1.0

    @model_validator(mode="after")
    def _readable(self) -> Self:
        refuse((not self.channels, "records is required"))
        return self


class Recorded(Spec):
    """The user's records for each event. Samples take them in turn."""

    kind: Literal["records"] = "records"
    events: dict[Name, RecordSet]

    def take(self, event: str, sample: int) -> tuple[Array, float]:
        chosen = self.events[event]
        channel = chosen.channels[sample % len(chosen.channels)]
        return chosen.scale * channel.acceleration, channel.dt


GroundMotion = Annotated[PointSource | FiniteFault | Recorded, Field(discriminator="kind")]


class Stratum(Spec):
    """A layer's mean properties. Rock is linear, with a damping ratio of 1 / (2 ``quality``)."""

    soil: Soil
    thickness: Positive | None = None
    density: Positive
    shear_velocity: Positive
    quality: Annotated[Number, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _damped(self) -> Self:
        refuse(((self.soil == "rock") != bool(self.quality), "rock takes a quality, and soil takes none"))
        return self


class Site(Spec):
    """Layers from the building's base down to the half-space, and the keys of `optim.dynamics.RandomSoil`."""

    layers: Annotated[tuple[Stratum, ...], Field(min_length=1, max_length=1000)]
    cutoff_hz: Positive = 35.0
    strain_ratio: Annotated[Positive, Field(le=1)] | None = None
    shear_velocity_cov: NonNegative = RandomSoil.shear_velocity_cov
    density_cov: NonNegative = RandomSoil.density_cov
    thickness_cov: NonNegative = RandomSoil.thickness_cov
    random_curves: Flag = RandomSoil.random_curves
    friction_angle_deg: Annotated[Positive, Field(lt=80)] = RandomSoil.friction_angle_deg
    overburden_depth: NonNegative = RandomSoil.overburden_depth
    overburden_density: Positive = RandomSoil.overburden_density
    water_table_depth: NonNegative | None = None

    @model_validator(mode="after")
    def _ends_in_rock(self) -> Self:
        *upper, last = self.layers
        wrong = last.soil != "rock" or last.thickness or not all(layer.thickness for layer in upper)
        refuse((wrong, "every layer needs a thickness but the last, which is a half-space of rock"))
        return self

    @cached_property
    def _means(self) -> list[Layer]:
        return [Layer(**_shared_keys(each, Layer), damping=0.5 / (each.quality or np.inf)) for each in self.layers]

    def on_bedrock(self, acceleration: Array, dt: float) -> Array:
        """The motion where the rock under the soil crops out."""
        soil = max((index + 1 for index, layer in enumerate(self.layers) if layer.soil != "rock"), default=0)
        return site_response(acceleration, dt, self._means[soil:], cutoff_hz=self.cutoff_hz).acceleration

    def __call__(self, acceleration: Array, dt: float, magnitude: float, random: np.random.Generator) -> SiteMotion:
        layers = RandomSoil(**_shared_keys(self, RandomSoil)).sample(
            self._means, [each.soil for each in self.layers], random
        )
        ratio = self.strain_ratio or (magnitude - 1) / 10  # Idriss's rule
        return site_response(acceleration, dt, layers, strain_ratio=ratio, cutoff_hz=self.cutoff_hz, tolerance=0.01)
