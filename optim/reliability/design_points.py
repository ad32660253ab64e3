"""Looks for all the design points of a limit state, in every situation.

One descent finds a first point. Descents from each axis follow the gradient to others, and are given up once they head
for the first. Values on a sphere then reveal failure that no gradient leads to: a mode in other units, or a jump.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np
from scipy import special

from ..arrays import Array, floats
from .descent import Descent, Known, descend
from .limit_state import LimitState
from .normal_space import axes_both_ways, dot, norm

_NUMBERS_IN_A_BLOCK = 100_000
_MANY_SITUATIONS = 100
_OBLIQUE_PROBES = 32
_MOST_SUSPECTS = 8
_BISECTIONS = 9
#: A failed point belongs to a design point where it lies beyond this share of the way to its tangent plane.
_EXPLAINED = 0.6
#: The error in the index, from curvature, that `is_sharply_curved` looks for.
CURVATURE_ERROR = 0.3
#: The share of the first-order probability that further design points may add unremarked.
NOTABLE_SHARE = 0.05


@dataclass
class DesignPoints:
    """What has been found so far. The last axis of each array runs over the situations.

    Parameters
    ----------
    u
        The nearest design point, of shape ``(variables, situations)``; NaN where there is none.
    slopes
        The derivatives of g there, in the variables' own standard normal variables.
    residual
        The least residual of any descent.
    others
        Further points, of shape ``(variables, points, situations)``, padded with NaN.
    """

    u: Array
    slopes: Array
    residual: Array
    others: Array

    @property
    def every(self) -> Array:
        """The nearest point and the others."""
        return np.concatenate([self.u[:, None], self.others], axis=1)

    def add(self, rows: Array, u: Array, slopes: Array | None, apart: float) -> None:
        """Note points in these situations, unless within ``apart`` of a known one. With slopes, one may be nearest."""
        waiting = np.argsort(norm(u), kind="stable")
        while waiting.size:
            gaps = np.abs(self.every[:, :, rows[waiting]] - u[:, None, waiting]).max(axis=0)
            waiting = waiting[~(gaps < apart).any(axis=0)]
            if waiting.size:
                firsts = np.unique(rows[waiting], return_index=True)[1]
                chosen = waiting[firsts]
                self._add_one_each(rows[chosen], u[:, chosen], None if slopes is None else slopes[:, chosen])
                waiting = np.delete(waiting, firsts)

    def _add_one_each(self, rows: Array, u: Array, slopes: Array | None) -> None:
        layer = np.full(self.u.shape, np.nan)
        layer[:, rows] = u
        if slopes is not None:
            is_nearer = ~(norm(u) >= norm(self.u[:, rows]) - 1e-9)
            improved = rows[is_nearer]
            layer[:, improved] = self.u[:, improved]
            self.u[:, improved] = u[:, is_nearer]
            self.slopes[:, improved] = slopes[:, is_nearer]
        others = np.concatenate([self.others, layer[:, None]], axis=1)
        others = np.take_along_axis(others, norm(others).argsort(axis=0, kind="stable")[None], axis=1)
        self.others = others[:, np.isfinite(others[0]).any(axis=1)]

    def descend_from(self, limit_state: LimitState, rows: Array, starts: Array) -> Descent:
        """Descend from a start in each of these situations, and note what is found."""
        is_dear = limit_state.situations >= _MANY_SITUATIONS or limit_state.precision.gradient > 0
        ended = descend(limit_state.take(rows), starts, Known(self.u, rows, thrifty=is_dear))
        np.minimum.at(self.residual, rows, ended.residual)
        found = ended.converged
        apart = max(0.05, 10 * limit_state.precision.gradient)
        self.add(rows[found], ended.u[:, found], ended.slopes[:, found], apart)
        return ended

    def index(self, limit_state: LimitState) -> Array:
        """The distance of the nearest point, negative where the median point fails."""
        gradient = limit_state.independent_gradient(self.slopes)
        return np.where(dot(self.u, gradient) > 0, -norm(self.u), norm(self.u))

    def explained_share(self, rows: Array, u: Array) -> Array:
        """How far each point lies towards the tangent plane of a design point of its situation; 1 is on the plane."""
        every = self.every[:, :, rows]
        return floats(np.fmax.reduce(dot(every, u[:, None]) / np.maximum(dot(every, every), 1e-12), axis=0))


def share_of_others(others: Array, distance: Array | float) -> Array:
    """In each situation, the first-order probability of the other design points over that of one at this distance."""
    log_shares = special.log_ndtr(-norm(others)) - special.log_ndtr(-distance)
    return floats(np.nansum(np.exp(np.minimum(log_shares, 50)), axis=0))


def first_design_point(limit_state: LimitState, start: Array, *, thorough: bool = True) -> DesignPoints:
    """The result of one descent in each situation, from ``start``, of shape ``(variables, situations)``.

    A function may be quiet at the start and noisy near failure, as where a structure yields. So where the descent
    fails, or is to be thorough, the noise is measured again at its end. It is repeated if its steps were too short.
    """
    ended = descend(limit_state, start)
    row = int(ended.residual.argmax())
    is_in_doubt = limit_state.precision.gradient and (thorough or not ended.converged[row])
    if is_in_doubt and np.isfinite(ended.u[:, row]).all() and limit_state.is_noisier_at(ended.u[:, row], row):
        ended = descend(limit_state, start)
    no_others = np.empty((len(start), 0, limit_state.situations))
    return DesignPoints(np.where(ended.converged, ended.u, np.nan), ended.slopes, ended.residual, no_others)


def _blocks(rows: Array, numbers_each: int) -> list[Array]:
    """The rows in groups whose arrays stay in the processor's cache."""
    if not len(rows):
        return []
    count = math.ceil(len(rows) * numbers_each / _NUMBERS_IN_A_BLOCK)
    return np.array_split(rows, min(count, len(rows)))


def _keep_working_memory() -> None:
    """Have the allocator keep a block's working memory between steps, which saves a fifth of the search's time.

    glibc hands freed memory back to the system once it exceeds twice the largest array yet freed, and fetching it again
    is slow. Freeing one large array, never written to, lifts that limit. With other allocators this does nothing.
    """
    np.empty(20 * _NUMBERS_IN_A_BLOCK)


def search_along_axes(limit_state: LimitState, points: DesignPoints, rows: Array) -> None:
    """Descend from points along each axis both ways, tilted so that none lies on a line of symmetry."""
    count = len(points.u)
    tilt = 0.3 * np.sin(np.arange(1, 2 * count * count + 1)).reshape(count, 2 * count)
    starts = 3 * axes_both_ways(count) + tilt
    if len(rows) >= _MANY_SITUATIONS:
        _keep_working_memory()
    for block in _blocks(rows, starts.size):
        points.descend_from(limit_state, np.tile(block, 2 * count), np.repeat(starts, len(block), axis=1))


@cache
def _scattered(variables: int, count: int) -> Array:
    """Unit vectors in no particular direction, the same in every run."""
    directions = np.random.default_rng(variables).standard_normal((variables, count))
    return floats(directions / norm(directions))


@cache
def probe_directions(variables: int) -> Array:
    """Each axis both ways; then the diagonals between two axes where those are few, and scattered directions."""
    axes = np.eye(variables)
    directions = [*axes, *-axes]
    if variables <= 4:
        pairs = product(combinations(axes, 2), (1, -1), (1, -1))
        directions += [(one * first + other * second) / np.sqrt(2) for (first, second), one, other in pairs]
    if variables > 2:
        scattered = _scattered(variables, min(2**variables, _OBLIQUE_PROBES) // 2).T
        directions += [*scattered, *-scattered]
    return floats(directions).T


def _is_beyond(values: Array, index: Array) -> Array:
    """Whether g lies on the other side of zero from the median point's. False where it has no value."""
    return np.where(index >= 0, values < 0, values >= 0)


def _suspects(limit_state: LimitState, points: DesignPoints, index: Array, rows: Array) -> tuple[Array, Array]:
    """The situations and places of probes that lie beyond g = 0 where no known design point accounts for it."""
    there = limit_state.take(rows)
    distance = np.abs(index[rows])
    probes = probe_directions(len(points.u))[..., None] * (1.25 * distance + 2)
    far_count = probes.shape[1]
    axes = axes_both_ways(len(points.u))[..., None]
    probes = np.concatenate([probes, 0.75 * distance * axes], axis=1)  # for a band of failure that the others pass over
    if limit_state.precision.gradient:
        # Differences can be blind to a variable. Nothing just inside the design point's sphere should be beyond g = 0.
        beside = points.u[:, None, rows] + 0.7 * axes
        inside = np.maximum(distance - 0.02 - 10 * limit_state.precision.value, 0)
        probes = np.concatenate([probes, beside * inside / np.maximum(norm(beside), 1e-12)], axis=1)
    which, columns = np.nonzero(_is_beyond(there.value(probes), index[rows]))
    beyond = probes[:, which, columns]
    share = np.where(which < far_count, points.explained_share(rows[columns], beyond), -np.inf)
    order = np.lexsort((share, columns))
    rank = np.arange(len(order)) - np.searchsorted(columns[order], columns[order])
    chosen = order[(share[order] < _EXPLAINED) & (rank < _MOST_SUSPECTS)]
    return rows[columns[chosen]], beyond[:, chosen]


def crossings(limit_state: LimitState, beyond: Array, index: Array) -> tuple[Array, Array]:
    """A point just beyond g = 0 on the way from the origin to each one given, and whether g jumps there."""
    near = np.zeros(len(index))
    far = np.ones(len(index))
    near_value = np.full(len(index), np.nan)
    far_value = np.full(len(index), np.nan)
    gaps = []
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        value = limit_state.value(beyond * middle)
        is_beyond = _is_beyond(value, index)
        near, near_value = np.where(is_beyond, [near, near_value], [middle, value])
        far, far_value = np.where(is_beyond, [middle, value], [far, far_value])
        gaps.append(np.abs(near_value - far_value))
    return beyond * far, gaps[-1] >= 0.3 * gaps[-5]  # four halvings leave a sixteenth of a smooth function's gap


def crept_nearer(limit_state: LimitState, beyond: Array, index: Array) -> Array:
    """Points beyond g = 0 that are nearer the origin, by a random search that needs no gradient."""
    columns = np.arange(len(index))
    stride = np.full(len(index), 0.3)
    for turn in _scattered(len(beyond), 40).T:
        turned = beyond[:, None] / norm(beyond) + stride * (turn[:, None] * [1, -1])[..., None]
        trials = turned / norm(turned) * norm(beyond) * (1 - stride**2 / 2)
        is_beyond = _is_beyond(limit_state.value(trials), index)
        beyond = np.where(is_beyond.any(axis=0), trials[:, is_beyond.argmax(axis=0), columns], beyond)
        stride = np.where(is_beyond.any(axis=0), np.minimum(1.3 * stride, 0.5), 0.88 * stride)
    return beyond


def search_on_sphere(limit_state: LimitState, points: DesignPoints) -> None:
    """Probe for failure that the known design points do not account for, and find its nearest point."""
    index = points.index(limit_state)
    numbers_each = probe_directions(len(points.u)).size
    found = [_suspects(limit_state, points, index, rows) for rows in _blocks(np.arange(len(index)), numbers_each)]
    rows = np.concatenate([rows for rows, _ in found])
    if not rows.size:
        return
    edges, is_jump = crossings(limit_state.take(rows), np.hstack([beyond for _, beyond in found]), index[rows])
    ended = points.descend_from(limit_state, rows, edges)

    def lies_nearer(rows: Array, u: Array) -> Array:
        return norm(u) < norm(points.u[:, rows]) - 0.01

    def is_unaccounted(rows: Array, u: Array) -> Array:
        return (points.explained_share(rows, u) < _EXPLAINED) | lies_nearer(rows, u)

    is_nearer = lies_nearer(rows, edges)
    is_rough = (is_jump | is_nearer | ~(ended.converged | ended.merged)) & is_unaccounted(rows, edges)
    if is_rough.any():
        rows = rows[is_rough]
        nearest = crept_nearer(limit_state.take(rows), edges[:, is_rough], index[rows])
        kept = is_unaccounted(rows, nearest)
        is_nearer = lies_nearer(rows, nearest)
        points.add(rows[kept & ~is_nearer], nearest[:, kept & ~is_nearer], None, apart=1.0)
        points.add(rows[is_nearer], nearest[:, is_nearer], None, apart=0.01)


def is_sharply_curved(limit_state: LimitState, u: Array, alpha: Array) -> Array:
    """Whether g = 0 leaves its tangent plane by more than `CURVATURE_ERROR`, where failures typically occur.

    Those lie about √(variables − 1) to the side of the design point. Three of four such places must agree.
    """
    if len(u) == 1:
        return np.zeros(u.shape[1], dtype=bool)
    sideways = np.hstack([_scattered(len(u), 2), -_scattered(len(u), 2)])[..., None]
    sideways = sideways - alpha[:, None] * dot(alpha[:, None], sideways)
    beside = u[:, None] + sideways * (np.sqrt(len(u) - 1) / norm(sideways))
    offset = CURVATURE_ERROR * alpha[:, None]
    values = limit_state.value(np.concatenate([beside + offset, beside - offset], axis=1))
    safe_beyond_plane = (values[:4] > 0).sum(axis=0)
    failed_before_plane = (values[4:] < 0).sum(axis=0)
    return np.asarray(np.maximum(safe_beyond_plane, failed_before_plane) >= 3)
