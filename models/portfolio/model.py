"""One alternative for each of many buildings, under a budget."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim import limits
from optim.arrays import Array, floats
from optim.errors import InputError
from optim.inputs.fields import Columns, Name, NonNegative, Positive, exactly_one, refuse, table_of
from optim.modelling.cases import InnerCase
from optim.modelling.findings import Chart, Findings
from optim.modelling.model import Discounted
from optim.problem import Choice, Constraint, Problem, Solution, Table
from optim.problem.discrete import upgrade_path
from optim.reliability import annuity

from ..life_cycle import LifeCycle

_MOST_CURVE_POINTS = 400


@dataclass(frozen=True)
class _Options:
    """A row a building and a column an alternative; NaN where a building has fewer than the rest."""

    buildings: list[str]
    names: list[list[str]]
    initial: Array
    life_cycle: Array

    @cached_property
    def benefits(self) -> Array:
        """The life-cycle cost saved against each building's cheapest alternative."""
        cheapest = self.initial == np.nanmin(self.initial, axis=1, keepdims=True)
        return floats(np.where(cheapest, self.life_cycle, np.inf).min(axis=1, keepdims=True) - self.life_cycle)


class Portfolio(Discounted):
    """The alternatives that save most over their lives, for initial costs that sum to at most ``budget``.

    They come from the table ``alternatives``, or from ``buildings``, each of which is a life-cycle case.
    """

    model: Literal["portfolio"] = "portfolio"
    budget: NonNegative
    alternatives: Columns | None = None
    buildings: Annotated[dict[Name, InnerCase], Field(min_length=1)] | None = None
    service_life_years: Positive | None = None
    gap: Annotated[Positive, Field(ge=1e-9, le=0.1)] = 1e-4

    def problem(self) -> Problem:
        """Maximise the benefit: a multiple-choice knapsack."""
        options = self._options
        count, width = options.initial.shape
        # What costs more to build and saves nothing is never chosen.
        choice = Choice("alternative", range(width), size=count, allowed=options.benefits >= 0)
        budget = Constraint("budget", Table("alternative", options.initial), upper=self.budget)
        return Problem([choice], Table("alternative", options.benefits), [budget], sense="maximise", gap=self.gap)

    def _rows(self) -> tuple[list[str], list[str], Array, Array]:
        if self.alternatives is None:
            cases = {name: case for name, case in (self.buildings or {}).items() if isinstance(case, LifeCycle)}
            pairs = [(name, *each) for name, case in cases.items() for each in case.alternatives.items()]
            scores = np.concatenate([case.scores for case in cases.values()])
            return [p[0] for p in pairs], [p[1] for p in pairs], floats([p[2].initial_cost for p in pairs]), scores
        table = table_of(self.alternatives, "alternatives")
        initial = floats(table.numbers("initial_cost"))
        if table.find("life_cycle_cost"):
            whole = floats(table.numbers("life_cycle_cost"))
        else:
            annual = floats(table.numbers("annual_loss"))
            refuse((not self.service_life_years, "a table of annual_loss needs service_life_years"))
            self.require_rate(positive=False)
            whole = initial + annual * annuity(self.continuous_rate, self.service_life_years or 0.0)
        if (wrong := (initial < 0) | (whole < initial)).any():
            raise InputError(
                f"{table.source}, {table.places[int(wrong.argmax())]}: its initial cost or its loss is negative"
            )
        return table.labels("building"), table.labels("alternative"), initial, whole

    @cached_property
    def _options(self) -> _Options:
        buildings, alternatives, initial, whole = self._rows()
        names: dict[str, list[str]] = {}
        columns = []
        for building, alternative in zip(buildings, alternatives, strict=True):
            if alternative in (known := names.setdefault(building, [])) or not (building and alternative):
                raise InputError(
                    f"the building {building!r} has the alternative {alternative!r} twice, or a name is empty"
                )
            columns.append(len(known))
            known.append(alternative)
        if len(names) * (max(columns) + 1) > limits.SAMPLES:
            raise InputError(f"buildings × alternatives is over the limit of {limits.SAMPLES:,}")
        rows = {name: row for row, name in enumerate(names)}
        costs = np.full((2, len(names), max(columns) + 1), np.nan)
        costs[:, [rows[name] for name in buildings], columns] = initial, whole
        return _Options(list(names), list(names.values()), *costs)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        exactly_one(alternatives=self.alternatives, buildings=self.buildings)
        for name, case in (self.buildings or {}).items():
            refuse((not isinstance(case, LifeCycle), f"buildings.{name} must be a life-cycle case"))
        if self.alternatives is not None:
            _ = self._options
        return self

    def report(self, problem: Problem, solution: Solution) -> Findings:
        options = self._options
        picked = np.arange(len(options.buildings)), solution.values["alternative"].astype(int)
        names = [each[pick] for each, pick in zip(options.names, picked[1], strict=True)]
        initial, whole, benefit = options.initial[picked], options.life_cycle[picked], options.benefits[picked]
        budgets, benefits, _ = upgrade_path(options.initial, options.benefits)
        kept = np.unique(np.linspace(0, len(budgets) - 1, _MOST_CURVE_POINTS).astype(int))
        chart = Chart(
            "benefit_curve",
            "benefit_curve",
            "budget",
            ["benefit"],
            title="Benefit against budget",
            x_label="budget",
            y_label="life-cycle cost saved",
            mark=initial.sum(),
        )
        return Findings(
            design={"alternative": dict(zip(options.buildings, names, strict=True))},
            metrics={
                "benefit": benefit.sum(),
                "initial_cost": initial.sum(),
                "life_cycle_cost": whole.sum(),
                "upgraded": int((benefit > 0).sum()),
            },
            tables={
                "buildings": {
                    "building": options.buildings,
                    "alternative": names,
                    "initial_cost": initial,
                    "life_cycle_cost": whole,
                    "benefit": benefit,
                },
                "benefit_curve": {"budget": budgets[kept], "benefit": benefits[kept]},
            },
            charts=[chart],
        )
