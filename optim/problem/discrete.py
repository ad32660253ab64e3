"""Exact searches over Problems whose variables are all choices or whole numbers."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array, floats
from .duality import admissible, priced_bounds
from .problem import Problem
from .scaled import ScaledProblem
from .variables import Choice, Integer, spread

_MOST_STATES = 200_000


def combinations(problem: Problem) -> float:
    """How many points the Problem has; infinite with a real or unbounded variable."""
    digits = 0.0
    for variable in problem.variables:
        if isinstance(variable, Choice):
            digits += float(np.log(variable.mask.sum(axis=1)).sum())
        elif isinstance(variable, Integer):
            counts = np.floor(floats(variable.upper) + 1e-9) - np.ceil(floats(variable.lower) - 1e-9) + 1
            digits += float(np.log(np.maximum(spread(counts, variable.size or 1, variable.name), 1)).sum())
        else:
            return math.inf
    return round(math.exp(digits)) if digits < 700 else math.inf


def every_point(problem: ScaledProblem) -> Iterator[Array]:
    """Each point of a discrete Problem, feasible or not."""
    groups = [row[problem.upper[row] > 0] for entries in problem.choices for row in entries]
    whole = np.ones(problem.size, dtype=bool)
    for entries in problem.choices:
        whole[entries] = False
    ranges = [np.arange(low, high + 1) for low, high in zip(problem.lower[whole], problem.upper[whole], strict=True)]
    for picked in itertools.product(*groups):
        for numbers in itertools.product(*ranges):
            point = np.zeros(problem.size)
            point[list(picked)], point[whole] = 1.0, numbers
            yield point


def best_point(problem: ScaledProblem, tolerance: float) -> Array | None:
    """The feasible point of least objective, by trying them all."""
    best, least = None, np.inf
    for point in every_point(problem):
        if problem.violation(point) <= tolerance and (value := problem.objective.value(point)) < least:
            best, least = point, value
    return best


def linear_rows(problem: ScaledProblem) -> tuple[Any, Array, Array]:
    """A sparse matrix of the linear rows, then a row for each choice, with their bounds."""
    from scipy import sparse

    blocks = [sparse.csr_array(problem.matrix)]
    for entries in problem.choices:
        rows = np.repeat(np.arange(len(entries)), entries.shape[1])
        blocks.append(sparse.csr_array((np.ones(entries.size), (rows, entries.ravel())), (len(entries), problem.size)))
    ones = np.ones(sum(len(entries) for entries in problem.choices))
    return sparse.vstack(blocks, format="csr"), np.append(problem.row_lower, ones), np.append(problem.row_upper, ones)


def upgrade_path(costs: Array, benefits: Array) -> tuple[Array, Array, Array]:
    """Total cost and benefit as options are upgraded in order of benefit per cost, and that ratio for each step.

    The arrays have a row a choice, with NaN for an absent option. Each point of the path is the exact optimum for
    a budget equal to its cost, and no selection lies above the line through the points.
    """
    rows = np.arange(len(costs))
    cheapest = costs == np.nanmin(costs, axis=1, keepdims=True)
    at = np.where(cheapest, benefits, -np.inf).argmax(axis=1)
    start = costs[rows, at].sum(), benefits[rows, at].sum()
    steps = [np.empty((2, 0))]
    for _ in range(costs.shape[1] - 1):
        dearer, better = costs - costs[rows, at, None], benefits - benefits[rows, at, None]
        useful = (dearer > 0) & (better > 0)
        to = np.where(useful, better / np.where(useful, dearer, 1), -1).argmax(axis=1)
        moved = useful.any(axis=1)
        steps.append(np.array([dearer[rows, to], better[rows, to]])[:, moved])
        at = np.where(moved, to, at)
    extra_cost, extra_benefit = np.concatenate(steps, axis=1)
    order = np.argsort(-extra_benefit / extra_cost, kind="stable")
    return (
        start[0] + np.append(0, extra_cost[order].cumsum()),
        start[1] + np.append(0, extra_benefit[order].cumsum()),
        (extra_benefit / extra_cost)[order],
    )


def relaxed_multipliers(problem: ScaledProblem) -> Array:
    """Multipliers of the linear relaxation. They only tighten a bound that holds for any multipliers."""
    count, choices = len(problem.rows), problem.choices
    if not count:
        return np.zeros(0)
    if count == 1 and len(choices) == 1 and choices[0].size == problem.size and np.isinf(problem.row_lower[0]):
        costs = np.where(problem.upper > 0, problem.matrix[0], np.nan)[choices[0]]
        spent, _, ratios = upgrade_path(costs, -problem.objective.linear[choices[0]])
        affordable = max(int(np.searchsorted(spent, problem.row_upper[0], side="right")) - 1, 0)
        return floats([-np.append(ratios, 0.0)[affordable]])

    from .linear_program import solve_linear_program

    multipliers = solve_linear_program(problem).multipliers
    return np.zeros(count) if multipliers is None else multipliers


def nothing_below(problem: ScaledProblem, multipliers: Array, target: float) -> bool | None:
    """Whether every feasible selection of a Problem of choices has an objective of at least ``target``.

    Partial selections are extended a choice at a time. One is dropped when its Lagrangian bound passes the target,
    or, under a single one-sided constraint, when another is as good in both. ``None``: too many remained.
    """
    multipliers = admissible(problem, multipliers)
    reduced = np.where(problem.upper > 0, problem.objective.linear - multipliers @ problem.matrix, np.inf)
    groups = [row for entries in problem.choices for row in entries]
    room = target - priced_bounds(problem, multipliers) - sum(reduced[row].min() for row in groups)
    columns = np.vstack([np.zeros(problem.size), problem.objective.linear, problem.matrix]).T
    for row in groups:
        columns[row, 0] = reduced[row] - reduced[row].min()
    options = sorted((columns[row[columns[row, 0] < room]] for row in groups), key=len)
    one_sided = len(problem.rows) == 1 and np.isinf(problem.row_lower[0]) != np.isinf(problem.row_upper[0])

    states = np.zeros((1, columns.shape[1]))
    for each in options:
        states = (states[:, None] + each).reshape(-1, columns.shape[1])
        states = states[states[:, 0] < room]
        if one_sided and len(states) > 1:
            use = states[:, 2] if np.isfinite(problem.row_upper[0]) else -states[:, 2]
            states = states[np.lexsort((states[:, 1], use))]
            states = states[np.append(True, states[1:, 1] < np.minimum.accumulate(states[:-1, 1]))]
        if len(states) > _MOST_STATES:
            return None
    feasible = ((states[:, 2:] >= problem.row_lower) & (states[:, 2:] <= problem.row_upper)).all(axis=1)
    return not (states[feasible, 1] < target).any()
