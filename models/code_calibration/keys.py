"""The keys of a code-calibration case."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from optim.inputs.fields import FLAT, Columns, Expression, Name, Number, Positive, Samples, Whole, refuse
from optim.inputs.random_variables import Correlation
from optim.modelling.cases import InnerCase
from optim.modelling.model import Model

from .sections import AnyVariable, Factor, Nominal

_COST_REQUIRES = ("case",)
_COST_TAKES = (*_COST_REQUIRES, "criterion")
_RELIABILITY_REQUIRES = ("limit_state", "variables", "target_index")
_RELIABILITY_TAKES = (
    *_RELIABILITY_REQUIRES,
    "penalty",
    "asymmetry",
    "min_index",
    "companions",
    "correlations",
    "nominal",
    "verify_samples",
    "reference_years",
    "target_shifts",
)


class CalibrationKeys(Model):
    """What a case says. `CodeCalibration` adds what is done with it."""

    model: Literal["code-calibration"] = "code-calibration"
    objective: Literal["expected-cost", "target-reliability", "worst-regret"]
    """What is made least: the situations' weighted cost, the weighted penalty on their distance from a target
    reliability index, or the most by which any situation's cost exceeds its own least cost."""
    situations: Columns | None = None
    """The design situations, a row each: columns typed in, or the path of a table. A column holds numbers for the
    formulas, text for categories, or a dotted key of `case`. The column `weight` is optional, and is scaled to sum to
    one. By default there is one situation."""
    format: Annotated[dict[Name, Expression], FLAT, Field(min_length=1)]
    """The code's design rules, as formulas of the factors and the columns. For a cost objective they give each design
    variable of `case`, and may use its keys. For target reliability they give quantities of the limit state, and may
    use earlier entries and `nominal.NAME`."""
    factors: Annotated[dict[Name, Factor], Field(min_length=1)]
    """The numbers in the format that are to be chosen, by name."""
    step: Positive | None = None
    """Every factor must be a multiple of this, such as 0.05. The best on that grid is often not the rounded optimum."""

    case: InnerCase | None = None
    """For a cost objective, the cost model that prices a design: a path, a bundled case's name, or a table of keys."""
    criterion: Literal["weighted-cost", "worst-regret"] = "weighted-cost"
    """With the objective "expected-cost", "worst-regret" here is the same as making that the objective."""

    limit_state: Expression | None = None
    """For target reliability, a formula of the variables, the format's entries and the columns. Failure is below
    zero."""
    variables: Annotated[dict[Name, AnyVariable], Field(min_length=1)] | None = None
    """The random variables of the limit state, by name. A load with no time of its own is its largest value in the
    reference period."""
    target_index: Expression | None = None
    """The reliability index to aim at, over the reference period: a number, or a formula of the columns."""
    penalty: Literal["squared", "asymmetric"] = "squared"
    """What an index d above the target is charged: d², or c d + exp(−c d) − 1, which charges more for too little safety
    than for too much."""
    asymmetry: Annotated[Positive, Field(le=20)] = 4.35
    """The c of the asymmetric penalty, for each unit of the index."""
    min_index: Number | None = None
    """The least reliability index that any situation may have, in any load combination. By default there is none."""
    companions: dict[Name, AnyVariable] = Field(default_factory=dict)
    """A load's value while another has its largest, by the load's name. It is derived for a load that has
    `renewals_per_year` and for an earthquake, unless it is given here."""
    correlations: tuple[Correlation, ...] = ()
    """Correlations between pairs of variables. By default the variables are independent."""
    nominal: dict[Name, Nominal] = Field(default_factory=dict)
    """The value that the code takes for a variable, in its unit: a formula of the columns, or a fractile."""
    verify_samples: Samples | None = None
    """Checks each situation's index with this many samples, and warns where FORM's is over 0.1 away. Loads that have
    `renewals_per_year` are simulated through time."""
    seed: Whole = 0
    """The seed of those samples."""
    reference_years: Positive | None = None
    """The period to which the reliability index refers, in years. Loads that have `years` or `renewals_per_year`
    need it."""
    target_shifts: Annotated[tuple[Number, ...], Field(max_length=20)] = (-0.5, 0.5)
    """The factors are also calibrated, without steps, with the target index moved by each of these. An empty list saves
    that time."""

    plot_against: Name | None = None
    """The column along the horizontal axis of the plot of situations. By default it is the load ratio: a column with
    "ratio" in its name, or else the column of numbers in the formulas that takes the most values."""
    plot_by: Name | None = None
    """The column whose categories each get a line in that plot. By default they are those of the text columns."""

    @model_validator(mode="after")
    def _keys_suit_the_objective(self) -> Self:
        on_reliability = self.objective == "target-reliability"
        required = _RELIABILITY_REQUIRES if on_reliability else _COST_REQUIRES
        foreign = _COST_TAKES if on_reliability else _RELIABILITY_TAKES
        fields = type(self).model_fields
        changed = [key for key in foreign if getattr(self, key) != fields[key].get_default(call_default_factory=True)]
        refuse(
            *((getattr(self, key) is None, f"objective = {self.objective!r} needs {key}") for key in required),
            *((True, f"{key} does not go with objective = {self.objective!r}") for key in changed),
        )
        return self
