"""Evidence that a convex Problem has no optimum: rows that conflict, or a ray along which it falls for ever."""

from dataclasses import replace

import numpy as np

from ... import limits
from ...arrays import Array
from ..check.discrete import combinations, try_every_point
from ..check.discrete_check import search
from ..check.feasibility import is_linear, linear_part, with_choice_rows
from ..check.integer_search import tightened
from ..check.program import ROUNDING, Program
from ..check.simplex import claims, conflict_margin, find_conflict
from ..flat.matrices import dense
from ..scaled import ScaledProblem
from ..solver import DISCRETE, Solution

_MOST_NAMED = 6


def _row_names(problem: ScaledProblem, rows: Array) -> list[str]:
    constraints = problem.assembly.constraints
    owners = problem.assembly.owners(rows)
    return [
        problem.row_name(constraints[owner], row - constraints[owner].rows.start)
        for owner, row in zip(owners, rows, strict=True)
    ]


def listed(names: list[str]) -> str:
    """Names for a message, with a long list cut short."""
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def digits_to_tell(one: float, other: float) -> int:
    """How many significant digits, at least seven, show two numbers to differ."""
    return next((digits for digits in range(7, 17) if f"{one:.{digits}g}" != f"{other:.{digits}g}"), 17)


def conflicting_rows(problem: ScaledProblem) -> Solution | None:
    """The proof that the linear rows cannot all hold, told as the reach of the last one that takes part."""
    program = with_choice_rows(problem)
    row_lower = program.row_lower.copy()
    row_upper = program.row_upper.copy()
    for total in problem.assembly.constraints:
        if total.logs or total.curves:
            row_lower[total.rows] = -np.inf
            row_upper[total.rows] = np.inf
    program = replace(program, row_lower=row_lower, row_upper=row_upper)
    weights = find_conflict(program)
    if weights is None or not len(rows := np.flatnonzero(weights[: len(problem.row_lower)])):
        return None

    last = rows[-1]
    *others, name = _row_names(problem, rows)
    too_high = weights[last] > 0
    demand = (row_lower if too_high else row_upper)[last]
    reach = demand - conflict_margin(program, weights) / weights[last]
    owner = problem.assembly.owners(rows)[-1]
    constraint = problem.assembly.problem.constraints[owner]
    demand, reach = (
        constraint.display(each * problem.row_unit[last] + problem.assembly.row_offset[last])
        for each in (demand, reach)
    )
    digits = digits_to_tell(demand, reach)
    given = f"given {listed(others)} and the bounds" if others else "within the bounds"
    message = (
        f"{name} must be at {'least' if too_high else 'most'} {demand:.{digits}g}, "
        f"but {given} it cannot be {'above' if too_high else 'below'} {reach:.{digits}g}"
    )
    return Solution("infeasible", message=message, culprit=constraint.name)


def no_whole_solution(problem: ScaledProblem) -> Solution | None:
    """The proof that no whole numbers or choices meet the constraints, by trying or bounding them all."""
    if not problem.features & DISCRETE:
        return None
    if is_linear(problem):
        proved = search(problem, None, effort=5).bound == np.inf
    else:
        few = combinations(problem.assembly.problem) <= limits.COMBINATIONS
        proved = few and try_every_point(problem) == (None, 0)
    names = listed([total.name for total in problem.assembly.constraints])
    return Solution("infeasible", message=f"no whole numbers or choices meet {names}") if proved else None


def misses_whole_numbers(problem: ScaledProblem) -> bool:
    """Whether a row's bounds hold no value that its whole numbers can give. A solver may search such a row for ever."""
    if "integer" not in problem.features or not is_linear(problem):
        return False
    program = tightened(linear_part(problem))
    return bool((program.row_lower > program.row_upper).any())


def _directions(program: Program) -> Program:
    """The program whose points are the directions, at most one unit long, that never leave the feasible region."""
    return Program(
        program.costs,
        program.matrix,
        np.where(np.isfinite(program.row_lower), 0.0, -np.inf),
        np.where(np.isfinite(program.row_upper), 0.0, np.inf),
        np.where(np.isfinite(program.lower), 0.0, -1.0),
        np.where(np.isfinite(program.upper), 0.0, 1.0),
        np.zeros(len(program.costs), dtype=bool),
    )


def _falling_direction(directions: Program) -> Array | None:
    # A direction is no nearer its artificial bounds than any multiple of it, so each of its elements may be mended.
    cone = directions.within(
        *(np.where(side == 0, 0.0, side * np.inf) for side in (directions.lower, directions.upper))
    )
    for claim in claims(directions):
        ray = None if claim.point is None else cone.mended(claim.point, ROUNDING)
        if ray is not None and directions.costs @ ray < -10 * ROUNDING * (np.abs(directions.costs) @ np.abs(ray)):
            return ray
    return None


def falling_ray(problem: ScaledProblem) -> Array | None:
    """A direction along which a feasible point stays feasible, and the objective falls without end.

    A log-sum only grows along one, so it helps in a row, and in the objective where the linear costs do not rise.
    """
    directions = _directions(linear_part(problem))
    if not (directions.lower.any() or directions.upper.any()):
        return None
    ray = _falling_direction(directions)
    if ray is not None or not problem.objective.logs:
        return ray
    gains = np.zeros(problem.size)
    for logs in problem.objective.logs:
        gains[logs.span] += logs.weights
    level = replace(
        directions,
        costs=gains,
        matrix=np.vstack([dense(directions.matrix), directions.costs]),
        row_lower=np.append(directions.row_lower, -np.inf),
        row_upper=np.append(directions.row_upper, 0.0),
    )
    return _falling_direction(level)


def ray_in_words(problem: ScaledProblem, ray: Array) -> str:
    """The variables that move along a ray."""
    return listed([name for name, block in problem.blocks.items() if ray[block.span].any()])
