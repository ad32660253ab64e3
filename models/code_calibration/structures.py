"""One situation of a calibration on cost: its cost model, and that model's costs and constraints at any design."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.modelling.cost_model import CostModel
from optim.modelling.price import Price
from optim.modelling.refinement import solve_inner
from optim.problem import Real, ScaledProblem

from .factors import Linearised


class Limit(NamedTuple):
    """The bounds of a design variable, or one row of a constraint. The fields are those of a `Constraint`."""

    name: str
    lower: float
    upper: float
    scale: float
    display: Callable[[float], float] = float


class PricedStructure:
    """A cost model, solved for its own optimum. A design is an array with a value for each of ``names``."""

    def __init__(self, model: CostModel, place: str) -> None:
        if any(type(each) is not Real or each.size for each in model.design_variables()):
            raise InputError(
                "the case's design must be continuous, with a number for each variable: a formula gives no choices, "
                "such as optional plateaus, and no whole numbers"
            )
        # The user's constraints are on the factors, which this model lacks.
        problem, optimum = solve_inner(model, f"the optimum of {place}", constrained=False)
        if type(model).refine is not CostModel.refine:  # its last Problem may be true only near its optimum
            problem = CostModel.problem(model)
        self.model = model
        self.names = [variable.name for variable in problem.variables]
        self.best_design = floats([optimum.values[name] for name in self.names])
        self.least_cost = optimum.objective
        #: A typical size of each design variable.
        self.sizes = np.where(self.best_design == 0, 1.0, np.abs(self.best_design))
        self._plain = ScaledProblem(problem, scaled=False)
        #: The part of its cost that no design changes.
        self.fixed_cost = self._plain.objective.offset

        #: What `limited` gives the values of: the design variables, and then the constraints.
        self.limits = list(map(Limit, self.names, self._plain.lower, self._plain.upper, self.sizes))
        displays = {constraint.name: constraint.display for constraint in problem.constraints}
        for row, scaled in zip(self._plain.rows, ScaledProblem(problem).rows, strict=True):
            display = displays.get(row.name) or displays[row.name.rpartition(".")[0]]
            self.limits.append(Limit(row.name, row.offset + row.lower, row.offset + row.upper, scaled.unit, display))

    def inside(self, design: Array) -> Array:
        """The nearest design within the bounds."""
        return floats(np.clip(design, self._plain.lower, self._plain.upper))

    def named(self, design: Array) -> dict[str, float]:
        """A design as its model takes it."""
        return dict(zip(self.names, design.tolist(), strict=True))

    def price(self, design: Array) -> Price | None:
        """The Price of a design; ``None`` outside the bounds, where a current code may put it."""
        inside = self.inside(design)
        return None if (np.abs(design - inside) > 1e-4 * np.abs(design)).any() else self.model.price(self.named(inside))

    def regret(self, design: Linearised) -> Linearised:
        """The cost of a design, less the least cost."""
        cost, gradient = self._plain.objective.evaluate(self.inside(design.values))
        return self._continued(floats([self.fixed_cost + cost - self.least_cost]), gradient[None], design)

    def limited(self, design: Linearised) -> Linearised:
        """The value of each of ``limits``."""
        values, jacobian = self._plain.evaluate_rows(self.inside(design.values))
        offsets = floats([row.offset for row in self._plain.rows])
        return Linearised.stacked([design, self._continued(offsets + values, jacobian, design)])

    def is_limited_at(self, design: Linearised) -> bool:
        """Whether a bound or a constraint binds."""
        pairs = zip(self.limits, self.limited(design).values, strict=True)
        return any(min(value - limit.lower, limit.upper - value) < 1e-4 * limit.scale for limit, value in pairs)

    def _continued(self, values: Array, jacobian: Array, design: Linearised) -> Linearised:
        """Outside the bounds, to which constraints then hold the design, values continue in a straight line."""
        beyond = design.values - self.inside(design.values)
        return Linearised(values + jacobian @ beyond, jacobian @ design.slopes)
