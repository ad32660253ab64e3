"""The Model."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim import limits
from optim.arrays import Array, floats
from optim.errors import InputError, suggest
from optim.inputs.fields import Name, Positive, Probability, Rule, Samples, Whole, refuse
from optim.inputs.hazards import HazardSection
from optim.inputs.simulation.chain import Simulation
from optim.inputs.simulation.monte_carlo import Tally, estimate
from optim.modelling.findings import Findings
from optim.modelling.model import Discounted
from optim.problem import Choice, Problem, Solution, Table
from optim.reliability import Poisson, annuity, damage_rates
from optim.reliability.fragility import drift_exceedance_rates
from optim.reliability.lifetime import Exposure, certainty_equivalent, expected_cost, simulate_costs, tail_costs
from optim.reliability.occurrence import Occurrence

from .alternatives import Alternative, DamageStates, HazardLevels
from .events import Event, Source
from .findings import findings


class LifeCycle(Discounted):
    """The one of ``alternatives`` whose cost over its life is least: in the mean, the tail, or by a utility."""

    model: Literal["life-cycle"] = "life-cycle"
    service_life_years: Annotated[Positive, Field(le=10_000)]
    objective: Literal["mean", "cvar", "utility"] = "mean"
    confidence: Probability = 0.95
    risk_tolerance: Positive | None = None
    baseline: Name | None = None
    lifetimes: Samples = 10_000
    seed: Whole = 0
    events: dict[Name, Event] = Field(default_factory=dict)
    sources: dict[Name, Source] = Field(default_factory=dict)
    hazard_levels: HazardLevels | None = None
    damage_states: DamageStates | None = None
    hazard: HazardSection | None = None
    simulation: Simulation | None = None
    alternatives: Annotated[dict[Name, Alternative], Field(min_length=1)]

    def problem(self) -> Problem:
        """Choose the alternative of least objective."""
        return Problem([Choice("alternative", list(self.alternatives))], Table("alternative", self.scores), gap=1e-9)

    def report(self, problem: Problem, solution: Solution) -> Findings:
        return findings(self, solution.values["alternative"])

    @cached_property
    def scores(self) -> Array:
        """Each alternative's objective."""
        life = self.service_life_years
        if self.objective == "mean":
            return self.expected_costs(floats(life))
        if self.objective == "cvar":
            return floats(tail_costs(self.simulated_costs, self.confidence).mean(axis=1))
        assert self.risk_tolerance
        risks = [
            certainty_equivalent(each, life, self.continuous_rate, self.risk_tolerance) for each in self._exposures
        ]
        if not np.isfinite(risks).all():
            raise InputError(
                f"risk_tolerance = {self.risk_tolerance:g} is so small beside the losses that the utility overflows"
            )
        return floats(self._certain_costs(floats(life)) + risks)

    def expected_costs(self, years: Array) -> Array:
        """Each alternative's expected present cost up to each time."""
        return floats(
            self._certain_costs(years) + [expected_cost(each, years, self.continuous_rate) for each in self._exposures]
        )

    @cached_property
    def simulated_costs(self) -> Array:
        """Each alternative's present cost in each simulated lifetime."""
        life = self.service_life_years
        busiest = max(each.occurrence.expected_count(life) for exposures in self._exposures for each in exposures)
        if busiest > limits.EVENTS_PER_LIFETIME:
            raise InputError(
                f"a lifetime holds {busiest:.3g} damaging events; the limit is {limits.EVENTS_PER_LIFETIME:,}"
            )
        losses = simulate_costs(self._streams, life, self.continuous_rate, lifetimes=self.lifetimes, seed=self.seed)
        return floats(self._certain_costs(floats([life])) + losses)

    def _certain_costs(self, years: Array) -> Array:
        paid = annuity(self.continuous_rate, years)
        return floats(
            [a.initial_cost + paid * (a.insurance.premium if a.insurance else 0) for a in self.alternatives.values()]
        )

    @cached_property
    def occurrences(self) -> list[tuple[str, Occurrence]]:
        """Every stream of events with its name. Groups of different sources may share one."""
        grouped = [
            (name, Poisson(float(rate)))
            for s in self.sources.values()
            for name, rate in zip(s.groups, s.rates, strict=True)
        ]
        return [*((name, event.occurrence) for name, event in self.events.items()), *grouped]

    def expected_events(self) -> dict[str, float]:
        """The expected discounted number of each event in a lifetime."""
        counts = dict.fromkeys((name for name, _ in self.occurrences), 0.0)
        for name, occurrence in self.occurrences:
            counts[name] += float(occurrence.expected_count(self.service_life_years, self.continuous_rate))
        return counts

    @property
    def simulated_names(self) -> list[str]:
        return [name for name, each in self.alternatives.items() if each.simulated]

    def _layouts(self) -> Array:
        assert self.simulation
        layouts = [self.simulation.layout(self.alternatives[name].dampers) for name in self.simulated_names]
        return np.array(np.broadcast_arrays(*layouts))

    @cached_property
    def tallies(self) -> Mapping[str, Tally]:
        """The Monte Carlo statistics of each event."""
        return estimate(self.simulation, self._layouts()) if self.simulation else {}

    def _per_event(self, name: str, event: str, occurrence: Occurrence) -> Exposure | None:
        alternative = self.alternatives[name]
        if alternative.simulated:
            return Exposure(occurrence, *self.tallies[event].distribution(self.simulated_names.index(name)))
        if alternative.damage_cost is None:
            return None
        return Exposure.lognormal(occurrence, alternative.damage_cost[event], alternative.damage_cov)

    def _at_site(self, name: str) -> Exposure | None:
        alternative = self.alternatives[name]
        if alternative.fragility and self.hazard:
            costs, limit_states, shares = alternative.state_costs()
            return Exposure.of_rates(
                costs, damage_rates(self.hazard.curve, alternative.fragility.found.curves)[0][limit_states] * shares
            )
        if alternative.drifts and self.hazard_levels and self.damage_states:
            levels, states = self.hazard_levels, self.damage_states
            passing = drift_exceedance_rates(
                alternative.drifts, levels.exceedance_probabilities, levels.years, states.drift_limits
            )
            if levels.event_rate and levels.event_rate < passing[0]:
                raise InputError(
                    f"hazard_levels.event_rate is under {passing[0]:.4g}, {name}'s rate of passing the first limit"
                )
            return Exposure.of_rates(states.costs, -np.diff(passing, prepend=levels.event_rate or passing[0], append=0))
        return None

    @cached_property
    def _streams(self) -> list[list[Exposure | None]]:
        """For each stream of events, what each alternative's owner is exposed to after insurance."""
        streams = [[self._per_event(name, *pair) for name in self.alternatives] for pair in self.occurrences]
        streams.append([self._at_site(name) for name in self.alternatives])
        covers = [each.insurance for each in self.alternatives.values()]
        return [
            [e.insured(c.deductible, c.limit or np.inf) if e and c else e for e, c in zip(stream, covers, strict=True)]
            for stream in streams
            if any(stream)
        ]

    @property
    def _exposures(self) -> list[list[Exposure]]:
        return [[each for each in column if each] for column in zip(*self._streams, strict=True)]

    def _rules_for(self, key: str, alternative: Alternative, events: list[str]) -> Iterator[Rule]:
        yield alternative.simulated and not self.simulation, f"{key} needs damage_cost, drifts or fragility"
        if (costs := alternative.damage_cost) is not None:
            yield not events, f"{key}.damage_cost needs events or sources"
            for name in events:
                yield name not in costs, f"{key}.damage_cost has no cost for {name}"
            for name in costs.keys() - events:
                yield True, f"{key}.damage_cost.{name} is not an event; {suggest(name, events)}"
        if drifts := alternative.drifts:
            levels, states = self.hazard_levels, self.damage_states
            yield not (levels and states), f"{key}.drifts needs hazard_levels and damage_states"
            if levels and states:
                pairs = sorted(zip(levels.exceedance_probabilities, drifts, strict=False))
                ordered = all(a[0] < b[0] and a[1] > b[1] for a, b in pairwise(pairs))
                yield (
                    len(drifts) != len(levels.exceedance_probabilities),
                    f"{key}.drifts needs one for each hazard level",
                )
                yield not ordered, f"{key}.drifts must be greater at the rarer hazard levels"
                yield (
                    states.costs[0] and not levels.event_rate,
                    "a cost under the first limit needs hazard_levels.event_rate",
                )
        if alternative.fragility:
            demand, measure = alternative.fragility.found.demand, self.hazard and self.hazard.known_measure
            yield (
                not measure,
                f"{key}.fragility is in {demand}, and needs a hazard that says it is too: set hazard.measure",
            )
            yield measure and measure != demand, f"{key}.fragility is in {demand}, but the hazard curve is in {measure}"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_rate(positive=False)
        events, names = list(dict.fromkeys(name for name, _ in self.occurrences)), self.alternatives
        uncovered = self.simulation and (set(self.simulation.magnitudes) != set(events) or not events)
        refuse(
            (self.objective == "utility" and not self.risk_tolerance, "objective = 'utility' needs risk_tolerance"),
            (self.baseline and self.baseline not in names, f"baseline: {suggest(self.baseline or '', names)}"),
            (self.simulation and not self.simulated_names, "no alternative takes its damage from the simulation"),
            (uncovered, f"simulation.magnitudes must have exactly the events {', '.join(events)}"),
            (
                self.lifetimes * len(names) > limits.SAMPLES,
                f"lifetimes × alternatives is over the limit of {limits.SAMPLES:,}",
            ),
            *(rule for name, each in names.items() for rule in self._rules_for(f"alternatives.{name}", each, events)),
        )
        if self.simulation:
            self._layouts()
        return self
