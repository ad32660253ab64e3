"""A Problem as a Pyomo model, and the bridge that lets POUNCE solve one that calls Python back."""

from typing import Any

import numpy as np

from optim.arrays import Array, floats
from optim.problem import Attempt, Choice, ScaledProblem
from optim.problem.scaled import Row
from optim.problem.terms import Evaluator

INTERIOR_OPTIONS = {"tol": 1e-9, "bound_relax_factor": 0.0, "max_iter": 500, "nlp_scaling_method": "none"}


def _side(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


class PyomoModel:
    """``model``, whose objective is ``offset + gain × the scaled one``, with its variables and rows in order."""

    def __init__(self, problem: ScaledProblem, *, gain: float, offset: float = 0.0) -> None:
        import pyomo.environ as pyomo

        self.problem, self.model = problem, pyomo.ConcreteModel()
        self.variables: list[Any] = []
        for name, block in problem.blocks.items():
            variable, span = block.variable, block.span
            scalar = variable.size is None and not isinstance(variable, Choice)
            domain = pyomo.Integers if problem.integer[span].any() else pyomo.Reals
            component = pyomo.Var(*([] if scalar else [range(span.stop - span.start)]), domain=domain)
            self._attach(name, component)
            self.variables += component.values()
        for each, lower, upper, start in zip(self.variables, problem.lower, problem.upper, problem.start, strict=True):
            each.bounds = _side(lower), _side(upper)
            each.set_value(float(start), skip_validation=True)

        sense = pyomo.minimize if gain > 0 else pyomo.maximize
        self.objective = pyomo.Objective(expr=offset + gain * self._expression(problem.objective), sense=sense)
        self._attach("objective", self.objective)
        self.rows = []
        for row in problem.rows:
            body = self._expression(row)
            relation = body == row.lower if row.lower == row.upper else (_side(row.lower), body, _side(row.upper))
            self.rows.append(pyomo.Constraint(expr=relation))
            self._attach(row.name, self.rows[-1])
        self._attach("choose_one", one_each := pyomo.ConstraintList())
        for entries in problem.choices:
            for options in entries:
                one_each.add(sum(self.variables[index] for index in options) == 1)

    def _attach(self, name: str, component: Any) -> None:
        while hasattr(self.model, name):
            name += "_"
        self.model.add_component(name, component)

    def _expression(self, row: Row) -> Any:
        import pyomo.environ as pyomo

        used = np.flatnonzero(row.linear).tolist() or [0]
        parts = [float(row.linear[index]) * self.variables[index] for index in used]
        for logs in row.logs:
            elements = zip(logs.weights.tolist(), logs.reference.tolist(), self.variables[logs.span], strict=True)
            parts += [weight * pyomo.log(1 + variable / reference) for weight, reference, variable in elements]
        parts += [self._external(function, row.name)(*self.variables) / row.unit for function in row.smooth]
        return pyomo.quicksum(parts)

    def _external(self, function: Evaluator, owner: str) -> Any:
        import pyomo.environ as pyomo

        def value_and_gradient(arguments: list[float], order: int, fixed: object) -> tuple[float, list[float], None]:
            value, gradient = function(self.problem.tidy(floats(arguments)))
            return value, floats(gradient).tolist(), None

        self._attach(f"{owner}_evaluator", external := pyomo.ExternalFunction(fgh=value_and_gradient))
        return external


def solve_with_callbacks(made: PyomoModel, start: Array) -> Attempt:
    """Run POUNCE on the Pyomo model's own expressions, valued and differentiated by Pyomo."""
    import pounce
    import pyomo.environ as pyomo
    from pyomo.core.expr.calculus.derivatives import Modes, differentiate

    def move(point: Array) -> None:
        for variable, value in zip(made.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def values(expressions: list[Any], point: Array) -> Array:
        move(point)
        return floats([pyomo.value(expression) for expression in expressions])

    def slopes(expressions: list[Any], point: Array) -> Array:
        move(point)
        return floats(
            [differentiate(each, wrt_list=made.variables, mode=Modes.reverse_numeric) for each in expressions]
        )

    def conditions(kind: str, expressions: list[Any]) -> dict[str, Any]:
        return {"type": kind, "fun": lambda at: values(expressions, at), "jac": lambda at: slopes(expressions, at)}

    equal = [row.body - row.lb for row in made.rows if row.equality]
    unequal = [row.body - row.lb for row in made.rows if row.has_lb() and not row.equality]
    unequal += [row.ub - row.body for row in made.rows if row.has_ub() and not row.equality]
    found = pounce.minimize(
        lambda point: float(values([made.objective.expr], point)[0]),
        start,
        jac=lambda point: slopes([made.objective.expr], point)[0],
        bounds=[variable.bounds for variable in made.variables],
        constraints=[conditions(kind, each) for kind, each in (("eq", equal), ("ineq", unequal)) if each],
        # A small first barrier keeps the search in the basin of its start.
        **INTERIOR_OPTIONS | {"mu_init": 1e-4, "max_iter": 200, "limited_memory_max_history": 20},
    )
    return Attempt(floats(found.x), message=str(found.message))
