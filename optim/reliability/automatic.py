"""The failure probability of any limit state, by a method that is chosen and cross-checked for the user."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from ..errors import InputError
from . import subset
from .adaptation import adapted_density, weighted_samples
from .estimate import Estimate, Finding, gathered, generator_for, whole_number
from .limit_state import LimitState, require_limit_state
from .sampling import Sampler, Tally, counted_finding
from .subset import SubsetRun, first_population, run_subsets

ADAPTIVE = "adaptive importance sampling"
PILOT_SAMPLES = 500

_LEAST_CALLS = 50
_LEAST_PILOT = 100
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
    def add(count: int) -> None:
        u = sampler.standard(count)
        tally.add(u, sampler.margins(u))

    _sample_to_target(sampler, tally, target_cov, add)
    return counted_finding(sampler, tally)


def _by_subsets(sampler: Sampler, pilot_cost: float, target_cov: float) -> Finding | None:
    """The mean of independent runs of subset simulation, as many as the target needs; ``None`` if none can be afforded."""
    runs: list[Finding] = []
    pooled = None
    while pooled is None or pooled.cov > target_cov or len(runs) < 3:
        if not runs:
            samples = sampler.affordable(min(10 * PILOT_SAMPLES, PILOT_SAMPLES * sampler.points_left / pilot_cost / 5))
        if samples < PILOT_SAMPLES or sampler.points_left < 2 * pilot_cost * samples / PILOT_SAMPLES:
            break
        runs.append(run_subsets(sampler, first_population(sampler, samples)).finding(sampler))
        probabilities = [run.probability for run in runs]
        within = np.mean([run.error**2 for run in runs])
        between = np.var(probabilities, ddof=1) if len(runs) > 2 else 0.0
        error = float(np.sqrt(max(within, between) / len(runs)))
        pooled = Finding(float(np.mean(probabilities)), error, subset.METHOD, runs[-1].warnings)
    return pooled


def _falls_short(lower: Finding, higher: Finding) -> bool:
    """Whether one probability lies under another by more than their errors explain."""
    if lower.probability <= 0 or higher.probability <= 0:
        return higher.probability > 0
    return bool(np.log(higher.probability / lower.probability) > 3.5 * np.hypot(lower.cov, higher.cov))


def _by_importance_or_subsets(
    sampler: Sampler, pilot: SubsetRun | None, pilot_cost: float, counted: Tally, target_cov: float
) -> Finding:
    """Importance sampling, unless Monte Carlo is cheaper, or subset simulation finds failures that it misses."""
    adapted = adapted_density(sampler, pilot, target_cov)
    if adapted is None:
        if pilot is not None and not pilot.is_stalled and pilot.probability < 1 / sampler.points_left:
            return pilot.finding(sampler)
        return _by_monte_carlo(sampler, counted, target_cov)
    tally = Tally()
    add = partial(weighted_samples, sampler, adapted.density, tally)
    if pilot is None or not pilot.families:
        _sample_to_target(sampler, tally, target_cov, add)
        finding = tally.finding(sampler, ADAPTIVE)
        if pilot is None:
            finding.warnings.append("max_calls leaves no room for a cross-check, so a region of failure may be missed")
        return finding

    # A density that does no better than the other methods is given up at the cost at which they would have finished.
    check = Finding(pilot.probability, pilot.probability / np.sqrt(pilot.families), subset.METHOD)
    subset_cost = pilot_cost * (check.cov / target_cov) ** 2
    counting_cost = 1 / (check.probability * target_cov**2)
    with sampler.holding_back(
        sampler.points_left - min(subset_cost, counting_cost) if subset_cost < sampler.points_left / 3 else 0
    ):
        _sample_to_target(sampler, tally, target_cov, add)
    finding = tally.finding(sampler, ADAPTIVE)
    if finding.cov <= target_cov and not _falls_short(finding, check):
        return finding
    if counting_cost < min(2 * subset_cost, sampler.points_left / 2):
        return _by_monte_carlo(sampler, counted, target_cov)
    second = _by_subsets(sampler, pilot_cost, max(target_cov, 0.15) if finding.cov <= target_cov else target_cov)
    return _reconciled(sampler, finding, second or check, tally, target_cov, add, pilot_cost)


def _reconciled(
    sampler: Sampler,
    weighted: Finding,
    subsets: Finding,
    tally: Tally,
    target_cov: float,
    add: Callable[[int], None],
    pilot_cost: float,
) -> Finding:
    """The finding to trust of two. Either method errs by missing failures, so of two that disagree it is the higher."""
    if _falls_short(weighted, subsets):
        better = (_by_subsets(sampler, pilot_cost, target_cov) if subsets.cov > target_cov else None) or subsets
        warning = f"{ADAPTIVE} gives only {weighted.probability:.3g}; it is taken to have missed some failures"
        return replace(better, warnings=[*better.warnings, warning])
    if _falls_short(subsets, weighted) or weighted.cov <= subsets.cov:
        _sample_to_target(sampler, tally, target_cov, add)
        return tally.finding(sampler, ADAPTIVE)
    return subsets


def _in_one_situation(sampler: Sampler, target_cov: float) -> Finding:
    at_first = sampler.points_left
    population = first_population(sampler, sampler.affordable(min(PILOT_SAMPLES, max(at_first / 20, 10))))
    counted = Tally()
    counted.add(population.u, population.margins)
    needed = counted.samples * (counted.cov / target_cov) ** 2
    if counted.weight_sum >= 5 and (
        needed <= min(_CHEAP_MONTE_CARLO, at_first) or counted.weight_sum > counted.samples / 4
    ):
        finding = _by_monte_carlo(sampler, counted, target_cov)
    else:
        pilot = run_subsets(sampler, population, at_first / 2) if counted.samples >= _LEAST_PILOT else None
        finding = _by_importance_or_subsets(sampler, pilot, at_first - sampler.points_left, counted, target_cov)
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
    least_calls = _LEAST_CALLS * limit_state.situations * max(len(limit_state.components), 1)
    max_calls = whole_number("max_calls", max_calls, least_calls, np.inf)
    calls_before = limit_state.calls
    findings = []
    for row, generator in enumerate(generator_for(seed).spawn(limit_state.situations)):
        share = (max_calls - (limit_state.calls - calls_before)) // (limit_state.situations - row)
        findings.append(_in_one_situation(Sampler(limit_state.take([row]), generator, share), target_cov))
    return gathered(limit_state, findings, limit_state.calls - calls_before)
