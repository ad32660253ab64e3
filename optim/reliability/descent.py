"""Descends from many starts at once to points of g = 0 that are locally nearest the origin."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats
from .limit_state import LimitState
from .normal_space import dot, norm

_TOLERANCE = 1e-7
_MOST_STEPS = 100
_MOST_RETREATS = 13
_LONGEST_STEP = 4.0
_CONTRACTION = 0.85


class Descent(NamedTuple):
    """Where each start ended. The last axis of each array runs over the starts.

    ``slopes`` are those of g in the variables' own standard normal variables. ``merged`` marks a start that was given
    up because it was heading for the point already known.
    """

    u: Array
    slopes: Array
    residual: Array
    converged: Array
    merged: Array


@dataclass
class _Walkers:
    """The starts that are still moving. The last axis of each array runs over them.

    ``moved`` is the last step, and ``change`` what it did to the gradient of the Lagrangian.
    """

    place: Array
    u: Array
    value: Array
    slopes: Array
    gradient: Array
    moved: Array | None = None
    change: Array | None = None
    inverse_hessian: Array | None = None

    def keep(self, kept: Array) -> None:
        """Drop all but these."""
        for name, array in vars(self).items():
            if array is not None:
                setattr(self, name, array.take(kept, axis=-1))

    def foot_and_residual(self) -> tuple[Array, Array]:
        """The nearest point of each tangent plane; and how far each is from g = 0 and from lying along its gradient."""
        size_squared = dot(self.gradient, self.gradient)
        along = dot(self.u, self.gradient) / size_squared
        across = self.u - self.gradient * along
        residual = np.sqrt(self.value**2 / size_squared + dot(across, across) / (1 + norm(self.u)) ** 2)
        return self.gradient * (along - self.value / size_squared), residual

    def _times_inverse_hessian(self, vectors: Array) -> Array:
        if self.inverse_hessian is None:
            return vectors
        return floats(np.einsum("ijs,js->is", self.inverse_hessian, vectors))

    def _learn_curvature(self, moved: Array, change: Array) -> None:
        """The BFGS update, which is skipped where the Lagrangian did not curve upwards."""
        curvature = dot(moved, change)
        is_convex = curvature > 0.01 * dot(moved, moved)
        weight = np.where(is_convex, 1 / curvature, 0.0)
        change = np.where(is_convex, change, 0.0)
        pulled = self._times_inverse_hessian(change)
        half = weight * (0.5 * (1 + weight * dot(change, pulled)) * moved - pulled)
        outer = moved[:, None] * half
        if self.inverse_hessian is None:
            self.inverse_hessian = np.eye(len(moved))[..., None] + outer
        else:
            self.inverse_hessian += outer
        self.inverse_hessian += outer.transpose(1, 0, 2)

    def step(self) -> tuple[Array, Array]:
        """The step towards the optimum of the quadratic model, and the multiplier of g = 0 there."""
        if self.moved is not None and self.change is not None:
            self._learn_curvature(self.moved, self.change)
        towards_origin = self._times_inverse_hessian(self.u)
        along_gradient = self._times_inverse_hessian(self.gradient)
        multiplier = (self.value - dot(self.gradient, towards_origin)) / dot(self.gradient, along_gradient)
        step = -towards_origin - multiplier * along_gradient
        return step * np.minimum(1.0, _LONGEST_STEP / norm(step)), multiplier


def _advance(limit_state: LimitState, walkers: _Walkers) -> Array:
    """Take a step as far as lowers a merit function, and return which walkers are stuck.

    A point where g has no value counts as worse, so the step retreats from it.
    """
    step, multiplier = walkers.step()
    penalty = 2 * np.abs(multiplier)
    blur = 2 * limit_state.precision.value * norm(walkers.gradient)
    merit = (0.5 * dot(walkers.u, walkers.u) + penalty * (np.abs(walkers.value) + blur)) * (1 + 1e-12)

    def is_worse(trial: Array, value: Array, places: Array | slice) -> Array:
        new_merit = 0.5 * dot(trial, trial) + penalty[places] * np.abs(value)
        return np.asarray(~(new_merit <= merit[places]))

    trial = walkers.u + step
    value, slopes = limit_state.value_and_normal_slopes(trial)
    shortened = np.flatnonzero(is_worse(trial, value, slice(None)))
    worse = shortened
    for _ in range(_MOST_RETREATS):
        if not worse.size:
            break
        step[:, worse] *= 0.3
        trial[:, worse] = walkers.u[:, worse] + step[:, worse]
        worse = worse[is_worse(trial[:, worse], limit_state.take(worse).value(trial[:, worse]), worse)]
    if shortened.size:
        step[:, worse] = 0.0
        trial[:, worse] = walkers.u[:, worse]
        there = limit_state.take(shortened)
        value = value.copy()
        value[shortened], slopes[:, shortened] = there.value_and_normal_slopes(trial[:, shortened])
    gradient = limit_state.independent_gradient(slopes)
    walkers.moved = step
    walkers.change = step + multiplier * (gradient - walkers.gradient)
    walkers.u = trial
    walkers.value = value
    walkers.slopes = slopes
    walkers.gradient = gradient
    is_stuck = np.zeros(len(value), dtype=bool)
    is_stuck[worse] = True
    return is_stuck


class Known:
    """A design point in each situation that need not be found again, and the test of whether a start heads for it.

    Hasofer and Lind's step goes to the foot of the tangent plane. Where it shrinks the distance to the known point from
    every start and every iterate of a situation, that point draws them all, and they are given up. In any other
    situation a start is followed until it has nearly arrived.

    Parameters
    ----------
    u
        The points, of shape ``(variables, situations)``; NaN where there is none.
    rows
        The situation of each start.
    thrifty
        Whether to give starts up in that way. On a rippled limit state it now and then loses a design point.
    """

    def __init__(self, u: Array, rows: Array, *, thrifty: bool) -> None:
        self._u = u
        self._distance = norm(u)
        self._rows = rows
        self._draws_all = np.full(u.shape[1], thrifty)

    def draws(self, walkers: _Walkers, foot: Array) -> Array:
        """Which walkers may be given up."""
        rows = self._rows.take(walkers.place)
        known = self._u.take(rows, axis=1)
        gap = norm(walkers.u - known)
        next_gap = norm(foot - known)
        self._draws_all[rows[~(next_gap < _CONTRACTION * gap)]] = False
        has_arrived = (next_gap < 0.05) & (gap < 0.3 * self._distance.take(rows))
        has_moved = walkers.moved is not None
        return np.asarray(has_arrived | (self._draws_all[rows] & has_moved))


def descend(limit_state: LimitState, starts: Array, known: Known | None = None) -> Descent:
    """Minimise |u|² / 2 on g = 0.

    This is sequential quadratic programming with a BFGS inverse Hessian, so its first step is Hasofer and Lind's.

    Parameters
    ----------
    limit_state
        With a situation for each start.
    starts
        Of shape ``(variables, starts)``.
    known
        Design points that need not be found again.
    """
    count = starts.shape[1]
    value, slopes = limit_state.value_and_normal_slopes(starts)
    walkers = _Walkers(np.arange(count), starts, value, slopes, limit_state.independent_gradient(slopes))
    ends = np.full(starts.shape, np.nan)
    end_slopes = np.full(starts.shape, np.nan)
    end_residual = np.full(count, np.inf)
    merged = np.zeros(count, dtype=bool)
    is_stuck = np.zeros(count, dtype=bool)
    for iteration in range(_MOST_STEPS + 1):
        foot, residual = walkers.foot_and_residual()
        is_moving = (residual > max(_TOLERANCE, sum(limit_state.precision))) & np.isfinite(residual) & ~is_stuck
        is_moving &= iteration < _MOST_STEPS
        ended = np.flatnonzero(~is_moving)
        if ended.size:
            gradient = walkers.gradient[:, ended]
            places = walkers.place[ended]
            # The last residual in g is removed along the normal, which leaves the index an error of second order.
            ends[:, places] = walkers.u[:, ended] - gradient * (walkers.value[ended] / dot(gradient, gradient))
            end_slopes[:, places] = walkers.slopes[:, ended]
            end_residual[places] = np.where(np.isnan(residual[ended]), np.inf, residual[ended])
        if known is not None:
            is_merging = is_moving & known.draws(walkers, foot)
            merged[walkers.place[is_merging]] = True
            is_moving &= ~is_merging
        if not is_moving.any():
            break
        if not is_moving.all():
            kept = np.flatnonzero(is_moving)
            walkers.keep(kept)
            limit_state = limit_state.take(kept)
        is_stuck = _advance(limit_state, walkers)
    acceptable = np.clip(10 * sum(limit_state.precision), 100 * _TOLERANCE, 0.2)
    return Descent(ends, end_slopes, end_residual, end_residual <= acceptable, merged)
