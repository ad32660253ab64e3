"""The units in which a solver sees a Problem. They serve the solver alone: the check does not depend on them."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, floats
from ..variables import Choice, Real
from .assembly import Assembly, Sum
from .matrices import Matrix, entries

_BALANCING_PASSES = 8
_WEIGHT_OF_A_BOUND = 0.1


@dataclass(frozen=True)
class Scaling:
    """The size in the user's units of one scaled unit: of each variable, of each row, and of the objective.

    A scaled row is of the order of ``magnitude``.
    """

    variables: Array
    rows: Array
    objective: float
    magnitude: int = 1


def _or_one(sizes: Array) -> Array:
    return floats(np.where((sizes > 0) & np.isfinite(sizes), sizes, 1.0))


def _finite(values: Array) -> Array:
    """Their sizes, with zero for an infinite one."""
    return floats(np.where(np.isfinite(values), np.abs(values), 0.0))


def _power_of_two(sizes: Array) -> Array:
    """The nearest power of two, by which a number can be divided without rounding."""
    return floats(np.exp2(np.clip(np.round(np.log2(_or_one(sizes))), -400, 400)))


def unscaled(assembly: Assembly) -> Scaling:
    """The user's own units."""
    return Scaling(np.ones(assembly.layout.size), np.ones(len(assembly.row_lower)), 1.0)


def _size_at_start(assembly: Assembly, total: Sum, linear: Matrix) -> Array:
    """The typical size of each row of a sum, whose linear part is given."""
    start = assembly.layout.start
    typical = assembly.layout.typical
    if not total.curves:
        return floats(abs(linear) @ typical + sum(logs.weights.sum() for logs in total.logs))
    value = linear @ start
    reach = abs(linear) @ typical
    for curve in total.curves:
        part, jacobian = curve.value_and_jacobian(start)
        value = value + part
        reach = reach + np.abs(jacobian) @ typical
    return floats(np.fmax(np.abs(value), 1e-3 * reach))


def by_typical_sizes(assembly: Assembly) -> Scaling:
    """Variables by their typical sizes, and rows by their bounds or else by their terms at the start.

    Rows are then multiplied by the length of the longest real vector, so that each element's share is of order one.
    """
    problem = assembly.problem
    magnitude = max([each.size or 1 for each in problem.variables if not isinstance(each, Choice)], default=1)
    bounds = np.maximum(_finite(assembly.row_lower), _finite(assembly.row_upper))
    rows = np.where(assembly.row_scale > 0, assembly.row_scale, bounds)
    for total in assembly.constraints:
        if not rows[total.rows].all():
            at_start = _size_at_start(assembly, total, assembly.matrix[total.rows])
            rows[total.rows] = np.where(rows[total.rows] > 0, rows[total.rows], at_start)
    objective = floats(problem.scale or _size_at_start(assembly, assembly.objective, assembly.costs[None])[0])
    return Scaling(assembly.layout.typical, _or_one(rows) / magnitude, float(_or_one(objective)) / magnitude, magnitude)


def middle_cost(costs: Array) -> float:
    """A unit that leaves a solver digits for both the least and the greatest cost."""
    sizes = np.abs(costs[costs != 0])
    if not len(sizes):
        return 1.0
    least = max(sizes.min(), 1e-20 * sizes.max())
    return float(_power_of_two(np.sqrt(least) * np.sqrt(sizes.max())))


@np.errstate(all="ignore")
def balance(
    costs: Array, matrix: Matrix, row_bounds: tuple[Array, Array], bounds: tuple[Array, Array], whole: Array
) -> Scaling:
    """Units that bring the entries and bounds of a linear program near one, in the mean of their logarithms.

    This is the scaling of Curtis and Reid, by alternate passes over rows and columns. ``whole`` variables keep theirs.
    """
    row_count, column_count = matrix.shape
    rows, columns, values = entries(matrix)
    logs = np.log(np.abs(values))
    row_size = np.maximum(*map(_finite, row_bounds))
    column_size = np.maximum(*map(_finite, bounds))
    row_weight = np.bincount(rows, minlength=row_count) + (row_size > 0)
    column_weight = np.bincount(columns, minlength=column_count) + _WEIGHT_OF_A_BOUND * (column_size > 0)
    row_anchor = np.log(_or_one(row_size))
    column_anchor = _WEIGHT_OF_A_BOUND * np.log(_or_one(column_size))

    column_logs = np.zeros(column_count)
    for _ in range(_BALANCING_PASSES):
        row_logs = (np.bincount(rows, logs + column_logs[columns], row_count) + row_anchor) / _or_one(row_weight)
        pulls = np.bincount(columns, row_logs[rows] - logs, column_count) + column_anchor
        column_logs = np.where(whole, 0.0, pulls / _or_one(column_weight))
    variables = _power_of_two(np.exp(column_logs))
    return Scaling(variables, _power_of_two(np.exp(row_logs)), middle_cost(costs * variables))


def balanced(assembly: Assembly) -> Scaling:
    """`balance`, for a linear Problem."""
    layout = assembly.layout
    row_bounds = assembly.row_lower, assembly.row_upper
    return balance(assembly.costs, assembly.matrix, row_bounds, (layout.lower, layout.upper), layout.integer)


@np.errstate(all="ignore")
def about(assembly: Assembly, flat: Array) -> Scaling:
    """Units in which a point's own elements and terms are of order one, for a linear or log-sum Problem."""
    whole = assembly.layout.integer
    terms = abs(assembly.matrix) @ np.abs(flat)
    bounds = np.fmin(*(np.where(side == 0, np.inf, np.abs(side)) for side in (assembly.row_lower, assembly.row_upper)))
    row_sizes = np.where(terms > 0, terms, _finite(bounds))
    cost_size = float(np.abs(assembly.costs) @ np.abs(flat))

    # An element at zero gets the least size at which it would matter to a row.
    rows, columns, values = entries(assembly.matrix)
    matters = np.full(len(flat), np.inf)
    np.minimum.at(matters, columns, np.where(row_sizes[rows] > 0, row_sizes[rows] / np.abs(values), np.inf))
    variables = np.where(whole, 1.0, _power_of_two(np.where(flat != 0, np.abs(flat), matters)))
    row_sizes = np.where(row_sizes > 0, row_sizes, abs(assembly.matrix) @ variables)
    cost_size += sum(logs.weights.sum() for logs in assembly.objective.logs)
    objective = float(_power_of_two(floats(cost_size))) if cost_size else middle_cost(assembly.costs * variables)
    return Scaling(variables, _power_of_two(row_sizes), objective)


def _is_ordinary(values: Array, least: float, greatest: float) -> bool:
    sizes = _finite(values)
    return bool(sizes.max(initial=0.0) <= greatest and sizes.min(initial=np.inf, where=sizes > 0) >= least)


@np.errstate(all="ignore")
def first_scaling(assembly: Assembly) -> Scaling:
    """The units of the first attempt. A linear program of ordinary numbers reaches the solver as it was stated."""
    problem = assembly.problem
    layout = assembly.layout
    reals = [each for each in problem.variables if isinstance(each, Real)]
    has_scales = any(np.any(np.not_equal(each.scale, 1)) for each in reals)
    if has_scales or not reals or problem.features - {"integer", "choice"}:
        return by_typical_sizes(assembly)
    bounds = np.concatenate([assembly.row_lower, assembly.row_upper, layout.lower, layout.upper])
    if _is_ordinary(bounds, 1e-4, 1e7) and _is_ordinary(entries(assembly.matrix).values, 1e-5, 1e5):
        cost_unit = middle_cost(assembly.costs)
        return Scaling(
            np.ones(layout.size), np.ones(len(assembly.row_lower)), 1.0 if 1e-3 < cost_unit < 1e4 else cost_unit
        )
    return balanced(assembly)
