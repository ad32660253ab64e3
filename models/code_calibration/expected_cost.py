"""Calibration on expected cost: each situation is the inner case with some keys changed."""

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import floats
from optim.errors import InputError, suggest
from optim.frozen import flatten
from optim.functions.autodiff import chain, value_of
from optim.inputs import Spec
from optim.inputs.keys import cell_value, look_up
from optim.modelling.model import Model
from optim.modelling.record import record_of
from optim.modelling.refinement import solve_inner
from optim.problem import Constraint, Linear, Problem, Real, ScaledProblem, Solution
from optim.problem.scaled import Row

from .study import Assessment, Study

if TYPE_CHECKING:
    from .model import CodeCalibration


class _Situation:
    """One structure: its own Problem, evaluated at the design that a code gives."""

    def __init__(self, model: Model) -> None:
        self.model, self.problem = model, model.problem()
        if any(type(each) is not Real or each.size for each in self.problem.variables):
            raise InputError(
                "the case's design must be continuous: no optional plateaus, and not the published formulation"
            )
        self.plain, self.scaled = ScaledProblem(self.problem, scaled=False), ScaledProblem(self.problem)

    def value(self, row: Row, design: list[Any]) -> Any:
        """A row at a design. Outside the bounds, which constraints then hold it to, it continues in a straight line."""
        point = floats([value_of(each) for each in design])
        inside = np.clip(point, self.plain.lower, self.plain.upper)
        value, gradient = row.evaluate(inside)
        total = row.offset + value + gradient @ (point - inside)
        return sum((chain(each, 0.0, slope) for each, slope in zip(design, gradient, strict=True)), start=total)


class ExpectedCost(Study):
    """Least weighted cost, or least worst regret."""

    compared = "regret"

    def __init__(self, model: "CodeCalibration") -> None:
        super().__init__(model)
        assert model.case
        fields, table = type(model.case).model_fields, self.table
        keys = {
            header: header if "." in header and header.split(".")[0] in fields else header.lower()
            for header in table.columns
        }
        keys = {header: key for header, key in keys.items() if key.split(".")[0] in fields}
        self.cases = []
        for row, place in enumerate(table.places):
            changes = {key: cell_value(table.columns[h][row]) for h, key in keys.items() if table.columns[h][row] != ""}
            try:
                self.cases.append(model.case.replace(changes))
            except InputError as error:
                raise InputError(f"{table.source}, {place}: {error}") from None

        known = [*model.factors, *table.columns, *flatten(model.case.model_dump(mode="json"))]
        faults = [
            fault
            for key, formula in model.format.items()
            for fault in formula.unknown(
                f"format.{key}", partial(self._knows, sections_too=callable(formula.source)), known
            )
        ]
        used = {name for formula in model.format.values() for name in formula.names}
        headers = {table.find(name) for name in (*used, "weight")} | set(keys)
        for header, column in table.columns.items():
            if header not in headers and ("." in header or not any(isinstance(cell, str) for cell in column)):
                others = [name for name in ("weight", *known) if name != header]
                faults.append(
                    f"the column {header!r} is no key of the case, and no formula uses it; {suggest(header, others)}"
                )
        if faults := faults + self.name_faults(used):
            raise InputError("\n  ".join(faults))

    def _knows(self, name: str, sections_too: bool) -> bool:
        value = look_up(self.cases[0], name)
        return (
            name in self.model.factors
            or bool(self.table.find(name))
            or isinstance(value, int | float)
            or (sections_too and isinstance(value, Spec | tuple))
        )

    @cached_property
    def situations(self) -> list[_Situation]:
        return [_Situation(case) for case in self.cases]

    @cached_property
    def _keys(self) -> dict[str, str]:
        """For each design variable its key in the format: its name, or the last part of that."""
        names = list(self.situations[0].plain.blocks)
        keys = {name: name if name in self.model.format else name.rpartition(".")[2] for name in names}
        if set(keys.values()) != set(self.model.format):
            raise InputError(f"format must give exactly {', '.join(names)}; it gives {', '.join(self.model.format)}")
        return keys

    @cached_property
    def optima(self) -> list[Solution]:
        places = zip(self.cases, self.table.places, strict=True)
        return [
            solve_inner(case, f"the optimum of {self.table.source}, {place}", constrained=False)[1]
            for case, place in places
        ]

    def _design(self, row: int, factors: dict[str, Any]) -> list[Any]:
        def value(name: str) -> Any:
            if name in factors:
                return factors[name]
            found = look_up(self.cases[row], name)
            if (
                found is None
                or isinstance(found, str)
                or (self.table.find(name) and not isinstance(found, int | float))
            ):
                found = self.table.numbers(name)[row]
            return np.float64(found) if isinstance(found, int | float) else found

        return [self.require_finite(self.model.format[key](value), f"format.{key}", row) for key in self._keys.values()]

    def _evaluate(self, factors: dict[str, Any]) -> dict[Any, Any]:
        results: dict[Any, Any] = {"regret": 0.0}
        for row, (situation, weight) in enumerate(zip(self.situations, self.weights, strict=True)):
            design = self._design(row, factors)
            results |= {(row, name): value for name, value in zip(self._keys, design, strict=True)}
            results |= {(row, each.name): situation.value(each, design) for each in situation.plain.rows}
            results[row] = situation.value(situation.plain.objective, design) - self.optima[row].objective
            results["regret"] = results["regret"] + weight * results[row]
        return results

    def problem(self) -> Problem:
        """Every situation's design keeps that situation's own bounds and constraints."""
        term, constraints = self.terms(self._evaluate), []
        for row, (situation, optimum) in enumerate(zip(self.situations, self.optima, strict=True)):
            for name, low, high in zip(self._keys, situation.plain.lower, situation.plain.upper, strict=True):
                bounds = {"lower": low, "upper": high, "scale": abs(optimum.values[name]) or 1.0}
                constraints.append(Constraint(f"{name} in situation {row}", term((row, name)), **bounds))
            for each, scaled in zip(situation.problem.constraints, situation.scaled.rows, strict=True):
                bounds = {"lower": each.lower, "upper": each.upper, "scale": scaled.unit}
                constraints.append(
                    Constraint(
                        f"{each.name} in situation {row}", term((row, each.name)), display=each.display, **bounds
                    )
                )
        least = floats([each.objective for each in self.optima])
        typical = 0.01 * float(self.weights @ (least - [each.plain.objective.offset for each in self.situations]))
        if self.model.criterion == "weighted-cost":
            return Problem(
                self.variables(), [float(self.weights @ least), term("regret")], constraints, scale=typical, starts=3
            )
        worst = Real("worst regret", scale=typical)
        for row in np.flatnonzero(self.weights).tolist():
            constraints.append(
                Constraint(f"regret in situation {row}", [term(row), Linear(worst.name, -1)], upper=0, scale=typical)
            )
        return Problem([*self.variables(), worst], Linear(worst.name), constraints, scale=typical, starts=3)

    def assess(self, factors: dict[str, float]) -> Assessment:
        results, rows = (
            self._evaluate({name: np.float64(value) for name, value in factors.items()}),
            range(len(self.cases)),
        )
        least, regret = floats([each.objective for each in self.optima]), floats([results[row] for row in rows])
        designs = {name: floats([results[row, name] for row in rows]) for name in self._keys}
        for row, situation in enumerate(self.situations):
            point = floats([column[row] for column in designs.values()])
            if (
                np.abs(point - np.clip(point, situation.plain.lower, situation.plain.upper)) > 1e-4 * np.abs(point)
            ).any():
                regret[row] = np.nan  # a current code may give a design for which the case has no cost
        metrics = {
            "total_cost": self.weights @ (least + regret),
            "mean_regret": self.weights @ regret,
            "worst_regret": regret[self.weights > 0].max(),
        }
        return Assessment(
            metrics, designs | {"total_cost": least + regret, "regret": regret, "relative_regret": regret / least}
        )

    def extras(self, factors: dict[str, float]) -> tuple[Assessment, list[str]]:
        least = floats([each.objective for each in self.optima])
        columns = {f"optimal_{name}": floats([each.values[name] for each in self.optima]) for name in self._keys}
        warnings = []
        for row, (situation, optimum) in enumerate(zip(self.situations, self.optima, strict=True)):
            warnings += record_of(situation.model)[1]
            warnings += [
                f"situation {row}: {note}" for note in situation.model.report(situation.problem, optimum).warnings
            ]
        return Assessment({"optimal_cost": self.weights @ least}, columns | {"optimal_cost": least}), warnings
