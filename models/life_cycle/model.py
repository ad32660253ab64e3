"""The Model."""

from functools import cached_property
from typing import Self

from pydantic import model_validator

from optim.inputs.fields import refuse
from optim.modelling.decision import Appraisal, SimulatedAlternative, SimulatedDecision
from optim.modelling.findings import Findings
from optim.problem import Choice, Constraint, Problem, Solution, Table

from .assessment import Assessment
from .findings import findings
from .keys import LifeCycleKeys
from .rules import rules


class LifeCycle(LifeCycleKeys):
    """The one of ``alternatives`` whose cost over its life is least: in the mean, the tail, or by a utility."""

    def problem(self) -> Problem:
        """Choose the alternative of least life-cycle cost, among those that are safe enough."""
        appraisal = self._assessment.appraisal
        choice = Choice("alternative", appraisal.alternatives)
        cost = Table("alternative", appraisal.life_cycle_costs)
        constraints = []
        if self.max_individual_risk and appraisal.individual_risks is not None:
            risk = Table("alternative", appraisal.individual_risks)
            constraints.append(Constraint("max_individual_risk", risk, upper=self.max_individual_risk))
        return Problem([choice], cost, constraints, gap=1e-9)

    def report(self, problem: Problem, solution: Solution) -> Findings:
        return findings(self._assessment, solution.values["alternative"])

    def appraise(self) -> Appraisal:
        # The working is not kept, as a portfolio holds thousands of cases.
        return Assessment(self).appraisal

    def simulated(self) -> SimulatedDecision | None:
        if not self.simulation:
            return None
        alternatives = {}
        for name, dampers in self.layouts().items():
            alternative = self.alternatives[name]
            by_mean_loss = self.objective == "mean" and not alternative.insurance
            alternatives[name] = SimulatedAlternative(alternative.initial_cost, dampers, by_mean_loss)
        return SimulatedDecision(self.simulation, self.event_counts(), alternatives)

    @cached_property
    def _assessment(self) -> Assessment:
        return Assessment(self)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_rate(positive=False)
        refuse(*rules(self))
        self.layouts()
        return self
