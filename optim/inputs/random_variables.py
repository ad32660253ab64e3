"""Random variables in a case, and their correlations."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from ..arrays import floats
from ..errors import InputError, suggest
from ..reliability import distributions
from ..reliability.distributions import Distribution, FromScipy, as_distribution
from .fields import Expression, Name, Number, Numbers, Positive, Share, custom, exactly_one, refuse, same_length
from .spec import Spec

Family = Literal["fixed", "normal", "lognormal", "gumbel", "weibull", "gamma", "uniform", "frechet"]


def check_parameters(kind: str, value: Any, mean: Any, std: Any, cov: Any) -> None:
    """Refuse parameters that do not go with the family."""
    if kind == "fixed":
        if value is None or (mean, std, cov) != (None, None, None):
            raise ValueError("a fixed variable takes value, and nothing else")
    elif mean is None or value is not None:
        raise ValueError(f"a {kind} variable takes mean, with std or cov")
    else:
        exactly_one(std=std, cov=cov)


def make_distribution(kind: str, *, value: Any, mean: Any, std: Any, cov: Any) -> Distribution:
    """The distribution of a family, from numbers or arrays."""
    if kind == "fixed":
        return distributions.Fixed(value)
    made: Distribution = getattr(distributions, kind.capitalize())(mean=mean, std=std, cov=cov)
    return made


class RandomVariable(Spec):
    """A family by its own ``mean``, with ``std`` or ``cov``; or a fixed ``value``."""

    kind: Family
    """The family of its distribution. Gumbel and Fréchet are those of largest values."""
    value: Number | None = None
    """The value of a fixed variable, in the variable's own unit."""
    mean: Number | None = None
    """The mean, in the variable's own unit."""
    std: Positive | None = None
    """The standard deviation, in the unit of the mean. Give this or `cov`."""
    cov: Positive | None = None
    """The coefficient of variation: the standard deviation over the mean. Give this or `std`."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        check_parameters(self.kind, self.value, self.mean, self.std, self.cov)
        distribution_of(self)
        return self


class FormulaVariable(Spec):
    """A random variable whose parameters are numbers or formulas."""

    kind: Family
    """The family of its distribution. Gumbel and Fréchet are those of largest values."""
    value: Expression | None = None
    """The value of a fixed variable, in the unit that the limit state gives it."""
    mean: Expression | None = None
    """The mean, in the unit that the limit state gives the variable."""
    std: Expression | None = None
    """The standard deviation, in the unit of the mean. Give this or `cov`."""
    cov: Expression | None = None
    """The coefficient of variation, as a ratio to the mean. Give this or `std`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        check_parameters(self.kind, self.value, self.mean, self.std, self.cov)
        return self


class DiscreteVariable(Spec):
    """A variable that takes separate values: a discrete family of SciPy's, or a list of values with probabilities."""

    kind: Literal["discrete"] = "discrete"
    name: Name | None = None
    """The family's name in `scipy.stats`, such as "binom" or "poisson". Give this or `values`."""
    parameters: dict[Name, Number] = Field(default_factory=dict)
    """That family's parameters, under SciPy's names: `{ n = 3, p = 0.1 }` for "binom"."""
    values: Numbers | None = None
    """The values that it can take, in the variable's own unit."""
    probabilities: tuple[Share, ...] | None = None
    """The probability of each value. They must add up to one."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        exactly_one(name=self.name, values=self.values)
        same_length(values=self.values, probabilities=self.probabilities)
        total = sum(self.probabilities or ())
        refuse(
            ((self.values is None) != (self.probabilities is None), "values and probabilities go together"),
            (self.values and self.parameters, "parameters go with name, not with values"),
            (self.values and len(set(self.values)) < len(self.values), "each of the values must be listed once"),
            (self.probabilities and abs(total - 1) > 1e-6, f"the probabilities add up to {total:g}, not to 1"),
        )
        distribution_of(self)
        return self


def _discrete_distribution(variable: DiscreteVariable) -> Distribution:
    from scipy import stats

    if variable.name is None:
        probabilities = floats(variable.probabilities or ())
        return as_distribution(stats.rv_discrete(values=(variable.values, probabilities / probabilities.sum())))
    families = {name: each for name, each in vars(stats).items() if isinstance(each, stats.rv_discrete)}
    if variable.name not in families:
        raise InputError(f"SciPy has no discrete distribution {variable.name!r}; {suggest(variable.name, families)}")
    family = families[variable.name]
    try:
        frozen = family(**variable.parameters)
    except (TypeError, ValueError):
        raise InputError(f"{variable.name} takes the parameters {family.shapes}, and may take loc") from None
    return as_distribution(frozen)


class Correlation(Spec):
    """The correlation coefficient of two variables."""

    between: tuple[Name, Name]
    """The names of the two variables."""
    value: Annotated[Number, Field(ge=-1, le=1)]
    """The coefficient of the variables themselves, from −1 to 1. Unlike distributions cannot reach either end."""


def correlations_of(correlations: Iterable[Correlation]) -> dict[tuple[str, str], float]:
    """A case's correlations as a `LimitState` takes them. A pair that is given two values is refused."""
    by_pair: dict[tuple[str, str], float] = {}
    for each in correlations:
        first, second = sorted(each.between)
        if by_pair.setdefault((first, second), each.value) != each.value:
            both = f"{by_pair[first, second]:g} and {each.value:g}"
            raise InputError(f"correlations: that of {first} and {second} is given twice, as {both}")
    return by_pair


def is_object(value: Any) -> bool:
    """Whether a value is a Distribution or a frozen SciPy one, given from Python."""
    return isinstance(value, Distribution) or hasattr(value, "dist") or hasattr(value, "xk")


def _described(variable: Distribution) -> str:
    if isinstance(variable, FromScipy):
        frozen = variable.frozen
        if hasattr(frozen, "xk"):
            return f"values {frozen.xk.tolist()} with probabilities {frozen.pk.tolist()}"
        return f"scipy.stats.{variable.name}{frozen.args}{frozen.kwds or ''}"
    fractiles = [variable.ppf(probability).tolist() for probability in (0.05, 0.5, 0.95)]
    return f"{type(variable).__name__} with 5%, 50% and 95% fractiles {fractiles}"


def _continuous(given: Any) -> Distribution:
    variable = as_distribution(given)
    if variable.discrete:
        raise ValueError("must be a continuous distribution; a discrete one serves only where a case is sampled")
    return variable


#: A continuous distribution given from Python; and any, where the model can sample.
FromPython = Annotated[Distribution, custom(_continuous, _described, {"not": {}}), Tag("<object>")]
AnyFromPython = Annotated[Distribution, custom(as_distribution, _described, {"not": {}}), Tag("<object>")]
BY_ORIGIN = Discriminator(lambda value: "<object>" if is_object(value) else "<table>")

Random = Annotated[Annotated[RandomVariable, Tag("<table>")] | FromPython, BY_ORIGIN]


def distribution_of(variable: RandomVariable | DiscreteVariable | Distribution) -> Distribution:
    """The distribution that a case's variable describes."""
    if isinstance(variable, Distribution):
        return variable
    if isinstance(variable, DiscreteVariable):
        return _discrete_distribution(variable)
    return make_distribution(
        variable.kind, value=variable.value, mean=variable.mean, std=variable.std, cov=variable.cov
    )


def positive_median(variable: RandomVariable | Distribution) -> RandomVariable | Distribution:
    """Refuse a resistance or factor that is more often negative than not."""
    if not distribution_of(variable).from_normal(0.0) > 0:
        raise ValueError("must have a positive median")
    return variable


PositiveRandom = Annotated[Random, AfterValidator(positive_median)]
