"""The Model."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.inputs.fields import FLAT, Columns, Expression, Name, Number, Positive, Samples, Whole, refuse
from optim.modelling.cases import InnerCase
from optim.modelling.findings import Chart, Findings
from optim.modelling.model import Model
from optim.problem import Problem, Solution

from .expected_cost import ExpectedCost
from .sections import AnyVariable, Correlation, Factor, Nominal
from .study import Study
from .target_reliability import TargetReliability

_PRICED = ("live-load", "defense-plateaus", "design-intensity")
_OWN_KEYS = {
    "expected-cost": ("case", "criterion"),
    "target-reliability": (
        "limit_state",
        "variables",
        "target_index",
        "penalty",
        "asymmetry",
        "min_index",
        "companions",
        "correlations",
        "nominal",
        "verify_samples",
    ),
}


class CodeCalibration(Model):
    """The ``factors`` for which the code's ``format`` does best over weighted design ``situations``."""

    model: Literal["code-calibration"] = "code-calibration"
    objective: Literal["expected-cost", "target-reliability"]
    situations: Columns | None = None
    format: Annotated[dict[Name, Expression], FLAT, Field(min_length=1)]
    factors: Annotated[dict[Name, Factor], Field(min_length=1)]
    step: Positive | None = None

    case: InnerCase | None = None
    criterion: Literal["weighted-cost", "worst-regret"] = "weighted-cost"

    limit_state: Expression | None = None
    variables: Annotated[dict[Name, AnyVariable], Field(min_length=1)] | None = None
    target_index: Expression | None = None
    penalty: Literal["squared", "asymmetric"] = "squared"
    asymmetry: Annotated[Positive, Field(le=20)] = 4.35
    min_index: Number | None = None
    companions: dict[Name, AnyVariable] = Field(default_factory=dict)
    correlations: tuple[Correlation, ...] = ()
    nominal: dict[Name, Nominal] = Field(default_factory=dict)
    verify_samples: Samples | None = None
    seed: Whole = 0

    def problem(self) -> Problem:
        """Minimise the weighted cost, the worst regret, or the weighted penalty, over the factors."""
        return self._study.problem()

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        return (
            self._study.refine(problem, self._study.factors_of(solution.values))
            if solution.status == "optimal"
            else None
        )

    @cached_property
    def _study(self) -> Study:
        return ExpectedCost(self) if self.objective == "expected-cost" else TargetReliability(self)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        required = _OWN_KEYS[self.objective][: 1 if self.objective == "expected-cost" else 3]
        others = [key for objective, keys in _OWN_KEYS.items() if objective != self.objective for key in keys]
        fields = type(self).model_fields
        changed = [key for key in others if getattr(self, key) != fields[key].get_default(call_default_factory=True)]
        refuse(
            *((getattr(self, key) is None, f"objective = {self.objective!r} needs {key}") for key in required),
            *((True, f"{key} does not go with objective = {self.objective!r}") for key in changed),
            (self.case and self.case.model not in _PRICED, f"case must be one of {', '.join(_PRICED)}"),
            (len({f.current is None for f in self.factors.values()}) > 1, "give current for every factor, or for none"),
        )
        _ = self._study
        return self

    def report(self, problem: Problem, solution: Solution) -> Findings:
        study = self._study
        factors = study.factors_of(solution.values)
        calibrated, (extra, warnings) = study.assess(factors), study.extras(factors)
        metrics, columns = calibrated.metrics | extra.metrics, calibrated.columns | extra.columns
        codes: dict[str, Any] = {"calibrated": list(factors.values())}
        compared = [study.compared]
        if current := {name: factor.current for name, factor in self.factors.items() if factor.current is not None}:
            before = study.assess(current)
            metrics |= {f"current_{key}": value for key, value in before.metrics.items()}
            compared.insert(0, f"current_{study.compared}")
            columns[compared[0]] = before.columns[study.compared]
            codes = {"current": list(current.values())} | codes
            if np.isnan(columns[compared[0]]).any():
                warnings.append("the current code gives a design outside the case's bounds, which has no cost")
        table = study.table
        labels = {h: table.words[h] for h, column in table.columns.items() if any(isinstance(c, str) for c in column)}
        labels = {"name" if header == "situation" else header: words for header, words in labels.items()}
        situations = {"situation": np.arange(len(table)), **labels, "weight": study.weights, **columns}
        return Findings(
            design=factors,
            metrics=metrics,
            tables={"factors": {"factor": list(factors), **codes}, "situations": situations},
            charts=[
                Chart(
                    "factors",
                    "factors",
                    "factor",
                    list(codes),
                    title="The code's factors",
                    x_label="",
                    y_label="factor",
                    kind="bars",
                ),
                Chart(
                    "situations",
                    "situations",
                    "situation",
                    compared,
                    title=f"The {study.compared} in each situation",
                    x_label="situation",
                    y_label=study.compared,
                    kind="points" if len(table) > 20 else "bars",
                ),
            ],
            warnings=warnings,
        )
