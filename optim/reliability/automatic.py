"""The failure probability of any limit state, by a method that is chosen and cross-checked for the user."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from numbers import Real

import numpy as np

from ..errors import InputError
from . import subset
from .adaptation import Adapted, adapted_density, weighted_samples
from .estimate import Estimate, Finding, gathered, generator_for, whole_number
from .limit_state import LimitState, calls_a_point, require_limit_state
from .mixtures import Mixture
from .sampling import Sampler, Tally, counted_finding, plain_samples
from .subset import Population, SubsetRun, first_population, fresh_run, run_subsets

ADAPTIVE = "adaptive importance sampling"
PILOT_SAMPLES = 500

_LEAST_CALLS = 50
_LEAST_PILOT = 100
_SECOND_OPINION_COV = 0.25
#: Plain Monte Carlo cannot miss a region, so it is preferred wherever it needs no more samples than this.
_CHEAP_MONTE_CARLO = 8000
#: A standard error from fewer effective failures than this is too rough to stop on.
_ENOUGH_FAILURES = 50


def _sample_to_target(sampler: Sampler, tally: Tally, target_cov: float, add: Callable[[int], None]) -> None:
    """Add batches of samples until the target is met or the calls run out."""
    while tally.cov > target_cov or tally.effective_failures < _ENOUGH_FAILURES:
        growth = max((tally.cov / target_cov) ** 2, _ENOUGH_FAILURES / max(tally.effective_failures, 1))
        wanted = tally.samples * min(1.05 * growth - 1, 2) if tally.samples else 1000
        count = sampler.affordable(max(wanted, 100))
        if not count:
            return
        add(count)


def _by_monte_carlo(sampler: Sampler, tally: Tally, target_cov: float) -> Finding:
    _sample_to_target(sampler, tally, target_cov, partial(plain_samples, sampler, tally))
    return counted_finding(sampler, tally)


def _falls_short(lower: Finding, higher: Finding) -> bool:
    """Whether one probability lies under another by more than their errors explain."""
    if lower.probability <= 0 or higher.probability <= 0:
        return higher.probability > 0
    return bool(np.log(higher.probability / lower.probability) > 3.5 * np.hypot(lower.cov, higher.cov))


class _Subsets:
    """Independent runs of subset simulation, sized by what a pilot run gave and cost."""

    def __init__(self, sampler: Sampler, pilot: SubsetRun, pilot_cost: float) -> None:
        self._sampler = sampler
        self._cost_a_sample = pilot_cost / pilot.samples
        # So small a run has too few families to judge its own error, which is at least that of a smooth problem.
        cov = max(1 / np.sqrt(pilot.families), np.sqrt(40 * pilot.levels / pilot.samples))
        self._samples_for_unit_cov = pilot.samples * cov**2
        self.finding = Finding(pilot.probability, pilot.probability * cov, subset.METHOD)

    def cost(self, target_cov: float) -> float:
        """The points that a target is expected to take."""
        return float(self._cost_a_sample * self._samples_for_unit_cov / target_cov**2)

    def run_to(self, target_cov: float) -> Finding:
        """The mean of as many new runs as the target needs, if they can be afforded. Else the last finding stands."""
        sampler = self._sampler
        wanted = np.clip(self._samples_for_unit_cov / target_cov**2 / 6, 2 * PILOT_SAMPLES, 20 * PILOT_SAMPLES)
        samples = sampler.affordable(min(wanted, sampler.points_left / self._cost_a_sample / 5))
        runs: list[Finding] = []
        while samples >= PILOT_SAMPLES and sampler.points_left > 2 * samples * self._cost_a_sample:
            runs.append(fresh_run(sampler, samples).finding(sampler))
            if len(runs) >= 3:
                probabilities = [run.probability for run in runs]
                variance = max(np.mean([run.error**2 for run in runs]), np.var(probabilities, ddof=1))
                error = float(np.sqrt(variance / len(runs)))
                self.finding = Finding(float(np.mean(probabilities)), error, subset.METHOD, runs[-1].warnings)
                if self.finding.cov <= target_cov:
                    break
        return self.finding


def _by_importance(sampler: Sampler, density: Mixture, tally: Tally, target_cov: float) -> Finding:
    _sample_to_target(sampler, tally, target_cov, partial(weighted_samples, sampler, density, tally))
    return tally.finding(sampler, ADAPTIVE)


def _cross_checked(sampler: Sampler, adapted: Adapted, subsets: _Subsets, counted: Tally, target_cov: float) -> Finding:
    """Importance sampling, unless it is dearer than another method or finds less failure than subset simulation.

    Each method errs by missing failures, so of two that disagree the higher is trusted.
    """
    counting_cost = 1 / (subsets.finding.probability * target_cov**2)
    rival_cost = min(subsets.cost(target_cov), counting_cost)
    tally = Tally()
    with sampler.holding_back(max(sampler.points_left - rival_cost / 4, 0.8 * sampler.points_left)):
        weighted = _by_importance(sampler, adapted.density, tally, target_cov)
    is_cheapest = tally.samples * ((weighted.cov / target_cov) ** 2 - 1) < rival_cost / 2
    if is_cheapest and not adapted.has_gaps:
        with sampler.holding_back(sampler.points_left - rival_cost):
            weighted = _by_importance(sampler, adapted.density, tally, target_cov)
    is_precise = weighted.cov <= target_cov and not adapted.has_gaps
    if is_precise and not _falls_short(weighted, subsets.finding):
        return weighted
    if counting_cost < min(2 * rival_cost, sampler.points_left / 2):
        return _by_monte_carlo(sampler, counted, target_cov)

    second = subsets.run_to(max(target_cov, _SECOND_OPINION_COV) if is_precise else target_cov)
    if _falls_short(weighted, second) and is_precise:
        return subsets.run_to(target_cov)
    is_second_better = adapted.has_gaps or second.cov < weighted.cov or _falls_short(weighted, second)
    if is_second_better and not _falls_short(second, weighted):
        return second
    weighted = _by_importance(sampler, adapted.density, tally, target_cov)
    if adapted.has_gaps:
        weighted.warnings.append("each method finds failures that the other misses, so the probability may be higher")
    return weighted


def _of_rare_failure(sampler: Sampler, population: Population, counted: Tally, target_cov: float) -> Finding:
    """Search for the regions of failure, beginning from a first population of samples, and sample them."""
    points_before = sampler.points_left + counted.samples
    can_check = counted.samples >= _LEAST_PILOT
    pilot = run_subsets(sampler, population, keep_in_hand=points_before / 2) if can_check else None
    pilot_cost = points_before - sampler.points_left
    adapted = adapted_density(sampler, pilot, target_cov)
    if adapted is None:
        if pilot is not None and pilot.probability * sampler.points_left < 1:
            return pilot.finding(sampler)  # counting could show no more than this
        return _by_monte_carlo(sampler, counted, target_cov)
    if pilot is not None and pilot.families:
        return _cross_checked(sampler, adapted, _Subsets(sampler, pilot, pilot_cost), counted, target_cov)
    finding = _by_importance(sampler, adapted.density, Tally(), target_cov)
    if pilot is None:
        finding.warnings.append("max_calls leaves no room for a cross-check, so a region of failure may be missed")
    return finding


def _in_one_situation(sampler: Sampler, target_cov: float) -> Finding:
    population = first_population(sampler, sampler.affordable(np.clip(sampler.points_left / 20, 10, PILOT_SAMPLES)))
    counted = Tally()
    counted.add(population.u, population.margins)
    needed = counted.samples * (counted.cov / target_cov) ** 2
    is_cheap = counted.weight_sum >= 5 and needed <= min(_CHEAP_MONTE_CARLO, sampler.points_left)
    if is_cheap or counted.weight_sum > counted.samples / 4:
        finding = _by_monte_carlo(sampler, counted, target_cov)
    else:
        finding = _of_rare_failure(sampler, population, counted, target_cov)
    if finding.probability > 0 and finding.cov > target_cov:
        finding.warnings.append(
            f"the target_cov of {target_cov:g} was not met within max_calls: the coefficient of variation is "
            f"{finding.cov:.2g}"
        )
    elif finding.probability == 0 and not finding.warnings:
        finding.warnings.append("no sample failed within max_calls")
    return finding


def failure_probability(
    limit_state: LimitState,
    *,
    target_cov: float = 0.05,
    max_calls: int = 1_000_000,
    seed: int = 0,
    executor: Executor | None = None,
) -> Estimate:
    """The failure probability to a stated precision, for a user who does not know which method suits.

    A frequent failure is counted by plain Monte Carlo. For a rare one, subset simulation, FORM and far probes each look
    for regions of failure. Importance sampling from a density fitted to all of them gives the answer, which is checked
    against subset simulation's. Where the density fits badly, subset simulation takes over.

    Parameters
    ----------
    limit_state
        Of any variables, discrete ones too. It need not be smooth.
    target_cov
        Sampling goes on until the standard error is at most this share of the probability. A warning says where it
        is not.
    max_calls
        The most points at which the limit state is evaluated, in all situations together.
    seed
        The same seed gives the same answer.
    executor
        A ``concurrent.futures`` executor over which to spread the calls of the limit state.
    """
    limit_state = require_limit_state(limit_state).for_analysis(executor)
    if isinstance(target_cov, bool) or not isinstance(target_cov, Real) or not 0 < target_cov < np.inf:
        raise InputError(f"target_cov is {target_cov!r}; it must be a positive number, such as 0.05")
    least_calls = _LEAST_CALLS * limit_state.situations * calls_a_point(limit_state)
    max_calls = whole_number("max_calls", max_calls, least_calls, np.inf)
    calls_before = limit_state.calls
    findings = []
    for row, generator in enumerate(generator_for(seed).spawn(limit_state.situations)):
        share = (max_calls - (limit_state.calls - calls_before)) // (limit_state.situations - row)
        findings.append(_in_one_situation(Sampler(limit_state.take([row]), generator, share), target_cov))
    return gathered(limit_state, findings, limit_state.calls - calls_before)
