"""What each alternative of a life-cycle case costs and risks."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from optim import limits
from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.errors import InputError
from optim.modelling.decision import Appraisal
from optim.modelling.simulating import EventTally, estimate
from optim.reliability import annuity
from optim.reliability.lifetime import Exposure, certainty_equivalent, simulate_costs, tail_costs, uninsured_part

from .alternatives import Alternative
from .damage import StateRates, by_drifts, by_fragility
from .keys import ONLY_HAZARD, LifeCycleKeys, Stream


class Assessment:
    """The numbers of one case, each computed when first asked for. Arrays run over the alternatives, in order."""

    def __init__(self, case: LifeCycleKeys) -> None:
        self.case = case
        self.names = list(case.alternatives)
        self.life = case.service_life_years
        self.discount_rate = case.continuous_rate
        self.initial_costs = floats([each.initial_cost for each in case.alternatives.values()])

    @cached_property
    def appraisal(self) -> Appraisal:
        """All that the choice depends on."""
        warnings = [note for by_name in self._states.values() for each in by_name.values() for note in each.warnings]
        return Appraisal(
            alternatives=self.names,
            initial_costs=self.initial_costs,
            life_cycle_costs=self._objectives(),
            fatalities=self.fatalities,
            individual_risks=self.individual_risks,
            max_individual_risk=self.case.max_individual_risk,
            warnings=warnings + self._tail_warnings(),
        )

    def _objectives(self) -> Array:
        if self.case.objective == "mean":
            return self.expected_costs(floats(self.life))
        if self.case.objective == "cvar":
            return floats(tail_costs(self.simulated_costs, self.case.confidence).mean(axis=1))
        return floats(self._sure_costs(floats(self.life)) + [self._certainty_equivalent(name) for name in self.names])

    # Money

    def _sure_costs(self, years: Array) -> Array:
        """The initial cost, and the present value of the premiums up to each time."""
        annuities = annuity(self.discount_rate, years)
        costs = []
        for alternative in self.case.alternatives.values():
            premium = alternative.insurance.premium if alternative.insurance else 0.0
            costs.append(alternative.initial_cost + premium * annuities)
        return floats(costs)

    def expected_costs(self, years: Array) -> Array:
        """Each alternative's expected present cost up to each time."""
        costs = self._sure_costs(years)
        for index, name in enumerate(self.names):
            for exposure in self._exposures_of(name):
                costs[index] += exposure.expected_cost(years, self.discount_rate)
        return costs

    def losses_by_hazard(self) -> dict[str, Array]:
        """The expected present loss from each of several hazards."""
        return {
            hazard: floats([by_name[name].expected_cost(self.life, self.discount_rate) for name in self.names])
            for hazard, by_name in self._to_hazards.items()
        }

    @cached_property
    def simulated_costs(self) -> Array:
        """Each alternative's present cost in each simulated lifetime."""
        busiest = max(each.occurrence.expected_count(self.life) for stream in self._streams for each in stream.values())
        if busiest > limits.EVENTS_PER_LIFETIME:
            raise InputError(
                f"a lifetime holds {busiest:.3g} damaging events; the limit is {limits.EVENTS_PER_LIFETIME:,}"
            )
        streams = [[stream.get(name) for name in self.names] for stream in self._streams]
        losses = simulate_costs(
            streams, self.life, self.discount_rate, lifetimes=self.case.lifetimes, seed=self.case.seed
        )
        return floats(self._sure_costs(floats([self.life])) + losses)

    def _certainty_equivalent(self, name: str) -> float:
        check_time()
        tolerance = self.case.risk_tolerance
        assert tolerance
        exposures = self._exposures_of(name)
        equivalent = certainty_equivalent(exposures, self.life, self.discount_rate, tolerance)
        if np.isfinite(equivalent):
            return equivalent
        if any(each.lognormal_tail for each in exposures):
            key = "damage_cov" if self.case.alternatives[name].damage_cov else "repair_costs"
            raise InputError(
                f"alternatives.{name}: {key} makes its loss lognormal, and the expected exponential utility of a "
                "lognormal loss is infinite at any risk_tolerance; use objective = 'cvar', or give sure costs"
            )
        raise InputError(
            f"risk_tolerance = {tolerance:g} is so small beside the losses of {name} that the utility overflows"
        )

    def _tail_warnings(self) -> list[str]:
        """Where the objective rests on the largest losses, and the case does not show how large they can be."""
        case = self.case
        warnings = []
        if case.objective == "utility" and case.simulation and callable(case.simulation.loss):
            warnings.append(
                "the utility takes the losses to be bounded by the largest that were simulated; "
                "if the loss function has no upper bound, the true expectation may be infinite"
            )
        for name, alternative in case.alternatives.items():
            scatters = any(alternative.vulnerability(hazard).cost_families for hazard in case.named_hazards)
            if scatters and (case.objective != "mean" or alternative.insurance):
                warnings.append(
                    f"each repair cost of {name} is taken as sure, and so as bounded at its mean; the scatter that its "
                    "file gives is left out, though it matters to the tail of the cost and to insurance"
                )
        return warnings

    # People

    @cached_property
    def individual_risks(self) -> Array | None:
        """The expected deaths a year for each occupant."""
        return self._yearly("fatality_rates")

    @property
    def fatalities(self) -> Array | None:
        """The expected deaths a year."""
        if self.individual_risks is None or self.case.occupants is None:
            return None
        return self.case.occupants * self.individual_risks

    @property
    def downtime_days(self) -> Array | None:
        """The expected days closed a year."""
        return self._yearly("downtime_days")

    def _yearly(self, consequence: str) -> Array | None:
        """The yearly mean of a consequence over all hazards and damage states; ``None`` where it is not stated."""
        if not self.case.states(consequence):
            return None
        total = np.zeros(len(self.names))
        for by_name in self._states.values():
            total += [by_name[name].rates @ getattr(by_name[name], consequence) for name in self.names]
        return total

    # What each owner is exposed to, after insurance

    def _exposures_of(self, name: str) -> list[Exposure]:
        return [stream[name] for stream in self._streams if name in stream]

    @cached_property
    def _streams(self) -> list[dict[str, Exposure]]:
        """For each independent stream of events, the exposure of each alternative that it harms."""
        streams = [*map(self._to_event, self.case.streams), *self._to_hazards.values()]
        return [stream for stream in streams if stream]

    @cached_property
    def tallies(self) -> dict[str, EventTally]:
        """The Monte Carlo statistics of each event."""
        if not self.case.simulation:
            return {}
        return estimate(self.case.simulation, np.array(list(self.case.layouts().values())))

    def _to_event(self, stream: Stream) -> dict[str, Exposure]:
        simulated = list(self.case.layouts())
        exposures = {}
        for name, alternative in self.case.alternatives.items():
            if alternative.simulated:
                exposure = self.tallies[stream.event].losses.exposure(simulated.index(name), stream.occurrence)
            elif alternative.damage_cost is not None:
                mean = alternative.damage_cost[stream.event]
                exposure = Exposure.lognormal(stream.occurrence, mean, alternative.damage_cov)
            else:
                continue
            cover = alternative.insurance
            exposures[name] = exposure.insured(cover.deductible, cover.limit or np.inf) if cover else exposure
        return exposures

    @cached_property
    def _states(self) -> dict[str, dict[str, StateRates]]:
        """For each hazard, the damage states of each alternative that has them."""
        case = self.case
        states: dict[str, dict[str, StateRates]] = {hazard: {} for hazard in case.named_hazards}
        for hazard, section in case.named_hazards.items():
            for name, alternative in case.alternatives.items():
                vulnerability = alternative.vulnerability(hazard)
                if section and vulnerability.fragility is not None:
                    label = name if hazard == ONLY_HAZARD else f"{name} under {hazard}"
                    states[hazard][name] = by_fragility(label, vulnerability, section.curve)
                elif alternative.drifts and case.hazard_levels and case.damage_states:
                    states[hazard][name] = by_drifts(name, alternative, case.hazard_levels, case.damage_states)
        return states

    @cached_property
    def _to_hazards(self) -> dict[str, dict[str, Exposure]]:
        alternatives = self.case.alternatives
        return {
            hazard: {name: self._priced(alternatives[name], hazard, states) for name, states in by_name.items()}
            for hazard, by_name in self._states.items()
        }

    def _priced(self, alternative: Alternative, hazard: str, states: StateRates) -> Exposure:
        """The cost of a damage state is its uninsured repairs, its deaths and its days closed."""
        case = self.case
        repairs = states.repair_costs
        lognormal_tail = "lognormal" in alternative.vulnerability(hazard).cost_families
        if cover := alternative.insurance:
            repairs = uninsured_part(repairs, cover.deductible, cover.limit or np.inf)
            lognormal_tail = lognormal_tail and cover.limit is not None
        deaths = (case.value_of_life or 0.0) * (case.occupants or 0.0) * states.fatality_rates
        closure = (case.cost_per_day or 0.0) * states.downtime_days
        exposure = Exposure.of_rates(repairs + deaths + closure, states.rates)
        return replace(exposure, lognormal_tail=lognormal_tail)
