"""The first-order reliability method, over many situations at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array, floats
from ..errors import ConvergenceError
from .limit_state import LimitState

_TOLERANCE = 1e-7
_MOST_STEPS = 100
_LONGEST_STEP = 4.0


@dataclass(frozen=True)
class FormResult:
    """What FORM found. Each value is a number, or an array with one for each situation.

    Attributes
    ----------
    index
        The Hasofer–Lind index, negative where the median point fails.
    design_point
        The variables' values at the most likely point of failure.
    alpha
        The unit normal towards failure in standard normal space; its squares are the importance factors.
    sensitivities
        The derivative of the index with respect to each parameter.
    u
        The design point in standard normal space, of shape ``(variables, situations)``.
    others
        Further design points, of shape ``(variables, points, situations)``, nearest first and padded with NaN.
    warnings
        Says where further design points make the first-order probability untrustworthy.
    """

    index: Any
    design_point: Mapping[str, Any]
    alpha: Mapping[str, Any]
    sensitivities: Mapping[str, Any]
    u: Array
    others: Array
    warnings: tuple[str, ...]

    @property
    def failure_probability(self) -> Any:
        """Φ(−index)."""
        return special.ndtr(-self.index)


def _dot(first: Array, second: Array) -> Array:
    return floats((first * second).sum(axis=0))


def _descend(limit_state: LimitState, u: Array) -> tuple[Array, Array, Array]:
    """Minimise |u|² / 2 on g = 0 from each start. Returns the points, g's gradients and the residuals.

    This is sequential quadratic programming with a BFGS inverse Hessian, so its first step is Hasofer and Lind's.
    """
    count = len(u)
    inverse = np.eye(count).reshape(count, count, *(1,) * (u.ndim - 1)) * np.ones(u.shape[1:])
    value, gradient = limit_state.value_and_gradient(u)
    stuck = np.zeros(u.shape[1:], dtype=bool)
    for iteration in range(_MOST_STEPS + 1):
        size = np.sqrt(_dot(gradient, gradient))
        across = u - gradient * _dot(u, gradient) / size**2
        residual = np.hypot(value / size, np.sqrt(_dot(across, across)) / (1 + np.sqrt(_dot(u, u))))
        moving = (residual > _TOLERANCE) & np.isfinite(residual) & ~stuck
        if not moving.any() or iteration == _MOST_STEPS:
            break
        towards_origin, along_gradient = (np.einsum("ij...,j...->i...", inverse, each) for each in (u, gradient))
        multiplier = (value - _dot(gradient, towards_origin)) / _dot(gradient, along_gradient)
        step = np.where(moving, -towards_origin - multiplier * along_gradient, 0.0)
        penalty = 2 * np.abs(multiplier)
        merit = 0.5 * _dot(u, u) + penalty * np.abs(value)
        length = np.minimum(1.0, _LONGEST_STEP / np.sqrt(_dot(step, step)))
        for _ in range(14):
            trial = u + length * step
            new_value, new_gradient = limit_state.value_and_gradient(trial)
            worse = moving & ~(0.5 * _dot(trial, trial) + penalty * np.abs(new_value) <= merit * (1 + 1e-12))
            if not worse.any():
                break
            length = np.where(worse, 0.3 * length, length)
        stuck |= worse

        moved = trial - u
        change = moved + multiplier * (new_gradient - gradient)
        curvature = _dot(moved, change)
        weight = np.where(moving & (curvature > 0.01 * _dot(moved, moved)), 1 / curvature, 0.0)
        pulled = np.where(weight > 0, np.einsum("ij...,j...->i...", inverse, change), 0.0)
        half = weight * (0.5 * (1 + weight * np.nan_to_num(_dot(change, pulled))) * moved - pulled)
        inverse += moved[:, None] * half + half[:, None] * moved
        u, value, gradient = trial, new_value, new_gradient
    # The last residual in g is removed along the normal, which leaves the index an error of second order.
    return u - gradient * value / size**2, gradient, np.nan_to_num(residual, nan=np.inf)


def _starts(count: int, situations: int) -> Array:
    """The origin, then points along each axis both ways, tilted so that none lies on a line of symmetry."""
    tilt = 0.3 * np.sin(np.arange(1, 2 * count * count + 1)).reshape(count, 2 * count)
    points = np.hstack([np.zeros((count, 1)), 3 * np.hstack([np.eye(count), -np.eye(count)]) + tilt])
    return np.repeat(points[..., None], situations, axis=2)


def _distinct(points: Array, usable: Array) -> tuple[Array, Array]:
    """The order of the points by distance, and the sorted points with repeats and failures made NaN, those last."""
    distance = np.where(usable, np.sqrt(_dot(points, points)), np.inf)
    for index in range(1, points.shape[1]):
        apart = np.abs(points[:, :index] - points[:, index, None]).max(axis=0)
        distance[index][((apart < 0.05) & np.isfinite(distance[:index])).any(axis=0)] = np.inf
    order = distance.argsort(axis=0, kind="stable")
    return order, np.take_along_axis(np.where(np.isfinite(distance), points, np.nan), order[None], axis=1)


def form(limit_state: LimitState, *, search: bool = True, start: Array | None = None) -> FormResult:
    """Find the design point and the signed reliability index of each situation.

    Parameters
    ----------
    search
        Also start from points along every axis, to find a nearer design point or further ones. Without it, the
        search is made only where the first start fails.
    start
        A first guess, such as the ``u`` of a result for nearby parameters. The origin by default.

    Raises
    ------
    ConvergenceError
        Where no start converges in some situation. ``partial`` holds each situation's residual.
    """
    starts = _starts(len(limit_state.variables), limit_state.situations)
    if start is not None:
        starts[:, 0] = start
    with np.errstate(all="ignore"):  # a trial step may leave the function's domain; the line search takes it back
        points, gradients, residuals = _descend(limit_state, starts if search else starts[:, :1])
        if not search and residuals.max() > 100 * _TOLERANCE:
            points, gradients, residuals = _descend(limit_state, starts)
        residual = residuals.min(axis=0)
        if (failed := np.flatnonzero(residual > 100 * _TOLERANCE)).size:
            where = "" if limit_state.single else f" in {len(failed)} situations, first in row {failed[0]}"
            message = f"FORM did not converge{where}: the residual is {residual[failed[0]]:.2g}"
            raise ConvergenceError(f"{message}. The limit state may never reach zero, or not be smooth", residual)
        order, points = _distinct(points, residuals <= 100 * _TOLERANCE)
        u, gradient = points[:, 0], np.take_along_axis(gradients, order[None], axis=1)[:, 0]
        size, distance = np.sqrt(_dot(gradient, gradient)), np.sqrt(_dot(u, u))
        index = np.where(_dot(u, gradient) > 0, -distance, distance)
        others = points[:, 1:][:, np.isfinite(points[0, 1:]).any(axis=1)]
        rivals = np.nansum(np.exp(special.log_ndtr(-np.sqrt(_dot(others, others))) - special.log_ndtr(-distance)), 0)
        slopes = limit_state.parameter_slopes(u) if limit_state.parameters else {}
        physical = limit_state.physical(u)

    def shaped(values: Array) -> Any:
        return float(values[0]) if limit_state.single else values

    where = "" if limit_state.single else f" in {int((rivals > 0.05).sum())} of the situations"
    doubt = (
        f"further design points add up to {rivals.max():.0%} to the first-order probability{where}, "
        "so FORM's cannot be trusted; use importance sampling"
    )
    return FormResult(
        shaped(index),
        {name: shaped(x) for name, (x, _) in physical.items()},
        {name: shaped(-row / size) for name, row in zip(physical, gradient, strict=True)},
        {name: shaped(slope / size) for name, slope in slopes.items()},
        u,
        others,
        (doubt,) if rivals.max() > 0.05 else (),
    )
