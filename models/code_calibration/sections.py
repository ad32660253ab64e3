"""The sections of a code-calibration case."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, Tag, model_validator

from optim.arrays import Array, floats
from optim.functions.formulas import Formula
from optim.inputs import Spec
from optim.inputs.fields import BY_SHAPE, ONE, TABLE, Expression, Name, Number, Positive, Probability, refuse
from optim.inputs.hazards import HazardSection
from optim.inputs.random_variables import BY_ORIGIN, Family, FromPython, check_parameters, make_distribution
from optim.reliability import Distribution, LargestShaking


class Factor(Spec):
    """A factor's bounds, its value in the current code, and the step on which it must be printable."""

    min: Number
    max: Number
    current: Number | None = None
    step: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        refuse((self.min > self.max, f"min = {self.min:g} must not exceed max = {self.max:g}"))
        return self


class Variable(Spec):
    """A random variable whose parameters are numbers, or formulas of the situation's columns."""

    kind: Family
    value: Expression | None = None
    mean: Expression | None = None
    std: Expression | None = None
    cov: Expression | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        check_parameters(self.kind, self.value, self.mean, self.std, self.cov)
        return self

    def distribution(
        self, evaluate: Callable[[Formula], Array], labels: Callable[[str], Sequence[Any]]
    ) -> Distribution:
        given = {key: getattr(self, key) for key in ("value", "mean", "std", "cov")}
        return make_distribution(self.kind, **{key: each and evaluate(each) for key, each in given.items()})


class _BySite(Distribution):
    """In each situation, the distribution of that situation's site."""

    def __init__(self, sites: Sequence[tuple[Array, Distribution]]) -> None:
        self.sites = sites

    def _joined(self, function: Callable[[Distribution, Array], Any], argument: Any, parts: int) -> Array:
        argument = floats(argument) + np.zeros(len(self.sites[0][0]))
        joined = np.empty((parts, *argument.shape))
        for here, distribution in self.sites:
            joined[..., here] = function(distribution, argument[..., here])
        return joined

    def transform(self, u: Array) -> tuple[Array, Array]:
        x, slope = self._joined(lambda each, part: each.transform(part), u, 2)
        return x, slope

    def to_normal(self, x: Any) -> Array:
        return floats(self._joined(lambda each, part: each.to_normal(part), x, 1)[0])


class Earthquake(Spec):
    """``scale`` times the largest shaking in ``years``. ``site_column`` names a column that picks each site."""

    kind: Literal["earthquake"] = "earthquake"
    hazard: HazardSection
    years: Positive
    scale: Expression = Field(default=1.0, validate_default=True)
    site_column: Name | None = None

    def distribution(
        self, evaluate: Callable[[Formula], Array], labels: Callable[[str], Sequence[Any]]
    ) -> Distribution:
        scale = evaluate(self.scale)
        if self.site_column is None:
            return LargestShaking(self.hazard.curve, years=self.years, scale=scale)
        sites, parts = labels(self.site_column), []
        for site in dict.fromkeys(sites):
            here = np.array([each == site for each in sites])
            curve = self.hazard.model_copy(update={"site": site}).curve
            parts.append((here, LargestShaking(curve, years=self.years, scale=scale[here])))
        return _BySite(parts)


AnyVariable = Annotated[
    Annotated[Variable | Earthquake, Field(discriminator="kind"), Tag("<table>")] | FromPython, BY_ORIGIN
]


class Fractile(Spec):
    """A nominal value that is not exceeded with this probability."""

    fractile: Probability


Nominal = Annotated[Annotated[Expression, ONE] | Annotated[Fractile, TABLE], BY_SHAPE]


class Correlation(Spec):
    """The correlation coefficient of two variables."""

    between: tuple[Name, Name]
    value: Annotated[Number, Field(gt=-1, lt=1)]
