"""What the keys of a life-cycle case require of each other."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from optim import limits
from optim.errors import suggest
from optim.inputs.fields import Rule
from optim.inputs.hazards import HazardSection

from .alternatives import Alternative, Vulnerability
from .keys import ONLY_HAZARD, LifeCycleKeys


def rules(case: LifeCycleKeys) -> Iterator[Rule]:
    """Each fault that a case can have: whether it has it, and what to say."""
    events = list(dict.fromkeys(stream.event for stream in case.streams))
    yield case.objective == "utility" and not case.risk_tolerance, "objective = 'utility' needs risk_tolerance"
    yield case.hazard and case.hazards, "give hazard or hazards, not both"
    if case.baseline and case.baseline not in case.alternatives:
        yield True, f"baseline: {suggest(case.baseline, case.alternatives)}"
    too_many = case.lifetimes * len(case.alternatives) > limits.SAMPLES
    yield too_many, f"lifetimes × alternatives is over the limit of {limits.SAMPLES:,}"
    if case.simulation:
        unused = not any(alternative.simulated for alternative in case.alternatives.values())
        yield unused, "no alternative takes its damage from the simulation"
        uncovered = set(case.simulation.magnitudes) != set(events) or not events
        yield uncovered, f"simulation.magnitudes must have exactly the events {', '.join(events)}"
    for name, alternative in case.alternatives.items():
        yield from _of_alternative(case, f"alternatives.{name}", alternative, events)
    yield from _of_people(case)


def _of_alternative(case: LifeCycleKeys, key: str, alternative: Alternative, events: list[str]) -> Iterator[Rule]:
    if case.hazards or alternative.under:
        yield from _of_several_hazards(case, key, alternative)
    elif alternative.damage_cost is not None:
        yield not events, f"{key}.damage_cost needs events or sources"
        for name in events:
            yield name not in alternative.damage_cost, f"{key}.damage_cost has no cost for {name}"
        yield from _unknown(f"{key}.damage_cost", alternative.damage_cost, events, "an event")
    elif alternative.drifts:
        yield from _of_drifts(case, key, alternative)
    elif alternative.fragility is not None:
        yield from _of_measure(key, alternative, "hazard", case.hazard)
    else:
        yield not case.simulation, f"{key} needs damage_cost, drifts or fragility"


def _unknown(key: str, names: Collection[str], known: Collection[str], what: str) -> Iterator[Rule]:
    for name in names:
        if name not in known:
            yield True, f"{key}.{name} is not {what}; {suggest(name, known)}"


def _of_several_hazards(case: LifeCycleKeys, key: str, alternative: Alternative) -> Iterator[Rule]:
    if not case.hazards:
        yield True, f"{key}.under needs the table hazards, with a curve for each name"
        return
    under = alternative.under or {}
    for name, hazard in case.hazards.items():
        if name in under:
            yield from _of_measure(f"{key}.under.{name}", under[name], f"hazards.{name}", hazard)
        else:
            yield True, f"{key}.under has no fragility for {name}; where it does no harm, give repair_costs of zero"
    yield from _unknown(f"{key}.under", under, case.hazards, "one of the hazards")


def _of_measure(
    key: str, vulnerability: Vulnerability, hazard_key: str, hazard: HazardSection | None
) -> Iterator[Rule]:
    """An object of the core states no measure, and so is taken to be in the other side's."""
    demand = vulnerability.curves.demand
    if not demand:
        yield hazard is None, f"{key}.fragility needs a hazard"
    elif hazard and hazard.known_measure:
        measure = hazard.known_measure
        yield measure != demand, f"{key}.fragility is in {demand}, but the hazard curve is in {measure}"
    elif not (hazard and hazard.from_object):
        yield True, f"{key}.fragility is in {demand}, and needs a hazard that says it is too: set {hazard_key}.measure"


def _of_drifts(case: LifeCycleKeys, key: str, alternative: Alternative) -> Iterator[Rule]:
    if not (case.hazard_levels and case.damage_states):
        yield True, f"{key}.drifts needs hazard_levels and damage_states"
        return
    drifts = alternative.drifts or ()
    probabilities = case.hazard_levels.exceedance_probabilities
    yield len(drifts) != len(probabilities), f"{key}.drifts needs one for each hazard level"
    rarest_first = sorted(zip(probabilities, drifts, strict=False))
    for (rarer, its_drift), (commoner, other_drift) in pairwise(rarest_first):
        yield rarer == commoner or its_drift <= other_drift, f"{key}.drifts must be greater at the rarer hazard levels"

    costs = case.damage_states.costs
    unrated = not case.hazard_levels.event_rate
    yield costs[0] and unrated, "a cost under the first limit needs hazard_levels.event_rate"
    for name in ("fatality_rates", "downtime_days"):
        if values := getattr(alternative, name):
            yield len(values) != len(costs), f"{key}.{name} needs {len(costs)} values, as damage_states.costs has"
            yield values[0] and unrated, f"{key}.{name} under the first limit needs hazard_levels.event_rate"


def _of_people(case: LifeCycleKeys) -> Iterator[Rule]:
    """Deaths and days closed are compared only where every alternative states them."""
    needs = {
        "value_of_life": "fatality_rates",
        "max_individual_risk": "fatality_rates",
        "cost_per_day": "downtime_days",
    }
    for key, needed in needs.items():
        yield getattr(case, key) and not case.states(needed), f"{key} needs {needed} in the alternatives"
    yield case.value_of_life and case.occupants is None, "value_of_life needs occupants"
    for hazard in case.named_hazards:
        within = "" if hazard == ONLY_HAZARD else f".under.{hazard}"
        for key in ("fatality_rates", "downtime_days"):
            lacking = [name for name, each in case.alternatives.items() if not getattr(each.vulnerability(hazard), key)]
            if len(lacking) < len(case.alternatives):
                for name in lacking:
                    yield True, f"alternatives.{name}{within} needs {key}, as the others have; zeros say there are none"
