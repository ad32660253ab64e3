"""Runs a simulation's batches on the workers."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ..arrays import Array, floats
from ..deadline import check_time
from ..inputs.simulation.chain import Batch, Shaking, Simulation
from ..reliability.loss_tally import Damage, LossTally, RunningStatistics
from ..workers import progress, run_tasks

_BATCH = 32
_FEWER_THAN_PAY_FOR_WORKERS = 400


class _Outcome(NamedTuple):
    """What a worker sends back of a batch: all but the motions."""

    damage: Damage
    bedrock_pga_g: Array
    base_pga_g: Array
    unsettled: int


@dataclass
class EventTally:
    """The statistics of one event. ``unsettled`` counts the samples in which the soil's properties did not settle."""

    losses: LossTally
    bedrock_pga_g: RunningStatistics = field(default_factory=RunningStatistics)
    base_pga_g: RunningStatistics = field(default_factory=RunningStatistics)
    unsettled: int = 0

    def add(self, outcome: _Outcome) -> None:
        """Take in a batch."""
        self.losses.add(outcome.damage)
        self.bedrock_pga_g.add(outcome.bedrock_pga_g)
        self.base_pga_g.add(outcome.base_pga_g)
        self.unsettled += outcome.unsettled


def _batches(event: str, samples: int, series: int) -> Iterator[Batch]:
    """The batches of an event. They are the same however many workers there are."""
    for first in range(0, samples, _BATCH):
        yield Batch(event, range(first, min(first + _BATCH, samples)), series)


def _run(simulation: Simulation, layouts: Array, batch: Batch) -> _Outcome:
    shaking = simulation.shake(batch)
    return _Outcome(
        damage=simulation.damage(shaking, layouts),
        bedrock_pga_g=floats([motion.bedrock_pga_g for motion in shaking.motions]),
        base_pga_g=floats([motion.base_pga_g for motion in shaking.motions]),
        unsettled=sum(not motion.soil_settled for motion in shaking.motions),
    )


def estimate(simulation: Simulation, layouts: Array, *, series: int = 0) -> dict[str, EventTally]:
    """Simulate every event with each layout of dampers, keeping only running sums."""
    tallies = {event: EventTally(LossTally(len(layouts))) for event in simulation.magnitudes}
    total = simulation.samples * len(tallies)
    few = total < _FEWER_THAN_PAY_FOR_WORKERS
    run = partial(_run, simulation, layouts)
    with progress("Simulating", total) as advance:
        for event, tally in tallies.items():
            batches = _batches(event, simulation.samples, series)
            with closing(run_tasks(run, batches, in_order=True, few=few)) as outcomes:
                for outcome in outcomes:
                    check_time()
                    tally.add(outcome)
                    advance(len(outcome.base_pga_g))
                    if simulation.target_cov and tally.losses.meets(simulation.target_cov):
                        break
            advance(simulation.samples - tally.losses.count)
    return tallies


def shake_all(simulation: Simulation, samples: int, *, series: int) -> list[Shaking]:
    """So many motions of every event, kept in memory so that many layouts can be tried on them."""
    batches = [batch for event in simulation.magnitudes for batch in _batches(event, samples, series)]
    few = samples * len(simulation.magnitudes) < _FEWER_THAN_PAY_FOR_WORKERS
    shakings = []
    with (
        progress("Simulating ground motions", len(batches)) as advance,
        closing(run_tasks(simulation.shake, batches, in_order=True, few=few)) as outcomes,
    ):
        for shaking in outcomes:
            check_time()
            shakings.append(shaking)
            advance(1)
    return shakings
