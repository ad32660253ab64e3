"""Names the constraint that makes a Problem infeasible, and how far it can reach."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ...arrays import Array
from ..flat.matrices import dense, is_sparse
from ..problem import Constraint, Problem
from ..scaled import ScaledProblem
from ..solver import Solution
from ..terms import Constants, Linear, LogSum, Smooth, Term, as_terms
from .evidence import digits_to_tell, listed

MOST_ROWS = 12

Solve = Callable[[Problem], Solution]


@dataclass(frozen=True)
class _Row:
    """One row as a scalar constraint, with the name of the constraint that it is from, and its value at the start."""

    constraint: Constraint
    owner: str
    at_start: float


def _element(term: Term, index: int) -> Term:
    """One row of a term. A term with one value is in every row."""
    if isinstance(term, Constants):
        return float(term.values[index])
    if isinstance(term, Linear) and np.ndim(term.coefficients) == 2:
        matrix: Any = term.coefficients
        return Linear(term.variable, dense(matrix.tocsr()[[index]])[0] if is_sparse(matrix) else matrix[index])
    if not isinstance(term, Smooth):
        return term

    def of_row(arguments: Array) -> tuple[Any, Any]:
        value, slopes = term.function(arguments)
        return (value[index], np.asarray(slopes)[index]) if np.ndim(slopes) == 2 else (value, slopes)

    return Smooth(term.variables, of_row)


def _rows(scaled: ScaledProblem, point: Array) -> list[_Row]:
    """The rows in the user's order; of too many, those that a point violates most."""
    chosen = np.arange(len(scaled.row_lower))
    if len(chosen) > MOST_ROWS:
        values = scaled.row_values(point)
        chosen = np.argsort(np.minimum(values - scaled.row_lower, scaled.row_upper - values), kind="stable")[:MOST_ROWS]
    at_start = scaled.row_values(scaled.start) * scaled.row_unit
    rows = []
    for row, owner in zip(chosen, scaled.assembly.owners(chosen), strict=True):
        total = scaled.assembly.constraints[owner]
        whole = scaled.assembly.problem.constraints[owner]
        index = row - total.rows.start
        lower, upper = (float(np.broadcast_to(side, total.count)[index]) for side in (whole.lower, whole.upper))
        if np.isfinite([lower, upper]).any():
            terms = [_element(term, index) for term in as_terms(whole.terms)] if total.shape else whole.terms
            single = replace(whole, name=scaled.row_name(total, index), terms=terms, lower=lower, upper=upper)
            rows.append(_Row(single, whole.name, float(at_start[row])))
    return rows


def _extreme(
    problem: Problem, row: _Row, earlier: Sequence[_Row], sense: Literal["minimise", "maximise"], solve: Solve
) -> Solution:
    """The least or greatest value of one row, under those before it."""
    terms = row.constraint.terms
    if sense == "minimise" and any(isinstance(term, LogSum) for term in as_terms(terms)):
        return Solution("failed")
    constraints = [each.constraint for each in earlier]
    return solve(replace(problem, objective=terms, constraints=constraints, sense=sense, scale=row.constraint.scale))


def _is_out_of_reach(row: _Row, closest: Solution, demand: float, sign: float) -> bool:
    """Whether the closest approach misses a bound. A local search must miss by far more than its own accuracy."""
    if closest.status != "optimal" or not np.isfinite(demand):
        return False
    reach = closest.objective if closest.bound is None else closest.bound
    size = max(abs(reach), row.constraint.scale or 0.0)
    if closest.optimality == "local":
        size = max(1e3 * size, np.nan_to_num(abs(row.at_start)))
    return bool(sign * (demand - reach) > 1e-9 * size)


def _message(constraint: Constraint, earlier: list[str], least: Solution, most: Solution, too_high: bool) -> str:
    closest = most if too_high else least
    limit: Any = constraint.lower if too_high else constraint.upper
    digits = digits_to_tell(constraint.display(limit), constraint.display(closest.objective))

    def shown(value: float, digits: int = 4) -> str:
        return f"{constraint.display(value):.{digits}g}"

    demand = "" if constraint.lower == constraint.upper else "at least " if too_high else "at most "
    if least.status == most.status == "optimal":
        reach = f"{shown(least.objective)} to {shown(most.objective)}"
    else:
        reach = f"up to {shown(most.objective)}" if too_high else f"from {shown(least.objective)} up"
    given = f"given {listed(earlier)} and the bounds" if earlier else "within the bounds"
    return (
        f"{constraint.name} must be {demand}{shown(limit, digits)}, but "
        f"{given} its reachable range is {reach} (closest: {shown(closest.objective, digits)})"
        + (", by local search" if closest.optimality == "local" else "")
    )


def out_of_reach(scaled: ScaledProblem, point: Array, solve: Solve) -> Solution | None:
    """The first row that those before it put out of reach; ``None`` where none is shown to be.

    ``point`` is the nearest to feasible that is known, and ``solve`` gives checked solutions.
    """
    problem = scaled.assembly.problem
    rows = _rows(scaled, point)
    for position, row in enumerate(rows):
        earlier = rows[:position]
        sides: list[tuple[Any, Any, float]] = [
            ("maximise", row.constraint.lower, 1.0),
            ("minimise", row.constraint.upper, -1.0),
        ]
        for sense, demand, sign in sides:
            closest = _extreme(problem, row, earlier, sense, solve) if np.isfinite(demand) else Solution("failed")
            if not _is_out_of_reach(row, closest, demand, sign):
                continue
            too_high = sign > 0
            farthest = _extreme(problem, row, earlier, "minimise" if too_high else "maximise", solve)
            least, most = (farthest, closest) if too_high else (closest, farthest)
            return Solution(
                "infeasible",
                closest.values,
                closest.objective,
                multipliers=closest.multipliers,
                message=_message(row.constraint, [each.constraint.name for each in earlier], least, most, too_high),
                warnings=closest.warnings,
                culprit=row.owner,
            )
    return None
