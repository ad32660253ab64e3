"""The failure probability of a system whose components are planes in standard normal space.

Component i fails where alpha_i · u > index_i. The system's failure is split into disjoint events, each of which says
of some components that they fail and of others that they survive. Each event is a multivariate normal probability.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError
from .quadrature import normal_density

#: Pairs of a component's number and whether it fails.
Event = tuple[tuple[int, bool], ...]

_MOST_EVENTS = 2000
_RELATIVE_ERROR = 1e-4
# A little independent variance lets identical components, or more components than variables, share a failure.
_OWN_VARIANCE = 1e-8


@dataclass(frozen=True)
class Gate:
    """A series or parallel system of components, given by their numbers, and of further gates."""

    is_series: bool
    members: "Sequence[Gate | int]"


class SystemProbability(NamedTuple):
    """A system's failure probability, and its derivative in each component's index."""

    probability: float
    slopes: Array


@dataclass(frozen=True)
class SystemIndex:
    """A system's generalised reliability index, and its derivative in each component's index."""

    index: float
    slopes: Array


def _together(choices: Sequence[list[Event]]) -> list[Event]:
    """Every way to take one event from each list."""
    if prod(map(len, choices)) > _MOST_EVENTS:
        raise InputError("the system can fail in too many ways for FORM; use failure_probability")
    return [tuple(chain.from_iterable(events)) for events in product(*choices)]


def _events(member: Gate | int, fails: bool) -> list[Event]:
    """Disjoint events that make up a member's failure, or its survival."""
    if not isinstance(member, Gate):
        return [((member, fails),)]
    alike = [_events(each, fails) for each in member.members]
    if member.is_series != fails:  # it takes all of them
        return _together(alike)
    unlike = [_events(each, not fails) for each in member.members[:-1]]
    return [event for first in range(len(alike)) for event in _together([*unlike[:first], alike[first]])]


def _decisive(member: Gate | int) -> dict[int, list[Event]]:
    """For each component, the disjoint events of the others in which it decides whether the member fails."""
    if not isinstance(member, Gate):
        return {member: [()]}
    neutral = [_events(each, not member.is_series) for each in member.members]
    return {
        component: _together([events, *neutral[:place], *neutral[place + 1 :]])
        for place, each in enumerate(member.members)
        for component, events in _decisive(each).items()
    }


def cut_sets(member: Gate | int) -> list[list[int]]:
    """The least sets of components whose joint failure fails the system."""

    def cuts(member: Gate | int) -> list[Event]:
        if not isinstance(member, Gate):
            return [((member, True),)]
        of_members = [cuts(each) for each in member.members]
        return list(chain.from_iterable(of_members)) if member.is_series else _together(of_members)

    return [[component for component, _ in cut] for cut in cuts(member)]


def _probability(event: Event, limits: Array, covariance: Array) -> float:
    """The probability of an event, where component i fails if its normal variable, of mean zero, exceeds its limit."""
    from scipy.stats import multivariate_normal

    check_time()
    components = np.array([component for component, _ in event], dtype=int)
    signs = floats([-1.0 if fails else 1.0 for _, fails in event])
    spreads = np.sqrt(covariance[components, components])
    upper = signs * limits[components] / spreads
    alone = special.ndtr(upper)
    matters = special.ndtr(-upper) > 1e-3 * _RELATIVE_ERROR * alone.min(initial=1.0)
    if matters.sum() <= 1 or alone.min() == 0:
        return float(alone.min(initial=1.0))
    correlation = covariance[np.ix_(components, components)] * np.outer(signs / spreads, signs / spreads)
    correlation = correlation[np.ix_(matters, matters)]
    upper = upper[matters]
    if len(upper) == 2:  # SciPy's rule for two variables is accurate only absolutely; a third that is sure avoids it
        correlation = np.pad(correlation, (0, 1)) + np.diag([0.0, 0.0, 1.0])
        upper = np.append(upper, 40.0)
    tolerance = _RELATIVE_ERROR * alone.min()
    options = {"allow_singular": True, "abseps": tolerance, "maxpts": 20_000, "rng": np.random.default_rng(0)}
    return float(multivariate_normal.cdf(upper, cov=correlation, **options))


def system_probability(system: Gate, indices: Array, alphas: Array) -> SystemProbability:
    """The probability that a system of planes fails, and its derivative in each index.

    Parameters
    ----------
    system
        How the components are joined.
    indices, alphas
        Each component's reliability index, and its unit normal towards failure, of shape ``(components, variables)``.
    """
    covariance = alphas @ alphas.T + _OWN_VARIANCE * np.eye(len(indices))
    probability = sum(_probability(event, indices, covariance) for event in _events(system, fails=True))
    slopes = np.zeros(len(indices))
    for component, events in _decisive(system).items():
        # The others, given that this component is at its limit.
        regression = covariance[component] / covariance[component, component]
        limits = indices - regression * indices[component]
        remaining = covariance - np.outer(regression, covariance[component])
        decides = sum(_probability(event, limits, remaining) for event in events)
        slopes[component] = -normal_density(indices[component]) * decides
    return SystemProbability(min(probability, 1.0), slopes)


def _opposite(member: Gate | int) -> Gate | int:
    """The system that fails where this one survives, once each component does the same."""
    if not isinstance(member, Gate):
        return member
    return Gate(not member.is_series, [_opposite(each) for each in member.members])


def system_index(system: Gate, indices: Array, alphas: Array) -> SystemIndex:
    """As `system_probability`, but as an index. That keeps its digits where failure is nearly certain."""
    sign = 1.0
    rare = system_probability(system, indices, alphas)
    if rare.probability > 0.99:
        sign = -1.0
        rare = system_probability(Gate(True, [_opposite(system)]), -indices, -alphas)
    index = -sign * special.ndtri(rare.probability)
    return SystemIndex(index, -rare.slopes / normal_density(index))


def series_probability(indices: Array, alphas: Array) -> SystemProbability:
    """The probability that any of some planes fails, and its derivative in each index. See `system_probability`."""
    likeliest_first = np.argsort(indices).tolist()
    return system_probability(Gate(True, likeliest_first), floats(indices), floats(alphas))


def joint_design_point(indices: Array, alphas: Array) -> Array:
    """The nearest point at which all of some planes fail; NaN where there is none.

    It is Lawson and Hanson's reduction of a least distance to non-negative least squares.
    """
    from scipy.optimize import nnls

    matrix = np.vstack([alphas.T, indices])
    target = np.zeros(len(matrix))
    target[-1] = 1.0
    misfit = matrix @ nnls(matrix, target)[0] - target
    return floats(-misfit[:-1] / misfit[-1]) if misfit[-1] < -1e-6 else np.full(alphas.shape[1], np.nan)
