"""Newton's method on the dual function, for Problems with a log-sum over every variable.

For multipliers y, each variable's best value is x = clip(weight / slope − reference), where slope = costs − y @ matrix
and weight = gains + y @ weights. That leaves a concave function of the few multipliers to maximise.
"""

from dataclasses import dataclass

import numpy as np

from optim.arrays import Array
from optim.deadline import check_time
from optim.problem import Attempt

from .separable import Separable

_MOST_STEPS = 60


@dataclass(frozen=True)
class _State:
    multipliers: Array
    slope: Array
    weight: Array
    point: Array
    value: float
    residual: Array


def _state(problem: Separable, targets: Array, multipliers: Array) -> _State:
    slope = problem.costs - multipliers @ problem.matrix
    weight = problem.gains + multipliers @ problem.weights
    point = weight / np.maximum(slope, 1e-300) - problem.reference
    np.minimum(np.maximum(point, problem.lower, out=point), problem.upper, out=point)
    logs = np.log1p(point / problem.reference)
    residual = targets - problem.matrix @ point - problem.weights @ logs
    value = float(problem.costs @ point - problem.gains @ logs + multipliers @ residual)
    return _State(multipliers, slope, weight, point, value, residual)


def _first_guess(problem: Separable, has_logs: Array) -> Array | None:
    """Multipliers that keep every slope positive and roughly spend a budget: a capped row of positive entries."""
    budgets = np.flatnonzero(np.isfinite(problem.row_upper) & (problem.matrix.min(axis=1) > 0))
    if not len(budgets):
        return None
    row = budgets[0]
    multipliers = np.zeros(len(has_logs))
    prices = problem.matrix[row]
    total = problem.row_upper[row] + prices @ problem.reference
    multipliers[row] = -2 * np.abs(problem.costs / prices).max() - problem.gains.sum() / total
    slope = problem.costs - multipliers[row] * prices
    if has_logs.any():
        multipliers[has_logs] = total / (prices * problem.weights.sum(axis=0) / slope).sum()
    return multipliers


def _step(problem: Separable, state: _State, moving: Array) -> tuple[Array, Array]:
    """The Newton step of the moving multipliers, and the change of the point that it implies."""
    shifted = state.point + problem.reference
    jacobian = problem.weights * (1 / shifted)
    jacobian += problem.matrix
    jacobian = jacobian if moving.all() else jacobian[moving]
    free = (state.point > problem.lower) & (state.point < problem.upper)
    response = jacobian * (free * shifted * shifted / state.weight)
    step = np.zeros(len(moving))
    step[moving] = np.linalg.solve(response @ jacobian.T, state.residual[moving])
    return step, response


def newton(problem: Separable) -> Attempt | None:
    """The optimum; ``None`` where the method does not apply or does not converge."""
    has_logs = problem.weights.sum(axis=1) > 0
    floors = np.isfinite(problem.row_lower)
    ceilings = np.isfinite(problem.row_upper)
    ranged = floors & ceilings & (problem.row_lower < problem.row_upper)
    if not len(has_logs) or ranged.any() or not (problem.gains + problem.weights.sum(axis=0)).all():
        return None
    if (guess := _first_guess(problem, has_logs)) is None:
        return None
    targets = np.where(floors, problem.row_lower, problem.row_upper)
    signs = floors.astype(float) - ceilings  # the sign that each multiplier must keep; 0 for an equality
    endless = bool(np.isinf(problem.upper).all()) or np.isinf(problem.upper)
    row_sizes = np.maximum(np.abs(targets), len(problem.costs))
    state = _state(problem, targets, guess)
    stretch = 1.0

    for _ in range(_MOST_STEPS):
        check_time()
        moving = (signs == 0) | (state.multipliers != 0) | (signs * state.residual > 0)
        try:
            step, response = _step(problem, state, moving)
        except np.linalg.LinAlgError:
            return None
        if (np.abs(state.residual) <= 1e-5 * row_sizes)[moving].all():
            # The last step is taken on the point itself, which the multipliers' rounding would blur.
            point = state.point + step[moving] @ response
            small = np.abs((point - state.point) / (point + problem.reference)).max() < 1e-5
            if small and (point >= problem.lower).all() and (point <= problem.upper).all():
                return Attempt(point, state.multipliers + step, message="Newton's method converged")

        growth = max(
            ((step @ problem.matrix) / state.slope).max(initial=0.0, where=endless),
            (-step / state.multipliers)[has_logs].max(initial=0.0),
        )
        length = min(stretch, 0.9 / growth) if growth > 0 else stretch
        rise = step @ state.residual
        while True:
            multipliers = state.multipliers + length * step
            trial = _state(problem, targets, np.where(signs * multipliers < 0, 0.0, multipliers))
            if trial.value >= state.value + 0.01 * length * rise - 1e-13 * abs(state.value):
                break
            if (length := length / 3) < 1e-5:
                return None
        # Far from the optimum the function is like a logarithm, on which Newton's step is too short.
        still_rising = float(step @ trial.residual) / rise
        stretch = min(length * 1.6, 4.0) if length >= 1 and still_rising > 0.2 else 1.0
        state = trial
    return None
