"""`solve`: from a Model or Problem to a Result."""

import platform
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from importlib import metadata

import numpy as np

from ..errors import ConvergenceError, InputError
from ..frozen import flatten
from ..modelling.findings import Findings
from ..modelling.model import Model
from ..modelling.record import record_of
from ..modelling.refinement import Request, converge, obeying
from ..problem import Choice, Constraint, Problem, Solution, Solver
from ..problem.routing import Route
from ..report.outcome import Tables
from ..results.result import Result
from ..version import VERSION
from ..workers import Workers, using

_LIBRARIES = {"cvxpy": ("cvxpy", "clarabel", "highspy"), "pyomo": ("pyomo", "pounce-solver", "highspy")}


def _on_bounds(problem: Problem, solution: Solution, findings: Findings) -> dict[str, str]:
    """The scalar variables of the design that lie on a bound, and which."""
    found, design = {}, flatten(findings.design)
    for variable in problem.variables:
        if isinstance(variable, Choice) or variable.size or design.get(variable.name) is None:
            continue
        if variable.lower != variable.upper:
            for side in ("lower", "upper"):
                value = solution.values[variable.name]
                if abs(value - getattr(variable, side)) <= 1e-6 * max(abs(value), float(np.max(variable.scale))):
                    found[variable.name] = side
    return found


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
    workers: int | None = None,
    executor: Executor | None = None,
) -> Result:
    """Solve a Model or a Problem, and check the answer apart from the solver.

    Parameters
    ----------
    solver
        A name from ``optim solvers``, such as ``"scipy"`` or ``"cvxpy:SCS"``, or a Solver.
    constraints
        Your own, added to the Model's Problem.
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
    route, findings, bounds = Route(solver), Findings({}), {}
    case, warnings = record_of(subject) if isinstance(subject, Model) else ({}, [])
    try:
        with (
            obeying(Request(solver, constraints)),
            using(Workers(workers, executor)) if workers is not None or executor else nullcontext(),
        ):
            problem, solution = converge(subject, route, constraints)
            if solution.status == "optimal":
                findings = (
                    subject.report(problem, solution) if isinstance(subject, Model) else Findings(solution.values)
                )
                bounds = _on_bounds(problem, solution, findings)
    except ConvergenceError as error:
        infeasible = isinstance(error.partial, Solution) and error.partial.status == "infeasible"
        solution = Solution("infeasible" if infeasible else "failed", message=str(error))

    if solution.status != "optimal":
        solution = Solution(solution.status, message=solution.message, warnings=solution.warnings)
    elif findings.local:
        solution = replace(solution, optimality="local", gap=None)
    warnings += [f"the optimum lies on the {side} bound of {name}" for name, side in bounds.items()]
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
            "on_bounds": bounds,
        },
        case=case,
        versions=versions(route.label),
    )
