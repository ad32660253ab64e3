"""Exact searches over Problems whose variables are all choices or whole numbers."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, floats
from ...deadline import check_time
from ..flat.matrices import dense
from ..incumbent import offer
from ..problem import Problem
from ..scaled import ScaledProblem
from ..upgrades import upgrade_path
from ..variables import Choice, Integer
from .duality import admissible, pressed_bounds
from .feasibility import is_feasible, with_choice_rows
from .program import ROUNDING
from .simplex import Simplex

_MOST_STATES = 200_000

# The columns of a partial selection: its reduced cost over the least, its objective, and its share of each row.
_REGRET, _OBJECTIVE, _FIRST_ROW = range(3)


def combinations(problem: Problem) -> float:
    """How many points the Problem has; infinite with a real or unbounded variable."""
    log_count = 0.0
    for variable in problem.variables:
        if isinstance(variable, Choice):
            log_count += float(np.log(variable.mask.sum(axis=1)).sum())
        elif isinstance(variable, Integer):
            lower, upper = variable.bounds
            log_count += float(np.log(upper - lower + 1).sum())
        else:
            return math.inf
    return round(math.exp(log_count)) if log_count < 700 else math.inf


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
            point[list(picked)] = 1.0
            point[whole] = numbers
            yield point


class Enumeration(NamedTuple):
    """The feasible point of least objective, if any, and how many points were passed over as not defined."""

    best: Array | None
    undefined: int


def try_every_point(problem: ScaledProblem) -> Enumeration:
    """Value every point of a discrete Problem."""
    best = None
    least = np.inf
    undefined = 0
    for point in every_point(problem):
        check_time()
        violation = problem.violation(point)
        undefined += violation == np.inf
        if violation == np.inf or (violation > 0 and not is_feasible(problem, point)):
            continue
        value = problem.objective.value(point)
        undefined += math.isnan(value)
        if value < least:
            best = point
            least = value
            offer(problem.values(point))
    return Enumeration(best, undefined)


def relaxed_multipliers(problem: ScaledProblem) -> Array:
    """Multipliers of the linear relaxation. They only tighten a bound that holds for any multipliers."""
    count = len(problem.row_lower)
    choices = problem.choices
    if not count:
        return np.zeros(0)
    if count == 1 and len(choices) == 1 and choices[0].size == problem.size and np.isinf(problem.row_lower[0]):
        costs = np.where(problem.upper > 0, dense(problem.matrix)[0], np.nan)[choices[0]]
        path = upgrade_path(costs, -problem.objective.linear[choices[0]])
        affordable = max(int(np.searchsorted(path.spent, problem.row_upper[0], side="right")) - 1, 0)
        return floats([-np.append(path.ratios, 0.0)[affordable]])
    multipliers = Simplex(with_choice_rows(problem)).solve(problem.lower, problem.upper).multipliers
    return np.zeros(count) if multipliers is None else multipliers[:count]


def _undominated(states: Array, use: Array) -> Array:
    """The states that no other beats in both its objective and its ``use`` of the one constraint."""
    states = states[np.lexsort((states[:, _OBJECTIVE], use))]
    objectives = states[:, _OBJECTIVE]
    return floats(states[np.append(True, objectives[1:] < np.minimum.accumulate(objectives[:-1]))])


def nothing_below(problem: ScaledProblem, multipliers: Array, target: float) -> bool | None:
    """Whether every feasible selection of a Problem of choices has an objective of at least ``target``.

    Partial selections are extended a choice at a time. One is dropped when its Lagrangian bound passes the target,
    or, under a single one-sided constraint, when another is as good in both. ``None``: too many remained.
    """
    multipliers = admissible(problem, multipliers)
    matrix = dense(problem.matrix)
    reduced = np.where(problem.upper > 0, problem.objective.linear - multipliers @ matrix, np.inf)
    groups = [row for entries in problem.choices for row in entries]
    terms = floats([*(multipliers * pressed_bounds(problem, multipliers)), *(reduced[row].min() for row in groups)])
    room = target - terms.sum() + ROUNDING * np.abs(terms).sum()

    columns = np.vstack([np.zeros(problem.size), problem.objective.linear, matrix]).T
    for row in groups:
        columns[row, _REGRET] = reduced[row] - reduced[row].min()
    options = sorted((columns[row[columns[row, _REGRET] < room]] for row in groups), key=len)
    one_sided = len(matrix) == 1 and np.isinf(problem.row_lower[0]) != np.isinf(problem.row_upper[0])

    states = np.zeros((1, columns.shape[1]))
    for each in options:
        check_time()
        states = (states[:, None] + each).reshape(-1, columns.shape[1])
        states = states[states[:, _REGRET] < room]
        if one_sided and len(states) > 1:
            states = _undominated(states, states[:, _FIRST_ROW] * (1 if np.isfinite(problem.row_upper[0]) else -1))
        if len(states) > _MOST_STATES:
            return None
    values = states[:, _FIRST_ROW:]
    rounding = ROUNDING * (np.abs(values) + np.abs(problem.assembly.row_offset / problem.row_unit))
    feasible = ((values + rounding >= problem.row_lower) & (values - rounding <= problem.row_upper)).all(axis=1)
    return not (states[feasible, _OBJECTIVE] < target).any()
