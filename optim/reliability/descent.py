"""Descends from many starts at once to points of g = 0 that are locally nearest the origin."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats
from .limit_state import LimitState

_TOLERANCE = 1e-7
_MOST_STEPS = 100
_MOST_RETREATS = 13
_LONGEST_STEP = 4.0
_SAME_BASIN = 0.25


def dot(first: Array, second: Array) -> Array:
    """The scalar product over the first axis, which runs over the variables."""
    return floats(np.einsum("i...,i...->...", first, second))


def norm(vectors: Array) -> Array:
    """The length along the first axis."""
    return floats(np.sqrt(dot(vectors, vectors)))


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
    """The starts that are still moving. The last axis of each array runs over them."""

    place: Array
    u: Array
    value: Array
    slopes: Array
    gradient: Array
    inverse_hessian: Array | None = None

    def only(self, kept: Array) -> "_Walkers":
        arrays = (getattr(self, each.name) for each in fields(self))
        return _Walkers(*(None if each is None else each.take(kept, axis=-1) for each in arrays))  # type: ignore[arg-type]

    def times_inverse_hessian(self, vectors: Array) -> Array:
        if self.inverse_hessian is None:
            return vectors
        return floats(np.einsum("ijs,js->is", self.inverse_hessian, vectors))

    def residual(self) -> Array:
        """How far each is from g = 0, and from lying along its own gradient."""
        size_squared = dot(self.gradient, self.gradient)
        across = self.u - self.gradient * (dot(self.u, self.gradient) / size_squared)
        return floats(np.sqrt(self.value**2 / size_squared + dot(across, across) / (1 + norm(self.u)) ** 2))

    def step(self) -> tuple[Array, Array]:
        """The step to the optimum of the quadratic model, and the multiplier of g = 0 there."""
        towards_origin = self.times_inverse_hessian(self.u)
        along_gradient = self.times_inverse_hessian(self.gradient)
        multiplier = (self.value - dot(self.gradient, towards_origin)) / dot(self.gradient, along_gradient)
        return -towards_origin - multiplier * along_gradient, multiplier

    def learn_curvature(self, moved: Array, change: Array) -> None:
        """The BFGS update for a move and the change that it made in the Lagrangian's gradient."""
        curvature = dot(moved, change)
        is_convex = curvature > 0.01 * dot(moved, moved)
        weight = np.where(is_convex, 1 / curvature, 0.0)
        change = np.where(is_convex, change, 0.0)
        pulled = self.times_inverse_hessian(change)
        half = weight * (0.5 * (1 + weight * dot(change, pulled)) * moved - pulled)
        outer = moved[:, None] * half
        if self.inverse_hessian is None:
            self.inverse_hessian = np.eye(len(moved))[..., None] + outer
        else:
            self.inverse_hessian += outer
        self.inverse_hessian += outer.transpose(1, 0, 2)


def _advance(limit_state: LimitState, walkers: _Walkers, step: Array, multiplier: Array) -> Array:
    """Move along the step as far as lowers a merit function, and return which walkers are stuck.

    A point where g has no value counts as worse, so the step retreats from it.
    """
    penalty = 2 * np.abs(multiplier)
    blur = 2 * limit_state.precision.value * norm(walkers.gradient)
    merit = (0.5 * dot(walkers.u, walkers.u) + penalty * (np.abs(walkers.value) + blur)) * (1 + 1e-12)

    def is_worse(trial: Array, value: Array, places: Array | slice) -> Array:
        return ~(0.5 * dot(trial, trial) + penalty[places] * np.abs(value) <= merit[places])

    step = step * np.minimum(1.0, _LONGEST_STEP / norm(step))
    trial = walkers.u + step
    value, slopes = limit_state.value_and_normal_slopes(trial)
    shortened = worse = np.flatnonzero(is_worse(trial, value, slice(None)))
    for _ in range(_MOST_RETREATS):
        if not worse.size:
            break
        step[:, worse] *= 0.3
        trial[:, worse] = walkers.u[:, worse] + step[:, worse]
        worse = worse[is_worse(trial[:, worse], limit_state.take(worse).value(trial[:, worse]), worse)]
    if shortened.size:
        trial[:, worse] = walkers.u[:, worse]
        value = value.copy()
        value[shortened], slopes[:, shortened] = limit_state.take(shortened).value_and_normal_slopes(
            trial[:, shortened]
        )
    gradient = limit_state.independent_gradient(slopes)
    moved = trial - walkers.u
    walkers.learn_curvature(moved, moved + multiplier * (gradient - walkers.gradient))
    walkers.u = trial
    walkers.value = value
    walkers.slopes = slopes
    walkers.gradient = gradient
    is_stuck = np.zeros(len(value), dtype=bool)
    is_stuck[worse] = True
    return is_stuck


def _heads_for(target: Array, known: Array) -> Array:
    """Whether a step ends beside the known design point, with no sign of a nearer one. False where that is NaN."""
    distance = norm(known)
    apart = norm(target - known)
    return (apart < 0.05) | ((apart < _SAME_BASIN * distance) & (norm(target) > 0.97 * distance))


def descend(limit_state: LimitState, starts: Array, known: Array | None = None) -> Descent:
    """Minimise |u|² / 2 on g = 0.

    This is sequential quadratic programming with a BFGS inverse Hessian, so its first step is Hasofer and Lind's.

    Parameters
    ----------
    limit_state
        With a situation for each start.
    starts, known
        The starting points, and a design point that need not be found again, each of shape ``(variables, starts)``.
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
        residual = walkers.residual()
        step, multiplier = walkers.step()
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
            is_merging = is_moving & _heads_for(walkers.u + step, known[:, walkers.place])
            merged[walkers.place[is_merging]] = True
            is_moving &= ~is_merging
        if not is_moving.any():
            break
        if not is_moving.all():
            kept = np.flatnonzero(is_moving)
            walkers = walkers.only(kept)
            limit_state = limit_state.take(kept)
            step = step[:, kept]
            multiplier = multiplier[kept]
        is_stuck = _advance(limit_state, walkers, step, multiplier)
    acceptable = np.clip(10 * sum(limit_state.precision), 100 * _TOLERANCE, 0.2)
    return Descent(ends, end_slopes, end_residual, end_residual <= acceptable, merged)
