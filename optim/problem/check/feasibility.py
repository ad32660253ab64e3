"""Whether a point meets a Problem's constraints, each measured against its own terms at that point."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array, floats
from ..flat.matrices import dense, is_sparse
from ..scaled import ScaledProblem
from .program import LINEAR_TOLERANCE, Program, worst_share

#: The share of its terms by which a point may miss a row of a nonlinear Problem.
TOLERANCE = 1e-6
#: The violation, in scaled units, up to which a point is taken to be off by a solver's tolerances alone.
MENDABLE = 1e-5

_NONLINEAR = frozenset({"smooth", "log-sum"})
_MOST_STEPS = 3
# Where every variable is whole or fixed, a solver has left no error, and only this much of the tolerance is given.
_EXACT = 1e-6


def is_linear(problem: ScaledProblem) -> bool:
    """Whether every term is linear, or a table."""
    return not problem.features & _NONLINEAR


def linear_part(problem: ScaledProblem) -> Program:
    """The linear terms of a Problem, with its bounds."""
    return Program(
        problem.objective.linear,
        problem.matrix,
        problem.row_lower,
        problem.row_upper,
        problem.lower,
        problem.upper,
        problem.integer,
        row_scale=problem.assembly.row_scale / problem.row_unit,
        row_offset=problem.assembly.row_offset / problem.row_unit,
    )


def with_choice_rows(problem: ScaledProblem) -> Program:
    """The linear part, with a further row for each choice, which makes it take one option."""
    program = linear_part(problem)
    if not problem.choices:
        return program
    from scipy import sparse

    blocks = [sparse.csr_array(program.matrix)]
    for entries in problem.choices:
        rows = np.repeat(np.arange(len(entries)), entries.shape[1])
        blocks.append(sparse.csr_array((np.ones(entries.size), (rows, entries.ravel())), (len(entries), problem.size)))
    matrix = sparse.vstack(blocks, format="csr")
    ones = np.ones(matrix.shape[0] - len(program.row_lower))
    return replace(
        program,
        matrix=matrix if is_sparse(program.matrix) or problem.size > 200 else dense(matrix),
        row_lower=np.append(program.row_lower, ones),
        row_upper=np.append(program.row_upper, ones),
        row_scale=np.append(program.row_scale, 0 * ones),
        row_offset=np.append(program.row_offset, 0 * ones),
    )


def _nonlinear_violation(problem: ScaledProblem, program: Program, point: Array) -> float:
    """A function's own terms are not known. Its value stands for them, and so does its slope times the point."""
    values = problem.row_values(point)
    excess = program.excess(values)
    curved = np.abs(values - program.matrix @ point)
    if (program.whole | (program.lower == program.upper)).all():
        terms = program.sizes @ np.abs(point) + curved + np.abs(program.row_offset)
        return worst_share(excess, program.row_scale + _EXACT * terms)
    sizes = program.row_sizes(point) + np.where(program.row_scale, 0.0, curved)
    share = worst_share(excess, sizes)
    if share <= TOLERANCE or "smooth" not in problem.features or problem.violation(point) > MENDABLE:
        return share
    lengths = np.maximum(np.abs(point), 1e-3) * program.movable(point)
    return worst_share(excess, sizes + 1e-2 * np.abs(problem.evaluate_rows(point)[1]) @ lengths)


def violation(problem: ScaledProblem, point: Array) -> float:
    """The largest violation of a constraint as a share of that row's own terms at the point, and at most 1."""
    if any((point[entries].sum(axis=1) != 1).any() for entries in problem.choices):
        return 1.0
    program = linear_part(problem)
    return program.violation(point) if is_linear(problem) else _nonlinear_violation(problem, program, point)


def tolerance(problem: ScaledProblem) -> float:
    """The largest `violation` of a feasible point."""
    return LINEAR_TOLERANCE if is_linear(problem) else TOLERANCE


def is_feasible(problem: ScaledProblem, point: Array) -> bool:
    """Whether a point inside the bounds meets every constraint."""
    return violation(problem, point) <= tolerance(problem)


def _tangent(problem: ScaledProblem, point: Array) -> Program:
    """The Problem with each row replaced by its tangent at a point."""
    program = linear_part(problem)
    if is_linear(problem):
        return program
    values, jacobian = problem.evaluate_rows(point)
    shift = floats(values - jacobian @ point)
    return replace(program, matrix=jacobian, row_lower=program.row_lower - shift, row_upper=program.row_upper - shift)


def feasible_versions(problem: ScaledProblem, point: Array) -> Iterator[Array]:
    """A solver's point where it is feasible, and then that point rid of more and more of what may be rounding.

    A solver leaves 1e-10 where the answer is zero, which is no small share of a row that holds nothing else.
    """
    program = linear_part(problem)
    is_near = problem.violation(point) <= MENDABLE
    tried: list[Array] = []
    for reach in (1e-12, 0.0, 1e-9, 1e-6):
        trial = program.snapped(point, reach)
        if any(np.array_equal(trial, earlier) for earlier in tried):
            continue
        tried.append(trial)
        for steps_left in reversed(range(_MOST_STEPS + 1)):
            if is_feasible(problem, trial):
                yield trial
                break
            if not (steps_left and is_near):
                break
            trial = _tangent(problem, trial).moved_onto_rows(trial)
