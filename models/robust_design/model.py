"""The Model: the layout whose worst-case response is least."""

from optim.modelling.findings import Findings
from optim.problem import Problem, Solution

from .case import Case
from .findings import findings
from .search import best_start
from .statement import robust_problem
from .worst_case import converged, first_grid


class RobustDesign(Case):
    """Shares a fixed ``total`` among the storeys, finding the critical spectrum again for every layout."""

    def problem(self) -> Problem:
        """Minimise the greatest worst-case standard deviation, over shares that sum to the number of storeys."""
        start = best_start(self)
        return robust_problem(self, start, first_grid(self, start))

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        """Solve again on a finer grid, where the optimum's own spectra need one."""
        if solution.status != "optimal":
            return None
        shares = solution.values["shares"]
        moving = converged(self, shares, self.watched, problem.context).moving
        return None if moving is problem.context else robust_problem(self, shares, moving)

    def report(self, problem: Problem, solution: Solution) -> Findings:
        """The layout beside a uniform one and one tuned to a fixed spectrum, with every storey's drift."""
        return findings(self, solution, problem.context)
