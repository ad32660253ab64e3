"""The ``simulation`` section, which runs the four stages on a batch of samples."""

import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from enum import IntEnum
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from ...arrays import GRAVITY, Array, floats
from ...dynamics.site_response import SiteMotion
from ...errors import InputError
from ...functions.calling import function_name
from ...reliability import BuildingLoss
from ...reliability.loss_tally import Damage
from ..fields import Count, Name, Number, Probability, Samples, Whole, custom, refuse
from ..spec import Spec
from .building import Building, PeakResponse
from .loss import Loss
from .shaking import FiniteFault, GroundMotion, Recorded, Site


def _shape_of(value: Any) -> str:
    return "<function>" if callable(value) and not isinstance(value, Spec) else "<table>"


def _loss_keys(value: Any) -> Any:
    """The keys of a `BuildingLoss`, whose components are named by their position."""
    if not isinstance(value, BuildingLoss):
        return value
    keys = asdict(value)
    return keys | {"components": {str(number): each for number, each in enumerate(keys["components"])}}


_SECTION = Tag("<table>")
_FUNCTION = Annotated[Callable[..., Any], custom(lambda value: value, function_name, {"not": {}}), Tag("<function>")]
_BY_KIND = Discriminator(_shape_of)


class _Stage(IntEnum):
    GROUND_MOTION = 0
    SITE = 1
    BUILDING = 2
    LOSS = 3


@dataclass(frozen=True)
class Batch:
    """Samples of one event. Each ``series`` is independent of the others."""

    event: str
    samples: range
    series: int = 0


class Motion(NamedTuple):
    """An acceleration at the building's base in m/s², its time step in s, and what is reported of it."""

    acceleration: Array
    dt: float
    bedrock_pga_g: float
    base_pga_g: float
    soil_settled: bool


class Shaking(NamedTuple):
    """A batch, and the motion of each of its samples."""

    batch: Batch
    motions: list[Motion]


class Simulation(Spec):
    """Monte Carlo from fault rupture to loss. From Python, a function may stand in for any of the four stages."""

    samples: Samples = 1000
    """The number of samples of each event. With target_cov, it is the most."""
    seed: Whole = 0
    """The seed of the random numbers."""
    target_cov: Probability | None = None
    """Sampling stops once each mean loss has this coefficient of variation."""
    loss_draws: Annotated[Count, Field(le=1000)] = 16
    """Draws of the damage states for each response. They cost little, and a rare total loss makes one draw noisy."""
    magnitudes: dict[Name, Annotated[Number, Field(ge=3, le=10)]]
    """The moment magnitude of each of the case's events."""
    ground_motion: Annotated[Annotated[GroundMotion, _SECTION] | _FUNCTION, _BY_KIND]
    """The motion on base rock: from a point source, a finite fault or records."""
    site: Annotated[Annotated[Site, _SECTION] | _FUNCTION, _BY_KIND] | None = None
    """The soil under the building. Without it, the motion on base rock shakes the building."""
    building: Annotated[Annotated[Building, _SECTION] | _FUNCTION, _BY_KIND]
    """The building whose nonlinear response is computed."""
    loss: Annotated[Annotated[Loss, _SECTION] | _FUNCTION, _BY_KIND, BeforeValidator(_loss_keys)]
    """The rules that turn the response into a cost."""

    @model_validator(mode="after")
    def _covers_every_event(self) -> Self:
        if isinstance(self.ground_motion, FiniteFault):
            self.ground_motion.fault.rupture_km(max(self.magnitudes.values(), default=3))
        if isinstance(self.ground_motion, Recorded):
            different = set(self.ground_motion.events) != set(self.magnitudes)
            refuse((different, f"ground_motion.events must have exactly the events {', '.join(self.magnitudes)}"))
        return self

    def _stream(self, batch: Batch, stage: _Stage, sample: int) -> np.random.Generator:
        """Each sample and stage has its own, so that changing a stage leaves the others' numbers as they were."""
        key = (batch.series, zlib.crc32(batch.event.encode()), int(stage), sample)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def _streams(self, batch: Batch, stage: _Stage) -> list[np.random.Generator]:
        return [self._stream(batch, stage, sample) for sample in batch.samples]

    def shake(self, batch: Batch) -> Shaking:
        """Ground motion and site response."""
        return Shaking(batch, [self._motion(batch, sample) for sample in batch.samples])

    def _motion(self, batch: Batch, sample: int) -> Motion:
        magnitude = self.magnitudes[batch.event]
        if isinstance(self.ground_motion, Recorded):
            on_rock, dt = self.ground_motion.take(batch.event, sample)
        else:
            on_rock, dt = self.ground_motion(magnitude, self._stream(batch, _Stage.GROUND_MOTION, sample))
        on_bedrock = self.site.on_bedrock(on_rock, dt) if isinstance(self.site, Site) else on_rock
        at_base: Any = on_rock
        if self.site is not None:
            at_base = self.site(floats(on_rock), dt, magnitude, self._stream(batch, _Stage.SITE, sample))
        soil_settled = True
        if isinstance(at_base, SiteMotion):
            soil_settled = at_base.converged
            at_base = at_base.acceleration
        if not np.isfinite(at_base).all():
            raise InputError(f"the motion of sample {sample} of {batch.event} is not finite")
        return Motion(
            acceleration=np.asarray(at_base, dtype=np.float32),
            dt=dt,
            bedrock_pga_g=np.abs(on_bedrock).max() / GRAVITY,
            base_pga_g=np.abs(at_base).max() / GRAVITY,
            soil_settled=soil_settled,
        )

    def _respond(self, shaking: Shaking, layouts: Array, threads: int) -> PeakResponse:
        batch, motions = shaking
        if isinstance(self.building, Building):
            accelerations = [motion.acceleration for motion in motions]
            dts = [motion.dt for motion in motions]
            return self.building.respond(accelerations, dts, layouts, self._streams(batch, _Stage.BUILDING), threads)
        peaks = []
        for layout in layouts:
            samples = zip(motions, self._streams(batch, _Stage.BUILDING), strict=True)
            peaks.append(
                [self.building(floats(each.acceleration), each.dt, layout, random) for each, random in samples]
            )
        return PeakResponse(*np.moveaxis(floats(peaks), 2, 0))

    def damage(self, shaking: Shaking, layouts: Array, *, threads: int = 1) -> Damage:
        """The response and loss of each layout of dampers, all on the same random numbers."""
        response = self._respond(shaking, layouts, threads)
        diverged = ~np.isfinite(response.drift_ratios + response.accelerations).all(axis=-1, keepdims=True)
        drifts = np.where(diverged, np.inf, response.drift_ratios)
        accelerations = np.where(diverged, np.inf, response.accelerations)
        collapse_drift = self.building.collapse_drift if isinstance(self.building, Building) else np.inf
        collapsed = drifts.max(axis=-1) >= collapse_drift
        if not isinstance(self.loss, Loss):
            costs = self._drawn_from(self.loss, shaking.batch, PeakResponse(drifts, accelerations))
            return Damage(costs, replaced=collapsed[..., None], collapsed=collapsed)
        shape = (self.loss_draws, len(self.loss.components), drifts.shape[-1])
        fractiles = floats([random.random(shape) for random in self._streams(shaking.batch, _Stage.LOSS)])
        costs, replaced = self.loss.rules.cost(
            drifts[:, :, None], accelerations[:, :, None] / GRAVITY, fractiles, collapsed[..., None]
        )
        return Damage(costs, replaced, collapsed)

    def _drawn_from(self, loss: Callable[..., Any], batch: Batch, response: PeakResponse) -> Array:
        """The costs that a user's function gives, for each layout, sample and draw."""
        drawn = []
        for of_layout in zip(*response, strict=True):
            for drifts, accelerations, random in zip(*of_layout, self._streams(batch, _Stage.LOSS), strict=True):
                drawn.append([loss(drifts, accelerations, random) for _ in range(self.loss_draws)])
        costs = floats(drawn)
        if not (np.isfinite(costs) & (costs >= 0)).all():
            raise InputError("the loss function must return a finite cost that is not negative, also for a collapse")
        return costs.reshape(-1, len(batch.samples), self.loss_draws)

    def layout(self, dampers: int | tuple[int, ...]) -> Array:
        """The count in each storey, from one count for all or a list."""
        if not isinstance(self.building, Building):
            return np.atleast_1d(dampers)
        storeys = len(self.building.masses)
        wrong_length = np.size(dampers) not in (1, storeys)
        undescribed = np.any(dampers) and not self.building.dampers
        refuse(
            (wrong_length, f"dampers must be one count, or one for each of the {storeys} storeys"),
            (undescribed, "an alternative with dampers needs simulation.building.dampers"),
        )
        return np.broadcast_to(dampers, storeys)
