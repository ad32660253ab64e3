"""One solver on one Problem: its attempt, the check, and further attempts where the check refuses."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..deadline import check_time
from ..errors import OptimError
from .binding import Binder
from .check.attempt import check, point_of
from .check.verdict import Verdict
from .flat.scaling import Scaling, about, balanced, by_typical_sizes, unscaled
from .incumbent import offer
from .no_optimum.evidence import misses_whole_numbers
from .problem import OBJECTIVE, Problem, described
from .scaled import ScaledProblem
from .solver import Attempt, Solution, Solver
from .terms import Function, Terms, as_terms
from .variables import Real, Variable

_MOST_RESTARTS = 3
_FINER = 2.0**12


def _started_at(variable: Variable, value: Any) -> Variable:
    """The variable with a new start, and that start's own size as its scale."""
    if type(variable) is not Real:
        return variable
    typical = variable.typical
    size = np.abs(np.atleast_1d(value))
    return replace(variable, start=value, scale=np.where(size > 1e-7 * typical, size, typical))


def restarted(problem: Problem, values: Mapping[str, Any]) -> Problem:
    """A smooth Problem, scaled about a point, for one search from there."""
    variables = [_started_at(variable, values[variable.name]) for variable in problem.variables]
    binder = Binder(variables)
    same_scales = all(
        np.all(np.abs(np.log(new.typical / old.typical)) < np.log(100))
        for new, old in zip(variables, problem.variables, strict=True)
        if isinstance(new, Real) and isinstance(old, Real)
    )

    def rebound(terms: Terms, owner: str) -> Terms:
        """Differences follow the scales, so a function is bound anew where those have changed much."""
        if same_scales:
            return terms
        return [binder.function(term.source, owner) if isinstance(term, Function) else term for term in as_terms(terms)]

    constraints = [replace(each, terms=rebound(each.terms, described(each))) for each in problem.constraints]
    objective = rebound(problem.objective, OBJECTIVE)
    return replace(problem, variables=variables, objective=objective, constraints=constraints, starts=1)


class Attempts:
    """Runs a solver until the check passes or nothing is left to try. ``seconds`` adds up the time inside it."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self.seconds = 0.0

    def _once(self, scaled: ScaledProblem) -> Verdict:
        check_time()
        if misses_whole_numbers(scaled):
            return Verdict(Solution("failed", message="no whole numbers meet one of the constraints"))
        began = time.perf_counter()
        try:
            with np.errstate(all="ignore"):  # the check judges whatever comes of an overflow
                attempt = self.solver.run(scaled)
        except OptimError:
            raise
        except Exception as error:  # each library has exceptions of its own, and any of them is a failed attempt
            attempt = Attempt(None, message=f"{type(error).__name__}: {error}")
        finally:
            self.seconds += time.perf_counter() - began
        if (point := point_of(scaled, attempt)) is not None:
            offer(scaled.values(point))
        check_time()
        return check(scaled, attempt)

    def _from_better_points(self, scaled: ScaledProblem, verdict: Verdict) -> Iterator[Verdict]:
        for _ in range(_MOST_RESTARTS):
            if verdict.point is None or not np.isfinite(verdict.solution.objective):
                return
            scaled = ScaledProblem(restarted(scaled.assembly.problem, scaled.values(verdict.point)))
            verdict = self._once(scaled)
            yield verdict
            if not verdict.feasible:
                return

    def _in_other_units(self, scaled: ScaledProblem, verdict: Verdict) -> Iterator[Verdict]:
        """Attempts in units about the latest point, in balanced ones, and in the user's own."""
        assembly = scaled.assembly
        even = balanced(assembly)
        # Smaller units make a solver's absolute tolerances count for less.
        real = np.where(scaled.integer, 1.0, _FINER)
        finer = Scaling(even.variables / real, even.rows / _FINER, even.objective / _FINER**2)
        for scaling in (None, even, None, finer, None, unscaled(assembly), by_typical_sizes(assembly)):
            if scaling is None and verdict.point is not None:
                scaling = about(assembly, verdict.point * scaled.scale)
            if scaling is not None:
                scaled = scaled.rescaled(scaling)
                verdict = self._once(scaled)
                yield verdict

    def first(self, scaled: ScaledProblem) -> Verdict:
        """The verdict on the solver's first attempt."""
        self.solver.load(scaled.assembly.problem)
        return self._once(scaled)

    def further(self, scaled: ScaledProblem, first: Verdict) -> Verdict:
        """The first further attempt that passes. Else the first refusal, at a feasible point if one was seen."""
        again = self._from_better_points if "smooth" in scaled.features else self._in_other_units
        told = first
        for verdict in again(scaled, first):
            if verdict.optimal:
                return verdict
            if verdict.feasible and not told.feasible:
                told = replace(verdict, point=scaled.point(verdict.solution.values)).refused(first.solution.message)
        return told
