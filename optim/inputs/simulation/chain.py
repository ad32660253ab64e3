"""The ``simulation`` section, which runs the four stages on a batch of samples."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from ...arrays import GRAVITY, Array, floats
from ...dynamics.site_response import SiteMotion
from ...errors import InputError
from ...functions.calling import function_name
from ..fields import Count, Name, Number, Probability, Samples, Whole, custom, refuse
from ..spec import Spec
from .damage import Building, Loss
from .shaking import FiniteFault, GroundMotion, Recorded, Site

_SECTION = Tag("<table>")
_FUNCTION = Annotated[Callable[..., Any], custom(lambda value: value, function_name, {"not": {}}), Tag("<function>")]
_BY_KIND = Discriminator(lambda value: "<function>" if callable(value) and not isinstance(value, Spec) else "<table>")


@dataclass(frozen=True)
class Batch:
    """Samples of one event. Each ``series`` is independent of the others."""

    event: str
    samples: range
    series: int = 0


@dataclass(frozen=True)
class Shaking:
    """A batch's motions at the building's base, with their time steps and their peaks on bedrock and there, in g."""

    batch: Batch
    motions: list[Array]
    dts: list[float]
    peaks_g: Array
    unsettled: int


@dataclass(frozen=True)
class Damage:
    """For each layout, sample and draw of the damage states: the loss, and whether the building was replaced.

    ``collapsed`` is for each layout and sample.
    """

    costs: Array
    replaced: Array
    collapsed: Array


class Simulation(Spec):
    """Monte Carlo from fault rupture to loss. From Python, a function may stand in for any of the four stages.

    Parameters
    ----------
    samples, target_cov
        The number of samples of each event; with a target for the mean loss's COV, the most.
    loss_draws
        Draws of the damage states for each response. They are nearly free, and a rare total loss makes one noisy.
    """

    samples: Samples = 1000
    seed: Whole = 0
    target_cov: Probability | None = None
    loss_draws: Annotated[Count, Field(le=1000)] = 16
    magnitudes: dict[Name, Annotated[Number, Field(ge=3, le=10)]]
    ground_motion: Annotated[Annotated[GroundMotion, _SECTION] | _FUNCTION, _BY_KIND]
    site: Annotated[Annotated[Site, _SECTION] | _FUNCTION, _BY_KIND] | None = None
    building: Annotated[Annotated[Building, _SECTION] | _FUNCTION, _BY_KIND]
    loss: Annotated[Annotated[Loss, _SECTION] | _FUNCTION, _BY_KIND]

    @model_validator(mode="after")
    def _covers_every_event(self) -> Self:
        if isinstance(self.ground_motion, FiniteFault):
            self.ground_motion.fault.rupture_km(max(self.magnitudes.values(), default=3))
        if isinstance(self.ground_motion, Recorded):
            different = set(self.ground_motion.events) != set(self.magnitudes)
            refuse((different, f"ground_motion.events must have exactly the events {', '.join(self.magnitudes)}"))
        return self

    def _streams(self, batch: Batch, stage: int) -> list[np.random.Generator]:
        """One stream for each sample and stage, so that changing a stage leaves the others' numbers as they were."""
        key = batch.series, zlib.crc32(batch.event.encode()), stage
        return [np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(*key, n))) for n in batch.samples]

    def shake(self, batch: Batch) -> Shaking:
        """Ground motion and site response."""
        magnitude, source = self.magnitudes[batch.event], self.ground_motion
        motions, dts, peaks, unsettled = [], [], [], 0
        for sample, of_source, of_site in zip(
            batch.samples, self._streams(batch, 0), self._streams(batch, 1), strict=True
        ):
            motion, dt = (
                source.take(batch.event, sample) if isinstance(source, Recorded) else source(magnitude, of_source)
            )
            bedrock = self.site.on_bedrock(motion, dt) if isinstance(self.site, Site) else motion
            if self.site is not None:
                motion = self.site(floats(motion), dt, magnitude, of_site)
            if isinstance(motion, SiteMotion):
                unsettled += not motion.converged
                motion = motion.acceleration
            if not np.isfinite(motion).all():
                raise InputError(f"the motion of sample {sample} of {batch.event} is not finite")
            motions.append(np.asarray(motion, dtype=np.float32))
            dts.append(dt)
            peaks.append([np.abs(bedrock).max(), np.abs(motion).max()])
        return Shaking(batch, motions, dts, floats(peaks).T / GRAVITY, unsettled)

    def _respond(self, shaking: Shaking, layouts: Array, threads: int) -> tuple[Array, Array]:
        if isinstance(self.building, Building):
            return self.building.respond(
                shaking.motions, shaking.dts, layouts, self._streams(shaking.batch, 2), threads
            )
        peaks = [
            [
                self.building(floats(motion), dt, layout, random)
                for motion, dt, random in zip(
                    shaking.motions, shaking.dts, self._streams(shaking.batch, 2), strict=True
                )
            ]
            for layout in layouts
        ]
        drifts, accelerations = np.moveaxis(floats(peaks), 2, 0)
        return drifts, accelerations

    def damage(self, shaking: Shaking, layouts: Array, *, threads: int = 1) -> Damage:
        """The response and loss of each layout of dampers, all on the same random numbers."""
        drifts, accelerations = self._respond(shaking, layouts, threads)
        diverged = ~np.isfinite(drifts + accelerations).all(axis=-1, keepdims=True)
        drifts, accelerations = (np.where(diverged, np.inf, each) for each in (drifts, accelerations))
        limit = self.building.collapse_drift if isinstance(self.building, Building) else np.inf
        collapsed = drifts.max(axis=-1) >= limit
        if isinstance(self.loss, Loss):
            shape = (self.loss_draws, len(self.loss.components), drifts.shape[-1])
            fractiles = floats([random.random(shape) for random in self._streams(shaking.batch, 3)])
            responses = drifts[:, :, None], accelerations[:, :, None] / GRAVITY
            return Damage(*self.loss.rules.cost(*responses, fractiles, collapsed[..., None]), collapsed)
        costs = floats(
            [
                [
                    [self.loss(drift, acceleration, random) for _ in range(self.loss_draws)]
                    for drift, acceleration, random in zip(*of_layout, self._streams(shaking.batch, 3), strict=True)
                ]
                for of_layout in zip(drifts, accelerations, strict=True)
            ]
        )
        if not (np.isfinite(costs) & (costs >= 0)).all():
            raise InputError("the loss function must return a finite cost that is not negative, also for a collapse")
        return Damage(costs, collapsed[..., None], collapsed)

    def layout(self, dampers: int | tuple[int, ...]) -> Array:
        """The count in each storey, from one count for all or a list."""
        if not isinstance(self.building, Building):
            return np.atleast_1d(dampers)
        storeys = len(self.building.masses)
        refuse(
            (
                np.size(dampers) not in (1, storeys),
                f"dampers must be one count, or one for each of the {storeys} storeys",
            ),
            (
                np.any(dampers) and not self.building.dampers,
                "an alternative with dampers needs simulation.building.dampers",
            ),
        )
        return np.broadcast_to(dampers, storeys)
