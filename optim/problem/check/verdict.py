"""What the check says of a solver's point."""

from dataclasses import dataclass, replace
from typing import Any, Self

from ...arrays import Array
from ..scaled import ScaledProblem
from ..solver import Solution
from .feasibility import violation
from .gaps import reference


@dataclass(frozen=True)
class Verdict:
    """A Solution, and what another attempt can start from.

    Parameters
    ----------
    point
        The scaled point that was judged, or a better one that the check came upon; ``None`` where there is none.
    feasible
        Whether the Problem is now known to have a feasible point.
    """

    solution: Solution
    point: Array | None = None
    feasible: bool = False

    @property
    def optimal(self) -> bool:
        """Whether the check passed."""
        return self.solution.status == "optimal"

    def amended(self, **fields: Any) -> Self:
        """The verdict with fields of its Solution changed."""
        return replace(self, solution=replace(self.solution, **fields))

    def refused(self, message: str) -> Self:
        """The verdict that the point is not shown to be optimal."""
        return self.amended(status="failed", optimality=None, message=message)

    def warning(self, note: str) -> Self:
        """The verdict with one more warning."""
        return self.amended(warnings=(*self.solution.warnings, note))


def unproved(problem: ScaledProblem, point: Array, *, feasible: bool = True) -> Verdict:
    """A point with its objective and violation, of which nothing is proved yet."""
    objective = problem.objective.in_user_units(problem.objective.value(point))
    solution = Solution("failed", problem.values(point), objective, max_violation=violation(problem, point))
    return Verdict(solution, point, feasible)


def against_bound(problem: ScaledProblem, point: Array, bound: float) -> Verdict:
    """The verdict on a feasible point, given a bound under which no feasible point lies."""
    value = problem.objective.value(point)
    shortfall = max(value - bound, 0.0)
    size = reference(problem, point, value)
    gap = shortfall / size if size else shortfall and float("inf")
    verdict = unproved(problem, point).amended(gap=gap, bound=problem.objective.in_user_units(min(bound, value)))
    if gap <= problem.gap:
        return verdict.amended(status="optimal", optimality="global")
    return verdict.refused(f"the point is feasible, but not proved optimal: its gap is {gap:.2g}, over {problem.gap:g}")


def named_multipliers(problem: ScaledProblem, multipliers: Array) -> dict[str, Any]:
    """Scaled multipliers in the user's units: a number for each constraint, or an array for a vector one."""
    prices = multipliers * problem.objective.unit / problem.row_unit + 0.0
    return {
        total.name: prices[total.rows] if total.shape else float(prices[total.rows.start])
        for total in problem.assembly.constraints
    }
