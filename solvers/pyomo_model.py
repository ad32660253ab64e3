"""A Problem as a Pyomo model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optim.arrays import floats
from optim.functions.expressions import OF_ONE, Operations, folded
from optim.functions.points import PointFunction
from optim.problem import Choice, ScaledProblem
from optim.problem.flat.assembly import Sum
from optim.problem.flat.curves import Curve
from optim.problem.flat.matrices import entries
from optim.problem.scaled import RowCurve


def _side(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


def _objects(items: list[Any]) -> Any:
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return array


def _operations() -> Operations:
    """A formula's functions for Pyomo. Those that it lacks are written with ones that every solver reads."""
    import pyomo.environ as pyomo

    of_one = {name: abs if name == "abs" else getattr(pyomo, name) for name in OF_ONE}
    of_two = {
        "min": lambda a, b: (a + b - abs(a - b)) / 2,
        "max": lambda a, b: (a + b + abs(a - b)) / 2,
        "hypot": lambda a, b: pyomo.sqrt(a**2 + b**2),
    }
    operations: dict[str, Callable[..., Any]] = {name: _each(function, 1) for name, function in of_one.items()}
    return operations | {name: folded(_each(function, 2)) for name, function in of_two.items()}


def _each(function: Callable[..., Any], count: int) -> Callable[..., Any]:
    """A function of scalars that also takes arrays of them, element by element."""
    of_arrays = np.frompyfunc(function, count, 1)

    def either(*arguments: Any) -> Any:
        if not any(isinstance(each, np.ndarray) for each in arguments):
            return function(*arguments)
        return of_arrays(*(each if isinstance(each, np.ndarray) else _objects([each]) for each in arguments))

    return either


class PyomoModel:
    """``model``, whose objective is ``offset + gain × the scaled one``.

    A formula becomes a Pyomo expression, unless ``formulas`` is off. Any other function is called back.

    Attributes
    ----------
    variables
        One for each entry of the scaled point.
    bodies, rows
        The expression and the constraint of each row. A row with no finite bound has ``None`` for a constraint.
    """

    def __init__(self, problem: ScaledProblem, *, gain: float, offset: float = 0.0, formulas: bool = True) -> None:
        import pyomo.environ as pyomo

        self.problem = problem
        self.formulas = formulas
        self.model = pyomo.ConcreteModel()
        self.variables: list[Any] = []
        self._add_variables()

        linear = self._linear_parts(problem.objective.linear[None])
        (body,) = self._with_curves(problem.assembly.objective, linear, floats([problem.objective.unit]))
        sense = pyomo.minimize if gain > 0 else pyomo.maximize
        self.objective = pyomo.Objective(expr=offset + gain * body, sense=sense)
        self._attach("objective", self.objective)

        self.bodies: list[Any] = []
        self.rows: list[Any] = []
        linear = self._linear_parts(problem.matrix)
        for total in problem.assembly.constraints:
            self.bodies += self._with_curves(total, linear[total.rows], problem.row_unit[total.rows])
            self._add_constraint(total)
        self._attach("choose_one", one_each := pyomo.ConstraintList())
        for choice in problem.choices:
            for options in choice:
                one_each.add(sum(self.variables[index] for index in options) == 1)

    def move_to(self, point: Any) -> None:
        """Give the variables the values of a scaled point."""
        for variable, value in zip(self.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _attach(self, name: str, component: Any) -> None:
        while hasattr(self.model, name):
            name += "_"
        self.model.add_component(name, component)

    def _add_variables(self) -> None:
        import pyomo.environ as pyomo

        problem = self.problem
        for name, block in problem.blocks.items():
            scalar = block.variable.size is None and not isinstance(block.variable, Choice)
            domain = pyomo.Integers if problem.integer[block.span].any() else pyomo.Reals
            component = pyomo.Var(*([] if scalar else [range(len(block.positions))]), domain=domain)
            self._attach(name, component)
            self.variables += component.values()
        for variable, lower, upper in zip(self.variables, problem.lower, problem.upper, strict=True):
            variable.bounds = _side(lower), _side(upper)
        self.move_to(problem.start)

    def _add_constraint(self, total: Sum) -> None:
        import pyomo.environ as pyomo

        def relation(model: Any, element: int = 0) -> Any:
            row = total.rows.start + element
            lower = _side(self.problem.row_lower[row])
            upper = _side(self.problem.row_upper[row])
            if lower is None and upper is None:
                return pyomo.Constraint.Skip
            return self.bodies[row] == lower if lower == upper else (lower, self.bodies[row], upper)

        if total.shape:
            self._attach(total.name, component := pyomo.Constraint(range(total.count), rule=relation))
            stated = dict(component.items())
            self.rows += [stated.get(element) for element in range(total.count)]
        else:
            self._attach(total.name, component := pyomo.Constraint(expr=relation(self.model)))
            self.rows.append(component)

    def _linear_parts(self, matrix: Any) -> list[Any]:
        """An expression for each row of a matrix, of its entries that are not zero."""
        from pyomo.core.expr import LinearExpression, MonomialTermExpression

        terms: list[list[Any]] = [[] for _ in range(matrix.shape[0])]
        for row, column, value in zip(*(each.tolist() for each in entries(matrix)), strict=True):
            terms[row].append(MonomialTermExpression((value, self.variables[column])))
        # Pyomo refuses a constraint that has no variable.
        return [LinearExpression(each or [MonomialTermExpression((0.0, self.variables[0]))]) for each in terms]

    def _with_curves(self, total: Sum, linear: list[Any], units: Any) -> list[Any]:
        """The rows of a sum: their linear parts, plus its log-sums and functions."""
        import pyomo.environ as pyomo

        if not (total.logs or total.curves):
            return linear
        logs = []
        for each in total.logs:
            references = each.reference / self.problem.scale[each.span]
            elements = zip(each.weights.tolist(), references.tolist(), self.variables[each.span], strict=True)
            logs += [weight * pyomo.log(1 + variable / reference) for weight, reference, variable in elements]
        curves = [self._elements(curve, total.name) for curve in total.curves]
        bodies = []
        for element, unit in enumerate(units.tolist()):
            parts = logs + [curve[element if len(curve) > 1 else 0] for curve in curves]
            bodies.append(linear[element] + pyomo.quicksum(parts) / unit)
        return bodies

    def _elements(self, curve: Curve, owner: str) -> list[Any]:
        """An expression for each element of a function's value, in the user's units."""
        function = curve.point_function
        if self.formulas and function and function.formula:
            made = function.formula.rebuild(self._inputs(function), _operations())
            return list(made) if isinstance(made, np.ndarray) else [made]
        count = curve.shape[0] if curve.shape else 1
        return [self._called_back(RowCurve(curve, element, self.problem.scale), owner) for element in range(count)]

    def _inputs(self, function: PointFunction) -> dict[str, Any]:
        """Each variable of a formula in the user's units, and a choice as the number of its option."""
        inputs = {}
        for argument in function.arguments:
            block = self.problem.blocks[argument.name]
            scales = self.problem.scale[block.span].tolist()
            elements = [scale * each for scale, each in zip(scales, self.variables[block.span], strict=True)]
            if isinstance(block.variable, Choice):
                elements = list(_objects(elements).reshape(argument.size or 1, -1) @ floats(argument.labels or ()))
            elif argument.labels:  # a choice that branch and bound has made
                elements = [float(argument.labels[round(index)]) for index in self.problem.start[block.span]]
            inputs[argument.name] = elements[0] if argument.size is None else _objects(elements)
        return inputs

    def _called_back(self, function: RowCurve, owner: str) -> Any:
        import pyomo.environ as pyomo

        def answer(arguments: list[float], order: int, fixed: object) -> tuple[float, list[float] | None, None]:
            point = self.problem.tidy(floats(arguments))
            if not order:
                return function.value(point), None, None
            value, gradient = function(point)
            return value, gradient.tolist(), None

        self._attach(f"{owner}_evaluator", external := pyomo.ExternalFunction(fgh=answer))
        return external(*self.variables)
