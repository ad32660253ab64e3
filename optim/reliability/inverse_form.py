"""Inverse FORM: the worst point at a given reliability index, and the index at which that point fails.

Where FORM asks how far away failure is, this asks how bad a point at a given distance can be (the performance
measure). That has an answer even for a limit state that never fails, and a search for it can start from the last.
Arrays have a column for each situation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..deadline import check_time
from .limit_state import LimitState
from .normal_space import unit_vectors

_MOST_TURNS = 80
_MOST_RETREATS = 6
_MOST_RADII = 40
_LONGEST_RADIAL_STEP = 4.0
_FARTHEST_MARGIN = 1e4  # a limit state that is flat in the random variables is taken to fail this far away
_ROUGH_SHARE = 3e-3  # far from failure, the worst point is needed only to this share of the margin


@dataclass(frozen=True, eq=False)
class SpherePoint:
    """A point in standard normal space, with g and its gradient there.

    Parameters
    ----------
    radius
        Its signed distance from the origin: negative where the median fails.
    direction
        The unit vector that points towards failure.
    value, gradient
        Of g. They are NaN where it is not defined.
    """

    radius: Array
    direction: Array
    value: Array
    gradient: Array

    @property
    def u(self) -> Array:
        """The point itself."""
        return self.radius * self.direction

    @property
    def steepness(self) -> Array:
        """How much g falls for a unit of the index."""
        least = np.maximum(np.abs(self.value) / _FARTHEST_MARGIN, 1e-150)
        return floats(np.maximum(np.linalg.norm(self.gradient, axis=0), least))

    @property
    def margin(self) -> Array:
        """How much further failure lies, to first order, in units of the index."""
        return self.value / self.steepness

    def column(self, situation: int) -> "SpherePoint":
        """The point of one situation. A point that has only one serves for all."""
        pick = [min(situation, len(self.radius) - 1)]
        return SpherePoint(self.radius[pick], self.direction[:, pick], self.value[pick], self.gradient[:, pick])

    def where(self, keep: Array, other: "SpherePoint") -> "SpherePoint":
        """This point in the situations to keep, and the other in the rest."""
        return SpherePoint(
            radius=np.where(keep, self.radius, other.radius),
            direction=np.where(keep, self.direction, other.direction),
            value=np.where(keep, self.value, other.value),
            gradient=np.where(keep, self.gradient, other.gradient),
        )


def first_direction(limit_state: LimitState) -> Array:
    """The way in which g falls from the median; or, where it is flat there, a way on no line of symmetry."""
    count = len(limit_state.variables)
    with np.errstate(all="ignore"):
        _, gradient = limit_state.value_and_gradient(np.zeros((count, limit_state.situations)))
    downhill = unit_vectors(-np.nan_to_num(gradient, nan=0.0, posinf=0.0, neginf=0.0))
    askew = unit_vectors(1 + 0.3 * np.sin(np.arange(count))[:, None])
    return np.where(downhill.any(axis=0), downhill, askew)


def _point_at(limit_state: LimitState, radius: Array, direction: Array) -> SpherePoint:
    value, gradient = limit_state.value_and_gradient(radius * direction)
    defined = np.isfinite(value) & np.isfinite(gradient).all(axis=0)
    return SpherePoint(radius, direction, np.where(defined, value, np.nan), gradient)


@dataclass(frozen=True, eq=False)
class _Turn:
    """The turn that would bring a point's direction in line with the fall of g: its angle, and its heading."""

    angle: Array
    heading: Array

    @classmethod
    def at(cls, point: SpherePoint) -> "_Turn":
        downhill = unit_vectors(-point.gradient)
        along = (downhill * point.direction).sum(axis=0)
        across = downhill - along * point.direction
        return cls(np.arctan2(np.linalg.norm(across, axis=0), along), unit_vectors(across))


def worst_on_sphere(limit_state: LimitState, radius: ArrayLike, direction: Array, tolerance: float) -> SpherePoint:
    """The point of least g at a distance from the origin, by a local search. A negative distance gives the greatest.

    The advanced mean-value iteration turns all the way to the fall of g, and cycles where the limit state is
    strongly curved. Here each turn is scaled by the curvature met in the last (Barzilai and Borwein's step), and
    shortened until g falls.

    Parameters
    ----------
    limit_state
        The limit state.
    radius
        The reliability index.
    direction
        A first guess, as a unit vector.
    tolerance
        The error to allow in the margin, in units of the index.
    """
    radius = floats(np.broadcast_to(radius, direction.shape[1:]))
    sign = np.where(radius < 0, -1.0, 1.0)
    share = np.ones(radius.shape)
    stuck = np.zeros(radius.shape, dtype=bool)
    with np.errstate(all="ignore"):  # a trial point may leave the function's domain; it is then taken back
        point = _point_at(limit_state, radius, direction)
        turn = _Turn.at(point)
        for _ in range(_MOST_TURNS):
            check_time()
            promised = np.abs(radius) * (1 - np.cos(turn.angle))
            moving = (promised > np.maximum(tolerance, _ROUGH_SHARE * np.minimum(np.abs(point.margin), 1))) & ~stuck
            if not moving.any():
                break
            angle = np.where(moving, np.minimum(share * turn.angle, np.maximum(turn.angle, 1.0)), 0.0)
            for _ in range(_MOST_RETREATS):
                turned = unit_vectors(np.cos(angle) * point.direction + np.sin(angle) * turn.heading)
                turned = np.where(moving, turned, point.direction)
                better = sign * limit_state.value(radius * turned) < sign * point.value
                if not (moving & ~better).any():
                    break
                angle = np.where(better, angle, 0.35 * angle)
            if (better := better & moving).any():
                reached = _point_at(limit_state, radius, np.where(better, turned, point.direction))
                better &= np.isfinite(reached.value)
                next_point = reached.where(better, point)
                next_turn = _Turn.at(next_point)
                share = _spectral_share(next_point.direction - point.direction, turn, next_turn)
                point = next_point
                turn = next_turn
            stuck |= moving & ~better
    return point


def _spectral_share(move: Array, before: _Turn, after: _Turn) -> Array:
    """The share of the next turn to take: the last move, over how much of the turn that move removed."""
    removed = (move * (before.angle * before.heading - after.angle * after.heading)).sum(axis=0)
    return floats(np.clip(np.where(removed > 0, (move**2).sum(axis=0) / removed, 4.0), 0.01, 20.0))


def follow_to_failure(
    limit_state: LimitState, radius: ArrayLike, direction: Array, tolerance: float, farthest: float
) -> SpherePoint:
    """The design point: the radius is moved, by Newton's steps inside a bracket, until the worst point just fails.

    Where failure lies beyond ``farthest``, or beyond where g is defined, the last safe point is returned. Its margin
    is then not zero.

    Parameters
    ----------
    limit_state
        The limit state.
    radius, direction
        A first guess of the index, and of the unit vector towards failure.
    tolerance
        The error to allow in radius plus margin, which is the index.
    farthest
        The greatest size of index to look for.
    """
    radius = floats(np.clip(np.broadcast_to(radius, direction.shape[1:]), -farthest, farthest))
    too_near = np.full(radius.shape, -np.inf)
    too_far = np.full(radius.shape, np.inf)
    done = np.zeros(radius.shape, dtype=bool)
    point = None
    for _ in range(_MOST_RADII):
        trial = worst_on_sphere(limit_state, radius, direction, tolerance)
        defined = np.isfinite(trial.value)
        point = trial if point is None else trial.where(defined & ~done, point)
        is_short = np.where(defined, trial.value > 0, radius < 0)
        too_near = np.where(is_short, radius, too_near)
        too_far = np.where(is_short, too_far, radius)

        done |= np.abs(point.margin) < 0.3 * np.sqrt(tolerance)
        done |= too_far - too_near < np.where(defined, 10 * tolerance, 0.1)
        done |= (too_near >= farthest) | (too_far <= -farthest)
        if done.all():
            break
        longest = np.maximum(_LONGEST_RADIAL_STEP, np.abs(point.radius))
        newton = np.clip(point.radius + np.clip(point.margin, -longest, longest), -farthest, farthest)
        with np.errstate(invalid="ignore"):
            halfway = np.where(np.isfinite(too_far - too_near), (too_near + too_far) / 2, radius / 2)
        inside = (too_near < newton) & (newton < too_far)
        radius = np.where(done, point.radius, np.where(inside, newton, halfway))
        direction = point.direction
    assert point is not None
    return point
