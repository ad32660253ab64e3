"""Our own solver for a few linear or log-sum constraints on any number of variables."""

import numpy as np

from optim.problem import Attempt, LogSum, Problem, ScaledProblem, Solver
from optim.problem.terms import as_terms

from .newton import newton
from .separable import Separable
from .sifting import sift

_MOST_CONSTRAINTS = 20


class DualSolver(Solver):
    """Solves on the multipliers, in time linear in the number of variables.

    Newton's method on the dual function comes first. That function degenerates where the log-sum is absent, slack
    or nearly so; an interior-point method, whose steps solve a system of the same small size, takes those cases.
    """

    name = "dual"
    summary = "a few linear or log-sum constraints, any number of variables, solved on the multipliers"
    features = frozenset({"log-sum"})

    def refusal(self, problem: Problem) -> str | None:
        if len(problem.constraints) > _MOST_CONSTRAINTS:
            return f"it takes at most {_MOST_CONSTRAINTS} constraints"
        references: dict[str, LogSum] = {}
        for terms in (problem.objective, *(each.terms for each in problem.constraints)):
            for term in as_terms(terms):
                if isinstance(term, LogSum) and np.any(
                    np.not_equal(references.setdefault(term.variable, term).reference, term.reference)
                ):
                    return "it needs the log-sums over one variable to share their reference"
        return super().refusal(problem)

    def preference(self, problem: Problem) -> int:
        many = sum(variable.size or 1 for variable in problem.variables) > 5 * len(problem.constraints)
        return 50 if many or problem.features else 15

    def run(self, problem: ScaledProblem) -> Attempt:
        separable = Separable.of(problem)
        # Trial steps may overflow or divide by zero; each method tests what it keeps.
        with np.errstate(all="ignore"):
            return newton(separable) or sift(separable, problem.start)
