"""Lower bounds on a convex Problem from any multipliers, by weak duality."""

import numpy as np

from ..arrays import Array, floats
from .scaled import Logs, ScaledProblem


def implied_bounds(problem: ScaledProblem) -> tuple[Array, Array]:
    """The variables' bounds, with infinite ones replaced by what the linear rows imply."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for _ in range(3):
        open_below, open_above = np.isinf(lower), np.isinf(upper)
        if not (open_below.any() or open_above.any()):
            break
        for row in problem.rows:
            for slopes, limit in ((row.linear, row.upper), (-row.linear, -row.lower)):
                if row.logs or row.smooth or np.isinf(limit):
                    continue
                least = slopes * np.where(slopes > 0, lower, np.where(slopes < 0, upper, 0.0))
                endless = np.isinf(least)
                if endless.sum() > 1:
                    continue
                least[endless] = 0.0
                usable = endless if endless.any() else slopes != 0
                reach = (limit - least.sum() + least) / np.where(usable, slopes, 1.0)
                upper = np.where(usable & open_above & (slopes > 0), np.minimum(upper, reach), upper)
                lower = np.where(usable & open_below & (slopes < 0), np.maximum(lower, reach), lower)
    return lower, np.maximum(upper, lower)


def admissible(problem: ScaledProblem, multipliers: Array) -> Array:
    """Multipliers with any that has the wrong sign for its row set to zero."""
    low = np.where(np.isfinite(problem.row_upper), -np.inf, 0.0)
    high = np.where(np.isfinite(problem.row_lower), np.inf, 0.0)
    return floats(np.clip(np.nan_to_num(multipliers, nan=0.0, posinf=0.0, neginf=0.0), low, high))


def priced_bounds(problem: ScaledProblem, multipliers: Array) -> float:
    """Σ multiplier × the bound that it presses on."""
    sides = np.where(multipliers > 0, problem.row_lower, np.where(multipliers < 0, problem.row_upper, 0.0))
    return float(multipliers @ sides)


def _least_with_logs(slope: Array, logs: list[Logs], lower: Array, upper: Array) -> Array:
    """Where slope · z − Σ weights · ln(1 + z / reference) is least, element by element."""
    positive = np.where(slope > 0, slope, 1.0)
    stationary = sum(each.weights for each in logs) / positive - np.min([each.reference for each in logs], axis=0)
    high = np.clip(np.where(slope > 0, stationary, np.inf), lower, upper)
    if len(logs) > 1:
        low = lower
        for _ in range(100):
            middle = (low + high) / 2
            rising = slope > sum(each.weights / (each.reference + middle) for each in logs)
            low, high = np.where(rising, low, middle), np.where(rising, middle, high)
    return floats(high)


def dual_bound(problem: ScaledProblem, multipliers: Array, near: Array, objective: Array | None = None) -> float:
    """The least of the Lagrangian over the bounds: no feasible point has a lower objective.

    A variable with no bound in a direction would make this infinite at the least rounding error in its reduced
    cost. Where that cost is zero to nine digits of the terms that form it, the variable is held at ``near``.
    ``objective`` replaces the objective's linear part.
    """
    multipliers = admissible(problem, multipliers)
    costs = problem.objective.linear if objective is None else objective
    slope = costs - multipliers @ problem.matrix
    lower, upper = implied_bounds(problem)
    best = np.where(slope > 0, lower, upper)
    if np.isinf(best).any():
        flat = np.abs(slope) <= 1e-9 * (np.abs(costs).max() + np.abs(multipliers) @ np.abs(problem.matrix))
        best = np.where(np.isinf(best) & flat, near, best)

    by_span: dict[tuple[int, int], list[Logs]] = {}
    for row, price in zip([problem.objective, *problem.rows], [-1.0, *multipliers], strict=True):
        for each in row.logs if price else ():
            priced = Logs(each.span, price * each.weights, each.reference)
            by_span.setdefault((each.span.start, each.span.stop), []).append(priced)
    total = priced_bounds(problem, multipliers)
    for logs in by_span.values():
        span = logs[0].span
        best[span] = _least_with_logs(slope[span], logs, lower[span], upper[span])
    if np.isinf(best).any():
        return -np.inf
    for logs in by_span.values():
        total -= sum(float(each.weights @ np.log1p(best[each.span] / each.reference)) for each in logs)
    for entries in problem.choices:
        total += float(np.where(problem.upper[entries] > 0, slope[entries], np.inf).min(axis=1).sum())
        best[entries] = 0.0
    return total + float(slope @ best)


def estimate_multipliers(problem: ScaledProblem, point: Array) -> Array:
    """The multipliers that best cancel the gradient along the variables that are off their bounds."""
    values, jacobian = problem.evaluate_rows(point)
    active = np.minimum(values - problem.row_lower, problem.row_upper - values) <= 1e-5 * problem.magnitude
    # Weighting by the room that each variable has lets an interior-point answer count as well as a vertex.
    room = np.minimum(np.minimum(point - problem.lower, problem.upper - point), 1 + np.abs(point))
    multipliers = np.zeros(len(values))
    if active.any() and np.abs(point).max() < 1e100:
        gradient = problem.objective.evaluate(point)[1]
        multipliers[active] = np.linalg.lstsq((jacobian[active] * room).T, gradient * room)[0]
    return admissible(problem, multipliers)
