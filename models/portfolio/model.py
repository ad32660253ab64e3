"""The Model."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.errors import InputError
from optim.files import tables
from optim.files.names import require_one_spelling
from optim.files.source import DataFile, reading_once
from optim.inputs.fields import Columns, Name, NonNegative, Positive, exactly_one, refuse, table_of
from optim.modelling.cases import InnerCase
from optim.modelling.decision import Appraisal, Decision
from optim.modelling.findings import Findings
from optim.modelling.model import Discounted
from optim.modelling.record import record_of
from optim.problem import Choice, Constraint, Problem, Solution, Table
from optim.reliability import annuity
from optim.workers import progress

from .findings import findings
from .inventory import Building, Inventory, buildings_of, completed
from .options import Options, read_appraisals


class Portfolio(Discounted):
    """The alternatives that save most over their lives, for initial costs that sum to at most ``budget``.

    They come from the table ``alternatives``, from ``buildings``, or from one ``case`` and an ``inventory``.
    """

    model: Literal["portfolio"] = "portfolio"
    budget: NonNegative
    """The most that the chosen alternatives' initial costs may sum to, in money."""
    alternatives: Columns | None = None
    """A row for each alternative of each building, typed in as columns or in a file. The columns are building,
    alternative, initial_cost (money), life_cycle_cost (money) or annual_loss (money a year), and optionally
    fatalities_per_year."""
    buildings: Annotated[dict[Name, InnerCase], Field(min_length=1)] | None = None
    """A life-cycle case for each building, by name: its path, a bundled case's name, or its keys."""
    service_life_years: Positive | None = None
    """The time over which a table's annual_loss is counted, in years."""
    gap: Annotated[Positive, Field(ge=1e-9, le=0.1)] = 1e-4
    """The share by which the saving may fall short of the greatest possible, and still count as optimal."""
    inventory: Inventory | None = None
    """A row for each building, typed in as columns or in a file. The column building names it. Every other column is
    a dotted key of the case, in that key's unit. An empty cell keeps the case's value."""
    case: InnerCase | None = None
    """The life-cycle case that the inventory's buildings share: its path, a bundled case's name, or its keys."""

    def problem(self) -> Problem:
        """Maximise the saving: a multiple-choice knapsack."""
        options = self._options
        choice = Choice(
            "alternative", range(options.width), size=len(options.buildings), allowed=options.worth_considering
        )
        saving = Table("alternative", options.savings)
        budget = Constraint("budget", Table("alternative", options.initial_costs), upper=self.budget)
        return Problem([choice], saving, [*self._unmet_risk_limit(), budget], sense="maximise", gap=self.gap)

    def report(self, problem: Problem, solution: Solution) -> Findings:
        return findings(self._options, solution.values["alternative"].astype(int), self.budget)

    def _unmet_risk_limit(self) -> list[Constraint]:
        """The limit of the first building that cannot keep it, so that the result names it.

        Every other building is kept to its limit by the alternatives that it is allowed.
        """
        options = self._options
        unsafe = np.flatnonzero(options.never_safe)
        if not len(unsafe):
            return []
        appraisal = options.appraisals[unsafe[0]]
        assert appraisal.max_individual_risk
        risks = np.zeros(options.savings.shape)
        risks[unsafe[0], : len(appraisal.alternatives)] = appraisal.individual_risks
        name = f"max_individual_risk of {options.buildings[unsafe[0]]!r}"
        if len(unsafe) > 1:
            name += f" (the first of {len(unsafe):,} such buildings)"
        return [Constraint(name, Table("alternative", risks), upper=appraisal.max_individual_risk)]

    @cached_property
    def _options(self) -> Options:
        if self.alternatives is None:
            return Options(self._appraisals())
        table = table_of(self.alternatives, "alternatives")
        return Options(read_appraisals(table, self._life_cycle_costs(table)))

    def _life_cycle_costs(self, table: tables.Table) -> Array:
        if table.find("life_cycle_cost"):
            return floats(table.numbers("life_cycle_cost"))
        annual_losses = floats(table.numbers("annual_loss"))
        if not self.service_life_years:
            raise ValueError("a table of annual_loss needs service_life_years")
        self.require_rate(positive=False)
        present_losses = annual_losses * annuity(self.continuous_rate, self.service_life_years)
        return floats(table.numbers("initial_cost") + present_losses)

    @cached_property
    def _buildings(self) -> dict[str, Building]:
        if self.inventory is not None and isinstance(self.case, Decision):
            with reading_once():
                return buildings_of(self.inventory, self.case)
        return {name: Building(case, {}) for name, case in (self.buildings or {}).items() if isinstance(case, Decision)}

    def _appraisals(self) -> dict[str, Appraisal]:
        """A case that several buildings share is appraised once."""
        shared_cautions = record_of(self.case)[1] if self.case else []
        by_case: dict[int, Appraisal] = {}
        with progress("Appraising buildings", len(self._buildings)) as advance:
            for name, building in self._buildings.items():
                check_time()
                if id(building.case) not in by_case:
                    try:
                        appraisal = building.case.appraise()
                    except InputError as error:
                        raise InputError(f"the building {name!r}: {error}") from None
                    warnings = [*building.cautions(shared_cautions), *appraisal.warnings]
                    by_case[id(building.case)] = replace(appraisal, warnings=warnings)
                advance(1)
        return {name: by_case[id(building.case)] for name, building in self._buildings.items()}

    def further_files(self) -> tuple[DataFile, ...]:
        """The files that the inventory's cells name."""
        return tuple(dict.fromkeys(file for building in self._buildings.values() for file in building.files()))

    @field_validator("case", mode="wrap")
    @classmethod
    def _whole_case(cls, case: Any, validate: Callable[[Any], Any], info: ValidationInfo) -> Any:
        """The case may leave out what every row of the inventory gives, such as the site."""
        try:
            return validate(case)
        except ValidationError:
            inventory = info.data.get("inventory")
            if inventory is None or not isinstance(case, Mapping | str | os.PathLike):
                raise
        return completed(case, inventory)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        exactly_one(alternatives=self.alternatives, buildings=self.buildings, inventory=self.inventory)
        refuse(((self.case is None) != (self.inventory is None), "case and inventory go together"))
        cases = {f"buildings.{name}": case for name, case in (self.buildings or {}).items()}
        if self.case:
            cases["case"] = self.case
            for key in ("service_life_years", "discount_rate", "interest_rate"):
                refuse((getattr(self, key) is not None, f"with an inventory, {key} belongs in the case or in a column"))
        refuse(*((not isinstance(case, Decision), f"{key} must be a life-cycle case") for key, case in cases.items()))
        require_one_spelling(self.buildings or (), "the buildings")
        _ = self._buildings if self.alternatives is None else self._options
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _reading_each_file_once(cls, keys: Any, validate: Callable[[Any], Self]) -> Self:
        with reading_once():
            return validate(keys)
