"""The first two stages of a simulation: ground motion and site. Each is called as a user's function would be."""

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
    values = {each.name: getattr(section, each.name, None) for each in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


class _Synthetic(Spec):
    """The source of a synthetic motion, and the path of its waves."""

    stress_drop: Positive = Crust.stress_drop
    """Brune's stress drop, in Pa."""
    shear_velocity: Positive = Crust.shear_velocity
    """The speed of shear waves in the crust, in m/s."""
    density: Positive = Crust.density
    """The density of the crust, in kg/m³."""
    quality: Positive = Crust.quality
    """The quality factor Q of the path, a pure number. A greater one damps the waves less."""
    max_frequency_hz: Positive = Crust.max_frequency_hz
    """The frequency above which the spectrum is cut off, in Hz."""
    radiation: Positive = Crust.radiation
    """The mean radiation pattern of shear waves, a pure number."""
    window_factor: Positive = Crust.window_factor
    """The length of the noise window times the corner frequency, a pure number."""
    dt_s: Annotated[Number, Field(ge=1e-4, le=0.05)] = 0.01
    """The time step of the motion, in s."""

    @cached_property
    def crust(self) -> Crust:
        return Crust(**_shared_keys(self, Crust))


class PointSource(_Synthetic):
    """Boore's point source at a distance."""

    kind: Literal["point-source"] = "point-source"
    distance_km: Positive
    """The distance from the hypocentre to the site, in km."""

    def __call__(self, magnitude: float, random: np.random.Generator) -> tuple[Array, float]:
        return point_source(magnitude, self.distance_km, crust=self.crust, dt=self.dt_s, random=random), self.dt_s


class FiniteFault(_Synthetic):
    """A rectangular source on which each rupture has a random position, hypocentre and slip."""

    kind: Literal["finite-fault"] = "finite-fault"
    origin: Position
    """The corner from which the upper edge runs along the strike, as [longitude, latitude] in degrees."""
    site: Position
    """The building's place, as [longitude, latitude] in degrees."""
    strike_deg: Number
    """The direction of the upper edge, in degrees clockwise from north."""
    dip_deg: Annotated[Positive, Field(le=90)]
    """The angle of the plane under the horizontal, in degrees. It dips to the right of the strike."""
    top_depth_km: NonNegative
    """The depth of the upper edge, in km."""
    length_km: Positive
    """The size of the source along the strike, in km."""
    width_km: Positive
    """The size of the source down the dip, in km."""
    slip_cov: NonNegative = Fault.slip_cov
    """The coefficient of variation of the slip from one subfault to another."""
    rupture_speed: Annotated[Number, Field(ge=0.1, le=2)] = Fault.rupture_speed
    """The velocity of the rupture, as a share of the shear velocity."""
    corner_factor: Positive = Fault.corner_factor
    """A subfault of size dl has a corner frequency of this factor times rupture velocity / (π dl)."""
    repeated_triggering: Flag = Fault.repeated_triggering
    """Whether a subfault fires as often as its moment holds stress drop · dl³. Otherwise it fires once."""
    trigger_delay: Annotated[NonNegative, Field(le=100)] = Fault.trigger_delay
    """The mean time between a subfault's firings, in units of dl / rupture velocity."""

    @cached_property
    def fault(self) -> Fault:
        return Fault(**_shared_keys(self, Fault))

    def __call__(self, magnitude: float, random: np.random.Generator) -> tuple[Array, float]:
        return finite_fault(magnitude, self.fault, crust=self.crust, dt=self.dt_s, random=random), self.dt_s


class RecordSet(WithRecords):
    """The records of one event."""

    scale: Positive = 1.0
    """The factor by which every record is multiplied."""

    @model_validator(mode="after")
    def _readable(self) -> Self:
        refuse((not self.channels, "records is required"))
        return self


class Recorded(Spec):
    """The user's records for each event. Samples take them in turn."""

    kind: Literal["records"] = "records"
    events: dict[Name, RecordSet]
    """The records of each event, by its name."""

    def take(self, event: str, sample: int) -> tuple[Array, float]:
        """The acceleration in m/s² and the time step in s of one sample."""
        chosen = self.events[event]
        channel = chosen.channels[sample % len(chosen.channels)]
        return chosen.scale * channel.acceleration, channel.dt


GroundMotion = Annotated[PointSource | FiniteFault | Recorded, Field(discriminator="kind")]


class Stratum(Spec):
    """A layer's mean properties."""

    soil: Soil
    """What it is made of. Sand and clay soften as they are strained; rock is linear."""
    thickness: Positive | None = None
    """Its thickness, in m. The half-space has none."""
    density: Positive
    """Its density, in kg/m³."""
    shear_velocity: Positive
    """The speed of shear waves in it at small strain, in m/s."""
    quality: Annotated[Number, Field(ge=1)] | None = None
    """The quality factor Q of rock, whose ratio of critical damping is 1 / (2 Q)."""

    @model_validator(mode="after")
    def _damped(self) -> Self:
        refuse(((self.soil == "rock") != bool(self.quality), "rock takes a quality, and soil takes none"))
        return self


class Site(Spec):
    """Equivalent-linear layers of soil and rock, and the scatter of the soil's properties."""

    layers: Annotated[tuple[Stratum, ...], Field(min_length=1, max_length=1000)]
    """From the building's base, which is taken as a free surface, down to a half-space of rock."""
    cutoff_hz: Positive = 35.0
    """Frequencies above this, in Hz, are left out."""
    strain_ratio: Annotated[Positive, Field(le=1)] | None = None
    """The effective strain over the peak strain. By default it is (magnitude − 1) / 10."""
    shear_velocity_cov: NonNegative = RandomSoil.shear_velocity_cov
    """The coefficient of variation of each soil layer's lognormal shear velocity."""
    density_cov: NonNegative = RandomSoil.density_cov
    """The coefficient of variation of each soil layer's lognormal density."""
    thickness_cov: NonNegative = RandomSoil.thickness_cov
    """The coefficient of variation of each soil layer's lognormal thickness."""
    random_curves: Flag = RandomSoil.random_curves
    """Whether the soils' curves of modulus and damping scatter too."""
    friction_angle_deg: Annotated[Positive, Field(lt=80)] = RandomSoil.friction_angle_deg
    """The angle of internal friction of sand, in degrees."""
    overburden_depth: NonNegative = RandomSoil.overburden_depth
    """The depth of the ground above the top layer, in m. It adds to the stress that sand's curves depend on."""
    overburden_density: Positive = RandomSoil.overburden_density
    """The density of that ground, in kg/m³."""
    water_table_depth: NonNegative | None = None
    """The depth of the water table under ground level, in m. By default the ground is dry."""

    @model_validator(mode="after")
    def _ends_in_rock(self) -> Self:
        *upper, half_space = self.layers
        wrong = half_space.soil != "rock" or half_space.thickness or not all(layer.thickness for layer in upper)
        refuse((wrong, "every layer needs a thickness but the last, which is a half-space of rock"))
        return self

    @cached_property
    def _means(self) -> list[Layer]:
        return [Layer(**_shared_keys(each, Layer), damping=0.5 / (each.quality or np.inf)) for each in self.layers]

    def on_bedrock(self, acceleration: Array, dt: float) -> Array:
        """The motion where the rock under the soil crops out."""
        soils = [index for index, layer in enumerate(self.layers) if layer.soil != "rock"]
        rock = self._means[max(soils, default=-1) + 1 :]
        return site_response(acceleration, dt, rock, cutoff_hz=self.cutoff_hz).acceleration

    def __call__(self, acceleration: Array, dt: float, magnitude: float, random: np.random.Generator) -> SiteMotion:
        scatter = RandomSoil(**_shared_keys(self, RandomSoil))
        layers = scatter.sample(self._means, [each.soil for each in self.layers], random)
        ratio = self.strain_ratio or (magnitude - 1) / 10  # Idriss's rule
        return site_response(acceleration, dt, layers, strain_ratio=ratio, cutoff_hz=self.cutoff_hz, tolerance=0.01)
