"""Subset simulation: a rare failure as a chain of events, each about a tenth as likely as the one before."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array
from .estimate import Estimate, Finding, about_undefined, gathered, whole_number
from .limit_state import LimitState, require_limit_state
from .sampling import Sampler, is_undefined, samplers
from .scouting import median_fails, probed_points

METHOD = "subset simulation"

_KEPT_SHARE = 0.1
_ACCEPTANCE = 0.44
_LEAST_PROBABILITY = 1e-20
_MOST_LEVELS = 60
_FEW_FAMILIES = 10
_MOST_NUMBERS = 100_000_000


@dataclass(frozen=True)
class Population:
    """Samples, with their margins and the sample of the first level from which each descends."""

    u: Array
    margins: Array
    ancestors: Array

    def only(self, kept: Array) -> "Population":
        """Those that a mask selects."""
        return Population(self.u[:, kept], self.margins[kept], self.ancestors[kept])


@dataclass(frozen=True)
class SubsetRun:
    """One run. Where it reached no failure, ``failures`` is empty and ``probability`` is that of its last level."""

    probability: float
    failures: Population
    samples: int
    is_stalled: bool = False

    @property
    def families(self) -> float:
        """The effective number of first samples from which the failures descend."""
        sizes = np.bincount(self.failures.ancestors).astype(float)
        return float(sizes.sum() ** 2 / (sizes @ sizes)) if sizes.size else 0.0

    @property
    def levels(self) -> float:
        """About how many levels it took."""
        return float(max(-np.log10(self.probability), 1))

    def finding(self, sampler: Sampler) -> Finding:
        """The probability and its error.

        The estimate is a sum over the first samples of what their descendants contribute, and those families are
        nearly independent. Their scatter therefore holds every correlation, within a level and between levels.
        """
        if not self.families:
            why = "g does not fall any further" if self.is_stalled else "the levels ran out"
            warning = f"no failure was found: {why}, at a probability of {self.probability:.1g}"
            return Finding(0.0, 0.0, METHOD, [warning])
        warnings = []
        undefined = is_undefined(self.failures.margins)
        if undefined.any():
            point = self.failures.u[:, undefined.argmax()]
            warnings.append(about_undefined(sampler.limit_state, point, 0, undefined.mean()))
        if self.families < _FEW_FAMILIES:
            warnings.append(
                f"the failures descend from only about {self.families:.0f} of the first samples, so the error may be "
                "larger than stated; use more samples"
            )
        cov = np.sqrt(max(1 / self.families - 1 / self.samples, 0))
        return Finding(self.probability, self.probability * cov, METHOD, warnings)


def first_population(sampler: Sampler, samples: int) -> Population:
    """Samples from the variables' own distribution."""
    u = sampler.standard(samples)
    return Population(u, sampler.margins(u), np.arange(samples))


def _next_threshold(margins: Array) -> float:
    """The value of g under which about a tenth of the samples lie, or zero."""
    wanted = max(round(_KEPT_SHARE * len(margins)), 1)
    threshold = max(float(np.partition(margins, wanted)[wanted]), 0.0)
    # Where g is level, as for discrete variables, too few may lie strictly under it; then the level is kept whole.
    if (margins < threshold).sum() < wanted / 5 and (margins > threshold).any():
        return float(np.nextafter(threshold, np.inf))
    return threshold


def _grown(sampler: Sampler, seeds: Population, threshold: float, steps: int, reach: float) -> tuple[Population, float]:
    """Markov chains from the seeds that stay under the threshold, and the reach that their moves settled on.

    A move √(1 − s²) u + s ξ leaves the standard normal distribution unchanged in any number of variables, so only the
    threshold can refuse it. Its size s follows the seeds' spread, and is tuned towards the best rate of acceptance.
    """
    spread = np.maximum(seeds.u.std(axis=1, keepdims=True), 0.1) if len(seeds.margins) > 20 else 1.0
    states = [seeds.u]
    margins = [seeds.margins]
    for step in range(1, steps + 1):
        size = np.minimum(reach * spread, 1.0)
        proposed = np.sqrt(1 - size**2) * states[-1] + size * sampler.standard(len(seeds.margins))
        proposed_margins = sampler.margins(proposed)
        is_accepted = proposed_margins < threshold
        states.append(np.where(is_accepted, proposed, states[-1]))
        margins.append(np.where(is_accepted, proposed_margins, margins[-1]))
        reach = min(reach * np.exp((is_accepted.mean() - _ACCEPTANCE) / np.sqrt(step)), 10.0)
    return Population(np.hstack(states), np.concatenate(margins), np.tile(seeds.ancestors, steps + 1)), reach


def run_subsets(sampler: Sampler, population: Population, keep_in_hand: float = 0.0) -> SubsetRun:
    """Go down level by level from the first samples until failure, leaving the sampler so many points in hand."""
    samples = len(population.margins)
    probability = 1.0
    reach = 0.6
    for _ in range(_MOST_LEVELS):
        threshold = _next_threshold(population.margins)
        is_under = population.margins < threshold
        if not is_under.any():
            return SubsetRun(probability, population.only(is_under), samples, is_stalled=True)
        probability *= is_under.mean()
        seeds = population.only(is_under)
        if threshold == 0:
            return SubsetRun(probability, seeds, samples)
        chains = len(seeds.margins)
        steps = max(round(samples / chains) - 1, 1)
        if probability < _LEAST_PROBABILITY or sampler.points_left - keep_in_hand < (steps + 1) * (chains + 4) + 12:
            break
        population, reach = _grown(sampler, seeds, threshold, steps, reach)
    return SubsetRun(probability, population.only(np.zeros(len(population.margins), dtype=bool)), samples)


def fresh_run(sampler: Sampler, samples: int, keep_in_hand: float = 0.0) -> SubsetRun:
    """A whole run from new first samples, with so many in each level."""
    return run_subsets(sampler, first_population(sampler, samples), keep_in_hand)


def _has_missed_a_region(sampler: Sampler, run: SubsetRun) -> bool:
    """Whether probes find failure near enough to matter in a direction in which the run has next to none."""
    if median_fails(sampler):
        return False
    index = np.clip(-special.ndtri(run.probability), 1, 8) if run.families else 4.0
    for point in probed_points(sampler, [], index):
        distance = np.linalg.norm(point)
        is_there = point @ run.failures.u > 0.8 * distance**2
        matters = special.ndtr(-distance) > 0.2 * run.probability or not run.families
        if matters and is_there.sum() <= 0.01 * len(is_there):
            return True
    return False


def _checked_finding(sampler: Sampler, samples: int) -> Finding:
    run = fresh_run(sampler, samples)
    finding = run.finding(sampler)
    if _has_missed_a_region(sampler, run):
        finding.warnings.append("there is a region of failure to which g does not lead; use failure_probability")
    return finding


def subset_simulation(
    limit_state: LimitState, *, samples: int = 10_000, seed: int = 0, executor: Executor | None = None
) -> Estimate:
    """Reach a rare failure through levels of g, by Markov chains.

    It needs no gradient, and takes any number of variables. It follows the way in which g falls, so it can miss a
    region of failure to which g does not lead. A few hundred probes look for one, and a warning says if they find it.

    Parameters
    ----------
    limit_state
        Of any variables, discrete ones too.
    samples
        The number of samples at each level, in each situation. There is a level for each factor of ten.
    seed
        The same seed gives the same answer.
    executor
        A ``concurrent.futures`` executor over which to spread the calls of the limit state.
    """
    limit_state = require_limit_state(limit_state).for_analysis(executor)
    samples = whole_number("samples", samples, 20, _MOST_NUMBERS // max(len(limit_state.variables), 10))
    calls_before = limit_state.calls
    findings = [_checked_finding(sampler, samples) for sampler in samplers(limit_state, seed)]
    return gathered(limit_state, findings, limit_state.calls - calls_before)
