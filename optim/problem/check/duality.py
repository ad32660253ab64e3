"""Lower bounds on a convex Problem from any multipliers, by weak duality."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array, floats
from ..flat.assembly import Logs
from ..flat.matrices import Matrix, least_squares, weighted
from ..scaled import ScaledProblem
from .feasibility import is_linear, linear_part
from .program import ROUNDING, Program

_ARITHMETIC = 1e-15
_REFINEMENTS = 4


def admissible(problem: ScaledProblem | Program, multipliers: Array) -> Array:
    """Multipliers with any that has the wrong sign for its row set to zero."""
    low = np.where(np.isfinite(problem.row_upper), -np.inf, 0.0)
    high = np.where(np.isfinite(problem.row_lower), np.inf, 0.0)
    return floats(np.clip(np.where(np.isfinite(multipliers), multipliers, 0.0), low, high))


def pressed_bounds(problem: ScaledProblem | Program, multipliers: Array) -> Array:
    """For each row, the bound that its multiplier presses on; zero where it has none."""
    return floats(np.where(multipliers > 0, problem.row_lower, np.where(multipliers < 0, problem.row_upper, 0.0)))


def _least_with_logs(slope: Array, logs: list[Logs], lower: Array, upper: Array) -> Array:
    """Where slope · z − Σ weights · ln(1 + z / reference) is least, element by element."""
    positive = np.where(slope > 0, slope, 1.0)
    weights = sum(each.weights for each in logs)
    stationary = weights / positive - np.min([each.reference for each in logs], axis=0)
    endless = (slope < 0) | ((slope == 0) & (weights > 0))
    high = np.clip(np.where(endless, np.inf, stationary), lower, upper)
    if len(logs) > 1:
        low = lower
        for _ in range(100):
            middle = (low + high) / 2
            rising = slope > sum(each.weights / (each.reference + middle) for each in logs)
            low = np.where(rising, low, middle)
            high = np.where(rising, middle, high)
    return floats(high)


def _minimiser(slope: Array, lower: Array, upper: Array, logs: Sequence[Logs]) -> Array:
    """Where the Lagrangian is least inside the bounds."""
    best = np.where(slope > 0, lower, upper)
    by_span: dict[int, list[Logs]] = {}
    for each in logs:
        by_span.setdefault(each.span.start, []).append(each)
    for shared in by_span.values():
        span = shared[0].span
        best[span] = _least_with_logs(slope[span], shared, lower[span], upper[span])
    return best


def lagrangian_bound(
    program: Program,
    multipliers: Array,
    near: Array,
    *,
    logs: Sequence[Logs] = (),
    choices: Sequence[Array] = (),
    rounding: float = _ARITHMETIC,
) -> float:
    """The least of the Lagrangian over the bounds: no feasible point has a lower objective.

    Every reduced cost is charged at the bound that it faces, however far. The one exception is a reduced cost that
    is only the rounding of its own column's terms. That variable is held at ``near``.

    Parameters
    ----------
    logs
        The log-sums of the Lagrangian, with their multipliers in their weights.
    choices
        Positions of entries, a row of which sums to one.
    rounding
        The share of the bound's terms that is taken off it, so that huge multipliers prove nothing.
    """
    multipliers = admissible(program, multipliers)
    slope = program.costs - multipliers @ program.matrix
    column_sizes = np.abs(program.costs) + np.abs(multipliers) @ program.sizes
    flat = np.abs(slope) <= ROUNDING * column_sizes
    flat &= (program.costs == 0) | (np.abs(slope) <= 1e-2 * np.abs(program.costs))
    for each in logs:
        flat[each.span] &= each.weights == 0

    best = np.where(flat, near, _minimiser(slope, program.lower, program.upper, logs))
    if np.isinf(best).any():
        best = np.where(flat, near, _minimiser(slope, *program.implied_bounds, logs))
    if not np.isfinite(best).all():
        return -np.inf
    for entries in choices:
        cheapest = np.where(program.upper[entries] > 0, slope[entries], np.inf).argmin(axis=1)
        best[entries] = np.arange(entries.shape[1]) == cheapest[:, None]

    sides = pressed_bounds(program, multipliers)
    total = float(multipliers @ sides + slope @ best)
    total -= sum(float(each.weights @ np.log1p(best[each.span] / each.reference)) for each in logs)
    terms = np.abs(multipliers) @ (np.abs(sides) + np.abs(program.row_offset)) + column_sizes @ np.abs(best)
    return total - rounding * float(terms) if np.isfinite(total) else -np.inf


def dual_bound(problem: ScaledProblem, multipliers: Array, near: Array, objective: Array | None = None) -> float:
    """`lagrangian_bound` of a Problem of linear terms, tables and log-sums. ``objective`` replaces its linear costs."""
    multipliers = admissible(problem, multipliers)
    program = linear_part(problem)
    if objective is not None:
        program = replace(program, costs=objective)
    logs = [replace(each, weights=-each.weights) for each in problem.objective.logs]
    if not is_linear(problem):
        has_logs = np.array([bool(row.logs) for row in problem.rows], dtype=bool)
        for row in np.flatnonzero(has_logs & (multipliers != 0)).tolist():
            logs += [replace(each, weights=multipliers[row] * each.weights) for each in problem.rows[row].logs]
        program = replace(program, curved=has_logs)
    return lagrangian_bound(program, multipliers, near, logs=logs, choices=problem.choices)


def refinements(
    program: Program, point: Array, multipliers: Array, values: Array, gradient: Array, jacobian: Matrix
) -> Iterator[Array]:
    """Multipliers that cancel the gradient ever better, each column to the last digits of its own terms.

    They act on the rows that bind at the point, whose ``values`` and ``jacobian`` are given. A column is cancelled
    where its variable is off its bounds, or where its reduced cost has at some time faced the other bound.
    """
    sizes = abs(jacobian)
    slack = np.minimum(values - program.row_lower, program.row_upper - values)
    binding = slack <= 1e-6 * np.fmax(sizes @ np.abs(point), np.abs(values))
    multipliers = admissible(program, np.where(binding, multipliers, 0.0))
    yield multipliers
    cancelled = np.zeros(len(point), dtype=bool)
    for _ in range(_REFINEMENTS):
        slope = gradient - multipliers @ jacobian
        cancelled |= ((slope >= 0) & (point > program.lower)) | ((slope <= 0) & (point < program.upper))
        column_sizes = np.abs(gradient) + np.abs(multipliers) @ sizes
        if not column_sizes.any():
            return
        # A column with no terms yet must stay as quiet as the quietest that has some.
        column_sizes = np.where(column_sizes > 0, column_sizes, column_sizes[column_sizes > 0].min())
        weights = cancelled / column_sizes
        rows = np.flatnonzero(binding & (sizes @ weights > 0))
        reach = 1 / (sizes @ weights)[rows]
        change = np.zeros(len(values))
        change[rows] = reach * least_squares(weighted(jacobian[rows], reach, weights).T, slope * weights)
        updated = multipliers + change
        updated[np.abs(updated) <= 1e-9 * np.abs(multipliers)] = 0.0
        multipliers = admissible(program, updated)
        binding &= multipliers == updated
        yield multipliers


def estimate_multipliers(problem: ScaledProblem, point: Array) -> Array:
    """The multipliers that best cancel the gradient at a point that an interior-point method left just inside."""
    values, jacobian = problem.evaluate_rows(point)
    active = np.minimum(values - problem.row_lower, problem.row_upper - values) <= 1e-5 * problem.magnitude
    room = np.minimum(np.minimum(point - problem.lower, problem.upper - point), 1 + np.abs(point))
    multipliers = np.zeros(len(values))
    multipliers[active] = least_squares((jacobian[active] * room).T, problem.objective.evaluate(point)[1] * room)
    return admissible(problem, multipliers)
