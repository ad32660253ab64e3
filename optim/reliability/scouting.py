"""Looks for the near points of regions of failure in one situation, within a share of a sampler's calls."""

from contextlib import suppress

import numpy as np

from ..arrays import Array, floats
from . import design_points
from .limit_state import LimitState, OutOfCalls, has_discrete
from .normal_space import norm
from .sampling import Sampler

_RANDOM_PROBES = 150
_MOST_REGIONS_CREPT_INTO = 12
#: Failed points within about 35° of each other, seen from the origin, count as one region.
_SAME_REGION = 0.82


def median_fails(sampler: Sampler) -> bool:
    """Whether the median point fails. The nearest point of g = 0 then says nothing of where failure lies."""
    return bool(sampler.margins(np.zeros((sampler.variables, 1)))[0] < 0)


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


def failed_design_points(sampler: Sampler) -> list[Array]:
    """The design points of the limit state, or of its components, just beyond which it does fail."""
    limit_state = sampler.limit_state
    if has_discrete(limit_state):
        return []
    components = list(limit_state.components.values()) or [limit_state]
    allowed = min(sampler.points_left / 3, 500 + 150 * sampler.variables)
    found = [point for component in components for point in _design_points(component, allowed)]
    found = sorted(found, key=lambda point: point @ point)[: sampler.affordable(sampler.points_left / 4)]
    if not found:
        return []
    fails = sampler.margins(1.02 * floats(found).T) < 0
    return [point for point, failed in zip(found, fails, strict=True) if failed]


def probed_points(sampler: Sampler, known: list[Array], index: float) -> list[Array]:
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
