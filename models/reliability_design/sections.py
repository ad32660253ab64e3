"""The sections of a reliability-design case."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, Tag, model_validator
from scipy import special

from optim.functions.calling import argument_names
from optim.functions.formulas import Formula
from optim.inputs import Spec
from optim.inputs.fields import Expression, NonNegative, Number, Numbers, Positive, Probability, refuse
from optim.inputs.random_variables import (
    BY_ORIGIN,
    AnyFromPython,
    DiscreteVariable,
    FormulaVariable,
    make_distribution,
)
from optim.modelling.multiples import multiple, steps_to_reach, steps_within
from optim.reliability import Distribution


class _OfAllNames(Formula):
    """A Python function with ``**names``, which is given every name that it may use."""

    def __init__(self, source: Callable[..., Any]) -> None:
        self.source = source
        self.names = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _OfAllNames, (self.source,)


def _allow_all_names(value: Any) -> Any:
    is_function = callable(value) and not isinstance(value, Formula)
    return _OfAllNames(value) if is_function and argument_names(value) is None else value


#: An `Expression` that may also be a function of ``**names``, as suits a case with many variables.
OpenExpression = Annotated[Expression, BeforeValidator(_allow_all_names)]


class DesignVariable(Spec):
    """A value to be chosen: anywhere between two bounds, on a step between them, or from a list."""

    min: Number | None = None
    """The least value, in the variable's own unit."""
    max: Number | None = None
    """The greatest value, in the variable's own unit."""
    step: Positive | None = None
    """The value must be a whole multiple of this, in the variable's own unit. By default it is continuous."""
    choices: Numbers | None = None
    """The values to choose from, in place of min and max. The search also calls the functions between them."""
    start: Number | None = None
    """A first guess, in the variable's own unit. By default the bounds are scanned for one."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.choices is not None:
            refuse(
                ((self.min, self.max, self.step) != (None, None, None), "choices stand in place of min, max and step")
            )
        elif self.min is None or self.max is None:
            raise ValueError("give min and max, or choices")
        else:
            refuse((self.min > self.max, f"min = {self.min:g} must not exceed max = {self.max:g}"))
            refuse((self.lower > self.upper, f"no multiple of step = {self.step} lies between min and max"))
        least, greatest = self._stated_range
        is_outside = self.start is not None and not least <= self.start <= greatest
        refuse((is_outside, f"start = {self.start} must lie from {least:g} to {greatest:g}"))
        return self

    @property
    def _stated_range(self) -> tuple[float, float]:
        values = self.choices or [bound for bound in (self.min, self.max) if bound is not None]
        return min(values), max(values)

    @property
    def lower(self) -> float:
        """The least value that it may take."""
        least = self._stated_range[0]
        return multiple(steps_to_reach(least, self.step), self.step) if self.step else least

    @property
    def upper(self) -> float:
        """The greatest value that it may take."""
        greatest = self._stated_range[1]
        return multiple(steps_within(greatest, self.step), self.step) if self.step else greatest

    @property
    def options(self) -> list[float]:
        """The choices in rising order, each once."""
        return sorted(set(self.choices or ()))

    @property
    def values(self) -> list[float]:
        """Every value that a stepped or listed variable may take."""
        if not self.step:
            return self.options
        counts = range(round(self.lower / self.step), round(self.upper / self.step) + 1)
        return [multiple(count, self.step) for count in counts]

    @property
    def widest_gap(self) -> float:
        """The greatest distance between two neighbouring values; zero where it is continuous."""
        if self.lower == self.upper:
            return 0.0
        return self.step or float(np.diff(self.options).max(initial=0.0))


class DesignConstraint(Spec):
    """Bounds on a function of the design alone."""

    formula: Expression
    """A formula or function of the design variables."""
    min: Number | None = None
    """Its least value, in its own unit."""
    max: Number | None = None
    """Its greatest value, in its own unit."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        refuse(
            (self.min is None and self.max is None, "give min, max or both"),
            (self.min is not None and self.max is not None and self.min > self.max, "min must not exceed max"),
        )
        return self


class UncertainVariable(FormulaVariable):
    """A random variable whose parameters are numbers, or formulas of the design variables."""

    @property
    def parameters(self) -> dict[str, Formula]:
        """The parameters that are given, by key."""
        every = {"value": self.value, "mean": self.mean, "std": self.std, "cov": self.cov}
        return {key: formula for key, formula in every.items() if formula is not None}

    def distribution(self, design: Mapping[str, Any]) -> Distribution:
        """Its distribution at a design, or at arrays of designs."""
        given = {key: formula(design.__getitem__) for key, formula in self.parameters.items()}
        return make_distribution(self.kind, **dict.fromkeys(("value", "mean", "std", "cov")) | given)


AnyVariable = Annotated[
    Annotated[UncertainVariable | DiscreteVariable, Field(discriminator="kind"), Tag("<table>")] | AnyFromPython,
    BY_ORIGIN,
]


class Limit(Spec):
    """One way to fail, with a target, a loss, or both."""

    formula: OpenExpression
    """The limit state g, a formula or function of the random and design variables, in any unit. Failure is g < 0."""
    min_index: Annotated[Number, Field(ge=-8, le=30)] | None = None
    """The least reliability index. Give this or max_probability."""
    max_probability: Probability | None = None
    """The greatest probability of failure; a year's, in a case that discounts. Give this or min_index."""
    loss: Expression | None = None
    """What a failure costs, in the unit of cost: a number, or a formula of the design and of cost itself."""
    fatalities: Positive | None = None
    """The expected number of deaths in a failure, for life_safety."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        has_both = self.min_index is not None and self.max_probability is not None
        refuse((has_both, "give min_index or max_probability, not both"))
        return self

    @property
    def target_index(self) -> float | None:
        """Its target as an index, if it has one."""
        return self.min_index if self.max_probability is None else index_of(self.max_probability)


def index_of(probability: float) -> float:
    """The reliability index −Φ⁻¹(p)."""
    return float(-special.ndtri(probability))


class SystemTarget(Spec):
    """A bound on the probability that any limit state fails."""

    max_probability: Probability
    """The greatest probability that any fails; a year's, in a case that discounts."""


class Obsolescence(Spec):
    """The replacement of a structure that has not failed, but no longer serves."""

    rate: NonNegative
    """How many times a year that happens."""
    loss: Expression = Field(default="cost", validate_default=True)
    """What it costs, in the unit of cost: a number, or a formula of the design and of cost itself."""


class LifeSafety(Spec):
    """The marginal life-saving cost criterion."""

    value_of_life: Positive
    """What society is willing to pay to avert one death, in the unit of cost."""
    discount_rate: NonNegative
    """Society's continuous rate of discount, per year."""
