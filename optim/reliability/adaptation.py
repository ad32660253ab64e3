"""Learns a density that covers every region of failure, in one situation.

Three searches that fail in different ways give it its first form: subset simulation, FORM, and probes far from the
origin. Rounds of sampling then refine it, and a new run of subset simulation tests it.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array, floats
from . import design_points
from .descent import norm
from .limit_state import LimitState, OutOfCalls
from .mixtures import EMPTY, Bell, Mixture, fitted_mixture
from .sampling import Sampler, Tally
from .subset import Population, SubsetRun, first_population, run_subsets

_RANDOM_PROBES = 150
_MOST_REGIONS_CREPT_INTO = 12
_MOST_CONFIRMATIONS = 3
_MOST_ROUNDS = 6
#: Failed points within about 35° of each other, seen from the origin, count as one region.
_SAME_REGION = 0.82
#: Successive states of a Markov chain are alike: about this many are worth one independent sample.
_CHAIN_STATES_A_SAMPLE = 5


def _design_points(limit_state: LimitState, allowed: float) -> list[Array]:
    """The design points of one function that FORM finds with so many calls."""
    variables = len(limit_state.variables)
    points = None
    with suppress(OutOfCalls), np.errstate(all="ignore"):
        limit_state = limit_state.limited_to(allowed)
        points = design_points.first_design_point(limit_state, np.zeros((variables, 1)))
        if np.isfinite(points.u).all():
            design_points.search_on_sphere(limit_state, points)
        if not limit_state.precision.gradient or 6 * variables**2 < allowed:
            design_points.search_along_axes(limit_state, points, np.zeros(1, dtype=int))
    return [] if points is None else [point for point in points.every[..., 0].T if np.isfinite(point).all()]


def _failed_design_points(sampler: Sampler) -> list[Array]:
    """The design points of the limit state, or of its components, just beyond which it does fail."""
    limit_state = sampler.limit_state
    if any(variable.discrete for variable in limit_state.variables.values()):
        return []
    components = list(limit_state.components.values()) or [limit_state]
    allowed = min(sampler.points_left / 3, 500 + 150 * sampler.variables)
    found = [point for component in components for point in _design_points(component, allowed)]
    found = sorted(found, key=lambda point: point @ point)[: sampler.affordable(sampler.points_left / 4)]
    if not found:
        return []
    fails = sampler.margins(1.02 * floats(found).T) < 0
    return [point for point, failed in zip(found, fails, strict=True) if failed]


def _probed_points(sampler: Sampler, known: list[Array], index: float) -> list[Array]:
    """Near points of regions of failure that lie in other directions than the known ones. No gradient is needed."""
    directions = sampler.standard(_RANDOM_PROBES)
    radii = sampler.generator.uniform(index, 1.5 * index + 3, _RANDOM_PROBES)
    regular = design_points.probe_directions(sampler.variables) * (1.25 * index + 2)
    probes = np.hstack([regular, directions / norm(directions) * radii])
    probes = probes[:, : sampler.affordable(sampler.points_left / 6)]
    if not probes.size:
        return []
    failed = probes[:, sampler.margins(probes) < 0]
    seen = [point / max(np.linalg.norm(point), 1e-12) for point in known]
    chosen: list[Array] = []
    for point in failed.T[np.argsort(norm(failed), kind="stable")]:
        direction = point / np.linalg.norm(point)
        if not seen or (floats(seen) @ direction).max() < _SAME_REGION:
            seen.append(direction)
            chosen.append(point)
    if not chosen:
        return []
    nearest = floats(chosen).T
    with suppress(OutOfCalls), np.errstate(all="ignore"):
        limit_state = sampler.limit_state.limited_to(sampler.points_left / 4)
        safe_medians = np.ones(len(chosen))
        nearest = design_points.crossings(limit_state.take([0] * len(chosen)), nearest, safe_medians)[0]
        is_near = (norm(nearest) < index + 1.5) & (norm(nearest).argsort().argsort() < _MOST_REGIONS_CREPT_INTO)
        if is_near.any():
            there = limit_state.take([0] * is_near.sum())
            nearest[:, is_near] = design_points.crept_nearer(there, nearest[:, is_near], safe_medians[is_near])
    return list(nearest.T)


def _about(centres: list[Array]) -> Mixture:
    """Unit bells. A far one gets more than its first-order share, since its centre may not be its region's nearest."""
    if not centres:
        return EMPTY
    shares = special.softmax(special.log_ndtr(-norm(floats(centres).T)) / 2)
    kept = np.flatnonzero(shares > 1e-3 * shares.max())
    return Mixture([Bell.about(centres[place]) for place in kept], shares[kept] / shares[kept].sum())


def _scouted(sampler: Sampler, pilot: SubsetRun | None, fitted: Mixture) -> Mixture:
    """Bells about the design points, and about whatever else probes find."""
    if sampler.margins(np.zeros((sampler.variables, 1)))[0] < 0:
        return EMPTY  # the median point fails, so the nearest point of g = 0 says nothing of where failure lies
    centres = _failed_design_points(sampler)
    indices = [float(np.linalg.norm(centre)) for centre in centres]
    if pilot is not None:
        indices.append(max(-special.ndtri(pilot.probability), 1.0))
    known = [*centres, *(bell.mean for bell in fitted.bells)]
    for index in [min(indices)] if indices else [3.0, 5.0, 8.0]:
        centres += _probed_points(sampler, known, index)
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
