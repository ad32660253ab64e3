"""How often an alternative ends in each damage state under one hazard."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.reliability import Hazard, damage_rates
from optim.reliability.fragility import drift_exceedance_rates

from .alternatives import Alternative, DamageStates, HazardLevels, Vulnerability

_NOTABLE_CROSSING = 1e-3


@dataclass(frozen=True)
class StateRates:
    """For each damage state: how often it occurs a year, its repair cost, the share killed, and the days closed."""

    rates: Array
    repair_costs: Array
    fatality_rates: Array
    downtime_days: Array
    warnings: Sequence[str] = ()


def by_fragility(name: str, vulnerability: Vulnerability, hazard: Hazard) -> StateRates:
    """The hazard curve integrated against the fragility curves. ``name`` is how warnings speak of the alternative."""
    found = vulnerability.curves
    try:
        of_limit_states, crossing = damage_rates(hazard, found.curves)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    limit_state = np.repeat(np.arange(len(found.weights)), [len(weights) for weights in found.weights])
    shares = np.concatenate(found.weights)

    warnings = [f"the fragility of {name} {caution}" for caution in found.curves.cautions(hazard)]
    if crossing > _NOTABLE_CROSSING:
        warnings.append(
            f"the fragility curves of {name} cross; a lighter state is counted wherever a worse one is reached"
        )
    if found.unit not in (None, "g"):
        warnings.append(f"the fragility of {name} is in {found.unit}, and the hazard's levels are taken to be too")

    def leaning(what: str, by_state: Array) -> list[str]:
        increments = np.diff(np.bincount(limit_state, by_state * shares), prepend=0)
        return hazard.leaning(what, lambda log_level: floats(found.curves.exceedance(np.exp(log_level)) @ increments))

    repair_costs = vulnerability.by_state("repair_costs")
    fatality_rates = vulnerability.by_state("fatality_rates")
    warnings += leaning(f"the loss of {name}", repair_costs)
    if fatality_rates.any():
        warnings += leaning(f"the risk to life in {name}", fatality_rates)
    rates = of_limit_states[limit_state] * shares
    return StateRates(rates, repair_costs, fatality_rates, vulnerability.by_state("downtime_days"), warnings)


def by_drifts(name: str, alternative: Alternative, levels: HazardLevels, states: DamageStates) -> StateRates:
    """A lognormal law fitted to the drifts, and read at the limits of the states."""
    assert alternative.drifts
    passing = drift_exceedance_rates(
        alternative.drifts, levels.exceedance_probabilities, levels.years, states.drift_limits
    )
    event_rate = levels.event_rate or passing[0]
    if event_rate < passing[0]:
        raise InputError(
            f"hazard_levels.event_rate is under {passing[0]:.4g}, {name}'s rate of passing the first limit"
        )
    none = [0.0] * len(states.costs)
    return StateRates(
        rates=-np.diff(passing, prepend=event_rate, append=0),
        repair_costs=floats(states.costs),
        fatality_rates=floats(alternative.fatality_rates or none),
        downtime_days=floats(alternative.downtime_days or none),
    )
