"""Learns a density that covers every region of failure, in one situation.

Three searches that fail in different ways give it its first form: subset simulation, FORM, and probes far from the
origin. Rounds of sampling then refine it, and a new run of subset simulation tests it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array, floats
from .mixtures import EMPTY, Bell, Mixture, fitted_mixture
from .normal_space import norm
from .sampling import Sampler, Tally
from .scouting import failed_design_points, median_fails, probed_points
from .subset import Population, SubsetRun, first_population, run_subsets

_MOST_CONFIRMATIONS = 3
_MOST_ROUNDS = 6
#: Successive states of a Markov chain are alike: about this many are worth one independent sample.
_CHAIN_STATES_A_SAMPLE = 5


def _about(centres: list[Array]) -> Mixture:
    """Unit bells. A far one gets more than its first-order share, since its centre may not be its region's nearest."""
    if not centres:
        return EMPTY
    shares = special.softmax(special.log_ndtr(-norm(floats(centres).T)) / 2)
    kept = np.flatnonzero(shares > 1e-3 * shares.max())
    return Mixture([Bell.about(centres[place]) for place in kept], shares[kept] / shares[kept].sum())


def _scouted(sampler: Sampler, pilot: SubsetRun | None, fitted: Mixture) -> Mixture:
    """Bells about the design points, and about whatever else probes find."""
    if median_fails(sampler):
        return EMPTY
    centres = failed_design_points(sampler)
    indices = [float(np.linalg.norm(centre)) for centre in centres]
    if pilot is not None:
        indices.append(max(-special.ndtri(pilot.probability), 1.0))
    known = [*centres, *(bell.mean for bell in fitted.bells)]
    for index in [min(indices)] if indices else [3.0, 5.0, 8.0]:
        centres += probed_points(sampler, known, index)
        if centres:
            break
    return _about(centres)


class Adapted(NamedTuple):
    """A density to sample from, and whether fresh failures from subset simulation kept falling outside it."""

    density: Mixture
    has_gaps: bool


def _pooled_weights(u: Array, densities: list[Mixture]) -> Array:
    """The weights of points from equal rounds of several densities, the largest cut down so that no few dominate."""
    log_weights = -np.logaddexp.reduce([-each.log_weights(u) for each in densities], axis=0)
    ceiling = np.sort(log_weights)[-min(3, len(log_weights))]
    return floats(np.exp(np.minimum(log_weights - ceiling, 0)))


def _refined(sampler: Sampler, anchors: Mixture, target_cov: float) -> tuple[Mixture, Tally]:
    """The density after rounds of sampling and refitting, and the last round's tally. The anchors stay a part of it."""
    round_size = sampler.affordable(min(600 + 10 * (sampler.variables + len(anchors.bells)), sampler.points_left / 5))
    density = anchors
    densities: list[Mixture] = []
    failures = np.empty((sampler.variables, 0))
    trial = Tally()
    while round_size >= 100 and len(densities) < _MOST_ROUNDS and sampler.points_left > 3 * round_size:
        u = density.draw(round_size, sampler.generator)
        margins = sampler.margins(u)
        trial = Tally()
        trial.add(u, margins, np.exp(density.log_weights(u)))
        densities.append(density)
        failures = np.hstack([failures, u[:, margins < 0]])
        if not failures.size:
            continue
        weights = _pooled_weights(failures, densities)
        is_good = trial.effective_failures > 30 and (trial.cov / target_cov) ** 2 < 4 * len(densities)
        if is_good and len(densities) > 1:
            return density.reweighted(failures, weights), trial
        refitted = fitted_mixture(failures, weights, weights.sum() ** 2 / (weights @ weights))
        density = Mixture.of((0.5, refitted), (0.5, anchors.reweighted(failures, weights)))
    return density, trial


def _of_chains(failures: Population) -> Mixture:
    """A mixture like the failures of a run of subset simulation."""
    count = len(failures.margins)
    return fitted_mixture(failures.u, np.ones(count), max(count / _CHAIN_STATES_A_SAMPLE, 1))


def _all_round(failures: Population) -> Mixture:
    """One bell about the origin that reaches as far as the failures, for a region that surrounds it."""
    variables = len(failures.u)
    bell = replace(Bell.about(np.zeros(variables)), other_variance=float(np.mean(failures.u**2)))
    return Mixture([bell], np.ones(1))


def _uncovered(fresh: SubsetRun, density: Mixture, trial: Tally, target_cov: float) -> Array:
    """Which failures are so unlikely under the density that the samples to come would seldom include their like."""
    probability = trial.weight_sum / trial.samples if trial.weight_sum else fresh.probability
    planned = trial.samples * (trial.cov / target_cov) ** 2 if trial.weight_sum else 0.0
    heaviest = probability * np.clip(planned / 4, 300, 5000)
    return np.asarray(density.log_weights(fresh.failures.u) > np.log(heaviest))


def adapted_density(sampler: Sampler, pilot: SubsetRun | None, target_cov: float) -> Adapted | None:
    """A density for importance sampling; ``None`` where no search finds a failure.

    Parameters
    ----------
    sampler
        A part of its calls is spent.
    pilot
        A small run of subset simulation, if that could be afforded.
    target_cov
        Refining stops once another round would cost more than it could save on the way to this.
    """
    if pilot is None or not pilot.families:
        scouts = _scouted(sampler, None, EMPTY)
        return Adapted(_refined(sampler, scouts, target_cov)[0], has_gaps=False) if scouts.bells else None
    fitted = _of_chains(pilot.failures)
    scouts = _scouted(sampler, pilot, fitted)
    anchors = Mixture.of((0.35, fitted), (0.5, scouts), (0.15, _all_round(pilot.failures)))
    density, trial = _refined(sampler, anchors, target_cov)

    # In a plane the probes miss nothing. In more variables, failures that the density has not seen must confirm it,
    # and the more regions it knows, the more there may be that it does not.
    has_gaps = False
    samples = pilot.samples * (4 if len(scouts.bells) > 3 or len(fitted.bells) > 4 else 1)
    for _ in range(_MOST_CONFIRMATIONS if sampler.variables > 2 else 0):
        if sampler.points_left < 4 * samples * pilot.levels:
            break
        fresh = run_subsets(sampler, first_population(sampler, samples), keep_in_hand=sampler.points_left / 2)
        is_uncovered = _uncovered(fresh, density, trial, target_cov)
        has_gaps = bool(is_uncovered.sum() > np.clip(0.4 * target_cov, 0.01, 0.1) * len(is_uncovered))
        if not has_gaps:
            break
        anchors = Mixture.of((0.7, density), (0.3, _of_chains(fresh.failures.only(is_uncovered))))
        density, trial = _refined(sampler, anchors, target_cov)
        samples = 4 * pilot.samples
    return Adapted(density, has_gaps)


def weighted_samples(sampler: Sampler, density: Mixture, tally: Tally, count: int) -> None:
    """Add so many fresh samples from the density to the tally."""
    u = density.draw(count, sampler.generator)
    tally.add(u, sampler.margins(u), np.exp(density.log_weights(u)))
