"""Calibration on cost. Each situation is the inner cost model with some keys changed.

A situation's regret is its cost under the code, less its own least cost. The code has the least weighted cost, or the
least worst regret, among those that keep every design within its situation's bounds and constraints.
"""

from collections.abc import Callable, Mapping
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
from optim.modelling.price import Price
from optim.modelling.record import record_of
from optim.problem import Constraint, Linear, Problem, Real, Smooth
from optim.problem.terms import Term

from .factors import Linearised
from .keys import CalibrationKeys
from .structures import PricedStructure
from .study import Assessment, Extras, Study

_WORST_REGRET = "worst regret"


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
    def structures(self) -> list[PricedStructure]:
        """The situations, each solved for its own optimum."""
        return [PricedStructure(case, self.situations.place(row)) for row, case in enumerate(self._cases)]

    @cached_property
    def least_costs(self) -> Array:
        """Each situation's cost when it is designed for itself."""
        return floats([structure.least_cost for structure in self.structures])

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
            designs.append(Linearised.stacked(parts))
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
        """What each situation limits, each one's regret, and the weighted regret."""
        terms: dict[Any, Linearised] = {}
        regrets = []
        for row, (structure, design) in enumerate(zip(self.structures, self._designs(point), strict=True)):
            check_time()
            terms["limited", row] = structure.limited(design)
            regrets.append(structure.regret(design))
        terms["regret"] = Linearised.stacked(regrets)
        terms["weighted regret"] = terms["regret"].weighted(self.situations.weights)
        return terms

    # The Problem

    def problem(self) -> Problem:
        term = self.factors.terms(self._terms)
        variables = self.factors.variables(self.factors.start)
        constraints = [each for row in range(len(self.situations)) for each in self._constraints(row, term)]
        weights = self.situations.weights
        at_stake = self.least_costs - [structure.fixed_cost for structure in self.structures]
        typical = 0.01 * float(weights @ np.abs(at_stake)) or 1e-6 * float(np.abs(self.least_costs).max()) or 1.0
        if not self.on_worst_regret:
            objective = [float(weights @ self.least_costs), term("weighted regret")]
            return self.factors.problem(variables, objective, constraints, scale=typical, starts=3)

        for row in np.flatnonzero(weights).tolist():
            excess: list[Term] = [term("regret", row), Linear(_WORST_REGRET, -1)]
            constraints.append(Constraint(f"regret in situation {row}", excess, upper=0, scale=typical))
        variables.append(Real(_WORST_REGRET, scale=typical, start=typical))
        return self.factors.problem(variables, Linear(_WORST_REGRET), constraints, scale=typical, starts=3)

    def _constraints(self, row: int, term: Callable[..., Smooth]) -> list[Constraint]:
        """A situation's own bounds and constraints, on the design that the code gives it."""
        return [
            Constraint(
                f"{limit.name} in situation {row}",
                term(("limited", row), position),
                lower=limit.lower,
                upper=limit.upper,
                scale=limit.scale,
                display=limit.display,
            )
            for position, limit in enumerate(self.structures[row].limits)
            if np.isfinite([limit.lower, limit.upper]).any()
        ]

    # The report

    def effects(self, point: Array, near: Array) -> Linearised:
        designs = self._designs(point)
        sizes = floats([structure.sizes for structure in self.structures])
        values = floats([design.values for design in designs]) / sizes
        slopes = floats([design.slopes for design in designs]) / sizes[..., None]
        return Linearised.stacked([Linearised(values[:, each], slopes[:, each]) for each in range(sizes.shape[1])])

    def deciding(self, point: Array) -> Array:
        """Those with weight, or with the worst regret where that is made least; and any whose constraints bind."""
        deciding = super().deciding(point)
        if self.on_worst_regret and not self.factors.stepped:
            regret = self._terms(point)["regret"].values
            deciding &= regret > 0.999 * regret[deciding].max() - 1e-9 * np.abs(self.least_costs)
        pairs = zip(self.structures, self._designs(point), strict=True)
        return np.asarray(deciding | [structure.is_limited_at(design) for structure, design in pairs])

    def assess(self, point: Array) -> Assessment:
        designs = floats([design.values for design in self._designs(point)])
        parts = self._parts_of_price(designs)
        total = parts["initial_cost"] + parts["expected_loss"]
        regret = total - self.least_costs
        weights = self.situations.weights
        metrics = {
            "total_cost": weights @ total,
            "mean_regret": weights @ regret,
            "worst_regret": regret[weights > 0].max(),
            **{name: weights @ values for name, values in parts.items()},
        }
        by_name = dict(zip(self.format_keys, designs.T, strict=True))
        relative = regret / np.where(self.least_costs == 0, np.nan, self.least_costs)
        columns = by_name | {"total_cost": total, "regret": regret, "relative_regret": relative} | parts
        return Assessment(by_name, regret, regret, metrics, columns)

    def _parts_of_price(self, designs: Array) -> dict[str, Array]:
        """Each situation's costs, and its failure rate where the case has one. NaN outside its bounds."""
        unpriced = Price(initial_cost=np.nan, expected_loss=np.nan, failure_rate=np.nan)
        prices = [each.price(design) or unpriced for each, design in zip(self.structures, designs, strict=True)]
        parts = {
            "initial_cost": floats([price.initial_cost for price in prices]),
            "expected_loss": floats([price.expected_loss for price in prices]),
        }
        if all(price.failure_rate is not None for price in prices):
            parts["failure_rate"] = floats([price.total_failure_rate for price in prices])
        return parts

    def extras(self, point: Array) -> Extras:
        best_designs = floats([structure.best_design for structure in self.structures])
        columns = {f"optimal_{name}": values for name, values in zip(self.format_keys, best_designs.T, strict=True)}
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
            design = structure.named(structure.best_design)
            notes = structure.model.findings(design, structure.model.price(design)).warnings
            warnings += [f"situation {row}: {note}" for note in notes]
        return warnings
