"""The keys of a life-cycle case."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from optim.arrays import Array
from optim.inputs.fields import Name, NonNegative, Positive, Probability, Samples, Whole
from optim.inputs.hazards import HazardSection
from optim.inputs.simulation.chain import Simulation
from optim.modelling.decision import Decision
from optim.reliability import Poisson
from optim.reliability.occurrence import Occurrence

from .alternatives import Alternative, DamageStates, HazardLevels
from .events import Event, Source

#: The name of the hazard in a case that has no table of several.
ONLY_HAZARD = ""


class Stream(NamedTuple):
    """Events of one name and one law. Groups of different sources may share a name."""

    event: str
    occurrence: Occurrence


class LifeCycleKeys(Decision):
    """What a life-cycle case states, with nothing yet computed from it."""

    model: Literal["life-cycle"] = "life-cycle"
    service_life_years: Annotated[Positive, Field(le=10_000)]
    """The time over which costs are counted, in years."""
    objective: Literal["mean", "cvar", "utility"] = "mean"
    """What is made least: the mean cost, the mean of the costliest lifetimes, or the sure cost of equal utility."""
    confidence: Probability = 0.95
    """The share of lifetimes that cost less than the value at risk. The rest are those that cvar averages."""
    risk_tolerance: Positive | None = None
    """The scale ρ of the exponential utility, in money. The smaller it is, the more a large loss is feared."""
    baseline: Name | None = None
    """The alternative that savings are measured against. By default it is the cheapest to build."""
    lifetimes: Samples = 10_000
    """The number of lifetimes that are simulated for the distribution of the cost."""
    seed: Whole = 0
    """The seed of those lifetimes' random numbers."""
    events: dict[Name, Event] = Field(default_factory=dict)
    """When each kind of earthquake occurs, by its name."""
    sources: dict[Name, Source] = Field(default_factory=dict)
    """Sources whose groups of magnitudes are further events. Groups and events of one name add up."""
    hazard_levels: HazardLevels | None = None
    """The levels of shaking at which the alternatives give their drifts."""
    damage_states: DamageStates | None = None
    """The drift limits and the costs, for alternatives that give drifts."""
    hazard: HazardSection | None = None
    """The site's hazard curve, for alternatives that give a fragility."""
    simulation: Simulation | None = None
    """The Monte Carlo chain, for alternatives that give no damage of their own."""
    alternatives: Annotated[dict[Name, Alternative], Field(min_length=1)]
    """The designs or retrofits to choose from, by name."""
    hazards: Annotated[dict[Name, HazardSection], Field(min_length=1)] | None = None
    """In place of hazard: several independent hazard curves, such as earthquake and wind, by name."""
    occupants: NonNegative | None = None
    """The number of people in the building, as a mean over day and night."""
    value_of_life: NonNegative | None = None
    """The price put on one death, in money. Without it, deaths are reported and not priced."""
    cost_per_day: NonNegative | None = None
    """The price put on a day closed, in money. Without it, such days are reported and not priced."""
    max_individual_risk: Probability | None = None
    """The most deaths that are allowed for each occupant, per year."""

    @property
    def named_hazards(self) -> Mapping[str, HazardSection | None]:
        """The hazards that cause damage states. Where alternatives give drifts, the only one has no curve."""
        return self.hazards or {ONLY_HAZARD: self.hazard}

    @cached_property
    def streams(self) -> list[Stream]:
        """The events, and then the sources' groups."""
        streams = [
            Stream(name, event if isinstance(event, Occurrence) else event.occurrence)
            for name, event in self.events.items()
        ]
        for source in self.sources.values():
            streams += [
                Stream(name, Poisson(float(rate))) for name, rate in zip(source.groups, source.rates, strict=True)
            ]
        return streams

    def event_counts(self) -> dict[str, float]:
        """The expected discounted number of each event in a lifetime."""
        counts = dict.fromkeys((stream.event for stream in self.streams), 0.0)
        for event, occurrence in self.streams:
            counts[event] += float(occurrence.expected_count(self.service_life_years, self.continuous_rate))
        return counts

    def layouts(self) -> dict[str, Array]:
        """The dampers in each storey of every alternative that is simulated."""
        if not self.simulation:
            return {}
        simulated = {name: each for name, each in self.alternatives.items() if each.simulated}
        layouts = [self.simulation.layout(each.dampers) for each in simulated.values()]
        return dict(zip(simulated, np.broadcast_arrays(*layouts), strict=True))

    def states(self, key: str) -> bool:
        """Whether any alternative gives ``fatality_rates``, or ``downtime_days``, under any hazard."""
        return any(
            getattr(alternative.vulnerability(hazard), key)
            for alternative in self.alternatives.values()
            for hazard in self.named_hazards
        )
