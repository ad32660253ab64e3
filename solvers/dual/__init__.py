"""Our own solver for a few linear or log-sum constraints on any number of variables."""

import numpy as np

from optim.problem import Attempt, Linear, LogSum, Problem, ScaledProblem, Solver
from optim.problem.terms import as_terms

from .newton import newton
from .separable import Separable
from .sifting import sift

_MOST_CONSTRAINTS = 20


def _row_count(problem: Problem) -> int:
    count = 0
    for constraint in problem.constraints:
        shapes = [np.shape(term.coefficients) for term in as_terms(constraint.terms) if isinstance(term, Linear)]
        count += max((shape[0] for shape in shapes if len(shape) == 2), default=1)
    return count


class DualSolver(Solver):
    """Solves on the multipliers, in time linear in the number of variables.

    Newton's method on the dual function comes first. That function degenerates where the log-sum is absent, slack
    or nearly so; an interior-point method, whose steps solve a system of the same small size, takes those cases.
    """

    name = "dual"
    summary = "a few linear or log-sum constraints, any number of variables, solved on the multipliers"
    features = frozenset({"log-sum"})

    def refusal(self, problem: Problem) -> str | None:
        if reason := super().refusal(problem):
            return reason
        if _row_count(problem) > _MOST_CONSTRAINTS:
            return f"it takes at most {_MOST_CONSTRAINTS} constraints, counting each row of a matrix"
        references: dict[str, LogSum] = {}
        for terms in (problem.objective, *(each.terms for each in problem.constraints)):
            for term in as_terms(terms):
                if isinstance(term, LogSum) and np.any(
                    np.not_equal(references.setdefault(term.variable, term).reference, term.reference)
                ):
                    return "it needs the log-sums over one variable to share their reference"
        return None

    def preference(self, problem: Problem) -> int:
        many = sum(variable.size or 1 for variable in problem.variables) > max(5 * _row_count(problem), 20)
        return 50 if many or problem.features else 15

    def run(self, problem: ScaledProblem) -> Attempt:
        separable = Separable.of(problem)
        # Trial steps may overflow or divide by zero; each method tests what it keeps.
        with np.errstate(all="ignore"):
            return newton(separable) or sift(separable, problem.start)
