"""Every point of a small discrete Problem."""

from optim import limits
from optim.problem import Attempt, Problem, ScaledProblem, Solver
from optim.problem.check.discrete import combinations, try_every_point


class EnumerateSolver(Solver):
    """Tries each combination of choices and whole numbers."""

    name = "enumerate"
    summary = "every choice of a small discrete Problem"
    features = frozenset({"integer", "choice", "smooth"})

    def refusal(self, problem: Problem) -> str | None:
        count = combinations(problem)
        if count == float("inf"):
            return "it takes only a few choices or bounded whole numbers, and no real variables"
        if count > limits.COMBINATIONS:
            return f"there are {count:.3g} combinations, and it tries at most {limits.COMBINATIONS:,}"
        return super().refusal(problem)

    def preference(self, problem: Problem) -> int:
        return 40 if combinations(problem) <= (100 if "smooth" in problem.features else 1000) else 1

    def run(self, problem: ScaledProblem) -> Attempt:
        point = try_every_point(problem).best
        return Attempt(point, message="no combination is feasible" if point is None else "")
