"""`solve`: from a Model or Problem to a Result."""

import platform
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple, cast

import numpy as np

from ..deadline import OutOfTime, limited_to, seconds_left
from ..errors import ConvergenceError, InputError
from ..frozen import flatten
from ..modelling.findings import Findings
from ..modelling.model import Model
from ..modelling.record import record_of
from ..modelling.refinement import Request, converge, obeying
from ..problem import Choice, Constraint, Problem, Solution, Solver
from ..problem.routing import Route
from ..problem.solver import Status
from ..report.outcome import Tables
from ..report.quantities import Quantities
from ..results.result import Result
from ..version import VERSION
from ..workers import Workers, using
from .ticker import ticking

_LIBRARIES = {"cvxpy": ("cvxpy", "clarabel", "highspy"), "pyomo": ("pyomo", "pounce-solver", "highspy")}


class _Answer(NamedTuple):
    """A solution, what the Model makes of it, and the variables that lie on a bound."""

    solution: Solution
    findings: Findings
    on_bounds: dict[str, str]


def _on_bounds(problem: Problem, solution: Solution, findings: Findings) -> dict[str, str]:
    """The variables of the design that lie on a bound, and which. A vector's elements are ``name.0`` and so on."""
    found: dict[str, str] = {}
    design = flatten(findings.design)
    for variable in problem.variables:
        if isinstance(variable, Choice) or design.get(variable.name) is None:
            continue
        values = np.atleast_1d(solution.values[variable.name])
        lower, upper = variable.bounds
        near = 1e-6 * np.maximum(np.abs(values), 1e-3 * variable.typical)
        is_upper = upper - values < values - lower
        on_bound = (np.minimum(values - lower, upper - values) <= near) & (lower < upper)
        for side, there in (("lower", on_bound & ~is_upper), ("upper", on_bound & is_upper)):
            for index in np.flatnonzero(there).tolist():
                found[f"{variable.name}.{index}" if variable.size else variable.name] = side
    return found


def _bound_warnings(problem: Problem, on_bounds: dict[str, str]) -> list[str]:
    """A scalar on its bound is worth a warning. For a vector's elements it is the rule, as in a linear program."""
    scalars = [variable.name for variable in problem.variables if variable.name in on_bounds]
    return [f"the optimum lies on the {on_bounds[name]} bound of {name}" for name in scalars]


def _plain(problem: Problem, solution: Solution) -> Findings:
    """The findings of a Problem that no Model stands behind."""
    is_least = problem.sense == "minimise"
    mathematics = [r"\min_x \; f(x)" if is_least else r"\max_x \; f(x)"]
    notation = "Here x stands for the variables, and f is the objective."
    if problem.constraints:
        mathematics.append(r"l_i \leq g_i(x) \leq u_i")
        notation += " Each constraint keeps a function g between a lower bound l and an upper bound u."
    return Findings(
        solution.values,
        question=f"Which allowed values of the variables make the objective {'least' if is_least else 'greatest'}?",
        mathematics=mathematics,
        notation=notation,
    )


def _answer(subject: Model | Problem, route: Route, constraints: Sequence[Constraint]) -> _Answer:
    problem, solution = converge(subject, route, constraints)
    if solution.status != "optimal":
        return _unsolved(solution.status, solution.message, solution.warnings)
    findings = subject.report(problem, solution) if isinstance(subject, Model) else _plain(problem, solution)
    if findings.local:
        solution = replace(solution, optimality="local", gap=None)
    on_bounds = _on_bounds(problem, solution, findings)
    findings = replace(findings, warnings=[*findings.warnings, *_bound_warnings(problem, on_bounds)])
    return _Answer(solution, findings, on_bounds)


def _best_found(subject: Model | Problem, route: Route) -> Mapping[str, Any] | None:
    if (kept := route.incumbent) is None:
        return None
    values = kept.best.values if kept.best else None
    return subject._best_found(kept.problem, values) if isinstance(subject, Model) else values


def _unsolved(status: Status, message: str, warnings: tuple[str, ...] = ()) -> _Answer:
    return _Answer(Solution(status, message=message, warnings=warnings), Findings({}), {})


@cache
def versions(solver: str) -> dict[str, str]:
    """The versions of what an answer depends on."""
    libraries = ("numpy", "scipy", *_LIBRARIES.get(solver.partition(":")[0], ()))
    return {"seismic-optim": VERSION, "python": platform.python_version()} | {n: metadata.version(n) for n in libraries}


def solve(
    subject: Model | Problem,
    solver: str | Solver = "auto",
    *,
    constraints: Sequence[Constraint] = (),
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Result:
    """Solve a Model or a Problem, and check the answer apart from the solver.

    Parameters
    ----------
    subject
        A Model, such as `load_case` returns, or a Problem.
    solver
        A name from ``optim solvers``, such as ``"scipy"`` or ``"cvxpy:SCS"``, or a Solver.
    constraints
        Your own, added to the Model's Problem.
    time_limit
        The most wall time to take, in seconds. Past it the Result is ``failed``, and ``certificate["best_found"]``
        holds the variables at the best feasible point that was seen, or ``None``.
    workers, executor
        Where Monte Carlo samples run: that many local processes (by default one a core), or your executor.

    Returns
    -------
    Result
        Look at its ``status``: an infeasible or unconverged case is a Result too, with a ``message`` and no design.

    Raises
    ------
    InputError, UnsupportedProblem
        For bad input, and for a solver that cannot take the Problem.
    """
    if not isinstance(subject, Model | Problem):
        raise InputError(f"solve takes a Model or a Problem, not {subject!r:.60}; read a case with load_case")
    route = Route(solver)
    case, warnings = record_of(subject) if isinstance(subject, Model) else ({}, [])
    where = using(Workers(workers, executor)) if workers is not None or executor else nullcontext()
    best_found = None
    try:
        with limited_to(time_limit), obeying(Request(solver, constraints)), where, ticking(route.state):
            solution, findings, on_bounds = _answer(subject, route, constraints)
    except ConvergenceError as error:
        infeasible = isinstance(error.partial, Solution) and error.partial.status == "infeasible"
        solution, findings, on_bounds = _unsolved("infeasible" if infeasible else "failed", str(error))
    except OutOfTime:
        if not seconds_left():
            raise  # the limit is that of a solve which called this one
        best_found = _best_found(subject, route)
        seen = "the best feasible point is in the certificate" if best_found else "no feasible point was found"
        message = f"the time limit of {time_limit:g} s passed before the answer was checked; {seen}"
        solution, findings, on_bounds = _unsolved("failed", message)

    return Result(
        model=subject.model if isinstance(subject, Model) else "problem",
        solver=route.label,
        status=solution.status,
        message=solution.message,
        objective=solution.objective if findings.objective is None else findings.objective,
        seconds=route.seconds,
        design=findings.design,
        metrics=findings.metrics,
        tables=Tables(findings.tables),
        charts=tuple(findings.charts),
        warnings=tuple(dict.fromkeys([*warnings, *solution.warnings, *findings.warnings])),
        certificate={
            "optimality": solution.optimality,
            "gap": solution.gap,
            "stationarity": solution.stationarity,
            "max_violation": solution.max_violation,
            "multipliers": solution.multipliers if findings.multipliers is None else findings.multipliers,
            "on_bounds": on_bounds,
            "best_found": best_found,
        },
        case=case,
        versions=versions(route.label),
        summary=findings.summary,
        quantities=cast(Quantities, findings.quantities),  # the Result reads the pairs and their patterns
        question=findings.question,
        mathematics=findings.mathematics,
        notation=findings.notation,
        sources=findings.sources,
    )
