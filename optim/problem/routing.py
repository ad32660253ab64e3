"""Takes one Problem to a solver, through a reduction where one is needed, and then to the check."""

import time
from dataclasses import replace

from .. import plugins
from ..errors import InputError, UnsupportedProblem
from .check import check
from .diagnosis import diagnose
from .problem import Problem
from .reductions import reduction_for
from .scaled import ScaledProblem
from .solver import DISCRETE, Solution, Solver


def installed_solvers() -> list[Solver]:
    """Every solver that can be imported."""
    solvers = []
    for name in plugins.installed("solver"):
        try:
            solvers.append(plugins.load("solver", name)())
        except InputError:
            continue  # someone's broken plug-in must not stop the rest; asking for it by name gives the error
    return solvers


def named_solver(name: str) -> Solver:
    """The solver called ``name`` or ``name:engine``."""
    name, _, engine = name.partition(":")
    solver: Solver = plugins.load("solver", name)(engine or None)
    if engine and not solver.has_engines:
        raise InputError(f"the solver {name!r} has no engines to choose from; leave out ':{engine}'")
    return solver


def _given(problem: Problem, solver: Solver) -> Problem:
    """The kind of Problem that the solver itself would be given."""
    reduction = reduction_for(problem)
    if reduction is None or (problem.features & DISCRETE and solver.refusal(problem) is None):
        return problem
    return reduction.specimen()


def able(problem: Problem) -> list[Solver]:
    """The solvers that can take a Problem, best first."""
    offers = [(solver, _given(problem, solver)) for solver in installed_solvers()]
    ranked = [(solver.preference(given), solver) for solver, given in offers if solver.refusal(given) is None]
    return [solver for _, solver in sorted(ranked, key=lambda pair: -pair[0])]


def _candidates(problem: Problem, wanted: str | Solver, or_another: bool) -> list[Solver]:
    """The solvers to try. One that cannot take the Problem is refused, naming those that can."""
    if wanted == "auto":
        if solvers := able(problem)[:2]:
            return solvers
        raise UnsupportedProblem(f"no installed solver takes a Problem with {', '.join(sorted(problem.features))}")
    solver = named_solver(wanted) if isinstance(wanted, str) else wanted
    if reason := solver.refusal(_given(problem, solver)):
        if or_another:
            return _candidates(problem, "auto", False)
        others = ", ".join(each.name for each in able(problem)) or "none installed"
        raise UnsupportedProblem(f"{solver.label} cannot take this Problem: {reason}. Solvers that can: {others}")
    return [solver]


class Route:
    """The way from Problems to checked solutions, by a named solver or by ``"auto"``.

    ``label`` names the solver that gave the last answer, and ``seconds`` adds up the time inside solvers.
    """

    def __init__(self, wanted: str | Solver = "auto", *, or_another: bool = False) -> None:
        self.or_another = or_another
        self.wanted, self.seconds = wanted, 0.0
        self.label = wanted if isinstance(wanted, str) else wanted.label

    best_found = None

    def state(self) -> str:
        """How far it has come, in words."""
        return self.label

    def _direct(self, solver: Solver, problem: Problem) -> Solution:
        scaled = ScaledProblem(problem)
        solver.load(problem)
        began = time.perf_counter()
        attempt = solver.run(scaled)
        self.seconds += time.perf_counter() - began
        return check(problem, scaled, attempt)

    def _attempt(self, solver: Solver, problem: Problem) -> Solution:
        reduction = reduction_for(problem)
        if reduction is None or _given(problem, solver) is problem:
            return self._direct(solver, problem)
        return reduction.run(lambda simpler: self._direct(solver, simpler))

    def solve(self, problem: Problem, *, explain: bool = True) -> Solution:
        """A solution that is optimal, or says why not. Where ``auto``'s first choice fails, it tries its second."""
        failures: list[Solution] = []
        for solver in _candidates(problem, self.wanted, self.or_another):
            found = self._attempt(solver, problem)
            if found.status == "optimal" or not failures:
                self.label = solver.label
            if found.status == "optimal":
                return found
            if explain and not failures and (infeasible := diagnose(problem, _unexplained)):
                return infeasible
            failures.append(found)
        return replace(failures[0], values={})


def _unexplained(problem: Problem) -> Solution:
    return Route().solve(problem, explain=False)
