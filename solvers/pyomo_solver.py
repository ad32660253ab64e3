"""Pyomo, with HiGHS for linear and integer Problems and POUNCE for nonlinear ones."""

import logging
import math
import os
from importlib import import_module
from typing import Any

import numpy as np

from optim.arrays import Array, floats
from optim.deadline import seconds_left
from optim.errors import InputError, UnsupportedProblem
from optim.problem import Attempt, Problem, ScaledProblem, Solver
from optim.problem.problem import bound
from optim.problem.solver import DISCRETE
from optim.problem.starts import best_of_starts
from optim.problem.terms import Function, Smooth, as_terms

from .highs import cost_gain, highs_options
from .pounce_callbacks import interior_options, local_search
from .pyomo_model import PyomoModel

_LINEAR_ENGINES = ("highs", "appsi_highs", "glpk", "cbc")


def _calls_python(problem: Problem) -> bool:
    """Whether it has a function that is no formula."""
    if "smooth" not in problem.features:
        return False
    problem = bound(problem)
    sums = [problem.objective, *(each.terms for each in problem.constraints)]
    functions = [term for terms in sums for term in as_terms(terms) if isinstance(term, Smooth)]
    return not all(isinstance(term, Function) and term.point_function.formula for term in functions)


class PyomoSolver(Solver):
    """A real Pyomo model. ``pyomo:ipopt`` and so on pick any solver that Pyomo finds."""

    name = "pyomo"
    summary = "HiGHS for linear and integer Problems, POUNCE for nonlinear ones; pyomo:NAME for another"
    features = frozenset({"integer", "choice", "log-sum", "smooth"})
    has_engines = True

    def refusal(self, problem: Problem) -> str | None:
        if "smooth" in problem.features and problem.features & DISCRETE:
            return "it does not take smooth evaluators together with whole numbers"
        if self.engine not in (None, "pounce") and _calls_python(problem):
            return "of Pyomo's solvers only POUNCE can call a Python evaluator back; the others take formulas"
        if problem.features & {"log-sum", "smooth"} and self.engine in _LINEAR_ENGINES:
            return f"{self.engine} takes linear Problems only"
        if problem.features & DISCRETE and self.engine in ("pounce", "ipopt"):
            return f"{self.engine} takes real variables only"
        return super().refusal(problem)

    def preference(self, problem: Problem) -> int:
        return 25 if problem.features == {"log-sum"} else 10

    def _engine(self, features: frozenset[str]) -> str:
        return self.engine or ("pounce" if features & {"log-sum", "smooth"} else "highs")

    def load(self, problem: Problem) -> None:
        engine = self._engine(problem.features)
        pyomo = import_module("pyomo.environ")
        if engine == "pounce":
            os.environ.setdefault("RUST_LOG", "pounce=warn")  # else it prints notes on its line search
            import_module("pounce")
            if self.engine or "smooth" not in problem.features:
                import_module("pyomo_pounce")
        elif engine == "highs":
            import_module("highspy")
        else:
            logging.getLogger("pyomo.opt").setLevel(logging.ERROR)  # it logs a traceback for an unknown name
            if not pyomo.SolverFactory(engine).available(exception_flag=False):
                raise InputError(f"Pyomo finds no solver {engine!r} here; install it, or use plain pyomo")

    def export(self, problem: Problem) -> Any:
        """The Problem as a ``ConcreteModel`` in the user's units."""
        if (_calls_python(problem) or problem.features - self.features) and (reason := self.refusal(problem)):
            raise UnsupportedProblem(f"Pyomo cannot express this Problem: {reason}")
        plain = ScaledProblem(problem, scaled=False)
        made = PyomoModel(plain, gain=plain.objective.unit, offset=plain.objective.offset)
        return made.model

    def run(self, problem: ScaledProblem) -> Attempt:
        gain = cost_gain(problem)
        if "smooth" not in problem.features:
            return self._solve(PyomoModel(problem, gain=gain), gain, problem.start)
        if self.engine is None or _calls_python(problem.assembly.problem):
            return best_of_starts(problem, local_search(PyomoModel(problem, gain=1.0, formulas=False)))
        made = PyomoModel(problem, gain=gain)
        return best_of_starts(problem, lambda start: self._solve(made, gain, start))

    def _solve(self, made: PyomoModel, gain: float, start: Array) -> Attempt:
        """Hand the model to one of Pyomo's own interfaces."""
        import pyomo.environ as pyomo

        problem = made.problem
        engine = self._engine(problem.features)
        whole = bool(problem.features & DISCRETE)
        made.move_to(start)
        if not whole and not hasattr(made.model, "dual"):
            made.model.dual = pyomo.Suffix(direction=pyomo.Suffix.IMPORT)
        solver = pyomo.SolverFactory("appsi_highs" if engine == "highs" else engine)
        try:
            results = solver.solve(made.model, load_solutions=False, **_settings(engine, problem))
            message = str(results.solver.termination_condition)
            if not len(results.solution) or message in ("infeasible", "unbounded", "infeasibleOrUnbounded"):
                return Attempt(None, message=message)
            results.solver.status = pyomo.SolverStatus.ok  # the check judges the point, whatever the solver thinks
            made.model.solutions.load_from(results)
        except Exception as error:  # Pyomo's interfaces share no class of error
            return Attempt(None, message=f"{engine} raised {type(error).__name__}: {error}")
        point = floats([np.nan if each.value is None else each.value for each in made.variables])
        point = np.where(np.isnan(point), start, point)
        if whole:
            least = results.problem.lower_bound
            is_known = least is not None and np.isfinite(least)
            return Attempt(point, bound=least / gain if is_known else None, message=message)
        prices = floats([0.0 if row is None else made.model.dual.get(row, 0.0) for row in made.rows])
        return Attempt(point, prices / gain, message=message)


def _settings(engine: str, problem: ScaledProblem) -> dict[str, Any]:
    """The arguments of Pyomo's ``solve`` for an engine, with the time that is left."""
    if engine in ("pounce", "ipopt"):
        return {"options": interior_options()}
    settings: dict[str, Any] = {"options": highs_options(problem) if engine == "highs" else {}}
    if math.isfinite(left := seconds_left()):
        settings["timelimit"] = max(left, 1e-3) if engine == "highs" else math.ceil(left)
    return settings
