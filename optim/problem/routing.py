"""Takes one Problem to a solver, through a reduction where one is needed, and then to the check."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import plugins
from ..arrays import Array
from ..deadline import seconds_left
from ..errors import InputError, UnsupportedProblem
from .attempts import Attempts, restarted
from .check.feasibility import is_feasible, is_linear
from .check.verdict import Verdict
from .flat.scaling import first_scaling
from .incumbent import Incumbent, Scored, keeping, offer
from .no_optimum.reasons import UNBOUNDED, feasible_point, proved_infeasible, searched_infeasible, unbounded
from .problem import Problem, bound
from .reductions import reduction_for
from .scaled import ScaledProblem
from .solver import DISCRETE, Solution, Solver
from .terms import Largest, OfTwoForms, as_terms

_WHOLE_OBJECTIVES = frozenset({"two-forms", "largest"})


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
    if not isinstance(wanted, str | Solver):
        raise InputError(f"solver must be a name or a Solver, not {wanted!r:.60}")
    solver = named_solver(wanted) if isinstance(wanted, str) else wanted
    if reason := solver.refusal(_given(problem, solver)):
        if or_another:
            return _candidates(problem, "auto", False)
        others = ", ".join(each.name for each in able(problem)) or "none installed"
        raise UnsupportedProblem(f"{solver.label} cannot take this Problem: {reason}. Solvers that can: {others}")
    return [solver]


def _score(problem: Problem, scaled: ScaledProblem, point: Array) -> float:
    """The objective as a number to minimise. ``scaled`` lacks one that only a reduction can take."""
    match as_terms(problem.objective):
        case (OfTwoForms() as term,):
            x = scaled.values(point)[term.variable]
            return -float(term.function(np.atleast_1d(term.first @ x), np.atleast_1d(term.second @ x))[0])
        case (Largest() as term,):
            return -float((term.forms @ scaled.values(point)[term.variable]).max())
    return scaled.objective.value(point)


def _better(problem: Problem, scaled: ScaledProblem, values: Mapping[str, Any], least: float) -> Scored | None:
    """A point with its whole numbers rounded, where it is feasible and its objective is under ``least``."""
    point = scaled.tidy(scaled.point(values))
    with np.errstate(all="ignore"):
        score = _score(problem, scaled, point)
        return Scored(score, scaled.values(point)) if score < least and is_feasible(scaled, point) else None


class Route:
    """The way from Problems to checked solutions.

    Parameters
    ----------
    wanted
        A solver, its name, or ``"auto"``.
    or_another
        Whether a Problem that the wanted solver cannot take goes to ``auto``, and is not refused.

    Attributes
    ----------
    label
        The solver that gave the last answer.
    """

    def __init__(self, wanted: str | Solver = "auto", *, or_another: bool = False) -> None:
        self.wanted = wanted
        self.or_another = or_another
        self.label = wanted.label if isinstance(wanted, Solver) else wanted
        self._attempts: dict[str, Attempts] = {}
        self._incumbents: list[Incumbent] = []
        self._solves = 0

    @property
    def seconds(self) -> float:
        """The time inside solvers so far."""
        return sum(each.seconds for each in self._attempts.values())

    @property
    def incumbent(self) -> Incumbent | None:
        """What was kept under a time limit: of the latest Problem that had a feasible point, else of the latest."""
        return max(reversed(self._incumbents), key=lambda each: each.best is not None, default=None)

    def state(self) -> str:
        """How far it has come, in words."""
        return f"by {self.label}" + (f", on subproblem {self._solves:,}" if self._solves > 1 else "")

    def solve(self, problem: Problem) -> Solution:
        """A solution that is optimal, or says why not. Where ``auto``'s first choice fails, it tries its second."""
        problem = bound(problem)
        solvers = _candidates(problem, self.wanted, self.or_another)
        self.label = solvers[0].label
        has_plain_objective = not problem.features & _WHOLE_OBJECTIVES
        with keeping(None):
            plain = ScaledProblem(problem if has_plain_objective else replace(problem, objective=0.0), scaled=False)
        for curve in plain.assembly.curves:
            curve.require_defined_at_start()

        with keeping(self._new_incumbent(problem, plain)):
            offer(plain.values(plain.start))  # before scaling, whose differences may use up the time
            found = self._explained(solvers[0], problem, plain.rescaled(first_scaling(plain.assembly)))
            for solver in solvers[1:]:
                if found.status == "failed" and not found.message.startswith(UNBOUNDED):
                    second = self._checked(solver, problem)
                    if second.status == "optimal":
                        self.label = solver.label
                        return second
        return replace(found, values={}) if found.status == "failed" else found

    def _new_incumbent(self, problem: Problem, plain: ScaledProblem) -> Incumbent | None:
        """What keeps the Problem's best point, where a time limit may call for it."""
        if seconds_left() == math.inf:
            return None
        incumbent = Incumbent(problem, partial(_better, problem, plain))
        self._incumbents = [*(each for each in self._incumbents if each.best), incumbent][-2:]
        return incumbent

    def _of(self, solver: Solver) -> Attempts:
        self._solves += 1
        return self._attempts.setdefault(solver.label, Attempts(solver))

    def _direct(self, solver: Solver, problem: Problem) -> Solution:
        scaled = ScaledProblem(problem)
        attempts = self._of(solver)
        verdict = attempts.first(scaled)
        return (verdict if verdict.optimal else attempts.further(scaled, verdict)).solution

    def _checked(self, solver: Solver, problem: Problem) -> Solution:
        """The solver's checked answer, through a reduction where it needs one."""
        reduction = reduction_for(problem)
        if reduction is None or _given(problem, solver) is problem:
            return self._direct(solver, problem)
        return reduction.run(partial(self._direct, solver))

    def _explained(self, solver: Solver, problem: Problem, scaled: ScaledProblem) -> Solution:
        """The solver's checked answer; or the evidence that there is none."""
        if _given(problem, solver) is not problem:
            found = self._checked(solver, problem)
            return found if found.status == "optimal" else self._why_not(solver, problem, scaled, Verdict(found))
        attempts = self._of(solver)
        verdict = attempts.first(scaled)
        if not verdict.optimal and verdict.point is None and is_linear(scaled):
            # With no point at all, evidence comes cheaper than other units.
            found = self._why_not(solver, problem, scaled, verdict)
            return found if found is not verdict.solution else attempts.further(scaled, verdict).solution
        if not verdict.optimal:
            verdict = attempts.further(scaled, verdict)
        return verdict.solution if verdict.optimal else self._why_not(solver, problem, scaled, verdict)

    def _why_not(self, solver: Solver, problem: Problem, scaled: ScaledProblem, refusal: Verdict) -> Solution:
        """Infeasible or unbounded, on evidence; optimal, from a feasible point that the search finds; or as refused."""
        point = scaled.start if refusal.point is None else refusal.point
        with np.errstate(all="ignore"):
            if not refusal.feasible:
                if infeasible := proved_infeasible(scaled, point, _by_auto):
                    return infeasible
                feasible = feasible_point(scaled, _by_auto)
                if feasible is None:
                    return searched_infeasible(scaled, point, _by_auto) or refusal.solution
                point = feasible
                if "smooth" in problem.features:
                    again = self._checked(solver, restarted(problem, scaled.values(point)))
                    if again.status == "optimal":
                        return again
            return unbounded(scaled, point) or refusal.solution


def _by_auto(problem: Problem) -> Solution:
    """The checked answer to a Problem that a diagnosis poses. Its own failure is not diagnosed."""
    found = Solution("failed")
    route = Route()
    for solver in able(problem)[:2]:
        found = route._checked(solver, problem)
        if found.status == "optimal":
            break
    return found
