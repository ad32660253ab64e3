"""A random variable in a case."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Tag, model_validator

from ..reliability import distributions
from ..reliability.distributions import Distribution, as_distribution
from .fields import Number, Positive, custom, exactly_one
from .spec import Spec

Family = Literal["fixed", "normal", "lognormal", "gumbel", "weibull", "gamma", "uniform"]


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
    value: Number | None = None
    mean: Number | None = None
    std: Positive | None = None
    cov: Positive | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        check_parameters(self.kind, self.value, self.mean, self.std, self.cov)
        distribution_of(self)
        return self


def is_object(value: Any) -> bool:
    """Whether a value is a Distribution or a frozen SciPy one, given from Python."""
    return isinstance(value, Distribution) or hasattr(value, "dist")


def _described(variable: Distribution) -> str:
    if frozen := getattr(variable, "frozen", None):
        return f"scipy.stats.{frozen.dist.name}{frozen.args}{frozen.kwds or ''}"
    fractiles = [variable.ppf(probability).tolist() for probability in (0.05, 0.5, 0.95)]
    return f"{type(variable).__name__} with 5%, 50% and 95% fractiles {fractiles}"


FromPython = Annotated[Distribution, custom(as_distribution, _described, {"not": {}}), Tag("<object>")]
BY_ORIGIN = Discriminator(lambda value: "<object>" if is_object(value) else "<table>")

Random = Annotated[Annotated[RandomVariable, Tag("<table>")] | FromPython, BY_ORIGIN]


def distribution_of(variable: RandomVariable | Distribution) -> Distribution:
    """The distribution that a case's variable describes."""
    if isinstance(variable, Distribution):
        return variable
    return make_distribution(
        variable.kind, value=variable.value, mean=variable.mean, std=variable.std, cov=variable.cov
    )


def positive_median(variable: RandomVariable | Distribution) -> RandomVariable | Distribution:
    """Refuse a resistance or factor that is more often negative than not."""
    if not distribution_of(variable).from_normal(0.0) > 0:
        raise ValueError("must have a positive median")
    return variable


PositiveRandom = Annotated[Random, AfterValidator(positive_median)]
