"""The Model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from pydantic import model_validator

from optim.modelling.findings import Findings
from optim.problem import Problem, Solution

from .expected_cost import ExpectedCost
from .findings import findings
from .keys import CalibrationKeys
from .steps import SteppedProblem
from .target_reliability import TargetReliability


class CodeCalibration(CalibrationKeys):
    """The ``factors`` for which the code's ``format`` does best over weighted design ``situations``."""

    def problem(self) -> Problem:
        """Minimise the weighted cost, the worst regret, or the weighted penalty, over the factors."""
        return self._study.problem()

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        if solution.status != "optimal":
            return None
        return self._study.refine(problem, self._study.factors.point(solution.values))

    def _best_found(self, problem: Problem, values: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
        """A stepped factor in its own unit, and not as a number of steps."""
        steps = problem.steps if isinstance(problem, SteppedProblem) else {}
        return values and {name: value * steps.get(name, 1) for name, value in values.items()}

    def report(self, problem: Problem, solution: Solution) -> Findings:
        return findings(self._study, self._study.factors.point(solution.values))

    @cached_property
    def _study(self) -> ExpectedCost | TargetReliability:
        return TargetReliability(self) if self.objective == "target-reliability" else ExpectedCost(self)

    @model_validator(mode="after")
    def _names_fit_together(self) -> Self:
        _ = self._study
        return self
