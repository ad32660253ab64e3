"""Pyomo, with HiGHS for linear and integer Problems and POUNCE for nonlinear ones."""

import logging
import os
from importlib import import_module
from typing import Any

import numpy as np

from optim.arrays import floats
from optim.errors import InputError, UnsupportedProblem
from optim.problem import Attempt, Problem, ScaledProblem, Solver
from optim.problem.solver import DISCRETE
from optim.problem.starts import best_of_starts

from .highs import cost_gain, highs_options
from .pyomo_model import INTERIOR_OPTIONS, PyomoModel, solve_with_callbacks


class PyomoSolver(Solver):
    """A real Pyomo model. ``pyomo:ipopt`` and so on pick any solver that Pyomo finds."""

    name = "pyomo"
    summary = "HiGHS for linear and integer Problems, POUNCE for nonlinear ones; pyomo:NAME for another"
    features = frozenset({"integer", "choice", "log-sum", "smooth"})
    has_engines = True

    def refusal(self, problem: Problem) -> str | None:
        if "smooth" in problem.features and problem.features & DISCRETE:
            return "it does not take smooth evaluators together with whole numbers"
        if "smooth" in problem.features and self.engine not in (None, "pounce"):
            return "of Pyomo's solvers only POUNCE can call a Python evaluator back"
        if "log-sum" in problem.features and self.engine in ("highs", "appsi_highs", "glpk", "cbc"):
            return f"{self.engine} takes linear Problems only"
        if problem.features & DISCRETE and self.engine in ("pounce", "ipopt"):
            return f"{self.engine} takes real variables only"
        return super().refusal(problem)

    def preference(self, problem: Problem) -> int:
        return 25 if problem.features == {"log-sum"} else 10

    def _engine(self, features: frozenset[str]) -> str:
        return self.engine or ("pounce" if features & {"log-sum", "smooth"} else "highs")

    def load(self, problem: Problem) -> None:
        engine, pyomo = self._engine(problem.features), import_module("pyomo.environ")
        if engine == "pounce":
            os.environ.setdefault("RUST_LOG", "pounce=warn")  # else it prints notes on its line search
            import_module("pounce" if "smooth" in problem.features else "pyomo_pounce")
        elif engine == "highs":
            import_module("highspy")
        else:
            logging.getLogger("pyomo.opt").setLevel(logging.ERROR)  # it logs a traceback for an unknown name
            if not pyomo.SolverFactory(engine).available(exception_flag=False):
                raise InputError(f"Pyomo finds no solver {engine!r} here; install it, or use plain pyomo")

    def export(self, problem: Problem) -> Any:
        """The Problem as a ``ConcreteModel`` in the user's units."""
        if reason := self.refusal(problem):
            raise UnsupportedProblem(f"Pyomo cannot express this Problem: {reason}")
        plain = ScaledProblem(problem, scaled=False)
        made = PyomoModel(plain, gain=plain.objective.unit, offset=plain.objective.offset)
        return made.model

    def run(self, problem: ScaledProblem) -> Attempt:
        import pyomo.environ as pyomo

        gain = cost_gain(problem)
        made = PyomoModel(problem, gain=gain)
        if "smooth" in problem.features:
            return best_of_starts(problem, lambda start: solve_with_callbacks(made, start))

        engine, whole = self._engine(problem.features), bool(problem.features & DISCRETE)
        if not whole:
            made.model.dual = pyomo.Suffix(direction=pyomo.Suffix.IMPORT)
        options = {"highs": highs_options(problem), "pounce": INTERIOR_OPTIONS, "ipopt": INTERIOR_OPTIONS}
        solver = pyomo.SolverFactory("appsi_highs" if engine == "highs" else engine)
        results = solver.solve(made.model, options=options.get(engine, {}), load_solutions=False)
        message = str(results.solver.termination_condition)
        if not len(results.solution) or message in ("infeasible", "unbounded", "infeasibleOrUnbounded"):
            return Attempt(None, message=message)
        results.solver.status = pyomo.SolverStatus.ok  # the check judges the point, whatever the solver thinks of it
        made.model.solutions.load_from(results)
        point = floats([np.nan if each.value is None else each.value for each in made.variables])
        point = np.where(np.isnan(point), problem.start, point)
        if whole:
            bound = results.problem.lower_bound
            return Attempt(point, bound=bound / gain if np.isfinite(bound or np.nan) else None, message=message)
        return Attempt(point, floats([made.model.dual.get(row, 0.0) for row in made.rows]), message=message)
