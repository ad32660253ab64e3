"""Calibration on cost. Each situation is the inner cost model with some keys changed.

A situation's regret is its cost under the code, less its own least cost. The code has the least weighted cost, or the
least worst regret, among those that keep every design within its situation's bounds and constraints.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.errors import InputError, suggest
from optim.frozen import flatten
from optim.functions.autodiff import value_of
from optim.inputs import Spec
from optim.inputs.keys import cell_value, look_up
from optim.modelling import cost_wording
from optim.modelling.cost_model import CostModel
from optim.modelling.record import record_of
from optim.modelling.refinement import solve_inner
from optim.problem import Constraint, Linear, Problem, Real, ScaledProblem
from optim.problem.scaled import Row
from optim.problem.terms import Term

from .factors import Linearised
from .keys import CalibrationKeys
from .study import Assessment, Extras, Study

WORST_REGRET = "worst regret"


class _Structure:
    """One situation: its cost model, that model's Problem, and its own optimum."""

    def __init__(self, model: CostModel, place: str) -> None:
        self.model = model
        if any(type(each) is not Real or each.size for each in model.design_variables()):
            raise InputError(
                "the case's design must be continuous, with a number for each variable: a formula gives no choices, "
                "such as optional plateaus, and no whole numbers"
            )
        self.problem, self.optimum = solve_inner(model, f"the optimum of {place}", constrained=False)
        if type(model).refine is not CostModel.refine:  # its last Problem may be true only near its optimum
            self.problem = CostModel.problem(model)
        self.plain = ScaledProblem(self.problem, scaled=False)
        self.names = [variable.name for variable in self.problem.variables]
        self.sizes = floats([abs(self.optimum.values[name]) or 1.0 for name in self.names])

    def inside(self, design: Array) -> Array:
        """The nearest design within the bounds."""
        return floats(np.clip(design, self.plain.lower, self.plain.upper))

    def value(self, row: Row, design: Linearised) -> Linearised:
        """A row at a design. Outside the bounds, which constraints then hold it to, it continues in a straight line."""
        inside = self.inside(design.values)
        value, gradient = row.evaluate(inside)
        total = row.offset + value + gradient @ (design.values - inside)
        return Linearised(floats([total]), gradient[None] @ design.slopes)

    def regret(self, design: Linearised) -> Linearised:
        """The cost of a design, less the least cost."""
        cost = self.value(self.plain.objective, design)
        return Linearised(cost.values - self.optimum.objective, cost.slopes)


class ExpectedCost(Study):
    """The least weighted cost, or the least worst regret."""

    measure = "regret"

    def __init__(self, keys: CalibrationKeys) -> None:
        super().__init__(keys)
        if not isinstance(keys.case, CostModel):
            raise InputError(
                f"case must be a cost model, which prices a design; {getattr(keys.case, 'model', '')!r} is not one"
            )
        self.case = keys.case
        self.on_worst_regret = "worst-regret" in (keys.objective, keys.criterion)
        self._case_keys = self._keys_in_headers()
        self._cases = [self._case_of(row) for row in range(len(self.situations))]
        self._check_names()

    def _keys_in_headers(self) -> dict[str, str]:
        """The columns that set a key of the case, and those keys."""
        fields = type(self.case).model_fields
        keys = {}
        for header in self.situations.table.columns:
            key = header if header.split(".")[0] in fields else header.lower()
            if key.split(".")[0] in fields:
                keys[header] = key
        return keys

    def _case_of(self, row: int) -> CostModel:
        cells = {key: self.situations.table.columns[header][row] for header, key in self._case_keys.items()}
        try:
            return self.case.replace({key: cell_value(cell) for key, cell in cells.items() if cell != ""})
        except InputError as error:
            raise InputError(f"{self.situations.place(row)}: {error}") from None

    def _check_names(self) -> None:
        keys = self.keys
        table = self.situations.table
        known = [*keys.factors, *table.columns, *flatten(self.case.model_dump(mode="json"))]
        faults = []
        for key, formula in keys.format.items():
            faults += formula.unknown(
                f"format.{key}", partial(self._knows, sections_too=callable(formula.source)), known
            )

        bearing = {*self.used_columns[0], *self.category_columns, *self.headers(["weight", keys.plot_against])}
        numeric = self.situations.number_columns
        for header in table.columns:
            if header not in bearing and ("." in header or header in numeric):
                hint = suggest(header, [name for name in ("weight", *known) if name != header])
                faults.append(f"the column {header!r} is no key of the case, and no formula uses it; {hint}")
        if faults := faults + self.shared_faults(self._names_in_format):
            raise InputError("\n  ".join(faults))

    @property
    def _names_in_format(self) -> list[str]:
        return [name for formula in self.keys.format.values() for name in formula.names]

    @property
    def used_columns(self) -> list[list[str]]:
        return [self.headers([*self._case_keys, *self._names_in_format])]

    def _knows(self, name: str, sections_too: bool) -> bool:
        if name in self.keys.factors or self.situations.table.find(name):
            return True
        value = look_up(self._cases[0], name)
        return isinstance(value, int | float) or (sections_too and isinstance(value, Spec | tuple))

    @cached_property
    def structures(self) -> list[_Structure]:
        """The situations, each solved for its own optimum."""
        return [_Structure(case, self.situations.place(row)) for row, case in enumerate(self._cases)]

    @cached_property
    def least_costs(self) -> Array:
        """Each situation's cost when it is designed for itself."""
        return floats([structure.optimum.objective for structure in self.structures])

    @cached_property
    def format_keys(self) -> dict[str, str]:
        """For each design variable its key in the format: its name, or the last part of that."""
        names = self.structures[0].names
        for row, structure in enumerate(self.structures):
            if structure.names != names:
                raise InputError(f"{self.situations.place(row)}: its design variables are not the first situation's")
        keys = {name: name if name in self.keys.format else name.rpartition(".")[2] for name in names}
        if set(keys.values()) != set(self.keys.format):
            raise InputError(f"format must give exactly {', '.join(names)}; it gives {', '.join(self.keys.format)}")
        return keys

    # From factors to costs

    def _designs(self, point: Array) -> list[Linearised]:
        """The design that a code gives each situation."""
        seeded = self.factors.seeded(point)
        designs = []
        for row in range(len(self.situations)):
            factors = {name: each[row] if np.ndim(each.value) else each for name, each in seeded.items()}
            parts = [self._apply(key, row, factors) for key in self.format_keys.values()]
            designs.append(Linearised(*map(np.concatenate, zip(*parts, strict=True))))
        return designs

    def _apply(self, key: str, row: int, factors: Mapping[str, Any]) -> Linearised:
        result = self.keys.format[key](lambda name: factors[name] if name in factors else self._given(name, row))
        if not np.isfinite(value_of(result)).all():
            raise self.situations.not_finite(f"format.{key}", row)
        return self.factors.linearised(result, np.array([row]))

    def _given(self, name: str, row: int) -> Any:
        """A name in the format that is no factor: a number of the situation's case, a column, or a section."""
        found = look_up(self._cases[row], name)
        if isinstance(found, int | float):
            return np.float64(found)
        if found is None or isinstance(found, str) or self.situations.table.find(name):
            return self.situations.numbers(name)[row]
        return found

    def _terms(self, point: Array) -> dict[Any, Linearised]:
        """Each situation's design, constraints and regret, and the weighted regret."""
        terms: dict[Any, Linearised] = {}
        regrets = []
        for row, (structure, design) in enumerate(zip(self.structures, self._designs(point), strict=True)):
            check_time()
            terms["design", row] = design
            terms |= {("constraint", row, each.name): structure.value(each, design) for each in structure.plain.rows}
            regrets.append(structure.regret(design))
        regret = terms["regret"] = Linearised(*map(np.concatenate, zip(*regrets, strict=True)))
        weights = self.situations.weights[None]
        return terms | {"weighted regret": Linearised(weights @ regret.values, weights @ regret.slopes)}

    # The Problem

    def problem(self) -> Problem:
        term = self.factors.terms(self._terms)
        variables = self.factors.variables(self.factors.start)
        constraints = [each for row in range(len(self.situations)) for each in self._constraints(row, term)]
        weights = self.situations.weights
        at_stake = self.least_costs - [structure.plain.objective.offset for structure in self.structures]
        typical = 0.01 * float(weights @ np.abs(at_stake)) or 1e-6 * float(np.abs(self.least_costs).max()) or 1.0
        if not self.on_worst_regret:
            objective = [float(weights @ self.least_costs), term("weighted regret")]
            return self.factors.problem(variables, objective, constraints, scale=typical, starts=3)

        for row in np.flatnonzero(weights).tolist():
            excess: list[Term] = [term("regret", row), Linear(WORST_REGRET, -1)]
            constraints.append(Constraint(f"regret in situation {row}", excess, upper=0, scale=typical))
        variables.append(Real(WORST_REGRET, scale=typical))
        return self.factors.problem(variables, Linear(WORST_REGRET), constraints, scale=typical, starts=3)

    def _constraints(self, row: int, term: Any) -> list[Constraint]:
        """A situation's own bounds and constraints, on the design that the code gives it."""
        structure = self.structures[row]
        constraints = []
        for position, name in enumerate(structure.names):
            lower = structure.plain.lower[position]
            upper = structure.plain.upper[position]
            if np.isfinite([lower, upper]).any():
                design = term(("design", row), position)
                size = structure.sizes[position]
                constraints.append(
                    Constraint(f"{name} in situation {row}", design, lower=lower, upper=upper, scale=size)
                )
        for own, scaled in zip(structure.problem.constraints, ScaledProblem(structure.problem).rows, strict=True):
            terms = term(("constraint", row, own.name))
            constraints.append(replace(own, name=f"{own.name} in situation {row}", terms=terms, scale=scaled.unit))
        return constraints

    # The report

    def effects(self, point: Array, near: Array) -> Linearised:
        designs = self._designs(point)
        sizes = floats([structure.sizes for structure in self.structures])
        values = floats([design.values for design in designs]) / sizes
        slopes = floats([design.slopes for design in designs]) / sizes[..., None]
        return Linearised(values.T.ravel(), np.concatenate(slopes.swapaxes(0, 1)))

    def deciding(self, point: Array) -> Array:
        """Those with weight, or with the worst regret where that is made least, and any that may bind a constraint."""
        deciding = super().deciding(point)
        terms = self._terms(point)
        if self.on_worst_regret and not self.factors.stepped:
            regret = terms["regret"].values
            deciding &= regret > 0.999 * regret[deciding].max() - 1e-9 * np.abs(self.least_costs)
        for row, structure in enumerate(self.structures):
            design = terms["design", row].values
            room = np.minimum(design - structure.plain.lower, structure.plain.upper - design) / structure.sizes
            for own in structure.problem.constraints:
                value = terms["constraint", row, own.name].values[0]
                room = np.append(room, min(value - own.lower, own.upper - value) / (own.scale or abs(value) or 1.0))
            deciding[row] |= room.min() < 1e-4
        return deciding

    def assess(self, point: Array) -> Assessment:
        designs = floats([design.values for design in self._designs(point)])
        prices = {key: np.full(len(designs), np.nan) for key in ("initial_cost", "expected_loss", "failure_rate")}
        for row, (structure, design) in enumerate(zip(self.structures, designs, strict=True)):
            inside = structure.inside(design)
            if (np.abs(design - inside) > 1e-4 * np.abs(design)).any():
                continue  # a current code may give a design for which the case has no cost
            price = structure.model.price(dict(zip(structure.names, inside.tolist(), strict=True)))
            prices["initial_cost"][row] = price.initial_cost
            prices["expected_loss"][row] = price.expected_loss
            prices["failure_rate"][row] = np.nan if price.failure_rate is None else price.total_failure_rate

        total = prices["initial_cost"] + prices["expected_loss"]
        if np.isnan(prices["failure_rate"][np.isfinite(total)]).any():
            del prices["failure_rate"]
        regret = total - self.least_costs
        weights = self.situations.weights
        metrics = {
            "total_cost": weights @ total,
            "mean_regret": weights @ regret,
            "worst_regret": regret[weights > 0].max(),
            **{key: weights @ values for key, values in prices.items()},
        }
        by_name = dict(zip(self.format_keys, designs.T, strict=True))
        relative = regret / np.where(self.least_costs == 0, np.nan, self.least_costs)
        columns = by_name | {"total_cost": total, "regret": regret, "relative_regret": relative} | prices
        return Assessment(by_name, regret, regret, metrics, columns)

    def extras(self, point: Array) -> Extras:
        columns = {
            f"optimal_{name}": floats([structure.optimum.values[name] for structure in self.structures])
            for name in self.format_keys
        }
        columns["optimal_cost"] = self.least_costs
        metrics = {"optimal_cost": self.situations.weights @ self.least_costs}
        return Extras(metrics, columns, [*self._rate_warning(point), *self._inner_warnings()])

    def _rate_warning(self, point: Array) -> list[str]:
        rates = floats(self.assess(point).columns.get("failure_rate", [0.0]))
        unsafe = cost_wording.fails_too_often(rates)
        if not unsafe.any():
            return []
        worst = int(np.nanargmax(rates))
        return [
            f"under this code {unsafe.sum()} of the situations have a failure rate above "
            f"{cost_wording.USUAL_FAILURE_RATE:g} a year; situation {worst} has {rates[worst]:.3g} "
            f"({cost_wording.how_often(rates[worst])}). Set case.max_failure_rate to cap it"
        ]

    def _inner_warnings(self) -> list[str]:
        """What each situation's model doubts of its inputs, and of its own optimum."""
        warnings = []
        for row, structure in enumerate(self.structures):
            check_time()
            warnings += record_of(structure.model)[1]
            design = {name: structure.optimum.values[name] for name in structure.names}
            notes = structure.model.findings(design, structure.model.price(design)).warnings
            warnings += [f"situation {row}: {note}" for note in notes]
        return warnings
