"""The sections of a code-calibration case."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from optim.inputs import Spec
from optim.inputs.fields import BY_SHAPE, ONE, TABLE, Expression, Name, Number, Positive, Probability, refuse
from optim.inputs.hazards import HazardSection
from optim.inputs.random_variables import BY_ORIGIN, AnyFromPython, DiscreteVariable, FormulaVariable, is_object

_NumberOrByCategory = Annotated[Annotated[Number, ONE] | Annotated[dict[Name, Number], TABLE], BY_SHAPE]


class Factor(Spec):
    """A number in the code's format, which the calibration chooses."""

    min: _NumberOrByCategory
    """Its least value, in the unit that the format gives it. With `by`, it may be a table by category."""
    max: _NumberOrByCategory
    """Its greatest value, likewise. Where that equals `min`, the factor is held."""
    current: _NumberOrByCategory | None = None
    """Its value in the current code, likewise, for comparison. Give it for every free factor, or for none."""
    step: Positive | None = None
    """It must be a multiple of this, such as 0.01. By default it takes the case's `step`."""
    by: Name | None = None
    """A column of the situations, such as "material". The factor then has a value for each category in that column."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        tables = [key for key in ("min", "max", "current") if isinstance(getattr(self, key), Mapping)]
        refuse(*((self.by is None, f"{key} is a table of categories, so by must name their column") for key in tables))
        if not isinstance(self.min, Mapping) and not isinstance(self.max, Mapping):
            refuse((self.min > self.max, f"min = {self.min:g} must not exceed max = {self.max:g}"))
        return self


class Variable(FormulaVariable):
    """A random variable. Each parameter is a number, or a formula of the situations' columns."""

    renewals_per_year: Expression | None = None
    """Makes it a load that varies in time, and takes a new, independent value this many times a year."""
    years: Expression | None = None
    """The distribution is that of its largest value in this many years. By default it is that of one value."""


class Earthquake(Spec):
    """A load in proportion to the largest shaking in some years."""

    kind: Literal["earthquake"] = "earthquake"
    hazard: HazardSection
    """The site's hazard curve."""
    years: Positive
    """The load is the largest in this many years. The case's `reference_years`, where given, takes its place."""
    scale: Expression = Field(default=1.0, validate_default=True)
    """The load for one unit of the hazard's level: a number, or a formula of the situations' columns."""
    site_column: Name | None = None
    """A column of the situations that gives each one's site in the hazard file."""


_Described = Annotated[Variable | Earthquake | DiscreteVariable, Field(discriminator="kind"), Tag("<table>")]
OneVariable = Annotated[_Described | AnyFromPython, BY_ORIGIN]


class VariableByCategory(Spec):
    """A random variable that differs between the categories of a column."""

    by: Name
    """A column of the situations, such as "material"."""
    options: Annotated[dict[Name, OneVariable], Field(min_length=1)]
    """The variable for each category in that column."""


class Fractile(Spec):
    """A nominal value that is a fractile of its variable."""

    fractile: Probability
    """The probability that the nominal value is not exceeded."""
    years: Positive | None = None
    """The fractile is of the load's largest value in this many years. By default it is of the variable as given."""


_Fractile = Annotated[Fractile, TABLE]
OneNominal = Annotated[Annotated[Expression, ONE] | _Fractile, BY_SHAPE]


class NominalByCategory(Spec):
    """A nominal value that differs between the categories of a column."""

    by: Name
    """A column of the situations, such as "load"."""
    options: Annotated[dict[Name, OneNominal], Field(min_length=1)]
    """The nominal value for each category in that column."""


ByCategory = VariableByCategory | NominalByCategory


def _is_by_category(value: Any) -> bool:
    return isinstance(value, ByCategory) or (isinstance(value, Mapping) and ("by" in value or "options" in value))


def _form_of_variable(value: Any) -> str:
    if _is_by_category(value):
        return "<by>"
    return "<object>" if is_object(value) else "<table>"


def _form_of_nominal(value: Any) -> str:
    if _is_by_category(value):
        return "<by>"
    return "<table>" if isinstance(value, Mapping | Spec) else "<one>"


AnyVariable = Annotated[
    _Described | AnyFromPython | Annotated[VariableByCategory, Tag("<by>")], Discriminator(_form_of_variable)
]
Nominal = Annotated[
    Annotated[Expression, ONE] | _Fractile | Annotated[NominalByCategory, Tag("<by>")], Discriminator(_form_of_nominal)
]
